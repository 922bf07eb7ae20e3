"""A base that sways as slowly as the kite moves, as a ship does.

No spectrum tells that from the kite's own motion, but the fitted model does. A gust changes the
kite's speed, and a fault of the turn law changes its turns. A tilt of the base moves the angles in
a fixed direction, so that one and the same swing explains the errors of both.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from kitegen.identify.heave import find_heave
from kitegen.identify.quality import Fit
from kitegen.identify.track import Track
from kitegen.interface import Array

_MOST_SAMPLES = 2000
_LONGEST_PERIOD = 20.0  # s
_LEAST_REPEATS = 5  # How often a swing has to repeat within the log.
_SHORTEST_PERIOD = 3  # In the windows that slopes are taken over.
_PER_LINE = 3  # Frequencies that are tried within the width of a spectral line.
_AT_ONCE = 64  # Frequencies, to bound the memory.
_TILTS = 4  # The first effects: a pitch and a roll, each as a cosine and a sine.
# For each swing in turn, the share of the errors that its tilt has to explain. Gusts and a pilot's
# rests reach about 0.15 by chance.
_TELLING = (0.18, 0.1, 0.1, 0.1, 0.1, 0.1)
_LEAST_SIZE = 0.004  # rad. The model's own faults look like a tilt of up to half of this.


class Sway(NamedTuple):
    size: float  # rad: the standard deviation of the tilt about each axis.
    period: float  # s, of its main swing.
    heave: float = 0.0  # The standard deviation of the base's upward speed, over the wind's speed.


def find_sway(track: Track, speed: Fit, turn: Fit) -> Sway | None:
    """From the errors of both fits in the longest phase."""
    rows = _longest_phase(track, speed.used & turn.used)
    track, used = track[rows], (speed.used & turn.used)[rows]
    if not used.any():
        return None
    measured = np.array([speed.measured[rows], turn.measured[rows]])
    modelled = np.array([speed.modelled[rows], turn.modelled[rows]])
    errors = _smoothed(track, used, measured - modelled)
    swings, of_tilts = _swings(track, used, modelled, errors)
    tilt = math.hypot(*(swing.size for swing in swings))
    if heave := find_heave(track, used, modelled[0], errors[0] - of_tilts[0]):
        return Sway(tilt, heave.period, heave.share)
    return Sway(tilt, swings[0].period) if swings else None


def _swings(
    track: Track, used: NDArray[np.bool_], modelled: Array, errors: Array
) -> tuple[list[Sway], Array]:
    """The tilts, each of which explains the most of what the last one left, and their errors."""
    frequencies = _frequencies(track, used.sum() * track.step)
    sizes, of_tilts = np.linalg.norm(errors, axis=1, keepdims=True), np.zeros_like(errors)
    if not (len(frequencies) and sizes.all()):
        return [], of_tilts
    parts = np.array_split(frequencies, math.ceil(len(frequencies) / _AT_ONCE))
    effects = np.concatenate([_effects(track, used, modelled, part) / sizes for part in parts])
    left, swings = errors / sizes, []
    for telling in _TELLING:
        amplitudes, after = _fitted(effects, left)
        best = int(np.sum(after**2, axis=(1, 2)).argmin())
        untilted = _fitted(effects[[best], _TILTS:], left)[1]
        if not np.sum(after[best] ** 2) < (1 - telling) * np.sum(untilted**2):
            break
        size = float(np.linalg.norm(amplitudes[best, :_TILTS])) / 2
        if not swings and size < _LEAST_SIZE:
            break
        left = after[best]
        of_tilts += sizes * np.tensordot(amplitudes[best, :_TILTS], effects[best, :_TILTS], 1)
        swings.append(Sway(size, float(1 / frequencies[best])))
    return swings, of_tilts


def _longest_phase(track: Track, used: NDArray[np.bool_]) -> slice:
    phase = np.cumsum(track.elapsed == 0)
    rows = np.flatnonzero(used & (phase == np.bincount(phase, used).argmax()))
    return slice(rows[0], min(rows[-1] + 1, rows[0] + _MOST_SAMPLES)) if len(rows) else slice(0, 1)


def _frequencies(track: Track, duration: float) -> Array:
    lowest = max(1 / _LONGEST_PERIOD, _LEAST_REPEATS / duration)
    highest = 1 / (_SHORTEST_PERIOD * (2 * track.half_window + 1) * track.step)
    return np.arange(lowest, highest, 1 / (_PER_LINE * duration))


def _smoothed(track: Track, used: NDArray[np.bool_], errors: Array) -> Array:
    """At the used samples, and without the quick errors that white noise makes."""
    return ndimage.gaussian_filter1d(np.where(used, errors, 0.0), track.half_window)[..., used]


def _effects(track: Track, used: NDArray[np.bool_], modelled: Array, frequencies: Array) -> Array:
    """What a swing adds to the speed and to the turns, by frequency, effect, kind and sample.

    After the tilts come the effects of a wind that swings: a base that heaves makes one.
    """
    theta, phi = track.angles.T
    angles = math.tau * np.outer(frequencies, track.time)
    swings = np.stack([np.cos(angles), np.sin(angles)], axis=1)

    def slope(values: Array) -> Array:
        return track.slope(values.T).T

    def rate(by_pitch: Array, by_roll: Array) -> Array:
        return slope(np.concatenate([by_pitch * swings, by_roll * swings], axis=1))

    upward = rate(np.cos(phi), np.sin(phi))
    sideways = np.cos(theta) * rate(np.tan(theta) * np.sin(phi), -np.tan(theta) * np.cos(phi))
    along = upward * np.cos(track.course) + sideways * np.sin(track.course)
    across = sideways * np.cos(track.course) - upward * np.sin(track.course)
    bent = across / np.maximum(track.speed, track.speed[used].min())
    tilts = np.stack([along, slope(bent)], axis=2)
    gusts = [swings[:, :, None] * modelled * kind[:, None] for kind in np.eye(2)]
    return _smoothed(track, used, np.concatenate([tilts, *gusts], axis=1))


def _fitted(effects: Array, errors: Array) -> tuple[Array, Array]:
    """At each frequency, the amplitudes that explain the errors best, and what they leave."""
    columns = effects.reshape(*effects.shape[:2], -1)
    inverse = np.linalg.pinv(columns @ columns.swapaxes(1, 2))
    amplitudes = np.einsum("fab,fb->fa", inverse, columns @ errors.ravel())
    return amplitudes, errors - np.einsum("fa,fakn->fkn", amplitudes, effects)
