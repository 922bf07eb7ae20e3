"""A graph's values at many points at once, on NumPy arrays."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kitegen.ir.graph import Graph
from kitegen.ir.tables import Array

# The operations that NumPy lacks, or knows by another name.
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "pow": np.power,
    "lt": np.less,
    "le": np.less_equal,
    "eq": np.equal,
    "ne": np.not_equal,
    "not": np.logical_not,
    "and": np.logical_and,
    "or": np.logical_or,
    "if_else_zero": lambda condition, value: np.where(condition != 0, value, 0),
    "erf": np.vectorize(math.erf),
    "axis": np.positive,
    **{
        name: getattr(np, "arc" + name[1:])
        for name in ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")
    },
}


def evaluated(
    graph: Graph, points: Mapping[str, ArrayLike], forced: Mapping[int, Array] | None = None
) -> Array:
    """A row for each output, and a column for each point. `forced` overrides nodes, by index."""
    values: list[Any] = []
    with np.errstate(all="ignore"):
        for index, node in enumerate(graph.nodes):
            operands = [values[arg] for arg in node.args]
            value: Any
            if forced and index in forced:
                value = forced[index]
            elif node.op == "symbol":
                value = points[node.name]
            elif node.op == "const":
                value = node.value
            elif node.op == "lookup":
                value = np.take(node.values, operands[0].astype(int))
            else:
                value = (_OPERATIONS.get(node.op) or getattr(np, node.op))(*operands)
            values.append(np.asarray(value, float))
    count = max(map(np.size, points.values()))
    return np.array([np.broadcast_to(values[output], count) for output in graph.outputs])
