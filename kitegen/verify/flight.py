"""Test vectors for whole steps, from closed-loop flights of the reference."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from kitegen.errors import InputError
from kitegen.ir import scheme
from kitegen.ir.options import Options
from kitegen.ir.status import Status
from kitegen.reference.controller import ReferenceController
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
        """Impossible values, a spike, a sensor that slips for good, and a long dropout."""
        problem = self._problem
        believed = problem.samples(problem.faults.believe_after)
        lost = problem.samples(problem.faults.max_dropout)
        found = problem.samples(3 * scheme.ACQUIRE_LEAST_TIME)
        slip = 2 * problem.faults.max_jump
        script = [  # How many steps, and what is added to theta, phi, line length and heading.
            (5, (0, 0, 0, 0)),
            (2, (math.nan, 0, 0, 0)),
            (2, (0, 0, -math.inf, 0)),
            (2, (0, 0, 0, math.inf)),
            (2, (0, 3 * slip, 0, 3)),
            (5, (0, 0, 0, 0)),
            (believed + 10, (0, slip, 0, 0)),
            (lost + 20, (math.nan, math.nan, 0, None)),
            (found, (0, 0, 0, None)),
        ]
        yield self._start(adapt=True, phase=0.1)
        for steps, errors in script:
            for _ in range(steps):
                true = (*self._noisy_angles(), self._kite.line_length, self._kite.heading)
                theta, phi, length, heading = (
                    x + (e or 0) for x, e in zip(true, errors, strict=True)
                )
                yield self._step(theta, phi, length, None if errors[3] is None else heading)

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

    def _step(self, theta: float, phi: float, line_length: float, heading: float | None) -> Vector:
        reference, options = self._reference, self._options
        out = reference.step(theta, phi, line_length, heading)
        self._kite.advance(out.steering)
        self._kite.line_length *= 1.0001

        is_exact = (options.backend, options.precision) == (
            "standalone",
            "double",
        ) and not self._is_stand_in
        status, answer = float(out.status & ~Status.SOFTENED), [out.heading_command, out.steering]
        given = step_inputs(theta, phi, line_length, heading, None if is_exact else answer)
        if options.precision == "single":
            # Rounding may pick the next path point, or close a new path a pass sooner.
            self._has_replanned |= reference.adaptation.is_planning
            if self._has_replanned or is_near_tie(
                reference.path, out.path_index, np.array(out.predicted)
            ):
                answer = [math.nan, math.nan]
            status = math.nan if self._has_replanned else status
        if self._is_stand_in:
            answer = [math.nan, math.nan]
        expected: Expected = [
            ("flight, status", [status]),
            ("estimator", [out.heading, out.speed_ratio]),
            (
                "identification",
                [*reference.parameters.values(), reference.adaptation.sag, out.rate_limit],
            ),
            ("flight, command", answer[:1]),
            ("flight, steering", answer[1:]),
        ]
        return Vector(Block.STEP, given, expected)
