"""A stretch of traction."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from kitegen.interface import Array

SAME_TIME = 2e-6  # s: times are rounded to a microsecond.


@dataclass(frozen=True)
class Phase:
    """Samples of unbroken traction, with an entry of each field for every one.

    All are finite, but for measurements, and a line length, an actuator or an angle of the base
    that the log lacks.
    """

    time: Array  # s since the log began, strictly increasing
    theta: Array  # rad
    phi: Array  # rad
    line_length: Array  # m
    steering: Array
    actuator: Array = None  # type: ignore[assignment]  # Its position, in any unit.
    signals: np.ndarray = None  # type: ignore[assignment]  # Records, of those that are logged.
    measurements: np.ndarray = None  # type: ignore[assignment]  # Records; NaN is no news.
    inputs: np.ndarray = None  # type: ignore[assignment]  # Records of the further commands.
    base_roll: Array = None  # type: ignore[assignment]  # rad
    base_pitch: Array = None  # type: ignore[assignment]  # rad

    def __post_init__(self) -> None:
        for name in ("actuator", "base_roll", "base_pitch"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.broadcast_to(math.nan, len(self)))
        for name in ("signals", "measurements", "inputs"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, records({}, len(self)))

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Any) -> "Phase":
        return dataclasses.replace(self, **{name: x[rows] for name, x in vars(self).items()})

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])

    @property
    def step(self) -> float:
        """The typical time between samples, in s."""
        return float(np.median(np.diff(self.time)))

    @property
    def signal_names(self) -> tuple[str, ...]:
        return self.signals.dtype.names or ()

    @property
    def measurement_names(self) -> tuple[str, ...]:
        return self.measurements.dtype.names or ()

    @property
    def input_names(self) -> tuple[str, ...]:
        return self.inputs.dtype.names or ()

    def interpolated(self, step: float) -> "Phase":
        """Every `step` s, linear between the samples before and after. It has no measurements."""
        count = math.floor((self.duration + SAME_TIME) / step) + 1
        time = self.time[0] + step * np.arange(count)
        columns = self.theta, self.phi, self.line_length, self.steering, self.actuator
        theta, phi, length, steering, actuator = (np.interp(time, self.time, x) for x in columns)
        signals, inputs = (
            records({n: np.interp(time, self.time, x[n]) for n in x.dtype.names or ()}, count)
            for x in (self.signals, self.inputs)
        )
        roll, pitch = (np.interp(time, self.time, x) for x in (self.base_roll, self.base_pitch))
        even = Phase(time, theta, phi, length, steering, actuator, signals, inputs=inputs)
        return dataclasses.replace(even, base_roll=roll, base_pitch=pitch)


def records(columns: dict[str, Array], count: int) -> np.ndarray:
    table = np.empty(count, [(name, float) for name in columns])
    for name, values in columns.items():
        table[name] = values
    return table
