"""The inner loop: between two plans, the planned steering plus feedback on the heading."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kitegen.contract.constants.steering import NOISE_SHARE, PLANNED_SPEED, TRACKED_ERROR
from kitegen.interface import Array
from kitegen.ir.problem import UNBOUNDED, Problem
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.numbers import clip, unwrap
from kitegen.reference.steering.estimation.predictor import Outlook
from kitegen.reference.steering.guidance.guidance import Rollout
from kitegen.reference.steering.model import SteeringModel


def loop_gain(problem: Problem, parameters: Mapping[str, float], heading_spread: float) -> float:
    """In 1/s: the least of what the delay, the actuator's speed and the noise allow."""
    steering, gain = problem.steering, abs(parameters["gain"])
    slowness = parameters["delay"] + parameters["lag"] + problem.guidance.step
    noise_allowed = NOISE_SHARE * gain * (steering.limit or math.inf)
    return min(
        min(problem.tuning.loop_gain_delay, 1) / slowness,
        math.sqrt(gain * (steering.rate_limit or math.inf) / TRACKED_ERROR),
        noise_allowed / heading_spread if heading_spread else math.inf,
    )


def fastest_turn(problem: Problem, parameters: Mapping[str, float], speed_ratio: float) -> float:
    """The fastest turn that the actuator gives, in rad/s."""
    steered = abs(parameters["gain"]) * (problem.steering.limit or math.inf)
    return (0.0 if problem.has_own_turn_law else abs(parameters["sag"])) + steered * max(
        speed_ratio, 1
    )


@dataclass
class Tracker:
    """Follows the first stage of a plan."""

    problem: Problem
    steering: tuple[float, float]  # At its start and at its end.
    parabola: tuple[float, float, float]  # The heading's coefficients, by the share of the stage.
    gain: float  # steering per rad
    age: int = 0  # Samples since the plan was made.

    @classmethod
    def of_plan(
        cls,
        model: SteeringModel,
        conditions: Conditions,
        ahead: Outlook,
        rollout: Rollout,
        commands: float | Array,
        heading_spread: float,
    ) -> "Tracker":
        """`commands` has each input's first, and `heading_spread` the heading's standard error."""
        problem, gain = model.problem, conditions.parameters["gain"]
        at_first_rate = problem.guidance.step * ahead.turn_rate
        at, command = len(problem.states), float(np.ravel(commands)[0])
        moved = np.dot(rollout.b[0, at], commands - rollout.commands[..., 0])
        last_heading = rollout.states[0, at] + moved
        bend = last_heading - ahead.heading - at_first_rate
        feedback = loop_gain(problem, conditions.parameters, heading_spread) / (
            gain * ahead.gain_factor
        )
        if not abs(bend * feedback) <= UNBOUNDED:  # The model has no answer here.
            at_first_rate = bend = feedback = 0.0
        # A move that takes all the speed that a plan may use is made at the actuator's full speed.
        first, move = rollout.limits.previous / gain, (command - rollout.limits.previous) / gain
        half = PLANNED_SPEED * (problem.steering.rate_limit or math.inf) * problem.guidance.step / 2
        steering = (
            first,
            first + move + 2 * (1 / PLANNED_SPEED - 1) * (move - clip(move, -half, half)),
        )
        return cls(problem, steering, (ahead.heading, at_first_rate, bend), feedback)

    @property
    def heading(self) -> float:
        """The planned heading one delay ahead, in rad."""
        share = self._share
        return sum(factor * share**power for power, factor in enumerate(self.parabola))

    def track(self, heading_ahead: float) -> float:
        """The steering for the next sample, before the actuator's limits."""
        error = unwrap(self.heading - heading_ahead, 0)
        self.age += 1
        first, last = self.steering
        # Feedback gets only the speed that the plan leaves. The rate limit would clip its noise
        # on one side, and so slow an actuator that is needed at full speed.
        reach = (self.problem.steering.rate_limit or math.inf) * self.problem.guidance.step
        most = self._share * max(reach - abs(last - first), 0)
        return first + self._share * (last - first) + clip(self.gain * error, -most, most)

    @property
    def _share(self) -> float:
        return self.age * self.problem.sample_time / self.problem.guidance.step
