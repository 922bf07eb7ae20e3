"""From a log file to its stretches of traction."""

import dataclasses
import os
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from kitegen.errors import InputError, KitegenWarning
from kitegen.ir.problem import LINE_LENGTH, Problem
from kitegen.logs import units
from kitegen.logs.header import Header, find_header
from kitegen.logs.mapping import KITEPOWER_STEERING, TRACTION_LABELS, Mapping, split_unit
from kitegen.logs.phase import Phase
from kitegen.logs.source import Progress, open_lines
from kitegen.logs.table import Table, read_table

MAX_GAP = 0.5  # s. A longer gap splits a phase, unless it is only a few rows of a slow log.
MIN_DURATION = 2.0  # s. A shorter stretch is left out.

_GAP_ROWS = 3.5
_MEASURED = ["theta", "phi", "steering"]


@dataclass(frozen=True)
class Log:
    path: Path
    phases: list[Phase]  # At least one, in the order of the file.
    steering_factor: float = 1.0  # From the column's unit to that of the phases.

    def phases_for(self, problem: Problem) -> list[Phase]:
        """The phases, with the nominal line length where none is logged and none is needed."""
        if all(np.isfinite(phase.line_length).all() for phase in self.phases):
            return self.phases
        if LINE_LENGTH in problem.dynamics.symbols and problem.plans_steering:
            message = (
                f"{self.path} has no line length, so the spec's {problem.line_length:g} m are "
                "taken: set the true one in model.line_length(), or give --column line_length=NAME"
            )
            warnings.warn(message, KitegenWarning, stacklevel=2)
        elif LINE_LENGTH in problem.dynamics.symbols:
            raise InputError(
                f"{self.path}: the model uses the line length, but the log has none: "
                "name its column with --column line_length=NAME"
            )
        return [
            dataclasses.replace(phase, line_length=np.full(len(phase), problem.line_length))
            for phase in self.phases
        ]


def read_log(
    path: str | os.PathLike[str], mapping: Mapping | None = None, progress: Progress | None = None
) -> Log:
    """Read a log, or raise InputError. Whatever is left out gives a KitegenWarning."""
    path, mapping = Path(path), mapping or Mapping()
    try:
        with open_lines(path, mapping.encoding, progress) as lines:
            header = find_header(lines, mapping)
            table = read_table(lines, header, mapping)
        with np.errstate(over="ignore", invalid="ignore"):
            phases = _phases(table, header, mapping)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for note in table.notes:
        warnings.warn(f"{path}: {note}", KitegenWarning, stacklevel=2)
    return Log(path, phases, units.steering_factor(table, header, mapping))


def _phases(table: Table, header: Header, mapping: Mapping) -> list[Phase]:
    rows = units.to_si(table, header, mapping)
    if untimed := len(table.rows) - len(rows):
        table.notes.append(f"skipped {untimed} row(s) with no time")
    gap = max(MAX_GAP, _GAP_ROWS * units.typical_step(rows["time"], header)) + 1e-5
    rows = _in_order(rows, gap, table.notes)
    is_traction = _traction(rows, gap, table, header, mapping)
    rows["stretch"] = ((rows["run"].diff() != 0) | ~is_traction).cumsum()
    rows = _complete(units.plausible(rows[is_traction], header), gap, header, table.notes)

    signals = [rows[field.name].to_numpy() for field in dataclasses.fields(Phase)]
    time = signals[0]
    breaks = np.flatnonzero((np.diff(rows["stretch"]) != 0) | (np.diff(time) > gap)) + 1
    starts, ends = np.r_[0, breaks], np.r_[breaks, len(time)]
    is_long = time[ends - 1] - time[starts] >= MIN_DURATION
    if not is_long.any():
        raise InputError(
            f"no stretch of traction lasts {MIN_DURATION:g} s without a gap of over {gap:.2g} s: "
            "the log is too short, or its rows are not in the order of time"
        )
    if not is_long.all():
        table.notes.append(f"skipped {(~is_long).sum()} stretch(es) of under {MIN_DURATION:g} s")
    phases = [
        Phase(*(signal[start:end] for signal in signals))
        for start, end in zip(starts[is_long], ends[is_long], strict=True)
    ]
    if not any(np.ptp(phase.steering) > 0 for phase in phases):
        raise InputError(
            f"no steering activity: column {header.name('steering')!r} is constant in traction. "
            "Name the commanded steering with --column steering=NAME"
        )
    return phases


def _in_order(rows: pd.DataFrame, gap: float, notes: list[str]) -> pd.DataFrame:
    """One row for each time. A new `run` begins wherever the clock was set back."""
    steps = np.diff(rows["time"])
    if (steps < 0).sum() > 9 * (steps > 0).sum():  # Saved with the newest row first.
        rows = rows[::-1].assign(time=lambda r: (r["time"] - r["time"].min()).round(6))
    set_back = rows["time"].diff() < -gap
    if set_back.any():
        notes.append(
            f"time jumps back {set_back.sum()} time(s), first at line {set_back.idxmax()}; "
            "each jump starts a new phase"
        )
    rows = rows.assign(run=set_back.cumsum())
    if (steps > 0).all():
        return rows
    # Of rows with one time, each column's first value counts: some loggers write a row a sensor.
    return rows.groupby(["run", "time"], as_index=False).first()


def _traction(
    rows: pd.DataFrame, gap: float, table: Table, header: Header, mapping: Mapping
) -> pd.Series:
    fixes = "--column phase=NAME --traction LABEL, or --all-traction if the log has nothing else"
    if "phase" not in rows:
        if not (mapping.all_traction or header.is_recording):
            steering, _ = split_unit("steering", header.name("steering"))
            if mapping.traction or steering == KITEPOWER_STEERING:
                raise InputError(f"no column tells the traction phase: give {fixes}")
            table.notes.append(f"with no phase column, all counts as traction: give {fixes}")
        return pd.Series(True, rows.index)
    labelled = rows["time"].where(rows["phase"].notna())
    is_brief = labelled.bfill() - labelled.ffill() <= gap
    is_traction = (rows["phase"].ffill() == 1) & (rows["phase"].bfill() == 1) & is_brief
    if not is_traction.any():
        wanted = " or ".join(map(repr, mapping.traction or TRACTION_LABELS))
        raise InputError(
            f"no traction phase: column {header.name('phase')!r} never says {wanted}; its labels "
            f"are {table.labels}. Give --traction LABEL, or --all-traction"
        )
    return is_traction


def _complete(rows: pd.DataFrame, gap: float, header: Header, notes: list[str]) -> pd.DataFrame:
    """The rows with both angles. A missing steering or line length keeps its last value."""
    for quantity in _MEASURED:
        if not rows[quantity].count():
            raise InputError(f"column {header.name(quantity)!r} has no values in traction")
    steered = rows["time"].where(rows["steering"].notna()).ffill()
    rows["steering"] = rows["steering"].ffill().where((rows["time"] - steered).between(0, gap))
    rows["line_length"] = rows["line_length"].ffill().bfill() if "line_length" in rows else np.nan
    complete = rows.dropna(subset=_MEASURED)
    if complete.empty:
        raise InputError("no row of traction has both angles and a steering value")
    if skipped := len(rows) - len(complete):
        notes.append(f"skipped {skipped} row(s) of traction with an empty or impossible value")
    return complete
