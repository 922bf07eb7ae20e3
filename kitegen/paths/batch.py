"""CasADi expressions at many points at once."""

import casadi as ca
import numpy as np

from kitegen.interface import Array


class Batch:
    """The last axis of the points holds the symbols, and that of the result the expressions."""

    def __init__(self, symbols: ca.SX, expressions: ca.SX) -> None:
        self._function = ca.Function(
            "batch", [symbols], [ca.densify(ca.vec(expressions))], {"cse": True}
        )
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


class Stepper:
    """Moves some columns of the points by a linearly implicit step, since a state may be fast."""

    def __init__(
        self, symbols: ca.SX, rate: ca.SX, columns: list[int], bounds: tuple[Array, Array]
    ) -> None:
        self.columns, self._bounds = columns, [bound[columns] for bound in bounds]
        own = rate[columns, 0]
        self._at = Batch(symbols, ca.horzcat(own, ca.jacobian(own, symbols[columns, 0])).T)

    def __call__(self, points: Array, duration: float) -> Array:
        size = len(self.columns)
        values = finite(self._at(points)).reshape(*points.shape[:-1], size, size + 1)
        rates, slopes = values[..., :1], values[..., 1:]
        # Taken implicitly, a state that grows could step the wrong way.
        growth = np.diagonal(slopes, axis1=-2, axis2=-1).clip(0)
        matrix = np.eye(size) * (1 / duration + 2 * growth[..., None]) - slopes
        try:
            change = np.linalg.solve(matrix, rates)
        except np.linalg.LinAlgError:
            change = np.linalg.pinv(matrix) @ rates
        moved = points.copy()
        moved[..., self.columns] = np.clip(
            points[..., self.columns] + change[..., 0], *self._bounds
        )
        return moved


def finite(values: Array) -> Array:
    """With zero where a model has no value. A guess need not be right, but has to be a number."""
    return np.where(np.isfinite(values), values, 0.0)
