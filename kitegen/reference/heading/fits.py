"""The two least-squares fits that are made in flight, on one half cycle of block means."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kitegen.contract.constants.heading import FIT_LEAST_FREQUENCY, FIT_LEAST_SAMPLES, FIT_PRIOR
from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.numbers import clip
from kitegen.reference.heading.model import Model


@dataclass(frozen=True)
class FlightPoint:
    state: Array
    heading: float
    line_length: float
    rates: Array  # Of theta and phi, as measured.
    signals: tuple[float, ...] = ()


@dataclass(frozen=True)
class Fit:
    values: Mapping[str, float]
    error: float  # RMS, relative to the fitted signal.
    at_bound: bool = False
    sag: float = 0.0  # rad/s


REJECTED = Fit({}, 1.0)


def fit_steering(
    problem: Problem, turns: Array, pushes: Array, pulls: Array, old_gain: float, ridge: float
) -> Fit:
    """turn = K push(t - t_d) + sag pull. `pushes` has a column for each delay of whole blocks.

    Gravity turns a kite downward by sag sin(heading), a quarter period out of phase with the
    steering: left out, that would be taken for delay.
    """
    block_time = problem.block_length * problem.sample_time
    if len(turns) < FIT_LEAST_SAMPLES:
        return REJECTED
    # An extra row regularises the sag. Then the pull is projected out of the other columns.
    pulls = np.r_[pulls, math.sqrt(ridge) * np.linalg.norm(pulls)]
    columns = np.vstack([np.c_[turns, pushes], np.zeros(1 + pushes.shape[1])])
    by_pull = pulls @ columns / (pulls @ pulls)
    rest, *pushes_rest = (columns - np.outer(pulls, by_pull)).T
    candidates = []
    for lag, (push, later) in enumerate(itertools.pairwise(pushes_rest)):
        change = later - push
        gain, gain_times_share = np.linalg.lstsq(np.c_[push, change], rest, rcond=None)[0]
        with np.errstate(all="ignore"):
            share = clip(gain_times_share / gain, 0, 1)
            delayed = push + share * change
            gain = rest @ delayed / (delayed @ delayed)
        if gain * old_gain > 0:
            # Steering that only grows or decays exponentially does not determine the delay.
            telling = np.linalg.norm(change - push * (push @ change) / (push @ push))
            is_excited = telling > FIT_LEAST_FREQUENCY * block_time * np.linalg.norm(push)
            error = np.linalg.norm(rest - gain * delayed) / np.linalg.norm(turns)
            sag = by_pull[0] - gain * (by_pull[lag + 1 : lag + 3] @ [1 - share, share])
            candidates.append((error, float(gain), (lag + share) * block_time, sag, is_excited))
    if not candidates:
        return REJECTED
    error, gain, delay, sag, is_excited = min(candidates)
    gains, delays = problem.steering.gain, problem.steering.delay
    gain = math.copysign(gains.lower, gain) if gains.lower == gains.upper else gain
    delay = delays.lower if delays.lower == delays.upper else delay
    is_within = gains.lower <= abs(gain) <= gains.upper and delays.lower <= delay <= delays.upper
    if not (is_excited and is_within):
        return REJECTED
    return Fit(
        {"gain": gain, "delay": float(delay)},
        float(error),
        sag=float(sag),
    )


def fit_model(
    model: Model, points: list[FlightPoint], stride: int, old: Mapping[str, float]
) -> Fit:
    """Gauss-Newton on the velocity across the sky, for points that lie `stride` blocks apart."""
    parameters = model.problem.parameters
    names, start = [p.name for p in parameters], np.array([old[p.name] for p in parameters])
    lower, span = np.array([(p.lower, p.upper - p.lower) for p in parameters]).T
    speed = np.linalg.norm([point.rates * [1, math.cos(point.state[0])] for point in points])

    def linearised(values: Array) -> tuple[Array, Array]:
        errors, jacobian = _velocity_errors(
            model, points, stride, dict(zip(names, values, strict=True))
        )
        return errors / speed, jacobian * span / speed

    values, at_bound = start, False
    errors, jacobian = linearised(values)
    first_error = np.linalg.norm(errors)
    for _ in range(model.fit_iterations):
        if not (np.isfinite(errors).all() and np.isfinite(jacobian).all()):
            return REJECTED
        # In units of each span. A weak prior at the old values fixes what the data leave open.
        unit = np.where(span > 0, span, 1)
        matrix = np.vstack([jacobian, FIT_PRIOR * np.eye(len(names))])
        target = np.r_[errors, FIT_PRIOR * (start - values) / unit]
        step, at_bound = _step_within(
            matrix, target, (lower - values) / unit, np.ravel(jacobian.any(axis=0))
        )
        values = values + step * span
        errors, jacobian = linearised(values)
    error = float(np.linalg.norm(errors))
    if not error**2 <= 1.01 * first_error**2:
        return REJECTED
    return Fit(dict(zip(names, values.tolist(), strict=True)), error, at_bound)


def _step_within(
    matrix: Array, target: Array, lowest: Array, has_effect: np.ndarray
) -> tuple[Array, bool]:
    """A parameter that would leave its bounds is held at the bound, and the others are refitted."""
    step, free = np.zeros(len(lowest)), has_effect.copy()
    while free.any():
        rest = target - matrix[:, ~free] @ step[~free]
        step[free] = np.linalg.lstsq(matrix[:, free], rest, rcond=None)[0]
        outside = free & ((step < lowest) | (step > lowest + 1))
        if not outside.any():
            break
        step[outside], free = step.clip(lowest, lowest + 1)[outside], free & ~outside
    return step, bool((free != has_effect).any())


def _velocity_errors(
    model: Model, points: list[FlightPoint], stride: int, values: Mapping[str, float]
) -> tuple[Array, Array]:
    """Measured less modelled velocities, and the model's Jacobian in the parameters."""
    problem, state = model.problem, points[0].state.copy()
    further_by_parameters = np.zeros((len(state) - 2, len(values)))
    # Further states are simulated over the samples around each point.
    samples = stride * problem.block_length if len(state) > 2 else 1
    errors, jacobian = [], []
    for point in points:
        state[:2], conditions = (
            point.state[:2],
            Conditions(values, point.line_length, point.signals),
        )
        for sample in range(samples):
            rates, direct, by_further = model.rates(conditions, state, point.heading)
            derivatives = direct + by_further @ further_by_parameters
            if sample == samples // 2:
                on_sphere = np.array([1, math.cos(state[0])])
                errors.append(on_sphere * (point.rates - rates[:2]))
                jacobian.append(on_sphere[:, None] * derivatives[:2])
            state[2:] += problem.sample_time * rates[2:]
            further_by_parameters += problem.sample_time * derivatives[2:]
    return np.concatenate(errors), np.vstack(jacobian)
