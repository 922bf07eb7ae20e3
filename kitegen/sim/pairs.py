"""The differences between two campaigns over the same flights.

Kite and wind move a figure far more than a controller does, so flights are compared in pairs.
"""

import math
import statistics
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from scipy.special import stdtrit

from kitegen.sim.campaign import CONFIDENCE, interval
from kitegen.sim.figures import Figures

Flights = Mapping[int, Figures]


@dataclass(frozen=True)
class Figure:
    name: str
    label: str
    unit: str
    of: Callable[[Figures], float | None]
    better_if: Literal["lower", "higher", "neither"]
    is_verdict: bool = False  # One or zero. The other figures leave out flights that crashed.


FIGURES = (
    Figure("failed", "failures", "", lambda f: not f.passed, "lower", is_verdict=True),
    Figure("crashed", "crashes", "", lambda f: f.crashed, "lower", is_verdict=True),
    Figure("mean_power", "mean power", "W", lambda f: f.mean_power, "higher"),
    Figure("path_rms", "path error, RMS", "rad", lambda f: f.path_rms, "lower"),
    Figure("window_excess", "outside the window", "rad", lambda f: f.window_excess, "lower"),
    Figure("lowest_height", "lowest height", "m", lambda f: f.lowest_height, "higher"),
    Figure("mean_tension", "mean pull", "N", lambda f: f.mean_tension, "neither"),
    Figure("peak_tension", "peak pull", "N", lambda f: f.peak_tension, "neither"),
    Figure("faulty_steps", "steps with a fault", "", lambda f: f.faulty_steps, "lower"),
)


@dataclass(frozen=True)
class Difference:
    """One figure, in the flights that have it with both builds."""

    figure: Figure
    numbers: tuple[int, ...]
    first: tuple[float, ...]
    second: tuple[float, ...]

    @property
    def first_mean(self) -> float:
        return statistics.fmean(self.first)

    @property
    def second_mean(self) -> float:
        return statistics.fmean(self.second)

    @property
    def mean(self) -> float:
        """The second build's, less the first's."""
        return self.second_mean - self.first_mean

    @property
    def interval(self) -> tuple[float, float]:
        """Of the mean, by Student's t. One flight has none."""
        each, count = [b - a for a, b in zip(self.first, self.second, strict=True)], len(self.first)
        if self.figure.is_verdict:
            return _of_verdicts(each.count(1), each.count(-1), count)
        if count < 2:
            return math.nan, math.nan
        error = statistics.stdev(each) / math.sqrt(count)
        half = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * error
        return self.mean - half, self.mean + half

    @property
    def better(self) -> int | None:
        """Zero for the first build and one for the second, if the flights tell."""
        low, high = self.interval
        if self.figure.better_if == "neither" or not (low > 0 or high < 0):
            return None
        return int((self.mean > 0) == (self.figure.better_if == "higher"))


def differences(first: Flights, second: Flights) -> list[Difference]:
    """A figure that no pair of flights has is left out."""
    found = []
    for figure in FIGURES:
        rows = []
        for number in sorted(first.keys() & second.keys()):
            one, other = first[number], second[number]
            a, b = figure.of(one), figure.of(other)
            counts = figure.is_verdict or not (one.crashed or other.crashed)
            if counts and a is not None and b is not None and math.isfinite(a + b):
                rows.append((number, float(a), float(b)))
        if rows:
            found.append(Difference(figure, *zip(*rows, strict=True)))
    return found


def failed_alone(first: Flights, second: Flights) -> tuple[list[int], list[int]]:
    split = [n for n in sorted(first.keys() & second.keys()) if first[n].passed != second[n].passed]
    return [n for n in split if second[n].passed], [n for n in split if first[n].passed]


def _of_verdicts(gained: int, lost: int, count: int) -> tuple[float, float]:
    """The exact intervals of the two kinds of changed verdict, whose widths add as errors do.

    Unlike Student's, it has a width also where no verdict has changed.
    """
    (up, (up_low, up_high)), (down, (down_low, down_high)) = (
        (changed / count, interval(changed, count)) for changed in (gained, lost)
    )
    # A flight cannot change both ways, so the two shares are correlated, and negatively.
    spread = (1 - up) * (1 - down)
    opposed = math.sqrt(up * down / spread) if spread else 0.0

    def half(one: float, other: float) -> float:
        return math.sqrt(one**2 + other**2 + 2 * opposed * one * other)

    mean = up - down
    low, high = (
        mean - half(up - up_low, down_high - down),
        mean + half(up_high - up, down - down_low),
    )
    return max(low, -1.0), min(high, 1.0)
