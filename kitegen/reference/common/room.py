"""The search for room, where following the constraints' slopes leads to none.

A figure that ignores the constraints is shifted to places on ever wider rings about the requested
centre, and tested there point by point. The first place at which it is clear gets a real plan. If
the rings hold no such place, they are gone through again with the smallest figure.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from kitegen.contract.constants.common import (
    CLEARANCE_TOLERANCE,
    ROOM_DESCENT,
    ROOM_HIGHEST,
    ROOM_LOWEST,
    ROOM_LOYALTY,
    ROOM_NEAR,
    ROOM_RINGS,
    ROOM_SPOKES,
    ROOM_STEP,
    ROOM_STRIDE,
    ROOM_TRIES,
)
from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.ir.room import rows_with_a_place


@dataclass(frozen=True)
class Place:
    offset: tuple[float, float] = (0.0, 0.0)  # rad from the requested centre, in theta and phi
    ring: int = 0  # The smallest figure's count on from ROOM_RINGS. 0 is the figure as requested.

    @property
    def is_tight(self) -> bool:
        return self.ring >= ROOM_RINGS

    def is_near(self, other: "Place") -> bool:
        return math.dist(self.offset, other.offset) < ROOM_NEAR


@dataclass(frozen=True)
class Template:
    """The figure with which places are tested."""

    points: int
    scales: tuple[float, float]  # Of the requested and of the smallest figure, over this one.
    depth: float  # rad that it reaches below its centre
    ceiling: float  # rad: the highest centre.
    rows: Callable[[int, Array, float], list[Array]]  # At a point, for a centre and a scale.


class Bounds:
    """Those of the constraints that depend on the place."""

    def __init__(self, problem: Problem) -> None:
        self._rows = np.flatnonzero(rows_with_a_place(problem))
        self._constraints = self._rows - len(problem.guidance.costs)
        self._lower, self._upper = np.transpose(problem.row_bounds)[:, self._rows]

    def are_kept(self, rows: list[Array], margins: Array) -> bool:
        """At all points whose values and gradients `rows` holds."""
        values, slopes = rows[0][:, self._rows], rows[1][:, self._rows, :2]
        least = (margins[self._constraints] - CLEARANCE_TOLERANCE) * np.hypot(*slopes.T).T
        return bool(np.all(np.minimum(values - self._lower, self._upper - values) >= least))


class Room:
    """One search. `flown` is the place of the last path."""

    def __init__(self, bounds: Bounds, centre: Array, margins: Array, flown: Place) -> None:
        self._bounds, self._centre, self._margins, self._flown = bounds, centre, margins, flown
        self._failed: list[Place] = []
        self._places = _places()
        self._place: Place | None = next(self._places)

    def look(self, template: Template) -> tuple[Place | None, int]:
        """The next place to try, if there is one, and how many tests it took to say."""
        point = tests = 0
        while True:
            ring = self._place.ring if self._place else 2 * ROOM_RINGS
            if 0 < self._flown.ring <= ring:  # The last path's place comes first on its ring.
                flown, self._flown = self._flown, Place()
                return flown, tests
            if (place := self._place) is None:
                return None, tests
            centre, scale = self._centre + place.offset, template.scales[place.is_tight]
            is_open = self._is_open(place, centre[0], scale, template)
            margins = self._margins * (not place.is_tight)
            for _ in range(template.points):
                tests += 1
                if not (
                    is_open and self._bounds.are_kept(template.rows(point, centre, scale), margins)
                ):
                    break  # The next place begins with this point, which most likely fails again.
                point = (point + ROOM_STRIDE) % template.points
            else:
                return place, tests
            self._place = next(self._places, None)

    def reject(self, place: Place) -> bool:
        """The plan at this place has failed. Returns whether another may be tried."""
        self._failed.append(place)
        return len(self._failed) < ROOM_TRIES

    def _is_open(self, place: Place, elevation: float, scale: float, template: Template) -> bool:
        """A path does not cross to another part of the sky unless that is clearly nearer."""
        lowest, highest = ROOM_LOWEST + scale * template.depth, min(template.ceiling, ROOM_HIGHEST)
        flown = self._flown
        is_rival = 0 < flown.ring <= place.ring + ROOM_LOYALTY and not flown.is_near(place)
        has_failed = any(x.is_tight == place.is_tight and x.is_near(place) for x in self._failed)
        return lowest <= elevation <= highest and not (has_failed or (is_rival and place.ring > 0))


def _places() -> Iterator[Place]:
    """Each ring from its top, on both sides in turn. Its lower half is flat: height is safety."""
    for ring in range(2 * ROOM_RINGS):
        steps = ring % ROOM_RINGS
        radius, spokes = ROOM_STEP * steps, 2 * steps + ROOM_SPOKES if steps else 1
        for spoke in range(spokes):
            angle = math.tau * ((spoke + 1) // 2) / spokes
            rise, aside = radius * math.cos(angle), radius * math.sin(angle)
            yield Place((max(rise, ROOM_DESCENT * rise), aside if spoke % 2 else -aside), ring)
