"""The guidance problem, as the paper states it: in changes of input du, and slacks."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from kitegen.interface import Array, Request, Solution
from kitegen.ir.status import Status
from kitegen.reference.least_squares import constrained_least_squares, one_thread
from kitegen.reference.model import Conditions, Model
from kitegen.reference.numbers import clip

SOFTENED_ABOVE = 1e-6  # A smaller excess over a soft bound is not reported.


@dataclass(frozen=True)
class Affine:
    """matrix @ du + offset"""

    matrix: Array
    offset: Array

    def __call__(self, du: Array) -> Array:
        return self.matrix @ du + self.offset

    def __getitem__(self, rows: NDArray[np.bool_]) -> "Affine":
        return Affine(self.matrix[rows], self.offset[rows])


Limit = tuple[Affine, float | Array, float | Array]  # Rows, and their lower and upper bounds.


@one_thread()
def solve(model: Model, request: Request, path_line_length: float | None = None) -> Solution:
    """The optimal commands. The dynamics use `path_line_length` if the path was made for one."""
    problem, headings = model.problem, request.path_headings
    horizon, max_change = len(headings), request.rate_limit * problem.sample_time
    previous = clip(request.previous_command, *problem.heading_range)

    # gamma[i] = path heading[i] + u[i], and u[i] = u[i-1] + du[i], from u[-1].
    running_sum, identity = _sum_and_identity(horizon)
    inputs = Affine(running_sum, np.full(horizon, previous - headings[0]))
    commands = Affine(running_sum, headings + inputs.offset)
    changes = Affine(identity, headings - np.concatenate([headings[:1], headings[:-1]]))
    hard: list[Limit] = [(commands, *problem.heading_range), (changes, -max_change, max_change)]
    rows = _rows(model, request, inputs, path_line_length or request.line_length)
    if not (np.isfinite(rows.matrix).all() and np.isfinite(rows.offset).all()):
        return Solution(_limited(model, previous, max_change, headings), Status.SOLVER_FAILED, 0)

    weights, lower, upper, is_cost = _at_every_stage(model, horizon)
    costs = rows[is_cost]

    # A row that stays within its bounds has no slack, so slacks are added only as needed.
    slack = np.zeros(len(is_cost), bool)
    for rounds in range(1, len(slack) + 2):  # noqa: B007
        soft = (rows[slack], lower[slack], upper[slack])
        du = _minimise(costs, weights[is_cost], hard, soft, weights[slack])
        values = rows(du)
        excess = np.where(is_cost, 0, np.maximum(lower - values, values - upper))
        if not (excess[~slack] > 0).any():
            break
        slack |= excess > 0
    status = Status.SOFTENED if excess.max() > SOFTENED_ABOVE else Status.OK
    return Solution(_limited(model, previous, max_change, commands(du)), status, rounds)


@functools.lru_cache(4)
def _sum_and_identity(horizon: int) -> tuple[Array, Array]:
    return np.tri(horizon), np.eye(horizon)


@functools.lru_cache(4)
def _at_every_stage(model: Model, horizon: int) -> tuple[Array, Array, Array, NDArray[np.bool_]]:
    """Each row's weight, its lower and upper bound, and whether it is a cost."""
    problem = model.problem
    weights = np.tile([row.weight for row in problem.rows], (horizon, 1))
    weights[-1] = [row.terminal_weight for row in problem.rows]
    lower, upper = np.tile(np.transpose(problem.row_bounds), horizon)
    is_cost = np.tile(np.arange(len(problem.rows)) < len(problem.guidance.costs), horizon)
    return weights.ravel(), lower, upper, is_cost


def _rows(model: Model, request: Request, inputs: Affine, path_line_length: float) -> Affine:
    """Every cost and constraint at stages 1 to H, through the linearised dynamics."""
    states, headings = request.path_states, request.path_headings
    horizon, size = len(headings), states.shape[1]
    a, b = model.jacobians(Conditions(request.parameters, path_line_length), states[:-1], headings)
    conditions = Conditions(request.parameters, request.line_length)
    values, gradients = model.rows(conditions, states[1:], headings)

    # The deviation chi from the path, above the input u: a column for each du, and one constant.
    chi_and_u = np.zeros((horizon + 1, size + 1, horizon + 1))
    chi, u = chi_and_u[:, :size], chi_and_u[:-1, size:]
    chi[0, :, -1] = request.start - states[0]
    u[:, 0, :-1], u[:, 0, -1] = inputs.matrix, inputs.offset
    a_and_b = np.concatenate([a, b[:, :, None]], axis=2)
    with np.errstate(all="ignore"):
        for dynamics, now, following in zip(a_and_b, chi_and_u, chi[1:], strict=False):
            dynamics.dot(now, out=following)  # chi[i+1] = A chi[i] + B u[i]
        chi_hat = np.concatenate([chi[1:], u], axis=1)  # The paper's augmented state.
        stacked = (gradients @ chi_hat).reshape(-1, horizon + 1)
        return Affine(stacked[:, :-1], stacked[:, -1] + values.ravel())


def _minimise(
    costs: Affine, weights: Array, hard: list[Limit], soft: Limit, penalties: Array
) -> Array:
    """Minimise the weighted squares of costs and slacks, where a slack is added to its soft row.

    The slack's sign says which bound gives way, and its size by how much.
    """
    changes, slacks = costs.matrix.shape[1], len(penalties)
    roots, limits = np.sqrt(weights), [*hard, soft]
    matrix, target = roots[:, None] * costs.matrix, -roots * costs.offset
    normals = np.concatenate([rows.matrix for rows, _, _ in limits])
    lower = np.concatenate([bound - rows.offset for rows, bound, _ in limits])
    upper = np.concatenate([bound - rows.offset for rows, _, bound in limits])
    if slacks:
        matrix = block_diag(matrix, np.diag(np.sqrt(penalties)))
        target = np.concatenate([target, np.zeros(slacks)])
        normals = np.hstack([normals, np.eye(len(normals), slacks, slacks - len(normals))])
    return constrained_least_squares(matrix, target, normals, lower, upper)[:changes]


def _limited(model: Model, previous: float, max_change: float, wanted: Array) -> Array:
    """`wanted`, held exactly within the heading and rate limits."""
    commands, (lowest, highest) = [], model.problem.heading_range
    for command in wanted.tolist():
        previous = clip(
            clip(command, lowest, highest), previous - max_change, previous + max_change
        )
        commands.append(previous)
    return np.array(commands)
