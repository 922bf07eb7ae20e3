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
    ERRATIC_SHIFT,
    LEAST_RESERVE,
    LONGEST_PERIOD,
    LOWEST_CEILING,
    NEW_LINE_LENGTH,
    PATH_POINTS,
    PERIOD_PER_WIDTH,
    PLANNER_SLICE,
    PLANS_PER_FIGURE,
    SETTLING_PASSES,
    WARM_SIZING_PASSES,
)
from kitegen.contract.status import Status
from kitegen.reference.common import shooting
from kitegen.reference.common.conditions import Conditions, Wish
from kitegen.reference.common.resumable import Resumable
from kitegen.reference.common.room import Place, Room
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.paths.ceiling import ceiling_of
from kitegen.reference.steering.paths.demands import Demands
from kitegen.reference.steering.paths.path import Figure

_HALF_WAY = np.arange(PATH_POINTS) / PATH_POINTS + 0.5 / PATH_POINTS  # To each next point.
_WAVE = np.sin(math.tau * _HALF_WAY)

Planning = Generator[None, None, Figure | None]  # Yields before each pass.


def plan_figure(model: SteeringModel, conditions: Conditions) -> Figure | None:
    """The path, or None if it cannot close."""
    figure = _finished(_planning(model, conditions, None))
    if (
        figure and figure.place.ring > 0
    ):  # The figure that was found is a better test of nearer places.
        nearer = _finished(_planning(model, conditions, figure))
        return nearer if nearer and nearer.fits else figure
    return figure


def _finished(work: Planning) -> Figure | None:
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


def _planning(model: SteeringModel, conditions: Conditions, guess: Figure | None) -> Planning:
    """Follow the constraints' slopes from the request. If that finds no room, search for some."""
    wish = model.wish(conditions)
    guess = guess.turned_to(float(wish.centre[1])) if guess else None
    flown = guess.place if guess else Place()
    bounds = model.room_bounds
    if flown.ring == 0:
        closed = yield from _closing(model, conditions, wish, guess)
        if bounds is None or (closed and closed.keeps(bounds) and not closed.is_erratic):
            return closed.figure if closed else None
        guess = None
    assert bounds is not None
    room = Room(bounds, wish.centre, wish.margins, flown)
    closed = yield from _closing(
        model, conditions, _wish_at(wish, Place(flown.offset)), guess, free_passes=math.inf
    )
    if guess and not closed:
        return None
    while closed:
        template = closed.template(wish)
        place, tests = room.look(template)
        for _ in range(max(math.ceil(tests / PATH_POINTS), 1)):
            yield
        if place is None:
            break
        wished = _wish_at(wish, place, template.scales[1] * closed.width)
        moved = closed.figure.moved_to(wished.centre, template.scales[place.is_tight])
        closed = yield from _closing(
            model, conditions, wished, moved, COLD_SIZING_PASSES, SETTLING_PASSES
        )
        if closed and closed.keeps(bounds):
            return dataclasses.replace(closed.figure, place=place)
        if not room.reject(place):
            break
        closed = closed or (
            yield from _closing(model, conditions, wish, None, free_passes=math.inf)
        )
    closed = yield from _closing(model, conditions, wish, None)
    return closed.figure if closed else None


def _wish_at(wish: Wish, place: Place, smallest_size: float = 0.0) -> Wish:
    wish = dataclasses.replace(wish, centre=wish.centre + place.offset)
    if not place.is_tight:
        return wish
    reserve = min(wish.reserve, LEAST_RESERVE)
    return dataclasses.replace(wish, size=smallest_size, reserve=reserve, heeds_delay=False)


def _closing(
    model: SteeringModel,
    conditions: Conditions,
    wish: Wish,
    guess: Figure | None,
    sizing_passes: int | None = None,
    free_passes: float = 0,
    highest: float = math.inf,
) -> Generator[None, None, Demands | None]:
    """Without a guess, it starts at the requested centre, but no higher than `highest`.

    The first `free_passes` ignore the constraints.
    """
    figure = guess or _first_guess(model, conditions, wish, highest)
    azimuth = figure.wished_azimuth
    unknowns = np.r_[figure.points[0], figure.amplitude, figure.offset]
    if line := model.problem.line_state:
        unknowns[line] = conditions.line_length
    centre, period, caution = figure.centre, figure.period, figure.caution
    sizing_passes = sizing_passes or (WARM_SIZING_PASSES if guess else COLD_SIZING_PASSES)
    is_erratic = False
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
        figure = dataclasses.replace(figure, caution=caution)
        residual, gap = shooting.miss(flown, centre)
        ceiling = ceiling_of(model, figure, shooting.jacobian_of(a, b, _WAVE), residual)
        if done > sizing_passes and gap <= CLOSED_WITHIN:
            # A search that has diverged can seem closed, since the gap is relative.
            if abs(figure.lowest) < math.pi / 2 and shooting.is_figure(figure.points, amplitude):
                closed = Demands(model, wish, figure, turns, ceiling)
                closed.is_erratic = is_erratic
                return closed
            return None
        if guess is None and done == 0:
            # Above its ceiling a kite is slow, and a figure would be sized far too large there.
            if centre[0] > ceiling.on_request:
                again = sizing_passes, free_passes, LOWEST_CEILING
                return (yield from _closing(model, conditions, wish, None, *again))
            unknowns[:2] -= residual[-2:]  # A figure starts at its side: centre it first.
            continue
        if (step := shooting.newton_step(a, b, _WAVE, residual)) is None:
            return None
        unknowns += step
        if done < sizing_passes:  # A figure's size is proportional to its period.
            demands = Demands(model, wish, figure, turns, ceiling, done < free_passes)
            scale, caution = demands.best_scale, demands.caution
            wished = np.array([demands.elevation, wish.centre[1]])
            shift = demands.clearance.shift(scale, wished - centre)
            is_erratic |= done >= 2 and bool(np.abs(shift).sum() > ERRATIC_SHIFT)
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
