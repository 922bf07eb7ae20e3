"""The rows below a text's header, as a table."""

import csv
import itertools
import operator
from collections.abc import Iterator

import pandas as pd

from kitegen.errors import InputError
from kitegen.logs.header import Header
from kitegen.logs.table import UNREADABLE_SHARE


def text_chunks(
    lines: Iterator[str], header: Header, indices: list[int], size: int, notes: list[str]
) -> Iterator[pd.DataFrame]:
    """The cells of these columns, so many rows at a time, indexed by line number."""
    rows = _split(lines, header, indices, notes)
    while chunk := list(itertools.islice(rows, size)):
        numbers, texts = zip(*chunk, strict=True)
        yield pd.DataFrame(list(texts), list(numbers), indices, dtype=object)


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
