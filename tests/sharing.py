"""Makes a process share the run's searched paths, `verify`'s vectors and compiled sources.

As a script it is the kitegen command, for a test that runs that in another process.
"""

import functools
import gc

import pycparser
from quick_compile import compile_quickly
from shared_searches import share_searches
from shared_store import new_store, once

from kitegen.cli import main
from kitegen.verify import cache


class OnDisk:
    def items(self, key, compute):
        return iter(once(key, lambda: list(compute())))


def share():
    share_searches()
    compile_quickly()
    # Each load of a controller parses its header, which takes longer than many a test.
    pycparser.CParser.parse = functools.lru_cache(32)(pycparser.CParser.parse)
    gc.set_threshold(100_000)  # The vectors are millions of objects, which hold no cycles.
    cache.use(cache.InMemory(4, behind=OnDisk()))


def pytest_configure(config):
    if not hasattr(config, "workerinput"):  # Those inherit the environment.
        config.add_cleanup(new_store().cleanup)
    share()


if __name__ == "__main__":
    share()
    main(prog_name="kitegen")
