"""Lookup tables as polynomials in pieces, written in operations that CasADi can differentiate.

A piece's coefficient is a sum over the cells, of which only one counts. The graph folds such a sum
into one `lookup`, which the C reads from an array.
"""

import itertools
import math
import re
import struct
from collections.abc import Sequence

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from kitegen.errors import InputError

Array = NDArray[np.float64]

MAX_CELLS = 512
_SAME = 1e-9  # How far our copy of a table may differ, relative to its largest value.


def lookup(values: Sequence[float], index: ca.SX) -> ca.SX:
    """values[index], for a whole number within range."""
    terms = (ca.if_else(index == at, float(value), 0) for at, value in enumerate(values) if value)
    return sum(terms, ca.SX(0))


def held_within(x: ca.SX, first: float, last: float) -> ca.SX:
    """An input that is held at the ends of its grid. fmin and fmax would hide a NaN."""
    return ca.if_else(x < first, first, ca.if_else(x > last, last, x))


def require_size(grids: Sequence[Array], name: str) -> None:
    cells = math.prod(len(grid) - 1 for grid in grids)
    if cells > MAX_CELLS:
        raise InputError(f"{name} has {cells} cells, and at most {MAX_CELLS} are supported")


def piecewise(grids: Sequence[Array], coefficients: Array, point: Sequence[ca.SX]) -> ca.SX:
    """The polynomial of the point's cell, or of the nearest one.

    `coefficients` has two axes for each dimension: the power of the distance from the cell's start,
    highest first, and the cell.
    """
    index, distances = ca.SX(0), []
    for grid, x in zip(grids, point, strict=True):
        cell = sum((x >= float(knot) for knot in grid[1:-1]), ca.SX(0))
        distances.append(x - lookup(grid[:-1].tolist(), cell))
        index = index * (len(grid) - 1) + cell

    def horner(part: Array, dimension: int) -> ca.SX:
        if dimension == len(grids):
            return lookup(part.ravel().tolist(), index)
        total = ca.SX(0)
        for power in part:
            total = total * distances[dimension] + horner(power, dimension + 1)
        return total

    axes = range(coefficients.ndim)
    return horner(coefficients.transpose([*axes[::2], *axes[1::2]]), 0)


def coefficients_of(values: Array, maps: Sequence[Array]) -> Array:
    """Apply to each axis its linear map, of the shape (power, cell, value)."""
    for axis_map in maps:
        values = np.tensordot(values, axis_map, (0, 2))
    return values


def from_interpolant(function: ca.Function, point: Sequence[ca.SX]) -> list[ca.SX]:
    """The outputs of one of CasADi's interpolants, with the same values outside its grid too."""
    name, kind = f"the table {function.name()!r}", function.class_name()
    if kind not in ("LinearInterpolant", "BSplineInterpolant"):
        raise InputError(f"{function.name()}() is a call that kitegen cannot look into")
    if function.n_in() > 1:
        raise InputError(f"{name} has to be given its grid and values when it is made")
    grids, is_linear = grids_of(function), kind == "LinearInterpolant"
    if len(grids) != len(point):
        raise InputError(f"{name} cannot be read with this version of CasADi: use kg.table")
    require_size(grids, name)

    def sampled(shares: Array) -> Array:
        axes = [(grid[:-1, None] + np.diff(grid)[:, None] * shares).ravel() for grid in grids]
        mesh = np.array(np.meshgrid(*axes, indexing="ij"))
        return np.array(function(mesh.reshape(len(grids), -1))).reshape(-1, *mesh.shape[1:])

    order = 2 if is_linear else 4
    shares, others = (np.arange(order) + 0.5) / order, (np.arange(order) + 0.2) / order
    outputs = []
    for values, again in zip(sampled(shares), sampled(others), strict=True):
        found = coefficients_of(values, [_fit(grid, shares) for grid in grids])
        foretold = values
        for grid in grids:  # The same polynomials, at the other points.
            step = np.vander(others) @ np.linalg.inv(np.vander(shares))
            foretold = np.tensordot(foretold, np.kron(np.eye(len(grid) - 1), step), (0, 1))
        if not np.abs(foretold - again).max() <= _SAME * np.abs(values).max():
            raise InputError(f"{name} must be linear or cubic between its points")
        value = piecewise(grids, found, point)
        for grid, x in zip(grids, [] if is_linear else point, strict=False):
            value = ca.if_else(ca.logic_or(x < grid[0], x > grid[-1]), 0, value)
        outputs.append(value)
    return outputs


def _fit(grid: Array, shares: Array) -> Array:
    """The map from values at these shares of each cell to the cells' coefficients."""
    order, widths = len(shares), np.diff(grid)
    result = np.zeros((order, len(widths), len(widths), order))
    for cell, width in enumerate(widths):
        scale = width ** np.arange(order)[::-1, None]
        result[:, cell, cell] = np.linalg.inv(np.vander(shares)) / scale
    return result.reshape(order, len(widths), -1)


def grids_of(function: ca.Function) -> list[Array]:
    """CasADi shows an interpolant's grid nowhere but in its serialised form."""
    letters = np.frombuffer(function.serialize({"debug": True}).encode(), np.uint8) - ord("a")
    data = (letters[::2] + 16 * letters[1::2]).astype(np.uint8).tobytes()

    def vector(field: bytes, code: str) -> list[float]:
        found = re.search(b"Interpolant::" + field + b"VJ(.{8})", data, re.S)
        if found is None:
            return []
        layout = "<" + f"x{code}" * int.from_bytes(found[1], "little")  # Each has a tag.
        return list(struct.unpack_from(layout, data, found.end()))

    knots, starts = vector(b"grid", "d"), list(map(int, vector(b"offset", "q")))
    return [np.array(knots[start:end]) for start, end in itertools.pairwise(starts)]
