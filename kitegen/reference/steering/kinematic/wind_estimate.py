"""The wind's speed, inferred from the kite's speed on its figure and the spec's glide ratio."""

import math

import numpy as np

from kitegen.contract.constants.common import UNBOUNDED
from kitegen.contract.constants.kinematic import (
    GUST_LENGTH,
    HANGING_SPEED,
    LEAST_WIND,
    LOWEST_HANGING,
    LULL_LENGTH,
    PROBING_ELEVATION,
    PROBING_TIME,
)
from kitegen.ir.steering import CALM
from kitegen.reference.common.numbers import clip
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.model import Disturbance, SteeringModel
from kitegen.reference.steering.paths.stored import AnyPath


class WindEstimate:
    def __init__(self, model: SteeringModel) -> None:
        self._model, self._share = model, model.airspeeds.wind_share
        self.speed = 0.0  # m/s, as last inferred on the figure
        self._lasting_speed = 0.0  # m/s. It follows a lull quickly, and a gust slowly.
        self.reference_airspeed = 0.0  # m/s, at which the nominal turn gain holds

    def update(
        self, estimator: Estimator, figure: AnyPath, reel_speed: float, is_first: bool
    ) -> None:
        """For a kite on its figure, whose line is let out at a mean `reel_speed` in m/s."""
        # The model crosses the wind at a fixed elevation, so the path's shape has no effect.
        model, conditions = self._model, estimator.conditions
        motion = np.r_[PROBING_ELEVATION, figure.wished_azimuth, figure.start[2:], math.pi / 2]
        motion = model.settle(conditions, motion)
        *_, share = model.turning(conditions, np.append(motion, 0), Disturbance())
        moved = model.move(conditions, motion, CALM, np.zeros(1), PROBING_TIME)[0]
        cosine = math.cos(PROBING_ELEVATION)
        kite_speed = abs(moved[1] - motion[1]) * cosine / PROBING_TIME * conditions.line_length
        speed = self._share * estimator.settled_ratio * kite_speed + reel_speed / cosine
        with np.errstate(all="ignore"):
            reference = float(kite_speed / np.float64(share))
        self.reference_airspeed = clip(reference, LEAST_WIND, UNBOUNDED)
        # Nothing is known of the wind before the first figure. A kite that hangs has enough of it.
        hangs = is_first and estimator.motion[0] > LOWEST_HANGING
        stall_speed = model.airspeeds.hanging_stall
        enough = self._share * self.reference_airspeed * HANGING_SPEED * stall_speed
        self.speed = clip(float(speed), max(enough * hangs, LEAST_WIND), UNBOUNDED)
        if is_first:
            self._lasting_speed = self.speed

    def settle(self) -> float:
        """Once a sample. Gives the lasting wind's airspeed on the figure, over the reference."""
        surplus, time = self.speed - self._lasting_speed, self._model.problem.sample_time
        self._lasting_speed += time / (GUST_LENGTH if surplus > 0 else LULL_LENGTH) * surplus
        return self._lasting_speed / (self._share * self.reference_airspeed)
