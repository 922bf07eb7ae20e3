"""The spec's kite in its nominal conditions, with all that limits its flight."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from kitegen.interface import Array
from kitegen.ir.graph import Graph, constant
from kitegen.ir.kite import KiteEquations
from kitegen.ir.problem import UNBOUNDED, Problem, Statement
from kitegen.ir.stored_path import StoredPath
from kitegen.paths.batch import Batch, Stepper, finite
from kitegen.paths.flight import Flight
from kitegen.paths.request import HIGHEST, STEERING, Bound, Place, Reserve, SearchError

_SHORTEST_LINE = 0.01  # Over the nominal length.
_LENGTHS = 4000  # Of the line, that are tried against its constraints.
_SETTLING_STEPS, _SETTLING_STEP = 10, 1.0  # s
_DIGITS = 8  # Of a stored number, which is more than the search resolves.


@dataclass(frozen=True)
class Actuator:
    name: str
    rest: float  # Its reserve is measured from here to each end of its travel.
    lower: float
    upper: float
    speed: float  # Per s. It may be infinite.
    lag: float  # s
    reserve: Reserve

    def travel(self, caution: float = 1.0) -> tuple[float, float]:
        """With a `caution` of 1 the reserve is left unused, and with 0 nothing is."""
        share = 1 - caution * self.reserve.travel
        return self.rest + share * (self.lower - self.rest), self.rest + share * (
            self.upper - self.rest
        )

    def top_speed(self, caution: float = 1.0) -> float:
        return (1 - caution * self.reserve.speed) * self.speed


@dataclass(frozen=True)
class Side:
    """One bound of one of the spec's constraints."""

    label: str
    index: int  # Of the constraint.
    slack: ca.SX  # Not negative where the bound is kept.
    margin: float  # rad of line angle


class NominalKite:
    """A point of its flight is theta, phi, the other steered states, the heading and the actuators.

    A state that nothing steers, such as an estimated wind, keeps its initial value. A line that
    only held inputs could move is at its shortest, where the floor and the turns are hardest.
    """

    def __init__(
        self,
        problem: Problem,
        reserves: Sequence[Reserve],
        labels: Sequence[str],
        held: Sequence[int] = (),
        own_constraints: Sequence[Bound] = (),
    ) -> None:
        """`labels` are what messages call the guidance's constraints, and then the path's own."""
        self.problem, self._held = problem, tuple(held)
        self._equations = equations = KiteEquations(problem)
        self._free = [index for index in range(len(problem.inputs)) if index not in held]
        self._steered = _steered_states(equations, self._free)
        self._initial = np.array(problem.initial_state)
        bounds = [*_bounds_of(problem), *own_constraints]
        line = problem.line_state
        if line is not None and line not in self._steered and held:
            self._initial[line] = self._shortest_line(bounds, line)
        self.states = [problem.states[index] for index in self._steered]
        self.heading = len(self._steered)
        self.steering = self.heading + 1  # The first of the actuators' columns.
        moving = [*self._steered, len(problem.states)]
        self.point = ca.vertcat(
            equations.motion[moving], equations.steering, equations.inputs[self._free, 0]
        )
        self.rate = self._in_nominal(equations.rate[moving])
        self.rates = Batch(self.point, self.rate)
        turn_rate = self.rate[self.heading]
        gain = ca.jacobian(turn_rate, equations.steering)
        self._turning = Batch(self.point, ca.vertcat(turn_rate, gain))
        self.actuators = self._actuators(reserves)
        self.names = [*(s.name for s in self.states), "heading", *(a.name for a in self.actuators)]
        self.sides = self._sides(bounds, labels)
        self.slacks = Batch(self.point, ca.vertcat(ca.SX(0, 1), *(s.slack for s in self.sides)))
        self.line = self._steered.index(line) if line in self._steered else None
        self.position = [0, 1, *([] if self.line is None else [self.line])]  # Its columns.
        self.rest = np.array(
            [*(s.initial for s in self.states), 0.0, *(a.rest for a in self.actuators)]
        )
        further = self.point[2 : self.heading, 0]
        settling = [
            column
            for column in range(2, self.heading)
            if column != self.line and ca.depends_on(self.rate[column], further)
        ]
        self._settle = Stepper(self.point, self.rate, settling, self.bounds())

    def value_of(self, graph: Graph) -> ca.SX:
        """An expression of the spec, as one of the point."""
        return self._in_nominal(self._equations.value_of(graph))

    def depends_only_on(self, expression: ca.SX, columns: Sequence[int]) -> bool:
        others = [column for column in range(len(self.rest)) if column not in columns]
        return not ca.depends_on(expression, self.point[others])

    def bounds(self, caution: float = 1.0) -> tuple[Array, Array]:
        """The least and the greatest value of each column."""
        further = [(_bound(s.lower, -math.inf), _bound(s.upper, math.inf)) for s in self.states[2:]]
        free = (-math.inf, math.inf)
        azimuths = free if self.problem.compass else (-math.pi, math.pi)
        travels = [actuator.travel(caution) for actuator in self.actuators]
        lower, upper = np.array([(0.0, HIGHEST), azimuths, *further, free, *travels]).T
        if self.line is not None:
            lower[self.line] = max(lower[self.line], _SHORTEST_LINE * self.rest[self.line])
        return lower, upper

    def line_range(self) -> tuple[float, float] | None:
        """The shortest and the longest line, if its bounds or the constraints give both."""
        if self.line is None:
            return None
        lower, upper = (float(bound[self.line]) for bound in self.bounds())
        lengths = np.geomspace(lower, min(upper, self.rest[self.line] / _SHORTEST_LINE), _LENGTHS)
        points = np.tile(self.rest, (len(lengths), 1))
        points[:, self.line] = lengths
        own = [self.depends_only_on(side.slack, [self.line]) for side in self.sides]
        allowed = lengths[(self.slacks(points)[:, own] >= 0).all(axis=1)]
        if not allowed.size or (math.isinf(upper) and allowed[-1] == lengths[-1]):
            return None
        return float(allowed[0]), float(allowed[-1])

    def settled(self, points: Array) -> Array:
        """With the further states as they would become if all else stood still."""
        for _ in range(_SETTLING_STEPS if self._settle.columns else 0):
            points = self._settle(points, _SETTLING_STEP)
        return points

    def steering_for(self, points: Array, turn_rates: Array) -> Array:
        """One Newton step toward the steering that gives these rates of the heading."""
        turn_rate, gain = np.moveaxis(self._turning(points), -1, 0)
        return points[..., self.steering] + finite((turn_rates - turn_rate) / gain)

    def require_finite(self, points: Array, objective: ca.SX | None = None) -> None:
        """Name the first expression that has no value or no slope at one of these points."""
        rates = zip([*self._steered, len(self.problem.states)], self.rate.elements(), strict=True)
        named = [
            (f"the rate of {name}", rate, Place("rate", index))
            for name, (index, rate) in zip(self.names, rates, strict=False)
        ]
        named += [(s.label, s.slack, Place("constraint", s.index)) for s in self.sides]
        named += [] if objective is None else [("the objective", objective, Place("objective"))]
        for name, expression, place in named:
            both = ca.vertcat(expression, ca.gradient(expression, self.point))
            values = Batch(self.point, both)(points)
            if (bad := np.flatnonzero(~np.isfinite(values).all(axis=1))).size:
                what = f"the gradient of {name}" if np.isfinite(values[bad[0], 0]) else name
                used = [ca.depends_on(expression, symbol) for symbol in self.point.elements()]
                values_there = zip(self.names, points[bad[0]], used, strict=True)
                where = ", ".join(f"{n} = {x:.3g}" for n, x, is_used in values_there if is_used)
                raise SearchError(
                    f"{what} is not a finite number at {where or 'the nominal parameters'}", place
                )

    def stored(self, flight: Flight, objective: float | None) -> StoredPath:
        problem, points = self.problem, flight.points
        states = np.tile(self._initial, (len(flight), 1))
        states[:, self._steered] = points[:, : self.heading]
        inputs = np.tile([each.nominal for each in problem.inputs], (len(flight), 1))
        inputs[:, self._free] = points.clip(*self.bounds(0))[:, self.steering + 1 :]
        return StoredPath(
            durations=_rounded(np.full(len(flight), flight.period / len(flight))),
            states=tuple(map(_rounded, states)),
            headings=_rounded(points[:, self.heading]),
            turns=flight.turns,
            steerings=_rounded(points[:, self.steering] + problem.defaults["trim"]),
            inputs=tuple(map(_rounded, inputs)),
            objective=None if objective is None else _rounded(np.array([objective]))[0],
            held=self._held,
        )

    def _in_nominal(self, expression: ca.SX, but: Sequence[int] = ()) -> ca.SX:
        """With numbers for all that is not in the point, `but` for these states."""
        equations = self._equations
        still = [x for x in range(len(self._initial)) if x not in (*self._steered, *but)]
        symbols = [
            equations.conditions,
            equations.motion[still, 0],
            equations.inputs[list(self._held), 0],
        ]
        rests = [self.problem.inputs[index].nominal for index in self._held]
        values = np.r_[equations.nominal_conditions, self._initial[still], rests]
        return ca.substitute(expression, ca.vertcat(*symbols), ca.SX(values))

    def _shortest_line(self, bounds: Sequence[Bound], line: int) -> float:
        """By the constraints on the line alone. If none bounds it below, its nominal length."""
        symbol, nominal = self._equations.motion[line], self._initial[line]
        slacks = [self._in_nominal(x, [line]) for bound in bounds for x in self._slacks_of(bound)]
        own = [x for x in slacks if [each.name() for each in ca.symvar(x)] == [symbol.name()]]
        lengths = nominal * np.geomspace(_SHORTEST_LINE, 1 / _SHORTEST_LINE, _LENGTHS)
        is_allowed = (Batch(symbol, ca.vertcat(1, *own))(lengths[:, None]) >= 0).all(axis=1)
        return float(lengths[is_allowed.argmax()] if is_allowed.argmax() else nominal)

    def _slacks_of(self, bound: Bound) -> list[ca.SX]:
        stated, value_of = bound.statement, self._equations.value_of
        ends = (1, stated.lower), (-1, stated.upper)
        return [sign * (value_of(stated.expression) - value_of(end)) for sign, end in ends if end]

    def _number(self, graph: Graph) -> float:
        return float(Batch(self.point, self.value_of(graph))(self._origin)[0])

    @property
    def _origin(self) -> Array:
        """The initial states. A setting may depend on the line length, which may be among them."""
        return np.pad([s.initial for s in self.states], (0, self.point.numel() - self.heading))

    def _actuators(self, reserves: Sequence[Reserve]) -> list[Actuator]:
        steering, lag = self.problem.steering, self.problem.defaults["lag"]
        assert steering.limit is not None
        travel, speed = steering.limit, steering.rate_limit or math.inf
        actuators = [Actuator(STEERING, 0.0, -travel, travel, speed, lag, reserves[0])]
        for index in self._free:
            given, reserve = self.problem.inputs[index], reserves[1 + index]
            lower, upper = self._number(given.lower), self._number(given.upper)
            speed = math.inf if given.rate is None else self._number(given.rate)
            rest = min(max(given.nominal, lower), upper)
            if speed == 0:  # It cannot leave where it starts.
                lower, upper, speed = rest, rest, math.inf
            actuators.append(Actuator(given.name, rest, lower, upper, speed, 0.0, reserve))
        return actuators

    def _sides(self, bounds: Sequence[Bound], labels: Sequence[str]) -> list[Side]:
        """One that is kept whatever the kite does, as that of a held line is, is left out."""
        sides = []
        for index, (bound, label) in enumerate(zip(bounds, labels, strict=True)):
            for slack in map(self._in_nominal, self._slacks_of(bound)):
                if ca.depends_on(slack, self.point) or not float(ca.evalf(slack)) >= 0:
                    sides.append(Side(label, index, slack, self._number(bound.margin)))
        return sides


def _bounds_of(problem: Problem) -> list[Bound]:
    """The spec's constraints. The scheme's own follow them, and do not bind a stored path."""
    constraints = problem.guidance.constraints
    margins, bounds = problem.wishes[-len(constraints) :], []
    for each, margin in zip(constraints[:-1], margins, strict=False):
        ends = (None if end is None else constant(end) for end in (each.lower, each.upper))
        bounds.append(Bound(Statement(each.expression, *ends), margin))
    return bounds


def _steered_states(equations: KiteEquations, inputs: list[int]) -> list[int]:
    """The line angles, and each state whose rate they, the heading or an actuator can change."""
    count = equations.motion.numel() - 1
    steered = [0, 1]
    while True:
        causes = ca.vertcat(
            equations.motion[[*steered, count]], equations.steering, equations.inputs[inputs, 0]
        )
        reached = [
            index
            for index in range(count)
            if index in steered or ca.depends_on(equations.rate[index], causes)
        ]
        if reached == steered:
            return steered
        steered = reached


def _bound(value: float, absent: float) -> float:
    return absent if abs(value) >= UNBOUNDED else value


def _rounded(values: Array) -> tuple[float, ...]:
    return tuple(float(f"{value:.{_DIGITS}g}") + 0.0 for value in values)
