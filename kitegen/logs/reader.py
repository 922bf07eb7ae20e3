"""From a log file to its stretches of traction."""

import dataclasses
import math
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from kitegen.errors import InputError, KitegenWarning
from kitegen.ir.problem import LINE_LENGTH, Problem
from kitegen.logs import choice, readings, units
from kitegen.logs.columns import SIGNAL
from kitegen.logs.formats import LogLike, name_of, path_of, read_table
from kitegen.logs.mapping import BASE_ANGLES, Mapping
from kitegen.logs.phase import Phase, records
from kitegen.logs.source import Progress
from kitegen.logs.stretches import traction_rows
from kitegen.logs.table import Table

MIN_DURATION = 2.0  # s. A shorter stretch is left out.

_MEASURED = ["theta", "phi", "steering"]
_FIELDS = ["time", "theta", "phi", "line_length", "steering", "actuator"]


@dataclass(frozen=True)
class Log:
    path: Path | None  # None for a log in memory.
    phases: list[Phase]  # At least one, in the order of the file.
    steering_factor: float = 1.0  # From the column's unit to that of the phases.
    columns: dict[str, str] = field(default_factory=dict)  # The name of each role's column.
    choices: list[str] = field(default_factory=list)  # What was decided by the data, in words.
    steering_offset: float = 0.0  # In the column's unit.
    azimuth: tuple[float, float] | None = None  # Its column's offset and factor, if it has one.
    notes: list[str] = field(default_factory=list)  # What was warned of.

    @property
    def name(self) -> str:
        return name_of(self.path)

    def phases_for(self, problem: Problem) -> list[Phase]:
        """The phases, with the nominal line length where none is logged and none is needed."""
        symbols = kite_symbols(problem)
        for signal in problem.signals:
            if signal.name in symbols and signal.name not in self.phases[0].signal_names:
                message = (
                    f"{self.name} has no values of the signal {signal.name}, so its nominal "
                    f"{signal.nominal:g} stands: name its column with --column {signal.name}=NAME"
                )
                warnings.warn(message, KitegenWarning, stacklevel=2)
        self._check_columns(problem)
        if all(np.isfinite(phase.line_length).all() for phase in self.phases):
            return self.phases
        is_needed = LINE_LENGTH in problem.dynamics.symbols & problem.scheme.must_be_logged
        if is_needed or problem.line_state is not None:
            raise InputError(
                f"{self.name}: the model uses the line length, but the log has none: "
                "name its column with --column line_length=NAME"
            )
        if LINE_LENGTH in symbols:
            message = (
                f"{self.name} has no line length, so the spec's {problem.line_length:g} m are "
                "taken: set the true one in model.line_length(), or give --column line_length=NAME"
            )
            warnings.warn(message, KitegenWarning, stacklevel=2)
        return [
            dataclasses.replace(phase, line_length=np.full(len(phase), problem.line_length))
            for phase in self.phases
        ]

    def _check_columns(self, problem: Problem) -> None:
        """The model can do without a measurement, but not without an input that moves the kite."""
        first = self.phases[0]
        for name in (measurement.sensor.name for measurement in problem.measurements):
            is_logged = name in first.measurement_names
            count = is_logged and sum(np.isfinite(p.measurements[name]).sum() for p in self.phases)
            if count <= 1:
                message = (
                    f"{self.name} has no {'changing ' * is_logged}values of the measurement "
                    f"{name}, so it is left out: name its column with --column {name}=NAME"
                )
                warnings.warn(message, KitegenWarning, stacklevel=3)
        for one in problem.inputs:
            lower, upper, rate = readings.input_limits(problem, one)
            is_logged = one.name in (*first.input_names, *first.measurement_names)
            if one.name in kite_symbols(problem) and lower < upper and rate and not is_logged:
                rates = (
                    p.name
                    for p in problem.parameters
                    if one.rate and one.rate.is_symbol(p.name) and p.lower <= 0
                )
                raise InputError(
                    f"{self.name}: the model uses the input {one.name}, but the log has no values "
                    "of it: name its column with "
                    f"--column {readings.input_quantity(problem, one)}=NAME"
                    + "".join(f". If the kite has none, set {name} to 0" for name in rates)
                )


def kite_symbols(problem: Problem) -> frozenset[str]:
    """The symbols that the kite's motion and its measurements depend on. Set points need no log."""
    steering = problem.steering
    graphs = [problem.dynamics, steering.schedule, steering.speed, problem.turn_law]
    graphs += [measurement.expression for measurement in problem.measurements]
    return frozenset().union(*(graph.symbols for graph in graphs if graph is not None))


def read_log(
    path: LogLike,
    mapping: Mapping | None = None,
    progress: Progress | None = None,
    problem: Problem | None = None,
) -> Log:
    """Read a log, or raise InputError. Whatever is left out gives a KitegenWarning.

    In place of a path it takes a DataFrame, a mapping of columns, or a mapping of such tables.

    With a `problem` its signals, measurements and inputs are read too. If its figure turns with the
    wind, the azimuth may lie anywhere, and is unwrapped. If its line length is a state, the model
    describes whole cycles, and all rows count unless the mapping says which are traction.
    """
    file, mapping = path_of(path), mapping or Mapping()
    if problem and problem.line_state is not None and not mapping.traction:
        columns = {name: column for name, column in mapping.columns.items() if name != "phase"}
        mapping = dataclasses.replace(mapping, columns=columns, all_traction=True)
    wanted = readings.wanted_for(problem, mapping)
    try:
        with np.errstate(all="ignore"):
            table = read_table(path, wanted, progress)
            phases = _phases(table, problem)
    except InputError as error:
        raise InputError(f"{name_of(file)}: {error}") from None
    for note in table.notes:
        warnings.warn(f"{name_of(file)}: {note}", KitegenWarning, stacklevel=2)
    columns = {role: table.names[index] for role, index in table.taken.items()}
    factor = units.scale(table, "steering", table.taken["steering"])
    neutral, offset = units.zero(table, "steering", table.taken["steering"]), None
    if "phi" in table.columns:
        index = table.taken.get("phi", table.columns["phi"][0])
        offset = units.zero(table, "phi", index), units.scale(table, "phi", index)
    return Log(file, phases, factor, columns, table.choices, neutral, offset, table.notes)


def _phases(table: Table, problem: Problem | None) -> list[Phase]:
    rows, gap = traction_rows(table)
    rows = _complete(_quantities(table, rows, problem), gap, table.notes)
    table.rows = pd.DataFrame()
    rows["phi"] = _azimuth(
        rows["phi"], table, has_compass=bool(problem and _finds_the_wind(problem))
    )

    time = rows["time"].to_numpy()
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
    signals, measured, inputs = (
        {name.removeprefix(prefix): rows[name] for name in rows if name.startswith(prefix)}
        for prefix in (SIGNAL, readings.MEASURED, readings.COMMANDED)
    )
    whole = Phase(
        **{name: rows[name].to_numpy() for name in (*_FIELDS, *BASE_ANGLES) if name in rows},
        signals=records(signals, len(rows)),
        measurements=records({name: readings.news(x) for name, x in measured.items()}, len(rows)),
        inputs=records(inputs, len(rows)),
    )
    phases = [whole[start:end] for start, end in zip(starts[is_long], ends[is_long], strict=True)]
    if not any(np.ptp(phase.steering) > 0 for phase in phases):
        raise InputError(
            f"no steering activity: column {table.name('steering')!r} is constant in traction. "
            "Name the commanded steering with --column steering=NAME"
        )
    return phases


def _finds_the_wind(problem: Problem) -> bool:
    """Whether the figure turns with a direction, which may also be an estimated state."""
    return bool(problem.compass or problem.figure.azimuth_state)


def _quantities(table: Table, rows: pd.DataFrame, problem: Problem | None) -> pd.DataFrame:
    """A column for each quantity, and for what the spec adds, in our units."""
    length = units.line_length(table, rows) if "line_length" in table.columns else None
    angles, steering = choice.choose(table, rows, choice.choose_steering(table, rows), length)
    if length is None or not length.count():
        length = angles.distance
    units.say_unit(table, "steering", table.taken["steering"])
    actuator = choice.choose_actuator(table, rows, steering)
    found = {
        "theta": angles.theta,
        "phi": angles.phi,
        "steering": steering,
        "line_length": math.nan if length is None else length.ffill().bfill(),
        "actuator": math.nan if actuator is None else actuator.interpolate().bfill(),
    }
    for role in BASE_ANGLES:
        if role in table.columns and (tilt := units.base_angle(table, rows, role)) is not None:
            found[role] = tilt.interpolate().bfill()
    if problem is not None:
        found |= readings.spec_columns(table, rows, problem)
    return rows[["time", "stretch"]].assign(**found)


def _azimuth(phi: pd.Series, table: Table, has_compass: bool) -> pd.Series:
    phi, middle = units.wrapped(phi), units.mean_direction(phi)
    if has_compass:
        # Unwrap against a moving mean, so that one outlier cannot add a turn.
        sine, cosine = (f(phi).rolling(15, 1, center=True).mean() for f in (np.sin, np.cos))
        near = np.unwrap(np.arctan2(sine, cosine))
        return phi - math.tau * np.round((phi - near) / math.tau)
    if phi.abs().median() > math.pi / 2:
        source = f"column {table.name('phi')!r}" if "phi" in table.columns else "its position"
        raise InputError(
            f"by {source} the kite flies upwind: the azimuth must be measured from downwind, in "
            f"radians or with --unit phi=deg. Its figures lie at {math.degrees(middle):.0f} "
            f"degrees: if that is downwind, give --offset phi={math.degrees(middle):.0f}deg, "
            "or --spec autopilot, which finds the wind"
        )
    return phi


def _complete(rows: pd.DataFrame, gap: float, notes: list[str]) -> pd.DataFrame:
    """The rows with both angles. A missing steering keeps its last value."""
    steered = rows["time"].where(rows["steering"].notna()).ffill()
    rows["steering"] = rows["steering"].ffill().where((rows["time"] - steered).between(0, gap))
    complete = rows.dropna(subset=_MEASURED)
    if complete.empty:
        raise InputError("no row of traction has both angles and a steering value")
    if skipped := len(rows) - len(complete):
        notes.append(f"skipped {skipped} row(s) of traction with an empty or impossible value")
    return complete
