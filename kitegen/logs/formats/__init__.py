"""Telling a log's format by its content, and reading any of them into a table."""

import contextlib
import importlib
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import pandas as pd

from kitegen.errors import InputError, unknown
from kitegen.logs.black_box import is_black_box
from kitegen.logs.columns import Wanted
from kitegen.logs.formats.channels import MAX_CHANNELS, Source, guarded
from kitegen.logs.formats.frame import Frame, InMemory
from kitegen.logs.formats.merge import channel_table
from kitegen.logs.header import Header, find_header
from kitegen.logs.source import Progress, check_size, open_lines, open_unpacked
from kitegen.logs.table import Table, fill_from_text
from kitegen.logs.text import text_chunks

TEXT, EXCEL, FRAME, BLACK_BOX = "text", "Excel", "DataFrame", "black box"

LogLike = str | os.PathLike[str] | InMemory

_HDF5 = b"\x89HDF\r\n\x1a\n"
# Each format's magic bytes, its kind, its reader's module and class, and the file suffix that its
# library needs.
_FORMATS = (
    (b"PAR1", "Parquet", "arrow.Parquet", ""),
    ((b"ARROW1", b"\xff\xff\xff\xff"), "Arrow", "arrow.Feather", ""),
    (b"MATLAB 7.3", "MATLAB 7.3", "hdf5.Hdf5", ""),
    (b"MATLAB 5.0", "MATLAB", "matlab.Matlab", ""),
    (_HDF5, "HDF5", "hdf5.Hdf5", ""),
    (b"ULog\x01\x12\x35", "ULog", "ulog.Ulog", ""),
    ((b"\xa3\x95\x80", b"FMT, ", b"FMT,128"), "ArduPilot", "ardupilot.ArduPilot", ""),
    (b"\x89MCAP0\r\n", "MCAP", "ros.Mcap", ""),
    (b"#ROSBAG V", "ROS bag", "ros.Bag", ".bag"),
    (b"SQLite format 3", "ROS 2 bag", "ros.Bag", ".db3"),
    (b"\xd0\xcf\x11\xe0", EXCEL, "", ""),
)
# The sizes, in bytes, of a user block before HDF5's signature.
_USER_BLOCKS = (512, 1024, 2048, 4096)

Lines = Callable[[Progress | None], contextlib.AbstractContextManager[Iterator[str]]]


def path_of(log: LogLike) -> Path | None:
    """None for a log in memory."""
    if isinstance(log, str | os.PathLike):
        return Path(log)
    if isinstance(log, pd.DataFrame | Mapping):
        return None
    raise InputError(
        f"a log is a path, a pandas DataFrame or a mapping of columns, not {type(log).__name__}"
    )


def name_of(path: Path | None) -> str:
    """What messages call a log."""
    return f"the {FRAME}" if path is None else str(path)


@contextlib.contextmanager
def opened(log: LogLike, wanted: Wanted) -> Iterator[tuple[str, Source | Lines]]:
    """The kind of log, and either its channels or a function that opens its lines."""
    if (path := path_of(log)) is None:
        yield FRAME, Frame(log, wanted)  # type: ignore[arg-type]
        return
    with contextlib.ExitStack() as stack:
        kind, reader, path = _recognised(path, stack)
        if kind == TEXT:
            yield kind, lambda progress: open_lines(path, wanted.mapping.encoding, progress)
        elif kind == EXCEL:
            yield kind, _sheet(path, wanted, stack)
        else:
            module, name = reader.split(".")  # Imported only now, since each brings a library.
            opener = getattr(importlib.import_module(f"{__name__}.{module}"), name)
            with guarded(kind):
                source = opener(path, stack)
            if len(source.channels) > MAX_CHANNELS:
                raise InputError(f"a log can have at most {MAX_CHANNELS:,} channels")
            yield kind, source


def read_table(log: LogLike, wanted: Wanted, progress: Progress | None) -> Table:
    with opened(log, wanted) as (kind, content):
        if isinstance(content, Source):
            return channel_table(content, kind, wanted)
        with content(progress) as lines:
            header = find_header(lines, wanted)
            if header.missing:
                raise InputError(wanted.describe(header.missing, header.names))
            table = Table(wanted, header.names, wanted.columns(header.names), header.is_recording)
            fill_from_text(
                table, lambda size: text_chunks(lines, header, table.indices, size, table.notes)
            )
            return table


def _recognised(path: Path, stack: contextlib.ExitStack) -> tuple[str, str, Path]:
    """The kind, its reader, and a path that its library can open."""
    if (path / "metadata.yaml").is_file():
        files = sorted(path.glob("*.mcap"))
        # Read as MCAP, a file needs none of the hashes that ROS releases differ in.
        return ("MCAP", "ros.Mcap", files[0]) if len(files) == 1 else ("ROS 2 bag", "ros.Bag", path)
    if _is_workbook(path):
        return EXCEL, "", path
    with open_unpacked(path) as (stream, is_packed):
        start = stream.read(_USER_BLOCKS[-1] + len(_HDF5))
        if not start.startswith(b"MATLAB") and any(
            start[n:].startswith(_HDF5) for n in _USER_BLOCKS
        ):
            start = _HDF5
        found = next((entry for entry in _FORMATS if start.startswith(entry[0])), None)
        if found is None and is_black_box(start):
            found = (b"", BLACK_BOX, "box.Box", "")
        if found is None:
            return TEXT, "", path
        _, kind, reader, ending = found
        if not is_packed and ending in ("", path.suffix):
            return kind, reader, path
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="kitegen-"))
        stream.seek(0)
        with (copy := Path(folder, f"log{ending}")).open("wb") as file:
            while block := stream.read(2**20):
                check_size(file.tell() + len(block))
                file.write(block)
    return kind, reader, copy


def _is_workbook(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file, contextlib.suppress(Exception):  # Damage is reported later.
        if file.read(2) == b"PK":
            return bool({"[Content_Types].xml", "mimetype"} & set(zipfile.ZipFile(file).namelist()))
    return False


def _sheet(path: Path, wanted: Wanted, stack: contextlib.ExitStack) -> Lines:
    """The sheet that the user names, or one that holds a log, or else the likeliest."""
    from kitegen.logs.formats.excel import Workbook

    book, name = Workbook(path, stack), wanted.mapping.sheet
    if name is None:
        headers: dict[str, Header] = {}
        for sheet in book.sheets:
            with contextlib.suppress(InputError):
                headers[sheet] = find_header(book.lines(sheet), wanted)
        if len(logs := [sheet for sheet, header in headers.items() if not header.missing]) > 1:
            raise InputError(f"the sheets {logs[:5]} each hold a log: choose with --sheet NAME")
        if not book.sheets:
            raise InputError("the workbook has no sheet")
        name = min(headers, key=lambda sheet: len(headers[sheet].missing), default=book.sheets[0])
    elif name not in book.sheets:
        raise InputError(unknown("sheet", name, book.sheets))
    return lambda progress: contextlib.nullcontext(book.lines(name, progress))
