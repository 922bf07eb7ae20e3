"""The outer loop: the paper's problem, linearised about the path."""

from kitegen.interface import Request, Solution
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.numbers import clip
from kitegen.reference.common.qp import Limits, Stages, optimise
from kitegen.reference.heading.model import Model


def solve(model: Model, request: Request, of_path: Conditions | None = None) -> Solution:
    """The optimal headings. The dynamics use the path's conditions, if those are given."""
    return optimise(model.problem, *posed(model, request, of_path))


def posed(
    model: Model, request: Request, of_path: Conditions | None = None
) -> tuple[Stages, Limits]:
    problem, states, headings = model.problem, request.path_states, request.path_headings
    conditions = Conditions(request.parameters, request.line_length, request.signals)
    a, b = model.jacobians(of_path or conditions, states[:-1], headings)
    values, gradients = model.rows(conditions, states[1:], headings)
    previous = clip(request.previous_command, *problem.heading_range)
    return (
        Stages(request.start - states[0], headings, a, b, values, gradients),
        Limits(previous, *problem.heading_range, request.rate_limit * problem.sample_time),
    )
