"""The search for the values with which the filter foretells the log best."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kitegen.errors import InputError
from kitegen.identify.filtering import start, turn_scale
from kitegen.identify.filtering.kalman import Readings
from kitegen.identify.filtering.log_filter import ACTUATOR_SPEED, LogFilter
from kitegen.identify.filtering.scoring import Optimum, Unknown, cost_of, most_likely
from kitegen.identify.filtering.unknowns import Levels, parameter_unknowns
from kitegen.identify.quality import standard_errors
from kitegen.interface import Array

# A round that adds less to the logarithm of the likelihood, for each surprise, ends the search.
_SETTLED, _ROUGHLY_SETTLED = 1e-4, 5e-3
_DISTRUST = (1.0, 3.0, 10.0)  # Factors on the motion's noise that the search may start from.
_CLEAR_GAIN = 10.0  # In the logarithm of the likelihood. Chance does not give as much.
_ROUNDS, _LAST_ROUNDS = 15, 8


@dataclass(frozen=True)
class Found:
    values: dict[str, float]  # Every parameter, and the logarithms of the noises.
    judged_values: dict[str, float]  # The same, before the unseen stretches were taken in.
    standard_errors: dict[str, float]  # Of the fitted parameters. Infinite where the log is silent.
    unknowns: list[Unknown]  # The fitted parameters, with the bounds that held.
    noises: Levels
    response: start.Response
    has_settled: bool
    is_reversed: bool  # Whether the kite turns the other way than the spec's own law can.


def search(log: LogFilter, progress: Callable[[], object]) -> Found:
    problem, samples = log.problem, log.samples
    response = start.response(samples.track, log.actuator, problem.steering.delay, log.rate)
    parameters = parameter_unknowns(problem, samples, response)
    readings = samples.spaced_readings()
    usual = problem.defaults | {u.name: u.usual for u in (*parameters, *log.noises.unknowns)}
    usual["delay"] = response.delay
    with np.errstate(all="ignore"):
        scale = turn_scale.rescaled(
            log, parameters, usual, _unmeasured(log, readings), response.gain
        )
    if scale:
        parameters = [scale if u.name == scale.name else u for u in parameters]
        usual[scale.name] = scale.usual
    unknowns = [*parameters, *log.noises.unknowns]
    if response.rate and not log.rate:
        speed = math.log(response.rate)
        unknowns.append(Unknown(ACTUATOR_SPEED, speed, 1.0, speed - 2, speed + 2, 0.3))
        usual[ACTUATOR_SPEED] = speed
    names = [unknown.name for unknown in unknowns]

    def named(x: Array) -> dict[str, float]:
        return problem.defaults | dict(zip(names, map(float, x), strict=True))

    def fitted(x: Array, rows: NDArray[np.bool_], settled: float, rounds: int) -> Optimum:
        counted = rows[:, None] & (readings.counts > 0)

        def surprises(x: Array) -> tuple[Array, Array]:
            filtered = log.run(named(x), readings)
            return filtered.surprises[counted], filtered.variances[counted]

        with np.errstate(all="ignore"):
            best = most_likely(surprises, unknowns, x, settled * counted.sum(), rounds, progress)
        if best is None:
            raise InputError(
                "the model is not finite along the logged track: check its roots, logarithms and "
                "divisions, give its states bounds, and check the units of the log's columns"
            )
        return best

    with np.errstate(all="ignore"):
        first = _cautious(log, usual, readings)
    rough = fitted(np.array([first[x] for x in names]), samples.seen, _ROUGHLY_SETTLED, _ROUNDS)
    # The spec's initial states may be another kite's, and the first seconds would bend the fit.
    states = log.run(named(rough.values), readings).states
    log.initial |= {
        state.name: float(np.median(states[samples.seen, index]))
        for index, state in enumerate(problem.states)
        if state.noise
    }
    judged = fitted(rough.values, samples.seen, _SETTLED, _ROUNDS)
    best = fitted(judged.values, samples.counted, _SETTLED, _LAST_ROUNDS)

    step = samples.track.step * samples.counted.sum() / len(best.residuals)
    errors = dict(zip(names, _standard_errors(best, step)[: len(parameters)], strict=False))
    has_settled = judged.has_settled or best.has_settled
    values, noises = named(best.values), log.noises.levels(named(best.values))
    if ACTUATOR_SPEED in values:  # The search may have raised it to where it never binds.
        unlimited = {name: value for name, value in values.items() if name != ACTUATOR_SPEED}
        costs = [_cost(log, each, readings, samples.counted) for each in (unlimited, values)]
        values = values if costs[0] - costs[1] > _CLEAR_GAIN else unlimited
    is_reversed = problem.has_own_turn_law and not scale
    is_reversed &= response.gain * problem.steering.gain.value < 0
    return Found(
        values, named(judged.values), errors, parameters, noises, response, has_settled, is_reversed
    )


def _cautious(log: LogFilter, values: dict[str, float], readings: Readings) -> dict[str, float]:
    """The values, with levels of noise that cover what the model misses before it is fitted.

    A filter that trusts a wrong model loses the kite, and its surprises then point nowhere.
    """
    counted = log.samples.seen[:, None] & (readings.counts > 0)
    unmeasured, candidates = _unmeasured(log, readings), []
    for factor in _DISTRUST:
        tried = values | {name: values[name] + math.log(factor) for name in log.noises.of_motion}
        misses = log.run(tried, unmeasured).surprises
        for index, name in log.noises.of_measurements.items():
            if (rows := counted[:, index]).any():
                squares = misses[rows, index] ** 2 * readings.counts[rows, index]
                tried[name] = max(tried[name], float(np.log(squares.mean())) / 2)
        candidates.append((_cost(log, tried, readings, log.samples.seen), tried))
    return min(candidates, key=lambda candidate: candidate[0])[1]


def _unmeasured(log: LogFilter, readings: Readings) -> Readings:
    """Only the kite's position."""
    counts = readings.counts.copy()
    counts[:, list(log.noises.of_measurements)] = 0
    return dataclasses.replace(readings, counts=counts)


def _cost(
    log: LogFilter, values: dict[str, float], readings: Readings, rows: NDArray[np.bool_]
) -> float:
    filtered, counted = log.run(values, readings), rows[:, None] & (readings.counts > 0)
    return cost_of(filtered.surprises[counted], filtered.variances[counted])


def _standard_errors(best: Optimum, step: float) -> list[float]:
    """The larger of what the residuals' scatter says, and what the likelihood's curvature says.

    The first holds where the model is wrong, and the second where few samples tell a parameter.
    """
    by_scatter = standard_errors(best.jacobian, best.residuals, step)
    norms = np.linalg.norm(best.jacobian, axis=0) + 1e-300
    columns = best.jacobian / norms
    curvature = columns.T @ columns + 1e-12 * np.eye(len(norms))
    by_curvature = np.sqrt(np.linalg.inv(curvature).diagonal()) / norms
    return [
        math.inf if math.isinf(a) else max(a, float(b))
        for a, b in zip(by_scatter, by_curvature, strict=True)
    ]
