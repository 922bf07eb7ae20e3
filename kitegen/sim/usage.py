"""Key figures of what a general spec adds: its inputs, measurements, estimates and stored path."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from kitegen.interface import Array
from kitegen.ir.evaluation import evaluated
from kitegen.ir.problem import Input
from kitegen.sim.figures import InputFigures, MeasurementFigures, StateFigures
from kitegen.sim.limits import near
from kitegen.sim.schemes import ROUNDING

if TYPE_CHECKING:
    from kitegen.sim.flight import Flight


def hard_limits(flight: "Flight", planned: Input) -> list[Array]:
    """The input's lower bound, upper bound and rate at each sample, by the parameters in force."""
    known = flight.problem.nominal | flight.parameters
    return [evaluated(graph, known)[0] for graph in planned.limits]


def of_inputs(flight: "Flight") -> Iterator[InputFigures]:
    step = flight.problem.sample_time
    for planned in flight.problem.inputs:
        sent, (lower, upper, rate) = flight.inputs[planned.name], hard_limits(flight, planned)
        rounding = ROUNDING * (np.abs(sent) + planned.scale + abs(planned.nominal))
        before, reach = np.r_[np.clip(planned.nominal, lower[0], upper[0]), sent[:-1]], step * rate
        # A command that a bound has moved past comes back as fast as its rate allows.
        least, most = (bound.clip(before - reach, before + reach) for bound in (lower, upper))
        settled = sent[flight.settled]
        yield InputFigures(
            name=planned.name,
            unit=planned.unit,
            held=bool(np.all((least - rounding <= sent) & (sent <= most + rounding))),
            lowest=_finite(settled.min()),
            highest=_finite(settled.max()),
            mean=_finite(settled.mean()),
            fastest=_finite(np.abs(np.diff(settled)).max(initial=0) / step),
        )


def of_measurements(flight: "Flight") -> Iterator[MeasurementFigures]:
    for measurement in flight.problem.measurements:
        read = flight.measurements.get(measurement.name, np.empty(0))
        true = flight.true_measurements.get(measurement.name)
        yield MeasurementFigures(
            name=measurement.name,
            unit=measurement.sensor.unit,
            readings=int(np.isfinite(read).sum()),
            mean=None if true is None else _finite(true[flight.settled].mean()),
        )


def of_states(flight: "Flight") -> Iterator[StateFigures]:
    for state in flight.problem.states[2:]:
        if (estimate := flight.states.get(state.name)) is None:
            continue
        true = flight.true_states.get(state.name)
        if true is not None and state.name == flight.problem.figure.azimuth_state:
            true = near(true, estimate)
        error = None if true is None else (estimate - true)[flight.settled]
        yield StateFigures(
            name=state.name,
            unit=state.unit,
            last=_finite(estimate[-1]),
            error_rms=None if error is None else _finite(math.sqrt(np.square(error).mean())),
        )


def laps(flight: "Flight") -> float | None:
    """How many times the controller's aim went round its stored path."""
    if not flight.problem.paths:
        return None
    firsts, lengths = list(flight.paths), [len(path.headings) for path in flight.paths.values()]
    current = np.searchsorted(firsts, np.arange(len(flight.time)) + 1, "right") - 1
    advance = np.diff(flight["path_index"] / np.take(lengths, current))
    return round(float((advance - np.rint(advance))[flight.is_on_figure[1:]].sum()), 2)


def _finite(value: float) -> float | None:
    """JSON has no NaN."""
    return float(value) if math.isfinite(value) else None
