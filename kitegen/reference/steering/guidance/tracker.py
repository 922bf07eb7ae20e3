"""The inner loop: between two plans, the planned steering plus feedback on the heading."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from kitegen.ir.problem import UNBOUNDED, Problem
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.numbers import clip, unwrap
from kitegen.reference.steering.estimation.predictor import Outlook
from kitegen.reference.steering.guidance.guidance import Rollout
from kitegen.reference.steering.model import SteeringModel

TRACKED_ERROR = 0.5  # rad whose feedback the actuator has to be able to take back in time
# The share of the actuator's speed that a plan may use. One that counted on all of it to end a turn
# would overshoot whenever the kite turns a little more sharply or later than its model.
PLANNED_SPEED = 0.85
STEEP_DIVE = -0.5  # The cosine of a heading, from which on a recovery uses all of that.
RECOVERY_SPEED = 0.5  # Likewise after an alarm, which puts the model in doubt.
NOISE_SHARE = 0.02  # of the travel, that the heading's noise may call for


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
    """In rad/s."""
    steered = abs(parameters["gain"]) * (problem.steering.limit or math.inf)
    return abs(parameters["sag"]) + steered * max(speed_ratio, 1)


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
        command: float,
        heading_spread: float,
    ) -> "Tracker":
        """`command` is the plan's first, and `heading_spread` the heading's standard error."""
        problem, gain = model.problem, conditions.parameters["gain"]
        at_first_rate = problem.guidance.step * ahead.turn_rate
        last_heading = rollout.states[0, -3] + rollout.b[0, -3] * (command - rollout.commands[0])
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
        """What the plan has for one delay ahead."""
        share = self._share
        return sum(factor * share**power for power, factor in enumerate(self.parabola))

    def track(self, heading_ahead: float) -> float:
        """The steering for the next sample, before the actuator's limits."""
        error = unwrap(self.heading - heading_ahead, 0)
        self.age += 1
        first, last = self.steering
        # Feedback gets only the speed that the plan leaves. Else noise, which the limit would cut
        # off on one side, would slow an actuator that is needed at full speed.
        reach = (self.problem.steering.rate_limit or math.inf) * self.problem.guidance.step
        most = self._share * max(reach - abs(last - first), 0)
        return first + self._share * (last - first) + clip(self.gain * error, -most, most)

    @property
    def _share(self) -> float:
        return self.age * self.problem.sample_time / self.problem.guidance.step
