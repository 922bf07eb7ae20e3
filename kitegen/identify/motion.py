"""Fitting the model's parameters to the kite's speed across the sky."""

import math
from collections.abc import Callable

import casadi as ca
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray
from scipy import optimize

from kitegen.errors import InputError
from kitegen.identify import wind
from kitegen.identify.quality import Fit, standard_errors
from kitegen.identify.track import Track, course_of, on_sphere
from kitegen.interface import Array
from kitegen.ir.equations import Equations
from kitegen.ir.graph import Graph
from kitegen.ir.problem import Parameter, Problem
from kitegen.ir.steering import is_speed_measured
from kitegen.reference.common.repeated import Repeated
from kitegen.reference.heading.estimator import SPEED_RATIO_LIMIT

_RUN_IN = 5.0  # s for further states to forget their initial values
_STARTS = 6  # Random starting points besides the spec's values: a fit may have several minima.
_SCOUTED = 1500  # How many usable samples the starts are compared on.
# The relative improvement at which a fit stops: the final fit, and the trial of a starting point.
_SETTLED, _ROUGHLY_SETTLED = 1e-8, 1e-3
_MAX_RESIDUALS = 100_000  # A longer track is thinned evenly, to bound the Jacobian's memory.
_BLOCK = 4096  # Samples that CasADi evaluates at once.
_HEADING_ROUNDS = 12
# One figure hardly separates the wind's direction from a lopsided kite. So the direction is sought
# within _WIND_RANGE (rad) of the figures. As a prior, an offset of _WIND_USUAL (rad) costs as much
# as a tenth more error.
_WIND_RANGE, _WIND_USUAL = 0.6, 0.1
_FAR_OFF = 1e3  # rad/s: the error where the model has no finite value.
_LEAST_PART = 0.01  # A state that makes a smaller share of the speed cannot be told from it.


class Motion:
    """The model's rates along a measured track. Further states are carried along by the model."""

    def __init__(self, problem: Problem, track: Track, wanted: Graph | None = None) -> None:
        """With an expression that is `wanted`, `along` gives that in place of the rates."""
        self.problem, self.track, self._sought = problem, track, problem.sought_direction
        eq = Equations(problem, steering := ca.SX.sym("steering"), has_signals=True)
        further = len(problem.states) - 2
        measured = ca.vertcat(eq.heading, eq.line_length, steering, eq.signals)
        given = [eq.state, measured, eq.parameters]
        rate = ca.Function("rate", given, [eq.rate])
        shown = eq.rate[:2] if wanted is None else ca.repmat(wanted.to_casadi(eq.symbols), 2)
        result = ca.Function("result", given, [shown])
        before, now = (ca.SX.sym(name, 2 + measured.numel()) for name in ("before", "now"))
        carried, is_start = ca.SX.sym("carried", further), ca.SX.sym("is_start")
        speed = ca.SX.sym("speed")

        def rates_at(point: ca.SX, states: ca.SX, of: ca.Function = rate) -> ca.SX:
            return of(ca.vertcat(point[:2], states), point[2:], eq.parameters)

        states = carried
        if further:
            # Euler steps of the controller's own length, so that a stiff model stays stable.
            parts = math.ceil(track.step / problem.sample_time - 1e-6)
            for part in range(parts):
                between = before + (now - before) * (part + 1) / parts
                states = states + track.step / parts * rates_at(between, states)[2:]
            first = _at_speed(problem, lambda states: rates_at(now, states), now[0], speed)
            states = ca.if_else(is_start, first, states)
        inputs = [before, now, is_start, speed, eq.parameters]
        outputs = [rates_at(now, states, result)]
        self._start = [np.array(problem.initial_state[2:])] if further else []
        if further:
            inputs, outputs = [carried, *inputs], [states, *outputs]
        self._speeds = track.speed
        self._run = Repeated(inputs, outputs, chained=bool(further))

    def follow(self, values: dict[str, float]) -> tuple[Array, Array]:
        """The headings at which the model flies the measured course, and its speeds along that.

        The heading is the course itself, unless the model also drifts sideways.
        """
        track = self.track
        headings, change, last_miss = track.course, np.zeros(len(track)), np.zeros(len(track))
        with np.errstate(all="ignore"):
            for _ in range(_HEADING_ROUNDS):
                rates = self.along(values, headings)
                miss = np.nan_to_num(np.sin(track.course - course_of(track.angles, rates)))
                if np.abs(miss).max() < 1e-9:
                    break
                # A secant step, wherever the course has responded to the heading plausibly.
                slope = (last_miss - miss) / change
                change = miss / np.where((slope > 1 / 2) & (slope < 2), slope, 1)
                headings, last_miss = headings + change, miss
            upward, sideways = on_sphere(track.angles, track.smooth(rates)).T
            return headings, upward * np.cos(track.course) + sideways * np.sin(track.course)

    def along(self, values: dict[str, float], headings: Array) -> Array:
        track, parameters = self.track, [values[p.name] for p in self.problem.parameters]
        now = np.column_stack(
            [track.angles, headings, track.line_length, track.felt, track.signals]
        )
        veers = [p.name == self._sought for p in self.problem.parameters]
        before, is_start = np.roll(now, 1, axis=0), track.elapsed == 0
        rates, carried = np.empty((len(track), 2)), self._start
        for first in range(0, len(track), _BLOCK):
            rows = slice(first, first + _BLOCK)
            count = len(now[rows])
            veered = parameters + np.outer(track.veer[rows], veers)
            given = (before[rows], now[rows], is_start[rows], self._speeds[rows], veered.ravel())
            *states, rates[rows] = self._run(count, *carried, *given)
            carried = [run[-1] for run in states]
        return rates


def _at_speed(
    problem: Problem, rates_at: Callable[[ca.SX], ca.SX], theta: ca.SX, speed: ca.SX
) -> ca.SX:
    """The further states at a phase's start. One with inertia starts from the measured speed.

    It would remember the spec's own initial value for much of the log.
    """
    initial = ca.SX(ca.DM(problem.initial_state[2:]))
    if not problem.has_inertia:
        return initial
    factor = ca.SX.sym("factor")
    states = initial * (1 + (factor - 1) * ca.DM([bool(s.inertia) for s in problem.states[2:]]))
    rates = rates_at(states)
    miss = ca.hypot(rates[0], rates[1] * ca.cos(theta)) - speed
    slope = ca.jacobian(miss, factor)
    matched = ca.if_else(ca.fabs(slope) > _LEAST_PART * speed, 1 - miss / slope, 1)
    return ca.substitute(states, factor, ca.substitute(matched, factor, 1))


def fit_motion(
    problem: Problem, track: Track, earlier: Fit | None = None, roughly: bool = False
) -> tuple[Fit, Array]:
    """The fit of the parameters marked `identify`, and the headings that go with it.

    An `earlier` fit to much the same track saves the search for a start.
    """
    free = [p for p in problem.parameters if p.is_fitted_to_logs]
    free = [_near_the_figures(problem, track, p) for p in free]
    names, used = [p.name for p in free], _used(problem, track)
    motion, values, errors = Motion(problem, track), problem.defaults, []
    if free:
        if earlier is None:
            start = _best_start(problem, track, used, free)
        else:
            start = np.array([_off_bounds(p, earlier.values[p.name]) for p in free])
        stride = math.ceil(used.sum() / _MAX_RESIDUALS)
        settled = _ROUGHLY_SETTLED if roughly else _SETTLED
        best = _solve(motion, used & (np.cumsum(used) % stride == 0), free, start, settled)
        values |= dict(zip(names, map(float, best.x), strict=True))
        values |= {p.name: math.remainder(values[p.name], math.tau) for p in free if p.wraps}
        errors = standard_errors(best.jac[:-1], best.fun[:-1], stride * track.step)
    headings, speeds = motion.follow(values)
    if not np.isfinite(speeds[used]).all():
        raise InputError(
            "the model's rates are not finite along the logged track: check its roots, logarithms "
            "and divisions, and that its further states are stable"
        )
    fitted = {parameter.name: values[parameter.name] for parameter in problem.parameters}
    return Fit(fitted, dict(zip(names, errors, strict=True)), track.speed, speeds, used), headings


def gain_speeds(problem: Problem, track: Track, speed: Fit, headings: Array) -> Array:
    """What the turn gain grows with: the spec's expression, corrected by the measured speed."""
    ratio = track.smooth(speed.measured) / np.maximum(
        track.smooth(speed.modelled), 1e-3 * speed.measured.max() + 1e-300
    )
    ratio = ratio.clip(1 / SPEED_RATIO_LIMIT, SPEED_RATIO_LIMIT)
    if problem.steering.speed is None:
        return ratio
    speeds = Motion(problem, track, problem.steering.speed).along(speed.values, headings)[:, 0]
    if not np.isfinite(speeds[track.usable]).all():
        raise InputError(
            "the speed of kg.Steering is not finite along the logged track: check its roots, "
            "logarithms and divisions"
        )
    return speeds if is_speed_measured(problem) else ratio * speeds


def _near_the_figures(problem: Problem, track: Track, parameter: Parameter) -> Parameter:
    """A wrapping parameter, with the starting value and the bounds for the fit."""
    if parameter.name == problem.sought_direction:
        middle = wind.centred_direction(problem, track)
        lower, upper = middle - _WIND_RANGE, middle + _WIND_RANGE
        return replace(parameter, value=middle, lower=lower, upper=upper)
    if parameter.wraps:
        return replace(
            parameter, lower=parameter.value - math.tau, upper=parameter.value + math.tau
        )
    return parameter


def _used(problem: Problem, track: Track) -> NDArray[np.bool_]:
    if len(problem.states) == 2:
        return track.usable
    return track.usable & (track.elapsed >= min(_RUN_IN, track.elapsed[track.usable].max() / 3))


def _off_bounds(parameter: Parameter, value: float) -> float:
    """Move a starting value off its bounds, from which the optimiser takes only tiny steps."""
    if parameter.wraps:
        value = parameter.value + math.remainder(value - parameter.value, math.tau)
    margin = (parameter.upper - parameter.lower) / 100
    return min(max(value, parameter.lower + margin), parameter.upper - margin)


def _best_start(
    problem: Problem, track: Track, used: NDArray[np.bool_], free: list[Parameter]
) -> Array:
    # Trying every start on a long log would take long, and tell no more.
    first = int(np.flatnonzero(track.elapsed[: used.argmax() + 1] == 0)[-1])
    part = slice(first, int(np.searchsorted(np.cumsum(used), _SCOUTED)) + 1)
    scout = Motion(problem, track[part])
    given, lower, upper = np.array([(p.value, p.lower, p.upper) for p in free]).T
    starts = np.random.default_rng(7025).uniform(lower, upper, (_STARTS, len(free)))
    best, *others = (_solve(scout, used[part], free, x, _ROUGHLY_SETTLED) for x in [given, *starts])
    for other in others:
        best = other if other.cost < 0.99 * best.cost - 1e-12 else best
    return best.x


def _solve(
    motion: Motion, used: NDArray[np.bool_], free: list[Parameter], start: Array, settled: float
) -> optimize.OptimizeResult:
    names, (lower, upper) = [p.name for p in free], np.array([(p.lower, p.upper) for p in free]).T
    measured, defaults = motion.track.speed[used], motion.problem.defaults
    is_wind = np.array(names) == motion.problem.sought_direction

    def residuals(x: Array) -> Array:
        _, speeds = motion.follow(defaults | dict(zip(names, x, strict=True)))
        errors = np.clip(np.nan_to_num(speeds[used] - measured, nan=_FAR_OFF), -_FAR_OFF, _FAR_OFF)
        unusual = is_wind @ (x - (lower + upper) / 2) / _WIND_USUAL
        return np.r_[errors, math.sqrt(0.1 * errors @ errors) * unusual]

    with np.errstate(all="ignore"):
        return optimize.least_squares(
            residuals,
            start,
            bounds=(lower, upper),
            x_scale=upper - lower,
            ftol=settled,
            gtol=1e-12,
            max_nfev=60,
        )
