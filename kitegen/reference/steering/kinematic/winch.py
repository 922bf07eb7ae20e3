"""Reel speed and depower.

The reel speed goes toward a requested one, as fast as the force allows. The depower does what the
reel's speed or the line's end leave undone.
"""

import math
from dataclasses import dataclass

from kitegen.contract.constants.kinematic import (
    BRAKING_SHARE,
    BUSY_REEL_IN,
    BUSY_REEL_OUT,
    DEPOWER_GAIN,
    FORCE_GAIN,
    FORCE_RANGE,
    HIGHEST_SHARE,
    MOST_EFFORT,
    NEAR_LIMIT,
    REEL_TIME,
    RELIEF,
    RESERVE_LINE,
    WARINESS,
)
from kitegen.contract.constants.station import FORCE_LEAD, QUICK_TIME, TREND_TIME
from kitegen.reference.common.numbers import clip
from kitegen.reference.steering.model import Station


@dataclass(frozen=True)
class WinchWish:
    speed: float  # m/s
    least_force: float  # N
    sheds_force: bool = False  # Depower lowers the force to least_force.
    effort: float = 0.0  # The share of its travel that the steering uses meanwhile.
    is_held: bool = False  # The drum comes to rest, and the depower alone limits the force.


class Winch:
    def __init__(self, sample_time: float) -> None:
        self._time = sample_time
        self._levels: list[float] = []  # The force's logarithm, smoothed once and twice.
        self._is_measured = False
        self.reel_speed = self.depower = 0.0  # As commanded.

    @property
    def force(self) -> float:
        """The smoothed force, in N."""
        return math.exp(self._levels[0])

    def measure(self, station: Station, force: float, is_measured: bool) -> None:
        if is_measured != self._is_measured:  # A switch to the model's force or back is no trend.
            self._levels, self._is_measured = [], is_measured
        lowest, highest = station.min_force / FORCE_RANGE, station.max_force * FORCE_RANGE
        level = math.log(clip(force, lowest, highest))
        quick, slow = self._levels or (level, level)
        quick += self._time / (QUICK_TIME + self._time) * (level - quick)
        self._levels = [quick, slow + self._time / (TREND_TIME + self._time) * (quick - slow)]

    def drive(self, station: Station, wish: WinchWish, line_length: float) -> None:
        (quick, slow), speed = self._levels, self.reel_speed
        ahead = quick + FORCE_LEAD / TREND_TIME * (quick - slow)
        over_least = ahead - math.log(wish.least_force)
        over_most = ahead - math.log(HIGHEST_SHARE * station.max_force)
        outward = _fastest(station, station.longest_line - line_length)
        inward = _fastest(station, line_length - (1 - RESERVE_LINE) * station.shortest_line)
        if wish.is_held:
            outward = inward = 0.0
        change = min((wish.speed - speed) / REEL_TIME, FORCE_GAIN * over_least)
        change = max(change, (RELIEF if over_most > 0 else WARINESS) * FORCE_GAIN * over_most)
        wanted = clip(speed + self._time * change, -inward, outward)
        reach = station.reel_acceleration * self._time
        self.reel_speed = clip(wanted, speed - reach, speed + reach)

        if wish.sheds_force:
            need = (speed + BUSY_REEL_IN * inward) / station.max_reel_speed + over_least
            need = min(need, MOST_EFFORT - wish.effort)
        else:
            lack = (speed - BUSY_REEL_OUT * outward) / station.max_reel_speed
            need = min(lack + max(over_most, 0), over_most + NEAR_LIMIT)
        rate = station.depower_rate * clip(DEPOWER_GAIN * need, -1, 1)
        self.depower = clip(self.depower + self._time * rate, 0, 1)


def _fastest(station: Station, distance: float) -> float:
    """The fastest speed from which the drum still stops within so many m."""
    braking = BRAKING_SHARE * station.reel_acceleration
    return min(math.sqrt(2 * braking * max(distance, 0)), station.max_reel_speed)
