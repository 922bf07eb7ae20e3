"""From a file, packed or not and in any usual encoding, to its lines of text."""

import codecs
import contextlib
import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from kitegen.errors import InputError

MAX_BYTES = 2 * 2**30  # Unpacked. A million rows of 50 columns take a fifth of this.
MAX_LINES = 5_000_000  # Fourteen hours at 100 Hz.
MAX_LINE_LENGTH = 100_000  # characters

Progress = Callable[[float], None]  # Called with the fraction done.

_PROGRESS_LINES = 50_000
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)
_TOO_LONG = f"has over {MAX_LINE_LENGTH:,} characters: is this a CSV file?"
_LOG_ENDINGS = (  # In an archive, the log is the file with the earliest of these suffixes.
    (".csv", ".tsv"),
    (
        ".parquet",
        ".arrow",
        ".feather",
        ".mat",
        ".h5",
        ".hdf5",
        ".ulg",
        ".bin",
        ".mcap",
        ".bag",
        ".db3",
    ),
)
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    ValueError,
    RuntimeError,
    OverflowError,
)


def _as_cp1252(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Digits and separators are ASCII in every code page, so a wrong guess can only garble a name,
# which then fails to match and is reported.
codecs.register_error("kitegen-legacy", _as_cp1252)


@contextlib.contextmanager
def open_unpacked(path: Path) -> Iterator[tuple[Any, bool]]:
    """The bytes of a log, and whether the file is packed."""
    with contextlib.ExitStack() as stack, _reporting_damage():
        file = _opened(path, stack)
        stream = _unpacked(file, stack)
        yield stream, stream is not file


@contextlib.contextmanager
def open_lines(
    path: Path, encoding: str | None = None, progress: Progress | None = None
) -> Iterator[Iterator[str]]:
    """The lines of a file that is within the limits. All but the last end in a line feed."""
    with contextlib.ExitStack() as stack:
        file = _opened(path, stack)
        with _reporting_damage():
            stream = _unpacked(file, stack)
            count = _count_lines(stream)
        stream.seek(0)
        encoding = _encoding(stream.read(4096), encoding)
        stream.seek(0)
        try:
            text = io.TextIOWrapper(stream, encoding, errors="kitegen-legacy")
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {encoding!r}; try cp1252 or utf-8") from None
        yield _lines(text, count, progress)


def _opened(path: Path, stack: contextlib.ExitStack) -> IO[bytes]:
    if not path.is_file():
        raise InputError("this is not a regular file" if path.exists() else "no such file")
    return stack.enter_context(path.open("rb"))


@contextlib.contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, PermissionError):
        raise
    except _DAMAGE as error:
        raise InputError(f"the file is damaged, or cannot be unpacked: {error}") from None


def _unpacked(file: IO[bytes], stack: contextlib.ExitStack) -> Any:
    magic = file.read(4)
    file.seek(0)
    if magic.startswith(b"\x1f\x8b"):
        return stack.enter_context(gzip.GzipFile(fileobj=file))
    if magic in (b"PK\x03\x04", b"PK\x05\x06"):
        archive = stack.enter_context(zipfile.ZipFile(file))
        return stack.enter_context(archive.open(_only_log(archive)))
    check_size(file.seek(0, io.SEEK_END))
    file.seek(0)
    return file


def _only_log(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    files = [
        member
        for member in archive.infolist()
        if not (member.filename.endswith("/") or PurePosixPath(member.filename).name[:1] == ".")
    ]
    for endings in _LOG_ENDINGS:
        files = [f for f in files if f.filename.lower().endswith(endings)] or files
    if len(files) != 1:
        names = [member.filename for member in files[:5]]
        raise InputError(
            f"the archive must hold one log, but holds {len(files)} {names}: "
            "unpack it, and name each log"
        )
    if files[0].filename.lower().endswith(".xlsx"):
        raise InputError("the archive holds a workbook: unpack it first")
    if files[0].flag_bits & 1:
        raise InputError("the archive needs a password: unpack it first")
    # The other methods unpack a whole block at once, however large it turns out to be.
    if files[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("the archive is packed by an unusual method: unpack it first")
    check_size(files[0].file_size)
    return files[0]


def _count_lines(stream: IO[bytes]) -> int:
    """One quick pass, so that a file too large or damaged is refused before the slow work."""
    size = feeds = returns = 0
    while block := stream.read(2**20):
        if len(block) > 4 * MAX_LINE_LENGTH and b"\n" not in block and b"\r" not in block:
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


def _encoding(start: bytes, stated: str | None) -> str:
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
            if len(line) > MAX_LINE_LENGTH:
                raise InputError(f"line {number} {_TOO_LONG}")
            if progress and number % _PROGRESS_LINES == 0:
                progress(min(number / count, 1.0))
            yield line.replace("\0", "")
    except UnicodeError as error:
        raise InputError(f"the text cannot be decoded ({error}): check --encoding") from None
