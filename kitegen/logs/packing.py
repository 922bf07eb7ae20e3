"""Unpacking a file, as far as it was written."""

import bz2
import contextlib
import gzip
import importlib
import io
import itertools
import lzma
import re
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import IO, Any

from kitegen.errors import InputError, KitegenError, ToolError
from kitegen.logs.source import LOST_WRITE, check_size

CUT = "the file is cut short, as by a loss of power, and is read as far as it goes"
ZSTD = b"\x28\xb5\x2f\xfd"

_METHODS = {
    b"\x1f\x8b": "gzip",
    **{b"BZh%d1AY&SY" % level: "bz2" for level in range(1, 10)},
    b"\xfd7zXZ\0": "xz",
    ZSTD: "zstd",
    b"\x04\x22\x4d\x18": "lz4",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
}
_GZIP_HEADER = re.compile(rb"\x1f\x8b\x08[\0-\x1f].{4}[\0\2\4][\0-\x0d\xff]", re.DOTALL)
_SKIPPABLE_FRAME, _HAS_CHECKSUM = 0x184D2A5, 0x04  # Of zstd.
_BLOCK = 2**20
_UNWRITTEN = 64  # So many blank bytes at a file's end are space that was reserved and never filled.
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
        ".tlog",
        ".mcap",
        ".bag",
        ".db3",
    ),
)


def library(module: str, extra: str, kind: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ToolError(
            f"reading {kind} needs the package {module.partition('.')[0]}: "
            f'pip install "kitegen[{extra}]"'
        ) from None


def unpacked(path: Path, stack: contextlib.ExitStack) -> tuple[Path, bool]:
    """The file, or an unpacked copy that lasts as long as `stack`, and whether that is whole."""
    if not path.is_file():
        what = "this is not a regular file" + ", nor the folder of one ROS 2 bag" * path.is_dir()
        raise InputError(what if path.exists() else "no such file")
    with path.open("rb") as file:
        start = file.read(16)
    method = next((name for magic, name in _METHODS.items() if start.startswith(magic)), None)
    if method is None:
        check_size(path.stat().st_size)
        return path, True
    copy = scratch(stack) / "log"
    try:
        try:
            if _unpack(path, method, copy):
                return copy, True
            if method == "gzip" and _unpack_runs(path, copy):  # The next run unpacked as garbage.
                return copy, False
        except KitegenError:
            raise
        except Exception:
            if method == "gzip" and _unpack_runs(path, copy):
                return copy, False
            if written_size(path) == path.stat().st_size:
                raise
        if (size := written_size(path)) < path.stat().st_size:  # Blanks would unpack as garbage.
            _unpack(start_of(path, size, copy.with_name("written")), method, copy)
    except KitegenError:
        raise
    except Exception as error:  # Each method's library has its own.
        raise InputError(f"the file is damaged, or cannot be unpacked: {error}") from None
    return copy, False


def decompressed(data: bytes, method: str) -> bytes:
    """As much as these bytes hold, if they are cut short."""
    if method in ("", "none"):
        return data
    whole = io.BytesIO()
    with _opened(io.BytesIO(data), method) as stream:
        _pour(stream, whole)
    return whole.getvalue()


def written_size(path: Path, least: int = _UNWRITTEN) -> int:
    """Without the zeros, or the erased flash, that a loss of power leaves at a file's end.

    Fewer than `least` such bytes are taken for data.
    """
    size = end = path.stat().st_size
    with path.open("rb") as file:
        file.seek(max(size - 1, 0))
        blank = b"\xff" if file.read() == b"\xff" else b"\0"
        while end:
            first = file.seek(max(end - 2**16, 0))
            end = first + len(file.read(end - first).rstrip(blank))
            if end > first:
                break
    return end if size - end >= least else size


def written_part(path: Path, least: int, stack: contextlib.ExitStack) -> Path:
    """The file, or a copy of its `written_size` that lasts as long as `stack`."""
    size = written_size(path, least)
    return start_of(path, size, scratch(stack) / "log") if size < path.stat().st_size else path


def scratch(stack: contextlib.ExitStack) -> Path:
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="kitegen-")))


def start_of(path: Path, size: int, copy: Path) -> Path:
    """Copy a file's first bytes."""
    with path.open("rb") as source, copy.open("wb") as target:
        while block := source.read(min(_BLOCK, size - target.tell())):
            target.write(block)
    return copy


def _unpack(path: Path, method: str, copy: Path) -> bool:
    with path.open("rb") as file, _opened(file, method) as stream, copy.open("wb") as target:
        return _pour(stream, target) and (method != "zstd" or _ends_with_a_frame(path))


def _unpack_runs(path: Path, copy: Path) -> bool:
    """A logger that restarts appends a new stream to one that was cut. False if it has only one."""
    check_size(path.stat().st_size)
    data = path.read_bytes()
    starts = [found.start() for found in _GZIP_HEADER.finditer(data)]
    if len(starts) < 2:
        return False
    with copy.open("wb") as target:
        for start, end in itertools.pairwise([*starts, len(data)]):
            run = data[start:end]
            written = run.rstrip(b"\xff" if run.endswith(b"\xff") else b"\0")
            run = written if len(run) - len(written) >= _UNWRITTEN else run
            with _opened(io.BytesIO(run), "gzip") as stream:
                if not _pour(stream, target):
                    target.write(LOST_WRITE.encode())
    return True


def _ends_with_a_frame(path: Path) -> bool:
    """zstandard's reader ends in silence where a file is cut, so this walks the blocks' headers."""
    zstandard, size, end = library("zstandard", "ros", "zstd"), path.stat().st_size, 0
    with path.open("rb") as file:

        def number(place: int, length: int) -> int:
            file.seek(place)
            return int.from_bytes(file.read(length), "little")

        while end < size:
            if number(end, 4) >> 4 == _SKIPPABLE_FRAME:
                end += 8 + number(end + 4, 4)
                continue
            file.seek(end)
            if len(start := file.read(5)) < 5:
                return False
            end, is_last = end + zstandard.frame_header_size(start), False
            while not is_last and end <= size:
                block = number(end, 3)  # Its size, its type, and whether it is the last.
                is_last, is_one_byte_repeated = bool(block & 1), block >> 1 & 3 == 1
                end += 3 + (1 if is_one_byte_repeated else block >> 3)
            end += 4 * bool(start[4] & _HAS_CHECKSUM)
    return end == size


def _pour(stream: Any, target: IO[bytes]) -> bool:
    """Whether the stream came to its proper end."""
    try:
        while block := stream.read1(_BLOCK):  # read() would lose the block in which it is cut.
            check_size(target.tell() + len(block))
            target.write(block)
    except EOFError:
        return False
    except gzip.BadGzipFile as error:  # What came before other bytes has passed its checksum.
        if not (target.tell() and str(error).startswith("Not a gzipped file")):
            raise
        return False
    return True


@contextlib.contextmanager
def _opened(file: IO[bytes], method: str) -> Iterator[Any]:
    if method == "zip":
        with zipfile.ZipFile(file) as archive, archive.open(_only_log(archive)) as member:
            yield member
    elif method == "zstd":
        zstandard = library("zstandard", "ros", "zstd")
        yield zstandard.ZstdDecompressor().stream_reader(file, read_across_frames=True)
    elif method == "lz4":
        yield library("lz4.frame", "ros", "LZ4").open(file)
    elif module := {"gzip": gzip, "bz2": bz2, "xz": lzma}.get(method):
        yield module.open(file)
    else:
        raise InputError(f"it is packed by an unknown method, {method[:20]!r}")


def _only_log(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    files = [
        member
        for member in archive.infolist()
        if not (member.filename.endswith("/") or PurePosixPath(member.filename).name[:1] == ".")
    ]
    for endings in _LOG_ENDINGS:
        files = [f for f in files if f.filename.lower().endswith(endings)] or files
    if files and all(member.filename.endswith(".npy") for member in files):
        raise InputError("these are NumPy's arrays: in Python, give kg.fit a dict of them")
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
