"""An extended Kalman filter of the spec's model, which runs over a whole log in one call.

Like the filter in flight, it adds a speed ratio and a drift of the heading to the kite's motion.
They take up what the model misses, and would otherwise bend its parameters.
"""

import math
from dataclasses import dataclass

import casadi as ca
import numpy as np

from kitegen.contract.constants.common import (
    DRIFT_TIME,
    FILTER_ZENITH,
    SPEED_RATIO_LIMIT,
    UNBOUNDED,
)
from kitegen.contract.constants.steering import GUST_TIME
from kitegen.interface import Array
from kitegen.ir.graph import Graph
from kitegen.ir.kite import KiteEquations
from kitegen.ir.problem import Problem
from kitegen.reference.common.repeated import Repeated

_GAMMA = 1 - math.sqrt(0.5)  # With this the Rosenbrock method damps the stiffest states fully.
_WILD = 5.0  # Standard deviations. A larger surprise moves the estimate little more than this one.


@dataclass(frozen=True)
class Readings:
    """A row for each sample, and a column for each sensor."""

    values: Array
    counts: Array  # How many readings each value is the mean of. Zero where there is none.
    offsets: Array  # Steps from the sample's time to that of the readings.

    def __getitem__(self, rows: slice) -> "Readings":
        return Readings(self.values[rows], self.counts[rows], self.offsets[rows])


@dataclass(frozen=True)
class Filtered:
    states: Array  # (samples, size), after each sample's readings
    surprises: Array  # (samples, sensors): each reading less its prediction
    variances: Array  # (samples, sensors), of the surprises


class Kalman:
    """Its sensors are the two angles, the line length if that is a state, and the measurements.

    What drives the model at a sample is `given`: the felt steering, the inputs, and the
    conditions of KiteEquations.
    """

    def __init__(self, problem: Problem, step: float) -> None:
        kite = KiteEquations(problem)
        ratio, drift = ca.SX.sym("(speed ratio)"), ca.SX.sym("(drift)")
        state = ca.vertcat(kite.motion, ratio, drift)
        given = ca.vertcat(kite.steering, kite.inputs, kite.conditions)
        turns_with_speed = problem.has_own_turn_law or problem.steering.speed is not None
        rate = ca.vertcat(
            ratio * kite.rate[:2],
            kite.rate[2:-1, 0],
            (ratio if turns_with_speed else 1) * kite.rate[-1] + drift,
            (1 - ratio) / GUST_TIME,
            -drift / DRIFT_TIME,
        )
        line = [] if problem.line_state is None else [state[problem.line_state]]
        sensed = ca.vertcat(state[:2], *line, kite.measured)
        self.size, self.sensors, self._step = state.numel(), sensed.numel(), step
        self._wraps = [False] * (2 + len(line)) + [m.sensor.wraps for m in problem.measurements]
        self._state, self._given, self._rate = state, given, rate
        self._sensed = ca.Function("sensed", [state, given], [sensed, ca.jacobian(sensed, state)])
        further = [(s.lower, s.upper) for s in problem.states[2:]]
        free, ratios = (-UNBOUNDED, UNBOUNDED), (1 / SPEED_RATIO_LIMIT, SPEED_RATIO_LIMIT)
        self._bounds = [(-FILTER_ZENITH, FILTER_ZENITH), free, *further, free, ratios, free]

        later = ca.SX.sym("later", given.numel())
        moved, transition = self._moved(later)
        self._advance = Repeated([state, given, later], [self._confined(moved)])
        self._filter = self._one_sample(later, moved, transition)
        course = ca.atan2(ca.cos(state[0]) * kite.rate[1], kite.rate[0])
        speed = ca.hypot(ca.cos(state[0]) * kite.rate[1], kite.rate[0])
        turn = ca.jtimes(course, kite.motion, kite.rate)
        self._shown, self._kite = Repeated([state, given], [sensed, speed, turn]), kite
        self._turn_rate = Repeated([state, given], [kite.rate[-1]])

    def run(
        self,
        first: Array,
        spreads: Array,
        given: Array,
        readings: Readings,
        wander: Array,
        noise: Array,
    ) -> Filtered:
        """Filter one phase, from the state `first` with its `spreads`.

        `wander` is each state's spread after 1 s, and `noise` that of a sensor's single reading.
        """
        upper = np.diag(spreads**2)[np.triu_indices(self.size)]
        is_read = readings.counts > 0
        carried, surprises, variances = self._filter(
            len(given) - 1,
            np.r_[first, upper],
            given[:-1],
            given[1:],
            np.where(is_read, readings.values, 0)[1:],
            is_read[1:],
            readings.offsets[1:],
            (noise**2 / np.maximum(readings.counts, 1))[1:],
            wander**2 * self._step / 2,
        )
        return Filtered(
            np.vstack([first, carried[:, : self.size]]),
            np.vstack([np.zeros(self.sensors), surprises]),
            np.vstack([np.ones(self.sensors), variances]),
        )

    def forecast(self, states: Array, given: Array, steps: int) -> Array:
        """Each sample's state, as foretold from `steps` samples earlier. The first are NaN."""
        count, ahead = len(states) - steps, np.full_like(states, math.nan)
        if count > 0:
            moved = states[:count]
            for k in range(steps):
                (moved,) = self._advance(count, moved, given[k:][:count], given[k + 1 :][:count])
            ahead[steps:] = moved
        return ahead

    def shown(self, states: Array, given: Array) -> tuple[Array, Array, Array]:
        """What the sensors would read, and the model's own speed and turn rate in rad/s."""
        sensed, speed, turn = self._shown(len(states), states, given)
        return sensed, speed[:, 0], turn[:, 0]

    def turn_rates(self, states: Array, given: Array) -> Array:
        """The heading's rate by the model alone, in rad/s."""
        return self._turn_rate(len(states), states, given)[0][:, 0]

    def values_of(self, graph: Graph, states: Array, given: Array) -> Array:
        """An expression of the spec's, at each sample."""
        at = Repeated([self._state, self._given], [self._kite.value_of(graph)])
        return at(len(states), states, given)[0][:, 0]

    def _moved(self, later: ca.SX) -> tuple[ca.SX, ca.SX]:
        """One step of the linearly implicit method ROS2, and its slope by the state.

        A fit tries parameters at which a state is far faster than the step.
        """
        state, given, rate, step = self._state, self._given, self._rate, self._step
        inverse = _inverse(ca.SX.eye(self.size) - _GAMMA * step * ca.jacobian(rate, state))
        driven = _GAMMA * ca.jtimes(rate, given, later - given)
        first = inverse @ (rate + driven)
        ahead = ca.substitute([rate], [state, given], [self._confined(state + step * first), later])
        second = inverse @ (ahead[0] - 2 * first - driven)
        transition = ((1 - _GAMMA) * inverse @ inverse - (1 - 2 * _GAMMA) * inverse) / _GAMMA
        return state + step * (1.5 * first + 0.5 * second), transition

    def _one_sample(self, later: ca.SX, moved: ca.SX, transition: ca.SX) -> Repeated:
        packed = ca.SX.sym("covariance", ca.Sparsity.lower(self.size))
        values, is_read, offsets, variances = (ca.SX.sym(x, self.sensors) for x in "yiov")
        half_noise = ca.SX.sym("half_noise", self.size)
        covariance = transition @ (ca.tril2symm(packed) + ca.diag(half_noise)) @ transition.T
        covariance = _symmetric(covariance + ca.diag(half_noise))

        moved = self._confined(moved)
        sensed, slopes = self._sensed(moved, later)
        sensed += offsets * (slopes @ (moved - self._state))
        change, surprises, spreads = ca.SX.zeros(self.size), [], []
        for i in range(self.sensors):
            cross = covariance @ slopes[i, :].T
            miss = values[i] - sensed[i] - slopes[i, :] @ change
            surprises.append(ca.remainder(miss, math.tau) if self._wraps[i] else miss)
            spreads.append(slopes[i, :] @ cross + variances[i])
            widened = spreads[i] * ca.sqrt(1 + surprises[i] ** 2 / (_WILD**2 * spreads[i]))
            gain = cross * (is_read[i] / widened)
            change += gain * surprises[i]
            covariance = _symmetric(covariance - gain @ cross.T)

        before = ca.vertcat(self._state, *packed.nonzeros())
        after = ca.vertcat(self._confined(moved + change), *ca.tril(covariance).nonzeros())
        inputs = [before, self._given, later, values, is_read, offsets, variances, half_noise]
        outputs = [after, ca.vertcat(*surprises), ca.vertcat(*spreads)]
        return Repeated(inputs, ca.cse(outputs), chained=True)

    def _confined(self, state: ca.SX) -> ca.SX:
        return ca.vertcat(
            *(
                x if min(-lower, upper) >= UNBOUNDED else ca.fmin(ca.fmax(x, lower), upper)
                for x, (lower, upper) in zip(state.elements(), self._bounds, strict=True)
            )
        )


def _symmetric(matrix: ca.SX) -> ca.SX:
    """The upper triangle is then never computed."""
    return ca.tril2symm(ca.tril(ca.densify(matrix)))


def _inverse(matrix: ca.SX) -> ca.SX:
    """By Gauss-Jordan steps that keep the zeros. The diagonal dominates, so none needs a pivot."""
    size = matrix.size1()
    rows = [ca.horzcat(matrix, ca.SX.eye(size))[i, :] for i in range(size)]
    for k in reversed(range(size)):
        rows[k] = rows[k] * (1 / rows[k][k])
        for i in range(size):
            if i != k and not rows[i][k].is_zero():
                rows[i] = rows[i] - rows[i][k] * rows[k]
    return ca.sparsify(ca.vertcat(*rows)[:, size:])
