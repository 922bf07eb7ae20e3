"""The controller's model of the actuator, with its past positions."""

import math

import numpy as np

from kitegen.contract.constants.steering import RATE_WINDOW
from kitegen.ir.problem import Problem
from kitegen.reference.common.numbers import clip
from kitegen.reference.steering.inputs import Inputs


class Actuator:
    """At first it has always been where it was `sent`."""

    def __init__(self, problem: Problem, sent: float = 0.0, inputs: Inputs | None = None) -> None:
        self.inputs = inputs or Inputs(problem)
        self._sample_time, self.sent = problem.sample_time, sent
        self._travel = problem.steering.limit or math.inf
        self._speed = problem.steering.rate_limit or math.inf
        self._positions = np.full(
            problem.history_length, self._within_travel(sent)
        )  # Newest first.
        self._ages = np.arange(problem.history_length) * problem.sample_time

    @property
    def position(self) -> float:
        return float(self._positions[0])

    def send(self, wanted: float) -> float:
        """As much of `wanted`, even of a NaN, as travel and speed allow."""
        reach = self._speed * self._sample_time
        self.sent = self._within_travel(clip(wanted, self.sent - reach, self.sent + reach))
        return self.sent

    def goal(self, lag: float) -> float:
        """The last command, limited to what the actuator can follow in one sample."""
        reach = self._speed * (lag + self._sample_time)
        return clip(self._within_travel(self.sent), self.position - reach, self.position + reach)

    def move(self, lag: float) -> None:
        """Follow the last command for one sample."""
        share = self._sample_time / (lag + self._sample_time)
        moved = self.position + share * (self.goal(lag) - self.position)
        self._positions = np.concatenate([[moved], self._positions[:-1]])

    def past(self, time: float) -> float:
        """Its position `time` seconds ago."""
        return float(np.interp(time, self._ages[:-1], self._positions[:-1]))

    def past_rate(self, time: float) -> float:
        newer = max(time - RATE_WINDOW / 2, 0)
        return (self.past(newer) - self.past(newer + RATE_WINDOW)) / RATE_WINDOW

    def mean(self, newer: float, older: float) -> float:
        """Its mean position between two times ago. Each position has held for a sample."""
        if older - newer < 1e-12:
            return self.position
        overlaps = np.minimum(self._ages + self._sample_time, older) - np.maximum(self._ages, newer)
        return float(overlaps.clip(0) @ self._positions / (older - newer))

    def _within_travel(self, steering: float) -> float:
        return clip(steering, -self._travel, self._travel)
