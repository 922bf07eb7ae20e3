"""How well a controller's forecasts foretell the logged measurements."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import casadi as ca
import numpy as np

from kitegen.interface import Array
from kitegen.ir.kite import KiteEquations
from kitegen.ir.problem import Problem
from kitegen.logs.phase import SAME_TIME, Phase
from kitegen.logs.readings import input_limits, no_faster
from kitegen.reference.common.repeated import Repeated
from kitegen.reference.steering.actuator import Actuator

_PARTS = 10  # Steps in which the heading is carried along a forecast.
_NEAR = 0.05  # s. A reading this near to a forecast's time is still compared with it.


@dataclass
class MeasurementErrors:
    """Of one measurement, in its unit."""

    logged: list[float] = field(default_factory=list)
    missed: list[float] = field(default_factory=list)  # By the forecast,
    missed_by_holding: list[float] = field(default_factory=list)  # and by the last reading.

    @property
    def rms(self) -> float:
        return math.sqrt(np.mean(np.square(self.missed)))

    @property
    def held_rms(self) -> float:
        return math.sqrt(np.mean(np.square(self.missed_by_holding)))

    @property
    def r_squared(self) -> float:
        variance = float(np.var(self.logged))
        return 1 - self.rms**2 / variance if variance > 0 else math.nan


@dataclass(frozen=True)
class Forecast:
    """What the controller knew at `time`, and the states that it expected at `target`."""

    time: float
    target: float
    motion: Array  # The states, and the heading.
    expected: Array
    conditions: Mapping[str, float]  # The parameters, the line length and the signals.


class Foretelling:
    """Evaluates the spec's measurements at a controller's forecasts over one phase.

    A forecast has only the states, so the actuator and the heading are carried along here. With
    further inputs the states are too, since the controller's own forecast follows the inputs that
    it has planned, which the logged kite never got.
    """

    def __init__(self, problem: Problem, phase: Phase, position: float | None) -> None:
        self._problem, self._phase = problem, phase
        self._actuator, kite = Actuator(problem, position or 0.0), KiteEquations(problem)
        self._commands, self._readings = list(logged_inputs(problem, phase).values()), {}
        for name in phase.measurement_names:
            is_read = np.isfinite(phase.measurements[name])
            self._readings[name] = phase.time[is_read], phase.measurements[name][is_read]
        duration, states, heading = ca.SX.sym("duration"), kite.motion[:-1], kite.motion[-1]
        given = [states, kite.steering, kite.inputs, kite.conditions]
        turned = heading + duration * kite.rate[-1]
        self._turned = Repeated([heading, *given, duration], [turned], chained=True)
        # The linearly implicit trapezoidal rule, since a state may be fast.
        slopes = ca.SX.eye(kite.motion.numel()) - duration / 2 * ca.jacobian(kite.rate, kite.motion)
        moved = kite.motion + duration * ca.solve(slopes, kite.rate)
        self._moved = Repeated([kite.motion, *given[1:], duration], [moved], chained=True)
        self._measured = Repeated([heading, *given], [kite.measured])

    def send(self, steering: float, lag: float) -> None:
        """Follow a command for one sample."""
        self._actuator.sent = steering
        self._actuator.move(lag)

    def check(
        self, forecast: Forecast, steering: float, errors: dict[str, MeasurementErrors]
    ) -> None:
        """Add to the errors of each measurement that is read at the forecast's target."""
        foretold = None
        for index, measurement in enumerate(self._problem.measurements):
            times, values = self._readings.get(measurement.name, (np.empty(0),) * 2)
            last = np.searchsorted(times, forecast.time + SAME_TIME) - 1
            first, end = np.searchsorted(times, [forecast.target - _NEAR, forecast.target + _NEAR])
            if last < 0 or end <= (first := max(first, last + 1)):
                continue
            then = first + np.abs(times[first:end] - forecast.target).argmin()
            foretold = self._foretold(forecast, steering) if foretold is None else foretold
            misses = [foretold[index] - values[then], values[last] - values[then]]
            if not math.isfinite(misses[0]):
                continue
            if measurement.sensor.wraps:
                misses = [math.remainder(miss, math.tau) for miss in misses]
            own = errors.setdefault(measurement.name, MeasurementErrors())
            own.logged.append(values[then])
            own.missed.append(misses[0])
            own.missed_by_holding.append(misses[1])

    def _foretold(self, forecast: Forecast, steering: float) -> Array:
        problem, duration = self._problem, forecast.target - forecast.time
        shares = np.r_[(np.arange(_PARTS) + 0.5) / _PARTS, 1]
        change = forecast.expected - forecast.motion[:-1]
        change[1] = math.remainder(change[1], math.tau)
        states = forecast.motion[:-1] + np.outer(shares, change)
        felt = self._felt_steering(duration * shares, steering, forecast.conditions)
        inputs = np.empty((len(shares), len(problem.inputs)))
        for index, (one, commands) in enumerate(zip(problem.inputs, self._commands, strict=True)):
            sent = forecast.time + np.minimum(duration * shares - one.delay, 0)
            inputs[:, index] = commands[
                (self._phase.time.searchsorted(sent + SAME_TIME) - 1).clip(0)
            ]
        conditions = problem.condition_values(forecast.conditions)
        along = felt[:-1], inputs[:-1], conditions, duration / _PARTS
        if problem.inputs:
            last, heading = np.split(self._moved(_PARTS, forecast.motion, *along)[0][-1], [-1])
        else:
            last = states[-1]
            heading = self._turned(_PARTS, forecast.motion[-1], states[:-1], *along)[0][-1]
        return self._measured(1, heading, last, felt[-1], inputs[-1], conditions)[0][0]

    def _felt_steering(
        self, times: Array, steering: float, conditions: Mapping[str, float]
    ) -> Array:
        actuator, felt, moved = copy.copy(self._actuator), [], 0.0
        actuator.sent = steering
        for time in times:
            while moved < time - conditions["delay"]:
                actuator.move(conditions["lag"])
                moved += self._problem.sample_time
            felt.append(actuator.past(moved - time + conditions["delay"]))
        return np.array(felt)


def logged_inputs(problem: Problem, phase: Phase) -> dict[str, Array]:
    """Each input at each row: its command within its rate, or its measurement, or its nominal."""
    found = {}
    for one in problem.inputs:
        if one.name in phase.input_names:
            rate = input_limits(problem, one)[2] or math.inf
            found[one.name] = no_faster(phase.inputs[one.name], phase.time, rate)
        elif one.name in phase.measurement_names:
            values = held(phase.measurements[one.name])
            found[one.name] = np.where(np.isfinite(values), values, one.nominal)
        else:
            found[one.name] = np.full(len(phase), one.nominal)
    return found


def held(readings: Array) -> Array:
    """Each reading until the next. NaN is no reading, and stays only before the first."""
    return readings[np.maximum.accumulate(np.isfinite(readings) * np.arange(len(readings)))]
