"""A log on the filter's step: what drove the kite, what was read, and what the fit may see."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kitegen.identify.filtering.inputs import FeltInputs
from kitegen.identify.filtering.kalman import Readings
from kitegen.identify.track import Track
from kitegen.interface import Array
from kitegen.ir.problem import Problem, Signal
from kitegen.logs.phase import Phase

_MOST_SECONDS = 400.0  # s that are fitted. More would take long, and add little.
_PIECES = 4  # A longer log is sampled in pieces, so many if its phases are long enough.
_RUN_IN = 3.0  # s after the longest delay, in which the filter finds the states.
_UNSEEN = 0.25  # The share of the log that is kept from the fit, to judge it by.
_UNSEEN_EVERY = 50.0  # s. Stretches all along the log meet every part of a cycle.
_SPACING = 5  # Steps from one reading that is fitted to the next.
_NOISY = 0.2  # Angles whose noise exceeds this share of a step's travel are all needed.


@dataclass(frozen=True)
class Samples:
    track: Track
    phases: list[slice]
    inputs: FeltInputs
    readings: Readings  # Of the filter's sensors.
    seen: NDArray[np.bool_]  # The fit is made on these,
    unseen: NDArray[np.bool_]  # and it is judged on these.

    @property
    def counted(self) -> NDArray[np.bool_]:
        return self.seen | self.unseen

    def spaced_readings(self) -> Readings:
        """The first of each sensor in every few steps.

        From one step to the next a real log shows its sensors' smoothing and the line's vibration,
        and a fit to that would trade the kite's physics for them.
        """
        counts, track = self.readings.counts, self.track
        kept = np.zeros_like(counts)
        for sensor, column in enumerate(counts.T):
            read = np.flatnonzero(column)
            firsts = read[np.unique(read // _SPACING, return_index=True)[1]]
            kept[firsts, sensor] = column[firsts]
        if track.noise > _NOISY * track.step * np.median(track.speed):
            kept[:, :2] = counts[:, :2]
        return Readings(self.readings.values, kept, self.readings.offsets)


def shortened(phases: Sequence[Phase]) -> list[Phase]:
    """The phases, or pieces from all along them if they are too long to fit."""
    total, longest = sum(phase.duration for phase in phases), _MOST_SECONDS / _PIECES
    if total <= _MOST_SECONDS:
        return list(phases)
    pieces = []
    for phase in phases:
        cuts = np.linspace(phase.time[0], phase.time[-1], math.ceil(phase.duration / longest) + 1)
        ends = np.searchsorted(phase.time, cuts)
        pieces += [phase[first : last + 1] for first, last in itertools.pairwise(ends)]
    usual = total / len(pieces)
    pieces = [piece for piece in pieces if piece.duration >= usual / 2]
    count = min(round(_MOST_SECONDS / np.mean([piece.duration for piece in pieces])), len(pieces))
    return [pieces[round(index)] for index in np.linspace(0, len(pieces) - 1, count)]


def make_samples(problem: Problem, phases: Sequence[Phase], track: Track) -> Samples:
    starts = np.flatnonzero(track.elapsed == 0)
    parts = [slice(*ends) for ends in zip(starts, [*starts[1:], len(track)], strict=True)]
    times, measured = [track.logged_time[part] for part in parts], []
    for phase, time in zip(phases, times, strict=True):
        means = [_means(phase, m.sensor, time, track.step) for m in problem.measurements]
        measured.append(np.reshape(means, (len(means), 3, len(time))).T)
    place = np.c_[track.angles, track.line_length][:, : 2 if problem.line_state is None else 3]
    always = np.stack([place, np.ones_like(place), np.zeros_like(place)], axis=1)
    readings = Readings(*np.concatenate([always, np.concatenate(measured)], 2).swapaxes(0, 1))

    counted = track.elapsed >= problem.steering.delay.upper + _RUN_IN
    stretches = max(2, round(counted.sum() * track.step / _UNSEEN_EVERY))
    is_kept = (np.cumsum(counted) - 1) * stretches / max(counted.sum(), 1) % 1 >= 1 - _UNSEEN
    inputs = FeltInputs(problem, phases, times, track.step)
    return Samples(track, parts, inputs, readings, counted & ~is_kept, counted & is_kept)


def _means(phase: Phase, sensor: Signal, time: Array, step: float) -> Array:
    """A measurement's mean about each time, its count, and its mean offset in steps."""
    if sensor.name not in phase.measurement_names:
        return np.zeros((3, len(time)))
    places, values = (phase.time - time[0]) / step, phase.measurements[sensor.name]
    is_kept = np.isfinite(values) & (np.round(places).clip(0) < len(time))
    places, values = places[is_kept], values[is_kept]
    values = np.unwrap(values) if sensor.wraps else values
    nearest = np.round(places).clip(0).astype(int)
    sums, counts, offsets = (
        np.bincount(nearest, weights, len(time)) for weights in (values, None, places - nearest)
    )
    return np.array([sums / np.maximum(counts, 1), counts, offsets / np.maximum(counts, 1)])
