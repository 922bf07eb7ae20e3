"""From requests to stored paths, which are searched only if no earlier build has them."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import casadi as ca
import msgspec
import numpy as np
from msgspec.structs import replace

from kitegen.ir.problem import Problem
from kitegen.ir.stored_path import StoredPath, with_stored_paths
from kitegen.paths.curve import curve_path
from kitegen.paths.family import optimal_paths
from kitegen.paths.nominal_kite import NominalKite
from kitegen.paths.request import CurveRequest, OptimalRequest, Progress, Request, SearchError
from kitegen.version import __version__

# Raise this when a search gives another path than it did, so that no rebuild keeps the old one.
REVISION = 4


@dataclass(frozen=True)
class Task:
    request: Request
    labels: Sequence[str]  # What messages call the guidance's constraints, and then the path's own.


def with_paths_found(
    problem: Problem,
    tasks: Mapping[str, Task],
    progress: Progress,
    earlier: Iterable[StoredPath] = (),
) -> tuple[Problem, dict[str, list[str]]]:
    """And what the user should be warned of. Tasks and warnings go by their order."""
    known, paths, warnings = _by_order(earlier), [], {}
    for order, task in tasks.items():
        found = known.get(order)
        if not found or found[0].origin != _origin(problem, task.request, found):
            try:
                found, warnings[order] = _searched(problem, task, progress)
            except SearchError as error:
                error.order = order
                raise
        paths += [replace(path, order=order) for path in found]
    varied = (x.request.varied for x in tasks.values() if isinstance(x.request, OptimalRequest))
    whole = replace(with_stored_paths(problem, paths), path_level=next(filter(None, varied), None))
    signed = []
    for order, (first, *others) in _by_order(whole.paths).items():
        # Paths with warnings get no origin, so that each build searches again and repeats them.
        origin = _origin(problem, tasks[order].request, [first, *others])
        signed += [replace(first, origin="" if warnings.get(order) else origin), *others]
    return replace(whole, paths=tuple(signed)), warnings


def _searched(
    problem: Problem, task: Task, progress: Progress
) -> tuple[list[StoredPath], list[str]]:
    request = task.request
    with np.errstate(all="ignore"):  # A model may have no value in parts of the sky.
        if not isinstance(request, CurveRequest):
            return optimal_paths(problem, request, task.labels, progress)
        kite = NominalKite(problem, request.reserves, task.labels)
        path, warnings = curve_path(kite, request, progress)
    return [path], warnings


def _by_order(paths: Iterable[StoredPath]) -> dict[str, list[StoredPath]]:
    grouped: dict[str, list[StoredPath]] = {}
    for path in paths:
        grouped.setdefault(path.order, []).append(path)
    return grouped


def _origin(problem: Problem, request: Request, paths: Sequence[StoredPath]) -> str:
    """A digest of all that a search depends on, and of its paths, in case those were edited."""
    guidance, steering = problem.guidance, problem.steering
    states = [(state.name, state.initial, state.lower, state.upper) for state in problem.states]
    actuator = steering.limit, steering.rate_limit, steering.turning, steering.schedule
    kite = states, problem.dynamics, actuator, problem.inputs, problem.nominal
    limits = [(c.expression, c.lower, c.upper, c.margin) for c in guidance.constraints[:-1]]
    pace = problem.figure, problem.tuning, guidance.max_rate
    tools = __version__, REVISION, ca.__version__
    whole = tools, request, kite, limits, pace, [replace(path, origin="") for path in paths]
    return hashlib.sha256(msgspec.json.encode(whole)).hexdigest()
