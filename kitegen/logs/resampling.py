"""Bringing channels that have their own times to the times of the kite's place."""

import math

import numpy as np
import pandas as pd

from kitegen.errors import InputError
from kitegen.interface import Array
from kitegen.logs import units
from kitegen.logs.clock import GAP_ROWS, MAX_GAP
from kitegen.logs.columns import SIGNAL
from kitegen.logs.table import Table

_OF_PLACE = ("theta", "phi", "east", "north", "up", "down", "latitude", "longitude", "altitude")
_DIRECTIONS = ("phi", "longitude", "wind_direction")
_OWN_ROWS = 0.25  # A column has its own times if this share of its values has none in the next row.
_STRAYS = 0.1  # The share of a clock's samples that may be out of order within one run.
_MANY = 100  # Fewer values may be a setting that was made before the flight, and that holds.
_OTHER_ZERO = 86400.0  # s. No setting is made this long before.


def resampled(
    wanted: Array, time: Array, values: Array, table: Table, role: str, index: int
) -> Array:
    """A channel at the `wanted` times. Where runs were appended, each is matched with its own."""
    known = np.isfinite(time) & np.isfinite(values)
    ours, theirs = _runs(wanted), _runs(time)
    if known.sum() > 1 and np.isfinite(wanted).any():
        apart = max(np.nanmin(wanted) - time[known].max(), time[known].min() - np.nanmax(wanted))
        if apart > _OTHER_ZERO or (apart > 0 and role != "phase" and known.sum() >= _MANY):
            table.notes.append(
                f"the times of {table.names[index]!r} lie {apart:.4g} s outside those of the "
                "kite's place: if its clock has another zero or unit, mend that in the log"
            )
    if ours[-1] and len(time) and ours[-1] == theirs[-1]:
        places, times = (np.split(x, np.flatnonzero(np.diff(_runs(x))) + 1) for x in (wanted, time))
        parts = np.split(values, np.cumsum([len(run) for run in times])[:-1])
        runs = zip(places, times, parts, strict=True)
        return np.concatenate([_within_run(*run, table, role, index) for run in runs])
    if not (_is_one_run(wanted) and _is_one_run(time)) and len(np.unique(values[known])) > 1:
        raise InputError(
            f"the clock of {table.names[index]!r} is set back {theirs[-1]} time(s), and that of "
            f"the kite's place {ours[-1]}, so their runs cannot be matched: split the log"
        )
    return _within_run(wanted, time, values, table, role, index)


def dense(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """The rows of the kite's place, of a table in which each sender fills only its own columns."""
    roles = {i: role for role, found in table.columns.items() for i in found if i in rows}
    is_filled = {index: rows[index].notna().to_numpy() for index in roles}
    place = table.place
    if place is None or all(filled.all() for filled in is_filled.values()):
        return rows
    has_place = is_filled[place]
    places = np.flatnonzero(has_place)

    def has_own_times(filled: np.ndarray) -> bool:
        following = np.searchsorted(places, np.flatnonzero(filled), "right")
        lacks = np.r_[~filled[places], True][following]
        return len(lacks) > 0 and lacks.mean() > _OWN_ROWS

    own = {index for index in roles if index != place and has_own_times(is_filled[index])}
    is_slow = len(places) > 1 and np.median(np.diff(places)) > 1  # Other rows lie between its own.
    if not own and not is_slow:
        return rows
    time = rows["time"].to_numpy()
    if (runs := _runs(time))[-1] == _runs(time[has_place])[-1]:  # The rows tell each value's run.
        time = time + runs * 2 * (np.ptp(time) + MAX_GAP)
    # A row that lacks only the place stays, so that it is reported.
    shared = [filled for index, filled in is_filled.items() if index not in own]
    is_kept = has_place if is_slow else np.logical_or.reduce(shared)
    merged = rows[is_kept].copy()
    for index, role in roles.items():
        if index in own or (is_slow and index != place and role != "phase"):
            filled = is_filled[index]
            values = rows[index].to_numpy()[filled]
            merged[index] = resampled(time[is_kept], time[filled], values, table, role, index)
    return merged


def _runs(time: Array) -> Array:
    """How often the clock has been set back, at each sample."""
    steps = pd.Series(time if len(time) else [0.0]).ffill().diff()
    return (steps < -MAX_GAP).cumsum().to_numpy()


def _is_one_run(time: Array) -> bool:
    steady = pd.Series(time).dropna().rolling(3, center=True).median().dropna()
    return not (steady < steady.cummax() - MAX_GAP).mean() > _STRAYS


def _within_run(
    wanted: Array, time: Array, values: Array, table: Table, role: str, index: int
) -> Array:
    """Resample a channel. Continuous signals are interpolated linearly, and others are held."""
    known = np.flatnonzero(np.isfinite(time) & np.isfinite(values))
    known = known[np.argsort(time[known], kind="stable")]
    if not len(known):
        return np.full(len(wanted), math.nan)
    time, values = time[known], values[known]
    last = np.searchsorted(time, wanted + 1e-6, "right") - 1
    held = np.where(last >= 0, values[last], math.nan)
    steps = np.diff(time, append=math.inf)
    usual = float(np.median(steps))
    if role == "phase" or not usual <= 2 * MAX_GAP or role.startswith(SIGNAL):
        return held
    if role in _DIRECTIONS:
        turn = math.tau / abs(units.scale(table, role, index))
        lines = np.interp(wanted, time, np.unwrap(values, period=turn))
        lines -= turn * np.round((lines - held) / turn)
    else:
        lines = np.interp(wanted, time, values)
    gap = max(MAX_GAP, GAP_ROWS * usual)
    if role not in (*_OF_PLACE, "steering", "actuator"):
        return np.where(steps[last] <= gap, lines, held)
    is_sampled = np.mean(np.abs(steps - usual) < usual / 2) > 0.9 or role in _OF_PLACE
    if not is_sampled:  # A command that is logged when it changes.
        return held
    is_near = (steps[last] <= gap) | (wanted - time[last] <= 1e-6)
    return np.where(is_near & (last >= 0), lines, math.nan)
