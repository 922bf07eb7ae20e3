"""From what a user names as SPEC to a problem that is known to be flyable."""

import copy
import os
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from kitegen import presets
from kitegen.contract.modes import FlightMode
from kitegen.dsl.controller import Controller
from kitegen.dsl.loader import run_spec
from kitegen.dsl.lower import lower
from kitegen.dsl.paths import OptimalPath, SearchedPath
from kitegen.dsl.rows import terms_of
from kitegen.dsl.terms import Constraint
from kitegen.errors import InputError, KitegenWarning, SpecError
from kitegen.ir.problem import HEADING, Problem, StoredPath
from kitegen.paths.request import Progress, SearchError
from kitegen.reference.nominal import NominalPath, nominal_gains, nominal_path
from kitegen.reference.schemes import scheme_for

_SLOWEST_REVERSAL = 1.5  # s from the fastest turn one way to the fastest the other

Spec = str | os.PathLike[str] | Controller


def load_problem(
    spec: Spec, progress: Progress | None = None, earlier: Iterable[StoredPath] = ()
) -> Problem:
    """The problem of a spec file, a preset's name or a Controller.

    A search for its path calls `progress`. It is skipped if it would find one of `earlier` again.
    """
    controller = controller_of(spec)
    problem = lower(controller)
    if isinstance(controller.path, SearchedPath):
        return _with_paths(controller, problem, progress, earlier)
    path = nominal_path(problem)
    if path and not (path.fits or problem.moves_path):
        moving = replace(problem, figure=replace(problem.figure, lacks_room=True))
        if (moved := nominal_path(moving)) and moved.fits:
            problem, path = moving, moved
    _check_path(controller, problem, path)
    _check_actuator(controller, problem)
    return problem


def load_model(spec: Spec) -> Problem:
    """The problem for reading logs. A path that would have to be searched for is left out."""
    controller = controller_of(spec)
    is_searched = isinstance(controller.path, SearchedPath)
    return lower(controller) if is_searched else load_problem(controller)


def load_figure(spec: Spec) -> Problem:
    """The problem for studying its figure. The paths of other orders are not searched."""
    controller = copy.copy(controller_of(spec))
    if figure := controller.searched_paths.get(FlightMode.FIGURE.value):
        controller.path, controller.searched_paths = figure, {FlightMode.FIGURE.value: figure}
    return load_problem(controller)


def controller_of(spec: Spec) -> Controller:
    return spec if isinstance(spec, Controller) else run_spec(spec_file(spec))


def spec_file(spec: str | os.PathLike[str]) -> Path:
    path = Path(spec)
    if path.is_file():
        return path
    if os.fspath(spec) in presets.NAMES:
        return presets.preset_file(os.fspath(spec))
    raise InputError(f"{path} is neither a spec file nor a preset ({', '.join(presets.NAMES)})")


def _with_paths(
    controller: Controller,
    problem: Problem,
    progress: Progress | None,
    earlier: Iterable[StoredPath],
) -> Problem:
    from kitegen.paths.search import Task, with_paths_found  # Other specs need not wait for SciPy.

    paths, tasks = controller.searched_paths, {}
    for order, path in paths.items():
        labels = [
            f"the constraint {repr(term.name) if term.name else f'on {term.written}'} "
            f"(line {term.call.line})"
            for term in _constraints_of(controller, path)
        ]
        tasks[order] = Task(path.request(controller.model, order), labels)
    try:
        problem, cautions = with_paths_found(problem, tasks, progress or (lambda _: None), earlier)
    except SearchError as error:
        raise _at_its_line(controller, problem, error) from None
    if nominal := nominal_path(problem):
        _check_rows(controller, problem, nominal)
    for order, texts in cautions.items():
        for text in texts:
            warnings.warn(str(paths[order].call.error(text)), KitegenWarning, stacklevel=3)
    return problem


def _constraints_of(controller: Controller, path: SearchedPath) -> list[Constraint]:
    return [*terms_of(controller.guidance)[1], *path.constraints]


def _at_its_line(controller: Controller, problem: Problem, error: SearchError) -> SpecError:
    place, path, message = error.place, controller.searched_paths[error.order], str(error)
    if place.part == "constraint":
        return _constraints_of(controller, path)[place.index].error(message)
    if place.part == "rate":
        name = [*(state.name for state in problem.states), HEADING][place.index]
        if rate := controller.model.rates.get(name):
            return rate.call.error(message, "rates", rate.entry)
        return controller.steering.call.error(message)
    if place.part == "objective" and isinstance(path, OptimalPath):
        return path.call.error(message, path.argument)
    return path.call.error(message)


def _check_path(controller: Controller, problem: Problem, path: NominalPath | None) -> None:
    if path is None:
        rate_limit = nominal_gains(problem, problem.defaults).rate_limit
        how_fast = problem.scheme.turn_limit_text.format(rate_limit=rate_limit)
        raise controller.path.call.error(
            "the path cannot close: the model has no periodic figure of eight about elevation "
            f"{problem.figure.elevation:g} {how_fast}. The kite "
            "must be able to climb, must not be too fast for that rate, and each state must repeat"
        )
    if path.swing > problem.guidance.heading_limit:
        raise controller.guidance.call.error(
            f"the path cannot close within heading_limit {problem.guidance.heading_limit:g}: "
            f"it needs {path.swing:.3f} rad",
            "heading_limit",
        )
    _check_rows(controller, problem, path)
    if not path.fits:
        low, high = path.states[:, :2].min(axis=0), path.states[:, :2].max(axis=0)
        message = (
            f"the path does not fit the window even {problem.scheme.full_effort_text}: it spans "
            f"theta {low[0]:.2f} to {high[0]:.2f} and phi {low[1]:.2f} to {high[1]:.2f} rad"
        )
        warnings.warn(str(controller.path.call.error(message)), KitegenWarning, stacklevel=2)


def _check_rows(controller: Controller, problem: Problem, path: NominalPath) -> None:
    finite = np.isfinite(path.values).all(axis=0) & np.isfinite(path.gradients).all(axis=(0, 2))
    costs, constraints = terms_of(controller.guidance)
    terms = [*enumerate(costs), *enumerate(constraints, len(problem.guidance.costs))]
    for row, term in terms:
        if not np.ravel(finite)[row]:
            raise term.error(f"{term.written} or its gradient is not finite along the path")


def _check_actuator(controller: Controller, problem: Problem) -> None:
    reversal = scheme_for(problem).neglected_reversal_time()
    if reversal > _SLOWEST_REVERSAL:
        message = (
            f"the actuator takes {reversal:.1f} s to reverse a turn, which guidance that plans the "
            "heading does not allow for: the kite may crash. Start from the preset autopilot, "
            "which plans the steering"
        )
        warning = controller.steering.call.error(message, "rate_limit")
        warnings.warn(str(warning), KitegenWarning, stacklevel=2)
