"""The path that a problem starts with, whichever way its guidance plans."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kitegen.interface import Array, Path
from kitegen.ir.problem import Problem
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.heading.model import Model
from kitegen.reference.heading.planner import plan_path
from kitegen.reference.heading.tracker import Gains, tune
from kitegen.reference.steering.guidance.tracker import fastest_turn, loop_gain
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.paths.planner import plan_figure


@dataclass(frozen=True)
class NominalPath(Path):
    fits: bool
    swing: float  # rad: the furthest from the figure's mean heading.
    values: Array  # Of the rows at each point,
    gradients: Array  # and their gradients.


def nominal_path(problem: Problem) -> NominalPath | None:
    """None if it cannot close."""
    conditions = Conditions(problem.defaults, problem.line_length)
    if problem.plans_steering:
        steered = SteeringModel(problem)
        if (figure := plan_figure(steered, conditions)) is None:
            return None
        path, fits = figure.sampled(problem.sample_time), figure.fits
        states = np.pad(np.c_[path.states, path.headings], ((0, 0), (0, 2)))
        values, gradients = steered.rows(conditions, states, 0, states[:, :-1], 0)
    else:
        model = Model(problem)
        if (
            planned := plan_path(model, conditions, tune(problem, problem.defaults).rate_limit)
        ) is None:
            return None
        path, fits = planned, planned.fits
        values, gradients = model.rows(conditions, path.states, path.headings)
    swing = float(np.abs(path.headings - problem.figure.centre_heading).max())
    return NominalPath(path.states, path.headings, fits, swing, values, gradients)


def nominal_gains(problem: Problem, parameters: Mapping[str, float]) -> Gains:
    """The tracker's gain and the fastest turn, at the reference speed."""
    if not problem.plans_steering:
        return tune(problem, parameters)
    gain = loop_gain(problem, parameters, problem.estimator.heading_noise) / parameters["gain"]
    return Gains(gain, fastest_turn(problem, parameters, 1.0))
