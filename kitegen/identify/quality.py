"""How well a least-squares fit matches, and how well it pins its parameters down."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kitegen.identify.aliases import Optimum
from kitegen.interface import Array

_BLOCK = 3.0  # s. Residuals within a block may be correlated in any way.
_COLLINEAR = 1e-4  # A Jacobian column this close to the others' span is not identifiable.


@dataclass(frozen=True)
class Fit:
    """Fitted values, and the signal that they explain, at every sample of a track."""

    values: dict[str, float]
    standard_errors: dict[str, float]  # Infinite where the log does not tell.
    measured: Array
    modelled: Array
    used: NDArray[np.bool_]
    rival: Optimum | None = None  # Of a turn law: another delay that the log cannot rule out.

    @property
    def rms(self) -> float:
        return math.sqrt(np.mean((self.measured - self.modelled)[self.used] ** 2))

    @property
    def r_squared(self) -> float:
        variance = float(np.var(self.measured[self.used]))
        return 1 - self.rms**2 / variance if variance > 0 else 0.0


def standard_errors(jacobian: Array, residuals: Array, step: float) -> list[float]:
    """The sandwich estimate over blocks of time, since neighbouring residuals are correlated."""
    starts = np.arange(0, len(residuals), max(1, min(round(_BLOCK / step), len(residuals) // 5)))
    norms = np.linalg.norm(jacobian, axis=0)
    columns = jacobian / np.where(norms > 0, norms, 1)
    errors = []
    for index, column in enumerate(columns.T):
        others = np.delete(columns, index, axis=1)
        own = column - others @ np.linalg.lstsq(others, column, rcond=_COLLINEAR)[0]
        if np.linalg.norm(own) < _COLLINEAR:
            errors.append(math.inf)
        else:
            scatter = np.linalg.norm(np.add.reduceat(own * residuals, starts))
            errors.append(float(scatter / (own @ own) / norms[index]))
    return errors
