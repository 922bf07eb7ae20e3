"""A base that sways as slowly as the kite moves, as a ship does.

No spectrum tells that from the kite's own motion, but the fitted model does. A gust changes the
kite's speed, and a fault of the turn law changes its turns. A tilt of the base moves the angles in
a fixed direction, so that one and the same swing explains the errors of both.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from kitegen.errors import InputError
from kitegen.identify.heave import find_heave
from kitegen.identify.joint_fit import Fits
from kitegen.identify.track import Track, with_angles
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
_ROUNDS = 2  # Of taking a tilt out of the angles and fitting again.
_BETTER = 0.9  # Each has to cut the turns' RMS error to this share.
_LEAST_SIZE = 0.004  # rad. The model's own faults look like a tilt of up to half of this.


class Sway(NamedTuple):
    size: float  # rad: the standard deviation of the tilt about each axis.
    period: float  # s, of its main swing.
    heave: float = 0.0  # The standard deviation of the base's upward speed, over the wind's speed.


class _Tilt(NamedTuple):
    angles: Array  # (2, n): the pitch and the roll in rad, all along the track.
    period: float  # s


def without_sway(
    fit: Callable[[Track], Fits], track: Track, fits: Fits
) -> tuple[Track, Fits, Sway | None]:
    """The track as a level base would have logged it, its fits, and how the base moves.

    Swings drift out of step, so a track that sways keeps only the stretch that they are found in.
    """
    rows = _longest_phase(track, fits.speed.used & fits.turn.used)
    is_kept = np.zeros(len(track), bool)
    is_kept[rows] = True
    tilts = []
    for _ in range(_ROUNDS):  # The first fit has taken up a part of the tilt.
        if (tilt := _find_tilt(track, fits, rows)) is None:
            break
        tilts.append(tilt)
        offsets = np.einsum("kan,an->nk", _levers(track), tilt.angles)
        level = with_angles(track, track.angles - offsets)
        level = dataclasses.replace(level, usable=level.usable & track.usable & is_kept)
        try:
            better = fit(level)
        except InputError:  # The stretch is too short by itself.
            break
        if better.turn.rms > _BETTER * fits.turn.rms:
            break
        track, fits = level, better
    size = float(np.sqrt(np.mean(np.square(sum(t.angles[:, rows] for t in tilts)))))
    if heave := find_heave(track, fits.speed, rows):
        return track, fits, Sway(size, heave.period, heave.share)
    return track, fits, Sway(size, tilts[0].period) if tilts else None


def _find_tilt(track: Track, fits: Fits, rows: slice) -> _Tilt | None:
    """Takes the swing that explains the most out of the errors, and so on while they are tilts."""
    time, (speed, _, turn, _) = track.time - track.time[rows.start], fits
    track, used = track[rows], (speed.used & turn.used)[rows]
    measured = np.array([speed.measured[rows], turn.measured[rows]])
    modelled = np.array([speed.modelled[rows], turn.modelled[rows]])
    frequencies = _frequencies(track, max(used.sum(), 1) * track.step)
    errors = _smoothed(track, used, measured - modelled)
    sizes = np.linalg.norm(errors, axis=1, keepdims=True)
    if not (len(frequencies) and sizes.all()):
        return None
    parts = np.array_split(frequencies, math.ceil(len(frequencies) / _AT_ONCE))
    effects = np.concatenate([_effects(track, used, modelled, part) / sizes for part in parts])
    left, angles = errors / sizes, np.zeros((2, len(time)))
    found: list[float] = []
    for telling in _TELLING:
        amplitudes, after = _fitted(effects, left)
        best = int(np.sum(after**2, axis=(1, 2)).argmin())
        untilted = _fitted(effects[[best], _TILTS:], left)[1]
        is_small = not found and np.linalg.norm(amplitudes[best, :_TILTS]) / 2 < _LEAST_SIZE
        if is_small or not np.sum(after[best] ** 2) < (1 - telling) * np.sum(untilted**2):
            break
        left = after[best]
        found.append(frequencies[best])
        angles += amplitudes[best, :_TILTS].reshape(2, 2) @ _swings(frequencies[[best]], time)[0]
    return _Tilt(angles, float(1 / found[0])) if found else None


def _levers(track: Track) -> Array:
    """How far each line angle reads off for a unit of pitch and of roll, at each sample."""
    theta, phi = track.angles.T
    return np.array([[np.cos(phi), np.sin(phi)], np.tan(theta) * [np.sin(phi), -np.cos(phi)]])


def _swings(frequencies: Array, time: Array) -> Array:
    """A cosine and a sine of each frequency."""
    angles = math.tau * np.outer(frequencies, time)
    return np.stack([np.cos(angles), np.sin(angles)], axis=1)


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
    swings, (of_theta, of_phi) = _swings(frequencies, track.time), _levers(track)

    def slope(values: Array) -> Array:
        return track.slope(values.T).T

    def rate(by_pitch: Array, by_roll: Array) -> Array:
        return slope(np.concatenate([by_pitch * swings, by_roll * swings], axis=1))

    upward, sideways = rate(*of_theta), np.cos(track.angles[:, 0]) * rate(*of_phi)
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
