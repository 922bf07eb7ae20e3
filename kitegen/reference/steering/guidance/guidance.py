"""The outer loop: a plan for the steering, linearised about the last plan as the model flies it."""

import numpy as np

from kitegen.contract.constants.kinematic import ALOFT_SWING, ALOFT_TRAVEL
from kitegen.interface import Array, Solution, SteeringRequest
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.numbers import clip
from kitegen.reference.common.qp import Limits, Stages, optimise
from kitegen.reference.steering.model import Disturbance, SteeringModel


class Rollout:
    """A guess, brought within the actuator's limits and flown from the start."""

    def __init__(
        self,
        model: SteeringModel,
        conditions: Conditions,
        start: Array,
        disturbance: Disturbance,
        previous_command: float,
        rate_limit: float,
        guess: Array,
    ) -> None:
        self._model, self._conditions, problem = model, conditions, model.problem
        self._disturbance = disturbance.values
        most = abs(conditions.parameters["gain"]) * (problem.steering.limit or np.inf)
        if disturbance.is_aloft:  # Hard steering brakes a kite that is slow already.
            rate_limit = min(rate_limit, most / ALOFT_SWING)
            most = clip(abs(previous_command), ALOFT_TRAVEL * most, most)
        max_change = clip(rate_limit * problem.guidance.step, 0, 4 * most)
        self.limits = Limits(clip(previous_command, -most, most), -most, most, max_change)
        self.commands = self.limits.applied(guess)
        self.states, self.a, self.b = model.stages(conditions, start, disturbance, self.commands)

    def stages(self, aims: Array) -> Stages:
        """`aims` has a point for the start, and for each stage's end."""
        values, gradients = self._model.rows(
            self._conditions,
            self.states,
            self.commands,
            aims[1:],
            np.diff(aims[:, -1]),
            self._disturbance,
        )
        start = np.zeros(self.states.shape[1])
        return Stages(start, self.commands, self.a, self.b, values, gradients)

    def expected(self, commands: Array) -> Array:
        """The states that the linearised stages give for other commands."""
        deviation, deviations = np.zeros(self.states.shape[1]), []
        for a, b, change in zip(self.a, self.b, commands - self.commands, strict=True):
            deviation = a @ deviation + b * change
            deviations.append(deviation)
        return self.states + deviations

    def optimum(self, aims: Array) -> Solution:
        return optimise(self._model.problem, self.stages(aims), self.limits)


def rollout_of(model: SteeringModel, request: SteeringRequest) -> Rollout:
    return Rollout(
        model,
        Conditions(request.parameters, request.line_length, request.signals),
        request.start,
        Disturbance.requested(request.speed_ratio, request.drift, *request.aloft),
        request.previous_command,
        request.rate_limit,
        request.guess,
    )


def solve(model: SteeringModel, request: SteeringRequest) -> Solution:
    return rollout_of(model, request).optimum(request.path_states)


def aged(plan: Array, stages: float) -> Array:
    """The plan, so many stages on."""
    return np.interp(np.arange(len(plan)) + stages, np.arange(len(plan)), plan)
