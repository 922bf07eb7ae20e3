"""Between the guidance and the further inputs: what binds a new plan, and what a plan sends."""

import numpy as np

from kitegen.interface import Array
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.steering.guidance.guidance import Rollout
from kitegen.reference.steering.inputs import Inputs
from kitegen.reference.steering.model import SteeringModel


def begin(model: SteeringModel, conditions: Conditions, inputs: Inputs, guess: Array) -> Array:
    """The further inputs' limits in a new plan. What has been sent is put into the guess."""
    if not model.problem.inputs:
        return np.empty((0, 4))
    guidance, delay = model.problem.guidance, conditions.parameters["delay"]
    limits = inputs.plan_limits(model.input_limits(conditions), delay)
    for j, held in enumerate(limits[:, -1].astype(int)):
        for k in range(min(held, guidance.horizon)):
            guess[1 + j, k] = inputs.shares(delay + guidance.step * (k + 1))[j]
    return limits


def send(
    model: SteeringModel,
    conditions: Conditions,
    inputs: Inputs,
    plan: tuple[Rollout, Array, int] | None,
) -> dict[str, float]:
    """One sample of a plan: its roll-out, its commands and its age. Without one, inputs rest."""
    delay, wanted = conditions.parameters["delay"], [0.0] * len(model.problem.inputs)
    if plan:
        rollout, commands, age = plan
        times = np.add(inputs.leads(delay), model.problem.sample_time * age)
        wanted = rollout.further_shares(commands, times)
    return inputs.send(model.input_limits(conditions), delay, wanted)
