"""Follows the wind's direction while the kite is parked, where the filter cannot.

A kite hangs highest straight downwind. So it is led slowly from side to side, and the direction is
turned toward the side on which it hangs higher.
"""

import math

from kitegen.contract.constants.kinematic import (
    DIRECTION_SEARCH_GAIN,
    DIRECTION_SEARCH_MEMORY,
    DIRECTION_SEARCH_PERIOD,
    DIRECTION_SEARCH_RATE,
)
from kitegen.reference.common.numbers import clip, samples


class WindDirectionSearch:
    def __init__(self, sample_time: float) -> None:
        self._time, self._period = sample_time, samples(DIRECTION_SEARCH_PERIOD, sample_time)
        self._age = 0  # Samples since parking began, less whole periods after the first.
        self._mean_aside = self._mean_lean = 0.0

    @property
    def side(self) -> float:
        """The side to hang on just now: from 1, at which it begins, to -1."""
        return math.cos(math.tau * self._time / DIRECTION_SEARCH_PERIOD * self._age)

    def step(self, theta: float, aside: float) -> float:
        """One sample on, `aside` rad from the figure's centre. Gives the turn of the direction."""
        lean = math.cos(theta)  # It grows with the true angle off the wind.
        self._age = self._age + 1 if self._age < 2 * self._period else self._period + 1
        if self._age <= self._period:  # The initial climb would be mistaken for a slope.
            self._mean_aside, self._mean_lean = 0.0, lean
            return 0.0
        self._mean_aside += self._time / DIRECTION_SEARCH_MEMORY * (aside - self._mean_aside)
        self._mean_lean += self._time / DIRECTION_SEARCH_MEMORY * (lean - self._mean_lean)
        rise = (aside - self._mean_aside) * (1 - lean / self._mean_lean)
        return self._time * clip(
            DIRECTION_SEARCH_GAIN * rise, -DIRECTION_SEARCH_RATE, DIRECTION_SEARCH_RATE
        )
