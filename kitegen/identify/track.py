"""The kite's velocity and course, from its line angles alone."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from kitegen.interface import Array
from kitegen.logs.phase import Phase

_STEP = 0.1  # s. Faster logs are averaged down to this, which takes out most of their noise.
_TURN_PER_STEP = 0.2  # rad. A kite that turns faster than this gets a shorter step.
_MOST_COMMANDS = 10  # That are kept of one step.
_HALF_WINDOW = 3  # steps
_SLOPE = signal.savgol_coeffs(2 * _HALF_WINDOW + 1, 2, deriv=1, use="dot")
_STANDSTILL = 0.2  # Below this share of the median speed, the course means nothing.
_SPIKE = 0.02  # rad, the least that counts as one
_SPIKE_WINDOW = 7  # samples
_NOISE_ORDER = 4
_MEDIAN_OF_NORMAL = 0.6745  # Of its magnitude, in standard deviations.

# Such a slope is a weighted mean of the true derivative. Here are its weights, at the samples.
_BETWEEN = -np.cumsum(_SLOPE)[:-1]
_SMOOTHING = np.convolve(_BETWEEN, [0.5, 0.5])


@dataclass(frozen=True)
class Track:
    """All phases end to end, on one uniform step."""

    step: float  # s
    elapsed: Array  # s since each sample's phase began
    angles: Array  # (n, 2): theta and phi, rad
    line_length: Array  # m
    steering: Array
    commands: Array  # (n, parts): the steering within each step, as finely as any phase logs it
    felt: Array  # The steering that the kite feels, over the travel; zero until that is known.
    rates: Array  # (n, 2): theta' and phi', smoothed, rad/s
    course: Array  # rad, unwrapped
    usable: NDArray[np.bool_]  # Moving, and far enough from a phase's ends to be smoothed twice.

    def __len__(self) -> int:
        return len(self.elapsed)

    def __getitem__(self, rows: slice) -> "Track":
        arrays = {name: value[rows] for name, value in vars(self).items() if name != "step"}
        return dataclasses.replace(self, **arrays)

    @property
    def time(self) -> Array:
        """In s, with nothing between the phases."""
        return np.arange(len(self), dtype=np.float64) * self.step

    @property
    def speed(self) -> Array:
        """Across the sky, in rad/s."""
        return np.hypot(*on_sphere(self.angles, self.rates).T)


def make_track(phases: Sequence[Phase]) -> Track:
    logged_step = max(phase.step for phase in phases)
    track = _on_step(phases, max(_STEP, logged_step))
    if track.usable.any():
        fast_turn = np.quantile(np.abs(slope(track.course, track.step))[track.usable], 0.8)
        if fast_turn * track.step > _TURN_PER_STEP and track.step > 1.01 * logged_step:
            return _on_step(phases, max(_TURN_PER_STEP / fast_turn, logged_step))
    return track


def angle_noise(phases: Sequence[Phase]) -> float:
    """The noisier angle's standard deviation in rad, from differences of a high order.

    A reading that is held counts once. Coarse steps count by their rounding error, or less.
    """
    differences = []
    for phase in phases:
        angles = np.c_[_despiked(phase.time, phase.theta), _despiked(phase.time, phase.phi)]
        readings = angles[np.r_[True, np.diff(angles, axis=0).any(axis=1)]]
        differences.append(np.diff(readings, _NOISE_ORDER, axis=0))
    sizes = np.abs(np.concatenate(differences))
    if not sizes.size:
        return 0.0
    growth = math.sqrt(math.comb(2 * _NOISE_ORDER, _NOISE_ORDER))
    return float(np.median(sizes, axis=0).max()) / _MEDIAN_OF_NORMAL / growth


def on_sphere(angles: Array, rates: Array) -> Array:
    """The velocity upward and toward +phi, in rad/s."""
    return np.column_stack([rates[:, 0], np.cos(angles[:, 0]) * rates[:, 1]])


def course_of(angles: Array, rates: Array) -> Array:
    upward, sideways = on_sphere(angles, rates).T
    return np.arctan2(sideways, upward)


def slope(values: Array, step: float) -> Array:
    """The Savitzky-Golay derivative."""
    return ndimage.correlate1d(values, _SLOPE / step, axis=0, mode="nearest")


def smooth(values: Array) -> Array:
    """What `slope` does to a derivative. A fit is unbiased if both its sides get the same."""
    return ndimage.correlate1d(values, _SMOOTHING, axis=0, mode="nearest")


def _on_step(phases: Sequence[Phase], step: float) -> Track:
    finest = max(1, round(step / min(phase.step for phase in phases)))
    parts = [_averaged(phase, step, min(finest, _MOST_COMMANDS)) for phase in phases]
    means = np.concatenate(parts)
    index = np.concatenate([np.arange(len(part)) for part in parts])
    remaining = np.concatenate([np.arange(len(part))[::-1] for part in parts])
    angles = means[:, :2]
    # Next to a phase's end the window would reach into its neighbour: take the nearest whole one.
    nearest = np.maximum(_HALF_WINDOW - index, 0) - np.maximum(_HALF_WINDOW - remaining, 0)
    rates = slope(angles, step).take(np.arange(len(index)) + nearest, axis=0, mode="clip")
    speed = np.hypot(*on_sphere(angles, rates).T)
    is_still = ndimage.maximum_filter1d(speed <= _STANDSTILL * np.median(speed) + 1e-9, len(_SLOPE))
    usable = (np.minimum(index, remaining) >= 2 * _HALF_WINDOW) & ~is_still
    course = np.unwrap(course_of(angles, rates))
    return Track(
        step,
        step * index,
        angles,
        means[:, 2],
        means[:, 3],
        means[:, 4:],
        np.zeros(len(means)),
        rates,
        course,
        usable,
    )


def _averaged(phase: Phase, step: float, commands: int) -> Array:
    """The means of theta, phi, line length and steering over each step, and so many commands."""
    parts = max(1, round(step / phase.step))
    fine = dataclasses.replace(
        phase, theta=_despiked(phase.time, phase.theta), phi=_despiked(phase.time, phase.phi)
    ).interpolated(step / parts)
    signals = np.column_stack([fine.theta, fine.phi, fine.line_length, fine.steering])
    means = signals[: len(signals) // parts * parts].reshape(-1, parts, 4).mean(axis=1)
    places = (np.arange(len(means) * commands) + 0.5) * parts / commands - 0.5
    within = np.interp(places, np.arange(len(fine)), fine.steering)
    return np.c_[means, within.reshape(-1, commands)]


def _despiked(time: Array, angle: Array) -> Array:
    """With a straight line over any reading of up to three samples that jumps out and back."""
    deviation = np.abs(angle - ndimage.median_filter(angle, _SPIKE_WINDOW, mode="mirror"))
    good = deviation <= max(_SPIKE, 2 * _SPIKE_WINDOW * float(np.median(np.abs(np.diff(angle)))))
    return np.interp(time, time[good], angle[good]) if good.any() else angle
