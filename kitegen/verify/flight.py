"""Test vectors for whole steps, from a closed-loop flight of the reference."""

import contextlib
from collections.abc import Iterator

import numpy as np

from kitegen.errors import InputError
from kitegen.ir.options import Options
from kitegen.ir.status import Status
from kitegen.reference.controller import ReferenceController
from kitegen.verify.blocks import is_near_tie, nearby_parameters
from kitegen.verify.plant import ModelKite
from kitegen.verify.probe import Block, Expected, Vector

_STEPS = 1500  # At the paper's horizon; fewer at long ones, which solve slowly.
_LEAST_STEPS = 150


def flight_vectors(reference: ReferenceController, options: Options) -> Iterator[Vector]:
    """A kite that differs from the model starts off the path, reels out, and is retuned midway."""
    problem, random = reference.problem, np.random.default_rng(7025)
    reference.reset()
    yield Vector(Block.RESET, list(problem.defaults.values()), [("path", [reference.path_status])])

    index = len(reference.path) * 3 // 4  # So that the flight passes the path's end.
    start = reference.path.states[index].copy()
    start[:2] += (0.04, -0.05)
    truth = nearby_parameters(problem, random, 0.1)
    kite = ModelKite(problem, truth, start, reference.path.headings[index] + 0.3)
    steps = max(_LEAST_STEPS, _STEPS * 30 // max(30, problem.guidance.horizon))
    for step in range(steps):
        if step == steps * 2 // 3:
            with contextlib.suppress(InputError):
                reference.set_parameters(**truth)
                expected = [("path", [reference.path_status])]
                yield Vector(Block.SET_PARAMETERS, list(truth.values()), expected)
        kite.line_length = problem.line_length * (1 + 0.05 * step / steps)
        vector, steering = _step(reference, kite.measurements(), options)
        yield vector
        kite.advance(steering)


def _step(
    reference: ReferenceController, measured: tuple[float, ...], options: Options
) -> tuple[Vector, float]:
    out = reference.step(*measured)
    is_exact = (options.backend, options.precision) == ("standalone", "double")
    answer = np.array([out.heading_command, out.steering])
    given = np.r_[measured, not is_exact, answer]
    predicted = np.array(out.predicted)
    if options.precision == "single" and is_near_tie(reference.path, out.path_index, predicted):
        answer[:] = np.nan
    expected: Expected = [
        ("flight, status", [out.status & ~Status.SOFTENED]),
        ("flight, command", [out.rate_limit, answer[0]]),
        ("flight, steering", [answer[1]]),
    ]
    return Vector(Block.STEP, given, expected), out.steering
