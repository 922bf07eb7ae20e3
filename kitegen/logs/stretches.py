"""Putting a log's rows in order, and telling which of them are traction."""

import numpy as np
import pandas as pd

from kitegen.errors import InputError
from kitegen.logs import clock, resampling, units
from kitegen.logs.clock import GAP_ROWS, MAX_GAP
from kitegen.logs.columns import unit_in_name
from kitegen.logs.mapping import KITEPOWER_STEERING, TRACTION_LABELS
from kitegen.logs.table import Table

_FIXES = "--column phase=NAME --traction LABEL, or --all-traction if the log has nothing else"
_REEL_WINDOW = 2.0  # s over which the reel speed is taken
_REELING = 0.2  # m/s
_STROKE = 0.05  # A pumping cycle reels at least this share of the line's length.
_TRANSITION = 4.0  # s before and after a retraction


def traction_rows(table: Table) -> tuple[pd.DataFrame, float]:
    """The traction rows with `time` and `stretch`, and the longest gap (s) allowed in a phase."""
    rows = resampling.dense(_oldest_first(clock.timed(table)), table)
    gap = max(MAX_GAP, GAP_ROWS * clock.typical_step(rows["time"], table.name("time"))) + 1e-5
    rows = _in_order(rows, gap, table.notes)
    is_traction = (_by_label if "phase" in table.columns else _unlabelled)(rows, gap, table)
    is_first = (rows["run"].diff() != 0) | (rows["time"].diff() > gap)
    rows["stretch"] = (is_first | ~is_traction).cumsum()
    return (rows if is_traction.all() else rows[is_traction]), gap


def _oldest_first(rows: pd.DataFrame) -> pd.DataFrame:
    steps = np.diff(rows["time"])
    if (steps < 0).sum() > 9 * (steps > 0).sum():
        return rows[::-1].assign(time=lambda r: (r["time"] - r["time"].min()).round(6))
    return rows


def _in_order(rows: pd.DataFrame, gap: float, notes: list[str]) -> pd.DataFrame:
    """One row for each time. A new `run` begins wherever the clock was set back."""
    set_back = rows["time"].diff() < -gap
    if set_back.any():
        notes.append(
            f"time jumps back {set_back.sum()} time(s), first at line {set_back.idxmax()}; "
            "each jump starts a new phase"
        )
    rows = rows.assign(run=set_back.cumsum())
    if (np.diff(rows["time"]) > 0).all():
        return rows
    # Merge rows with equal times, by each column's first value: some loggers write one row for each
    # sensor.
    return rows.groupby(["run", "time"], as_index=False).first()


def _by_label(rows: pd.DataFrame, gap: float, table: Table) -> pd.Series:
    table.take("phase", table.columns["phase"][0])
    phase = rows[table.columns["phase"][0]]
    labelled = rows["time"].where(phase.notna())
    is_brief = labelled.bfill() - labelled.ffill() <= gap
    is_traction = (phase.ffill() == 1) & (phase.bfill() == 1) & is_brief
    if not is_traction.any():
        wanted = " or ".join(map(repr, table.wanted.mapping.traction or TRACTION_LABELS))
        raise InputError(
            f"no traction phase: column {table.name('phase')!r} never says {wanted}; its labels "
            f"are {table.labels}. Give --traction LABEL, or --all-traction"
        )
    return is_traction


def _unlabelled(rows: pd.DataFrame, gap: float, table: Table) -> pd.Series:
    mapping, everything = table.wanted.mapping, pd.Series(True, rows.index)
    if mapping.all_traction:
        return everything
    if not mapping.traction and (is_traction := _reeling_out(rows, table)) is not None:
        table.choices.append(
            f"the log has pumping cycles and no phase column, so traction is where column "
            f"{table.name('line_length')!r} grows: else give {_FIXES}"
        )
        return is_traction
    if not table.is_recording:
        keys, _ = unit_in_name(table.wanted.units("steering"), table.name("steering"))
        if mapping.traction or KITEPOWER_STEERING in keys:
            raise InputError(f"no column tells the traction phase: give {_FIXES}")
        table.notes.append(f"with no phase column, all counts as traction: give {_FIXES}")
    return everything


def _reeling_out(rows: pd.DataFrame, table: Table) -> pd.Series | None:
    """Where the line runs out, well away from any retraction. None if the kite does not pump."""
    if "line_length" not in table.columns or rows["run"].iloc[-1] > 0:
        return None
    length = units.in_si(table, rows, "line_length", table.columns["line_length"][0])
    if not (is_known := length > 0).any():
        return None
    time = rows["time"].to_numpy()
    later, earlier = (
        np.interp(time + shift, time[is_known], length[is_known])
        for shift in (_REEL_WINDOW / 2, -_REEL_WINDOW / 2)
    )
    speed, steps = (later - earlier) / _REEL_WINDOW, np.diff(time, append=time[-1])
    is_in = speed < -_REELING
    strokes = pd.Series(-speed * steps * is_in).groupby(np.cumsum(~is_in)).transform("sum")
    stroke = _STROKE * length.median()
    is_retraction = is_in & (strokes.to_numpy() > stroke)
    if not is_retraction.any() or (speed * steps)[speed > _REELING].sum() < stroke:
        return None
    # Traction runs from the first reel-out after one retraction to the last before the next.
    cycle, outward = np.cumsum(is_retraction), pd.Series(np.where(speed > _REELING, time, np.nan))
    is_within = outward.groupby(cycle).ffill().notna() & outward.groupby(cycle).bfill().notna()
    inward = pd.Series(np.where(is_retraction, time, np.nan))
    is_near = (time - inward.ffill() < _TRANSITION) | (inward.bfill() - time < _TRANSITION)
    return pd.Series((is_within & ~is_near).to_numpy(), rows.index)
