"""Lets the workers of one run share the reference's flights, which take most of a verify."""

import hashlib
import os
import pickle
import tempfile
from pathlib import Path

import msgspec

from kitegen.verify import flight

FOLDER = "KITEGEN_TEST_FLIGHTS"


class Stored(list):
    """In place of the list that verify keeps in memory. It is filled by one assignment."""

    def __init__(self, problem):
        name = hashlib.sha256(msgspec.json.encode(problem)).hexdigest()
        self.file = Path(os.environ[FOLDER], name)
        super().__init__(pickle.loads(self.file.read_bytes()) if self.file.exists() else ())

    def __setitem__(self, _, calls):
        if not self:
            partial = self.file.with_suffix(f".{os.getpid()}")
            partial.write_bytes(pickle.dumps(calls))
            partial.replace(self.file)


def pytest_configure(config):
    if not hasattr(config, "workerinput"):  # Those inherit the environment.
        folder = tempfile.TemporaryDirectory(prefix="kitegen-flights-")
        config.add_cleanup(folder.cleanup)
        os.environ[FOLDER] = folder.name
    flight._known_calls = Stored
