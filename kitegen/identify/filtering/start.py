"""First guesses from the track alone, for what a search could not find from anywhere."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kitegen.contract.constants.common import HANGING_ELEVATION
from kitegen.identify.actuator import Actuator
from kitegen.identify.track import Track
from kitegen.ir.problem import Parameter
from kitegen.phasor import phasor

_DELAYS = 41
_RATES = np.geomspace(0.2, 6, 12)  # Per second, over the largest command.
_RATE_GAIN = 0.9  # A limit of speed has to cut the squared error to this share, to be believed.
_NEGLIGIBLE = 2e-3  # A smaller share of the turns may be due to the grid of delays.
_BRISK = 0.5  # Of the upper quartile of the speed. A slower kite's course is not where it points.


class Response(NamedTuple):
    """How the course follows the steering, roughly."""

    delay: float  # s
    gain: float  # rad/s per unit of steering
    rate: float | None  # The actuator's, per second. None if the turns show no limit.
    explained: float  # The share of the turn rate's variance.


def brisk(track: Track) -> NDArray[np.bool_]:
    """The samples at which the kite flies across the wind."""
    return track.usable & (track.speed > _BRISK * np.quantile(track.speed, 0.75))


def response(track: Track, actuator: Actuator, delay: Parameter, rate: float | None) -> Response:
    """The delay that explains the turns best, and the actuator's speed unless `rate` gives it."""
    used = brisk(track) & (track.elapsed >= delay.upper)
    speed = (track.speed * track.line_length)[used]
    turns, others = (
        track.slope(track.course)[used],
        [np.sin(track.course[used]), np.ones(used.sum())],
    )

    variance = float(np.var(turns)) or 1.0

    def at(rate: float | None) -> Response:
        steering, found = track.smooth(track.smooth(actuator.positions(rate, 0.0))), []
        for tried in np.linspace(delay.lower, delay.upper, _DELAYS):
            felt = np.interp(track.time[used] - tried, track.time, steering)
            terms = np.column_stack([felt * speed / speed.mean(), *others])
            solution = np.linalg.lstsq(terms, turns, rcond=None)[0]
            error = float(np.mean((terms @ solution - turns) ** 2))
            found.append(Response(float(tried), float(solution[0]), rate, 1 - error / variance))
        return max(found, key=lambda candidate: candidate.explained)

    best = at(rate)
    if rate is None:
        tried = (at(float(share * np.abs(track.steering).max())) for share in _RATES)
        limited = max(tried, key=lambda candidate: candidate.explained)
        is_better = 1 - limited.explained + _NEGLIGIBLE < _RATE_GAIN * (1 - best.explained)
        best = limited if is_better else best
    return best


def downwind(track: Track) -> float:
    """The middle of the figures in azimuth, in the same turn as the track."""
    phi = track.angles[brisk(track), 1]
    middle = float(np.angle(np.mean(phasor(phi))))
    return middle + math.tau * round((float(np.median(phi)) - middle) / math.tau)


def heading(track: Track, index: int) -> float:
    """Where the kite points at a sample. One that hangs has no clear course, and points upwind."""
    is_slow = track.speed[index] < _BRISK * np.quantile(track.speed, 0.75)
    hangs = is_slow and track.angles[index, 0] > HANGING_ELEVATION
    return 0.0 if hangs else math.remainder(track.course[index], math.tau)
