"""The best paths of one order: one for each level of what it varies.

Only the first is searched from nothing. Each of the others starts from its neighbour, which is
quicker and gives them one form, so that a controller can change between them in flight.
"""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from kitegen.ir.problem import Problem
from kitegen.ir.stored_path import StoredPath, at_level, nominal_level
from kitegen.paths.flight import MOST_POINTS
from kitegen.paths.hang import hang, stays_aloft
from kitegen.paths.nominal_kite import NominalKite
from kitegen.paths.optimal import Detail, Optimum, best_flight, flight_like
from kitegen.paths.request import OptimalRequest, Progress, SearchError

_LULL = 0.75  # A kite hangs only where it would stay aloft at this share of the level.
_ALL_POINTS, _LEAST_POINTS = 1200, 160  # Of an order's cycles together, and the fewest for each.
_FIGURE_POINTS, _SHARPEST_TURN = 40, 0.5  # See Detail.
_UNFINISHED = "the search stopped early: the path can be flown, but may not be the best"


def optimal_paths(
    problem: Problem, request: OptimalRequest, labels: Sequence[str], progress: Progress
) -> tuple[list[StoredPath], list[str]]:
    """The one nearest to the nominal level, then the others ascending. And any warnings."""
    family = _Family(problem, request, labels, progress)
    if request.varied is None:
        path, has_converged = family.path_at(None)
        return [path], [] if has_converged else [_UNFINISHED]
    nominal = nominal_level(problem, request.varied)
    levels = [float(f"{factor * nominal:.12g}") for factor in request.factors]
    paths, notes, errors = {}, {}, []
    for level in sorted(levels, key=lambda level: _apart(level, nominal)):
        try:
            paths[level], has_converged = family.path_at(level)
        except SearchError as error:
            errors.append(error)
            notes[level] = f"there is no path: {error}"
        else:
            notes |= {} if has_converged else {level: _UNFINISHED}
    if not paths:
        raise errors[0]
    first, *others = paths
    said = tuple(f"At {request.varied} = {level:.3g}, {notes[level]}" for level in sorted(notes))
    leading = replace(paths[first], notes=said, failed_levels=tuple(sorted({*levels} - {*paths})))
    return [leading, *(paths[level] for level in sorted(others))], []


def _apart(level: float, other: float) -> float:
    return abs(math.log(level / other))


class _Family:
    def __init__(
        self, problem: Problem, request: OptimalRequest, labels: Sequence[str], progress: Progress
    ) -> None:
        self._problem, self._request, self._labels = problem, request, labels
        self._progress, self._detail = progress, Detail()
        self._found: dict[float, Optimum] = {}
        if request.factors:
            most = min(max(_ALL_POINTS // len(request.factors), _LEAST_POINTS), MOST_POINTS)
            figure = _FIGURE_POINTS if request.held else self._detail.figure
            self._detail = Detail(figure, most, _SHARPEST_TURN)

    def path_at(self, level: float | None) -> tuple[StoredPath, bool]:
        """And whether its search has converged."""
        kite, request = self._kite_at(level), self._request
        still = hang(kite, request) if request.may_hang else None
        if still and (level is None or stays_aloft(self._kite_at(_LULL * level))):
            return replace(still, level=level), True
        if level is None or not self._found:
            optimum = best_flight(kite, request, self._detail, self._progress)
        else:
            optimum = self._like_neighbour(kite, level)
        if level is not None:
            self._found[level] = optimum
        path = kite.stored(optimum.flight, request.sense * optimum.gain)
        return replace(path, level=level), optimum.has_converged

    def _like_neighbour(self, kite: NominalKite, level: float) -> Optimum:
        neighbour = self._found[min(self._found, key=lambda other: _apart(level, other))]
        optimum = flight_like(neighbour, kite, self._request, self._progress)
        if optimum.resolution and optimum.gain <= 0 < neighbour.gain:
            raise SearchError("the best cycle gains nothing")
        return optimum

    def _kite_at(self, level: float | None) -> NominalKite:
        request = self._request
        there = at_level(self._problem, request.varied, level)
        kite = NominalKite(there, request.reserves, self._labels, request.held, request.constraints)
        if any(state.name == request.varied for state in kite.states):
            raise SearchError(f"vary takes a condition, but the flight changes {request.varied}")
        return kite
