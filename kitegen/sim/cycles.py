"""Pumping cycles: where each begins, and what it yields."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kitegen.interface import Array
from kitegen.ir.evaluation import evaluated
from kitegen.ir.problem import Problem, StoredPath

_LOW, _HIGH = 1 / 3, 2 / 3  # Shares of the stroke. In a whole cycle the line crosses both.
_ENDS = "shortest_line", "longest_line"
_LEAST_STROKE = 0.01  # Of the line's length. A stored path that reels less has no cycles.


@dataclass(frozen=True)
class Cycle:
    """From one shortest line to the next. Energies are mechanical, at the drum."""

    start: float  # s
    duration: float  # s
    generated: float  # J, while the line ran out
    consumed: float  # J, while it was reeled in
    peak_tension: float  # N

    @property
    def energy(self) -> float:
        return self.generated - self.consumed

    @property
    def power(self) -> float:
        return self.energy / self.duration


def stored_cycles(problem: Problem) -> list[StoredPath]:
    """The stored paths that reel the line out and in."""
    if problem.line_state is None:
        return []
    ends = ((path, *_ends(problem, path)) for path in problem.paths)
    return [path for path, low, high in ends if high - low > _LEAST_STROKE * high]


def stored_stroke(problem: Problem) -> tuple[float, float] | None:
    """The ends, in m, of the stretch of line that every stored cycle passes, or else the first."""
    ends = [_ends(problem, path) for path in stored_cycles(problem)]
    if not ends:
        return None
    shortest, longest = max(low for low, _ in ends), min(high for _, high in ends)
    return (shortest, longest) if longest - shortest > _LEAST_STROKE * longest else ends[0]


def _ends(problem: Problem, path: StoredPath) -> tuple[float, float]:
    lengths = [state[problem.line_state or 0] for state in path.states]
    return min(lengths), max(lengths)


def flown_stroke(
    problem: Problem, station: Mapping[str, Array]
) -> tuple[Array | float, Array | float]:
    """A stored cycle keeps its place between a station's ends when those are moved in flight."""
    stored = stored_stroke(problem)
    if not station:
        assert stored is not None
        return stored
    shortest, longest = (station[name] for name in _ENDS)
    usual = [evaluated(problem.station_figures[name], problem.nominal).item() for name in _ENDS]
    low, high = np.interp(stored or usual, usual, (0, 1))
    return shortest + low * (longest - shortest), shortest + high * (longest - shortest)


def has_cycles(problem: Problem) -> bool:
    return bool(problem.has_winch or stored_stroke(problem))


def whole_cycles(
    flown: Mapping[str, Array], shortest: Array | float, longest: Array | float, sample_time: float
) -> list[Cycle]:
    """Cycles are found from the line length, since an alarm or an order may interrupt the modes.

    The first begins after the first retraction. Before it, the line may have been reeled out from
    any length, which would count energy that no retraction has paid for.
    """
    cycles = []
    for first, end in itertools.pairwise(_troughs(flown["line_length"], shortest, longest)):
        tension = flown["tension"][first:end]
        work = tension * flown["reel_speed"][first:end] * sample_time
        times = first * sample_time, (end - first) * sample_time
        energies = float(work[work > 0].sum()), -float(work[work < 0].sum())
        cycles.append(Cycle(*times, *energies, float(tension.max())))
    return cycles


def _troughs(length: Array, shortest: Array | float, longest: Array | float) -> list[int]:
    """The sample of the shortest line in each dip from above `_HIGH` to below `_LOW`."""
    share = (length - shortest) / (longest - shortest)
    zone = (share > _LOW).astype(np.int8) + (share > _HIGH)
    troughs, top, has_sunk = [], None, False
    for sample in np.r_[0, np.flatnonzero(np.diff(zone)) + 1].tolist():
        if zone[sample] and has_sunk and top is not None:
            troughs.append(top + int(length[top:sample].argmin()))
            top = None
        top = sample if zone[sample] == 2 else top
        has_sunk = zone[sample] == 0
    return troughs
