"""Running the model forward, on the steering that the kite has yet to feel."""

import copy
import itertools
import math
from dataclasses import dataclass

import numpy as np

from kitegen.interface import Array
from kitegen.ir.problem import UNBOUNDED
from kitegen.reference.estimator import FILTER_ZENITH, LONGEST_FORECAST
from kitegen.reference.model import Conditions
from kitegen.reference.numbers import clip
from kitegen.reference.steering.actuator import Actuator
from kitegen.reference.steering.model import Disturbance, SteeringModel

PREDICTOR_STEPS = 4  # in which the delay is flown


@dataclass(frozen=True)
class Outlook:
    """Where a plan starts: one delay ahead."""

    point: Array  # The motion, and the actuator's turn.
    disturbance: Disturbance

    @property
    def heading(self) -> float:
        return float(self.point[-2])


def look_ahead(
    model: SteeringModel,
    conditions: Conditions,
    motion: Array,
    disturbance: Disturbance,
    actuator: Actuator,
) -> Outlook:
    """If the model has no answer, the motion is left as it is now."""
    gain, step = conditions.parameters["gain"], conditions.parameters["delay"] / PREDICTOR_STEPS
    ages = [left * step for left in range(PREDICTOR_STEPS, -1, -1)]
    turns = gain * np.array([actuator.mean(new, old) for old, new in itertools.pairwise(ages)])
    *on_the_way, last = disturbance.fading(PREDICTOR_STEPS + 1, step)
    ahead = model.move(conditions, motion, on_the_way, turns, step)[-1]
    if not (np.abs(ahead[[0, 1, -1]]) <= (FILTER_ZENITH, math.pi, UNBOUNDED)).all():
        ahead = motion
    return Outlook(np.append(ahead, gain * actuator.position), Disturbance(*last))


def look_further(
    model: SteeringModel,
    conditions: Conditions,
    motion: Array,
    disturbance: Disturbance,
    actuator: Actuator,
    duration: float,
    steering: float,
) -> Array:
    """The state `duration` seconds on, if `steering` is sent from now on."""
    sample_time, parameters = model.problem.sample_time, conditions.parameters
    samples = clip(duration, 0, LONGEST_FORECAST) / sample_time
    moving, turns = copy.copy(actuator), np.empty(int(samples) + 1)
    moving.sent = steering
    for done in range(len(turns)):
        moving.move(parameters["lag"])
        turns[done] = parameters["gain"] * moving.past(parameters["delay"])
    durations = sample_time * np.minimum(samples - np.arange(len(turns)), 1)
    disturbances = disturbance.fading(len(turns), sample_time)
    return model.move(conditions, motion, disturbances, turns, durations)[-1, :-1]
