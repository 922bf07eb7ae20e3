"""All that the logs tell about a spec."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import casadi as ca
import numpy as np
from msgspec.structs import replace

from kitegen.dsl.controller import MAX_ANGLE_NOISE
from kitegen.identify.actuator import Actuator, Limits, logged_limits
from kitegen.identify.motion import fit_motion, gain_speeds
from kitegen.identify.quality import Fit
from kitegen.identify.track import Track, angle_noise, make_track
from kitegen.identify.turn_law import fit_turn_law
from kitegen.identify.turning import check_length, fit_turning
from kitegen.interface import Array
from kitegen.ir.equations import Equations
from kitegen.ir.problem import LINE_LENGTH, STEERING, Problem
from kitegen.logs.phase import Phase

MIN_TURN_R_SQUARED = 0.5

_AT_BOUND = 1e-3  # As a share of the range between the bounds.
_NOTHING = 1e-6  # Likewise: a fit only nears a bound of zero.
_NO_GAIN = 0.99  # A further term that leaves this share of the error explains nothing.
_NOISIER = 1.5  # Times the spec's noise, that a log's has to be to replace it.
_UNCERTAIN = 0.5  # A standard error, as a share of the value.


@dataclass(frozen=True)
class Identification:
    problem: Problem
    track: Track
    headings: Array  # rad, unwrapped
    speed: Fit
    turn: Fit
    limits: Limits  # The actuator's, for the spec. None leaves the spec's own.
    assumptions: list[str]  # About those, in words.
    angle_noise: float  # rad: the standard deviation of a reading.

    @property
    def parameters(self) -> dict[str, float]:
        """Every parameter of the spec. Those not marked `identify` keep their values."""
        fitted = self.speed.values | self.turn.values
        free = (p for p in self.problem.all_parameters if p.name in self.standard_errors)
        vanished = [p.name for p in free if p.lower == 0 and fitted[p.name] < _NOTHING * p.upper]
        return {name: 0.0 if name in vanished else fitted[name] for name in self.problem.defaults}

    @property
    def standard_errors(self) -> dict[str, float]:
        """Of the parameters that were fitted."""
        errors = self.speed.standard_errors | self.turn.standard_errors
        return {name: errors[name] for name in self.problem.defaults if name in errors}

    @property
    def tuned_problem(self) -> Problem:
        """With the actuator's limits."""
        steering = self.problem.steering
        limit, rate = self.limits.travel or steering.limit, self.limits.rate or steering.rate_limit
        return replace(self.problem, steering=replace(steering, limit=limit, rate_limit=rate))

    @property
    def needed_angle_noise(self) -> float | None:
        """For a filter that also fits the parameters, and would take more noise for evidence.

        Less noise than the spec has changes nothing: a log may have been smoothed.
        """
        is_noisier = self.angle_noise > _NOISIER * self.problem.estimator.angle_noise
        if self.problem.plans_steering and is_noisier:
            return min(float(f"{self.angle_noise:.2g}"), MAX_ANGLE_NOISE)
        return None

    @property
    def centre(self) -> tuple[float, float]:
        """The mean elevation and azimuth, in rad."""
        theta, phi = self.track.angles[self.track.usable].mean(axis=0)
        return float(theta), float(phi)

    @property
    def loops(self) -> str | None:
        """Whether the kite mostly turns through straight "up" or "down". None for neither."""
        course = self.track.course[self.track.usable]
        sideways = np.flatnonzero(np.abs(np.sin(course)) > 0.5)
        turns = np.flatnonzero(np.diff(np.sign(np.sin(course[sideways]))))
        climbs = np.cos((course[sideways[turns]] + course[sideways[turns + 1]]) / 2) > 0
        up, down = climbs.sum(), (~climbs).sum()
        return "up" if up > 2 * down else "down" if down > 2 * up else None

    @property
    def failure(self) -> str | None:
        """Why the result must not be flown, if so."""
        if self.turn.r_squared >= MIN_TURN_R_SQUARED:
            return None
        return (
            f"the steering explains only {max(self.turn.r_squared, 0):.0%} of the turning, and "
            f"{MIN_TURN_R_SQUARED:.0%} is needed. There is too little steering activity, the "
            "column is not the commanded steering, or the delay lies outside delay_bounds"
        )

    @property
    def doubts(self) -> list[str]:
        doubts = []
        problem = self.problem
        # The fuller law's own terms may all be nothing, and the controller refines the rest.
        for parameter in (*problem.parameters, problem.steering.gain, problem.steering.delay):
            name, error = parameter.name, self.standard_errors.get(parameter.name)
            if error is None:
                continue
            value, span = self.parameters[name], parameter.upper - parameter.lower
            bounds = f"({parameter.lower:g}, {parameter.upper:g})"
            may_vanish = problem.plans_steering and parameter.lower == 0
            if math.isinf(error):
                doubts.append(f"the logs do not determine {name}: fix it, or another parameter")
            elif may_vanish and value < parameter.upper / 2:
                continue
            elif (
                name == "gain"
                and not self.limits.travel
                and not parameter.lower <= abs(value) <= parameter.upper
            ):
                doubts.append(
                    f"|gain| lies outside its bounds {bounds}: is the steering in the "
                    "controller's unit? If not, give one, as in --unit steering=percent"
                )
            elif name != "gain" and (
                min(value - parameter.lower, parameter.upper - value) < _AT_BOUND * span
            ):
                doubts.append(f"{name} ended on its bounds {bounds}: the best fit may lie beyond")
            elif error > _UNCERTAIN * abs(value):
                doubts.append(f"{name} is poorly determined: {value:.3g} +- {error:.2g}")
        return doubts


def identify(
    problem: Problem, phases: Sequence[Phase], stated: Limits | None = None
) -> Identification:
    """`stated` is what the user knows of the actuator."""
    track, stated = make_track(phases), stated or Limits()
    check_length(problem, track)
    if LINE_LENGTH in problem.dynamics.symbols:  # Then the values hold at this length.
        problem = replace(problem, line_length=round(float(np.median(track.line_length)), 1))
    shown = None
    if problem.plans_steering:
        travel = stated.travel or _rounded_up(logged_limits(phases)[0])
        speed, headings, turn, shown = _fit_in_turn(problem, track, stated, travel)
    elif stated == Limits():
        speed, headings = fit_motion(problem, track)
        turn = fit_turning(problem, track, headings)
    else:
        speed, headings = fit_motion(problem, track)
        positions = Actuator(track, stated.travel).positions(stated.rate, 0.0)
        turn = fit_turning(problem, dataclasses.replace(track, steering=positions), headings)
    limits, assumptions = _limits(problem, phases, stated, shown)
    noise = angle_noise(phases)
    return Identification(problem, track, headings, speed, turn, limits, assumptions, noise)


class _Fits(NamedTuple):
    speed: Fit
    headings: Array
    turn: Fit
    rate: float | None  # The actuator's, as stated or as the turns show it.


def _fit_in_turn(problem: Problem, track: Track, stated: Limits, travel: float) -> _Fits:
    """Where the steering slows the kite, each fit needs the other's result."""
    actuator = Actuator(track, travel)

    def fitted(problem: Problem, last: _Fits | None, limits: Limits = stated) -> _Fits:
        values = last.turn.values if last else {"delay": 0.0, "lag": 0.0}
        positions = actuator.positions(last.rate if last else stated.rate, values["lag"])
        felt = np.interp(track.time - values["delay"] - problem.sample_time, track.time, positions)
        steered = dataclasses.replace(track, felt=felt / travel)
        speed, headings = fit_motion(problem, steered, last.speed if last else None)
        speeds = gain_speeds(problem, steered, speed, headings)
        return _Fits(speed, headings, *fit_turn_law(problem, steered, headings, speeds, limits))

    if STEERING not in problem.dynamics.symbols:
        return fitted(problem, None)
    held = fitted(_with_steering_terms_held(problem), None)
    rough = fitted(problem, held, Limits(stated.travel, held.rate))
    if rough.speed.rms > _NO_GAIN * held.speed.rms:
        return held
    free = fitted(problem, rough)
    # A kite steers at the same places in every figure, so such terms can also stand in for gravity.
    # If they are real, the headings that they imply explain the turns better too.
    return free if free.turn.rms <= held.turn.rms else held


def _with_steering_terms_held(problem: Problem) -> Problem:
    """With no parameter marked `identify` that acts only through the steering."""
    unsteered = Equations(problem, 0.0)
    parameters = (
        p
        if ca.depends_on(unsteered.rate, unsteered.symbols[p.name])
        else replace(p, identify=False)
        for p in problem.parameters
    )
    return replace(problem, parameters=tuple(parameters))


def _limits(
    problem: Problem, phases: Sequence[Phase], stated: Limits, shown_rate: float | None
) -> tuple[Limits, list[str]]:
    """What the user has not stated comes from the logs.

    A plan for the steering rests on its limits, so there the spec's are no guide: they are another
    kite's, perhaps in another unit. Elsewhere they stay, unless the logs exceed them.
    """
    (largest, fastest), steering = logged_limits(phases), problem.steering
    travel, rate, assumptions = stated.travel, stated.rate, []
    if travel is None and (problem.plans_steering or largest > (steering.limit or math.inf)):
        travel = _rounded_up(largest)
        assumptions.append(
            f"the actuator's travel is taken as {travel:g}, the most in the log: "
            "give --steering-limit if you know it"
        )
    if rate is None and (
        problem.plans_steering or fastest > 1.001 * (steering.rate_limit or math.inf)
    ):
        rate = _rounded_up(shown_rate or fastest)
        source = "which explains the turns best" if shown_rate else "the most in the log"
        assumptions.append(
            f"the actuator's speed is taken as {rate:g} per second, {source}: "
            "give --steering-rate if you know it"
        )
    return Limits(travel, rate), assumptions


def _rounded_up(value: float) -> float:
    """To three digits."""
    exponent = math.floor(math.log10(value)) - 2
    return float(f"{math.ceil(value / 10**exponent - 1e-9)}e{exponent}")
