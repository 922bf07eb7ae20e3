"""The best paths of one order: one for each level of what it varies."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from kitegen.ir.problem import Problem
from kitegen.ir.stored_path import StoredPath, at_level, nominal_level
from kitegen.paths.hang import hang
from kitegen.paths.nominal_kite import NominalKite
from kitegen.paths.optimal import optimal_path
from kitegen.paths.request import OptimalRequest, Progress, SearchError

_LULL = 0.75  # A kite hangs only where it could also at this share of the level.


def optimal_paths(
    problem: Problem, request: OptimalRequest, labels: Sequence[str], progress: Progress
) -> tuple[list[StoredPath], list[str]]:
    """The one nearest to the nominal level, then the others ascending. And any warnings."""

    def kite_at(level: float | None) -> NominalKite:
        there = at_level(problem, request.varied, level)
        return NominalKite(there, request.reserves, labels, request.held, request.constraints)

    def path_at(level: float | None) -> tuple[StoredPath, list[str]]:
        kite = kite_at(level)
        still = hang(kite, request) if request.may_hang else None
        if still and (level is None or hang(kite_at(_LULL * level), request)):
            return still, []
        return optimal_path(kite, request, progress)

    if request.varied is None:
        path, warnings = path_at(None)
        return [path], warnings
    paths, notes, errors = [], [], []
    nominal = nominal_level(problem, request.varied)
    nearest = min(request.factors, key=lambda factor: abs(math.log(factor)))
    for factor in sorted(request.factors, key=lambda factor: factor != nearest):
        level = factor * nominal
        try:
            path, warnings = path_at(level)
        except SearchError as error:
            errors.append(error)
            warnings = [f"left out, since the search {error}"]
        else:
            paths.append(replace(path, level=level))
        notes += [f"{request.varied} = {level:.3g}: {warning}" for warning in warnings]
    if not paths:
        raise errors[0]
    return [replace(paths[0], notes=tuple(notes)), *paths[1:]], []
