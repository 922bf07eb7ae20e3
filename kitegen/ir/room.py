"""Which constraints depend on where the figure lies, and whether finding room may take a search."""

import casadi as ca
import numpy as np

from kitegen.ir.evaluation import evaluated
from kitegen.ir.graph import Graph
from kitegen.ir.problem import HEADING, PHI, STEERING, THETA, Problem
from kitegen.ir.tables import Array

_ANGLES = np.linspace(-1.5, 1.5, 61)  # rad


def rows_with_a_place(problem: Problem) -> list[bool]:
    """For each row, whether it is a constraint that moving the figure can help to keep."""
    moving = _moving_states(problem)
    constraints = [
        bool(c.expression.symbols & moving) and not c.is_on_speed
        for c in problem.guidance.constraints
    ]
    return [False] * len(problem.guidance.costs) + constraints


def searches_room(problem: Problem) -> bool:
    """Straight edges across the sky need no search: their slopes lead to room if there is any."""
    if not problem.plans_steering or problem.paths:
        return False
    rows = zip(problem.rows, rows_with_a_place(problem), strict=True)
    return any(has_place and not _is_edge(problem, row.expression) for row, has_place in rows)


def _moving_states(problem: Problem) -> set[str]:
    """The line angles, and each state whose rate follows from them."""
    names = [state.name for state in problem.states]
    symbols = {name: ca.SX.sym(name) for name in problem.dynamics.symbols}
    rates = dict(zip(names, ca.vertsplit(problem.dynamics.to_casadi(symbols)), strict=True))
    causes = {name: {x.name() for x in ca.symvar(rate)} for name, rate in rates.items()}
    moving = {THETA, PHI}
    for _ in names:
        moving |= {name for name in names if causes[name] & moving}
    return moving


def _is_edge(problem: Problem, expression: Graph) -> bool:
    """Whether it is linear in one line angle, or in the sine of the elevation as a height is."""
    varying = expression.symbols & (_moving_states(problem) | {HEADING, STEERING})
    if varying not in ({THETA}, {PHI}):
        return False
    (angle,) = varying
    given = {state.name: x for state, x in zip(problem.states, problem.initial_state, strict=True)}
    given |= {u.name: u.nominal for u in problem.inputs} | problem.nominal
    # A parameter that is zero as specified may switch a term on in flight.
    given = {name: value or 0.01 for name, value in given.items()}
    values = evaluated(expression, given | {angle: _ANGLES})[0]
    shapes = [_ANGLES, np.sin(_ANGLES)] if angle == THETA else [_ANGLES]
    return any(_is_linear(values, shape) for shape in shapes)


def _is_linear(values: Array, shape: Array) -> bool:
    line = np.interp(shape, shape[[0, -1]], values[[0, -1]])
    return bool(np.abs(values - line).max() <= 1e-9 * np.abs(values).max())
