"""The key and the clock of MAVLink's message signing."""

import json
import re
import time
from pathlib import Path

from kitegen.contract.link import KEY_SIZE
from kitegen.errors import InputError

_EPOCH = 1_420_070_400  # The start of 2015, in Unix time.
_TICKS = 100_000  # per s
_LONGEST_FILE = 4096


def read_key(path: Path) -> bytes:
    """From a file's first word, so that sha256sum's output serves. No error shows the content."""
    with path.open("rb") as file:
        content = file.read(_LONGEST_FILE)
    words = content.decode(json.detect_encoding(content), "replace").split()
    if not words or not re.fullmatch(f"[0-9a-fA-F]{{{2 * KEY_SIZE}}}", words[0]):
        raise InputError(f"{path} holds no key: it has to start with {2 * KEY_SIZE} hex digits")
    if not any(key := bytes.fromhex(words[0])):
        raise InputError(f"the key in {path} is all zeros, which anybody can guess")
    return key


def timestamp(unix_time: float | None = None) -> int:
    return max(int(((time.time() if unix_time is None else unix_time) - _EPOCH) * _TICKS), 0)
