"""The outer loop: a plan for the steering, linearised about the last plan as the model flies it."""

import dataclasses
import math

import numpy as np
from numpy.typing import ArrayLike

from kitegen.contract.constants.kinematic import ALOFT_SWING, ALOFT_TRAVEL
from kitegen.interface import Array, Solution, SteeringRequest
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.numbers import clip
from kitegen.reference.common.qp import Limits, Stages, optimise
from kitegen.reference.steering.model import Disturbance, SteeringModel


@dataclasses.dataclass(frozen=True)
class Feedback:
    """Holds a guess to the turn that the last plan expected."""

    gain: float  # 1/s
    turned: Array  # rad: the heading at the start of each stage, less that at the first.


class Rollout:
    """A guess, brought within the actuator's limits and flown from the start.

    With further inputs, `guess` has a row for each input, and `input_limits` one for each further.
    """

    def __init__(
        self,
        model: SteeringModel,
        conditions: Conditions,
        start: Array,
        disturbance: Disturbance,
        previous_command: float,
        rate_limit: float,
        guess: Array,
        input_limits: ArrayLike = (),
        feedback: Feedback | None = None,
    ) -> None:
        self._model, self._conditions, problem = model, conditions, model.problem
        self._disturbance = disturbance.values
        most = abs(conditions.parameters["gain"]) * (problem.steering.limit or np.inf)
        if disturbance.is_aloft and not problem.has_own_turn_law:
            # Hard steering brakes a kite that is slow already.
            rate_limit = min(rate_limit, most / ALOFT_SWING)
            most = clip(abs(previous_command), ALOFT_TRAVEL * most, most)
        max_change = clip(rate_limit * problem.guidance.step, 0, 4 * most)
        self.limits = Limits(clip(previous_command, -most, most), -most, most, max_change)
        self._turn = len(problem.states) + 1  # Its place in a point.
        self.each_limits = [self.limits]
        for share, row in zip(
            start[self._turn + 1 :], np.array(input_limits).tolist(), strict=True
        ):
            lowest, highest, rate, held = row
            change = clip(rate * problem.guidance.step, 0, 2 * (highest - lowest))
            held = int(clip(held, 0, problem.guidance.horizon))
            self.each_limits.append(
                Limits(clip(share, lowest, highest), lowest, highest, change, held)
            )
        rows = zip(self.each_limits, np.atleast_2d(guess), strict=True)
        self.commands = np.reshape([limits.applied(row) for limits, row in rows], guess.shape)
        self._first_heading = start[len(problem.states)]
        if feedback:
            self._correct(start, disturbance, feedback)
        self.states, self.a, self.b = model.stages(conditions, start, disturbance, self.commands)

    def _correct(self, point: Array, disturbance: Disturbance, feedback: Feedback) -> None:
        """Fly the commands a stage at a time, and correct each steering by its first heading."""
        model, commands, size = self._model, np.atleast_2d(self.commands)[0], len(point)
        drifts = disturbance.fading(len(commands), model.problem.guidance.step)[:, 1]
        for k in range(1, len(commands)):
            faded = dataclasses.replace(disturbance, drift=drifts[k - 1])
            flown = self.commands[..., k - 1 : k]
            point = model.stages(self._conditions, point, faded, flown)[0][0, :size]
            turned = float(point[len(model.problem.states)] - self._first_heading)
            correction = feedback.gain * (feedback.turned[k] - turned)
            wanted = commands[k : k + 1] + (correction if math.isfinite(correction) else 0)
            limits = dataclasses.replace(self.limits, previous=commands[k - 1])
            commands[k] = limits.applied(wanted)[0]

    def expected_turn(self, commands: Array, stages: float) -> Array:
        """How far the heading should turn under these commands, from so many stages on."""
        following = self.expected(commands)[:, len(self._model.problem.states)]
        headings = aged(np.r_[self._first_heading, following], stages)
        return headings[:-1] - headings[0]

    def stages(self, aims: Array) -> Stages:
        """`aims` has a point for the start, and for each stage's end."""
        values, gradients = self._model.rows(
            self._conditions,
            self.states,
            self.commands.T,
            aims[1:],
            np.diff(aims[:, self._turn :], axis=0),
            self._disturbance,
        )
        start = np.zeros(self.states.shape[1])
        return Stages(start, self.commands, self.a, self.b, values, gradients)

    def expected(self, commands: Array) -> Array:
        """The states that the linearised stages give for other commands."""
        deviation, deviations = np.zeros(self.states.shape[1]), []
        for a, b, change in zip(self.a, self.b, (commands - self.commands).T, strict=True):
            deviation = a @ deviation + np.dot(b, change)
            deviations.append(deviation)
        return self.states + deviations

    def further_shares(self, commands: Array, times: ArrayLike) -> list[float]:
        """What a plan has of each further input, at a time for each, in s from its start."""
        ends = self._model.problem.guidance.step * np.arange(commands.shape[-1] + 1)
        each = zip(self.each_limits[1:], commands[1:], np.ravel(times), strict=True)
        return [float(np.interp(time, ends, np.r_[own.previous, row])) for own, row, time in each]

    def optimum(self, aims: Array) -> Solution:
        return optimise(self._model.problem, self.stages(aims), self.each_limits)


def rollout_of(model: SteeringModel, request: SteeringRequest) -> Rollout:
    return Rollout(
        model,
        Conditions(request.parameters, request.line_length, request.signals),
        request.start,
        Disturbance.requested(request.speed_ratio, request.drift, *request.aloft),
        request.previous_command,
        request.rate_limit,
        request.guess,
        request.input_limits,
    )


def solve(model: SteeringModel, request: SteeringRequest) -> Solution:
    return rollout_of(model, request).optimum(request.path_states)


def aged(plan: Array, stages: float) -> Array:
    """The plan, so many stages on."""
    places = np.arange(plan.shape[-1])
    return np.apply_along_axis(lambda row: np.interp(places + stages, places, row), -1, plan)
