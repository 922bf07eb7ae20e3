"""A first course, from a straight line through the angles. A filter cannot start without one."""

import math

import numpy as np

from kitegen.contract.constants.common import COURSE_LEAST_TIME, COURSE_MOST_TIME, COURSE_SIGNAL
from kitegen.interface import Array


class Course:
    def __init__(self, sample_time: float) -> None:
        self._sample_time, self._samples = sample_time, 0
        self._line: list[tuple[int, float, float]] = []  # Sample number, theta and phi.

    @property
    def has_begun(self) -> bool:
        return bool(self._line)

    def wait(self) -> None:
        """At the end of every sample, with angles or without."""
        self._samples += 1

    def add(self, theta: float, phi: float, noise: float) -> Array | None:
        """Once it is clear: the displacement in one sample, upward and toward +phi, in rad."""
        elapsed = self._samples - self._line[0][0] if self._line else 0
        if elapsed * self._sample_time > COURSE_MOST_TIME and elapsed > 2:
            self._line, elapsed = [], 0
        self._line.append((self._samples, theta, phi))
        if len(self._line) < 2 or (elapsed + 1) * self._sample_time < COURSE_LEAST_TIME:
            return None
        line = np.array(self._line)
        offsets = line[:, 0] - line[:, 0].mean()
        slope = [1, math.cos(theta)] * (offsets @ line[:, 1:]) / (offsets @ offsets)
        is_clear = np.linalg.norm(slope) > COURSE_SIGNAL * noise / np.linalg.norm(offsets)
        return slope if is_clear else None
