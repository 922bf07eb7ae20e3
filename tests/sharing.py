"""Makes a process share the run's searched paths, and what `verify` has from the reference.

As a script it is the kitegen command, for a test that runs that in another process.
"""

from shared_searches import share_searches
from shared_store import once

from kitegen.cli import main
from kitegen.verify import cache


class OnDisk:
    def items(self, key, compute):
        return iter(once(key, lambda: list(compute())))


def share():
    share_searches()
    cache.use(cache.InMemory(4, behind=OnDisk()))


if __name__ == "__main__":
    share()
    main(prog_name="kitegen")
