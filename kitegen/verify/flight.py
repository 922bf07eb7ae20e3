"""Test vectors for whole steps, from closed-loop flights of the reference."""

import contextlib
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from kitegen.errors import InputError
from kitegen.interface import Output
from kitegen.ir.options import Options
from kitegen.ir.problem import Problem
from kitegen.ir.status import Status
from kitegen.reference.choice import Reference, reference_for
from kitegen.reference.controller import ReferenceController
from kitegen.reference.course import COURSE_LEAST_TIME
from kitegen.verify.blocks import is_near_tie, nearby_parameters
from kitegen.verify.plant import model_kite
from kitegen.verify.probe import Block, Expected, Vector, step_inputs

_MEASURED_STEPS = 400  # At the paper's horizon; fewer at long ones, which solve slowly.
_MOST_STEPS = 4000  # Of the adapting flight, however slow the figure.
_USUAL_HORIZON, _LONGEST_HORIZON = 30, 100


@dataclass(frozen=True)
class _Step:
    """A step of the reference. How much of it the C can match depends on the build's options."""

    measured: tuple[float, float, float]
    heading: float | None
    applied_steering: float | None
    out: Output
    estimates: list[float]
    is_stand_in: bool
    # Single precision may close a new path a pass sooner, or pick the next path point.
    has_replanned: bool
    is_tie: bool

    def vector(self, options: Options) -> Vector:
        out, is_single = self.out, options.precision == "single"
        status = float(out.status & ~Status.SOFTENED)
        if is_single and self.has_replanned:
            status = math.nan
        command, steering = flown = out.heading_command, out.steering
        may_differ = self.is_stand_in or (is_single and (self.has_replanned or self.is_tie))
        if may_differ:
            command = steering = math.nan

        is_exact = not (may_differ or is_single) and options.backend == "standalone"
        given = step_inputs(
            self.measured, self.heading, self.applied_steering, None if is_exact else flown
        )
        expected: Expected = [
            ("flight, status", [status, out.ok]),
            ("estimator", [out.heading, out.speed_ratio]),
            ("identification", self.estimates),
            ("flight, command", [*out.predicted, command]),
            ("flight, steering", [steering]),
        ]
        return Vector(Block.STEP, given, expected)


_Calls = Iterator[Vector | _Step]


def flight_vectors(reference: Reference, options: Options) -> Iterator[Vector]:
    known, calls = _known_calls(reference.problem), []
    for call in known or _fly(reference):
        calls.append(call)
        yield call.vector(options) if isinstance(call, _Step) else call
    known[:] = calls


@functools.lru_cache(maxsize=16)
def _known_calls(_: Problem) -> list[Vector | _Step]:
    """Where a problem's flights are kept. They serve every backend and precision."""
    return []


def _fly(reference: Reference) -> _Calls:
    yield from _Flights(reference).with_heading_sensor()
    problem = reference.problem
    if problem.guidance.horizon > _LONGEST_HORIZON:
        # The reference would take minutes. What is left to check does not depend on who steers.
        short = replace(problem, guidance=replace(problem.guidance, horizon=_USUAL_HORIZON))
        flights = _Flights(reference_for(short), is_stand_in=True)
    else:
        flights = _Flights(reference)
    yield from flights.adapting(2.5 if problem.guidance.horizon <= _USUAL_HORIZON else 1.2)
    yield from flights.through_faults()


class _Flights:
    """A kite that differs from the model starts off the path, and reels out."""

    def __init__(self, reference: Reference, is_stand_in: bool = False) -> None:
        self._is_stand_in = is_stand_in
        self._reference, self._problem = reference, reference.problem
        self._random = np.random.default_rng(7025)
        self._truth = nearby_parameters(self._problem, self._random, 0.1)
        self._has_replanned = False

    def with_heading_sensor(self) -> _Calls:
        """Past the path's end, and retuned on the way."""
        yield self._start(adapt=False, phase=0.9)
        steps = max(
            60,
            _MEASURED_STEPS * _USUAL_HORIZON // max(_USUAL_HORIZON, self._problem.guidance.horizon),
        )
        for step in range(steps):
            if step == steps * 2 // 3:
                with contextlib.suppress(InputError):
                    self._reference.set_parameters(**self._truth)
                    expected = [("path", [self._reference.path_status])]
                    yield Vector(Block.SET_PARAMETERS, list(self._truth.values()), expected)
            yield self._step(*self._kite.measurements())

    def adapting(self, figures: float) -> _Calls:
        """From noisy line angles alone, through several fits and new paths."""
        yield self._start(adapt=True, phase=0.6)
        for step in range(min(round(figures * len(self._reference.path.headings)), _MOST_STEPS)):
            yield self._step(*self._noisy_angles(), self._kite.line_length, None)
            if step % 200 == 50:
                duration = self._random.uniform(0, 2 * self._truth["delay"])
                expected = self._reference.forecast(duration, 0.1)
                yield Vector(Block.FORECAST, [duration, 0.1], [("forecast", expected)])

    def through_faults(self) -> _Calls:
        """Gaps, impossible values, a spike, a sensor that slips and one that freezes for long."""
        yield self._start(adapt=True, phase=0.1)
        problem, kite = self._problem, self._kite
        believed = problem.samples(problem.faults.believe_after)
        lost = problem.samples(problem.faults.max_dropout)
        found = problem.samples(3 * COURSE_LEAST_TIME)
        slip = 2 * problem.faults.max_jump
        script = [  # How many steps, and what is added to theta, phi, line length and heading.
            (5, (0, 0, 0, 0)),
            (2, (math.nan, 0, 0, 0)),
            (2, (0, 0, -math.inf, 0)),
            (2, (0, 0, 0, math.inf)),
            (2, (0, 3 * slip, 0, 3)),
            (believed + 3, (2, 0, 0, 0)),
            (5, (0, 0, 0, 0)),
            (believed + 10, (0, 2 * slip, 0, 0)),
        ]
        for steps, errors in script:
            for _ in range(steps):
                true = (*self._noisy_angles(), kite.line_length, kite.heading)
                yield self._step(*(x + error for x, error in zip(true, errors, strict=True)))
        for applied in (0.3, -0.2, math.nan, 1e4):
            yield self._step(*self._noisy_angles(), kite.line_length, None, applied)

        frozen = self._noisy_angles()
        for _ in range(2 * believed + lost + 20):
            yield self._step(*frozen, kite.line_length, None)
        for step in range(believed + found):
            theta, phi = self._noisy_angles()
            yield self._step(theta if step % 5 else math.nan, phi, kite.line_length, None)

    def _start(self, adapt: bool, phase: float) -> Vector:
        reference, problem = self._reference, self._problem
        reference.reset(adapt=adapt)
        index = int(phase * len(reference.path.headings))
        start = reference.path.states[index].copy()
        start[:2] += (0.04, -0.05)
        self._kite = model_kite(problem, self._truth, start, reference.path.headings[index] + 0.3)
        self._has_replanned = False
        return Vector(
            Block.RESET, [*problem.defaults.values(), adapt], [("path", [reference.path_status])]
        )

    def _noisy_angles(self) -> tuple[float, float]:
        theta, phi = self._random.normal(self._kite.state[:2], self._problem.estimator.angle_noise)
        return theta, phi

    def _step(
        self,
        theta: float,
        phi: float,
        line_length: float,
        heading: float | None,
        applied_steering: float | None = None,
    ) -> _Step:
        reference = self._reference
        out = reference.step(theta, phi, line_length, heading, applied_steering)
        self._kite.advance(out.steering)
        self._kite.line_length *= 1.0001
        estimates, is_tie = [*reference.parameters.values()], False
        if isinstance(reference, ReferenceController):
            self._has_replanned |= reference.adaptation.is_planning
            estimates.append(reference.adaptation.sag)
            is_tie = is_near_tie(reference.path, out.path_index, np.array(out.predicted))
        return _Step(
            (theta, phi, line_length),
            heading,
            applied_steering,
            out,
            [*estimates, out.rate_limit],
            self._is_stand_in,
            self._has_replanned,
            is_tie,
        )
