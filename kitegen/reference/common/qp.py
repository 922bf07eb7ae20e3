"""The guidance problem, as the paper states it: in changes of input du, and slacks."""

import functools
from collections.abc import Sequence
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
    """The hard limits of one input's commands."""

    previous: float
    lowest: float
    highest: float
    max_change: float  # From one to the next.
    held: int = 0  # So many commands have been sent already, and stay at their nominal values.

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
    """In deviations from the nominal: x' = a x + b u, and rows = values + gradients (x', u).

    With several inputs, `nominal` is (inputs, horizon) and `b` is (horizon, states, inputs).
    """

    start: Array
    nominal: Array  # The commands that u is the deviation from.
    a: Array
    b: Array
    values: Array
    gradients: Array


@one_thread()
def optimise(problem: Problem, stages: Stages, limits: Limits | Sequence[Limits]) -> Solution:
    """`limits` has one for each input. The commands have the shape of `stages.nominal`."""
    each = [limits] if isinstance(limits, Limits) else limits
    nominal, horizon = np.atleast_2d(stages.nominal), len(stages.a)

    def applied(commands: Array) -> Array:
        plans = zip(each, commands.reshape(nominal.shape), strict=True)
        return np.reshape([own.applied(plan) for own, plan in plans], stages.nominal.shape)

    inputs, hard = _inputs(nominal, each)
    rows = _rows(stages, inputs)
    if not (np.isfinite(rows.matrix).all() and np.isfinite(rows.offset).all()):
        return Solution(applied(nominal), Status.SOLVER_FAILED, 0)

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
    commands = Affine(inputs.matrix, nominal.ravel() + inputs.offset)
    return Solution(applied(commands(du)), status, rounds)


def _inputs(nominal: Array, limits: Sequence[Limits]) -> tuple[Affine, list[Limit]]:
    """The deviations u, one input after the other, and their limits.

    command[i] = nominal[i] + u[i], and u[i] = u[i-1] + du[i]. A command that cannot move has no du.
    """
    count, horizon = nominal.shape
    fixed = [
        min(own.held, horizon) if own.max_change > 0 and own.lowest < own.highest else horizon
        for own in limits
    ]
    matrix, offset = (
        np.zeros((count, horizon, count * horizon - sum(fixed))),
        np.zeros_like(nominal),
    )
    hard: list[Limit] = []
    first = 0
    for index, (own, start) in enumerate(zip(limits, fixed, strict=True)):
        sent, free = own.applied(nominal[index, :start]), nominal[index, start:]
        offset[index, :start] = sent - nominal[index, :start]
        if not len(free):
            continue
        running_sum, identity = _sum_and_identity(len(free))
        columns, sums = slice(first, first + len(free)), matrix[index, start:]
        differences = np.zeros_like(sums)
        sums[:, columns], differences[:, columns] = running_sum, identity
        offset[index, start:] = (sent[-1] if start else own.previous) - free[0]
        changes = Affine(differences, free - np.concatenate([free[:1], free[:-1]]))
        hard += [
            (Affine(sums, free + offset[index, start:]), own.lowest, own.highest),
            (changes, -own.max_change, own.max_change),
        ]
        first = columns.stop
    return Affine(matrix.reshape(count * horizon, first), offset.ravel()), hard


@functools.lru_cache(8)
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
    a, b, unknowns = stages.a, np.atleast_3d(stages.b), inputs.matrix.shape[1]
    horizon, size, count = b.shape

    # The deviation chi from the path, above the input u: a column for each du, and one constant.
    chi_and_u = np.zeros((horizon + 1, size + count, unknowns + 1))
    chi, u = chi_and_u[:, :size], chi_and_u[:-1, size:]
    chi[0, :, -1] = stages.start
    u[:, :, :-1] = inputs.matrix.reshape(count, horizon, unknowns).swapaxes(0, 1)
    u[:, :, -1] = inputs.offset.reshape(count, horizon).T
    a_and_b = np.concatenate([a, b], axis=2)
    with np.errstate(all="ignore"):
        for dynamics, now, following in zip(a_and_b, chi_and_u, chi[1:], strict=False):
            dynamics.dot(now, out=following)  # chi[i+1] = A chi[i] + B u[i]
        chi_hat = np.concatenate([chi[1:], u], axis=1)  # The paper's augmented state.
        stacked = (stages.gradients @ chi_hat).reshape(-1, unknowns + 1)
        return Affine(stacked[:, :-1], stacked[:, -1] + stages.values.ravel())


def _minimise(
    costs: Affine, weights: Array, hard: list[Limit], soft: Limit, penalties: Array
) -> Array:
    """Minimise the weighted squares of costs and slacks, where a slack is added to its soft row.

    The slack's sign says which bound gives way, and its size by how much.
    """
    changes, slacks = costs.matrix.shape[1], len(penalties)
    if not changes:
        return np.zeros(0)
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
