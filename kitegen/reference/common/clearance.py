"""The clearance between a figure and the soft constraints.

Each bound is linearised into a straight edge across the sky, where the figure comes nearest to it.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from kitegen.contract.constants.common import CLEARANCE_SWEEPS, CLEARANCE_TOLERANCE, OPPOSITE_EDGES
from kitegen.interface import Array
from kitegen.ir.problem import Problem


@dataclass(frozen=True)
class Edge:
    clearance: float  # rad, beyond the margin
    inward: Array  # The unit vector in theta and phi.
    reach: float  # rad from the figure's centre toward the edge


class Clearance:
    """From the rows' values and gradients at each point, and the points less the centre."""

    def __init__(
        self, problem: Problem, margins: Array, values: Array, gradients: Array, points: Array
    ) -> None:
        self.fits, self._edges = True, []
        costs = len(problem.guidance.costs)
        for row, margin in enumerate(margins, start=costs):
            steepness = np.hypot(*gradients[:, row, :2].T)
            for side, bound in zip((1, -1), problem.row_bounds[row], strict=True):
                if math.isinf(bound):
                    continue
                slack = side * (values[:, row] - bound)
                self.fits &= bool(np.all(slack >= -CLEARANCE_TOLERANCE * steepness))
                if (known := np.flatnonzero((steepness > 0) & np.isfinite(slack))).size:
                    at = known[np.argmin(slack[known] / steepness[known])]
                    inward = side * gradients[at, row, :2] / steepness[at]
                    clearance = slack[at] / steepness[at] - margin
                    self._edges.append(Edge(clearance, inward, -inward @ points[at]))

    @property
    def largest(self) -> float:
        """How many times as large the figure could be, in the best place."""
        scales = [
            1 + (a.clearance + b.clearance) / (a.reach + b.reach)
            for a, b in itertools.combinations(self._edges, 2)
            if a.inward @ b.inward < OPPOSITE_EDGES and a.reach + b.reach > 0
        ]
        return min(scales, default=math.inf)

    @property
    def oversize(self) -> float:
        """The figure's extent over the space at its present centre, on the worst side."""
        spaces = [(edge.reach, edge.reach + edge.clearance) for edge in self._edges]
        return max((reach / space if space > 0 else math.inf for reach, space in spaces), default=0)

    def shift(self, scale: float, wished: Array) -> Array:
        """The shift of the centre, near the requested one, at which so large a figure fits.

        One that is too large is centred where the largest that fits would be.
        """
        scale, shift = min(scale, self.largest), wished
        for edge in self._edges * CLEARANCE_SWEEPS:
            lack = (scale - 1) * edge.reach - edge.clearance - edge.inward @ shift
            shift = shift + max(float(lack), 0) * edge.inward
        return shift
