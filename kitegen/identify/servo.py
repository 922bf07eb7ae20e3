"""Measuring the actuator, where a log has both the command and the position."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from kitegen.identify.actuator import Actuator, Limits
from kitegen.identify.quality import standard_errors
from kitegen.identify.track import Track
from kitegen.interface import Array

_MOST_SAMPLES = 6000
_RUN_IN = 2.5  # s at the start of a phase, in which the position still follows earlier commands.
_LONGEST = 2.0  # s: the upper bound on the lag, and on the dead time.
_RATE_GAIN = 0.5  # A rate limit has to cut the squared error to this share, to be believed.
_EXACT = 1e-5  # If less than this share is unexplained, no rate limit is sought.
_LEAST_R_SQUARED = 0.9


@dataclass(frozen=True)
class Servo:
    time_constant: float  # s
    standard_error: float  # s, of the time constant.
    dead_time: float  # s
    rate: float | None  # Per second, in the command's unit. None if it never shows a limit.
    r_squared: float

    @property
    def lag(self) -> float:
        """The time constant plus the dead time, in s."""
        return self.dead_time + self.time_constant


def measure_servo(track: Track, stated: Limits) -> Servo | None:
    """None if the position is not logged, or no such actuator explains it."""
    first = int(np.isfinite(track.actuator).argmax())
    track = track[first : first + _MOST_SAMPLES]
    used = np.isfinite(track.actuator) & (track.elapsed >= _RUN_IN)
    if used.sum() * track.step < _RUN_IN or not np.ptp(measured := track.actuator[used]):
        return None
    actuator, time = Actuator(track, stated.travel), track.time
    measured = (measured - measured.mean()) / measured.std()

    def misses(x: Array) -> Array:
        """The position may be in any unit, and have any zero."""
        lag, dead_time, *rate = x
        positions = actuator.positions(math.exp(rate[0]) if rate else stated.rate, lag)
        modelled = np.interp(time[used] - dead_time, time, positions)
        modelled -= modelled.mean()
        return modelled * (modelled @ measured) / max(modelled @ modelled, 1e-300) - measured

    def fit(*rate: float) -> optimize.OptimizeResult:
        bounds = np.transpose([(0, _LONGEST)] * 2 + [(-math.inf, math.inf)] * len(rate))
        return optimize.least_squares(misses, [0.1, 0.05, *rate], bounds=bounds, max_nfev=40)

    best, rate = fit(), stated.rate
    if rate is None and np.mean(best.fun**2) > _EXACT:
        fastest = np.quantile(np.abs(np.diff(measured)), 0.95) / track.step
        limited = fit(math.log(max(fastest, 1e-3) * track.steering[used].std() or 1.0))
        if limited.cost < _RATE_GAIN * best.cost:
            best, rate = limited, math.exp(limited.x[2])
    if (r_squared := 1 - float(np.mean(best.fun**2))) < _LEAST_R_SQUARED:
        return None
    lag, dead_time = (round(float(x), 4) for x in best.x[:2])
    return Servo(
        lag, standard_errors(best.jac, best.fun, track.step)[0], dead_time, rate, r_squared
    )
