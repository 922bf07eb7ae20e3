"""The rows below a text's header, as a table."""

import collections
import csv
import itertools
import operator
from collections.abc import Iterator

import pandas as pd

from kitegen.errors import InputError
from kitegen.logs.header import Header
from kitegen.logs.table import UNREADABLE_SHARE

_ROWS_COMPARED = 50


def text_chunks(
    lines: Iterator[str], header: Header, indices: list[int], size: int, notes: list[str]
) -> Iterator[pd.DataFrame]:
    """The cells of these columns, so many rows at a time, indexed by line number."""
    if len(header.names) - 1 in indices:
        lines = _without_a_cut_cell(lines, header.separator, notes)
    rows = _split(lines, header, indices, notes)
    while chunk := list(itertools.islice(rows, size)):
        numbers, texts = zip(*chunk, strict=True)
        yield pd.DataFrame(list(texts), list(numbers), indices, dtype=object)


def _without_a_cut_cell(lines: Iterator[str], separator: str, notes: list[str]) -> Iterator[str]:
    """A last line with no end may be whole, or may have 2 where 250.5 was being written."""
    recent = collections.deque[str](maxlen=_ROWS_COMPARED)
    for line in lines:
        if line.endswith("\n"):
            recent.append(line)
        elif alike := [row for row in recent if row.count(separator) == line.count(separator)]:
            last, *others = (len(row.rpartition(separator)[2].strip()) for row in (line, *alike))
            if last < min(others) and len(alike) > len(recent) / 2:
                notes.append("the last line seems cut short, and is left out")
                return
        yield line


def _split(
    lines: Iterator[str], header: Header, indices: list[int], notes: list[str]
) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Each row's line number, and its cells that matter.

    This is not left to pandas.read_csv, which, when it picks columns, says nothing about a row
    with too many or too few cells, although its values may then be in the wrong columns.
    """
    width, pick = len(header.names), operator.itemgetter(*indices)
    spaced = header.separator == " "
    reader = csv.reader(lines, delimiter=header.separator, skipinitialspace=not spaced, strict=True)
    short, number = [], header.line
    try:
        for row in reader:
            number = header.line + reader.line_num
            if spaced and len(filled := [cell for cell in row if cell]) in (width, 0):
                row = filled
            if len(row) != width:
                if not "".join(row).strip() or row[0].lstrip().startswith(("#", "```")):
                    continue
                if len(row) > width and _ends_with(row, header.names[1:]):
                    notes.append(f"line {number} is cut short by a new header, and is left out")
                    continue
                if "".join(row[width:]).strip():
                    raise InputError(
                        f"line {number} has {len(row)} cells, but the header names {width}: "
                        f"put quotes around any value with {header.separator!r} in it"
                    )
                if len(row) < width:
                    short.append(number)
                    continue
            yield number, pick(row)
    except csv.Error as error:
        raise InputError(f"line {number + 1} has a stray quote or a huge cell ({error})") from None
    if short:
        problem = (
            f"{len(short)} row(s) with fewer cells than the header's {width}, "
            f"from line {short[0]} on"
        )
        if len(short) > max(3, UNREADABLE_SHARE * number):
            raise InputError(f"there are {problem}: keep the separators of empty cells")
        notes.append(f"skipped {problem}")


def _ends_with(row: list[str], names: list[str]) -> bool:
    filled = [name for name in names if name]
    return [cell.strip() for cell in row if cell.strip()][-len(filled) :] == filled
