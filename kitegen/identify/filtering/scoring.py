"""The greatest likelihood of a filter's surprises, by Fisher scoring within bounds.

Unlike a sum of squares over states and parameters, the likelihood charges a model for every
surprise that it could have absorbed. So it gains nothing from an absurd mass or wind.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from kitegen.interface import Array

_FREEDOM = 5.0  # Of Student's t. Its tails forgive a slack line, or a glitch of a sensor.
_NUDGE = 1e-6  # Of an unknown's scale, for its derivatives.
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-2, 1e-6, 1e4
_LONGEST_STEP = 1.0  # In an unknown's scale.
_STRETCHES = (2.0, 4.0)  # A good step is tried at these lengths too, since that costs little.

Surprises = Callable[[Array], tuple[Array, Array]]  # Their values and their variances.


@dataclass(frozen=True)
class Unknown:
    name: str
    usual: float  # The middle of its prior.
    spread: float  # The prior's standard deviation.
    lower: float
    upper: float
    scale: float  # A large change.


@dataclass(frozen=True)
class Optimum:
    values: Array
    cost: float
    jacobian: Array  # Of `residuals`, which hold two numbers for each surprise, and no priors.
    residuals: Array
    has_settled: bool


def most_likely(
    surprises: Surprises,
    unknowns: list[Unknown],
    start: Array,
    settled: float,
    rounds: int,
    progress: Callable[[], object],
) -> Optimum | None:
    """It stops once a round gains less than `settled`. None if the start has no finite cost."""
    usual, spread, lower, upper, scale = np.array(
        [(u.usual, u.spread, u.lower, u.upper, u.scale) for u in unknowns]
    ).T

    def tried(values: Array) -> tuple[float, Array, tuple[Array, Array]]:
        values = values.clip(lower, upper)
        found = surprises(values)
        return cost_of(*found) + float(np.sum(((values - usual) / spread) ** 2)) / 2, values, found

    (cost, values, found), damping, has_settled = tried(start), _FIRST_DAMPING, False
    if math.isinf(cost):
        return None
    for _ in range(rounds):
        nudges = _NUDGE * scale * np.where(values + _NUDGE * scale > upper, -1, 1)
        jacobian, residuals = _linearised(surprises, values, nudges, *found)
        rows = np.vstack([jacobian, np.diag(1 / spread)]) * scale
        orthogonal, triangle = np.linalg.qr(rows)
        wanted = -orthogonal.T @ np.r_[residuals, (values - usual) / spread]
        room = [((x - values) / scale).clip(-_LONGEST_STEP, _LONGEST_STEP) for x in (lower, upper)]
        best, before = (math.inf, values, found), cost
        while best[0] >= cost and damping < _MOST_DAMPING:
            damped = np.vstack(
                [triangle, math.sqrt(damping) * np.diag(np.linalg.norm(rows, axis=0))]
            )
            step = scale * optimize.lsq_linear(damped, np.r_[wanted, 0 * wanted], room, "bvls").x
            best = tried(values + step)
            damping = max(damping / 5, _LEAST_DAMPING) if best[0] < cost else damping * 8
        if best[0] < cost:
            for stretch in _STRETCHES:
                if (further := tried(values + stretch * step))[0] >= best[0]:
                    break
                best = further
            cost, values, found = best
        progress()
        if has_settled := before - cost < settled:
            break
    return Optimum(values, cost, jacobian, residuals, has_settled)


def cost_of(surprises: Array, variances: Array) -> float:
    """The negative logarithm of the likelihood."""
    terms = (_FREEDOM + 1) * np.log1p(surprises**2 / variances / _FREEDOM) + np.log(variances)
    return float(terms.sum()) / 2 if np.isfinite(terms).all() else math.inf


def _linearised(
    surprises: Surprises, values: Array, nudges: Array, misses: Array, variances: Array
) -> tuple[Array, Array]:
    """A least-squares problem with the cost's gradient, and about its expected curvature."""
    squares = misses**2 / variances
    weights = (_FREEDOM + 1) / (_FREEDOM + squares)
    of_miss, of_variance = np.sqrt(weights / variances), math.sqrt(_FREEDOM / (_FREEDOM + 3) / 2)
    columns = []
    for nudge, change in zip(nudges, np.diag(nudges), strict=True):
        moved, widened = surprises(values + change)
        column = np.c_[of_miss * (moved - misses), of_variance * np.log(widened / variances)]
        columns.append(
            column.ravel() / nudge if np.isfinite(column).all() else np.zeros(column.size)
        )
    residuals = np.c_[of_miss * misses, (1 - weights * squares) / (2 * of_variance)]
    return np.column_stack(columns), residuals.ravel()
