"""The figures of eight within a track, which may also hold rests, starts and descents."""

import numpy as np
from numpy.typing import NDArray

from kitegen.identify.track import Track

_SIDEWAYS = 0.5  # The sine of a course that counts as flying to one side.
_UNDER_WAY = 0.5  # A turn counts in full from this share of the median speed.
# The share of the figures that lie below the one that is taken. A pilot strays upward, where it is
# safe and the pull is low, so the lower figures show best what the kite can fly.
_LOWER = 0.1


def reversals(track: Track) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each turn to the other side, the last sample before it and the first after it."""
    sideways = np.flatnonzero(track.usable & (np.abs(np.sin(track.course)) > _SIDEWAYS))
    turns = np.flatnonzero(np.diff(np.sign(np.sin(track.course[sideways]))))
    return sideways[turns], sideways[turns + 1]


def loops(track: Track) -> str | None:
    """Whether the kite mostly turns through straight "up" or "down". None for neither."""
    before, after = reversals(track)
    climbs = np.cos((track.course[before] + track.course[after]) / 2) > 0
    # At a rest the kite only sways, and its course says nothing. The other turns count alike, since
    # a dive is faster than a climb.
    weights = np.minimum(track.speed[before], _UNDER_WAY * np.median(track.speed))
    up, down = weights[climbs].sum(), weights[~climbs].sum()
    return "up" if up > 2 * down else "down" if down > 2 * up else None


def period(track: Track) -> float | None:
    """The usual time of a figure, in s. None if the track has no whole one."""
    spans = _spans(track)
    return float(np.median([end - start for start, end in spans])) * track.step if spans else None


def elevation(track: Track) -> float:
    """The mean elevation of the lower figures in rad, or else that of all the flight."""
    theta, spans = track.angles[:, 0], _spans(track)
    if not spans:
        return float(theta[track.usable].mean())
    # Each counts by the way that it covers, so that a long rest counts for little.
    speed = track.speed * track.usable
    means, ways = np.transpose(sorted((theta[a:b].mean(), speed[a:b].sum()) for a, b in spans))
    return float(means[np.searchsorted(np.cumsum(ways), _LOWER * ways.sum())])


def _spans(track: Track) -> list[tuple[int, int]]:
    """Each whole figure within one phase, from any turn to the next but one."""
    turns, phase = reversals(track)[1], np.cumsum(track.elapsed == 0)
    pairs = zip(turns.tolist(), turns[2:].tolist(), strict=False)
    return [(start, end) for start, end in pairs if phase[start] == phase[end]]
