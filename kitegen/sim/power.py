"""The power that a campaign's flights made: in all, and by the wind's speed."""

import math
import statistics
from collections.abc import Collection
from dataclasses import dataclass

from kitegen.sim.flight import Figures

BIN_WIDTH = 0.5  # m/s


@dataclass(frozen=True)
class Yield:
    wind: float  # m/s: the mean over the counted flights, or over all if none is counted.
    mean_power: float | None  # W
    counted: int  # The flights that made a whole cycle and did not crash.
    flights: int
    optimal_power: float | None = None  # W, of the stored cycles, if each counted flight has one.


def counts(flight: Figures) -> bool:
    return flight.mean_power is not None and not flight.crashed


def yield_of(flights: Collection[Figures]) -> Yield:
    counted = [flight for flight in flights if counts(flight)]
    optima = [f.optimal_power for f in counted if f.optimal_power is not None]
    return Yield(
        wind=statistics.fmean(flight.mean_wind or 0.0 for flight in counted or flights),
        mean_power=statistics.fmean(f.mean_power or 0.0 for f in counted) if counted else None,
        counted=len(counted),
        flights=len(flights),
        optimal_power=statistics.fmean(optima) if 0 < len(optima) == len(counted) else None,
    )


def power_curve(flights: Collection[Figures]) -> list[Yield]:
    """Each flight goes into the bin of its mean wind."""
    bins: dict[int, list[Figures]] = {}
    for flight in flights:
        bins.setdefault(math.floor((flight.mean_wind or 0.0) / BIN_WIDTH + 0.5), []).append(flight)
    return [yield_of(bins[number]) for number in sorted(bins)]
