"""One period of a flight, as the searches hold it."""

import math
from dataclasses import dataclass

import numpy as np

from kitegen.interface import Array

MOST_POINTS = 400


@dataclass(frozen=True)
class Flight:
    """Its points are evenly spaced in time. `NominalKite` says what their columns are."""

    period: float  # s
    points: Array  # (count, columns)
    heading: int  # The heading's column.
    turns: int  # Whole turns of the heading in one period.

    @classmethod
    def sampled(cls, times: Array, points: Array, heading: int, turns: int, count: int) -> "Flight":
        """From points at any times. The last is the first again, one period later."""
        even = np.linspace(times[0], times[-1], count, endpoint=False)
        columns = [np.interp(even, times, column) for column in points.T]
        return cls(float(times[-1] - times[0]), np.column_stack(columns), heading, turns)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def closed(self) -> Array:
        """The points, and the first again one period later."""
        points = np.vstack([self.points, self.points[0]])
        points[-1, self.heading] += math.tau * self.turns
        return points

    @property
    def sharpest_turn(self) -> float:
        """The greatest change of heading from one point to the next, in rad."""
        return float(np.abs(np.diff(self.closed[:, self.heading])).max())

    def resampled(self, count: int) -> "Flight":
        times = np.linspace(0, self.period, len(self) + 1)
        return Flight.sampled(times, self.closed, self.heading, self.turns, count)
