"""A first idea of how the kite flies along a line in the sky, with its states always settled."""

import math
from dataclasses import dataclass

import numpy as np

from kitegen.interface import Array
from kitegen.paths.batch import finite
from kitegen.paths.flight import Flight
from kitegen.paths.nominal_kite import NominalKite

_ROUNDS, _BISECTIONS = 3, 12
_LEAST_SPEED = 0.02  # Over the greatest on the line. A slower kite counts as standing still.
_STANDSTILL = 1e-4  # rad/s
_MOST_SLIP = 0.05  # The speed across the line, over that along it, of a kite that keeps to it.


@dataclass(frozen=True)
class Trace:
    """Leading axes, if any, count lines that are traced side by side."""

    points: Array  # (..., count, columns)
    durations: Array  # s that belong to each point
    needed: Array  # The steering that each point needs, which may be beyond the travel.
    turn_rates: Array  # rad/s
    is_stuck: Array  # Whether no heading takes the kite along the line there.

    def __getitem__(self, index: int) -> "Trace":
        return Trace(*(getattr(self, name)[index] for name in self.__dataclass_fields__))

    @property
    def period(self) -> Array:
        return self.durations.sum(axis=-1)

    def mean(self, values: Array) -> Array:
        """Over time."""
        return (values * self.durations).sum(axis=-1) / self.period

    def flight(self, heading: int, turns: int, count: int) -> Flight:
        times = np.r_[0, np.cumsum(self.durations + np.roll(self.durations, -1)) / 2]
        closed = Flight(0.0, self.points, heading, turns).closed
        return Flight.sampled(times, closed, heading, turns, count)


def courses_of(angles: Array) -> tuple[Array, Array]:
    """The unwrapped direction of a closed line at each point, and the length that it stands for."""
    chords = (np.roll(angles, -1, axis=-2) - np.roll(angles, 1, axis=-2)) / 2
    up, across = chords[..., 0], chords[..., 1] * np.cos(angles[..., 0])
    return np.unwrap(np.arctan2(across, up)), np.hypot(up, across)


def traced(kite: NominalKite, points: Array, first_heading: float = 0.0) -> Trace:
    """`points` has the closed line's angles, and the first values of all else.

    The heading starts within half a turn of `first_heading`.
    """
    courses, lengths = courses_of(points[..., :2])
    courses += math.tau * np.round((first_heading - courses[..., :1]) / math.tau)
    points, travel = points.copy(), kite.actuators[0].travel(0)
    is_stuck = None
    for _ in range(_ROUNDS):
        # States settle as in level flight: a heavy wing coasts up a climb that it could not hold.
        points[..., kite.heading] = np.copysign(math.pi / 2, np.sin(courses))
        points = _headed(kite, kite.settled(points), courses)
        along, across = _velocity(kite, points, courses)
        least = np.maximum(_LEAST_SPEED * along.max(axis=-1, keepdims=True), _STANDSTILL)
        if is_stuck is None:  # Judged before any steering has slowed the kite.
            is_stuck = (along < least) | (np.abs(across) > _MOST_SLIP * along)
        durations = lengths / np.maximum(along, least)
        headings = points[..., kite.heading]
        turned = (np.roll(headings, -1, axis=-1) - headings + math.pi) % math.tau - math.pi
        turn_rates = (turned + np.roll(turned, 1, axis=-1)) / 2 / durations
        needed = kite.steering_for(points, turn_rates)
        points[..., kite.steering] = needed.clip(*travel)
    assert is_stuck is not None
    return Trace(points, durations, needed, turn_rates, is_stuck)


def _headed(kite: NominalKite, points: Array, courses: Array) -> Array:
    """With the nose turned as far into the drift as keeps the kite on its course."""
    points = points.copy()
    points[..., kite.heading] = courses
    for halvings in range(2, _BISECTIONS + 2):
        across = _velocity(kite, points, courses)[1]
        points[..., kite.heading] -= np.sign(across) * math.pi / 2**halvings
    return points


def _velocity(kite: NominalKite, points: Array, courses: Array) -> tuple[Array, Array]:
    """Along the course, and across it toward a greater heading, in rad/s."""
    rates = finite(kite.rates(points))
    up, aside = rates[..., 0], rates[..., 1] * np.cos(points[..., 0])
    cos, sin = np.cos(courses), np.sin(courses)
    return up * cos + aside * sin, aside * cos - up * sin
