"""Closing the figure of eight by Newton shooting.

The heading is offset + amplitude * sin(2 pi i / N). The unknowns are the start state, the
amplitude and the offset; the equations are that every state returns to its start, and that the
mean position is the figure's centre.
"""

import math
from collections.abc import Generator

import numpy as np

from kitegen.interface import Array
from kitegen.ir import scheme
from kitegen.ir.problem import Problem
from kitegen.reference.model import Conditions, Model
from kitegen.reference.path import PlannedPath

TOLERANCE = 1e-10

# Yields the length of each flight round the figure, which is what the C spreads over its steps.
Planning = Generator[int, None, PlannedPath | None]


def plan_path(model: Model, conditions: Conditions, rate_limit: float) -> PlannedPath | None:
    """The path, or None if it cannot close."""
    work = planning(model, conditions, rate_limit, None)
    try:
        while True:
            next(work)
    except StopIteration as finished:
        return finished.value


def planning(
    model: Model, conditions: Conditions, rate_limit: float, guess: PlannedPath | None
) -> Planning:
    """Plan at the spec's share of the rate limit, or at more while the figure is too big."""
    share = model.problem.figure.rate_fraction
    while True:
        path = yield from _closing(model, conditions, share * rate_limit, guess)
        margin = model.problem.figure.margin
        oversize = math.inf if path is None else _oversize(model.problem, path.states, margin)
        if oversize <= 1 or share >= 1:
            return path
        share, guess = min(1.0, share * oversize * scheme.PLAN_SHRINK_MARGIN), path


def _closing(
    model: Model, conditions: Conditions, turn_rate: float, guess: PlannedPath | None
) -> Planning:
    problem, figure = model.problem, model.problem.figure
    centre = np.array([figure.elevation, figure.azimuth])
    if guess is None:
        unknowns = np.r_[problem.initial_state, scheme.PLAN_FIRST_AMPLITUDE, figure.centre_heading]
    else:
        unknowns = np.r_[guess.states[0], guess.amplitude, guess.offset]

    length, gap = 0, math.inf
    for done in range(scheme.PLAN_MAX_PASSES):
        start, (amplitude, offset) = unknowns[:-2].copy(), unknowns[-2:]
        needed = math.pi * amplitude / (turn_rate * problem.sample_time)
        if not 0 < 2 * needed <= scheme.PATH_MAX_LENGTH:
            return None
        least = scheme.PATH_MIN_LENGTH if done < scheme.PLAN_FREE_PASSES else length
        length = max(2 * math.ceil(needed), least)  # Even, so that the two halves mirror.
        yield length

        wave = np.sin(math.tau * np.arange(length) / length)
        headings = offset + amplitude * wave
        flown = np.vstack([start, model.fly(conditions, start, headings)])
        if not np.isfinite(flown).all():
            return None
        states = flown[:-1]
        residual = np.r_[flown[-1] - start, states[:, :2].mean(axis=0) - centre]
        last_gap, gap = gap, float(np.max(np.abs(residual) / (1 + np.abs(np.r_[start, centre]))))
        if gap <= TOLERANCE and last_gap <= scheme.PLAN_NEARLY_CLOSED:
            if amplitude <= math.pi / 2 or np.ptp(states[:, 1]) == 0:
                return None  # Closed, but no figure of eight: it never turns back.
            swing = amplitude + abs(offset - figure.centre_heading)
            fits = _oversize(problem, states, 0) <= 1 and swing <= problem.guidance.heading_limit
            return PlannedPath(states, headings, conditions, amplitude, offset, bool(fits))

        if guess is None and done == 0:
            unknowns[:2] -= residual[-2:]  # A figure starts at its side: centre it first.
            continue
        a, b = model.jacobians(conditions, states, headings)
        jacobian = _jacobian(a, b, wave)
        if not np.isfinite(jacobian).all():
            return None
        step = np.linalg.lstsq(jacobian, -residual, rcond=None)[0]
        largest_angle = np.abs(step[[0, 1, -2, -1]]).max()
        unknowns += step * scheme.PLAN_MAX_STEP / max(largest_angle, scheme.PLAN_MAX_STEP)
    return None


def _jacobian(a: Array, b: Array, wave: Array) -> Array:
    """How the residual depends on the unknowns."""
    size = b.shape[1]
    at_start = np.eye(size, size + 2)
    sensitivity, total = at_start, np.zeros((2, size + 2))
    through_heading = b[:, :, None] * np.stack([wave, np.ones_like(wave)], axis=1)[:, None, :]
    for a_now, push in zip(a, through_heading, strict=True):
        total += sensitivity[:2]
        sensitivity = a_now @ sensitivity
        sensitivity[:, size:] += push
    jacobian = np.vstack([sensitivity - at_start, total / len(wave)])
    # A state that never changes keeps its initial value.
    return jacobian + np.diag(~jacobian.any(axis=1))


def _oversize(problem: Problem, states: Array, margin: float) -> float:
    """The figure's reach from its centre over the room in the window, on the worst side."""
    centre = np.array([problem.figure.elevation, problem.figure.azimuth])
    reach = np.array([states[:, :2].min(axis=0), states[:, :2].max(axis=0)]) - centre
    room = np.transpose(np.add(problem.window, (margin, -margin))) - centre
    return float((reach / room).max())
