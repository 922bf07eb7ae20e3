"""Follows the wind's direction while the kite is parked, where the filter cannot.

A kite hangs highest straight downwind. So it is led slowly from side to side, and the direction is
turned toward the side on which it hangs higher.
"""

import math

from kitegen.reference.common.numbers import clip, samples

ROUND = 40.0  # s from one side to the other and back
MEMORY = 16.0  # s over which the means are taken
GAIN = 1.6  # 1/s. At the usual swing, an error fades in about 20 s.
FASTEST = 0.025  # rad/s


class WindDirectionSearch:
    def __init__(self, sample_time: float) -> None:
        self._time, self._round = sample_time, samples(ROUND, sample_time)
        self._age = 0  # Samples since parking began, less whole rounds after the first.
        self._mean_aside = self._mean_lean = 0.0

    @property
    def side(self) -> float:
        """The side to hang on just now: from 1, at which it begins, to -1."""
        return math.cos(math.tau * self._time / ROUND * self._age)

    def step(self, theta: float, aside: float) -> float:
        """One sample on, `aside` rad from the figure's centre. Gives the turn of the direction."""
        lean = math.cos(theta)  # It goes as 1 / cos of the true angle off the wind.
        self._age = self._age + 1 if self._age < 2 * self._round else self._round + 1
        if self._age <= self._round:  # The climb would pass for evidence.
            self._mean_aside, self._mean_lean = 0.0, lean
            return 0.0
        self._mean_aside += self._time / MEMORY * (aside - self._mean_aside)
        self._mean_lean += self._time / MEMORY * (lean - self._mean_lean)
        rise = (aside - self._mean_aside) * (1 - lean / self._mean_lean)
        return self._time * clip(GAIN * rise, -FASTEST, FASTEST)
