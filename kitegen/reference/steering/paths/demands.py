"""What a figure asks of the actuator, and how near it comes to each constraint."""

import dataclasses
import functools
import math

import numpy as np

from kitegen.contract.constants.kinematic import CAUTION_STEP, FASTEST_ELEVATION, SAFE_SPEED
from kitegen.contract.constants.steering import (
    LEAST_RESERVE,
    LONGEST_PERIOD,
    MOST_RESIZING,
    PATH_POINTS,
    RESIZING_SHARE,
    SMALLEST_SHARE,
    WIDEST_FIGURE,
)
from kitegen.interface import Array
from kitegen.reference.common.clearance import Clearance
from kitegen.reference.common.conditions import Wish
from kitegen.reference.common.numbers import clip
from kitegen.reference.common.room import Bounds, Template
from kitegen.reference.steering.model import Disturbance, SteeringModel
from kitegen.reference.steering.paths.ceiling import Ceiling
from kitegen.reference.steering.paths.path import Figure
from kitegen.reference.steering.paths.shifted import shifted_rows

_PHASES = np.arange(PATH_POINTS) / PATH_POINTS


class Demands:
    """Of one pass round a figure. One that `is_free` is sized and placed with no constraints."""

    is_erratic = False  # The slopes have thrown the figure about, so any room that it has is luck.

    def __init__(
        self,
        model: SteeringModel,
        wish: Wish,
        figure: Figure,
        turns: Array,
        ceiling: Ceiling,
        is_free: bool = False,
    ) -> None:
        self._model, self._problem, self._ceiling = model, model.problem, ceiling
        self._wish, self._figure, self._turns = wish, figure, turns
        points = np.c_[figure.points, figure.heading(_PHASES), turns]
        values, gradients = self._rows = model.rows_along(figure.conditions, points)
        self._over_stall = math.inf  # The least airspeed along the figure, over a stated one.
        if model.problem.least_airspeed:
            points = np.pad(points, ((0, 0), (0, len(model.problem.inputs))))
            speeds = (model.turning(figure.conditions, x, Disturbance())[2] for x in points)
            self._over_stall = min(speeds) / model.stall_speed
        from_centre = figure.points[:, :2] - figure.centre
        margins = wish.margins[:0] if is_free else wish.margins
        self.clearance = Clearance(model.problem, margins, values, gradients, from_centre)
        self.width = np.ptp(figure.points[:, 1]) / 2  # rad to each side

    @property
    def figure(self) -> Figure:
        fits = self.clearance.fits and self._scale_for(0) <= 1 and self._over_stall >= 1
        return dataclasses.replace(self._figure, fits=fits)

    @property
    def caution(self) -> float:
        """For the next pass. A lower and tighter figure has more wind, and climbs less."""
        return clip(self._figure.caution + CAUTION_STEP * (SAFE_SPEED - self._over_stall), 0, 1)

    @property
    def elevation(self) -> float:
        """To aim for in the next pass, in rad."""
        wished = self._cautious(float(self._wish.centre[0]), FASTEST_ELEVATION)
        return min(wished, self._ceiling.on_request)

    def _cautious(self, requested: float, least: float) -> float:
        return requested - self.caution * max(requested - least, 0)

    def keeps(self, bounds: Bounds) -> bool:
        return bounds.are_kept(self._rows, 0 * self._wish.margins)

    def template(self, wish: Wish) -> Template:
        """This figure, to test other places with."""
        figure, least_reserve = self._figure, min(wish.reserve, LEAST_RESERVE)
        requested = max(
            self._scale_for(wish.reserve), wish.size / self.width, self._scale_for_delay
        )
        smallest = max(self._scale_for(least_reserve), SMALLEST_SHARE * requested)
        return Template(
            PATH_POINTS,
            (requested, smallest),
            figure.centre[0] - figure.lowest,
            self._ceiling.on_request,
            functools.partial(shifted_rows, self._model, figure),
        )

    @property
    def best_scale(self) -> float:
        figure, wish, width = self._figure, self._wish, self.width
        with np.errstate(all="ignore"):
            for_delay = self._scale_for_delay if wish.heeds_delay else 0
            reserve = self._cautious(wish.reserve, LEAST_RESERVE)
            scale = max(self._scale_for(reserve), wish.size / width, for_delay)
            scale = min(scale, self.clearance.largest)
            scale = max(scale, self._scale_for(min(wish.reserve, LEAST_RESERVE)))
            scale = min(scale, WIDEST_FIGURE / width, LONGEST_PERIOD / figure.duration)
        return clip(1 + RESIZING_SHARE * (scale - 1), 1 / MOST_RESIZING, MOST_RESIZING)

    @property
    def _scale_for_delay(self) -> float:
        """How many times as large the figure has to be, to turn slowly enough for the delay."""
        problem, figure = self._problem, self._figure
        parameters = figure.conditions.parameters
        slowness = max(
            (parameters["delay"] + parameters["lag"]) / problem.tuning.rate_limit_delay[-1],
            1 / (problem.guidance.max_rate or math.inf),
        )
        return float(figure.bend(0) * figure.paces[0]) * slowness / problem.figure.rate_fraction

    def _scale_for(self, reserve: float) -> float:
        """How many times as large the figure has to be, to leave so much of the actuator unused."""
        steering, figure = self._problem.steering, self._figure
        steerings = self._turns / ((1 - reserve) * figure.conditions.parameters["gain"])
        speed = np.abs(np.diff(steerings) * figure.paces[1:]).max() * PATH_POINTS
        by_travel = float(np.abs(steerings).max()) / (steering.limit or math.inf)
        return max(by_travel, math.sqrt(speed / (steering.rate_limit or math.inf)))
