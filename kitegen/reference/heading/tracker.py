"""The inner loop, and the two predictions that make up for the steering delay."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from kitegen.contract.constants.common import FIRST_AMPLITUDE
from kitegen.contract.constants.heading import LARGEST_ERROR, STEERING_SHARE
from kitegen.interface import Array
from kitegen.ir.problem import Problem, Tuning
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.numbers import clip
from kitegen.reference.heading.model import Model


@dataclass(frozen=True)
class Gains:
    tracking_gain: float  # C0, steering per rad
    rate_limit: float  # l_r, rad/s

    @property
    def most_steering(self) -> float:
        """The largest steering that any heading error can call for."""
        return LARGEST_ERROR * abs(self.tracking_gain)


def scheduled_gains(tuning: Tuning, gain: float, delay: float) -> Gains:
    loop_gain = min(tuning.loop_gain_delay / delay, tuning.max_loop_gain)
    rate_limit = float(np.interp(delay, tuning.delays, tuning.rate_limit_delay)) / delay
    return Gains(loop_gain / gain, rate_limit)


def tune(problem: Problem, parameters: Mapping[str, float]) -> Gains:
    gains = scheduled_gains(problem.tuning, parameters["gain"], parameters["delay"])
    # The fastest that the actuator can turn the kite, and swing it through a figure of eight.
    gain = STEERING_SHARE * abs(parameters["gain"])
    by_travel = gain * (problem.steering.limit or math.inf)
    by_rate = math.sqrt(gain * FIRST_AMPLITUDE * (problem.steering.rate_limit or math.inf))
    rate_limit = min(gains.rate_limit, problem.guidance.max_rate or math.inf, by_travel, by_rate)
    return Gains(gains.tracking_gain, rate_limit)


class DelayLine:
    """The past values of a signal that is held for one sample at a time."""

    def __init__(self, problem: Problem, value: float) -> None:
        self._sample_time = problem.sample_time
        self._values = deque([value] * problem.history_length, maxlen=problem.history_length)

    @property
    def latest(self) -> float:
        return self._values[0]

    @latest.setter
    def latest(self, value: float) -> None:
        self._values[0] = value

    def push(self, value: float) -> None:
        self._values.appendleft(value)

    def delayed(self, delay: float) -> float:
        """The value of `delay` seconds before the latest, interpolated."""
        whole, fraction = divmod(max(delay, 0) / self._sample_time, 1)
        return (1 - fraction) * self._values[int(whole)] + fraction * self._values[int(whole) + 1]

    def in_transit(self, delay: float) -> tuple[Array, Array]:
        """The values that have yet to take effect, oldest first, and for how long each will (s)."""
        whole, fraction = divmod(delay / self._sample_time, 1)
        values = np.array(list(islice(self._values, int(whole) + 1)))[::-1]
        return values, self._sample_time * np.r_[fraction, np.ones(int(whole))]


def predict_heading(heading: float, steering: DelayLine, parameters: Mapping[str, float]) -> float:
    """The heading one delay ahead, from gamma' = K delta(t - t_d)."""
    values, durations = steering.in_transit(parameters["delay"])
    return heading + parameters["gain"] * float(durations @ values)


def steer(
    problem: Problem, gains: Gains, gain: float, last: float, error: float, turn_rate: float = 0.0
) -> float:
    """delta = C0 (command - prediction) + turn rate / K, within the actuator's limits."""
    limit, rate_limit = problem.steering.limit or math.inf, problem.steering.rate_limit
    feedback, reach = gains.tracking_gain * error, math.inf
    if rate_limit:
        # Steer no further than the actuator can return from before the error reaches zero.
        most, reach = (
            math.sqrt(2 * rate_limit * abs(error / gain)),
            rate_limit * problem.sample_time,
        )
        feedback = clip(feedback, -most, most)
    return clip(clip(feedback + turn_rate / gain, last - reach, last + reach), -limit, limit)


def predict_state(
    model: Model, conditions: Conditions, state: Array, commands: DelayLine, speed_ratio: float
) -> Array:
    """The state one delay ahead, if the kite flies the headings that it was commanded."""
    headings, durations = commands.in_transit(conditions.parameters["delay"])
    return model.fly(conditions, state, headings, durations, speed_ratio)[-1]
