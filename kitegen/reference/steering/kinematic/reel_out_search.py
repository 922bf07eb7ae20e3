"""How fast to let the line out, for the most power over a cycle.

The force is proportional to the square of the wind along the line, less the reel speed. The mean
power is then greatest where the reel speed is that net wind, times half of the share of the cycle
that is spent paying out. The share depends on the speed in turn, so each cycle measures it anew.
"""

import math

from kitegen.contract.constants.common import (
    LONGEST_COUNT,
)
from kitegen.contract.constants.kinematic import (
    CYCLE_WEIGHT,
    FIRST_TRACTION_SHARE,
    LEAST_YIELD,
    REEL_OUT_MEAN_TIME,
)


class ReelOutSearch:
    def __init__(self, sample_time: float) -> None:
        self._smoothing = sample_time / REEL_OUT_MEAN_TIME
        self.root = self.speed = 0.0  # Means in traction of the force's root and of the reel speed.
        self.share: float = FIRST_TRACTION_SHARE  # Of a cycle's time that is spent paying out.
        self._samples = self._paying_samples = 0  # Of this cycle so far.
        self._is_whole = False  # It began at the end of a retraction, and was not interrupted.

    def note(self, force: float, reel_speed: float) -> None:
        """Take in a sample of the figure, in N and m/s."""
        root = math.sqrt(force)
        self.root += self._smoothing * (root - self.root) if self.root else root
        self.speed += self._smoothing * (reel_speed - self.speed)

    def count(self, is_pumping: bool, is_paying_out: bool, has_ended: bool) -> None:
        """Count a sample of the cycle. `has_ended` is true at the end of a retraction."""
        self._is_whole &= is_pumping and self._samples < LONGEST_COUNT
        if self._is_whole:
            self._samples += 1
            self._paying_samples += is_paying_out
        if has_ended:
            if self._is_whole:
                self.share += CYCLE_WEIGHT * (self._paying_samples / self._samples - self.share)
            self._samples, self._paying_samples, self._is_whole = 0, 0, True

    def best_speed(self, force: float, headroom: float, min_force: float) -> float:
        """In m/s. `headroom` is the mean wind along the line, less the mean reel speed."""
        if not self.root:
            return 0.0
        net_share = max(1 - min_force / self.root**2, LEAST_YIELD)
        return self.share / 2 * net_share * headroom * math.sqrt(force) / self.root
