"""A stretch of traction, and two ways to put it on a uniform time step."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kitegen.interface import Array

_SAME_TIME = 2e-6  # s: times are rounded to a microsecond.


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

    def held(self, step: float) -> "HeldPhase":
        """Every `step` s, the latest sample up to then. It uses nothing from the future."""
        time = self._grid(step)
        latest = np.searchsorted(self.time, time + _SAME_TIME, side="right") - 1
        theta, phi, line_length, steering = (signal[latest] for signal in self._signals)
        fresh, age = np.diff(latest, prepend=-1) > 0, np.maximum(time - self.time[latest], 0)
        return HeldPhase(time, theta, phi, line_length, steering, fresh, age)

    def interpolated(self, step: float) -> "Phase":
        """Every `step` s, linear between the samples before and after."""
        time = self._grid(step)
        return Phase(time, *(np.interp(time, self.time, signal) for signal in self._signals))

    @property
    def _signals(self) -> tuple[Array, ...]:
        return self.theta, self.phi, self.line_length, self.steering

    def _grid(self, step: float) -> Array:
        return self.time[0] + step * np.arange(math.floor((self.duration + _SAME_TIME) / step) + 1)


@dataclass(frozen=True)
class HeldPhase(Phase):
    fresh: NDArray[np.bool_]  # Whether a measurement has come in since the sample before.
    age: Array  # s since the measurement was made
