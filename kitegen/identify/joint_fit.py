"""Fitting the motion and the fuller turn law by turns, since each needs the other's result."""

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

import casadi as ca
import numpy as np
from msgspec.structs import replace

from kitegen.identify import conditions
from kitegen.identify.actuator import Actuator, Limits
from kitegen.identify.motion import fit_motion, gain_speeds
from kitegen.identify.quality import Fit
from kitegen.identify.servo import Servo
from kitegen.identify.track import Track
from kitegen.identify.turn_law import fit_turn_law
from kitegen.interface import Array
from kitegen.ir.equations import Equations
from kitegen.ir.problem import STEERING, Problem

_NO_GAIN = 0.99  # A further term that leaves more than this share of the error is dropped.


def with_lag(problem: Problem, servo: Servo) -> Problem:
    """With the lag fixed at the measured one."""
    turning = problem.steering.turning
    assert turning is not None
    value = min(max(servo.time_constant, turning.lag.lower), turning.lag.upper)
    turning = replace(turning, lag=replace(turning.lag, value=value, lower=value, upper=value))
    return replace(problem, steering=replace(problem.steering, turning=turning))


class Fits(NamedTuple):
    speed: Fit
    headings: Array
    turn: Fit
    rate: float | None  # The actuator's, as stated or as the turns show it.


def fit_in_turn(problem: Problem, track: Track, stated: Limits, travel: float) -> Fits:
    """Alternate the two fits: where steering slows the kite, each needs the other's result."""

    def fitted(problem: Problem, last: Fits | None, limits: Limits = stated) -> Fits:
        values = last.turn.values if last else {"delay": 0.0, "lag": 0.0}
        steered = with_felt(
            problem, track, values, Limits(travel, last.rate if last else stated.rate)
        )
        speed, headings = fit_motion(problem, steered, last.speed if last else None)
        speeds = gain_speeds(problem, steered, speed, headings)
        schedule = conditions.schedule(problem, speed.values, track)
        turn, rate = fit_turn_law(problem, steered, headings, speeds, schedule, limits)
        return Fits(speed, headings, turn, rate)

    if STEERING not in problem.dynamics.symbols:
        return fitted(problem, None)
    held = fitted(with_steering_terms_held(problem), None)
    rough = fitted(problem, held, Limits(stated.travel, held.rate))
    if rough.speed.rms > _NO_GAIN * held.speed.rms:
        return held
    free = fitted(problem, rough)
    # A kite steers at the same places in every figure, so steering terms can mimic gravity. If the
    # terms are real, the headings that they imply also explain the turns better.
    return free if free.turn.rms <= held.turn.rms else held


def with_felt(problem: Problem, track: Track, turn: Mapping[str, float], limits: Limits) -> Track:
    """With the steering that the kite feels, through an actuator with the `turn` law's values."""
    assert limits.travel is not None
    positions = Actuator(track, limits.travel).positions(limits.rate, turn["lag"])
    felt = np.interp(track.time - turn["delay"] - problem.sample_time, track.time, positions)
    return dataclasses.replace(track, felt=felt / limits.travel)


def with_steering_terms_held(problem: Problem) -> Problem:
    """The problem, with the parameters that act only through the steering no longer fitted."""
    unsteered = Equations(problem, 0.0, has_signals=True)
    parameters = (
        p
        if ca.depends_on(unsteered.rate, unsteered.symbols[p.name])
        else replace(p, identify=False)
        for p in problem.parameters
    )
    return replace(problem, parameters=tuple(parameters))
