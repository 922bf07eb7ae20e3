"""Telling a log's format by its content, and reading any of them into a table."""

import contextlib
import importlib
import os
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from kitegen.errors import InputError, unknown
from kitegen.logs.columns import Wanted
from kitegen.logs.formats.channels import MAX_CHANNELS, Source, guarded
from kitegen.logs.formats.frame import Frame, InMemory
from kitegen.logs.formats.merge import channel_table
from kitegen.logs.formats.ros import bag_files
from kitegen.logs.formats.signatures import EXCEL, START, TEXT, Format, format_of
from kitegen.logs.header import Header, find_header
from kitegen.logs.packing import CUT, unpacked
from kitegen.logs.source import Progress, open_lines
from kitegen.logs.table import Table, fill_from_text
from kitegen.logs.text import text_chunks

FRAME = "DataFrame"

LogLike: TypeAlias = str | os.PathLike[str] | InMemory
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
def opened(log: LogLike, wanted: Wanted) -> Iterator[tuple[str, Source | Lines, list[str]]]:
    """The kind of log, its channels or a function that opens its lines, and notes on the file."""
    if (path := path_of(log)) is None:
        yield FRAME, Frame(log, wanted), []
        return
    with contextlib.ExitStack() as stack:
        (kind, reader), file, is_whole = _recognised(path, stack)
        notes = [] if is_whole else [CUT]

        @contextlib.contextmanager
        def text(progress: Progress | None) -> Iterator[Iterator[str]]:
            with open_lines(file, wanted.mapping.encoding, progress) as lines:
                # The last line of a cut file may end within a number.
                yield lines if is_whole else (line for line in lines if line.endswith("\n"))

        if kind == TEXT:
            yield kind, text, notes
        elif kind == EXCEL:
            yield kind, _sheet(file, wanted, stack), notes
        else:
            module, name = reader.split(".")  # Imported only now, since each brings a library.
            opener = getattr(importlib.import_module(f"{__name__}.{module}"), name)
            with guarded(kind):
                source = opener(file, stack)
            if len(source.channels) > MAX_CHANNELS:
                raise InputError(f"a log can have at most {MAX_CHANNELS:,} channels")
            yield kind, source, [note for note in notes if note not in source.notes]


def read_table(log: LogLike, wanted: Wanted, progress: Progress | None) -> Table:
    with opened(log, wanted) as (kind, content, notes):
        if isinstance(content, Source):
            table = channel_table(content, kind, wanted)
        else:
            with content(progress) as lines:
                table = _text_table(lines, wanted)
    table.notes[:0] = notes
    return table


def _text_table(lines: Iterator[str], wanted: Wanted) -> Table:
    header = find_header(lines, wanted)
    if header.missing:
        raise InputError(wanted.describe(header.missing, header.names))
    table = Table(wanted, header.names, wanted.columns(header.names), header.is_recording)
    fill_from_text(table, lambda size: text_chunks(lines, header, table.indices, size, table.notes))
    return table


def _recognised(path: Path, stack: contextlib.ExitStack) -> tuple[Format, Path, bool]:
    """The format, a path that its library can open, and whether that holds all of the log."""
    if files := bag_files(path):
        is_mcap = [file.suffix for file in files] == [".mcap"]
        return Format("MCAP" if is_mcap else "ROS 2 bag", "ros.Bag"), path, True
    if _is_workbook(path):
        return Format(EXCEL), path, True
    path, is_whole = unpacked(path, stack)
    with path.open("rb") as file:
        return format_of(file.read(START)), path, is_whole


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
