"""Finding a path that the actuator can fly with steering to spare, within every constraint.

Each pass round the figure ends in a Newton step toward closing it. The first passes also change
its size and its centre, by the steering that it needs and the constraints that it meets. The centre
stays below the kite's ceiling.
"""

import dataclasses
import math
from collections.abc import Generator

import numpy as np

from kitegen.contract.constants.common import FIRST_AMPLITUDE, STALE_AFTER
from kitegen.contract.constants.steering import (
    CLOSED_WITHIN,
    CLOSING_PASSES,
    COLD_SIZING_PASSES,
    LEAST_RESERVE,
    LONGEST_PERIOD,
    LOWEST_CEILING,
    MOST_RESIZING,
    NEW_LINE_LENGTH,
    PATH_POINTS,
    PERIOD_PER_WIDTH,
    PLANNER_SLICE,
    PLANS_PER_FIGURE,
    RESIZING_SHARE,
    WARM_SIZING_PASSES,
    WIDEST_FIGURE,
)
from kitegen.contract.status import Status
from kitegen.interface import Array
from kitegen.reference.common import shooting
from kitegen.reference.common.clearance import Clearance
from kitegen.reference.common.conditions import Conditions, Wish
from kitegen.reference.common.numbers import clip
from kitegen.reference.common.resumable import Resumable
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.paths.ceiling import ceiling_of
from kitegen.reference.steering.paths.path import Figure

_PHASES = np.arange(PATH_POINTS) / PATH_POINTS
_HALF_WAY = _PHASES + 0.5 / PATH_POINTS  # To each next point.
_WAVE = np.sin(math.tau * _HALF_WAY)

Planning = Generator[None, None, Figure | None]  # Yields before each pass.


def plan_figure(model: SteeringModel, conditions: Conditions) -> Figure | None:
    """The path, or None if it cannot close."""
    work = _planning(model, conditions, None)
    try:
        while True:
            next(work)
    except StopIteration as finished:
        return finished.value


class Planner:
    """Keeps a path current at the C's pace, while estimates or the line length change."""

    def __init__(self, model: SteeringModel, figure: Figure) -> None:
        self._model, self.figure = model, figure
        self._planning: Resumable[None] | None = None
        self._age = self._points = self._failures = 0
        self.planned = figure.conditions  # Of the last path that was begun.
        self.is_outdated = False  # The parameters or the signals have changed.

    def keep_up(self, conditions: Conditions, is_learning: bool) -> Status:
        status = self._work(conditions, is_learning)
        return status | (Status.PATH_STALE if self._failures >= STALE_AFTER else Status.OK)

    def _work(self, conditions: Conditions, is_learning: bool) -> Status:
        interval = self.figure.length(self._model.problem.sample_time) // PLANS_PER_FIGURE
        self._age += self._age < interval
        status = Status.OK
        if self._planning is None:
            reeled = conditions.line_length / self.figure.conditions.line_length - 1
            has_cause = is_learning or self._failures or abs(reeled) > NEW_LINE_LENGTH
            if not (self.is_outdated or (has_cause and self._age >= interval)):
                return status
            self._planning = Resumable(
                _planning, self._model, conditions, None if self._failures else self.figure
            )
            next(self._planning)
            self._age, self._points, self.is_outdated, self.planned = 0, 0, False, conditions
            status = Status.PARAMETERS_UPDATED if is_learning else status
        self._points += PLANNER_SLICE
        try:
            if self._points % PATH_POINTS == 0:
                next(self._planning)
        except StopIteration as finished:
            self._planning, self.figure = None, finished.value or self.figure
            self._failures = 0 if finished.value else self._failures + 1
            return status if finished.value else status | Status.PATH_FAILED
        return status


def _planning(
    model: SteeringModel, conditions: Conditions, guess: Figure | None, highest: float = math.inf
) -> Planning:
    """Without a guess, it starts at the requested centre, but no higher than `highest`."""
    wish = model.wish(conditions)
    azimuth = float(wish.centre[1])
    figure = guess.turned_to(azimuth) if guess else _first_guess(model, conditions, wish, highest)
    unknowns = np.r_[figure.points[0], figure.amplitude, figure.offset]
    if line := model.problem.line_state:
        unknowns[line] = conditions.line_length
    centre, period = figure.centre, figure.period
    sizing_passes = COLD_SIZING_PASSES if guess is None else WARM_SIZING_PASSES
    for done in range(sizing_passes + CLOSING_PASSES + 1):
        yield
        start, (amplitude, offset) = unknowns[:-2].copy(), unknowns[-2:]
        bends = amplitude * math.tau / period * np.cos(math.tau * _HALF_WAY)
        states, a, b, turns, factors = model.glide(
            conditions, start, offset + amplitude * _WAVE, bends, period / PATH_POINTS
        )
        flown = np.vstack([start, states])
        if not np.isfinite(flown).all():
            return None
        figure = Figure(
            conditions, flown[:-1], amplitude, offset, centre, azimuth, period, factors / period
        )
        residual, gap = shooting.miss(flown, centre)
        if done > sizing_passes and gap <= CLOSED_WITHIN:
            figure = dataclasses.replace(figure, fits=_Demands(model, wish, figure, turns).fits)
            # A search that has diverged can seem closed, since the gap is relative.
            is_in_sky = abs(figure.lowest) < math.pi / 2
            return figure if is_in_sky and shooting.is_figure(figure.points, amplitude) else None
        ceiling = ceiling_of(model, figure, shooting.jacobian_of(a, b, _WAVE), residual)
        if guess is None and done == 0:
            # Above its ceiling a kite is slow, and a figure would be sized far too large there.
            if centre[0] > ceiling.on_request:
                return (yield from _planning(model, conditions, None, LOWEST_CEILING))
            unknowns[:2] -= residual[-2:]  # A figure starts at its side: centre it first.
            continue
        if (step := shooting.newton_step(a, b, _WAVE, residual)) is None:
            return None
        unknowns += step
        if done < sizing_passes:  # A figure's size is proportional to its period.
            demands = _Demands(model, wish, figure, turns)
            scale = demands.best_scale
            wished = np.minimum(wish.centre, (ceiling.on_request, math.inf))
            shift = demands.clearance.shift(scale, wished - centre)
            unknowns[:2] = centre + shift + scale * (unknowns[:2] - centre)
            centre, period = centre + shift, scale * period
        drop = np.array([max(centre[0] - ceiling.utmost, 0), 0])
        unknowns[:2], centre = unknowns[:2] - drop, centre - drop
    return None


def _first_guess(
    model: SteeringModel, conditions: Conditions, wish: Wish, highest: float
) -> Figure:
    problem = model.problem
    start = np.r_[min(wish.centre[0], highest), wish.centre[1], problem.initial_state[2:]]
    if problem.line_state:
        start[problem.line_state] = conditions.line_length
    crossed = model.glide(conditions, start, np.array([math.pi / 2]), 0.0, 1.0)[0][0, 1] - start[1]
    width = PERIOD_PER_WIDTH * wish.size
    period = width / abs(crossed) if abs(crossed) * LONGEST_PERIOD > width else LONGEST_PERIOD
    offset = problem.figure.centre_heading
    return Figure(
        conditions,
        start[None],
        FIRST_AMPLITUDE,
        offset,
        start[:2],
        start[1],
        period,
        np.empty(0),
    )


class _Demands:
    """What a figure asks of the actuator, and how near it comes to each constraint."""

    def __init__(self, model: SteeringModel, wish: Wish, figure: Figure, turns: Array) -> None:
        self._problem, self._wish, self._figure, self._turns = model.problem, wish, figure, turns
        values, gradients = model.rows_along(
            figure.conditions, np.c_[figure.points, figure.heading(_PHASES), turns]
        )
        from_centre = figure.points[:, :2] - figure.centre
        self.clearance = Clearance(model.problem, wish.margins, values, gradients, from_centre)

    @property
    def fits(self) -> bool:
        return self.clearance.fits and self._scale_for(0) <= 1

    @property
    def best_scale(self) -> float:
        problem, figure, wish = self._problem, self._figure, self._wish
        parameters, width = figure.conditions.parameters, np.ptp(figure.points[:, 1]) / 2
        slowness = max(
            (parameters["delay"] + parameters["lag"]) / problem.tuning.rate_limit_delay[-1],
            1 / (problem.guidance.max_rate or math.inf),
        )
        for_delay = (
            float(figure.bend(0) * figure.paces[0]) * slowness / problem.figure.rate_fraction
        )
        with np.errstate(all="ignore"):
            scale = max(self._scale_for(wish.reserve), wish.size / width, for_delay)
            scale = min(scale, self.clearance.largest)
            scale = max(scale, self._scale_for(min(wish.reserve, LEAST_RESERVE)))
            scale = min(scale, WIDEST_FIGURE / width, LONGEST_PERIOD / figure.duration)
        return clip(1 + RESIZING_SHARE * (scale - 1), 1 / MOST_RESIZING, MOST_RESIZING)

    def _scale_for(self, reserve: float) -> float:
        """How many times as large the figure has to be, to leave so much of the actuator unused."""
        steering, figure = self._problem.steering, self._figure
        steerings = self._turns / ((1 - reserve) * figure.conditions.parameters["gain"])
        speed = np.abs(np.diff(steerings) * figure.paces[1:]).max() * PATH_POINTS
        by_travel = float(np.abs(steerings).max()) / (steering.limit or math.inf)
        return max(by_travel, math.sqrt(speed / (steering.rate_limit or math.inf)))
