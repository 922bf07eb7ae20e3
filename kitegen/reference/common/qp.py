"""The guidance problem, as the paper states it: in changes of input du, and slacks."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from kitegen.contract.constants.common import SOFTENED_ABOVE
from kitegen.contract.status import Status
from kitegen.interface import Array, Solution
from kitegen.ir.problem import Problem
from kitegen.reference.common.least_squares import constrained_least_squares, one_thread
from kitegen.reference.common.numbers import clip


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


@dataclass(frozen=True)
class Limits:
    """The hard limits of the commands."""

    previous: float
    lowest: float
    highest: float
    max_change: float  # From one to the next.

    def applied(self, wanted: Array) -> Array:
        """`wanted`, held exactly within them."""
        commands, last = [], self.previous
        for command in wanted.tolist():
            command = clip(command, self.lowest, self.highest)
            last = clip(command, last - self.max_change, last + self.max_change)
            commands.append(last)
        return np.array(commands)


@dataclass(frozen=True)
class Stages:
    """In deviations from the nominal: x' = a x + b u, and rows = values + gradients (x', u)."""

    start: Array
    nominal: Array  # The commands that u is the deviation from.
    a: Array
    b: Array
    values: Array
    gradients: Array


@one_thread()
def optimise(problem: Problem, stages: Stages, limits: Limits) -> Solution:
    nominal, horizon = stages.nominal, len(stages.nominal)

    # command[i] = nominal[i] + u[i], and u[i] = u[i-1] + du[i], from u[-1].
    running_sum, identity = _sum_and_identity(horizon)
    inputs = Affine(running_sum, np.full(horizon, limits.previous - nominal[0]))
    commands = Affine(running_sum, nominal + inputs.offset)
    changes = Affine(identity, nominal - np.concatenate([nominal[:1], nominal[:-1]]))
    hard: list[Limit] = [
        (commands, limits.lowest, limits.highest),
        (changes, -limits.max_change, limits.max_change),
    ]
    rows = _rows(stages, inputs)
    if not (np.isfinite(rows.matrix).all() and np.isfinite(rows.offset).all()):
        return Solution(limits.applied(nominal), Status.SOLVER_FAILED, 0)

    weights, lower, upper, is_cost = _at_every_stage(problem, horizon)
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
    return Solution(limits.applied(commands(du)), status, rounds)


@functools.lru_cache(4)
def _sum_and_identity(horizon: int) -> tuple[Array, Array]:
    return np.tri(horizon), np.eye(horizon)


def _at_every_stage(
    problem: Problem, horizon: int
) -> tuple[Array, Array, Array, NDArray[np.bool_]]:
    """Each row's weight, its lower and upper bound, and whether it is a cost."""
    weights = np.tile([row.weight for row in problem.rows], (horizon, 1))
    weights[-1] = [row.terminal_weight for row in problem.rows]
    lower, upper = np.tile(np.transpose(problem.row_bounds), horizon)
    is_cost = np.tile(np.arange(len(problem.rows)) < len(problem.guidance.costs), horizon)
    return weights.ravel(), lower, upper, is_cost


def _rows(stages: Stages, inputs: Affine) -> Affine:
    """Every cost and constraint at stages 1 to H, through the linearised dynamics."""
    (horizon, size), a, b = stages.b.shape, stages.a, stages.b

    # The deviation chi from the path, above the input u: a column for each du, and one constant.
    chi_and_u = np.zeros((horizon + 1, size + 1, horizon + 1))
    chi, u = chi_and_u[:, :size], chi_and_u[:-1, size:]
    chi[0, :, -1] = stages.start
    u[:, 0, :-1], u[:, 0, -1] = inputs.matrix, inputs.offset
    a_and_b = np.concatenate([a, b[:, :, None]], axis=2)
    with np.errstate(all="ignore"):
        for dynamics, now, following in zip(a_and_b, chi_and_u, chi[1:], strict=False):
            dynamics.dot(now, out=following)  # chi[i+1] = A chi[i] + B u[i]
        chi_hat = np.concatenate([chi[1:], u], axis=1)  # The paper's augmented state.
        stacked = (stages.gradients @ chi_hat).reshape(-1, horizon + 1)
        return Affine(stacked[:, :-1], stacked[:, -1] + stages.values.ravel())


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
