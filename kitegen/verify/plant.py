"""A kite that obeys a spec's own model, to close the loop with."""

import collections
import functools
from collections.abc import Mapping

import numpy as np

from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.ir.steering import CALM
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.heading.model import Model
from kitegen.reference.heading.tracker import DelayLine
from kitegen.reference.steering.actuator import Actuator
from kitegen.reference.steering.model import SteeringModel

# A verify starts some twenty kites of one problem, and a model takes long to differentiate.
_heading_model = functools.lru_cache(2)(Model)
_steering_model = functools.lru_cache(2)(SteeringModel)


class ModelKite:
    def __init__(
        self, problem: Problem, parameters: Mapping[str, float], state: Array, heading: float
    ) -> None:
        self.state, self.heading = np.array(state), float(heading)
        self.line_length = problem.line_length
        self._problem, self._parameters = problem, parameters
        self._turn_per_steering = problem.sample_time * parameters["gain"]
        self._steering = DelayLine(problem, 0.0)

    @functools.cached_property
    def _model(self) -> Model:
        return _heading_model(self._problem)

    def measurements(self) -> tuple[float, float, float, float]:
        """The arguments of a controller's step."""
        return float(self.state[0]), float(self.state[1]), self.line_length, self.heading

    def sensed(self) -> Array:
        """The true values of the spec's own measurements."""
        return np.empty(0)

    def advance(self, steering: float, inputs: Mapping[str, float] | None = None) -> None:
        conditions = Conditions(self._parameters, self.line_length)
        self.state = self._model.fly(conditions, self.state, [self.heading])[0]
        self._steering.push(steering)
        self.heading += self._turn_per_steering * self._steering.delayed(self._parameters["delay"])


class SteeredKite(ModelKite):
    """A model kite with the actuator, turn law and further inputs of the steering scheme."""

    def __init__(
        self, problem: Problem, parameters: Mapping[str, float], state: Array, heading: float
    ) -> None:
        super().__init__(problem, parameters, state, heading)
        self._steered = _steering_model(problem)
        self._actuator = Actuator(problem)
        # The shares of each further input that have been sent, the oldest first.
        self._shares = [collections.deque([0.0] * (n + 1), n + 1) for n in problem.input_delays]
        self._read_line()

    def sensed(self) -> Array:
        if not self._problem.measurements:
            return super().sensed()
        position = self._actuator.past(self._parameters["delay"])
        return self._steered.measure(self._conditions, self._motion, position, 0, self._felt)[0]

    def advance(self, steering: float, inputs: Mapping[str, float] | None = None) -> None:
        """An input that is left out is nominal."""
        parameters, time = self._parameters, self._problem.sample_time
        self._actuator.sent = steering
        self._actuator.move(parameters["lag"])
        for each, shares in zip(self._problem.inputs, self._shares, strict=True):
            shares.append(((inputs or {}).get(each.name, each.nominal) - each.nominal) / each.scale)
        turn = parameters["gain"] * self._actuator.past(parameters["delay"])
        controls = np.array([[turn, *self._felt]])
        motion = self._steered.move(self._conditions, self._motion, CALM, controls, time)[0]
        self.state, self.heading = motion[:-1], float(motion[-1])
        self._read_line()

    @property
    def _conditions(self) -> Conditions:
        return Conditions(self._parameters, self.line_length)

    @property
    def _motion(self) -> Array:
        return np.append(self.state, self.heading)

    @property
    def _felt(self) -> list[float]:
        return [shares[0] for shares in self._shares]

    def _read_line(self) -> None:
        if line := self._problem.line_state:
            self.line_length = float(self.state[line])
