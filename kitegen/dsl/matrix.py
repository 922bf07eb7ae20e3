"""A matrix weight, as the sum of squares that it is."""

from typing import Any

import casadi as ca
import numpy as np

from kitegen.dsl import checks
from kitegen.dsl.source import Call
from kitegen.ir.problem import HEADING

_ROUNDING = 1e-12  # Of the diagonal's entries.

Square = tuple[ca.SX, float, float | None]  # An expression, its weight and its target.


def is_vector(expression: Any) -> bool:
    return isinstance(expression, list | tuple) or (
        isinstance(expression, ca.SX) and expression.is_vector() and expression.numel() > 1
    )


def squares(
    call: Call, argument: str, entry: int | None, vector: Any, weight: Any, target: Any = None
) -> list[Square]:
    """(v - target)' W (v - target), by W = L D L'. A list of weights is a diagonal."""
    parts = vector.elements() if isinstance(vector, ca.SX) else vector
    parts = [checks.expression(call, argument, part, entry) for part in parts]
    size = len(parts)

    def numbers(given: Any, what: str, *shapes: tuple[int, ...]) -> np.ndarray:
        try:
            array = np.array(given, dtype=float)
        except (TypeError, ValueError):
            array = np.array(np.nan)
        array = array[:, 0] if array.shape == (size, 1) else array
        if array.shape not in shapes or not np.isfinite(array).all():
            raise call.error(f"{what} of finite numbers, for {size} expressions", argument, entry)
        return array

    matrix = numbers(weight, f"the weight must be a {size} by {size} matrix", (size,), (size, size))
    matrix = np.diag(matrix) if matrix.ndim == 1 else matrix
    aim = None if target is None else numbers(target, "the target must be a list", (size,))
    slack = _ROUNDING * np.sqrt(np.abs(np.outer(np.diag(matrix), np.diag(matrix))))
    if np.any(np.abs(matrix - matrix.T) > slack):
        raise call.error("a matrix weight must be symmetric", argument, entry)

    # The heading comes last, so that it is left with a square of its own, as the solver needs.
    is_heading = [part.is_symbolic() and part.name() == HEADING for part in parts]
    result: list[Square] = []
    for pivot in np.argsort(is_heading, kind="stable"):
        own = matrix[pivot, pivot]
        if own > slack[pivot, pivot]:
            shares = np.where(np.abs(matrix[pivot]) > slack[pivot], matrix[pivot] / own, 0)
            mixed = sum((float(s) * part for s, part in zip(shares, parts, strict=True)), ca.SX(0))
            result.append((mixed, float(own), None if aim is None else float(shares @ aim)))
            matrix = matrix - own * np.outer(shares, shares)
    if np.any(np.abs(matrix) > size * slack):
        message = "a matrix weight must be positive semidefinite, or some errors would be a gain"
        raise call.error(message, argument, entry)
    return result
