"""Seeded guidance problems that are meant to be hard: the search for the solver's worst case."""

import dataclasses
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from kitegen.bench.steering import most_turn, steered_at
from kitegen.interface import Array, Request, SteeringRequest
from kitegen.ir.problem import Problem
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.qp import Limits
from kitegen.reference.heading import guidance as heading_guidance
from kitegen.reference.heading.model import Model
from kitegen.reference.heading.path import PlannedPath
from kitegen.reference.heading.planner import plan_path
from kitegen.reference.steering.controller import SteeringReference
from kitegen.reference.steering.guidance import guidance as steering_guidance
from kitegen.verify.steering_blocks import steering_request

_PATHS = 12
_RATE_LIMITS = (0.1, 10.0)  # rad/s
_RATE_SHARES = (0.02, 10.0)  # Of the actuator's speed.


def _columns(problem: Problem, kind: type[Request], **further: tuple[int, ...]) -> Any:
    """A Request that holds, for each of its numbers, where `flatten` puts it.

    It is found by flattening serial numbers, so that only Request knows the order. `further` has
    the shape of each field that `kind` adds to Request.
    """
    horizon, serial = problem.guidance.horizon, itertools.count()
    states = len(problem.states) + problem.scheme.added_start_states + len(problem.inputs)

    def numbers(*shape: int) -> Any:
        return np.fromiter(serial, int, math.prod(shape)).reshape(shape)

    numbered = Request(
        start=numbers(states),
        previous_command=next(serial),
        rate_limit=next(serial),
        path_states=numbers(horizon + 1, states),
        path_headings=numbers(*problem.plan_shape),
        parameters={name: next(serial) for name in problem.defaults},
        line_length=next(serial),
    )
    extra = {name: numbers(*shape) for name, shape in further.items()}
    numbered = kind(**vars(numbered), **extra)
    numbered = dataclasses.replace(numbered, signals=numbers(len(problem.signals)))
    return _rearranged(numbered, np.argsort(numbered.flatten()))


def _rearranged(indices: Request, values: Any) -> Request:
    fields = {
        name: values[np.asarray(at, int)]
        for name, at in vars(indices).items()
        if name != "parameters"
    }
    parameters = {name: values[at] for name, at in indices.parameters.items()}
    fields["signals"] = tuple(fields["signals"])
    return dataclasses.replace(indices, parameters=parameters, **fields)


def hard_problems_for(problem: Problem) -> "type[HardProblems | HardSteeringProblems]":
    if problem.inputs:
        return HardInputsProblems
    return HardSteeringProblems if problem.plans_steering else HardProblems


def hard_problems(problem: Problem, seed: int) -> "HardProblems | HardSteeringProblems":
    return hard_problems_for(problem)(problem, seed)


def breaks_limits(
    limits: tuple[Array, Array, Array], previous: Array, commands: Array, epsilon: float
) -> Array:
    """For each plan, whether it exceeds a hard limit by more than the rounding of a command."""
    lowest, highest, max_change = (limit[:, None] for limit in limits)
    rounding = 2 * epsilon * np.maximum(abs(lowest), abs(highest))
    changes = np.abs(np.diff(commands, prepend=previous[:, None].clip(lowest, highest)))
    within = (commands >= lowest - rounding) & (commands <= highest + rounding)
    within &= changes <= max_change + rounding
    return np.asarray(~within.all(axis=1))


class HardProblems:
    """Draws problems about paths of several sizes, as rows like those of Request.flatten()."""

    USUAL_COUNT = 1_000_000  # Problems in a search for the worst case.

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._random = problem, np.random.default_rng(seed)
        self._paths: list[PlannedPath] = []
        self.columns = _columns(problem, Request)
        self._model = model = Model(problem)
        while len(self._paths) < _PATHS:
            scales = self._random.uniform(0.6, 1.5, len(problem.defaults))
            values = {n: v * s for (n, v), s in zip(problem.defaults.items(), scales, strict=True)}
            rate_limit = self._random.uniform(1, 4)
            path = plan_path(model, Conditions(values, problem.line_length), rate_limit)
            self._paths += [path] if path else []

    def draw(self, count: int) -> Array:
        problem, random = self._problem, self._random
        horizon, path = problem.guidance.horizon, self._paths[random.integers(_PATHS)]
        indices = (random.integers(len(path), size=(count, 1)) + np.arange(horizon + 1)) % len(path)
        states, headings = path.states[indices], path.headings[indices[:, :-1]]

        # Some paths swing beyond the heading limit, so that it binds along a stretch.
        centre = problem.figure.centre_heading
        headings = centre + (headings - centre) * random.choice([1, 1, 1.2], (count, 1))
        rate_limit = np.exp(random.uniform(np.log(_RATE_LIMITS[0]), np.log(_RATE_LIMITS[1]), count))
        rate_limit[random.random(count) < 0.01] = 0
        previous = self._previous(headings[:, 0], rate_limit * problem.sample_time)
        rows = np.empty((count, len(self.columns.flatten())))
        rows[:, list(self.columns.parameters.values())] = list(path.conditions.parameters.values())
        for places, values in (
            (self.columns.line_length, problem.line_length),
            (self.columns.start, self._starts(states)),
            (self.columns.previous_command, previous),
            (self.columns.rate_limit, rate_limit),
            (self.columns.path_states, states),
            (self.columns.path_headings, headings),
        ):
            rows[:, places] = values
        return rows

    def warm_start(self, rows: Array, solve: Callable[[Array], Array]) -> None:
        """These problems are linearised about the path, so they take no guess."""

    def request(self, row: Array) -> Request:
        """The inverse of Request.flatten()."""
        return _rearranged(self.columns, row)

    def limits(self, rows: Array) -> tuple[Array, Array, Array]:
        """The lowest and highest command of each problem, and the most that one may change."""
        lowest, highest = np.outer(self._problem.heading_range, np.ones(len(rows)))
        return lowest, highest, rows[:, self.columns.rate_limit] * self._problem.sample_time

    def broken(self, rows: Array, commands: Array, epsilon: float) -> Array:
        previous = rows[:, self.columns.previous_command]
        return breaks_limits(self.limits(rows), previous, commands, epsilon)

    def answer(self, row: Array) -> Array:
        """The reference's commands."""
        return heading_guidance.solve(self._model, self.request(row)).commands

    def _previous(self, on_path: Array, max_change: Array) -> Array:
        """The last command: near the path's, far from it, or whole rate steps off a limit."""
        random, count = self._random, len(on_path)
        lowest, highest = self._problem.heading_range
        scattered = on_path + random.normal(size=count) * random.choice([0.02, 0.3, 1.5], count)
        run = random.integers(self._problem.guidance.horizon + 1, size=count) * max_change
        degenerate = np.where(random.random(count) < 0.5, lowest + run, highest - run)
        return np.where(random.random(count) < 0.2, degenerate, scattered).clip(lowest, highest)

    def _starts(self, states: Array) -> Array:
        """Starts off the path. Most make the horizon graze an edge or a corner of the window."""
        random, count = self._random, len(states)
        starts = states[:, 0].copy()
        starts[:, :2] += random.normal(size=(count, 2)) * random.choice(
            [0.01, 0.1, 0.3], (count, 1)
        )
        for axis, (lower, upper) in enumerate(self._problem.window):
            travel = states[:, :, axis] - states[:, :1, axis]
            over = random.normal(0.5, 1, count) * random.choice([1e-4, 1e-3, 1e-2, 5e-2], count)
            edges = lower - travel.min(axis=1) - over, upper - travel.max(axis=1) + over
            at_edge = np.where(random.random(count) < 0.5, *edges)
            chosen = (random.random(count) < 0.5) & np.isfinite(at_edge)
            starts[chosen, axis] = at_edge[chosen]
        return starts


class HardSteeringProblems:
    """Draws problems for the steering scheme, where the guess shapes the problem too."""

    USUAL_COUNT = 50_000  # Problems in a search for the worst case. These take longer to draw.

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._random = problem, np.random.default_rng(seed)
        self._reference = SteeringReference(problem)
        further = {"aloft": (2,), "input_limits": (len(problem.inputs), 4)}
        self.columns = _columns(problem, SteeringRequest, speed_ratio=(), drift=(), **further)

    def draw(self, count: int) -> Array:
        return np.array([self._draw_one().flatten() for _ in range(count)])

    def warm_start(self, rows: Array, solve: Callable[[Array], Array]) -> None:
        """As in flight, let some guesses lie on the limits: every third becomes its solution."""
        rows[::3, self.columns.path_headings.ravel()] = solve(rows[::3])

    def request(self, row: Array) -> SteeringRequest:
        """The inverse of SteeringRequest.flatten()."""
        request = _rearranged(self.columns, row)
        assert isinstance(request, SteeringRequest)
        return request

    def limits(self, rows: Array) -> tuple[Array, Array, Array]:
        most = np.array([most_turn(self._problem, self.request(row)) for row in rows])
        return -most, most, rows[:, self.columns.rate_limit] * self._problem.guidance.step

    def broken(self, rows: Array, commands: Array, epsilon: float) -> Array:
        previous = rows[:, self.columns.previous_command]
        return breaks_limits(self.limits(rows), previous, commands, epsilon)

    def answer(self, row: Array) -> Array:
        return steering_guidance.solve(self._reference.model, self.request(row)).commands.ravel()

    def _draw_one(self) -> SteeringRequest:
        random = self._random
        share = math.exp(random.uniform(*np.log(_RATE_SHARES))) * (random.random() > 0.01)
        spreads = random.choice([0.01, 0.1, 0.4]), random.choice([0.05, 1.0, math.pi])
        request = steering_request(self._reference, random, *spreads, rate_share=share)
        parameters = dict(request.parameters)
        parameters["gain"] *= random.uniform(0.6, 1.5)
        parameters["lag"] = random.choice([parameters["lag"], 0.0, random.uniform(0, 1.5)])
        request = dataclasses.replace(
            request,
            parameters=parameters,
            line_length=request.line_length * random.uniform(0.5, 1.5),
            speed_ratio=random.uniform(0.5, 2),
            drift=random.normal(0, 0.2),
        )
        request = steered_at(request, self._previous(request))
        return dataclasses.replace(request, path_headings=self._guess(request))

    def _previous(self, request: SteeringRequest) -> float:
        """The last command: the path's, a random one, or whole rate steps off the travel's end."""
        random, guidance = self._random, self._problem.guidance
        most = most_turn(self._problem, request)
        run = random.integers(guidance.horizon // 2 + 1) * request.rate_limit * guidance.step
        degenerate = random.choice([-1, 1]) * (most - run)
        turn = random.choice([request.previous_command, random.uniform(-most, most), degenerate])
        return float(np.clip(turn, -most, most))

    def _guess(self, request: SteeringRequest) -> Array:
        """A guess: the path's steering, a held one, full travel one way and back, or noise."""
        random, horizon = self._random, self._problem.guidance.horizon
        most = most_turn(self._problem, request)
        way = random.choice([-1, 1]) * np.where(
            np.arange(horizon) < random.integers(horizon), 1, -1
        )
        held = np.full(horizon, request.previous_command)
        guesses = [request.guess, held, most * way, random.uniform(-most, most, horizon)]
        return np.asarray(guesses[random.choice(len(guesses), p=[0.55, 0.15, 0.15, 0.15])])


class HardInputsProblems(HardSteeringProblems):
    """Draws problems of several inputs. Each has limits of its own, and some have sent commands."""

    USUAL_COUNT = 10_000

    def broken(self, rows: Array, commands: Array, epsilon: float) -> Array:
        """A command that has been sent may not move either."""
        problem, columns = self._problem, self.columns
        plans = commands.reshape(len(rows), *problem.plan_shape)
        broken = super().broken(rows, plans[:, 0], epsilon)
        for index, places in enumerate(columns.input_limits, 1):
            lowest, highest, rate, held = rows[:, places].T
            previous = rows[:, columns.start[len(problem.states) + 1 + index]]
            limits = lowest, highest, rate * problem.guidance.step
            moved = np.abs(plans[:, index] - rows[:, columns.guess[index]])
            rounding = 2 * epsilon * held * np.maximum(abs(lowest), abs(highest))
            is_sent = np.arange(problem.guidance.horizon) < held[:, None]
            broken = np.logical_or(
                broken, breaks_limits(limits, previous, plans[:, index], epsilon)
            )
            broken = np.logical_or(broken, (is_sent & (moved > rounding[:, None])).any(axis=1))
        return broken

    def _draw_one(self) -> SteeringRequest:
        problem, random = self._problem, self._random
        step, turn = problem.guidance.step, len(problem.states) + 1
        spreads = random.choice([0.01, 0.1, 0.3]), random.choice([0.05, 0.5, 1.5])
        request = steering_request(self._reference, random, *spreads, rate_share=1.0)
        start, most = request.start.copy(), most_turn(problem, request)
        start[2 : turn - 1] *= 1 + random.choice([0.02, 0.3]) * random.uniform(-1, 1, turn - 3)

        ranges = np.vstack([[-most, most, request.rate_limit, 0], request.input_limits])
        guess = request.guess.copy()
        for index, (lowest, highest, rate, held) in enumerate(ranges):
            rate = ranges[index, 2] = self._rate(rate, (highest - lowest) / step)
            previous = self._last_command(start[turn + index], lowest, highest, rate * step)
            wanted = self._guessed(guess[index], previous, lowest, highest)
            guess[index] = Limits(previous, lowest, highest, rate * step).applied(wanted)
            start[turn + index] = previous
            ranges[index, 3] = index and random.choice([held, 0, 1, 5])
        return dataclasses.replace(
            request,
            start=start,
            previous_command=start[turn],
            rate_limit=ranges[0, 2],
            path_headings=guess,
            input_limits=ranges[1:],
        )

    def _rate(self, stated: float, in_one_stage: float) -> float:
        """None, a share of the stated one, or one that crosses the range in whole stages."""
        random = self._random
        rates = [
            0,
            stated * math.exp(random.uniform(-2.3, 2)),
            in_one_stage / random.integers(1, 12),
        ]
        return float(random.choice(rates, p=[0.04, 0.86, 0.1]))

    def _last_command(self, usual: float, lowest: float, highest: float, change: float) -> float:
        """The path's, a random one, or whole rate steps off a bound."""
        random = self._random
        run = random.integers(self._problem.guidance.horizon // 2 + 1) * change
        last = random.choice([usual, random.uniform(lowest, highest), lowest + run, highest - run])
        return float(np.clip(last, lowest, highest))

    def _guessed(self, usual: Array, previous: float, lowest: float, highest: float) -> Array:
        random, horizon = self._random, len(usual)
        ends = random.permutation([lowest, highest])
        swing = np.where(np.arange(horizon) < random.integers(horizon), *ends)
        guesses = [
            usual,
            np.full(horizon, previous),
            swing,
            random.uniform(lowest, highest, horizon),
        ]
        return np.asarray(guesses[random.choice(len(guesses), p=[0.55, 0.15, 0.15, 0.15])])
