"""How fast to let the line out, for the most power over a cycle.

The root of the force falls in a straight line with the reel speed, and the best speed is a share
of the one that would take all of it. That line's slope belongs to the kite and not to the wind.
It is guessed from the kite's speed, and measured by reeling a little faster and slower in turn.
"""

import math

from kitegen.contract.constants.kinematic import (
    GUESS_ERROR,
    GUESS_WEIGHT,
    LEAST_YIELD,
    PROBE_MEMORY,
    PROBING,
    REEL_OUT_MEAN_TIME,
    REEL_OUT_SHARE,
    SETTLING_HALVES,
)
from kitegen.reference.common.numbers import clip

_PROBES = (-1, 0, 1)  # Three, so that the figure's left and right halves get each in turn.


class ReelOutSearch:
    def __init__(self, sample_time: float) -> None:
        self._share = sample_time / REEL_OUT_MEAN_TIME
        self.root = self.speed = 0.0  # Means of the force's root and of the reel speed.
        self._sums, self._last = (0.0, 0.0, 0), (0.0, 0.0)  # Of this half figure, and the last.
        self._fall = self._rise = 0.0  # Of those, summed with the change of the probing.
        self._halves = self._probe = 0
        self._is_late = False  # In the figure.

    def pause(self) -> None:
        """For a sample that is not one of traction."""
        self._halves = 0

    def note(self, force: float, reel_speed: float, phase: float, is_free: bool) -> None:
        root, (roots, speeds, samples) = math.sqrt(force), self._sums
        self.root += self._share * (root - self.root) if self.root else root
        self.speed += self._share * (reel_speed - self.speed)
        self._sums, self._halves = (
            (roots + root, speeds + reel_speed, samples + 1),
            self._halves * is_free,
        )
        if (phase >= 0.5) != self._is_late:
            self._is_late = not self._is_late
            self._end_half()

    def wished_speed(self, force: float, headroom: float, min_force: float) -> float:
        """`headroom` is a guess of the reel speed that would take the rest of the force."""
        if not self.root:
            return 0.0
        guess = self.root / headroom
        measured = (GUESS_WEIGHT * guess + self._fall) / (GUESS_WEIGHT + max(self._rise, 0))
        slope = clip(measured, guess / GUESS_ERROR, guess * GUESS_ERROR)
        share = REEL_OUT_SHARE * max(1 - min_force / self.root**2, LEAST_YIELD)
        return share * (1 + PROBING * _PROBES[self._probe]) * math.sqrt(force) / slope

    def _end_half(self) -> None:
        root, speed = (total / self._sums[2] for total in self._sums[:2])
        if self._halves > SETTLING_HALVES:
            change = _PROBES[self._probe] - _PROBES[self._probe - 1]
            self._fall = PROBE_MEMORY * self._fall + change * (self._last[0] - root)
            self._rise = PROBE_MEMORY * self._rise + change * (speed - self._last[1])
        self._halves, self._probe = self._halves + 1, (self._probe + 1) % len(_PROBES)
        self._sums, self._last = (0.0, 0.0, 0), (root, speed)
