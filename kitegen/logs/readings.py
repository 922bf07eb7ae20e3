"""The columns that a spec adds to a log: its signals, its measurements and its further inputs."""

import math

import numpy as np
import pandas as pd

from kitegen.errors import InputError
from kitegen.interface import Array
from kitegen.ir.evaluation import evaluated
from kitegen.ir.problem import Input, Problem, Signal
from kitegen.logs import units
from kitegen.logs.columns import SIGNAL, Wanted
from kitegen.logs.mapping import KITEPOWER_STATION, Mapping
from kitegen.logs.table import Table

MEASURED, COMMANDED = "measured ", "commanded "  # Prefixes, since the two may share a name.

_COMMANDS = ("{}_command", "commanded_{}", "{}_cmd", "set_{}", "{}_setpoint")
_RECORDED = {"reel_speed": ("reel_command",)}  # What a recording of `pumping` calls a command.
_SPIKES = 0.02  # A larger share of impossible commands means another unit, and no glitch.


def wanted_for(problem: Problem | None, mapping: Mapping) -> Wanted:
    """What to seek in a log for this spec. Refuses a mapping that names anything else."""
    unit_of, names = {}, {}
    if problem is not None:
        unit_of = {x.name: x.unit or "rad" * x.wraps for x in problem.readings}
        for measurement in problem.measurements:
            names[measurement.sensor.name] = _own_names(measurement.sensor.name)
        for one in problem.inputs:
            quantity, own = input_quantity(problem, one), _own_names(one.name)
            commands = tuple(form.format(one.name) for form in _COMMANDS)
            commands += _RECORDED.get(one.name, ())
            unit_of[quantity] = one.unit
            names[quantity] = commands + (own if quantity == one.name else ())
    mapping.check(unit_of)
    return Wanted(mapping, unit_of, signal_columns=names)


def input_quantity(problem: Problem, one: Input) -> str:
    """What the options call an input. Its plain name belongs to a measurement of that name."""
    is_measured = any(m.sensor.name == one.name for m in problem.measurements)
    return _COMMANDS[0].format(one.name) if is_measured else one.name


def input_limits(problem: Problem, one: Input) -> tuple[float, float, float]:
    """An input's bounds and its rate per second, in the nominal conditions."""
    lower, upper, rate = (
        math.inf if graph is None else float(evaluated(graph, problem.nominal)[0, 0])
        for graph in (one.lower, one.upper, one.rate)
    )
    return lower, upper, rate


def no_faster(commands: Array, times: Array, rate: float) -> Array:
    """Logged commands, as followed at no more than `rate` per second."""
    reaches = rate * np.diff(times)
    if (np.abs(np.diff(commands)) <= reaches).all():
        return commands
    values = commands.tolist()
    for k, reach in enumerate(reaches.tolist()):
        values[k + 1] = min(max(values[k + 1], values[k] - reach), values[k] + reach)
    return np.array(values)


def spec_columns(table: Table, rows: pd.DataFrame, problem: Problem) -> dict[str, pd.Series]:
    """Those that the log has, in the spec's units. Each value holds until the next."""
    found = {}
    for signal in problem.signals:
        if (values := _screened(table, rows, signal, "signal")) is not None:
            held = values.ffill().bfill()
            unwrapped = pd.Series(np.unwrap(held), held.index) if signal.wraps else held
            found[SIGNAL + signal.name] = unwrapped
    for measurement in problem.measurements:
        if (values := _screened(table, rows, measurement.sensor, "measurement")) is not None:
            found[MEASURED + measurement.sensor.name] = values.groupby(rows["stretch"]).ffill()
    for one in problem.inputs:
        if (values := _command(table, rows, problem, one)) is not None:
            found[COMMANDED + one.name] = values.ffill().bfill()
    return found


def news(held: pd.Series) -> pd.Series:
    """A measurement where it changes. As in flight, a reading that repeats is no news."""
    return held.where(held.diff() != 0)


def _own_names(name: str) -> tuple[str, ...]:
    kitepower = (column for column, (own, _) in KITEPOWER_STATION.items() if own == name)
    return SIGNAL + name, name, *kitepower


def _screened(table: Table, rows: pd.DataFrame, signal: Signal, kind: str) -> pd.Series | None:
    """A sensor's column, without the readings that lie out of bounds. None if none is left."""
    role = SIGNAL + signal.name
    if role not in table.columns:
        return None
    values = units.taken(table, rows, role)
    within = values.where(values.between(signal.lower, signal.upper))
    if refused := values.count() - within.count():
        outside = (
            f"{refused} value(s) of column {table.name(role)!r} lie outside the bounds of the "
            f"{kind} {signal.name}, {signal.lower:g} to {signal.upper:g}"
        )
        if refused > within.count():
            raise InputError(f"{outside}: give --unit {signal.name}=UNIT, or a factor")
        table.notes.append(f"{outside}, and are left out")
    return within if within.count() else None


def _command(table: Table, rows: pd.DataFrame, problem: Problem, one: Input) -> pd.Series | None:
    """An input's column. A pilot may exceed the bounds of the plan, but not by their whole span."""
    quantity = input_quantity(problem, one)
    if SIGNAL + quantity not in table.columns:
        return None
    values, (lower, upper, _) = (
        units.taken(table, rows, SIGNAL + quantity),
        input_limits(problem, one),
    )
    span = max(upper - lower, one.scale)
    near = values.where(values.between(lower - span, upper + span))
    if far := values.count() - near.count():
        outside = (
            f"{far} value(s) of column {table.name(SIGNAL + quantity)!r} lie far outside the "
            f"bounds of the input {one.name}, {lower:g} to {upper:g}"
        )
        if far > _SPIKES * values.count():
            raise InputError(
                f"{outside}: give --unit {quantity}=UNIT or a factor, or widen the bounds"
            )
        table.notes.append(f"{outside}, and are left out")
    return near if near.count() else None
