"""What a fit seeks: the model's and the steering's parameters, and the levels of noise."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kitegen.contract.constants.common import UNBOUNDED
from kitegen.dsl.physics import is_speed_estimated
from kitegen.identify.filtering.inputs import rate_parameter
from kitegen.identify.filtering.samples import Samples
from kitegen.identify.filtering.scoring import Unknown
from kitegen.identify.filtering.start import Response, downwind
from kitegen.interface import Array
from kitegen.ir.problem import Parameter, Problem
from kitegen.ir.stored_path import wind_direction
from kitegen.logs import noise

_WIND_RANGE, _WIND_SPREAD = 1.0, 0.3  # rad about the figures' middle: the bounds, and the prior.
# Smooth steering cannot tell lag (s) from delay, and a steady wind does not show how the gain grows
# with speed. These priors then decide.
_SPREADS = {"lag": 0.2, "gain_slope": 0.15}
_RATE_RANGE = 30.0  # How many times faster or slower than the spec's an input may move.
_NOISE_SPREAD = 2.0  # The prior of a noise's logarithm.
_NOISE_RANGE = 300.0  # How many times larger or smaller than the spec's a noise may be.
_HEADING, _SPEED_RATIO, _DRIFT = "(heading)", "(speed ratio)", "(drift)"


def parameter_unknowns(problem: Problem, samples: Samples, steered: Response) -> list[Unknown]:
    """Those that are marked `identify`, and the steering's. Equal bounds hold a parameter."""
    steering, direction = problem.steering, wind_direction(problem)
    rates = [rate_parameter(problem, one) for one in problem.inputs]
    assert steering.limit is not None

    def unknown(p: Parameter) -> Unknown:
        span = p.upper - p.lower
        if p.name == direction:
            middle = downwind(samples.track)
            bounds = middle - _WIND_RANGE, middle + _WIND_RANGE
            return Unknown(p.name, middle, _WIND_SPREAD, *bounds, _WIND_SPREAD)
        if p.wraps:
            return Unknown(p.name, p.value, math.pi, p.value - math.tau, p.value + math.tau, 1.0)
        if p is steering.gain:  # Its sign and its bounds follow from the fit.
            size = abs(steered.gain) or abs(p.value)
            return Unknown(p.name, steered.gain, size, -UNBOUNDED, UNBOUNDED, size / 2)
        if p.name in rates:
            bounds = max(p.lower, p.value / _RATE_RANGE), min(p.upper, p.value * _RATE_RANGE)
            return Unknown(p.name, p.value, p.spread or 2 * p.value, *bounds, p.value / 2)
        spread = span / 2 if p in problem.parameters else _SPREADS.get(p.name, span / 2)
        spread = p.spread or spread
        return Unknown(
            p.name, p.value, spread, p.lower, p.upper, min(3 * p.spread or spread, span / 4)
        )

    held = {"gain"} if problem.has_own_turn_law else set()
    held |= {"gain_slope"} if steering.speed is None else set()
    free = [p for p in problem.parameters if p.is_fitted_to_logs]
    free += [p for p in problem.all_parameters[len(problem.parameters) :] if p.name not in held]
    return [unknown(p) for p in free if p.lower < p.upper]


class Levels(NamedTuple):
    """Standard deviations by name: of a state after 1 s, and of a single reading."""

    of_states: dict[str, float]
    of_measurements: dict[str, float]
    of_estimator: dict[str, float]  # By the arguments of kg.Estimator.


class Noises:
    """The levels of noise of a filter, whose logarithms are fitted along with the parameters.

    So a sensor that the model describes poorly is trusted less, and no level has to be guessed.
    """

    def __init__(self, problem: Problem, samples: Samples) -> None:
        self._problem, estimator = problem, problem.estimator
        # The names of the filter's states and of its sensors. The two angles share their levels.
        self._wanders = ["(angles)"] * 2 + [f"(state {s.name})" for s in problem.states[2:]]
        self._wanders += [_HEADING, _SPEED_RATIO, _DRIFT]
        stated = [estimator.angle_noise] * 2 + [s.noise for s in problem.states[2:]]
        stated += [estimator.turn_noise, estimator.speed_noise, estimator.drift_noise]
        self._sensors = ["(angle sensor)"] * 2 + ["(line sensor)"] * (
            problem.line_state is not None
        )
        stated += [max(samples.track.noise, estimator.angle_noise / 10)] * 2
        stated += [estimator.line_noise] * (problem.line_state is not None)
        self._sensors += [f"(sensor {m.name})" for m in problem.measurements]
        stated += [m.noise for m in problem.measurements]
        usual = dict(zip(self._wanders + self._sensors, stated, strict=True))

        self.unknowns: list[Unknown] = []
        for name, level in usual.items():
            least, most = level / _NOISE_RANGE, level * _NOISE_RANGE
            if name in self._sensors:
                values, counts = _read(samples, self._sensors.index(name))
                if not len(values):
                    continue
                # The fit's spaced readings hardly show a sensor's own scatter.
                least = max(least, min(level, noise.scatter([values[:, None]]) * math.sqrt(counts)))
                most = max(most, float(np.abs(values).max()) * _NOISE_RANGE)
            if name == _SPEED_RATIO and is_speed_estimated(problem):
                most = level  # Or it would take over from that state, whose value then goes wrong.
            if level:
                middle, lower, upper = map(math.log, (level, least, most))
                self.unknowns.append(Unknown(name, middle, _NOISE_SPREAD, lower, upper, 1.0))

    @property
    def of_motion(self) -> list[str]:
        """The unknowns that say how far the kite's flight strays from the model."""
        fitted = {unknown.name for unknown in self.unknowns}
        return [name for name in self._wanders[1:] if name in fitted]

    def unsteered(self) -> dict[str, float]:
        """Levels with which the filter follows a kite whose turns the model does not know."""
        usual = {u.name: u.usual for u in self.unknowns}
        return {name: usual[name] + math.log(5) for name in self.of_motion} | {_HEADING: 0.0}

    @property
    def of_measurements(self) -> dict[int, str]:
        """The measurements' unknowns, by their index among the filter's sensors."""
        first = len(self._sensors) - len(self._problem.measurements)
        return dict(enumerate(self._sensors[first:], first))

    def levels(self, values: Mapping[str, float]) -> Levels:
        states, measurements = self._problem.states, self._problem.measurements
        sensors = self.of_sensors(values)[len(self._sensors) - len(measurements) :]
        wander = self.wander(values).tolist()
        estimator = dict(
            zip(("turn_noise", "speed_noise", "drift_noise"), wander[-3:], strict=True)
        )
        if (line := self._problem.line_state) is not None:
            # In flight the line keeps closely to the reel, so its sensor has to cover its stretch.
            estimator["line_noise"] = max(wander[line], float(self.of_sensors(values)[2]))
        return Levels(
            {s.name: x for s, x in zip(states, wander, strict=False)},
            {m.name: float(x) for m, x in zip(measurements, sensors, strict=True)},
            estimator,
        )

    def wander(self, values: Mapping[str, float]) -> Array:
        return np.exp([values.get(name, -math.inf) for name in self._wanders])

    def of_sensors(self, values: Mapping[str, float]) -> Array:
        return np.exp([values.get(name, 0.0) for name in self._sensors])


def _read(samples: Samples, sensor: int) -> tuple[Array, float]:
    """A sensor's values, and how many readings each usually is the mean of."""
    counts = samples.readings.counts[:, sensor]
    return samples.readings.values[counts > 0, sensor], counts.sum() / max((counts > 0).sum(), 1)
