"""The columns that matter, as numbers in the log's own units."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from kitegen.errors import InputError
from kitegen.interface import Array
from kitegen.logs import cells
from kitegen.logs.columns import Columns, Wanted
from kitegen.logs.mapping import TRACTION_LABELS, plain, unit_named

UNREADABLE_SHARE = 0.01  # More unreadable cells than this mean an unknown format, and no typo.
PLACES = ("theta", "east", "latitude")  # The first that a log has gives the table its rows.

_CHUNK_ROWS = 20_000  # Only this many rows are ever held as text.
_LABELS_SHOWN = 12


@dataclass
class Table:
    """`rows` has a column for each index in `columns`, and is indexed by line number.

    The phase's column is 1 for traction, 0 for another label, and NaN for none.
    """

    wanted: Wanted
    names: list[str]
    columns: Columns
    is_recording: bool = False
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    units: dict[int, str] = field(default_factory=dict)  # From a row of units, or the format.
    periods: dict[int, float] = field(default_factory=dict)  # s, of the columns of clock times
    unreadable: dict[int, tuple[int, str]] = field(default_factory=dict)  # How many, and the first.
    labels: list[str] = field(default_factory=list)  # The first few that the phase column has.
    notes: list[str] = field(default_factory=list)  # What the user should be warned of.
    choices: list[str] = field(default_factory=list)  # What was decided by the data, in words.
    taken: dict[str, int] = field(default_factory=dict)  # A role -> the column that has it.

    @property
    def indices(self) -> list[int]:
        return sorted({index for indices in self.columns.values() for index in indices})

    @property
    def place(self) -> int | None:
        """The column that has a value wherever the kite's place is logged."""
        candidates = (index for role in PLACES for index in self.columns.get(role, ()))
        return next((index for index in candidates if self.rows[index].count() > 1), None)

    def name(self, role: str) -> str:
        return self.names[self.taken.get(role, self.columns[role][0])]

    def check(self, role: str, index: int) -> None:
        """Refuse a column of which too much cannot be read."""
        count, first = self.unreadable.get(index, (0, ""))
        if count > max(3, UNREADABLE_SHARE * len(self.rows)):
            form = ", or an ISO 8601 time such as 2019-10-08T12:46:25.3" * (role == "time")
            raise InputError(
                f"{first}, like {count - 1} more. Write a plain number such as -1234.5{form}"
            )

    def take(self, role: str, index: int) -> None:
        self.taken[role] = index
        if index in self.unreadable:
            count, first = self.unreadable[index]
            self.notes.append(f"{first}; {count} such cell(s) count as empty")

    def numbers(self, index: int, text: pd.Series) -> Array:
        """A column's cells as numbers. A column of clock times must have its period set."""
        if index in self.columns.get("phase", ()):
            return self.phases(text)
        if index in self.periods:
            return cells.timestamps(text, self.periods[index])
        return cells.numbers(text)

    def count_unreadable(self, index: int, empty: pd.Series) -> None:
        """Of the cells that gave no number, count those that are not blank."""
        failed = empty[empty != ""]
        if len(failed := failed[~cells.is_blank(failed).astype(bool)]):
            first = (
                f"line {failed.index[0]}: {failed.iloc[0][:40]!r} in column "
                f"{self.names[index]!r} cannot be read"
            )
            count, first = self.unreadable.get(index, (0, first))
            self.unreadable[index] = (count + len(failed), first)

    def phases(self, given: pd.Series) -> Array:
        codes, distinct = pd.factorize(given, use_na_sentinel=False)
        labels = cells.tidy(pd.Series([str(label) for label in distinct], dtype=object))
        blank = cells.is_blank(labels).to_numpy(dtype=bool)
        known = dict.fromkeys([*self.labels, *labels[~blank].str[:40]])
        self.labels = list(known)[:_LABELS_SHOWN]
        traction = [plain(label) for label in self.wanted.mapping.traction or TRACTION_LABELS]
        # A numbered phase may have been saved as 2, 2.0 or 2,0.
        numbered = cells.numbers(pd.Series(traction, dtype=object))
        is_traction = labels.isin(traction) | np.isin(cells.numbers(labels), numbered)
        return np.where(blank, math.nan, is_traction.astype(float))[codes]


def fill_from_text(table: Table, chunks: Callable[[int], Iterable[pd.DataFrame]]) -> None:
    """Fill the table from `chunks`, which yields the cells a given number of rows at a time."""
    parts, is_first = [], True
    phase, times = table.columns.get("phase", []), table.columns["time"]
    numeric = [index for index in table.indices if index not in phase]
    for text in chunks(_CHUNK_ROWS):
        for index in times if is_first else ():
            if period := cells.clock_period(text[index]):
                table.periods[index] = period
        values = pd.DataFrame({i: table.numbers(i, text[i]) for i in numeric}, text.index)
        # Rows of words alone are units, remarks or a repeated header. 1 is a unit too.
        wordy = (values.isna() | (values == 1)).all(axis=1) & values[times].isna().all(axis=1)
        wordy[wordy] = ~text[times[0]][wordy].str.match(r"\s*-?\d").to_numpy(dtype=bool)
        for _, row in text[wordy].drop_duplicates().head(100).iterrows():
            _heed(table, row)
        is_first &= bool(wordy.all())
        _check_marks(table, text[~wordy])
        for index in numeric:
            table.count_unreadable(index, text[index][values[index].isna() & ~wordy])
        for index in phase:
            values[index] = table.phases(text[index].where(~wordy, ""))
        parts.append(values[~wordy])
    if not parts:
        raise InputError("there are no rows below the header")
    table.rows = pd.concat(parts)


def take_units_above(table: Table, cells_above: list[str]) -> None:
    """A line above the header may be a title, so it takes two known units to be a row of them."""
    row = pd.Series(cells_above, dtype=object).reindex(table.indices, fill_value="")
    roles = ((role, index) for role, indices in table.columns.items() for index in indices)
    if sum(bool(unit_named(table.wanted.units(role), row[i])) for role, i in roles) >= 2:
        _heed(table, row)


def _check_marks(table: Table, text: pd.DataFrame) -> None:
    """Refuse 1,412 beside angles with decimal points, and 1.412 beside decimal commas."""
    place = next(table.columns[role][0] for role in PLACES if role in table.columns)
    others = [mark for mark in ",." if mark not in "".join(text[place])]
    for role, indices in table.columns.items() if len(others) == 1 else ():
        for index in indices if role not in ("time", "phase") else ():
            if len(unclear := cells.thousands_or_fraction(text[index], others[0])):
                raise InputError(
                    f"line {unclear.index[0]}: {unclear.iloc[0]!r} in column "
                    f"{table.names[index]!r} may be thousands or a fraction: save the log with one "
                    "decimal mark, and no mark between thousands"
                )


def _heed(table: Table, row: pd.Series) -> None:
    """Take the units from a row of words, and refuse one that changes the columns."""
    roles = {i: role for role, indices in table.columns.items() if role != "phase" for i in indices}
    known = {i: unit_named(table.wanted.units(role), row[i]) for i, role in roles.items()}
    for index, role in roles.items():
        word, unit = row[index].strip(), known[index]
        if word and not unit and word in table.names and word != table.names[index]:
            raise InputError(f"line {row.name}: the columns change: split the log there")
        # Beside known units an unknown word is a unit too. A clock's may be a form, such as UTC.
        if not unit and any(known.values()) and role != "time" and word != table.names[index]:
            unit = None if cells.is_blank(row[[index]].astype(object)).all() else word
        if unit and table.units.setdefault(index, unit) != unit:
            raise InputError(f"line {row.name}: the unit of {role} changes: split the log there")
