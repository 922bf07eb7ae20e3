"""A twin of the kite: the model, flown at the kite's angles and heading.

Its other states follow the filter's only slowly, so a wrong force or a failed drive does not
mislead it at once.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kitegen.contract.constants.station import TWIN_SPEED_RANGE, TWIN_STRAYED
from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.ir.steering import CALM
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.numbers import clip
from kitegen.reference.steering.model import SteeringModel


class TwinForce(NamedTuple):
    """In N. A twin's speed strays from the kite's, and a gust changes both speed and pull."""

    own: float
    at_kites_speed: float

    @property
    def has_strayed(self) -> bool:
        """Reeled in fast, a wing gains speed from its speed, so in a stale wind it can run away."""
        return max(self) > TWIN_STRAYED * min(self)


def forward_speed(problem: Problem, point: Array, change: ArrayLike, time: float) -> float:
    """In m/s along the heading, of a kite at this point whose angles change so in `time` s."""
    heading, length = point[len(problem.states)], point[problem.line_state]
    way = math.cos(heading), math.cos(point[0]) * math.sin(heading)
    return float(length / time * np.dot(change, way))


@dataclass(frozen=True)
class TwinStep:
    model: SteeringModel
    conditions: Conditions
    point: Array  # The filter's.
    time: float  # s
    share: float  # Of the way to the filter's states.
    speed: float  # m/s of the kite along its heading

    def fly(self, twin: Array) -> TwinForce:
        """Gives the twin's force, and then moves it on. The caller has set its inputs."""
        model, problem = self.model, self.model.problem
        own, turn = slice(2, problem.line_state), len(problem.states) + 1
        kept = twin[own] + self.share * (self.point[own] - twin[own])
        twin[: turn + 1] = self.point[: turn + 1]
        twin[own] = kept
        pull = model.pull(self.conditions, twin)
        twin[:turn] = model.move(self.conditions, twin[:turn], CALM, twin[None, turn:], self.time)[
            0
        ]
        speed = forward_speed(problem, self.point, twin[:2] - self.point[:2], self.time)
        ratio = 1 + (self.speed - speed) / (max(pull.airspeed, abs(speed)) or math.nan)
        scale = clip(ratio, 1 / TWIN_SPEED_RANGE, TWIN_SPEED_RANGE) ** 2
        return TwinForce(pull.force, scale * pull.force)
