"""From a request to a stored path, which is searched only if no earlier build has it."""

import hashlib
from collections.abc import Iterable, Sequence

import casadi as ca
import msgspec
import numpy as np
from msgspec.structs import replace

from kitegen.ir.problem import Problem
from kitegen.ir.stored_path import StoredPath, with_stored_path
from kitegen.paths.curve import curve_path
from kitegen.paths.nominal_kite import NominalKite
from kitegen.paths.optimal import optimal_path
from kitegen.paths.request import CurveRequest, Progress, Request
from kitegen.version import __version__

# Raise this when a search gives another path than it did, so that no rebuild keeps the old one.
REVISION = 1


def with_path_found(
    problem: Problem,
    request: Request,
    labels: Sequence[str],
    progress: Progress,
    earlier: Iterable[StoredPath] = (),
) -> tuple[Problem, list[str]]:
    """And what the user should be warned of. `labels` are what messages call the constraints."""
    for path in earlier:
        if path.origin == _origin(problem, request, path):
            return with_stored_path(problem, path), []
    with np.errstate(all="ignore"):  # A model may have no value in parts of the sky.
        kite = NominalKite(problem, request.reserves, labels)
        if isinstance(request, CurveRequest):
            path, warnings = curve_path(kite, request, progress)
        else:
            path, warnings = optimal_path(kite, request, progress)
    found = with_stored_path(problem, path)
    if warnings:  # It gets no origin, so that each build searches again and repeats them.
        return found, warnings
    path = found.paths[0]
    return with_stored_path(problem, replace(path, origin=_origin(problem, request, path))), []


def _origin(problem: Problem, request: Request, path: StoredPath) -> str:
    """A digest of all that the search depends on, and of the path, in case that was edited."""
    guidance = problem.guidance
    kite = problem.states, problem.dynamics, problem.steering, problem.inputs, problem.nominal
    limits = [(c.expression, c.lower, c.upper, c.margin) for c in guidance.constraints[:-1]]
    pace = problem.figure, problem.tuning, guidance.max_rate
    tools = __version__, REVISION, ca.__version__
    whole = tools, request, kite, limits, pace, replace(path, origin="")
    return hashlib.sha256(msgspec.json.encode(whole)).hexdigest()
