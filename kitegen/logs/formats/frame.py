"""A log that is already in memory: a DataFrame, or a mapping of columns or of such tables."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd

from kitegen.errors import InputError
from kitegen.logs.columns import Wanted
from kitegen.logs.formats.channels import Channel, Source

InMemory: TypeAlias = pd.DataFrame | Mapping[str, Any]

_MOST_ROWS = 10**9


class Frame(Source):
    """In a mapping of tables, each has its own clock, and a channel is `table.column`."""

    def __init__(self, log: InMemory, wanted: Wanted) -> None:
        self._wanted, self.channels = wanted, []
        self._columns: dict[str, pd.Series] = {}
        tables = [] if isinstance(log, pd.DataFrame) else list(log.values())
        if tables and all(isinstance(table, pd.DataFrame | Mapping) for table in tables):
            for name, table in log.items():
                self._add(f"{name}.", table)
        else:
            self.is_table = True
            self._add("", log)

    def read(self, names: Sequence[str]) -> dict[str, Any]:
        return {name: self._columns[name] for name in names}

    def _add(self, prefix: str, table: InMemory) -> None:
        try:
            frame = table if isinstance(table, pd.DataFrame) else pd.DataFrame(dict(table))
        except (ValueError, TypeError) as error:
            raise InputError(f"its columns do not make a table: {error}") from None
        columns: list[tuple[str, pd.Series]] = []
        firsts: dict[str, pd.Series] = {}
        for label, values in frame.items():
            first = firsts.setdefault(name := _name(label), values)
            if first is values or not first.equals(values):  # A join repeats the shared columns.
                columns.append((name, values))
        names = [name for name, _ in columns]
        for alike in self._wanted.matches("time", names)[:1]:
            if len(alike) > len({names[index] for index in alike}):
                raise InputError(
                    f"its columns {names[alike[0]]!r} differ: give a dict of tables, each with its "
                    "own time"
                )
        for level, label in enumerate(frame.index.names):
            values = frame.index.get_level_values(level).to_series()
            # An index of small whole numbers with no name only counts the rows.
            is_unix_time = values.dtype.kind in "iu" and (values > _MOST_ROWS).any()
            if label is None and not self._wanted.matches("time", names):
                is_time = _is_time(values) or values.dtype.kind == "f" or is_unix_time
                label = "time" if is_time else None
            elif label is None and _is_time(values):
                label = "index"
            if label is not None and _name(label) not in names:
                columns.append((_name(label), values))
        units = frame.attrs.get("units")
        for name, values in columns:
            unit = units.get(name) if isinstance(units, Mapping) else None
            self._columns[prefix + name] = values
            self.channels.append(
                Channel(prefix + name, len(frame), unit and str(unit), is_time=_is_time(values))
            )


def _is_time(values: pd.Series) -> bool:
    return values.dtype.kind in "mM" or isinstance(values.dtype, pd.PeriodDtype)


def _name(label: object) -> str:
    return ".".join(filter(None, map(str, label))) if isinstance(label, tuple) else str(label)
