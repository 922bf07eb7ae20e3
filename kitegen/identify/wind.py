"""What the figures' place tells of the wind's direction. A pilot flies about downwind."""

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
    """The sought direction at which the wished figure lies where the logged ones do."""
    assert problem.sought_direction is not None
    aside = (_aside(problem, track) - track.veer)[track.usable]
    middle = float(np.angle(np.mean(phasor(aside))))
    return math.remainder(problem.defaults[problem.sought_direction] + middle, math.tau)


def veer(problem: Problem, track: Track) -> Array | None:
    """How far the figures have moved round since the start, if that is far."""
    if problem.sought_direction is None:
        return None
    moving = phasor(_aside(problem, track)) * track.usable
    # Twice a box is near enough to a bell, and takes no longer for being wide.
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
