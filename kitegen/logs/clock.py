"""The time of each row, from clocks that wrap or that count whole seconds."""

import math

import numpy as np
import pandas as pd

from kitegen.errors import InputError
from kitegen.interface import Array
from kitegen.logs import units
from kitegen.logs.mapping import UNITS, factor
from kitegen.logs.table import Table

MIN_STEP, MAX_STEP = 1e-4, 0.5  # s, between typical rows
MAX_GAP = 0.5  # s. A longer gap splits a phase, unless it is only a few rows of a slow log.
GAP_ROWS = 3.5

_UNIX_TIMES = (1e9, 4e9)  # s: the years 2001 to 2096.
_SERIAL_DAYS = ((25569, 73050), (719529, 767011))  # 1970 to 2100, in Excel's days and MATLAB's.
_FINEST_DAY_STEP = 1e-5  # days, which is under a second. No log in seconds has so small a step.
_DAY = 86400.0  # s
_TICK = 1.0  # s
_EVEN_ROWS = 1.5  # How far a second's first row may lie from where an even rate puts it.


def seconds(table: Table, index: int, values: pd.Series) -> pd.Series:
    """A column of times, from its own zero."""
    table.check("time", index)
    unit = units.stated_unit(table, "time", index)
    if (period := table.periods.get(index)) is None:
        return values * (factor("time", unit) if unit else _unit_by_size(values.dropna()))
    if period < math.inf:
        steps = values.dropna().diff().fillna(0)
        is_wrap = steps.abs().between(0.9 * period, period)
        values = values - period * (np.sign(steps) * is_wrap).cumsum()
    return values


def timed(table: Table, any_step: bool = False) -> pd.DataFrame:
    """The rows that have a time, with that as `time`. It counts from the earliest of the first few.

    A clock whose step no flight can be fitted on is refused, unless `any_step`.
    """
    usable: dict[int, pd.Series] = {}
    errors = []
    for index in table.columns["time"]:
        try:
            time = _from_start(table, index)
            if not (any_step or _is_coarse(time)):
                typical_step(_of_place(table, time), table.names[index])
            usable[index] = time
        except InputError as error:
            errors.append(error)
        else:
            if not _is_coarse(usable[index]):
                break
    if not usable:
        raise errors[0]
    first, last = next(iter(usable)), next(reversed(usable))
    index = first if _is_coarse(usable[last]) else last
    time = usable[index]
    table.take("time", index)
    if index != table.columns["time"][0]:
        passed = table.names[table.columns["time"][0]]
        table.choices.append(
            f"the time is column {table.names[index]!r}, since {passed!r} is too coarse or unfit"
        )
    if _is_coarse(time):
        time = pd.Series(_spread(time.to_numpy(), table.names[index]), time.index).round(6)
        table.choices.append(
            f"column {table.names[index]!r} counts whole seconds, so its rows are taken as evenly "
            "spaced within them"
        )
    if untimed := len(table.rows) - len(time):
        table.notes.append(f"skipped {untimed} row(s) with no time")
    rows = table.rows.drop(columns=table.columns["time"], errors="ignore")
    return (rows[table.rows.index.isin(time.index)] if untimed else rows).assign(time=time)


def typical_step(time: pd.Series, name: str) -> float:
    steps = np.abs(np.diff(time))
    step = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    if MIN_STEP <= step <= MAX_STEP:
        return step
    if np.count_nonzero(steps) < len(steps) / 2:
        fix = "most times repeat, so save them with more decimals"
    else:
        fix = "if it is not in seconds, give its unit, as in --unit time=ms; else sort by it"
    raise InputError(
        f"column {name!r} advances by {step:g} s a row, where {MIN_STEP:g} to "
        f"{MAX_STEP:g} s is needed: {fix}"
    )


def _of_place(table: Table, time: pd.Series) -> pd.Series:
    """The rows of other senders may follow those of the kite's place within microseconds."""
    place = table.place
    return time if place is None else time[table.rows[place].notna()]


def _from_start(table: Table, index: int) -> pd.Series:
    values = table.rows[index].dropna()
    table.check("time", index)
    if len(values) < 2:
        raise InputError(f"column {table.names[index]!r} has fewer than two times in it")
    time = seconds(table, index, values)
    time = time - time.iloc[:3].median()
    time = time[time.abs() < units.LARGEST]
    # A Unix time is precise to a microsecond. Rounding to that makes all its forms read alike.
    return (time - time.iloc[:3].min()).round(6)


def _is_coarse(time: pd.Series) -> bool:
    steps = np.abs(np.diff(time))
    moves = steps[steps > 0]
    return 2 <= len(moves) <= 0.6 * len(steps) and abs(float(np.median(moves)) - _TICK) < 1e-3


def _spread(time: Array, name: str) -> Array:
    """Times in whole seconds, with the rows of each second spread evenly over it."""
    if (np.diff(time) < 0).sum() > (np.diff(time) > 0).sum():  # The newest row is first.
        return _spread(time[::-1], name)[::-1]
    firsts = np.r_[0, np.flatnonzero(np.diff(time)) + 1]
    counts = np.diff(np.r_[firsts, len(time)])
    rate = float(np.median(counts)) / _TICK
    if rate * MIN_STEP > 1:
        raise InputError(f"most times repeat in column {name!r}: save them with more decimals")
    breaks = np.flatnonzero(np.abs(np.diff(time[firsts]) - _TICK) > 1e-3) + 1
    spread = np.empty(len(time))
    for run in np.split(np.arange(len(firsts)), breaks):
        rows = np.arange(firsts[run[0]], firsts[run[-1]] + counts[run[-1]])
        known = firsts[run[1:]]  # A run's first second may have begun before its first row.
        if len(known) >= 2:
            slope, start = np.polyfit(known, time[known], 1)
            if np.abs(start + slope * known - time[known]).max() <= _EVEN_ROWS * slope:
                spread[rows] = start + slope * rows
                continue
        before, after = (max(counts[end] / rate, 0) for end in (run[0], run[-1]))
        edges = np.r_[time[firsts[run]], time[rows[-1]] + min(after, _TICK)]
        edges[0] += max(_TICK - before, 0) * (len(run) > 1)
        spread[rows] = np.interp(rows, np.r_[firsts[run], rows[-1] + 1], edges)
    return spread - spread[:3].min()


def _unit_by_size(time: pd.Series) -> float:
    middle, (earliest, latest) = time.median(), _UNIX_TIMES
    if any(low < middle < high for low, high in _SERIAL_DAYS):
        steps = time.diff().abs()
        if steps[steps > 0].median() < 2 * _FINEST_DAY_STEP:
            return _DAY
    sizes = (UNITS["time"][unit] for unit in ("ms", "us", "ns"))
    return next((size for size in sizes if earliest < middle * size < latest), 1.0)
