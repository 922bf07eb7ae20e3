"""Lets the workers of one run share the reference's flights, which take most of a verify."""

import hashlib
import os
import pickle
import tempfile
from pathlib import Path

import msgspec

from kitegen.cli import main
from kitegen.verify import flight

FOLDER = "KITEGEN_TEST_FLIGHTS"


class OnDisk:
    """In place of the cache that verify keeps in memory."""

    def file(self, problem):
        return Path(os.environ[FOLDER], hashlib.sha256(msgspec.json.encode(problem)).hexdigest())

    def get(self, problem):
        file = self.file(problem)
        return pickle.loads(file.read_bytes()) if file.exists() else None

    def put(self, problem, calls):
        partial = self.file(problem).with_suffix(f".{os.getpid()}")
        partial.write_bytes(pickle.dumps(calls))
        partial.replace(self.file(problem))


def pytest_configure(config):
    if not hasattr(config, "workerinput"):  # Those inherit the environment.
        folder = tempfile.TemporaryDirectory(prefix="kitegen-flights-")
        config.add_cleanup(folder.cleanup)
        os.environ[FOLDER] = folder.name
    flight.FLOWN = OnDisk()


if __name__ == "__main__":  # The kitegen command, for a test that runs it in another process.
    flight.FLOWN = OnDisk()
    main(prog_name="kitegen")
