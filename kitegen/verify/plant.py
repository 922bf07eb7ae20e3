"""A kite that obeys a spec's own model, to close the loop with."""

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


class ModelKite:
    def __init__(
        self, problem: Problem, parameters: Mapping[str, float], state: Array, heading: float
    ) -> None:
        self.state, self.heading = np.array(state), float(heading)
        self.line_length = problem.line_length
        self._model, self._parameters = Model(problem), parameters
        self._turn_per_steering = problem.sample_time * parameters["gain"]
        self._steering = DelayLine(problem, 0.0)

    def measurements(self) -> tuple[float, float, float, float]:
        """The arguments of a controller's step."""
        return float(self.state[0]), float(self.state[1]), self.line_length, self.heading

    def advance(self, steering: float) -> None:
        conditions = Conditions(self._parameters, self.line_length)
        self.state = self._model.fly(conditions, self.state, [self.heading])[0]
        self._steering.push(steering)
        self.heading += self._turn_per_steering * self._steering.delayed(self._parameters["delay"])


class SteeredKite(ModelKite):
    """A model kite with the actuator and the turn law of the steering scheme."""

    def __init__(
        self, problem: Problem, parameters: Mapping[str, float], state: Array, heading: float
    ) -> None:
        super().__init__(problem, parameters, state, heading)
        self._steered = SteeringModel(problem)
        self._actuator, self._sample_time = Actuator(problem), problem.sample_time

    def advance(self, steering: float) -> None:
        parameters, motion = self._parameters, np.append(self.state, self.heading)
        self._actuator.sent = steering
        self._actuator.move(parameters["lag"])
        turn = np.array([parameters["gain"] * self._actuator.past(parameters["delay"])])
        conditions = Conditions(parameters, self.line_length)
        motion = self._steered.move(conditions, motion, CALM, turn, self._sample_time)[0]
        self.state, self.heading = motion[:-1], float(motion[-1])
