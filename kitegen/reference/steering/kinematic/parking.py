"""Whether the wind is strong enough for the kite to hang near the zenith."""

import math

from kitegen.contract.constants.kinematic import (
    AMPLE_SPEED,
    FALLEN,
    KEPT_PARKING_SPEED,
    LOWEST_HANGING,
    PARKING_PAUSE,
    PARKING_SPEED,
    SINKING_TIME,
    STILL_CLIMBING,
    STILL_SPEED,
)
from kitegen.contract.constants.steering import BASE_SWING
from kitegen.reference.common.numbers import samples
from kitegen.reference.steering.estimation.estimator import Estimator


class Parking:
    def __init__(self, sample_time: float, stall_speed: float) -> None:
        self._longest_pause, self._stall_speed = samples(PARKING_PAUSE, sample_time), stall_speed
        self.pause = 0  # Samples until parking is tried again, after the kite has sunk.
        self.is_possible = False
        self.must_sway = False  # At rest, a lull would stall the kite. Swaying gives it airspeed.

    def judge(self, estimator: Estimator, airspeed: float, is_parking: bool) -> None:
        """`airspeed` is what the lasting wind gives on the figure, over the reference airspeed."""
        has_sunk = is_parking and self._has_sunk(estimator, airspeed)
        self.pause = self._longest_pause if has_sunk else max(self.pause - 1, 0)
        needed = KEPT_PARKING_SPEED if self.is_possible else PARKING_SPEED
        self.is_possible = not self.pause and airspeed >= needed * self._stall_speed
        self.must_sway = airspeed < STILL_SPEED * self._stall_speed

    def _has_sunk(self, estimator: Estimator, airspeed: float) -> bool:
        """A parked kite that hangs too low, or soon will, has lost its wind."""
        climb = estimator.settled_ratio - math.sin(estimator.motion[0])
        # A line sags only downward, so the kite is at the crest of that swing.
        theta = float(estimator.motion[0]) + BASE_SWING / 2 * estimator.line_sag
        ahead = theta + SINKING_TIME * estimator.disturbance.aloft_wind * climb
        is_low = ahead < LOWEST_HANGING and climb < STILL_CLIMBING
        has_fallen = estimator.is_parked and theta < FALLEN
        return has_fallen or (is_low and airspeed < AMPLE_SPEED * self._stall_speed)
