"""From a file in any usual encoding to its lines of text."""

import codecs
import contextlib
import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from kitegen.errors import InputError

MAX_BYTES = 2 * 2**30  # Unpacked. A million rows of 50 columns take a fifth of this.
MAX_LINES = 5_000_000  # Fourteen hours at 100 Hz.
MAX_LINE_LENGTH = 100_000  # characters
LOST_WRITE = "\0" * 64  # Left between a row that a loss of power cut, and the next run.

Progress = Callable[[float], None]  # Called with the fraction done.

_PROGRESS_LINES = 50_000
_ROW = re.compile(r"[\w#%.-]|\"[^\s,;|]")  # Its start. Zeros before a separator only pad a cell.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)
_TOO_LONG = f"has over {MAX_LINE_LENGTH:,} characters: is this a CSV file?"


def _as_cp1252(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Digits and separators are ASCII in every code page, so a wrong guess can only garble a name,
# which then fails to match and is reported.
codecs.register_error("kitegen-legacy", _as_cp1252)


@contextlib.contextmanager
def open_lines(
    path: Path, encoding: str | None = None, progress: Progress | None = None
) -> Iterator[Iterator[str]]:
    """The lines of a file that is within the limits. All but the last end in a line feed."""
    with path.open("rb") as stream:
        count = _count_lines(stream)
        stream.seek(0)
        encoding = encoding_of(stream.read(4096), encoding)
        stream.seek(0)
        try:
            text = io.TextIOWrapper(stream, encoding, errors="kitegen-legacy")
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {encoding!r}; try cp1252 or utf-8") from None
        with text:
            yield _lines(text, count, progress)


def _count_lines(stream: IO[bytes]) -> int:
    """One quick pass, so that a file too large is refused before the slow work."""
    size = feeds = returns = 0
    while block := stream.read(2**20):
        is_unbroken = b"\n" not in block and b"\r" not in block
        # Zeros after the text are space that was reserved before a loss of power.
        if is_unbroken and len(block.rstrip(b"\0") if size else block) > 4 * MAX_LINE_LENGTH:
            raise InputError(f"a line {_TOO_LONG}")
        size += len(block)
        feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
        check_size(size)
        if max(feeds, returns) > MAX_LINES:
            raise InputError(f"a log can have at most {MAX_LINES:,} lines: split it into several")
    if size == 0:
        raise InputError("the file is empty")
    return max(feeds, returns, 1)


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"a log can take at most {MAX_BYTES / 2**30:g} GiB, unpacked: split it into several"
        )


def encoding_of(start: bytes, stated: str | None) -> str:
    for marks, encoding in _MARKS:
        if start.startswith(marks):
            return encoding
    if stated:
        return stated
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:  # ASCII in UTF-16 has a zero in every other byte.
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _lines(text: IO[str], count: int, progress: Progress | None) -> Iterator[str]:
    try:
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_LENGTH + 1), ""), 1):
            if len(line.rstrip("\0")) > MAX_LINE_LENGTH:
                raise InputError(f"line {number} {_TOO_LONG}")
            if progress and number % _PROGRESS_LINES == 0:
                progress(min(number / count, 1.0))
            if LOST_WRITE in line and _ROW.match(after := line.rpartition(LOST_WRITE)[2]):
                line = after
            yield line.replace("\0", "")
    except UnicodeError as error:
        raise InputError(f"the text cannot be decoded ({error}): check --encoding") from None
