"""The guidance problem, as the paper states it: in changes of input du, and slacks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from kitegen.interface import Array, Request, Solution
from kitegen.ir.status import Status
from kitegen.reference.least_squares import constrained_least_squares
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


# On matrices this small more threads gain nothing, and on a busy machine they cost tenfold.
@ThreadpoolController().wrap(limits=1, user_api="blas")
def solve(model: Model, request: Request, path_line_length: float | None = None) -> Solution:
    """The optimal commands. The dynamics use `path_line_length` if the path was made for one."""
    problem, headings = model.problem, request.path_headings
    horizon, max_change = len(headings), request.rate_limit * problem.sample_time
    previous = clip(request.previous_command, *problem.heading_range)

    # gamma[i] = path heading[i] + u[i], and u[i] = u[i-1] + du[i], from u[-1].
    last_input = previous - headings[0]
    commands = Affine(np.tri(horizon), headings + last_input)
    changes = Affine(np.eye(horizon), np.diff(headings, prepend=headings[0]))
    rows = _rows(model, request, last_input, path_line_length or request.line_length)
    if not (np.isfinite(rows.matrix).all() and np.isfinite(rows.offset).all()):
        return Solution(_limited(model, previous, max_change, headings), Status.SOLVER_FAILED, 0)

    weights = np.tile([row.weight for row in problem.rows], (horizon, 1))
    weights[-1] = [row.terminal_weight for row in problem.rows]
    costs = len(problem.guidance.costs)
    lower, upper = np.tile(np.transpose(problem.row_bounds), horizon)
    is_cost = np.tile(np.arange(len(problem.rows)) < costs, horizon)
    hard = [(commands, *problem.heading_range), (changes, -max_change, max_change)]

    # A row that stays within its bounds has no slack, so slacks are added only as needed.
    slack = np.zeros_like(is_cost)
    for rounds in range(1, len(slack) + 2):  # noqa: B007
        soft = (rows[slack], lower[slack], upper[slack])
        du = _minimise(rows[is_cost], weights.ravel()[is_cost], hard, soft, weights.ravel()[slack])
        excess = np.where(is_cost, 0, np.maximum(lower - rows(du), rows(du) - upper))
        if not np.any((excess > 0) & ~slack):
            break
        slack |= excess > 0
    status = Status.SOFTENED if excess.max() > SOFTENED_ABOVE else Status.OK
    return Solution(_limited(model, previous, max_change, commands(du)), status, rounds)


def _rows(model: Model, request: Request, last_input: float, path_line_length: float) -> Affine:
    """Every cost and constraint at stages 1 to H, through the paper's augmented dynamics."""
    states, headings = request.path_states, request.path_headings
    horizon, size = len(headings), states.shape[1]
    a, b = model.jacobians(Conditions(request.parameters, path_line_length), states[:-1], headings)
    conditions = Conditions(request.parameters, request.line_length)
    values, gradients = model.rows(conditions, states[1:], headings)

    a_hat = np.zeros((horizon, size + 1, size + 1))
    a_hat[:, :size, :size], a_hat[:, :size, size], a_hat[:, size, size] = a, b, 1
    b_hat = a_hat[:, :, size]

    # chi_hat = (deviation from the path, last input): a column for each du, and one constant.
    chi_hat = np.zeros((horizon + 1, size + 1, horizon + 1))
    chi_hat[0, :, -1] = np.r_[request.start - states[0], last_input]
    with np.errstate(all="ignore"):
        for i in range(horizon):
            chi_hat[i + 1] = a_hat[i] @ chi_hat[i]
            chi_hat[i + 1, :, i] += b_hat[i]
        stacked = (gradients @ chi_hat[1:]).reshape(-1, horizon + 1)
        return Affine(stacked[:, :-1], stacked[:, -1] + values.ravel())


def _minimise(
    costs: Affine,
    weights: Array,
    hard: list[tuple[Affine, float, float]],
    soft: tuple[Affine, Array, Array],
    penalties: Array,
) -> Array:
    """Minimise the weighted squares of costs and slacks, where a slack widens a row's bounds.

    A negative slack would only tighten its row at a price, so slack >= 0 holds by itself.
    """
    changes, slacks = costs.matrix.shape[1], len(penalties)
    matrix = np.block(
        [
            [np.sqrt(weights)[:, None] * costs.matrix, np.zeros((len(weights), slacks))],
            [np.zeros((slacks, changes)), np.diag(np.sqrt(penalties))],
        ]
    )
    target = np.r_[-np.sqrt(weights) * costs.offset, np.zeros(slacks)]
    sides = [(*limit, np.zeros((changes, slacks))) for limit in hard] + [(*soft, np.eye(slacks))]
    normals, floors = [], []
    for affine, lower, upper, relief in sides:
        normals += [np.hstack([affine.matrix, relief]), np.hstack([-affine.matrix, relief])]
        floors += [lower - affine.offset, affine.offset - upper]
    solution = constrained_least_squares(matrix, target, np.vstack(normals), np.concatenate(floors))
    return solution[:changes]


def _limited(model: Model, previous: float, max_change: float, wanted: Array) -> Array:
    """`wanted`, held exactly within the heading and rate limits."""
    commands = []
    for command in wanted:
        command = clip(command, *model.problem.heading_range)
        previous = clip(command, previous - max_change, previous + max_change)
        commands.append(previous)
    return np.array(commands)
