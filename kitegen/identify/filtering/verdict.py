"""Whether a fit by the filter can be trusted, and which of its parameters cannot."""

import math

import numpy as np

from kitegen.identify import plausibility
from kitegen.identify.filtering.forecasts import AHEAD, Forecasts, MeasurementFit
from kitegen.identify.filtering.samples import Samples
from kitegen.identify.filtering.search import Found
from kitegen.ir.problem import Problem

_LEAST_EXPLAINED = 0.5  # Of what a measurement's noise leaves to be explained.
_SMALL_MISS = 0.07  # Missing less than this share of a quantity is no fault, whatever R2 is.
_WORSE_THAN_HELD = 2.0  # Whole cycles vary so much that even a poor model explains half.
_LARGE_MISS = 0.2  # Missing more than this share of the speed is one.
_PINNED = 0.5  # The largest plausible share of the time that an estimate spends on a bound.
_LARGE_TRIM = 0.5  # Of the actuator's travel.
_AT_BOUND = 1e-3  # As a share of the range between the bounds.
_UNCERTAIN = 0.5  # A standard error above this share of the value is poorly determined,
_NEGLIGIBLE = 0.05  # unless it is below this share of the range: the value is then nearly zero.
_UNCERTAIN_DIRECTION = 0.2  # rad


def faults(
    problem: Problem, samples: Samples, found: Found, ahead: Forecasts
) -> plausibility.Faults:
    track, speed, trim = samples.track, ahead.speed, found.values["trim"]
    miss = _beyond(speed.rms, track.speed_noise) / speed.measured[speed.used].mean()
    is_slow = not miss <= _LARGE_MISS or (speed.r_squared < 0 and miss > _SMALL_MISS)
    return plausibility.Faults(
        turning=plausibility.unexplained_turning(track, ahead.turn),
        speed=f"the model misses the speed by {miss:.0%} (R2 {speed.r_squared:.2f})"
        * bool(is_slow),
        # While a line is reeled in, the kite's speed follows other laws than this check knows.
        gravity=plausibility.against_gravity(track) if problem.line_state is None else "",
        trim=f"the kite flies straight at a steering of {-trim:.3g}, which is too far from zero "
        "for a trim" * bool(abs(trim) > _LARGE_TRIM * (problem.steering.limit or math.inf)),
        elevation=plausibility.underground(track),
        measurements="; ".join(
            filter(None, (_missed(*item) for item in ahead.measurements.items()))
        ),
        states="; ".join(_pinned(problem, samples, ahead)),
    )


def advice(found: Found, faults: plausibility.Faults) -> str:
    """Where to look for the cause of these faults."""
    if faults.trim:
        return "If the steering's neutral is not zero, give --offset steering=NEUTRAL"
    if faults.gravity or faults.elevation:
        return "If theta is the angle from the zenith, give --from-zenith"
    is_steered = found.response.explained >= plausibility.MIN_TURN_R_SQUARED
    if faults.turning and is_steered and found.is_reversed:
        return (
            "The logged kite turns the other way than the spec's turn law says: change the law's "
            "sign, or widen the bounds of its parameters"
        )
    if faults.turning and not (is_steered and faults.measurements):
        return (
            "Check the turn law and its parameters' bounds, that the column is the commanded "
            "steering, and that the delay lies within delay_bounds"
        )
    return (
        "Check the columns' units with kitegen inspect, the values given with --set, and that the "
        "bounds of the spec's parameters and states suit this kite"
    )


def undetermined(problem: Problem, found: Found) -> list[str]:
    """The parameters that the log cannot tell. Lag, trim and sag may all be zero, and never are."""
    wraps, names = {p.name for p in problem.parameters if p.wraps}, []
    for unknown in found.unknowns:
        name, error = unknown.name, found.standard_errors[unknown.name]
        allowed = max(
            _UNCERTAIN * abs(found.values[name]), _NEGLIGIBLE * (unknown.upper - unknown.lower)
        )
        allowed = _UNCERTAIN_DIRECTION if name in wraps else allowed
        allowed = _UNCERTAIN * abs(found.values[name]) if name == "gain" else allowed
        if error > allowed and name not in _of_the_actuator(problem):
            names.append(name)
    return names


def doubts(problem: Problem, found: Found) -> list[str]:
    doubts, unclear = [], undetermined(problem, found)
    for unknown in found.unknowns:
        name, value = unknown.name, found.values[unknown.name]
        error, near = found.standard_errors[name], _AT_BOUND * (unknown.upper - unknown.lower)
        if name in unclear and error > unknown.upper - unknown.lower:
            doubts.append(
                f"the logs do not determine {name}: give it, or another parameter, with --set"
            )
        elif name in unclear:
            doubts.append(f"{name} is poorly determined: {value:.3g} +- {error:.2g}")
        elif unknown.upper - value < near or (unknown.lower and value - unknown.lower < near):
            doubts.append(
                f"{name} ended on its bounds ({unknown.lower:g}, {unknown.upper:g}): the best fit "
                "may lie beyond"
            )
    if not found.has_settled:
        doubts.append("the search had not settled: fit again from the written spec to go on")
    return doubts


def _of_the_actuator(problem: Problem) -> list[str]:
    return [parameter.name for parameter in problem.steering.further_parameters]


def _missed(name: str, measurement: MeasurementFit) -> str:
    fit = measurement.fit
    needed = _LEAST_EXPLAINED * plausibility.attainable(fit, measurement.noise)
    size = math.sqrt(np.mean(fit.measured[fit.used] ** 2))
    miss = _beyond(fit.rms, 2 * measurement.noise)
    if miss <= _SMALL_MISS * size:
        return ""
    if fit.r_squared >= needed:
        return (
            f"{AHEAD:g} s ahead, the model misses {name} by {fit.rms:.3g}, and its last reading "
            f"only by {measurement.held_rms:.3g}"
        ) * (miss > _WORSE_THAN_HELD * measurement.held_rms)
    return (
        f"{AHEAD:g} s ahead, the model explains only {max(fit.r_squared, 0):.0%} of {name}, and "
        f"{needed:.0%} is needed"
    )


def _pinned(problem: Problem, samples: Samples, ahead: Forecasts) -> list[str]:
    found = []
    for state, values in zip(problem.states, ahead.states[samples.unseen].T, strict=True):
        near = _AT_BOUND * np.abs(values)
        share = np.mean((values - near <= state.lower) | (values + near >= state.upper))
        if state.noise and state.initial not in (state.lower, state.upper) and share > _PINNED:
            found.append(f"the state {state.name} lies on its bounds for {share:.0%} of the time")
    return found


def _beyond(rms: float, noise: float) -> float:
    """The part of an error that is not the noise."""
    return math.sqrt(max(rms**2 - noise**2, 0))
