"""Checks that need no reference: limits, optimality, closed paths, and the window in closed loop.

The C measures by how much each is broken, in c/probe/kg_probe_audit.h, and zero is expected.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kitegen.contract.status import FAULTS, Status
from kitegen.interface import Path
from kitegen.ir.problem import UNBOUNDED, Problem
from kitegen.verify.probe import Block, Expected, Vector

INDEPENDENT = (
    *("before init", "arithmetic", "hard limits", "optimality", "closed paths", "window"),
    *("solver's steps", "work budget"),
)

_WARM_PLANS = 20  # Warm solves after each problem.
# The most steps of one flight at the paper's horizon, and fewer at long ones. acados takes far
# longer for each step.
_MOST_STEPS = {"standalone": 3000, "acados": 1000}
_OTHER_PATHS = 12
_LEAST_ROOM = 0.08  # rad


def solver_vectors(status: Status, reach: float, spread: float) -> Iterator[Vector]:
    """To follow a GUIDANCE vector, whose `status` is the reference's.

    A limit within `reach` of a command counts as met. The start then moves by up to `spread` rad.
    """
    expected: Expected = [
        ("QP, softening", [status & Status.SOFTENED]),
        ("hard limits", 0),
        ("optimality", 0),
    ]
    yield Vector(Block.OPTIMALITY, [reach, spread, _WARM_PLANS], expected)
    if not status & FAULTS:
        yield Vector(Block.SOLVER_STEPS, [reach], [("solver's steps", 0)])


def work_vectors() -> Iterator[Vector]:
    """Vectors for a step's work budget. `wanted` is a count of pieces, or 0 for the guidance's."""
    random = np.random.default_rng(1616)
    for _ in range(12):
        calls = random.integers([0, 1, 0], [3, 6, 4], (6, 3)).tolist()
        first = left = int(random.integers(5, 25))
        is_spent, has_deferred, expected = False, False, []
        for wanted, price, kept in calls:
            room = max(left - kept, 0) // price
            paid = min(wanted, room) if wanted else int(room > 0 and not is_spent)
            is_spent |= not (wanted or paid)
            has_deferred |= paid < (wanted or 1)
            left -= paid * price
            expected += [paid, left, is_spent, has_deferred * Status.WORK_DEFERRED]
        yield Vector(Block.WORK, [first, len(calls), *np.ravel(calls)], [("arithmetic", expected)])


def arithmetic_vectors(problem: Problem) -> Iterator[Vector]:
    """Linear systems that need pivoting. In some, an unknown plays no part and must be zero."""
    random = np.random.default_rng(314)
    for number in range(24):
        matrix = random.permutation(4 * np.eye(3) + np.triu(random.uniform(-1, 1, (3, 3))))
        matrix += random.uniform(-0.5, 0.5, (3, 3)) * (number % 2)
        solution = random.uniform(-1, 1, 3)
        if number < 3:
            matrix[:, number] = solution[number] = 0
        given = np.r_[random.uniform(-10, 10), np.c_[matrix, matrix @ solution].ravel()]
        solved = () if problem.paths else solution  # Only the planner of a figure has systems.
        yield Vector(Block.ARITHMETIC, given, [("arithmetic", [0, 0, 0, 0, *solved])])


def path_vectors(problem: Problem) -> Iterator[Vector]:
    """Any path that is accepted for parameters far from the spec's has to close."""
    random, unchecked = np.random.default_rng(88), [math.nan] * (len(problem.states) + 2)
    for _ in range(_OTHER_PATHS):
        factors = np.exp(random.normal(0, 0.7, len(problem.defaults)))
        values = scaled_parameters(problem, dict(zip(problem.defaults, factors, strict=True)))
        yield Vector(Block.RESET, [*values.values(), False], [("closed paths", math.nan)])
        yield Vector(Block.CLOSURE, (), [("closed paths", [0, *unchecked])])


@dataclass(frozen=True)
class Trial:
    """A closed-loop flight that the C makes itself. See `trial` in kg_probe_audit.h."""

    steps: int
    factors: Mapping[str, float]  # By which the kite's parameters differ from the spec's.
    has_heading: bool = True
    reel: float = 0.0
    climb: float = 0.0
    turn: float = 0.0
    drift: float = 0.0
    is_hurried: bool = False
    is_timed: bool = False

    @property
    def is_nominal(self) -> bool:
        return not (self.factors or self.reel or self.climb or self.turn or self.drift)

    def inputs(self, problem: Problem, reach: float) -> list[float]:
        return [
            *(reach, self.steps, problem.adapt or not self.is_nominal, self.has_heading),
            *np.clip(problem.window, -UNBOUNDED, UNBOUNDED).ravel(),
            *scaled_parameters(problem, self.factors).values(),
            *(problem.estimator.angle_noise, self.reel, self.climb, self.turn, self.drift),
            *(self.is_hurried, self.is_timed),
        ]


def closed_loop_vectors(
    problem: Problem, path: Path, reach: float, backend: str
) -> Iterator[Vector]:
    """The C steers a kite itself. Only the spec's own kite has to stay in the window.

    Even that one need not, if the spec leaves its `path` no room for an error in tracking, or
    has a cost whose own target draws the kite off it.
    """
    lower, upper = np.transpose(problem.window)
    angles = path.states[:, :2]
    has_room = np.minimum(angles - lower, upper - angles).min() >= _LEAST_ROOM
    has_room &= all(cost.target is None for cost in problem.guidance.costs)
    most = _MOST_STEPS[backend] * 30 // max(30, problem.guidance.horizon)

    def flight(seconds: float, factors: Mapping[str, float], **given: Any) -> Vector:
        trial = Trial(min(problem.samples(seconds), most), factors, **given)
        kept = 0 if trial.is_nominal and has_room else math.nan
        expected = [("hard limits", 0), ("optimality", 0), ("closed paths", 0), ("window", kept)]
        return Vector(Block.CLOSED_LOOP, trial.inputs(problem, reach), expected)

    fast = {parameter.name: 1.6 for parameter in problem.parameters}
    slow = {parameter.name: 0.3 for parameter in problem.parameters}
    yield flight(25, {})
    yield flight(25, fast | {"gain": 0.6, "delay": 0.5}, has_heading=False, reel=2.0, drift=0.005)
    yield flight(20, slow | {"gain": 1.7, "delay": 1.6}, has_heading=False)
    yield flight(10, {"gain": -1}, climb=0.3)
    yield flight(12, {"gain": 0.7}, climb=-0.2, turn=2.0, is_hurried=True)
    yield flight(10, {"gain": 0.05}, climb=-0.2, turn=2.5)


def scaled_parameters(problem: Problem, factors: Mapping[str, float]) -> dict[str, float]:
    """The spec's values times these factors, within their bounds."""
    values = {}
    for parameter in problem.all_parameters:
        value = parameter.value * factors.get(parameter.name, 1)
        sign = math.copysign(1, value) if parameter.name == "gain" else 1
        values[parameter.name] = sign * min(max(sign * value, parameter.lower), parameter.upper)
    return values
