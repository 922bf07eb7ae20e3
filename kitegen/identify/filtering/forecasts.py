"""What the fitted model foretells of the stretches that the fit has not seen."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kitegen.identify.filtering import start
from kitegen.identify.filtering.log_filter import LogFilter
from kitegen.identify.quality import Fit
from kitegen.interface import Array
from kitegen.logs import noise

AHEAD = 1.0  # s. The filter follows any log, so only a forecast shows whether the model is right.


@dataclass(frozen=True)
class MeasurementFit:
    """In the measurement's unit."""

    fit: Fit  # The forecast against the log, on the unseen stretches.
    held_rms: float  # The error of holding the last reading for as long.
    noise: float  # Of the values in `fit`, which are means over a step.


@dataclass(frozen=True)
class Forecasts:
    states: Array  # (samples, states), as filtered
    headings: Array  # rad
    speed: Fit
    turn: Fit
    position_rms: float  # rad
    measurements: dict[str, MeasurementFit]  # Those that the log has.


def forecasts(log: LogFilter, values: Mapping[str, float]) -> Forecasts:
    problem, samples, kalman, track = log.problem, log.samples, log.kalman, log.samples.track
    steps, size = max(1, round(AHEAD / track.step)), len(problem.states)
    given, states = log.given(values), log.run(values, samples.readings).states
    ahead = np.concatenate([kalman.forecast(states[p], given[p], steps) for p in samples.phases])
    with np.errstate(all="ignore"):
        sensed, speeds, _ = kalman.shown(ahead, given)
        turns = track.smooth(track.smooth(kalman.shown(states, given)[2]))
    flying = samples.unseen & start.brisk(track)
    flying = flying if flying.any() else samples.unseen
    measurements, readings = {}, samples.readings
    for index, measurement in enumerate(problem.measurements, -len(problem.measurements)):
        counts = readings.counts[:, index]
        if not (used := samples.unseen & (counts > 0)).any():
            continue
        logged = np.where(counts > 0, readings.values[:, index], math.nan)
        change = np.gradient(sensed[:, index]) * readings.offsets[:, index]
        foretold = sensed[:, index] + np.nan_to_num(change)
        # The scatter of a slow sensor includes motion, and the fitted noise what the model misses.
        fitted = log.noises.of_sensors(values)[index] / math.sqrt(np.median(counts[used]))
        scatter = noise.scatter([logged[counts > 0, None]])
        if measurement.sensor.wraps:
            foretold += math.tau * np.round((logged - foretold) / math.tau)
        measurements[measurement.name] = MeasurementFit(
            Fit({}, {}, logged, foretold, used),
            _rms((logged - _held(logged, steps))[used]),
            min(scatter, fitted),
        )
    return Forecasts(
        states[:, :size],
        states[:, size],
        Fit({}, {}, track.speed, track.smooth(speeds), flying),
        Fit({}, {}, track.slope(track.course), turns, flying),
        _rms(np.hypot(*(ahead[:, :2] - track.angles).T)[samples.unseen]),
        measurements,
    )


def _held(values: Array, steps: int) -> Array:
    """The last reading that was known `steps` samples before each."""
    is_read: NDArray[np.bool_] = np.isfinite(values)
    last = np.maximum.accumulate(np.where(is_read, np.arange(len(values)), is_read.argmax()))
    return values[last[np.maximum(np.arange(len(values)) - steps, 0)]]


def _rms(errors: Array) -> float:
    return math.sqrt(np.mean(errors**2))
