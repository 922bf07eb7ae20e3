"""What a model depends on, and the figure that the spec requests there."""

from collections.abc import Mapping
from dataclasses import dataclass

from kitegen.interface import Array
from kitegen.ir.problem import Problem


@dataclass(frozen=True)
class Conditions:
    """What the model depends on, besides its state and heading."""

    parameters: Mapping[str, float]
    line_length: float  # m
    signals: tuple[float, ...] = ()  # In the spec's order. If there are none, the nominal ones.

    def measured(self, problem: Problem) -> list[float]:
        """The line length and the signals."""
        return [self.line_length, *(self.signals or (s.nominal for s in problem.signals))]


@dataclass(frozen=True)
class Wish:
    """The figure that the spec requests."""

    centre: Array  # The mean theta and phi.
    size: float  # rad, the least half-width
    reserve: float  # Of the actuator's travel and speed.
    margins: Array  # rad to keep from each constraint
    heeds_delay: bool = True  # Whether the figure has to turn slowly enough for the delay.

    @classmethod
    def of(cls, values: Array) -> "Wish":
        return cls(values[:2], float(values[2]), float(values[3]), values[4:])
