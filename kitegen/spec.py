"""From what a user names as SPEC to a problem that is known to be flyable."""

import os
import warnings
from pathlib import Path

import numpy as np

from kitegen import presets
from kitegen.dsl.controller import Controller
from kitegen.dsl.loader import run_spec
from kitegen.dsl.lower import lower
from kitegen.errors import InputError, KitegenWarning
from kitegen.ir.problem import Problem
from kitegen.reference.model import Conditions, Model
from kitegen.reference.planner import plan_path
from kitegen.reference.tracker import tune

Spec = str | os.PathLike[str] | Controller


def load_problem(spec: Spec) -> Problem:
    """The problem of a spec file, a preset's name or a Controller."""
    controller = spec if isinstance(spec, Controller) else run_spec(spec_file(spec))
    problem = lower(controller)
    _check_path(controller, problem)
    return problem


def spec_file(spec: str | os.PathLike[str]) -> Path:
    path = Path(spec)
    if path.is_file():
        return path
    if os.fspath(spec) in presets.NAMES:
        return presets.preset_file(os.fspath(spec))
    raise InputError(f"{path} is neither a spec file nor a preset ({', '.join(presets.NAMES)})")


def _check_path(controller: Controller, problem: Problem) -> None:
    model, conditions = Model(problem), Conditions(problem.defaults, problem.line_length)
    rate_limit = tune(problem, problem.defaults).rate_limit
    path = plan_path(model, conditions, rate_limit)
    if path is None:
        raise controller.path.call.error(
            "the path cannot close: the model has no periodic figure of eight about elevation "
            f"{problem.figure.elevation:g} at a rate limit of {rate_limit:.3g} rad/s. The kite "
            "must be able to climb, must not be too fast for that rate, and each state must repeat"
        )
    swing = np.abs(path.headings - problem.figure.centre_heading).max()
    if swing > problem.guidance.heading_limit:
        raise controller.guidance.call.error(
            f"the path cannot close within heading_limit {problem.guidance.heading_limit:g}: "
            f"it needs {swing:.3f} rad",
            "heading_limit",
        )
    values, gradients = model.rows(conditions, path.states, path.headings)
    finite = np.isfinite(values).all(axis=0) & np.isfinite(gradients).all(axis=(0, 2))
    terms = [cost for cost in controller.guidance.costs if cost.weight > 0]
    for term, is_finite in zip(
        [*terms, *controller.guidance.constraints], list(np.ravel(finite)), strict=True
    ):
        if not is_finite:
            raise term.call.error(
                f"{term.expression} or its gradient is not finite along the path",
                term.argument,
                term.entry,
            )
    if not path.fits:
        low, high = path.states[:, :2].min(axis=0), path.states[:, :2].max(axis=0)
        message = (
            "the path does not fit the window even at the full rate limit: it spans theta "
            f"{low[0]:.2f} to {high[0]:.2f} and phi {low[1]:.2f} to {high[1]:.2f} rad"
        )
        warnings.warn(str(controller.path.call.error(message)), KitegenWarning, stacklevel=2)
