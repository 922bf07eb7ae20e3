"""A base that heaves, as a ship does in a swell.

Its upward speed is a wind along the line, so the kite speeds up and slows down with each wave.
Gusts do that too, but the slower a gust, the stronger it is. Waves stand out from slower changes.
"""

import math
from typing import NamedTuple

import numpy as np

from kitegen.identify.quality import Fit
from kitegen.identify.track import Track
from kitegen.interface import Array

_PERIODS = (2.0, 20.0)  # s, of waves
_LEAST_REPEATS = 6  # How often a wave has to repeat within the log.
_PADDING = 8  # Frequencies that are tried within the width of a spectral line.
_BAND = 1.5  # The waves of one sea lie within this factor of their main frequency.
_STANDS_OUT = 12.0  # The power of the main wave, over that of the slower changes.
_LEAST_SHARE = 0.04  # A heave below this share of the wind's speed does not matter.
_HARMONICS = 3  # Of the course, in the errors that repeat with the figure.


class Heave(NamedTuple):
    share: float  # The standard deviation of the base's upward speed, over the wind's speed.
    period: float  # s


def find_heave(track: Track, speed: Fit, rows: slice) -> Heave | None:
    """From the errors of the `speed` in these `rows`, which lie within one phase."""
    track, used = track[rows], speed.used[rows]
    measured, modelled = speed.measured[rows][used], speed.modelled[rows][used]
    duration = used.sum() * track.step
    if duration < _LEAST_REPEATS * _PERIODS[0]:
        return None
    # The wind along the line is wind * cos(theta) - heave * sin(theta), and the speed follows that.
    lever = modelled * np.tan(track.angles[used, 0].clip(0.1, 1.0))
    sinking = np.zeros(len(track))
    aside = (track.angles[:, 1] - track.veer)[used]
    errors = _without_the_figure(track.course[used], aside, measured - modelled)
    sinking[used] = errors / lever.mean()
    frequencies = np.fft.rfftfreq(_PADDING * len(track), track.step)
    variances = 2 * np.abs(np.fft.rfft(sinking, _PADDING * len(track))) ** 2
    variances /= _PADDING * len(track) * used.sum()
    lowest = max(1 / _PERIODS[1], _LEAST_REPEATS / duration)
    is_wave = (frequencies >= lowest) & (frequencies <= 1 / _PERIODS[0])
    if not is_wave.any():
        return None
    main = int(np.argmax(variances * is_wave))
    slower = variances[(frequencies > 1 / duration) & (frequencies < frequencies[main] / _BAND)]
    band = variances[math.ceil(main / _BAND) : math.ceil(main * _BAND)]
    share = math.sqrt(max(float(np.sum(band - slower.mean())), 0.0))
    if share < _LEAST_SHARE or variances[main] < _STANDS_OUT * slower.mean():
        return None
    return Heave(share, float(1 / frequencies[main]))


def _without_the_figure(course: Array, aside: Array, errors: Array) -> Array:
    """What repeats with the kite's course and place is a fault of the model, and no wave."""
    turns = np.outer(course, np.arange(1, _HARMONICS + 1))
    of_course = np.c_[np.ones(len(course)), np.cos(turns), np.sin(turns)]
    columns = np.c_[of_course, of_course * (aside - aside.mean())[:, None]]
    return errors - columns @ np.linalg.lstsq(columns, errors, rcond=None)[0]
