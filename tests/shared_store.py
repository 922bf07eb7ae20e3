"""What is dear to compute, kept on disk for all processes of one run, and no longer."""

import contextlib
import fcntl
import hashlib
import os
import pickle
import tempfile
from pathlib import Path

import msgspec

FOLDER = "KITEGEN_TEST_STORE"


def new_store():
    """A temporary folder, which this process and those that it starts use from now on."""
    folder = tempfile.TemporaryDirectory(prefix="kitegen-store-")
    os.environ[FOLDER] = folder.name
    return folder


def once(key, compute):
    """What `compute` returns. If another process is at it already, this one waits for that."""
    file = Path(os.environ[FOLDER], hashlib.sha256(msgspec.msgpack.encode(key)).hexdigest())
    with _locked(file.with_suffix(".lock")):
        if file.exists():
            return pickle.loads(file.read_bytes())
        value = compute()
        file.write_bytes(pickle.dumps(value))
        return value


@contextlib.contextmanager
def _locked(path):
    with path.open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield
