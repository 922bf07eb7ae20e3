"""Finding a path that keeps to a rate limit and keeps the constraints, a pass at a time."""

import dataclasses
import math
from collections.abc import Generator

import numpy as np

from kitegen.contract.constants.common import CLEARANCE_TOLERANCE, FIRST_AMPLITUDE
from kitegen.contract.constants.heading import (
    PATH_MAX_LENGTH,
    PATH_MIN_LENGTH,
    PLAN_FREE_PASSES,
    PLAN_MAX_PASSES,
    PLAN_MOST_MOVES,
    PLAN_NEARLY_CLOSED,
    PLAN_SHRINK_MARGIN,
)
from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.reference.common import shooting
from kitegen.reference.common.clearance import Clearance
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.heading.model import Model
from kitegen.reference.heading.path import PlannedPath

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
    """Plan at the spec's share of the rate limit, or at more while the figure is too big.

    A figure is shrunk if that alone makes it fit at the requested centre. Otherwise, if the path
    may move, it is moved, and keeps its reserve of turn rate as far as the window has room for it
    anywhere.
    """
    problem, wish = model.problem, model.wish(conditions)
    share, centre, moves = problem.figure.rate_fraction, wish.centre, 0
    while True:
        path = yield from _closing(model, conditions, share * rate_limit, centre, guess)
        shift = np.zeros(2)
        if path is None:
            oversize, shift = math.inf, wish.centre - centre
        elif problem.moves_path:
            values, gradients = model.rows(conditions, path.states, path.headings)
            # Widen the margins, so that a move which falls slightly short still clears.
            margins = wish.margins + CLEARANCE_TOLERANCE
            room = Clearance(problem, margins, values, gradients, path.states[:, :2] - centre)
            path, oversize = dataclasses.replace(path, fits=path.fits and room.fits), room.oversize
            if moves or share * oversize * PLAN_SHRINK_MARGIN > 1:
                oversize = 1 / room.largest if room.largest > 0 else math.inf
            if oversize <= 1 or share >= 1:
                shift, moves = room.shift(1, wish.centre - centre), moves + 1
        else:
            oversize = _oversize(problem, path.states, problem.figure.margin)
            path = dataclasses.replace(
                path, fits=path.fits and _oversize(problem, path.states, 0) <= 1
            )
        if oversize > 1 and share < 1:
            share = min(1.0, share * oversize * PLAN_SHRINK_MARGIN)
        elif (
            path is None
            or np.abs(shift).sum() <= CLEARANCE_TOLERANCE / 2
            or moves > PLAN_MOST_MOVES
        ):
            return path
        centre, guess = centre + shift, path


def _closing(
    model: Model, conditions: Conditions, turn_rate: float, centre: Array, guess: PlannedPath | None
) -> Planning:
    """Close the figure at one turn rate. The result's `fits` covers only the heading limit."""
    problem, figure = model.problem, model.problem.figure
    if guess is None:
        further = problem.initial_state[2:]
        unknowns = np.r_[centre, further, FIRST_AMPLITUDE, figure.centre_heading]
    else:
        unknowns = np.r_[guess.states[0], guess.amplitude, guess.offset]
        unknowns[:2] += centre - guess.centre

    length, gap = 0, math.inf
    for done in range(PLAN_MAX_PASSES):
        start, (amplitude, offset) = unknowns[:-2].copy(), unknowns[-2:]
        needed = math.pi * amplitude / (turn_rate * problem.sample_time)
        if not 0 < 2 * needed <= PATH_MAX_LENGTH:
            return None
        least = PATH_MIN_LENGTH if done < PLAN_FREE_PASSES else length
        length = max(2 * math.ceil(needed), least)  # Even, so that the two halves mirror.
        yield length

        wave = np.sin(math.tau * np.arange(length) / length)
        headings = offset + amplitude * wave
        flown = np.vstack([start, model.fly(conditions, start, headings)])
        if not np.isfinite(flown).all():
            return None
        states = flown[:-1]
        last_gap, (residual, gap) = gap, shooting.miss(flown, centre)
        if gap <= TOLERANCE and last_gap <= PLAN_NEARLY_CLOSED:
            if not shooting.is_figure(states, amplitude):
                return None
            swing = amplitude + abs(offset - figure.centre_heading)
            fits = bool(swing <= problem.guidance.heading_limit)
            return PlannedPath(states, headings, conditions, amplitude, offset, centre, fits)

        if guess is None and done == 0:
            unknowns[:2] -= residual[-2:]  # A figure starts at its side: centre it first.
            continue
        a, b = model.jacobians(conditions, states, headings)
        step = shooting.newton_step(a, b, wave, residual)
        if step is None:
            return None
        unknowns += step
    return None


def _oversize(problem: Problem, states: Array, margin: float) -> float:
    """The figure's reach from its centre over the room in the window, on the worst side."""
    centre = np.array([problem.figure.elevation, problem.figure.azimuth])
    reach = np.array([states[:, :2].min(axis=0), states[:, :2].max(axis=0)]) - centre
    room = np.transpose(np.add(problem.fixed_window, (margin, -margin))) - centre
    return float((reach / room).max())
