"""Whether the load cell has drifted, judged by the kite's speed.

The filter takes a slow drift for another wind or another kite. But a gust scales the force as it
does the squared speed, so a fast kite pulls as its twin would at the same speed.
"""

import math

from kitegen.contract.constants.station import (
    DRIFT_ENDS,
    DRIFT_SETTLING,
    DRIFT_UNUSUAL,
    FORCE_DRIFT,
    MEAN_PULL_TIME,
    TRUSTED_MEMORY,
)


class ForceDrift:
    def __init__(self) -> None:
        self._read = self._expected = 0.0  # N, the recent means
        # Of the logarithm of their ratio.
        self.usual = self.usual_square = 0.0
        self._watched = 0.0  # s that those rest on, up to their memory
        self.has_drifted = False

    def judge(self, read: float, expected: float, time: float) -> None:
        """Takes `time` s of fast flight. `expected` is the twin's force at the kite's speed."""
        self._read += time / (MEAN_PULL_TIME + time) * (read - self._read)
        self._expected += time / (MEAN_PULL_TIME + time) * (expected - self._expected)
        off = math.log(self._read / self._expected) - self.usual
        allowed = max(FORCE_DRIFT, DRIFT_UNUSUAL * math.sqrt(self.usual_square))
        allowed *= DRIFT_ENDS if self.has_drifted else 1
        self.has_drifted = self._watched > DRIFT_SETTLING and abs(off) > allowed
        if not self.has_drifted:
            self._watched = min(self._watched + time, TRUSTED_MEMORY)
            share = time / self._watched
            self.usual += share * off
            self.usual_square += share * ((1 - share) * off**2 - self.usual_square)
