"""Reel speed and depower.

The reel speed goes toward a wished one, as fast as the force allows. The depower does what the
reel's speed or the line's end leave undone.
"""

import math
from dataclasses import dataclass

from kitegen.reference.common.numbers import clip
from kitegen.reference.steering.model import Station

QUICK_TIME = 0.05  # s over which the force is smoothed,
TREND_TIME = 0.25  # over which its trend is taken,
FORCE_LEAD = 0.5  # and by which it is foreseen
FORCE_RANGE = 10.0  # factor beyond its limits, to which a reading counts
FORCE_GAIN = 4.0  # m/s^2 for a force that is e times its limit
RELIEF = 4.0  # times that above the largest force,
WARINESS = 0.5  # and below it, so that the reel is slow to give up its speed
HIGHEST_SHARE = 0.92  # of the largest force, which leaves room for overshoot
REEL_TIME = 0.3  # s in which a wished speed is reached
BRAKING_SHARE = 0.5  # of the drum's acceleration, to stop at an end with
RESERVE_LINE = 0.2  # of the shortest line, to reel in rather than go slack
BUSY_REEL_OUT = 0.6  # of the fastest, from which on depower helps out
BUSY_REEL_IN = 0.85  # likewise, from which on it is taken back
DEPOWER_GAIN = 4.0  # times its rate, for a whole fastest reel speed
NEAR_LIMIT = 0.2  # of the force's logarithm
# Depower takes the turn gain away. It is taken back once the steering needs so much travel.
MOST_EFFORT = 0.55


@dataclass(frozen=True)
class WinchWish:
    speed: float  # m/s
    least_force: float  # N
    sheds_force: bool = False  # By depower, down to that.
    effort: float = 0.0  # The share of its travel that the steering uses meanwhile.


class Winch:
    def __init__(self, sample_time: float) -> None:
        self._time = sample_time
        self._levels: list[float] = []  # The force's logarithm, smoothed once and twice.
        self.reel_speed = self.depower = 0.0  # As commanded.

    @property
    def force(self) -> float:
        """In N, smoothed."""
        return math.exp(self._levels[0])

    def measure(self, station: Station, force: float) -> None:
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
        change = min((wish.speed - speed) / REEL_TIME, FORCE_GAIN * over_least)
        change = max(change, (RELIEF if over_most > 0 else WARINESS) * FORCE_GAIN * over_most)
        self._accelerate(station, clip(speed + self._time * change, -inward, outward))

        if wish.sheds_force:
            need = (speed + BUSY_REEL_IN * inward) / station.max_reel_speed + over_least
            need = min(need, MOST_EFFORT - wish.effort)
        else:
            lack = (speed - BUSY_REEL_OUT * outward) / station.max_reel_speed
            need = min(lack + max(over_most, 0), over_most + NEAR_LIMIT)
        rate = station.depower_rate * clip(DEPOWER_GAIN * need, -1, 1)
        self.depower = clip(self.depower + self._time * rate, 0, 1)

    def stop(self, station: Station) -> None:
        """Without a force to go by. The depower stays."""
        self._levels = []
        self._accelerate(station, 0.0)

    def _accelerate(self, station: Station, wanted: float) -> None:
        reach = station.reel_acceleration * self._time
        wanted = clip(wanted, -station.max_reel_speed, station.max_reel_speed)
        self.reel_speed = clip(wanted, self.reel_speed - reach, self.reel_speed + reach)


def _fastest(station: Station, room: float) -> float:
    """From which the drum still stops within so many m."""
    braking = BRAKING_SHARE * station.reel_acceleration
    return min(math.sqrt(2 * braking * max(room, 0)), station.max_reel_speed)
