"""Test vectors for whole steps, from closed-loop flights of the reference."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from kitegen.errors import InputError
from kitegen.ir.options import Options
from kitegen.ir.status import Status
from kitegen.reference.controller import ReferenceController
from kitegen.reference.course import COURSE_LEAST_TIME
from kitegen.verify.blocks import is_near_tie, nearby_parameters
from kitegen.verify.plant import ModelKite
from kitegen.verify.probe import Block, Expected, Vector, step_inputs

_MEASURED_STEPS = 400  # At the paper's horizon; fewer at long ones, which solve slowly.
_MOST_STEPS = 4000  # Of the adapting flight, however slow the figure.
_USUAL_HORIZON, _LONGEST_HORIZON = 30, 100


def flight_vectors(reference: ReferenceController, options: Options) -> Iterator[Vector]:
    yield from _Flights(reference, options).with_heading_sensor()
    problem = reference.problem
    if problem.guidance.horizon > _LONGEST_HORIZON:
        # The reference would take minutes. What is left to check does not depend on who steers.
        short = replace(problem, guidance=replace(problem.guidance, horizon=_USUAL_HORIZON))
        flights = _Flights(ReferenceController(short), options, is_stand_in=True)
    else:
        flights = _Flights(reference, options)
    yield from flights.adapting(2.5 if problem.guidance.horizon <= _USUAL_HORIZON else 1.2)
    yield from flights.through_faults()


class _Flights:
    """A kite that differs from the model starts off the path, and reels out."""

    def __init__(
        self, reference: ReferenceController, options: Options, is_stand_in: bool = False
    ) -> None:
        self._is_stand_in = is_stand_in
        self._reference, self._problem, self._options = reference, reference.problem, options
        self._random = np.random.default_rng(7025)
        self._truth = nearby_parameters(self._problem, self._random, 0.1)
        self._has_replanned = False

    def with_heading_sensor(self) -> Iterator[Vector]:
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

    def adapting(self, figures: float) -> Iterator[Vector]:
        """From noisy line angles alone, through several fits and new paths."""
        yield self._start(adapt=True, phase=0.6)
        for step in range(min(round(figures * len(self._reference.path)), _MOST_STEPS)):
            yield self._step(*self._noisy_angles(), self._kite.line_length, None)
            if step % 200 == 50:
                duration = self._random.uniform(0, 2 * self._truth["delay"])
                expected = self._reference.forecast(duration, 0.1)
                yield Vector(Block.FORECAST, [duration, 0.1], [("forecast", expected)])

    def through_faults(self) -> Iterator[Vector]:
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
        index = int(phase * len(reference.path))
        start = reference.path.states[index].copy()
        start[:2] += (0.04, -0.05)
        self._kite = ModelKite(problem, self._truth, start, reference.path.headings[index] + 0.3)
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
    ) -> Vector:
        reference, options = self._reference, self._options
        out = reference.step(theta, phi, line_length, heading, applied_steering)
        self._kite.advance(out.steering)
        self._kite.line_length *= 1.0001

        status = float(out.status & ~Status.SOFTENED)
        command, steering = flown = out.heading_command, out.steering
        is_comparable = not self._is_stand_in
        if options.precision == "single":
            # Rounding may pick the next path point, or close a new path a pass sooner.
            self._has_replanned |= reference.adaptation.is_planning
            status = math.nan if self._has_replanned else status
            is_tie = is_near_tie(reference.path, out.path_index, np.array(out.predicted))
            is_comparable &= not (self._has_replanned or is_tie)
        if not is_comparable:
            command = steering = math.nan

        is_exact = is_comparable and (options.backend, options.precision) == (
            "standalone",
            "double",
        )
        given = step_inputs(
            (theta, phi, line_length), heading, applied_steering, None if is_exact else flown
        )
        estimates = [*reference.parameters.values(), reference.adaptation.sag, out.rate_limit]
        expected: Expected = [
            ("flight, status", [status, out.ok]),
            ("estimator", [out.heading, out.speed_ratio]),
            ("identification", estimates),
            ("flight, command", [*out.predicted, command]),
            ("flight, steering", [steering]),
        ]
        return Vector(Block.STEP, given, expected)
