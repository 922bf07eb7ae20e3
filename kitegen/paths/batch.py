"""CasADi expressions at many points at once."""

import casadi as ca
import numpy as np

from kitegen.interface import Array


class Batch:
    """The last axis of the points holds the symbols, and that of the result the expressions."""

    def __init__(self, symbols: ca.SX, expressions: ca.SX) -> None:
        self._function = ca.Function("batch", [symbols], [ca.densify(ca.vec(expressions))])
        self._mapped: dict[int, ca.Function] = {}

    def __call__(self, points: Array) -> Array:
        points = np.ascontiguousarray(points, float)
        values = np.empty((*points.shape[:-1], self._function.numel_out(0)))
        if values.size:
            count = points.size // points.shape[-1]
            if count not in self._mapped:
                self._mapped[count] = self._function.map(count)
            # A plain call spends most of its time converting the arrays.
            buffer, evaluate = self._mapped[count].buffer()
            buffer.set_arg(0, points.reshape(-1).data)
            buffer.set_res(0, values.reshape(-1).data)
            evaluate()
        return values
