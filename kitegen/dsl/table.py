"""Lookup tables of one or two inputs."""

from typing import Any

import numpy as np

from kitegen.dsl import checks
from kitegen.dsl.source import Call
from kitegen.errors import InputError
from kitegen.ir import tables
from kitegen.ir.tables import Array

METHODS = ("linear", "cubic")


class Table:
    """A function of one or two expressions. Beyond its grid it keeps the value at the edge.

    An input that is a direction is read in the turn that is centred on the grid.
    """

    def __init__(self, grids: list[Array], coefficients: Array) -> None:
        self._grids, self._coefficients = grids, coefficients

    def __call__(self, *point: Any) -> Any:
        """An expression, or a number if the point is one."""
        call = Call.here("table")
        if len(point) != len(self._grids):
            raise call.error(f"the table takes {len(self._grids)} input(s), not {len(point)}")
        within = []
        for given, grid in zip(point, self._grids, strict=True):
            x = checks.expression(call, "point", given)
            within.append(tables.held_within(x, grid[0], grid[-1]))
        value = tables.piecewise(self._grids, self._coefficients, within)
        return float(value) if value.is_constant() else value


def table(grid: Any, values: Any, method: str = "linear") -> Table:
    """Interpolate `values` at the rising points `grid`, or `values[i][j]` at a pair of grids.

    "cubic" is the not-a-knot spline, whose first two derivatives are continuous.
    """
    call = Call.here("table", "grid", "values", "method")
    if method not in METHODS:
        raise call.error(f"method must be 'linear' or 'cubic', not {method!r}", "method")
    is_pair = isinstance(grid, list | tuple | np.ndarray) and any(map(np.ndim, grid))
    grids = [_numbers(call, "grid", axis) for axis in (grid if is_pair else [grid])]
    if len(grids) > 2:
        raise call.error(f"a table has one or two inputs, not {len(grids)}", "grid")
    if not all(axis.ndim == 1 and len(axis) > 1 and np.diff(axis).min() > 0 for axis in grids):
        raise call.error("a table's grid needs two points or more, each above the last", "grid")
    numbers, shape = _numbers(call, "values", values), tuple(map(len, grids))
    if numbers.shape != shape:
        raise call.error(f"values must have the shape {shape}, not {numbers.shape}", "values")
    try:
        tables.require_size(grids, "the table")
    except InputError as error:
        raise call.error(str(error), "grid") from None
    return Table(grids, tables.coefficients_of(numbers, [_pieces(axis, method) for axis in grids]))


def _numbers(call: Call, argument: str, given: Any) -> Array:
    try:
        numbers = np.array(given, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not np.isfinite(numbers).all():
        raise call.error(f"a table's {argument} must be finite numbers, in even rows", argument)
    return numbers


def _pieces(grid: Array, method: str) -> Array:
    """The map from the values at the grid's points to each cell's coefficients."""
    each = np.eye(len(grid))
    if method == "linear":
        return np.array([np.diff(each, axis=0) / np.diff(grid)[:, None], each[:-1]])
    from scipy.interpolate import CubicSpline  # Slow to import, and few specs need it.

    return np.asarray(CubicSpline(grid, each).c)
