"""A periodic flight of free period as a nonlinear program.

The states follow Radau's collocation of third order, which also suits states that are fast. The
actuators move evenly from one point to the next. Each of the spec's constraints may be broken at a
high price, so that a search which cannot keep them all still ends, and shows which are at odds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca
import numpy as np

from kitegen.interface import Array
from kitegen.paths.batch import Batch
from kitegen.paths.flight import Flight
from kitegen.paths.ipopt import Answer, Stage, StagedProblem
from kitegen.paths.nominal_kite import NominalKite, Side
from kitegen.paths.request import HIGHEST, STEERING

_INNER = 1 / 3  # Where in a stage its inner point lies.
_WEIGHTS = (3 / 4, 1 / 4)  # Of the inner point and the end, in a mean over the stage.
_RADAU = ((5 / 12, -1 / 12), _WEIGHTS)
_LEAST_STEERING = 0.02  # The least scale of the steering, over its travel.
_FLAT = 1e-3  # A constraint's slope across the sky that counts as none, over its usual slope.
_BROKEN = 1e-4  # A constraint's excess that counts, over its usual slope: about so many rad.
_CLOSED = 1e-5  # The greatest defect of a flight that obeys the model, over the state's scale.
_PRESSED = 1e-3  # A limit with a smaller multiplier is not in the way.


@dataclass(frozen=True)
class Goal:
    """What a search minimises, in the mean over the flight, and what form the flight must have."""

    at_points: ca.SX  # A cost of the kite's point and of `targets`, taken at each point.
    throughout: ca.SX  # A cost of the kite's point alone, taken between the points as well.
    targets: ca.SX
    price: float  # Of breaking a constraint by about 1 rad.
    roughness: float  # The weight on the actuators' first and second derivatives,
    resolution: float  # by a phase that takes so many points for 1 rad.
    period_range: tuple[float, float]  # Over the guess's period.
    most_iterations: int
    fastest_turn: float = math.inf  # rad/s
    least_speed: float = 0.0  # rad/s across the sky
    ranges: tuple[tuple[int, float, float], ...] = ()  # Each is (column, lower, upper).
    # Each is (column, weights, lower, upper), and bounds a weighted sum over the points.
    sums: tuple[tuple[int, Array, float, float], ...] = ()


@dataclass(frozen=True)
class Limit:
    """Something that a flight has come up against."""

    label: str
    pressure: Array  # At each point, how much the cost would gain if it gave way.
    is_constraint: bool = False
    is_broken: bool = False


@dataclass(frozen=True)
class Outcome:
    flight: Flight
    mean: float  # Of the goal's cost `throughout`.
    has_converged: bool
    open_state: str | None  # The state that is furthest from obeying the model, if any does not.
    limits: list[Limit]  # The hardest pressed first.

    @property
    def is_flyable(self) -> bool:
        return self.open_state is None and not any(limit.is_broken for limit in self.limits)


def scales_of(kite: NominalKite, points: Array) -> Array:
    """The usual size of each column, as these points show it."""
    lower, upper = kite.bounds(0)
    spans = np.where(np.isfinite(upper - lower), upper - lower, 0.0)
    scales = np.maximum(np.abs(points).max(axis=0), spans / 10)
    scales[[0, 1, kite.heading]] = 1.0
    steering = np.abs(points[:, kite.steering]).max()
    scales[kite.steering :] = spans[kite.steering :] / 2
    scales[kite.steering] = max(steering, _LEAST_STEERING * upper[kite.steering])
    return np.where(scales > 1e-9, scales, 1.0)


def slope_of(kite: NominalKite, expression: ca.SX, points: Array) -> float:
    """How much an expression usually changes when the columns change by their own sizes."""
    gradients = Batch(kite.point, ca.gradient(expression, kite.point))(points)
    norms = np.linalg.norm(gradients * scales_of(kite, points), axis=1)
    finite = norms[np.isfinite(norms)]
    return (float(np.sqrt(np.mean(finite**2))) if finite.size else 0.0) or 1.0


def clearance_of(kite: NominalKite, side: Side, points: Array, caution: ca.SX | float) -> ca.SX:
    """The slack beyond the margin, over the constraint's usual slope at these points."""
    slack = side.slack / slope_of(kite, side.slack, points)
    across_sky = ca.gradient(slack, kite.point[:2])
    if side.margin == 0 or across_sky.is_zero():
        return slack
    return slack - caution * side.margin * ca.sqrt(ca.sumsqr(across_sky) + _FLAT**2)


class Collocation:
    """The unknowns are each point, each inner point's states, the period and the excesses."""

    def __init__(
        self, kite: NominalKite, guess: Flight, goal: Goal, on_iteration: Callable[[], None]
    ) -> None:
        self._kite, self._goal, self._guess = kite, goal, guess
        self._scales = scales_of(kite, guess.points)
        self._labels: list[str] = []  # Of a stage's rows after its defects.
        self._row_bounds: list[Callable[[float], tuple[float, float]]] = []
        count, columns, states = len(guess), len(kite.rest), kite.steering
        own = np.arange(count * (columns + states)).reshape(count, -1)
        self._points, self._inner = own[:, :columns], own[:, columns:]
        self._shared = own.size + np.arange(1 + len(kite.sides))
        places = np.hstack(
            [
                own,
                np.roll(self._points, -1, axis=0),
                np.roll(self._points, 1, axis=0)[:, states:],
                np.tile(self._shared, (count, 1)),
            ]
        )
        linear = np.zeros((len(goal.sums), self._shared[-1] + 1))
        for row, (column, weights, *_) in zip(linear, goal.sums, strict=True):
            row[self._points[:, column]] = weights
        self._problem = StagedProblem(
            self._stage(), places, linear, goal.most_iterations, on_iteration
        )

    def solve(self, start: Flight, targets: Array, caution: float = 1.0) -> Outcome:
        """With a `caution` of 0 the flight may use the actuators' reserve and the margins."""
        count, states, scales = len(start), self._kite.steering, self._scales
        closed = start.closed / scales
        guess = np.zeros(self._shared[-1] + 1)
        guess[self._points] = closed[:-1]
        guess[self._inner] = (closed[:-1] + _INNER * np.diff(closed, axis=0))[:, :states]
        guess[self._shared[0]] = start.period / self._guess.period
        bounds = np.zeros((2, len(guess)))
        for side, values in zip(bounds, self._kite.bounds(caution), strict=True):
            side[self._points], side[self._inner] = values / scales, (values / scales)[:states]
        bounds[:, self._shared[0]], bounds[1, self._shared[1:]] = self._goal.period_range, math.inf
        for column, *ends in self._goal.ranges:
            places = np.r_[self._points[:, column], self._inner[:, column]]
            bounds[:, places] = bounds[:, places].clip(*(ends / scales[column]))
        of_stage = [(0.0, 0.0)] * 2 * states + [bound(caution) for bound in self._row_bounds]
        of_sums = [(low / scales[x], high / scales[x]) for x, _, low, high in self._goal.sums]
        rows = np.array(of_stage * count + of_sums).T
        wraps = np.r_[np.zeros(count - 1), math.tau * start.turns]
        parameters = np.column_stack([wraps, np.full(count, caution), targets])
        answer = self._problem.solve(guess, parameters, (bounds[0], bounds[1]), (rows[0], rows[1]))
        return self._outcome(answer)

    def _stage(self) -> Stage:
        kite, goal, scales = self._kite, self._goal, self._scales
        columns, states = len(kite.rest), kite.steering
        sizes = (columns, states, columns, columns - states, 1, len(kite.sides))
        unknowns = [ca.SX.sym("unknown", size) for size in sizes]
        first, inner, last, before, period, excesses = unknowns
        inner = ca.vertcat(inner, (first + _INNER * (last - first))[states:])
        mixed = first, inner, inner + (last - first) / 3, last, before, period, excesses
        mixing = ca.evalf(ca.jacobian(ca.vertcat(*mixed), ca.vertcat(*unknowns)))
        variables = [ca.SX.sym("variable", part.numel()) for part in mixed]
        first, inner, later, last, before, period, excesses = variables
        wrap, caution = ca.SX.sym("wrap"), ca.SX.sym("caution")
        turned = wrap * np.eye(columns)[kite.heading]
        later, last = later + turned / 3, last + turned
        step = period * self._guess.period / len(self._guess)
        change = (last - first)[states:]
        bend = change - (first[states:] - before)

        def at(expression: ca.SX, point: ca.SX) -> ca.SX:
            return ca.substitute(expression, kite.point, point * scales)

        rates = [at(kite.rate / scales[:states], point) for point in (inner, last)]
        rows = [
            (point - first)[:states] - step * (weights[0] * rates[0] + weights[1] * rates[1])
            for point, weights in zip((inner, last), _RADAU, strict=True)
        ]
        for side, excess in zip(kite.sides, excesses.elements(), strict=True):
            clearance = clearance_of(kite, side, self._guess.points, caution) + excess
            # An actuator can move so fast that a constraint on it is broken between two points.
            is_quick = not kite.depends_only_on(side.slack, range(states))
            for point in (inner, later, last) if is_quick else (inner, last):
                rows += self._row(side.label, at(clearance, point), lambda _: (0.0, math.inf))
        for index in range(columns - states):
            rows += self._actuator_rows(
                index, first[states + index], change[index], bend[index], step
            )
        if math.isfinite(fastest := goal.fastest_turn):
            label = f"the fastest turn that the delay allows, {fastest:.2g} rad/s"
            rows += self._row(label, rates[1][kite.heading] / fastest, lambda _: (-1.0, 1.0))
        if goal.least_speed:
            squared = rates[1][0] ** 2 + (rates[1][1] * ca.cos(last[0])) ** 2
            speed = ca.sqrt(squared / goal.least_speed**2 + _FLAT**2)
            rows += self._row("the least speed of a figure", speed, lambda _: (1.0, math.inf))

        cost = at(goal.at_points, first) + goal.price * ca.sum1(excesses)
        cost += _WEIGHTS[0] * at(goal.throughout, inner) + _WEIGHTS[1] * at(goal.throughout, last)
        cost += goal.roughness * ca.sumsqr(goal.resolution * change)
        cost += goal.roughness * (ca.sumsqr(goal.resolution**2 * bend / 4) + ca.log(period) ** 2)
        parameters = ca.vertcat(wrap, caution, goal.targets)
        cost, every_row = ca.cse([cost, ca.vertcat(*rows)])
        return Stage(ca.vertcat(*variables), mixing, parameters, cost, every_row)

    def _actuator_rows(
        self, index: int, position: ca.SX, change: ca.SX, bend: ca.SX, step: ca.SX
    ) -> list[ca.SX]:
        """An actuator that lags has to be sent further and faster than it moves."""
        actuator, scale = self._kite.actuators[index], self._scales[self._kite.steering + index]
        lead, rows = actuator.lag / step, []

        def travel(caution: float) -> tuple[float, float]:
            lower, upper = actuator.travel(caution)
            return lower / scale, upper / scale

        def speed(caution: float) -> tuple[float, float]:
            share = actuator.top_speed(caution) / actuator.speed
            return -share, share

        if actuator.lag > 0:
            command = position + change / 2 + lead * change
            rows += self._row(_travel_label(actuator.name), command, travel)
        if math.isfinite(actuator.speed):
            moves = [change, *([change - bend / 2 + lead * bend] if actuator.lag > 0 else [])]
            for move in moves:
                share = move * scale / (step * actuator.speed)
                rows += self._row(f"the rate limit of {_the(actuator.name)}", share, speed)
        return rows

    def _row(
        self, label: str, row: ca.SX, bounds: Callable[[float], tuple[float, float]]
    ) -> list[ca.SX]:
        self._labels.append(label)
        self._row_bounds.append(bounds)
        return [row]

    def _outcome(self, answer: Answer) -> Outcome:
        kite, guess, states = self._kite, self._guess, self._kite.steering
        points = answer.unknowns[self._points] * self._scales
        period = float(answer.unknowns[self._shared[0]]) * guess.period
        flight = Flight(period, points, kite.heading, guess.turns)
        closed = flight.closed
        inner = closed[:-1] + _INNER * np.diff(closed, axis=0)
        inner[:, :states] = answer.unknowns[self._inner] * self._scales[:states]
        costs = Batch(kite.point, self._goal.throughout)(np.array([inner, closed[1:]]))
        of_stages = len(guess) * (2 * states + len(self._labels))
        defects = answer.rows[:of_stages].reshape(len(guess), -1)[:, : 2 * states]
        defects = np.abs(np.nan_to_num(defects, nan=math.inf)).reshape(-1, states)
        is_open = defects.max() > _CLOSED
        return Outcome(
            flight,
            float(np.dot(_WEIGHTS, costs.mean(axis=(1, 2)))),
            answer.has_converged,
            kite.names[int(defects.sum(axis=0).argmax())] if is_open else None,
            self._limits(answer, answer.row_multipliers[:of_stages].reshape(len(guess), -1)),
        )

    def _limits(self, answer: Answer, of_rows: Array) -> list[Limit]:
        kite, states = self._kite, self._kite.steering
        of_columns = answer.unknown_multipliers[self._points]
        of_columns[:, :states] += answer.unknown_multipliers[self._inner]
        found = [
            *zip(self._labels, np.abs(of_rows[:, 2 * states :].T), strict=True),
            ("the least elevation of a path", -of_columns[:, 0]),
            (f"the greatest elevation of a path, {HIGHEST} rad", of_columns[:, 0]),
            *(
                (f"the bounds of {kite.names[x]}", abs(of_columns[:, x]))
                for x in range(2, kite.heading)
            ),
            *(
                (_travel_label(actuator.name), abs(of_columns[:, column]))
                for column, actuator in enumerate(kite.actuators, states)
            ),
        ]
        pressures: dict[str, Array] = {}
        for label, pressure in found:
            pressures[label] = pressures.get(label, 0.0) + pressure * (pressure > _PRESSED)
        excesses = zip(kite.sides, answer.unknowns[self._shared[1:]], strict=True)
        broken = {side.label for side, excess in excesses if excess > _BROKEN}
        constraints = {side.label for side in kite.sides}
        limits = [
            Limit(label, pressure, label in constraints, label in broken)
            for label, pressure in pressures.items()
            if pressure.any() or label in broken
        ]
        return sorted(limits, key=lambda limit: -limit.pressure.sum())


def _the(actuator: str) -> str:
    return "the steering" if actuator == STEERING else actuator


def _travel_label(actuator: str) -> str:
    return f"the travel of {_the(actuator)}"
