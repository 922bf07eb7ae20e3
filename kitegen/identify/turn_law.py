"""Fitting the fuller turn law, which guidance that plans the steering uses.

heading' = gain * factor * (actuator(t - delay) + trim) + sag * sin(heading), with
factor = schedule * (1 + gain_slope * (speed / reference_speed - 1)). The actuator lags, within its
limits.
"""

import copy
import functools
import math

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate, ndimage, optimize, signal

from kitegen.identify import aliases
from kitegen.identify.actuator import Actuator, Limits
from kitegen.identify.quality import Fit, standard_errors
from kitegen.identify.track import USUAL_HALF_WINDOW, Track
from kitegen.identify.turning import require_activity, steered
from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.ir.steering import LEAST_GAIN_FACTOR

_NAMES = ("gain", "delay", "lag", "trim", "sag", "gain_slope")
_SCOUTED_DELAYS = 20  # The most delays on the coarse grid, whose best is then refined.
_SCOUTED_RATES = np.geomspace(0.2, 6, 9)  # Per second, over the largest command.
_RATE_GAIN = 0.9  # A rate limit has to cut the squared error to this share, to be believed.
_MOST_SAMPLES = 30_000  # The most samples fitted. More would take long, and add little.
# Priors, as (usual value, spread). Smooth steering cannot separate lag from delay, and a steady
# wind does not show how the gain grows with speed. Moving by one spread costs as much as a tenth
# more squared error.
_USUAL = {"lag": (0.0, 0.5), "gain_slope": (1.0, 0.15)}
# A wing's turn gain grows with its airspeed, but its speed across the sky also changes for other
# reasons. So a constant gain is believed only if it leaves less than these shares of the error: of
# all of it, and of what is not noise.
_CLEARLY_BETTER, _CONSTANT_GAIN = 0.8, 0.4
_NO_LAG = 0.005  # s
_EXACT = 2e-4  # An error below this share of the turn rate's variance is numerical.


def fit_turn_law(
    problem: Problem, track: Track, headings: Array, speeds: Array, schedule: Array, limits: Limits
) -> tuple[Fit, float | None]:
    """The fit, and the actuator's rate limit: as given, as the turns show it, or None."""
    used = _caught_up(problem, track, limits.rate)
    require_activity(track.steering[used])
    reference = float(speeds[used].mean())
    whole = _Law(problem, track, headings, speeds / reference, schedule, limits.travel, used)
    law, first = whole, int(np.flatnonzero(track.elapsed[: used.argmax() + 1] == 0)[-1])
    if len(track) > first + _MOST_SAMPLES:
        part = slice(first, first + _MOST_SAMPLES)
        law = _Law(
            problem,
            track[part],
            headings[part],
            speeds[part] / reference,
            schedule[part],
            limits.travel,
            used[part],
        )

    # A slow actuator and the gain's law can mimic each other, so each law gets its own rate limit.
    rate, best = _with_rate(law, limits.rate, track)
    if "gain_slope" in law.free:
        constant = law.with_constant_gain()
        other_rate, other = _with_rate(constant, limits.rate, track)
        misfits = constant.misfit(other, other_rate), law.misfit(best, rate)
        if other.cost < _CLEARLY_BETTER * best.cost and misfits[0] <= _CONSTANT_GAIN * misfits[1]:
            law, rate, best = constant, other_rate, other

    values = law.values(best.x)
    jacobian, misses = best.jac[: -len(_USUAL)], best.fun[: -len(_USUAL)]
    errors = dict(zip(law.free, standard_errors(jacobian, misses, track.step), strict=True))
    # A lag this short is indistinguishable from delay.
    if "lag" in errors and values["lag"] < _NO_LAG:
        others = [name for name in law.free if name != "lag"]
        jacobian = jacobian[:, [law.free.index(name) for name in others]]
        errors |= zip(others, standard_errors(jacobian, misses, track.step), strict=True)
        errors["lag"] = min(errors["lag"], errors.get("delay", math.inf))
    modelled = whole.turn_rate(values, rate)
    values |= {"reference_speed": reference, "turn_bias": values["gain"] * values["trim"]}
    return Fit(values, errors, whole.measured, modelled, used, best.rival), rate


def _with_rate(
    law: "_Law", given: float | None, track: Track
) -> tuple[float | None, optimize.OptimizeResult]:
    """The best fit, at the given rate limit or else at one that the turns clearly show."""
    best = law.fit(given)
    if given is not None:
        return given, best
    rates = _SCOUTED_RATES * np.abs(track.steering).max()
    scouted = min(rates, key=lambda rate: law.scout(rate)[0].min())
    slowest = optimize.minimize_scalar(
        lambda rate: law.fit(rate).cost,
        bounds=(scouted / 1.6, scouted * 1.6),
        options={"xatol": 0.02 * scouted},
    )
    if slowest.fun < _RATE_GAIN * best.cost - law.least_error / 2:
        # A slow actuator is late too, and may be no more than an alias of the opposite gain.
        slow = law.fit(float(slowest.x))
        quick, late = law.optimum(best), law.optimum(slow)
        if quick.gain * late.gain > 0 or not aliases.is_as_good(quick, late):
            return float(slowest.x), slow
    return None, best


def _caught_up(problem: Problem, track: Track, rate: float | None) -> NDArray[np.bool_]:
    """The samples after the actuator, which may start a phase anywhere, has met the command."""
    longest = problem.steering.delay.upper
    swing = float(np.ptp(track.steering)) / (rate or math.inf)
    all_steered, later = steered(track, longest), steered(track, longest + swing)
    return later if later.sum() > all_steered.sum() / 2 else all_steered


class _Law:
    """The turn law's least-squares problem. Both sides get the same smoothing as the heading."""

    def __init__(
        self,
        problem: Problem,
        track: Track,
        headings: Array,
        speeds: Array,
        schedule: Array,
        travel: float | None,
        used: NDArray[np.bool_],
    ) -> None:
        self._track, self._speeds, self._schedule, self._used = track, speeds, schedule, used
        self._defaults = problem.defaults
        self._actuator = Actuator(track, travel)
        self._position = functools.lru_cache(8)(self._position_over_time)
        # The controller's actuator moves one sample after its command. That is no part of the
        # delay.
        self._commanded = track.time - problem.sample_time
        self._pull = track.smooth(np.sin(headings))
        self.measured = track.slope(headings)
        self._bounds = {p.name: (p.lower, p.upper) for p in problem.all_parameters}
        self._bounds |= dict.fromkeys(("gain", "trim"), (-math.inf, math.inf))
        # Steering that never changes sides has its neutral elsewhere, and the search starts there.
        is_one_sided = track.steering[used].min() * track.steering[used].max() >= 0
        self._trim = -float(track.steering[used].mean()) * is_one_sided
        self._usual = _USUAL
        self._variation = max(float(np.var(self.measured[used]) * used.sum()), 1e-300)
        self.least_error = _EXACT * self._variation
        self.free = [name for name in _NAMES if np.diff(self._bounds[name]) > 0]

    def with_constant_gain(self) -> "_Law":
        """The same law, with a prior for a gain that does not change with speed."""
        other = copy.copy(self)
        other._usual = _USUAL | {"gain_slope": (0.0, _USUAL["gain_slope"][1])}
        return other

    def values(self, free: Array) -> dict[str, float]:
        fitted = dict(zip(self.free, map(float, free), strict=True))
        return {name: fitted.get(name, self._defaults[name]) for name in _NAMES}

    def turn_rate(self, values: dict[str, float], rate: float | None) -> Array:
        position = self._position(rate, values["lag"])(self._commanded - values["delay"])
        factor = self._schedule * (1 + values["gain_slope"] * (self._speeds - 1))
        factor = np.maximum(factor, LEAST_GAIN_FACTOR)
        by_steering = values["gain"] * factor * (position + values["trim"])
        return self._track.smooth(self._track.smooth(by_steering)) + values["sag"] * self._pull

    def scout(self, rate: float | None) -> tuple[Array, list[dict[str, float]]]:
        """Along a grid of delays with the least lag: the unexplained shares, and the values."""
        errors, starts = [], []
        for delay in np.linspace(*self._bounds["delay"], _SCOUTED_DELAYS):
            values = {
                "gain": 1.0,
                "delay": delay,
                "lag": self._bounds["lag"][0],
                "trim": self._trim,
                "sag": 0.0,
                "gain_slope": self._usual["gain_slope"][0],
            }
            columns = np.c_[self.turn_rate(values, rate), self._pull][self._used]
            gain, sag = solution = np.linalg.lstsq(columns, self.measured[self._used], rcond=None)[
                0
            ]
            errors.append(np.sum((columns @ solution - self.measured[self._used]) ** 2))
            starts.append(values | {"gain": gain, "sag": sag})
        return np.array(errors) / self._variation, starts

    def fit(self, rate: float | None) -> optimize.OptimizeResult:
        """The causal one of the local optima, with its `rival`."""
        errors, starts = self.scout(rate)
        fits = [self._refined(rate, starts[index]) for index in aliases.promising(errors)]
        chosen, rival = aliases.causal([self.optimum(fit) for fit in fits])
        return optimize.OptimizeResult(fits[chosen], rival=rival)

    def optimum(self, fit: optimize.OptimizeResult) -> aliases.Optimum:
        values, misses = self.values(fit.x), fit.fun[: -len(_USUAL)]
        return aliases.Optimum(values["delay"], values["gain"], misses @ misses / self._variation)

    def misfit(self, fit: optimize.OptimizeResult, rate: float | None) -> float:
        """The squared error that the angles' noise does not account for."""
        track = self._track
        quick = track.slope(track.slope(signal.unit_impulse(16 * track.half_window, "mid")))
        slow = ndimage.gaussian_filter1d(quick, track.half_window)
        of_noise = self._used.sum() * track.turn_noise**2 * (slow @ slow) / (quick @ quick)
        errors = self._slow(self.turn_rate(self.values(fit.x), rate) - self.measured)
        return max(float(errors @ errors - of_noise), 0.0)

    def _refined(self, rate: float | None, start: dict[str, float]) -> optimize.OptimizeResult:
        def residuals(free: Array) -> Array:
            values = self.values(free)
            errors = self._weighed(self.turn_rate(values, rate) - self.measured)
            unusual = [(values[name] - usual) / far for name, (usual, far) in self._usual.items()]
            squares = max(float(errors @ errors), self.least_error)
            return np.r_[errors, math.sqrt(0.1 * squares) * np.array(unusual)]

        lower, upper = np.transpose([self._bounds[name] for name in self.free])
        travel = np.abs(self._track.steering).max()
        scales = {"gain": abs(start["gain"]) or 1.0, "trim": travel}
        inside = 1e-2 * np.where(np.isfinite(upper - lower), upper - lower, 0)
        return optimize.least_squares(
            residuals,
            np.clip([start[name] for name in self.free], lower + inside, upper - inside),
            bounds=(lower, upper),
            x_scale=[scales.get(name, 1.0) for name in self.free],
            ftol=1e-5,
            max_nfev=40,
        )

    def _weighed(self, errors: Array) -> Array:
        """The used samples' errors. Of noisy angles only the slower ones count.

        Their noise makes quick errors in the turn rate. These say nothing of the law, but would
        hide how well it fits, and so leave the priors to decide.
        """
        is_noisy = self._track.half_window > USUAL_HALF_WINDOW
        return self._slow(errors) if is_noisy else errors[self._used]

    def _slow(self, errors: Array) -> Array:
        errors = np.where(self._used, errors, 0.0)
        return ndimage.gaussian_filter1d(errors, self._track.half_window)[self._used]

    def _position_over_time(self, rate: float | None, lag: float) -> interpolate.CubicSpline:
        return interpolate.CubicSpline(self._track.time, self._actuator.positions(rate, lag))
