"""A spec's levels of noise and its stage length, for a kite of the logged size and pace."""

import math

import numpy as np

from kitegen.identify.filtering import start
from kitegen.identify.filtering.forecasts import Forecasts
from kitegen.identify.filtering.unknowns import Levels
from kitegen.identify.track import Track
from kitegen.ir.problem import Problem

_CLEARLY = 1.5  # A level replaces the spec's only if it is this many times larger or smaller.
_FORCE_NOISE = 0.025  # The least, as a share of the force in full flight.
# In rad, how far the kite can turn within the horizon: the range that is left, and the aim.
_LEAST_TURN, _MOST_TURN, _USUAL_TURN = 2.5, 9.0, 4.5
_HIGH = 0.9  # The quantile of a log that stands for a kite in full flight.
_LONGEST_STEP = 1.0  # s, as kg.Guidance allows.


def sensor_noises(problem: Problem, fitted: Levels, ahead: Forecasts) -> dict[str, float]:
    """Only the station's force has a size that is known to grow with the kite."""
    levels: dict[str, float] = {}
    for measurement in problem.measurements:
        if (name := measurement.name) in ahead.measurements:
            least = measurement.noise
            if problem.station and name == problem.station.force:
                logged = ahead.measurements[name].fit.measured
                least = _FORCE_NOISE * float(np.nanquantile(logged, _HIGH))
            levels |= _level(name, measurement.noise, max(least, fitted.of_measurements[name]))
    return levels


def state_noises(problem: Problem, fitted: Levels, initials: dict[str, float]) -> dict[str, float]:
    """The spec's grow and shrink with the logged means, `initials`. A calm log lowers none."""
    levels: dict[str, float] = {}
    for index, state in enumerate(problem.states):
        if state.noise and index != problem.line_state:
            size = initials[state.name] / state.initial if state.name in initials else 1.0
            least = state.noise * (abs(size) if size and _differs(abs(size)) else 1.0)
            levels |= _level(state.name, state.noise, max(least, fitted.of_states[state.name]))
    return levels


def pace(problem: Problem, track: Track) -> dict[str, float]:
    """Arguments of kg.Guidance, unless the spec's let the plan see a whole turn and resolve it."""
    guidance, sample = problem.guidance, problem.sample_time
    turns = np.abs(track.slope(track.course)[start.brisk(track)])
    turned = float(np.quantile(turns, _HIGH)) * guidance.horizon * guidance.step
    if _LEAST_TURN <= turned <= _MOST_TURN or not turned:
        return {}
    wanted = min(guidance.step * _USUAL_TURN / turned, _LONGEST_STEP)
    samples = max(math.floor(wanted / sample), 1)
    step = float(f"{samples * sample:.6g}")
    return {"step": step} | ({"interval": step} if samples < guidance.interval else {})


def _level(name: str, stated: float, level: float) -> dict[str, float]:
    return {name: float(f"{level:.2g}")} if _differs(level / stated) else {}


def _differs(ratio: float) -> bool:
    return not 1 / _CLEARLY <= ratio <= _CLEARLY
