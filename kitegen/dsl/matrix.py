"""A matrix weight, factored into a sum of squares."""

from typing import Any

import casadi as ca
import numpy as np

from kitegen.dsl import checks
from kitegen.dsl.setting import Setting, setting
from kitegen.dsl.source import Call
from kitegen.ir.problem import HEADING

_ROUNDING = 1e-12  # Relative to the diagonal's entries.
_EQUAL_DEPTH = 20  # The depth, in operations, to which two expressions are compared.

Square = tuple[ca.SX, Setting, Setting | None]  # An expression, its weight and its target.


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
    # The heading is eliminated last, so that it keeps a square of its own, as the solver needs.
    is_heading = [part.is_symbolic() and part.name() == HEADING for part in parts]
    order = np.argsort(is_heading, kind="stable").tolist()
    if _is_live(weight) or _is_live(target):
        return _live_squares(call, argument, entry, ca.vertcat(*parts), weight, target, order)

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

    result: list[Square] = []
    for pivot in order:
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


def _is_live(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return any(map(_is_live, given))
    return isinstance(given, ca.SX) and not given.is_constant()


def _live_squares(
    call: Call,
    argument: str,
    entry: int | None,
    vector: ca.SX,
    weight: Any,
    target: Any,
    order: list[int],
) -> list[Square]:
    """The L D L' factors as expressions. The matrix is semidefinite if no pivot is negative."""
    size, matrix, aim = vector.numel(), _as_matrix(weight), _as_matrix(target)
    matrix = ca.diag(matrix) if matrix.shape == (size, 1) else matrix
    if matrix.shape != (size, size) or (target is not None and aim.shape != (size, 1)):
        message = f"{size} expressions take a {size} by {size} weight, and {size} targets"
        raise call.error(message, argument, entry)
    if not ca.is_equal(ca.densify(matrix), ca.densify(matrix.T), _EQUAL_DEPTH):
        message = "a matrix weight must be symmetric, with one expression on both sides"
        raise call.error(message, argument, entry)
    result: list[Square] = []
    label = "each pivot of a matrix weight, which has to be positive semidefinite,"
    for done, pivot in enumerate(order):
        own, shares = matrix[pivot, pivot], ca.SX(size, 1)
        shares[pivot] = 1
        for later in order[done + 1 :]:
            if not matrix[later, pivot].is_zero():
                shares[later] = matrix[later, pivot] / ca.fmax(own, _ROUNDING)
        aimed = None if target is None else setting(call, argument, shares.T @ aim, entry=entry)
        weighed = setting(call, argument, own, label, entry, at_least=0)
        result.append((shares.T @ vector, weighed, aimed))
        matrix = matrix - own * shares @ shares.T
    return result


def _as_matrix(given: Any) -> ca.SX:
    """A list is a column, and a list of lists has its rows. Anything else comes out empty."""
    try:
        if isinstance(given, list | tuple):
            rows = (ca.horzcat(*row) if isinstance(row, list | tuple) else row for row in given)
            return ca.SX(ca.vertcat(*rows))
        return ca.SX(given)
    except (NotImplementedError, RuntimeError, TypeError):
        return ca.SX()
