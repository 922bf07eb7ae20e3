"""What `kitegen bench` finds. The names are the keys of its JSON."""

from dataclasses import dataclass

import numpy as np

from kitegen.interface import Array


@dataclass(frozen=True)
class Times:
    median_us: float
    p99_us: float
    max_us: float
    mean_us: float

    @staticmethod
    def of(microseconds: Array) -> "Times":
        median, p99, most = map(float, np.percentile(microseconds, [50, 99, 100]))
        return Times(median, p99, most, float(microseconds.mean()))


@dataclass(frozen=True)
class Timing(Times):
    max_error: float  # Over all commands of all problems: rad, or rad/s for steering.
    median_iterations: float
    max_iterations: int
    unsolved: int  # Problems for which the solver itself reported a failure.
    warm_started: bool


@dataclass(frozen=True)
class Step(Times):
    floors: float  # The median time, as a multiple of one unconstrained Riccati sweep.
    blocks: dict[str, Times]


@dataclass(frozen=True)
class Horizon:
    sweep_us: float  # The first iteration: a plain Riccati sweep.
    newton_us: float  # A later iteration: a Newton step on the limits, and the optimality test.
    hard_iteration_us: float  # The mean on hard problems, where more steps need a line search.
    guidance_bytes: int  # The problem, the plan and the solver's workspace.
    controller_bytes: int


@dataclass(frozen=True)
class Results:
    workloads: dict[str, dict[str, Timing]]
    floor_us: float
    step: Step
    horizons: dict[int, Horizon]
    left_out: dict[str, str]  # Solvers, and why.
    clock_us: float  # Already taken off every time.
    repeats: int
    quick: bool
    machine: dict[str, str]
