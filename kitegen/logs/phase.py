"""A stretch of traction."""

import math
from dataclasses import dataclass

import numpy as np

from kitegen.interface import Array

SAME_TIME = 2e-6  # s: times are rounded to a microsecond.


@dataclass(frozen=True)
class Phase:
    """Samples of unbroken traction. All are finite, but for a line length that the log lacks."""

    time: Array  # s since the log began, strictly increasing
    theta: Array  # rad
    phi: Array  # rad
    line_length: Array  # m
    steering: Array

    def __len__(self) -> int:
        return len(self.time)

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])

    @property
    def step(self) -> float:
        """The typical time between samples, in s."""
        return float(np.median(np.diff(self.time)))

    def interpolated(self, step: float) -> "Phase":
        """Every `step` s, linear between the samples before and after."""
        count = math.floor((self.duration + SAME_TIME) / step) + 1
        time = self.time[0] + step * np.arange(count)
        signals = self.theta, self.phi, self.line_length, self.steering
        return Phase(time, *(np.interp(time, self.time, signal) for signal in signals))
