"""The tether force as a coefficient times the squared airspeed, learnt in flight.

It stands in for a load cell that has failed. The depower has no sensor, and is judged by its
effect on the coefficient. That takes one retraction to learn, since some kites have no depower.
"""

import math

from kitegen.contract.constants.kinematic import (
    COEFFICIENT_TIME,
    DEPOWERED,
    FIGURE_COEFFICIENT_TIME,
    JAMMED_SHARE,
    LEAST_DEPOWER_EFFECT,
    POWERED_MEMORY,
    TELLING_AIRSPEED,
)


class ForceModel:
    """Coefficients are logarithms of N, and airspeeds are over the reference airspeed."""

    def __init__(self, sample_time: float) -> None:
        self._time = sample_time
        self._coefficient = 0.0  # Just now, smoothed.
        self._on_figure = 0.0  # Its mean over the last seconds of a powered figure.
        self.powered = 0.0  # Its lasting mean there.
        self.effect = 0.0  # By which the depower lowers it. Zero unless that has been seen.
        self._figure_time = 0.0  # s of powered figure without a break
        self.learnt_time = 0.0  # s that `powered` rests on, up to its memory
        self._is_depowering = False  # The depower is on its way from a powered figure.
        self._stays_powered = self._stays_depowered = False  # The two ways to be jammed.

    @property
    def is_jammed(self) -> bool:
        return self._stays_powered or self._stays_depowered

    def predict(self, airspeed: float, depower: float) -> float:
        """In N. It is zero until a figure has been flown with a good load cell."""
        effect = 0.0 if self._stays_powered else self.effect * depower
        return math.exp(self.powered - effect) * airspeed**2 if self.learnt_time else 0.0

    def learn(self, force: float, airspeed: float, depower: float, is_on_figure: bool) -> None:
        share = self._time / (COEFFICIENT_TIME + self._time)
        self._coefficient += share * (math.log(force / airspeed**2) - self._coefficient)
        if is_on_figure and depower == 0:
            self._follow_figure()
            return
        self._figure_time = 0.0
        if self._is_depowering and depower >= DEPOWERED:
            self._judge_depower()
        # The airspeed of a kite that hangs is too uncertain, so only a depower at speed counts.
        self._is_depowering &= depower < DEPOWERED and airspeed > TELLING_AIRSPEED

    def _follow_figure(self) -> None:
        self._figure_time = min(self._figure_time + self._time, 2 * FIGURE_COEFFICIENT_TIME)
        time = min(self._figure_time, FIGURE_COEFFICIENT_TIME)
        self._on_figure += self._time / time * (self._coefficient - self._on_figure)
        self._is_depowering = self.learnt_time > 0
        if self._figure_time < FIGURE_COEFFICIENT_TIME + self._time / 2:
            return  # The first part of the mean still holds the dive.
        lack = self.powered - self._on_figure
        share = JAMMED_SHARE if self._stays_depowered else 1 - JAMMED_SHARE
        self._stays_depowered = self.effect > 0 and lack > share * self.effect
        if not self._stays_depowered:
            self.learnt_time = min(self.learnt_time + self._time, POWERED_MEMORY)
            self.powered -= self._time / self.learnt_time * lack

    def _judge_depower(self) -> None:
        effect = self.powered - self._coefficient
        least = min(JAMMED_SHARE * self.effect, self.effect - LEAST_DEPOWER_EFFECT)
        self._stays_powered = self.effect > 0 and effect < least
        if not self.is_jammed:
            # Small effects count too, or one that a gust has enlarged would set the standard.
            usual = (self.effect + effect) / 2 if self.effect else effect
            self.effect = usual if usual > LEAST_DEPOWER_EFFECT else 0.0
