"""Fitting the turn law, heading' = gain * steering(t - delay)."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate, ndimage, optimize

from kitegen.errors import InputError
from kitegen.identify import aliases
from kitegen.identify.quality import Fit, standard_errors
from kitegen.identify.track import Track
from kitegen.interface import Array
from kitegen.ir.problem import Problem

MIN_SECONDS = 3.0  # s of samples needed for a fit, besides those that the delay takes.

_CENTRAL = (0.25, 0.5, 0.25)  # The smoothing that a central difference implies.
_DELAYS_TRIED = 100  # The most delays on the coarse grid, whose best is then refined.
_STILL = 1e-9  # rad


def check_length(problem: Problem, track: Track) -> None:
    longest = problem.steering.delay.upper
    if (seconds := track.step * np.count_nonzero(steered(track, longest))) < MIN_SECONDS:
        raise InputError(
            f"too little flight to fit: the kite moves for {seconds:.1f} s, not counting the "
            f"longest delay ({longest:g} s) at the start of each phase, and {MIN_SECONDS:g} s "
            "are needed. A whole figure of eight or more is best"
        )


def require_both_angles(track: Track) -> None:
    """With one alone the course never turns, and a gain of zero would explain that in full."""
    elevation_varies, azimuth_varies = np.ptp(track.angles, axis=0) > _STILL
    if elevation_varies != azimuth_varies:
        raise InputError(
            f"the {'azimuth' if elevation_varies else 'elevation'} does not vary while the kite "
            "moves: its sensor is stuck, or its column is the wrong one"
        )


def require_activity(steering: Array) -> None:
    if np.ptp(steering) <= 1e-9 * np.abs(steering).max():
        raise InputError("no steering activity: the steering does not vary while the kite moves")


def fit_turning(problem: Problem, track: Track, headings: Array, schedule: Array) -> Fit:
    """Fit the gain, the delay, and a `turn_bias` (rad/s) that keeps a trim out of the gain.

    All hold in the nominal conditions: the `schedule` of the gain is divided out of the turns.
    """
    time = track.time
    if problem.steering.schedule is not None:
        headings = np.r_[0, np.cumsum(np.diff(headings) / ((schedule[1:] + schedule[:-1]) / 2))]
    # The controller's discrete model moves the kite one sample after it turns it. That sample is
    # part of the lag seen in the angles, and no part of the delay.
    commanded = time - problem.sample_time
    turn_rate = track.slope(headings)
    steering = interpolate.CubicSpline(time, track.smooth(track.smooth(track.steering)))

    def line(delay: float, used: NDArray[np.bool_]) -> aliases.Optimum:
        delayed, turns = steering(commanded[used] - delay), turn_rate[used] - turn_rate[used].mean()
        delayed -= delayed.mean()
        gain = float(delayed @ turns / max(delayed @ delayed, 1e-300))
        return aliases.Optimum(delay, gain, 1 - gain * delayed @ turns / max(turns @ turns, 1e-300))

    def refined(index: int, used: NDArray[np.bool_]) -> aliases.Optimum:
        around = grid[max(index - 1, 0)], grid[min(index + 1, count - 1)]
        best = optimize.minimize_scalar(lambda x: line(x, used).unexplained, bounds=around)
        return line(float(best.x), used)

    # Delays are compared on the same samples: those whose steering is known for all of them.
    bounds = problem.steering.delay
    count = min(math.ceil((bounds.upper - bounds.lower) / track.step) + 1, _DELAYS_TRIED)
    grid, used = np.linspace(bounds.lower, bounds.upper, count), steered(track, bounds.upper)
    minima = aliases.promising(np.array([line(delay, used).unexplained for delay in grid]))
    chosen, rival = aliases.causal([refined(index, used) for index in minima])
    used = steered(track, grid[min(minima[chosen] + 1, count - 1)])
    delay = refined(minima[chosen], used).delay
    gain = _gain(track, headings, time, commanded - delay, used)

    delayed, change = steering(commanded - delay), steering(commanded - delay, 1)
    bias = float(np.mean((turn_rate - gain * delayed)[used]))
    modelled = gain * delayed + bias
    jacobian = np.column_stack([delayed, -gain * change, np.ones(len(track))])
    errors = standard_errors(jacobian[used], (turn_rate - modelled)[used], track.step)
    values = {"gain": gain, "delay": delay, "turn_bias": bias}
    return Fit(values, dict(zip(values, errors, strict=True)), turn_rate, modelled, used, rival)


def _gain(
    track: Track, headings: Array, time: Array, earlier: Array, used: NDArray[np.bool_]
) -> float:
    """By instrumental variables, with the steering as it was logged for the instrument.

    The turn rate is smoothed, so a fit to unsmoothed steering comes out too low. Smoothing the
    steering too mends that, but plays down its quick changes, which a real actuator follows
    worst. This estimate has no such bias, and gives those changes nearly their full weight.
    """
    logged = np.interp(earlier[used], time, track.steering)
    require_activity(logged)
    logged -= logged.mean()
    alike = ndimage.correlate1d(track.smooth(track.steering), _CENTRAL, mode="nearest")
    turn_rate = np.gradient(headings, track.step)[used]
    return float(logged @ turn_rate / (logged @ np.interp(earlier[used], time, alike)))


def steered(track: Track, delay: float) -> NDArray[np.bool_]:
    """The samples whose delayed steering lies within their own phase."""
    return track.usable & (track.elapsed >= delay + 2 * track.step)
