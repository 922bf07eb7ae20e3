"""The parts of a replay that depend on the control scheme."""

import abc
import math

import numpy as np

from kitegen.ir.problem import Problem
from kitegen.logs.phase import Phase

_FEW_FITS = 0.25  # A controller that accepts no more than this share of its fits does not adapt.


class Replaying(abc.ABC):
    @abc.abstractmethod
    def first_applied_steering(self, phase: Phase, problem: Problem) -> float | None:
        """The `applied_steering` of a phase's first step."""

    @abc.abstractmethod
    def fits_failed(self, accepted: int, attempted: int) -> bool:
        """Whether so few fits of the steering were accepted that sensor noise may be the cause."""


class HeadingReplaying(Replaying):
    def first_applied_steering(self, phase: Phase, problem: Problem) -> None:
        """This scheme has no model of the actuator to start."""
        return

    def fits_failed(self, accepted: int, attempted: int) -> bool:
        return accepted <= _FEW_FITS * attempted


class SteeringReplaying(Replaying):
    def first_applied_steering(self, phase: Phase, problem: Problem) -> float:
        """The actuator's logged position in the steering's unit. It may lag far behind."""
        position, command = phase.actuator, phase.steering
        if not np.isfinite(position).all() or not np.ptp(position):
            return float(command[0])
        limit = problem.steering.limit or math.inf
        command = command.clip(-limit, limit)
        scale = math.copysign(np.ptp(command) / np.ptp(position), np.cov(position, command)[0, 1])
        return float(
            np.clip(command.mean() + scale * (position[0] - position.mean()), -limit, limit)
        )

    def fits_failed(self, accepted: int, attempted: int) -> bool:
        """This scheme's filter allows for the noise."""
        return False


def replaying_for(problem: Problem) -> Replaying:
    return SteeringReplaying() if problem.plans_steering else HeadingReplaying()
