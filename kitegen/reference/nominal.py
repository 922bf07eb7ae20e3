"""The path that a problem starts with, whichever way its guidance plans."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kitegen.interface import Array, Path
from kitegen.ir.problem import Problem
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.heading.tracker import Gains
from kitegen.reference.schemes import scheme_for


@dataclass(frozen=True)
class NominalPath(Path):
    fits: bool
    swing: float  # rad: the furthest from the figure's mean heading.
    values: Array  # The guidance's rows at each point.
    gradients: Array  # The rows' gradients at each point.


def nominal_path(problem: Problem) -> NominalPath | None:
    """None if it cannot close."""
    planned = scheme_for(problem).plan(Conditions(problem.defaults, problem.line_length))
    if planned is None:
        return None
    path, fits, values, gradients = planned
    swing = float(np.abs(path.headings - problem.figure.centre_heading).max())
    return NominalPath(path.states, path.headings, fits, swing, values, gradients)


def nominal_gains(problem: Problem, parameters: Mapping[str, float]) -> Gains:
    """The tracker's gain and the fastest turn, at the reference speed."""
    return scheme_for(problem).gains(parameters)
