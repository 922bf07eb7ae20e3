"""Test vectors for each block on its own. They are seeded, and made from the problem alone."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from kitegen.contract.status import FAULTS, Status
from kitegen.interface import Array, Request
from kitegen.ir.problem import UNBOUNDED, Problem
from kitegen.reference.choice import Reference
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.heading import guidance, tracker
from kitegen.reference.heading.controller import ReferenceController
from kitegen.reference.heading.path import PlannedPath
from kitegen.verify.independent import solver_vectors
from kitegen.verify.probe import Block, Vector

_MOST_STEEPNESS = 8.0
SAMPLES = 40  # Per block.
_PROBLEMS = 12  # Of each kind, at the paper's horizon; fewer at long ones, which solve slowly.


def nearby_parameters(
    problem: Problem, random: np.random.Generator, spread: float
) -> dict[str, float]:
    """The spec's values, each moved by up to `spread` of itself, within its bounds."""
    values = {}
    for parameter in problem.all_parameters:
        sign = math.copysign(1, parameter.value) if parameter.name == "gain" else 1
        span = abs(parameter.value) or min(parameter.upper - parameter.lower, 1) / 10
        span = 1.0 if parameter.wraps else span
        moved = sign * parameter.value + span * random.uniform(-spread, spread)
        values[parameter.name] = sign * float(np.clip(moved, parameter.lower, parameter.upper))
    return values


def nearby_signals(
    problem: Problem, random: np.random.Generator, spread: float
) -> tuple[float, ...]:
    """The nominal values, each moved by up to `spread` of its size, within its bounds."""
    moved = (s.nominal + s.size * random.uniform(-spread, spread) for s in problem.signals)
    return tuple(min(max(x, s.lower), s.upper) for x, s in zip(moved, problem.signals, strict=True))


def nearby_conditions(problem: Problem, random: np.random.Generator) -> Conditions:
    line_length = problem.line_length * random.uniform(0.8, 1.2)
    parameters = nearby_parameters(problem, random, 0.2)
    return Conditions(parameters, line_length, nearby_signals(problem, random, 0.2))


def wish_vectors(reference: Reference) -> Iterator[Vector]:
    random = np.random.default_rng(1313)
    for _ in range(SAMPLES // 4 if reference.problem.moves_path else 0):
        conditions = nearby_conditions(reference.problem, random)
        wish = reference.model.wish(conditions)
        expected = np.r_[wish.centre, wish.size, wish.reserve, wish.margins]
        yield Vector(Block.WISH, flat(conditions), [("wished figure", expected)])


def problem_count(problem: Problem) -> int:
    return max(2, _PROBLEMS * 30 // max(30, problem.guidance.horizon))


def constant_vectors(problem: Problem, path_status: Status, room: ArrayLike) -> Iterator[Vector]:
    """Vectors for the build's constants. `room` holds the bounds that the path is fitted into."""
    started = [path_status, *problem.defaults.values()]
    yield Vector(Block.START, (), [("defaults", started)])
    weights = [[row.weight, row.terminal_weight] for row in problem.rows]
    bounds = np.clip(problem.row_bounds, -UNBOUNDED, UNBOUNDED)
    ranges = np.transpose([(p.lower, p.upper) for p in problem.all_parameters])
    tables = [
        ("weights", np.hstack([weights, bounds]).T),
        ("limits", room),
        ("limits", ranges),
    ]
    yield Vector(Block.WEIGHTS, (), tables)
    for parameter in problem.all_parameters:
        too_low = parameter.lower / 2 if parameter.lower > 0 else 2 * parameter.lower - 1
        for value in (too_low, 2 * abs(parameter.upper) + 1, math.nan):
            given = list((problem.defaults | {parameter.name: value}).values())
            yield Vector(Block.SET_PARAMETERS, given, [("limits", [Status.BAD_PARAMETERS])])


def resolved_in_single(values: Array, gradients: Array) -> Array:
    """NaN for a row that is a small difference of large terms, such as a height less its bound.

    The rounding of an angle alone would exceed the tolerance. The QP's checks still cover the row.
    """
    steepness = np.abs(gradients).sum(axis=-1)
    return np.where(steepness > _MOST_STEEPNESS * np.maximum(1, np.abs(values)), np.nan, values)


class BlockVectors:
    def __init__(self, reference: ReferenceController, reach: float, is_single: bool) -> None:
        """A limit within `reach` of a command counts as met."""
        self._reach, self._is_single = reach, is_single
        self._reference, self._problem, self._model = reference, reference.problem, reference.model
        self._path = reference.path
        self._random = np.random.default_rng(1703)

    def __iter__(self) -> Iterator[Vector]:
        window = np.clip(self._problem.fixed_window, -UNBOUNDED, UNBOUNDED).T
        yield from constant_vectors(self._problem, self._reference.path_status, window)
        for block in (self._equations, self._tuning, self._points, self._delay_compensation):
            for _ in range(SAMPLES):
                yield from block()
        for _ in range(problem_count(self._problem)):
            yield from self._guidance()

    def _equations(self) -> Iterator[Vector]:
        conditions, (state, heading) = self._conditions(), self._near_path(0.05, 1.0)
        given = np.r_[flat(conditions), state, heading]
        at = (conditions, state[None], np.array([heading]))
        following = self._model.fly(conditions, state, [heading])
        (a, b), (values, gradients) = self._model.jacobians(*at), self._model.rows(*at)
        values = resolved_in_single(values, gradients) if self._is_single else values
        yield Vector(Block.MODEL, given, [("model", x) for x in (following, following, values)])
        yield Vector(Block.JACOBIANS, given, [("Jacobians", x) for x in (a, b, gradients)])

    def _tuning(self) -> Iterator[Vector]:
        parameters = nearby_parameters(self._problem, self._random, 0.5)
        parameters["gain"] *= self._random.choice([-1, 1])
        parameters["delay"] = self._any_delay()
        gains = tracker.tune(self._problem, parameters)
        expected = [gains.tracking_gain, gains.rate_limit]
        yield Vector(Block.TUNING, list(parameters.values()), [("tuning", expected)])

    def _points(self) -> Iterator[Vector]:
        path, index = self._path, int(self._random.integers(len(self._path)))
        states, headings = path.ahead(index, self._problem.guidance.horizon)
        yield Vector(
            Block.PATH,
            [index],
            [("path", np.r_[len(path), path.states[3], path.headings[3], states[-1], headings[0]])],
        )

        first, heading = self._near_path(0.03, 0.3)
        located = path.locate(first, heading)
        second = path.states[(located + self._random.integers(-2, 12)) % len(path)]
        if not is_near_tie(path, located, first):
            expected = [("nearest point", [located, path.follow(located, second)])]
            yield Vector(Block.NEAREST, np.r_[first, second, heading], expected)

    def _delay_compensation(self) -> Iterator[Vector]:
        problem, (state, heading) = self._problem, self._near_path(0.02, 0.3)
        parameters = {**self._conditions().parameters, "delay": self._any_delay()}
        # A kite too fast for the C's incremental update of its sines, over a short time.
        short = 6.5 * problem.sample_time
        delays = problem.steering.delay
        is_fast = self._random.random() < 0.15 and delays.lower <= short <= min(delays.upper, 0.2)
        parameters["delay"] = short if is_fast else parameters["delay"]
        conditions = Conditions(
            parameters, problem.line_length, nearby_signals(problem, self._random, 0.2)
        )
        # Sometimes more values than the C's ring buffer holds, so that it wraps.
        count = math.ceil(parameters["delay"] / problem.sample_time) + self._random.integers(1, 60)
        values = heading + np.cumsum(self._random.normal(0, 0.03, count))
        if problem.steering.limit and self._random.random() < 0.3:  # End near the actuator's stop.
            values += math.copysign(0.999 * problem.steering.limit, heading) - values[-1]
        history = tracker.DelayLine(problem, 0.0)
        for value in values:
            history.push(value)
        given = np.r_[flat(conditions), state, count, values]

        ratio, turn_rate = self._random.uniform(0.7, 1.3), self._random.normal()
        ratio *= 1 / short if is_fast else 1
        ahead = tracker.predict_state(self._model, conditions, state, history, ratio)
        yield Vector(Block.PREDICTOR, np.r_[given, ratio], [("predictor", ahead)])
        # Half of the errors are small, so that the actuator's limits do not hide the law.
        gains, gain = tracker.tune(problem, parameters), parameters["gain"]
        predicted = tracker.predict_heading(state[0], history, parameters)
        state[1] = predicted + self._random.normal() * self._random.choice([0.003, 0.5])
        turn_rate = gain * (history.latest + 0.01 * turn_rate)
        steering = tracker.steer(
            problem, gains, gain, history.latest, state[1] - predicted, turn_rate
        )
        given = np.r_[flat(conditions), state, count, values, turn_rate]
        yield Vector(Block.TRACKER, given, [("tracker", [steering])])

    def _guidance(self) -> Iterator[Vector]:
        requests = guidance_requests(self._reference, self._random)
        unsolvable = np.full(len(self._problem.states), math.nan)
        requests["fallback"] = dataclasses.replace(requests["saturated"], start=unsolvable)
        for kind, request in requests.items():
            solution = guidance.solve(self._model, request)
            expected = np.r_[solution.status & FAULTS, solution.commands]
            yield Vector(Block.GUIDANCE, request.flatten(), [(f"QP, {kind}", expected)])
            spread = 10 ** self._random.uniform(-3, -0.7)
            yield from solver_vectors(solution.status, self._reach, spread)

    def _conditions(self) -> Conditions:
        return nearby_conditions(self._problem, self._random)

    def _any_delay(self) -> float:
        delay = self._problem.steering.delay
        return float(np.exp(self._random.uniform(np.log(delay.lower), np.log(delay.upper))))

    def _near_path(self, angle_spread: float, heading_spread: float) -> tuple[Array, float]:
        index = self._random.integers(len(self._path))
        state = self._path.states[index].copy()
        state[:2] += self._random.uniform(-angle_spread, angle_spread, 2)
        state[2:] *= self._random.uniform(0.95, 1.05, len(state) - 2)
        return state, self._path.headings[index] + heading_spread * self._random.uniform(-1, 1)


def guidance_requests(
    reference: ReferenceController, random: np.random.Generator
) -> dict[str, Request]:
    """One problem of each kind, about a random stretch of the path."""
    problem, path = reference.problem, reference.path
    states, headings = path.ahead(int(random.integers(len(path))), problem.guidance.horizon)
    rate_limit = tracker.tune(problem, reference.parameters).rate_limit

    def request(offset: Array, previous: float, rate: float) -> Request:
        start = states[0] + np.pad(offset, (0, len(states[0]) - 2))
        given = (start, previous, rate, states, headings, reference.parameters, problem.line_length)
        return Request(*given, signals=nearby_signals(problem, random, 0.1))

    return {
        "easy": request(random.normal(0, 2e-4, 2), headings[0], 2 * rate_limit),
        "saturated": request(
            random.normal(0, 0.1, 2),
            random.choice([*problem.heading_range, random.uniform(*problem.heading_range)]),
            rate_limit * random.uniform(0.2, 3),
        ),
        "outside the window": request(
            _past_a_bound(reference, states, headings, random),
            headings[0] + random.normal(0, 0.3),
            rate_limit,
        ),
    }


def _past_a_bound(
    reference: ReferenceController, states: Array, headings: Array, random: np.random.Generator
) -> Array:
    """An offset of the line angles that takes a stretch of path just over some soft bound."""
    problem = reference.problem
    values, gradients = reference.model.rows(reference.path.conditions, states[1:], headings)
    stage = random.integers(len(headings))
    offsets = [
        slope * (bound - values[stage, row]) / (slope @ slope)
        for row in range(len(problem.guidance.costs), len(problem.rows))
        for bound in problem.row_bounds[row]
        if math.isfinite(bound) and (slope := gradients[stage, row, :2]).any()
    ]
    reachable = [offset for offset in offsets if np.abs(offset).max() < 1.5]
    if not reachable:
        return random.normal(0, 0.3, 2)
    return reachable[random.integers(len(reachable))] * random.uniform(1, 1.1)


def is_near_tie(path: PlannedPath, index: int, state: Array) -> bool:
    """Whether single precision could fairly find a neighbour of `index` nearer to `state`."""
    points = path.states[np.arange(index - 1, index + 2) % len(path), :2]
    distances = np.sum((points - state[:2]) ** 2, axis=1)
    blur = 2e-5 * np.linalg.norm(points[2] - points[1]) + 3e-7 * math.sqrt(distances[1])
    return bool(np.abs(np.diff(distances)).min() < blur)


def flat(conditions: Conditions) -> Array:
    return np.r_[list(conditions.parameters.values()), conditions.line_length, conditions.signals]
