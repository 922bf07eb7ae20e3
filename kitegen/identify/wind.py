"""The wind's direction from the figures' azimuth, since a pilot flies roughly downwind."""

import math

import numpy as np
from scipy import ndimage

from kitegen.identify import conditions
from kitegen.identify.track import Track
from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.phasor import phasor

_MANY_FIGURES = 20.0  # s: the standard deviation of the window that the figures average out in.
_LEAST_VEER = 0.3  # rad. Less may be the pilot's doing, and changes the fit little.


def centred_direction(problem: Problem, track: Track) -> float:
    """The wind direction that puts the requested figure where the logged ones lie."""
    assert problem.sought_direction is not None
    aside = (_aside(problem, track) - track.veer)[track.usable]
    middle = float(np.angle(np.mean(phasor(aside))))
    return math.remainder(problem.defaults[problem.sought_direction] + middle, math.tau)


def veer(problem: Problem, track: Track) -> Array | None:
    """How far the figures' azimuth has drifted since the start, in rad. None if only a little."""
    if problem.sought_direction is None:
        return None
    moving = phasor(_aside(problem, track)) * track.usable
    # Two box filters approximate a Gaussian, and their cost does not grow with the width.
    width = round(math.sqrt(6) * _MANY_FIGURES / track.step)
    middles = []
    for part in np.split(moving, np.flatnonzero(track.elapsed == 0)[1:]):
        for _ in range(2):
            part = ndimage.uniform_filter1d(part, width, mode="constant")
        middles.append(part)
    middle = np.unwrap(np.angle(np.concatenate(middles)[track.usable]))
    if np.ptp(middle) < _LEAST_VEER:
        return None
    return np.interp(track.time, track.time[track.usable], middle - middle[0])


def _aside(problem: Problem, track: Track) -> Array:
    wished = conditions.along(problem, problem.wishes[1], problem.defaults, track)
    return track.angles[:, 1] - wished
