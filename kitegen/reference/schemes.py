"""What the rest of kitegen asks of each control scheme's reference."""

import abc
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kitegen.interface import Array, Path
from kitegen.ir.problem import Problem
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.heading.controller import ReferenceController
from kitegen.reference.heading.model import Model
from kitegen.reference.heading.planner import plan_path
from kitegen.reference.heading.tracker import Gains, tune
from kitegen.reference.steering.controller import SteeringReference
from kitegen.reference.steering.guidance.tracker import fastest_turn, loop_gain
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.paths.route import route_for


class PathWithRows(NamedTuple):
    path: Path
    fits: bool  # Whether it keeps the constraints.
    values: Array  # The guidance's rows at each point.
    gradients: Array  # The rows' gradients at each point.


class ReferenceScheme(abc.ABC):
    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abc.abstractmethod
    def controller(self) -> ReferenceController | SteeringReference: ...

    @abc.abstractmethod
    def plan(self, conditions: Conditions) -> PathWithRows | None:
        """The path, or None if it cannot close."""

    @abc.abstractmethod
    def gains(self, parameters: Mapping[str, float]) -> Gains:
        """The tracker's gain and the fastest turn, at the reference speed."""

    @abc.abstractmethod
    def neglected_reversal_time(self) -> float:
        """The time, in s, that the actuator needs to reverse a turn and that the plan ignores."""


class HeadingReferenceScheme(ReferenceScheme):
    def controller(self) -> ReferenceController:
        return ReferenceController(self.problem)

    def plan(self, conditions: Conditions) -> PathWithRows | None:
        model, rate_limit = Model(self.problem), self.gains(conditions.parameters).rate_limit
        if (path := plan_path(model, conditions, rate_limit)) is None:
            return None
        return PathWithRows(path, path.fits, *model.rows(conditions, path.states, path.headings))

    def gains(self, parameters: Mapping[str, float]) -> Gains:
        return tune(self.problem, parameters)

    def neglected_reversal_time(self) -> float:
        """All of it: this guidance takes a turn to start and end at once."""
        steering = self.problem.steering
        if steering.rate_limit is None:
            return 0.0
        turn_rate = self.gains(self.problem.defaults).rate_limit
        return 2 * turn_rate / (abs(steering.gain.value) * steering.rate_limit)


class SteeringReferenceScheme(ReferenceScheme):
    def controller(self) -> SteeringReference:
        return SteeringReference(self.problem)

    def plan(self, conditions: Conditions) -> PathWithRows | None:
        model = SteeringModel(self.problem)
        route = route_for(model)
        if not route.plan(conditions, np.array(self.problem.initial_state)):
            return None
        path = route.path.sampled(self.problem.sample_time)
        values, gradients = model.rows_along(conditions, np.c_[path.states, path.headings])
        return PathWithRows(path, route.path.fits, values, gradients)

    def gains(self, parameters: Mapping[str, float]) -> Gains:
        problem = self.problem
        gain = loop_gain(problem, parameters, problem.estimator.heading_noise) / parameters["gain"]
        return Gains(gain, fastest_turn(problem, parameters, 1.0))

    def neglected_reversal_time(self) -> float:
        """None of it: the actuator's speed is a limit of this guidance."""
        return 0.0


def scheme_for(problem: Problem) -> ReferenceScheme:
    return (SteeringReferenceScheme if problem.plans_steering else HeadingReferenceScheme)(problem)
