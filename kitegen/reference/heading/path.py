"""A planned path, and the search for its nearest point."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from kitegen.contract.constants.heading import (
    PATH_FOUND_TURN,
    PATH_HEADING_WEIGHT,
    PATH_KNOTS,
    PATH_LOST_TURN,
    PATH_MAX_ADVANCE,
)
from kitegen.interface import Array, Path
from kitegen.reference.common.conditions import Conditions


@dataclass(frozen=True)
class PlannedPath(Path):
    conditions: Conditions  # The conditions in which the path closes.
    amplitude: float
    offset: float
    centre: Array  # The mean theta and phi.
    fits: bool

    def __len__(self) -> int:
        return len(self.headings)

    @functools.cached_property
    def lowest(self) -> float:
        return float(self.states[:, 0].min())

    def ahead(self, index: int, horizon: int) -> tuple[Array, Array]:
        """horizon + 1 states and horizon headings, from `index` on."""
        indices = (index + np.arange(horizon + 1)) % len(self)
        return self.states[indices], self.headings[indices[:-1]]

    def turn_rate(self, index: int, sample_time: float) -> float:
        """The path's turn rate from this point to the next, in rad/s."""
        frequency = math.tau / len(self)
        return self.amplitude * frequency * math.cos(frequency * (index + 0.5)) / sample_time

    def follow(self, index: int, state: Array, reach: int = PATH_MAX_ADVANCE) -> int:
        """Advance while the distance falls. The figure crosses itself, so search locally."""
        for _ in range(reach):
            if not self._distance(index + 1, state) < self._distance(index, state):
                break
            index = (index + 1) % len(self)
        return index

    def locate(self, state: Array, heading: float) -> int:
        """The nearest point that heads the kite's way, and so is fit to linearise at."""

        def mismatch(index: int) -> tuple[float, float]:
            turn = abs(heading - self.headings[index])
            distance = self._distance(index, state) + PATH_HEADING_WEIGHT * turn**2
            return max(turn, PATH_FOUND_TURN), distance

        stride = math.ceil(len(self) / PATH_KNOTS)
        knots = range(0, len(self), stride)
        before_best = knots[knots.index(min(knots, key=mismatch)) - 1]
        return self.follow(before_best, state, reach=2 * stride)

    def nearest(self, index: int | None, state: Array, command: float) -> int:
        """Follow on from the last nearest point, unless there is none or the kite has left it."""
        if index is None or abs(command - self.headings[index]) > PATH_LOST_TURN:
            return self.locate(state, command)
        return self.follow(index, state)

    def matching_phase(self, old: "PlannedPath", old_index: int) -> int:
        return (old_index * len(self) + len(old) // 2) // len(old) % len(self)

    def _distance(self, index: int, state: Array) -> float:
        return float(np.sum((self.states[index % len(self), :2] - state[:2]) ** 2))
