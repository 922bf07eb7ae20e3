"""From channels, each at its own rate, to one table."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from kitegen.errors import InputError
from kitegen.interface import Array
from kitegen.logs import cells, clock
from kitegen.logs.columns import Wanted
from kitegen.logs.formats.channels import Channel, Source, check_rows, guarded
from kitegen.logs.mapping import key
from kitegen.logs.resampling import resampled
from kitegen.logs.stamps import Times, on_one_clock
from kitegen.logs.table import PLACES, Table

_TEXT_ROWS = 100_000  # Rows of text that are converted to numbers at once.


def channel_table(source: Source, kind: str, wanted: Wanted) -> Table:
    channels, names = source.channels, [channel.name for channel in source.channels]
    remarks = [*source.notes, *source.hints]
    if not channels:
        raise InputError(". ".join([f"this {kind} log has no channels", *remarks]))
    named = {role: source.aliases.get(x, x) for role, x in wanted.mapping.columns.items()}
    wanted = dataclasses.replace(wanted, mapping=dataclasses.replace(wanted.mapping, columns=named))
    untimed = dataclasses.replace(wanted, has_clock=True)
    if missing := untimed.missing(names):
        raise InputError(". ".join([untimed.describe(missing, names), *remarks]))
    table = Table(wanted, names, untimed.columns(names))
    clocks = {index: clocks_of(source, channels[index], wanted) for index in table.indices}
    place = next(table.columns[role][0] for role in PLACES if role in table.columns)
    for role, indices in list(table.columns.items()):
        table.columns[role] = [index for index in indices if clocks[index]]
        if not table.columns[role]:
            if role in ("theta", "phi", "steering") or place in indices or wanted.given(role):
                raise InputError(
                    f"no channel of times goes with {names[indices[0]]!r}: name one that is as "
                    f"long with --column time=NAME. The channels are {names[:60]}"
                )
            del table.columns[role]
    measured = table.indices
    table.columns["time"] = clocks[place]
    needed = sorted({*table.indices, *(clocks[index][0] for index in measured)})
    timers = [clocks[place][0], *(clocks[index][0] for index in measured)]
    arrays, choice = read_on_one_clock(source, kind, needed, timers, wanted)
    table.notes += source.notes
    table.choices += [choice] * bool(choice)
    table.units = {i: unit for i in needed if (unit := channels[i].unit)}
    values = {i: numbers_of(table, i, arrays.pop(names[i]), i not in measured) for i in needed}
    if not len(values[place]):
        raise InputError(". ".join([f"channel {names[place]!r} is empty", *source.notes]))

    def times(index: int) -> Array:
        return clock.seconds(table, index, pd.Series(values[index])).to_numpy()

    rows = {index: values[index] for index in table.columns["time"]}
    for role, indices in table.columns.items():
        for index in (index for index in indices if index not in rows):
            own, base = clocks[index][0], clocks[place][0]
            rows[index] = values[index]
            if own != base:
                rows[index] = resampled(times(base), times(own), values[index], table, role, index)
    table.rows = pd.DataFrame(rows, pd.RangeIndex(1, len(values[place]) + 1), copy=False)
    return table


def read_on_one_clock(
    source: Source, kind: str, needed: Sequence[int], clocks: Sequence[int], wanted: Wanted
) -> tuple[dict[str, Any], str]:
    """These channels by name, and the choice of clock in words. The kite's clock comes first."""
    channels = source.channels
    check_rows(max(channels[index].length or 0 for index in needed))
    timers = [c for c in channels if c.name == source.simulation_clock]
    timers += [channels[index] for index in dict.fromkeys(clocks)]
    stamps = {c.name: c.stamps for c in timers if c.stamps and not wanted.given("time")}
    names = [*(channels[index].name for index in needed), *stamps, *stamps.values()]
    with guarded(kind):
        arrays = source.read(list(dict.fromkeys(names)))
    if not stamps:
        return arrays, ""
    topics = {c.group: Times(arrays[c.name], arrays.get(c.stamps or "")) for c in timers}
    times, choice = on_one_clock(topics, has_simulator=timers[0].name == source.simulation_clock)
    return arrays | {c.name: times[c.group] for c in timers}, choice


def clocks_of(source: Source, channel: Channel, wanted: Wanted) -> list[int]:
    """The channels that may hold its times: those of equal length, nearest in the file first."""
    channels = source.channels
    if channel.clock and not wanted.given("time"):
        return [index for index, other in enumerate(channels) if other.name == channel.clock]
    alike = [
        index
        for index, other in enumerate(channels)
        if other.length == channel.length and channel.clock in (other.clock, other.name)
    ]
    if not source.is_table:
        own = own_clock_names(channel.name)
        if found := [index for index in alike if key(channels[index].name) in own]:
            return found[:1]
    groups = {channels[index].group for index in alike}
    nearest = sorted((g for g in groups if channel.name.startswith(g)), key=len, reverse=True)
    for group in [*([] if source.is_table else nearest), None]:
        among = [index for index in alike if group in (None, channels[index].group)]
        found = _times_among(among, channels, wanted)
        if found:
            return found
    return []


def own_clock_names(name: str) -> list[str]:
    """The keys that a channel of times has, if it belongs to this channel alone."""
    return [form.format(key(name)) for form in ("{}_time", "{}_t", "time_{}", "t_{}")]


def _times_among(indices: list[int], channels: Sequence[Channel], wanted: Wanted) -> list[int]:
    matches = wanted.matches("time", [channels[index].name for index in indices])
    named = [indices[alike[0]] for alike in matches if len(alike) == 1]
    typed = [index for index in indices if channels[index].is_time and index not in named]
    if len(typed) != 1 or wanted.given("time"):
        return named
    # Beside dates, T is more likely a temperature or a tension.
    return sorted(named + typed, key=lambda index: key(channels[index].name) == "t")


def numbers_of(table: Table, index: int, array: Any, is_time: bool) -> Array:
    values = pd.Series(array, copy=False).reset_index(drop=True)
    check_rows(len(values))
    if index in table.columns.get("phase", ()):
        return table.phases(values.astype(object).map(_text) if _has_bytes(values) else values)
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.start_time
    if values.dtype.kind in "mM":
        table.periods[index] = math.inf
        is_date = values.dtype.kind == "M"
        if isinstance(values.dtype, pd.ArrowDtype):  # Arrow refuses to round nanoseconds.
            values = values.array.__arrow_array__().to_pandas()
        zero = pd.Timestamp(0, tz=values.dt.tz) if is_date else pd.Timedelta(0)
        return (values - zero).dt.total_seconds().to_numpy(float, na_value=math.nan)
    if values.dtype.kind in "biuf":
        numbers = values.to_numpy(float, na_value=math.nan)
        return np.where(np.isfinite(numbers), numbers, math.nan)
    parts = [np.empty(0)]
    for first in range(0, len(values), _TEXT_ROWS):
        part = values.iloc[first : first + _TEXT_ROWS]
        text = pd.Series([_text(cell) for cell in part], part.index + 1, dtype=object)
        if is_time and first == 0 and (period := cells.clock_period(text)):
            table.periods[index] = period
        parts.append(table.numbers(index, text))
        table.count_unreadable(index, text[np.isnan(parts[-1])])
    return np.concatenate(parts)


def _has_bytes(values: pd.Series) -> bool:
    return values.dtype.kind in "OS" and not isinstance(
        values.dtype, pd.CategoricalDtype | pd.StringDtype
    )


def _text(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return "" if cell is None or cell is pd.NA else str(cell)
