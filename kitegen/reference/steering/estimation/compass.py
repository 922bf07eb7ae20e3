"""The azimuth, where the figure may turn all round.

Sensors wrap it. The controller unwraps it, so that it lies near the figure.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.reference.common.numbers import unwrap


class Compass:
    """It changes nothing for a spec whose figure does not turn with a direction."""

    def __init__(self, problem: Problem) -> None:
        self.is_used = bool(problem.compass)
        self._middle = 0.0  # Of the sensor's range: pi if that has no negative values.

    def read(self, phi: float, centre: float) -> float:
        if not self.is_used:
            return phi
        if not -math.pi <= phi <= math.tau:
            return math.nan
        self._middle = math.pi if phi > math.pi else 0.0 if phi < 0 else self._middle
        return unwrap(phi, centre)

    def shown(self, states: ArrayLike) -> Array:
        """With phi in the sensor's own range."""
        shown = np.array(states, float)
        if self.is_used:
            shown[..., 1] -= math.tau * np.floor((shown[..., 1] - self._middle) / math.tau + 0.5)
        return shown


def aligned(
    problem: Problem, new: Mapping[str, float], old: Mapping[str, float]
) -> dict[str, float]:
    """Each direction unwrapped to lie within half a turn of its old value."""
    directions = (parameter.name for parameter in problem.parameters if parameter.wraps)
    return {**new, **{name: unwrap(new[name], old[name]) for name in directions}}
