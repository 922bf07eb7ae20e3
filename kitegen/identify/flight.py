"""All that the logs tell about a spec."""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from kitegen.dsl.model import Model
from kitegen.identify import aliases, conditions, figures, plausibility, scales, stretches, wind
from kitegen.identify.actuator import Limits, logged_limits, rounded_up
from kitegen.identify.bounce import find_bounce
from kitegen.identify.joint_fit import Fits, with_steering_terms_held
from kitegen.identify.motion import fit_motion
from kitegen.identify.quality import Fit
from kitegen.identify.schemes import Fitting, fitting_for
from kitegen.identify.servo import Servo, measure_servo
from kitegen.identify.spec_text import Edit
from kitegen.identify.sway import Sway, without_sway
from kitegen.identify.track import Track, angle_noise, angle_resolution, make_track
from kitegen.identify.turning import check_length, require_both_angles
from kitegen.interface import Array
from kitegen.ir.airspeed import Airspeeds, airspeeds
from kitegen.ir.problem import Problem
from kitegen.logs.phase import Phase
from kitegen.phasor import phasor

_AT_BOUND = 1e-3  # As a share of the range between the bounds.
_NOTHING = 1e-6  # A value below this share of its upper bound is zero: a fit only nears a bound.
_UNCERTAIN = 0.5  # A standard error above this share of the value is poorly determined.
_UNCERTAIN_DIRECTION = 0.2  # rad. A direction with a larger standard error is poorly determined.
_ROUNDS = 2  # Of leaving stretches out and fitting again,
_SAME = 0.05  # unless they change by less than this share.


@dataclass(frozen=True)
class Identification:
    problem: Problem
    track: Track
    headings: Array  # rad, unwrapped
    speed: Fit
    turn: Fit
    limits: Limits  # The actuator's, for the spec. None leaves the spec's own.
    assumptions: list[str]  # How the limits and the wind were chosen, in words.
    angle_noise: float  # rad: the standard deviation of a reading.
    angle_resolution: float  # rad, or 0
    logged_step: float  # s between the rows of the slowest log
    servo: Servo | None  # The actuator, as its logged position shows it.
    faults: plausibility.Faults
    new_nominals: dict[str, float]  # The signals' nominal values, where the log changes them.
    _: dataclasses.KW_ONLY
    rescaled: tuple[Edit, ...] = ()  # The bounds that the log needs wider.
    left_out: tuple[str, ...] = ()  # The stretches that disagree with the rest, in words.
    base_motion: Sway | None = None  # What the angles show of a tilt that is not logged.
    as_logged: Fits | None = None  # The fits before a sway was taken out of the angles.
    glide_ratio: float | None = None  # If the log tells it.

    @property
    def scheme(self) -> Fitting:
        return fitting_for(self.problem)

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
    def inertias(self) -> dict[str, str]:
        """For each parameter that is the time of a `with_inertia`, the name of its speed."""
        return {f"{s.name}_time": s.name for s in self.problem.states if s.inertia}

    @property
    def airspeeds(self) -> Airspeeds:
        """Of the fitted kite."""
        problem, values = self.problem, self.parameters
        if (turning := problem.steering.turning) and turning.speed is not None:
            turning = replace(turning, reference_speed=self.turn.values["reference_speed"])
        if turning and self.glide_ratio:
            turning = replace(turning, glide_ratio=self.glide_ratio)
        fitted = tuple(replace(p, value=values[p.name]) for p in problem.parameters)
        steering = replace(problem.steering, turning=turning)
        elevation, azimuth = figures.elevation(self.track), self.centre[1]
        figure = replace(problem.figure, elevation=elevation, azimuth=azimuth)
        return airspeeds(replace(problem, parameters=fitted, steering=steering, figure=figure))

    @property
    def base_heave(self) -> float:
        """Its standard deviation in m/s, in the wind that the controller will infer."""
        found, share = self.airspeeds, self.base_motion.heave if self.base_motion else 0.0
        return share * found.wind_share * found.reference

    @property
    def edits(self) -> list[Edit]:
        """What the log changes in the spec, besides its parameters and its figure."""
        edits = [Edit(Model.signal, "nominal", x, name) for name, x in self.new_nominals.items()]
        if conditions.takes_logged_length(self.problem):
            length = self.problem.line_length
            edits.append(Edit(Model.line_length, "nominal", length, is_needed=True))
        return [*edits, *self.rescaled]

    @property
    def estimator_noises(self) -> dict[str, float]:
        """The arguments of kg.Estimator that the fit itself has found."""
        return {}

    @property
    def tuned_problem(self) -> Problem:
        """The problem with the actuator's limits filled in."""
        steering = self.problem.steering
        limit, rate = self.limits.travel or steering.limit, self.limits.rate or steering.rate_limit
        return replace(self.problem, steering=replace(steering, limit=limit, rate_limit=rate))

    @property
    def centre(self) -> tuple[float, float]:
        """The mean elevation and azimuth, in rad."""
        theta, phi = self.track.angles[self.track.usable].mean(axis=0)
        if self.problem.compass:
            phi = np.angle(np.mean(phasor(self.track.angles[self.track.usable, 1])))
        return float(theta), float(phi)

    @property
    def loops(self) -> str | None:
        """Whether the kite mostly turns through straight "up" or "down". None for neither."""
        return figures.loops(self.track)

    @property
    def doubts(self) -> list[str]:
        doubts = list(self.left_out)
        doubts += [aliases.ambiguity(self.turn.rival)] if self.turn.rival else []
        problem = self.problem
        # Lag, trim, sag and gain_slope may all be zero, so they raise no doubts.
        for parameter in (*problem.parameters, problem.steering.gain, problem.steering.delay):
            name, error = parameter.name, self.standard_errors.get(parameter.name)
            if error is None:
                continue
            value, span = self.parameters[name], parameter.upper - parameter.lower
            bounds = f"({parameter.lower:g}, {parameter.upper:g})"
            if math.isinf(error):
                doubts.append(f"the logs do not determine {name}: fix it, or another parameter")
            elif parameter.wraps:
                if error > _UNCERTAIN_DIRECTION:
                    doubts.append(f"{name} is poorly determined: {value:.3g} +- {error:.2g}")
            elif self.scheme.may_vanish(parameter) and value < parameter.upper / 2:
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
    problem: Problem,
    phases: Sequence[Phase],
    stated: Limits | None = None,
    keep_nominal: bool = False,
) -> Identification:
    """Fit the problem to the phases. `stated` is what the user knows of the actuator.

    The fitted values hold at the log's own line length and signals, or with `keep_nominal` at the
    spec's.
    """
    noise, resolution = angle_noise(phases), angle_resolution(phases)
    if bounce := find_bounce(phases, noise):
        phases = [bounce.removed_from(phase) for phase in phases]
    track, stated = make_track(conditions.with_all_signals(problem, phases)), stated or Limits()
    require_both_angles(track)
    check_length(problem, track)
    declared, scheme = problem, fitting_for(problem)
    may_rescale = scheme.rescales and not keep_nominal
    if not keep_nominal:
        problem = conditions.at_logged_conditions(problem, phases, track)
    if may_rescale:
        problem = scales.at_logged_pace(problem, track)
    track, assumptions = _with_veer(problem, track)
    servo = measure_servo(track, stated)

    def fit(problem: Problem, track: Track) -> Fits:
        return scheme.fit(problem, phases, track, stated, servo)

    fits, is_bad = _without_disagreeing(functools.partial(fit, problem), track)
    left_out, track = stretches.described(track, fits.turn, is_bad), _without(track, is_bad)
    if may_rescale and (wider := scales.widened(problem, track, fits)):
        problem, fits = wider, fit(wider, track)
    motion, as_logged = None, fits
    if not (keep_nominal or plausibility.faults(track, fits.speed, fits.turn, stated.travel)):
        track, fits, motion = without_sway(functools.partial(fit, problem), track, fits)
    if bounce and not (motion and motion.size > bounce.size):  # The filter follows one period.
        motion = Sway(bounce.size, bounce.period, motion.heave if motion else 0.0)
    speed, headings, turn, shown = fits
    limits, notes = limits_from_log(problem, phases, stated, shown, servo if shown else None)
    return Identification(
        *(problem, track, headings, speed, turn, limits, assumptions + notes),
        angle_noise=noise,
        angle_resolution=resolution,
        logged_step=max(phase.step for phase in phases),
        servo=servo,
        faults=plausibility.faults(track, speed, turn, stated.travel),
        new_nominals={s.name: s.nominal for s in problem.signals if s not in declared.signals},
        rescaled=tuple(scales.bounds_edits(declared, problem)),
        left_out=tuple(left_out),
        base_motion=motion,
        as_logged=as_logged,
    )


def _without_disagreeing(
    fit: Callable[[Track], Fits], track: Track
) -> tuple[Fits, NDArray[np.bool_]]:
    """The fit of the stretches that agree, and which samples lie in the others."""
    fits, is_bad = fit(track), np.zeros(len(track), bool)
    judged = fits.turn.used
    for _ in range(_ROUNDS):  # A fit that is less spoilt shows their ends more sharply.
        found = stretches.disagreeing(track, fits.turn, judged)
        if np.sum(found != is_bad) <= _SAME * is_bad.sum():
            break
        fits, is_bad = fit(_without(track, found)), found
    return fits, is_bad


def _without(track: Track, is_bad: NDArray[np.bool_]) -> Track:
    return dataclasses.replace(track, usable=track.usable & ~is_bad)


def _with_veer(problem: Problem, track: Track) -> tuple[Track, list[str]]:
    """If the figures drift in azimuth, let the wind veer too, provided the speed fits better."""
    if (veer := wind.veer(problem, track)) is not None:
        veered, held = dataclasses.replace(track, veer=veer), with_steering_terms_held(problem)
        if fit_motion(held, veered)[0].rms < fit_motion(held, track)[0].rms:
            note = (
                f"the wind turned with the figures, over {np.ptp(veer):.2f} rad; "
                f"{problem.sought_direction} is its direction at the start"
            )
            return veered, [note]
    return track, []


def limits_from_log(
    problem: Problem,
    phases: Sequence[Phase],
    stated: Limits,
    shown_rate: float | None,
    servo: Servo | None,
) -> tuple[Limits, list[str]]:
    """A limit that the user has not stated comes from the logs, unless the spec's covers them."""
    largest, fastest = logged_limits(phases)
    covered_travel, covered_rate = fitting_for(problem).covered_by_spec(problem)
    travel, rate, assumptions = stated.travel, stated.rate, []
    if travel is None and largest > covered_travel:
        travel = rounded_up(largest)
        assumptions.append(
            f"the actuator's travel is taken as {travel:g}, the most in the log: "
            "give --steering-limit if you know it"
        )
    if rate is None and fastest > 1.001 * covered_rate:
        rate = rounded_up(shown_rate or fastest)
        source = "which explains the turns best" if shown_rate else "the most in the log"
        source = "as its logged position shows" if servo and servo.rate else source
        assumptions.append(
            f"the actuator's speed is taken as {rate:g} per second, {source}: "
            "give --steering-rate if you know it"
        )
    return Limits(travel, rate), assumptions
