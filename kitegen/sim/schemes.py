"""The hard limits that each control scheme promises, and whether a flight kept them."""

import abc
import math
from typing import TYPE_CHECKING

import numpy as np

from kitegen.ir.problem import Problem

if TYPE_CHECKING:
    from kitegen.sim.flight import Flight

ROUNDING = 2e-6  # rad. What a command may exceed a limit by: a few roundings in single precision.
_HELD = {True: "held", False: "BROKEN"}


class LimitChecks(abc.ABC):
    true_heading: str  # The flight's signal that is the truth about the model's heading.

    @abc.abstractmethod
    def actuator_limits_held(self, flight: "Flight") -> bool:
        """Whether the steering kept what the scheme promises of the actuator's travel and speed."""

    @abc.abstractmethod
    def summary(self, flight: "Flight") -> list[tuple[str, str]]:
        """The rows about the limits in the flight's summary."""


class HeadingLimitChecks(LimitChecks):
    true_heading = "heading"

    def actuator_limits_held(self, flight: "Flight") -> bool:
        """This scheme's hard limits are on the heading command, so the actuator is not judged."""
        return True

    def summary(self, flight: "Flight") -> list[tuple[str, str]]:
        f, bound = flight.figures, flight.problem.steering.tracking_error
        return [
            ("Shifted heading error", f"max {f.shifted_error_max:.2f} rad, bound {bound:g}"),
            ("Heading limit", _HELD[f.heading_limit_held]),
            ("Rate limit", _HELD[f.rate_limit_held]),
        ]


class SteeringLimitChecks(LimitChecks):
    true_heading = "nose"

    def actuator_limits_held(self, flight: "Flight") -> bool:
        """Each change is measured from the last steering that the controller knew of."""
        steering, sample_time = flight.problem.steering, flight.problem.sample_time
        travel, speed = steering.limit or math.inf, steering.rate_limit or math.inf
        first = round(min(flight.scenario.pilot.until, flight.scenario.duration) / sample_time)
        sent = flight["steering"][first:]
        before = flight["actuator" if flight.scenario.sensors.steering else "steering"][first:-1]
        change = np.abs(sent[1:] - before.clip(-travel, travel))
        return bool(
            np.all(np.abs(sent) <= travel * (1 + ROUNDING))
            and np.all(change <= speed * sample_time + travel * ROUNDING)
        )

    def summary(self, flight: "Flight") -> list[tuple[str, str]]:
        travel = flight.problem.steering.limit or math.inf
        used = np.abs(flight["steering"][flight.settled]).max() / travel
        return [
            ("Travel used", f"at most {used:.0%}"),
            ("Actuator's limits", _HELD[flight.figures.steering_limits_held]),
        ]


def limit_checks_for(problem: Problem) -> LimitChecks:
    return SteeringLimitChecks() if problem.plans_steering else HeadingLimitChecks()
