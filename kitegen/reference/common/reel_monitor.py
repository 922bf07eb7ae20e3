"""Whether the line length follows the commanded reel speed.

A stalled drum and a stuck length sensor look alike, and either calls for the drum to stop.
"""

from kitegen.contract.constants.common import (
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
        self._last_length: float | None = None
        self.error = 0.0  # m by which the commands have run ahead of the readings
        self.has_failed = False

    def step(self, reel_speed: float, length: float | None, load: float) -> None:
        """`reel_speed` is the last command, and `load` the force over the largest force."""
        self.error += self._time * reel_speed
        if length is None:
            return
        last, self._last_length = self._last_length, length
        self.error = 0.0 if last is None else self.error - (length - last)
        if self.has_failed:
            # A sensor that comes unstuck accounts for the commands. A stalled drum cannot.
            self.has_failed = abs(self.error) > REEL_ERROR
            return
        forgiven = self._time * (REEL_CREEP + REEL_SLIP * abs(reel_speed))
        self.error -= clip(self.error, -forgiven, forgiven)
        allowed = REEL_ERROR + LINE_STRETCH * (1 + load) * length + REEL_DELAY * abs(reel_speed)
        self.has_failed = abs(self.error) > allowed
