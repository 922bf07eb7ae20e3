"""The kite's velocity and course, from its line angles alone."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from kitegen.interface import Array
from kitegen.logs import noise
from kitegen.logs.phase import Phase

USUAL_HALF_WINDOW = 3  # steps

_STEP = 0.1  # s. Faster logs are averaged down to this, which takes out most of their noise.
_TURN_PER_STEP = 0.2  # rad. A kite that turns faster than this gets a shorter step.
_MOST_COMMANDS = 10  # The most commands that are kept within one step.
_HALF_WINDOWS = (4, 5, 6, 8, 10, 12, 15)  # steps, for noisy angles
# The window is widened while noise exceeds this share of the turn rate's variance.
_NOISE_SHARE = 0.03
# rad. The window is not widened once the kite turns this far in half of it.
_TURN_PER_HALF_WINDOW = 0.9
_STANDSTILL = 0.2  # Below this share of the median speed, the course means nothing.
_LEAP = 3.0  # Above this many times the median speed, the motion is a jump of the sensor.
_SPIKE = 0.02  # rad: the smallest excursion that counts as a spike.
_SPIKE_WINDOW = 7  # samples


@dataclass(frozen=True)
class Track:
    """All phases end to end, on one uniform step."""

    step: float  # s
    half_window: int  # Steps to either side, over which slopes are taken.
    noise: float  # rad: the standard deviation of `angles`.
    elapsed: Array  # s since each sample's phase began
    logged_time: Array  # s since its log began
    angles: Array  # (n, 2): theta and phi, rad
    line_length: Array  # m
    steering: Array
    actuator: Array  # Its logged position, or NaN.
    signals: Array  # (n, signals), in the order of the phases'
    commands: Array  # (n, parts): the steering within each step, as finely as any phase logs it
    felt: Array  # The actuator's delayed position over its travel. Zero until that is fitted.
    veer: Array  # rad that the wind has turned by since the start; zero unless that is known.
    rates: Array  # (n, 2): theta' and phi', smoothed, rad/s
    course: Array  # rad, unwrapped
    usable: NDArray[np.bool_]  # Moving, and far enough from a phase's ends to be smoothed twice.

    def __len__(self) -> int:
        return len(self.elapsed)

    def __getitem__(self, rows: slice) -> "Track":
        arrays = {name: value[rows] for name, value in vars(self).items() if np.ndim(value)}
        return dataclasses.replace(self, **arrays)

    @property
    def time(self) -> Array:
        """In s, with nothing between the phases."""
        return np.arange(len(self), dtype=np.float64) * self.step

    @property
    def speed(self) -> Array:
        """Across the sky, in rad/s."""
        return np.hypot(*on_sphere(self.angles, self.rates).T)

    @property
    def speed_noise(self) -> float:
        """The standard deviation that the angles' noise gives the speed, in rad/s."""
        return self.noise * float(np.linalg.norm(_slope(self.half_window))) / self.step

    @property
    def turn_noise(self) -> float:
        """The standard deviation that the angles' noise gives the turn rate, in rad/s."""
        once = _slope(self.half_window)
        twice = np.linalg.norm(np.convolve(once, once)) / self.step**2
        return float(self.noise * twice * np.sqrt(np.mean(self.speed[self.usable] ** -2)))

    def slope(self, values: Array) -> Array:
        """The Savitzky-Golay derivative."""
        weights = _slope(self.half_window) / self.step
        return ndimage.correlate1d(values, weights, axis=0, mode="nearest")

    def smooth(self, values: Array) -> Array:
        """The smoothing that `slope` implies. A fit is unbiased if both its sides get the same."""
        # Such a slope is a weighted mean of the true derivative. Here are its weights.
        between = -np.cumsum(_slope(self.half_window))[:-1]
        weights = np.convolve(between, [0.5, 0.5])
        return ndimage.correlate1d(values, weights, axis=0, mode="nearest")


def make_track(phases: Sequence[Phase]) -> Track:
    """On a step that suits how fast the kite turns, and smoothed to suit the noise."""
    logged_step = max(phase.step for phase in phases)
    track = _on_step(phases, max(_STEP, logged_step))
    if _fast_turn(track) * track.step > _TURN_PER_STEP and track.step > 1.01 * logged_step:
        smoothed = _smoothed(track)  # Smooth first, or noise would be mistaken for quick turns.
        if (fast_turn := _fast_turn(smoothed)) * track.step <= _TURN_PER_STEP:
            return smoothed
        track = _on_step(phases, max(_TURN_PER_STEP / fast_turn, logged_step))
    return _smoothed(track)


def with_angles(track: Track, angles: Array) -> Track:
    """With other angles, and the rates and the course that go with them."""
    return _with_window(dataclasses.replace(track, angles=angles), track.half_window)


def angle_noise(phases: Sequence[Phase]) -> float:
    """The noisier angle's standard deviation in rad, with the error of its rounding.

    A reading that is held counts once.
    """
    runs = []
    for phase in phases:
        angles = np.c_[despiked(phase.time, phase.theta), despiked(phase.time, phase.phi)]
        runs.append(angles[np.r_[True, np.diff(angles, axis=0).any(axis=1)]])
    return max(noise.scatter(runs), noise.rounding_error(angle_resolution(phases)))


def angle_resolution(phases: Sequence[Phase]) -> float:
    """The coarser angle's step in rad, or 0 if they have none."""
    longest = max(phases, key=len)
    return max(noise.resolution(longest.theta), noise.resolution(longest.phi))


def on_sphere(angles: Array, rates: Array) -> Array:
    """The velocity upward and toward +phi, in rad/s."""
    return np.column_stack([rates[:, 0], np.cos(angles[:, 0]) * rates[:, 1]])


def course_of(angles: Array, rates: Array) -> Array:
    upward, sideways = on_sphere(angles, rates).T
    return np.arctan2(sideways, upward)


@functools.cache
def _slope(half_window: int) -> Array:
    return signal.savgol_coeffs(2 * half_window + 1, 2, deriv=1, use="dot")


def _fast_turn(track: Track) -> float:
    turns = np.abs(track.slope(track.course))[track.usable]
    return float(np.quantile(turns, 0.8)) if len(turns) else 0.0


def _smoothed(track: Track) -> Track:
    for half_window in _HALF_WINDOWS:
        if not track.usable.any():
            break
        variance = np.var(track.slope(track.course)[track.usable])
        if track.turn_noise**2 <= _NOISE_SHARE * variance:
            break
        wider = _with_window(track, half_window)
        is_blurred = _fast_turn(wider) * half_window * track.step > _TURN_PER_HALF_WINDOW
        if not wider.usable.any() or (is_blurred and track.turn_noise**2 < variance / 4):
            break
        track = wider
    return track


def _on_step(phases: Sequence[Phase], step: float) -> Track:
    finest = max(1, round(step / min(phase.step for phase in phases)))
    parts, commands = zip(
        *(_averaged(phase, step, min(finest, _MOST_COMMANDS)) for phase in phases), strict=True
    )
    means = np.concatenate(parts)
    # Quantisation error is correlated while the kite is slow, so averaging does not remove it.
    rounding = noise.rounding_error(angle_resolution(phases))
    nothing = np.zeros(len(means))
    unsmoothed = Track(
        step=step,
        half_window=0,
        noise=max(noise.scatter(part[:, :2] for part in parts), rounding),
        elapsed=step * np.concatenate([np.arange(len(part)) for part in parts]),
        angles=means[:, :2],
        line_length=means[:, 2],
        steering=means[:, 3],
        actuator=means[:, 4],
        logged_time=means[:, 5],
        signals=means[:, 6:],
        commands=np.concatenate(commands),
        felt=nothing,
        veer=nothing,
        rates=nothing,
        course=nothing,
        usable=nothing > 0,
    )
    return _with_window(unsmoothed, USUAL_HALF_WINDOW)


def _with_window(track: Track, half_window: int) -> Track:
    track = dataclasses.replace(track, half_window=half_window)
    rows, starts = np.arange(len(track)), np.flatnonzero(track.elapsed == 0)
    phase = np.cumsum(track.elapsed == 0) - 1
    index, remaining = rows - starts[phase], np.r_[starts[1:], len(track)][phase] - 1 - rows
    # Next to a phase's end the window would reach into its neighbour: take the nearest whole one.
    nearest = np.maximum(half_window - index, 0) - np.maximum(half_window - remaining, 0)
    rates = track.slope(track.angles).take(rows + nearest, axis=0, mode="clip")
    speed = np.hypot(*on_sphere(track.angles, rates).T)
    usual = np.median(speed)
    is_still = ndimage.maximum_filter1d(speed <= _STANDSTILL * usual + 1e-9, 2 * half_window + 1)
    is_leap = ndimage.maximum_filter1d(speed > _LEAP * usual, 6 * half_window + 1)
    usable = (np.minimum(index, remaining) >= 2 * half_window) & ~is_still
    # More leaps mean that the kite mostly stood still, so the median is too low.
    if is_leap.mean() < 0.2:
        usable &= ~is_leap
    course = np.unwrap(course_of(track.angles, rates))
    return dataclasses.replace(track, rates=rates, course=course, usable=usable)


def _averaged(phase: Phase, step: float, commands: int) -> tuple[Array, Array]:
    """The means of the phase's columns over each step, and `commands` commands for each step."""
    parts = max(1, round(step / phase.step))
    fine = dataclasses.replace(
        phase, theta=despiked(phase.time, phase.theta), phi=despiked(phase.time, phase.phi)
    ).interpolated(step / parts)
    columns = [fine.theta, fine.phi, fine.line_length, fine.steering, fine.actuator, fine.time]
    columns += [fine.signals[name] for name in fine.signal_names]
    count = len(fine) // parts
    means = np.column_stack([x[: count * parts].reshape(-1, parts).mean(axis=1) for x in columns])
    places = (np.arange(count * commands) + 0.5) * parts / commands - 0.5
    return means, np.interp(places, np.arange(len(fine)), fine.steering).reshape(-1, commands)


def despiked(time: Array, angle: Array) -> Array:
    """The angle, interpolated across spikes of up to three samples."""
    deviation = np.abs(angle - ndimage.median_filter(angle, _SPIKE_WINDOW, mode="mirror"))
    good = deviation <= max(_SPIKE, 2 * _SPIKE_WINDOW * float(np.median(np.abs(np.diff(angle)))))
    return np.interp(time, time[good], angle[good]) if good.any() else angle
