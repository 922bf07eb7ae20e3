"""A closed figure of eight.

Its heading is a sine wave in its phase, which runs from 0 to 1 at a pace proportional to the
turn gain. So a kite that is slow in its turns needs no more steering there.
"""

import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kitegen.contract.constants.steering import PATH_HEADING_WEIGHT, PATH_POINTS
from kitegen.interface import Array, Path
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.room import Place

_AS_REQUESTED = Place()
# The cubic through four points, after Catmull and Rom: a row for each power of the share.
CUBIC = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2


@dataclass(frozen=True)
class Figure:
    conditions: Conditions  # Those under which it closes.
    points: Array  # (PATH_POINTS, states)
    amplitude: float  # rad, of the heading
    offset: float  # rad
    centre: Array  # The mean theta and phi.
    wished_azimuth: float
    period: float  # s, as it would be at the reference speed.
    paces: Array  # Of the phase per s, from each point to the next.
    fits: bool = True
    place: Place = _AS_REQUESTED  # Where a search found room for it.
    caution: float = 0.0  # From 0 as requested, to 1 as low and tight as it gets for its airspeed.

    def at(self, phase: float) -> tuple[Array, Array]:
        """The state, and its slope by the phase."""
        index, share = divmod(phase * PATH_POINTS, 1)
        powers = [[1, share, share**2, share**3], [0, 1, 2 * share, 3 * share**2]]
        state, slope = np.dot(powers, self._cubics[int(index) % PATH_POINTS])
        return state, PATH_POINTS * slope

    def heading(self, phase: ArrayLike) -> Array:
        return self.offset + self.amplitude * np.sin(math.tau * np.asarray(phase))

    def bend(self, phase: ArrayLike) -> Array:
        """The heading's slope by the phase."""
        return self.amplitude * math.tau * np.cos(math.tau * np.asarray(phase))

    def pace(self, phase: float) -> float:
        index, share = divmod(phase * PATH_POINTS - 0.5, 1)
        before = self.paces.item(int(index) % PATH_POINTS)
        after = self.paces.item((int(index) + 1) % PATH_POINTS)
        return float(before + share * (after - before))

    @functools.cached_property
    def duration(self) -> float:
        return float(np.mean(1 / self.paces))

    @functools.cached_property
    def lowest(self) -> float:
        return float(self.points[:, 0].min())

    @property
    def turn_rate(self) -> float:
        """The fastest that the heading changes, in rad/s."""
        return math.tau * self.amplitude / self.duration

    @property
    def start(self) -> Array:
        return self.points[0]

    def heading_error(self, heading: float, phase: float) -> float:
        return float(heading - self.heading(phase))

    def nearest(self, point: Array) -> float:
        """The phase of the stored point that is nearest, in position and heading together."""
        phases = np.arange(PATH_POINTS) / PATH_POINTS
        distances = np.sum((self.points[:, :2] - point[:2]) ** 2, axis=1)
        turns = self.heading(phases) - point[self.points.shape[1]]
        return float(phases[np.argmin(distances + PATH_HEADING_WEIGHT * turns**2)])

    def turned_to(self, wished_azimuth: float) -> "Figure":
        """About the zenith, by as much as the requested azimuth changes."""
        points, centre = self.points.copy(), self.centre.copy()
        points[:, 1] += wished_azimuth - self.wished_azimuth
        centre[1] += wished_azimuth - self.wished_azimuth
        return dataclasses.replace(
            self, points=points, centre=centre, wished_azimuth=wished_azimuth
        )

    @property
    def top(self) -> float:
        """The elevation at which a dive to it ends."""
        return float(2 * self.centre[0] - self.lowest)

    def moved_to(self, centre: Array, scale: float) -> "Figure":
        """A guess at a figure so many times as large, whose size is proportional to its period."""
        points = self.points.copy()
        points[:, :2] = centre + scale * (points[:, :2] - self.centre)
        return dataclasses.replace(self, points=points, centre=centre, period=scale * self.period)

    def length(self, sample_time: float) -> int:
        return int(self.duration / sample_time) + 1

    def sampled(self, sample_time: float) -> Path:
        phases = np.arange(self.length(sample_time)) / self.length(sample_time)
        indices, shares = np.divmod(phases * PATH_POINTS, 1)
        powers = shares[:, None] ** np.arange(4)
        states = np.einsum("np,nps->ns", powers, self._cubics[indices.astype(int)])
        return Path(states, self.heading(phases))

    @functools.cached_property
    def _cubics(self) -> Array:
        around = (np.arange(PATH_POINTS)[:, None] + np.arange(-1, 3)) % PATH_POINTS
        return CUBIC @ self.points[around]
