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
from kitegen.logs.formats.channels import MAX_CHANNELS, Channel, Source, guarded
from kitegen.logs.formats.frame import Frame, InMemory
from kitegen.logs.formats.merge import channel_table, own_clock_names
from kitegen.logs.formats.ros import bag_files
from kitegen.logs.formats.signatures import EXCEL, START, TEXT, Format, format_of
from kitegen.logs.header import Header, find_header
from kitegen.logs.mapping import key
from kitegen.logs.packing import CUT, unpacked, written_part
from kitegen.logs.source import Progress, open_lines
from kitegen.logs.table import Table, fill_from_text, take_units_above
from kitegen.logs.text import text_chunks

FRAME = "DataFrame"

_BLANKS_AFTER_TEXT = 4  # bytes. A character of UTF-32 ends in three zeros.

LogLike: TypeAlias = str | os.PathLike[str] | InMemory
Lines = Callable[[Progress | None], contextlib.AbstractContextManager[Iterator[str]]]


def path_of(log: LogLike) -> Path | None:
    """None for a log in memory."""
    if isinstance(log, str | os.PathLike):
        return Path(log)
    if isinstance(log, pd.DataFrame | Mapping):
        return None
    kind = type(log)
    if hasattr(log, "to_pandas"):
        raise InputError(
            f"this log is a {kind.__name__} of {kind.__module__.partition('.')[0]}: "
            "give its to_pandas()"
        )
    raise InputError(
        f"a log is a path, a pandas DataFrame or a mapping of columns, not {kind.__name__}"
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
        (kind, reader, _), file, is_whole = _recognised(path, stack)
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
    if not isinstance(content, Source) or content.is_table:
        _note_unused_clocks(table)
    return table


def _note_unused_clocks(table: Table) -> None:
    """A table has one clock, but tables that were pasted side by side keep their own."""
    times = [table.names[index] for index in table.columns["time"]]
    own = {x for index in table.indices for x in own_clock_names(table.names[index])}
    own |= {f"{key(name)}_1" for name in times}  # As pandas renames a repeated column.
    groups = {Channel(table.names[index]).group for index in table.indices}
    own |= {key(f"{group}.{name}") for group in groups if group for name in ("time", "timestamp")}
    if unused := [name for name in table.names if key(name) in own and name not in times]:
        table.notes.append(
            f"all columns go by the times of {times[0]!r}, and not by {unused[:5]}: if those "
            "differ, give each sample a row at its own time, or give kg.fit a dict of tables"
        )


def _text_table(lines: Iterator[str], wanted: Wanted) -> Table:
    header = find_header(lines, wanted)
    if header.missing:
        raise InputError(wanted.describe(header.missing, header.names))
    table = Table(wanted, header.names, wanted.columns(header.names), header.is_recording)
    take_units_above(table, header.above)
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
        start = file.read(START)
    if not (start or is_whole):
        raise InputError("the file is cut short in its first packed block, so nothing is whole")
    found = format_of(start)
    written = written_part(path, _BLANKS_AFTER_TEXT, stack) if found.is_text else path
    if start and not written.stat().st_size:
        raise InputError("the file is all blank bytes: nothing had been written to it")
    return found, written, is_whole and written == path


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
