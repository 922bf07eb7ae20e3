"""Whether the line length follows the commanded reel speed.

A stalled drum and a stuck length sensor look alike, and either calls for the drum to stop.
"""

from kitegen.contract.constants.common import (
    IDLE_TRAVEL,
    LINE_AT_REST,
    LINE_STRETCH,
    REEL_CREEP,
    REEL_DELAY,
    REEL_ERROR,
    REEL_SLIP,
)
from kitegen.reference.common.numbers import clip


class ReelMonitor:
    def __init__(self, sample_time: float) -> None:
        self._time = sample_time
        self.forget()

    def forget(self) -> None:
        self.last_length = 0.0  # m. Zero before the first reading.
        self.error = 0.0  # m by which the commands have run ahead of the readings
        self._rest_length = 0.0  # m at which the line last stood
        self.unanswered = 0.0  # m commanded since it got there
        self.has_failed = False

    def step(self, reel_speed: float, length: float | None, load: float) -> None:
        """`reel_speed` is the last command, and `load` the force over the largest force."""
        self.error += self._time * reel_speed
        self.unanswered += self._time * reel_speed
        if length is None:
            return
        last, self.last_length = self.last_length, length
        self.error = self.error - (length - last) if last > 0 else 0.0
        if self.has_failed or abs(length - self._rest_length) > LINE_AT_REST:
            self._rest_length, self.unanswered = length, 0.0
        if self.has_failed:
            # A sensor that comes unstuck accounts for the commands. A stalled drum cannot.
            self.has_failed = abs(self.error) > REEL_ERROR
            return
        self.error = self._forgiven(self.error, REEL_CREEP + REEL_SLIP * abs(reel_speed))
        self.unanswered = self._forgiven(self.unanswered, REEL_CREEP)
        lag = REEL_DELAY * abs(reel_speed)
        # Neither slip nor stretch holds a line still, so a slow command is missed sooner there.
        stands_still = abs(self.unanswered) > IDLE_TRAVEL + lag
        if stands_still:
            self.error = self.unanswered
        allowed = REEL_ERROR + LINE_STRETCH * (1 + load) * length + lag
        self.has_failed = stands_still or abs(self.error) > allowed

    def _forgiven(self, travel: float, speed: float) -> float:
        return travel - clip(travel, -self._time * speed, self._time * speed)
