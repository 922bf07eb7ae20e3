"""The rows below the header, as a table of numbers in the log's own units."""

import csv
import itertools
import operator
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from kitegen.errors import InputError
from kitegen.logs import cells
from kitegen.logs.header import Header
from kitegen.logs.mapping import TRACTION_LABELS, Mapping, plain, unit_named

_CHUNK_ROWS = 20_000  # Only this many rows are ever held as text.
_UNREADABLE_SHARE = 0.01  # More than this is a form that we do not know, and no slip.
_LABELS_SHOWN = 12


@dataclass
class Table:
    """`rows` has a column for each quantity, and is indexed by line number.

    Its `phase` is 1 for traction, 0 for another label, and NaN for none.
    """

    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    units: dict[str, str] = field(default_factory=dict)  # From a row of units, if there is one.
    has_dates: bool = False
    labels: list[str] = field(default_factory=list)  # The first few that the phase column has.
    notes: list[str] = field(default_factory=list)  # What the user should be warned of.


def read_table(lines: Iterator[str], header: Header, mapping: Mapping) -> Table:
    table = Table()
    converter = _Converter(table, header, mapping)
    rows, parts = _split(lines, header, table.notes), []
    while chunk := list(itertools.islice(rows, _CHUNK_ROWS)):
        numbers, texts = zip(*chunk, strict=True)
        text = pd.DataFrame(list(texts), list(numbers), list(header.columns), dtype=object)
        parts.append(converter.convert(text))
    if not parts:
        raise InputError("there are no rows below the header")
    table.rows = pd.concat(parts)
    converter.judge()
    return table


def _split(
    lines: Iterator[str], header: Header, notes: list[str]
) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Each row's line number, and its cells that matter.

    This is not left to pandas.read_csv, which, when it picks columns, says nothing about a row
    with too many or too few cells, although its values may then be in the wrong columns.
    """
    width, pick = len(header.names), operator.itemgetter(*header.columns.values())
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
        if len(short) > max(3, _UNREADABLE_SHARE * number):
            raise InputError(f"there are {problem}: keep the separators of empty cells")
        notes.append(f"skipped {problem}")


class _Converter:
    """Turns chunks of text into numbers, and keeps count of what it cannot read."""

    def __init__(self, table: Table, header: Header, mapping: Mapping) -> None:
        self.table, self.header = table, header
        self.traction = [plain(label) for label in mapping.traction or TRACTION_LABELS]
        self.numeric = [quantity for quantity in header.columns if quantity != "phase"]
        self.unreadable: dict[str, tuple[int, str]] = {}  # quantity -> (count, the first)
        self.is_first = True

    def convert(self, text: pd.DataFrame) -> pd.DataFrame:
        values = pd.DataFrame({q: cells.numbers(text[q]) for q in self.numeric}, text.index)
        if self.is_first:
            self.table.has_dates = values["time"].count() < text["time"].str.contains(":").sum()
        if self.table.has_dates:
            values["time"] = cells.timestamps(text["time"])
        # Rows of words alone are units, remarks or a repeated header.
        wordy = values.isna().all(axis=1)
        wordy[wordy] = ~text["time"][wordy].str.match(r"\s*-?\d").to_numpy(dtype=bool)
        for _, row in text[wordy].drop_duplicates().head(100).iterrows():
            self._heed(row)
        self.is_first &= bool(wordy.all())
        for quantity in self.numeric:
            failed = text[quantity][values[quantity].isna() & ~wordy]
            self._count(quantity, failed[~cells.is_blank(failed).astype(bool)])
        if "phase" in text:
            values["phase"] = self._phases(text["phase"].where(~wordy, ""))
        return values[~wordy]

    def judge(self) -> None:
        for quantity, (count, first) in self.unreadable.items():
            if count > max(3, _UNREADABLE_SHARE * len(self.table.rows)):
                form = ", or an ISO 8601 time such as 2019-10-08T12:46:25.3" * (quantity == "time")
                raise InputError(
                    f"{first}, like {count - 1} more. Write a plain number such as -1234.5{form}"
                )
            self.table.notes.append(f"{first}; {count} such cell(s) count as empty")

    def _count(self, quantity: str, failed: pd.Series) -> None:
        if len(failed):
            first = (
                f"line {failed.index[0]}: {failed.iloc[0][:40]!r} in column "
                f"{self.header.name(quantity)!r} cannot be read"
            )
            count, first = self.unreadable.get(quantity, (0, first))
            self.unreadable[quantity] = (count + len(failed), first)

    def _heed(self, row: pd.Series) -> None:
        """Take the units from a row of words, and refuse one that changes the columns."""
        for quantity in self.numeric:
            word = row[quantity].strip()
            unit = unit_named(quantity, word)
            is_name = word and not unit and word in self.header.names
            if is_name and word != self.header.name(quantity):
                raise InputError(f"line {row.name}: the columns change: split the log there")
            if unit and self.table.units.setdefault(quantity, unit) != unit:
                raise InputError(
                    f"line {row.name}: the unit of {quantity} changes: split the log there"
                )

    def _phases(self, text: pd.Series) -> pd.Series:
        codes, distinct = pd.factorize(text)
        labels = cells.tidy(pd.Series(distinct, dtype=object))
        blank = cells.is_blank(labels).to_numpy(dtype=bool)
        known = dict.fromkeys([*self.table.labels, *labels[~blank].str[:40]])
        self.table.labels = list(known)[:_LABELS_SHOWN]
        # A numbered phase may have been saved as 2, 2.0 or 2,0.
        numbered = cells.numbers(pd.Series(self.traction, dtype=object))
        is_traction = labels.isin(self.traction) | np.isin(cells.numbers(labels), numbered)
        return pd.Series(np.where(blank, np.nan, is_traction.astype(float))[codes], text.index)
