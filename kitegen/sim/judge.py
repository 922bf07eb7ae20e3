"""Judges the true flight by each limit that the spec states."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from kitegen.interface import Array
from kitegen.ir.problem import HEADING, LINE_LENGTH, PHI, STEERING, THETA
from kitegen.sim import tolerances
from kitegen.sim.constraints import (
    StatedConstraint,
    further_states,
    measured,
    stated_constraints,
    with_measured,
)
from kitegen.sim.figures import Bound, Kind, LimitFigures
from kitegen.sim.limits import as_sampled, near
from kitegen.sim.schemes import limit_checks_for

if TYPE_CHECKING:
    from kitegen.sim.flight import Flight

_OUTWARD = {"lower": -1.0, "upper": 1.0}
# A constraint that is named like a quantity, but is this many times as large or as small, is taken
# to be in another unit.
_OTHER_UNIT = 10.0


@dataclass(frozen=True)
class Side:
    """One bound of a limit. The arrays have a value per sample."""

    which: Bound
    bound: Array
    tolerance: Array  # How far the bound may be passed.
    is_judged: np.ndarray

    @property
    def allowed(self) -> Array:
        return self.bound + _OUTWARD[self.which] * self.tolerance

    def excess(self, value: Array) -> Array:
        """Negative inside the bound. A NaN counts as infinitely far outside."""
        excess = _OUTWARD[self.which] * (value - self.bound)
        return np.where(np.isnan(excess), math.inf, excess)

    def is_broken(self, value: Array) -> np.ndarray:
        return self.is_judged & ~(self.excess(value) <= self.tolerance)


@dataclass(frozen=True)
class Limit:
    """A quantity of the true flight, and the bounds that the spec puts on it."""

    name: str
    kind: Kind
    unit: str
    value: Array
    sides: tuple[Side, ...]
    is_named: bool = True
    judged_by: str = ""  # These two are as in LimitFigures.
    is_true: bool = True

    @property
    def is_broken(self) -> np.ndarray:
        return np.any([side.is_broken(self.value) for side in self.sides], axis=0)

    def figures(self, sample_time: float) -> LimitFigures:
        """At the worst moment: the furthest past the tolerance, or else the nearest to a bound."""
        broken = int(np.count_nonzero(self.is_broken))
        scores = np.full((len(self.sides), len(self.value)), -math.inf)
        for score, side in zip(scores, self.sides, strict=True):
            tolerance = np.nan_to_num(side.tolerance) if broken else 0
            np.copyto(score, side.excess(self.value) - tolerance, where=side.is_judged)
        row, sample = np.unravel_index(scores.argmax(), scores.shape)
        side = self.sides[row]
        numbers = {
            "value": self.value[sample],
            "bound": side.bound[sample],
            "excess": max(side.excess(self.value)[sample], 0),
            "tolerance": side.tolerance[sample],
            "time": round(sample * sample_time, 9),
        }
        known = {key: float(x) for key, x in numbers.items() if math.isfinite(x)}
        return LimitFigures(
            name=self.name,
            named=self.is_named,
            kind=self.kind,
            unit=self.unit,
            held=not broken,
            broken_time=round(broken * sample_time, 9),
            side=side.which,
            judged_by=self.judged_by,
            is_true=self.is_true,
            **(known if side.is_judged[sample] else {}),
        )


def limits_of(flight: "Flight") -> Iterator[Limit]:
    """The ground station's limits, and then the constraints in the spec's order."""
    yield from _station_limits(flight)
    constraints = stated_constraints(flight.problem)
    conditions = _true_conditions(flight, {name for c in constraints for name in c.symbols})
    for constraint in constraints:
        judge = _window_edge if constraint.window_angle else _soft_constraint
        yield judge(flight, constraint, conditions)


def _station_limits(flight: "Flight") -> Iterator[Limit]:
    if not flight.problem.has_winch:
        return
    bounds, settled = flight.limits.station, flight.is_settled

    def limit(name: str, unit: str, value: Array, which: Bound, is_judged: np.ndarray) -> Limit:
        bound = _line_end(bounds[name], value, which) if unit == "m" else bounds[name]
        side = Side(which, bound, tolerances.STATION[name] * bound, is_judged)
        return Limit(name, "station", unit, value, (side,))

    yield limit("shortest_line", "m", flight["paid_out"], "lower", settled)
    yield limit("longest_line", "m", flight["paid_out"], "upper", settled)
    if np.isfinite(flight["tension"]).any():
        yield limit("min_force", "N", flight["tension"], "lower", settled)
        yield limit("max_force", "N", flight["tension"], "upper", settled & ~flight.is_obeying)
    if pumping := flight.problem.pumping:  # A planned reel is judged among the inputs.
        is_judged = settled & ~flight.is_adjusting_to(pumping.max_reel_speed.symbols)
        yield limit("max_reel_speed", "m/s", np.abs(flight["reel_speed"]), "upper", is_judged)


def _line_end(bound: Array, length: Array, which: Bound) -> Array:
    """An end that is moved past the line in flight follows the line in, since reeling takes long.

    Until the line has come back to that end, it is judged by the nearest that it has been.
    """
    outward = _OUTWARD[which]
    end, line = outward * bound, outward * length
    changes = (np.flatnonzero(np.diff(end)) + 1).tolist()
    for first, last in zip(changes, [*changes[1:], len(end)], strict=False):
        nearest = np.minimum(np.minimum.accumulate(line[first:last]), end[first - 1])
        end[first:last] = np.maximum(end[first:last], nearest)
    return outward * end


def _true_conditions(flight: "Flight", needed: Collection[str]) -> dict[str, Array]:
    """The true value of each symbol that a constraint may use, at each sample."""
    problem, count = flight.problem, len(flight.time)
    conditions = {name: np.broadcast_to(value, count) for name, value in problem.nominal.items()}
    conditions |= flight.conditions | flight.true_parameters
    conditions |= {THETA: flight["theta"], PHI: flight.azimuth}
    conditions |= flight.states | flight.true_states | flight.felt_inputs
    conditions |= {measured(name): flight.true_measurements[name] for name in flight.from_plant}
    conditions[LINE_LENGTH] = flight["line_length"]
    needs_further = any(s.name in needed and s.name not in conditions for s in problem.states[2:])
    if needs_further or HEADING in needed:
        heading = flight[limit_checks_for(problem).true_heading]
        conditions[HEADING] = near(heading, problem.figure.centre_heading)
    if needs_further or STEERING in needed:
        conditions[STEERING] = flight.felt_steering
    return (further_states(problem, conditions) if needs_further else {}) | conditions


def _window_edge(
    flight: "Flight", constraint: StatedConstraint, conditions: dict[str, Array]
) -> Limit:
    """Judged as `Flight.window_excess` is: with no tolerance, and off the figure only the floor."""
    moving = set(constraint.symbols) - {constraint.window_angle}
    sampled = {name: as_sampled(flight.problem, conditions[name]) for name in moving}
    value, lower, upper = constraint.along(conditions | sampled)
    on_figure, exact = flight.is_settled & flight.is_on_figure, np.zeros(len(value))
    is_floor = constraint.window_angle == THETA
    below = flight.is_settled & ~flight.is_obeying if is_floor else on_figure
    sides = Side("lower", lower, exact, below), Side("upper", upper, exact, on_figure)
    return _limit(constraint, "window", value, sides)


def _soft_constraint(
    flight: "Flight", constraint: StatedConstraint, conditions: dict[str, Array]
) -> Limit:
    problem, is_adjusting = flight.problem, flight.is_adjusting_to(constraint.symbols)
    constraint = with_measured(problem, constraint, flight.from_plant)
    value, lower, upper = constraint.along(conditions)
    value, judged_by, is_true = _as_known(flight, constraint, value)
    is_judged = flight.is_settled & ~is_adjusting
    # The heading's range describes the figure and no other mode, and so does a kinematic model.
    of_model = [] if problem.has_own_turn_law else problem.states[2:]
    of_figure = {HEADING, *(state.name for state in of_model)} - {LINE_LENGTH}
    if of_figure.intersection(constraint.symbols):
        is_judged &= flight.is_in_figure_mode
    below, above = (tolerances.of_constraint(bound, upper - lower) for bound in (lower, upper))
    sides = Side("lower", lower, below, is_judged), Side("upper", upper, above, is_judged)
    limit = _limit(constraint, "constraint", value, sides)
    return replace(limit, judged_by=judged_by, is_true=is_true)


def _as_known(
    flight: "Flight", constraint: StatedConstraint, value: Array
) -> tuple[Array, str, bool]:
    """The value to judge, what stands for the expression in it, and whether it is the truth."""
    fed = [name for name in flight.from_plant if measured(name) in constraint.symbols]
    known, doubt = flight.known.get(constraint.name), ""
    if known and not (known.is_guessed and fed):
        if known.values is None:
            doubt = f"since the plant has no {known.source}"
        elif known.is_guessed and not _is_like(value, known.values):
            doubt = f"which is too unlike the plant's {known.source} to be in its unit"
        else:
            return known.values, f"the plant's {known.source}", True
    estimated = [
        s for s in flight.states if s in constraint.symbols and s not in flight.true_states
    ]
    if estimated:
        names = " and ".join(estimated)
        return value, f"the controller's estimate of {names}, which the plant does not know", False
    if doubt:
        return value, f"the spec's expression, {doubt}", False
    return value, f"the plant's {' and '.join(fed)}" if fed else "", True


def _is_like(modelled: Array, true: Array) -> bool:
    ours, theirs = np.abs(modelled).mean(), np.abs(true).mean()
    return bool(ours <= _OTHER_UNIT * theirs and theirs <= _OTHER_UNIT * ours)


def _limit(
    constraint: StatedConstraint, kind: Kind, value: Array, sides: tuple[Side, Side]
) -> Limit:
    stated = sides[:1] * constraint.has_lower + sides[1:] * constraint.has_upper
    return Limit(constraint.name, kind, "", value, stated, constraint.is_named)
