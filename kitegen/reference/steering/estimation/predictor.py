"""Running the model forward, on the steering that the kite has yet to feel."""

import copy
import dataclasses
import itertools
from dataclasses import dataclass

import numpy as np

from kitegen.contract.constants.common import FILTER_ZENITH, LONGEST_FORECAST
from kitegen.contract.constants.steering import PREDICTOR_STEPS
from kitegen.contract.status import Status
from kitegen.interface import Array
from kitegen.ir.problem import UNBOUNDED
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.numbers import clip, last_finite
from kitegen.reference.steering.actuator import Actuator
from kitegen.reference.steering.model import Disturbance, SteeringModel


@dataclass(frozen=True)
class Outlook:
    """Where a plan starts: one delay ahead."""

    point: Array  # The motion, the actuator's turn, and any further inputs.
    heading: float
    disturbance: Disturbance
    turn_rate: float  # rad/s at that point
    gain_factor: float  # The turn gain there, over the nominal one.
    speed: float  # The airspeed there, over the reference speed.
    status: Status = Status.OK

    @classmethod
    def at(
        cls,
        model: SteeringModel,
        conditions: Conditions,
        point: Array,
        disturbance: Disturbance,
        status: Status = Status.OK,
    ) -> "Outlook":
        turn_rate, gain_factor, speed = model.turning(conditions, point, disturbance)
        return cls(
            point,
            float(point[len(model.problem.states)]),
            disturbance,
            turn_rate,
            gain_factor,
            speed,
            status,
        )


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
    middles = (np.arange(PREDICTOR_STEPS) + 0.5) * step + model.problem.sample_time / 2
    controls = np.column_stack([turns, [actuator.inputs.shares(time) for time in middles]])
    ahead = model.move(conditions, motion, on_the_way, controls, step)[-1]
    status = Status.OK if np.abs(ahead).sum() <= UNBOUNDED else Status.MODEL_FAILED
    if status or abs(ahead[0]) > FILTER_ZENITH or abs(ahead[1]) > model.largest_azimuth:
        ahead = motion
    faded = dataclasses.replace(disturbance, drift=last[1])
    point = np.concatenate([ahead, [gain * actuator.position], actuator.inputs.shares(ages[0])])
    return Outlook.at(model, conditions, point, faded, status)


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
    shares = [actuator.inputs.shares(sample_time * done) for done in range(len(turns))]
    controls = np.column_stack([turns, shares])
    return last_finite(motion, model.move(conditions, motion, disturbances, controls, durations))[
        :-1
    ]
