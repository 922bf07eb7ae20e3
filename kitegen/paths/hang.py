"""A kite that stands still, straight downwind and with its nose up."""

import casadi as ca
import numpy as np
from scipy.optimize import minimize

from kitegen.interface import Array
from kitegen.ir.stored_path import StoredPath
from kitegen.paths.batch import Batch, finite
from kitegen.paths.collocation import clearance_of, scales_of, slope_of
from kitegen.paths.figure_guess import crosswind
from kitegen.paths.flight import Flight
from kitegen.paths.nominal_kite import NominalKite, Side
from kitegen.paths.request import OptimalRequest

_DURATION = 1.0  # s, of its one point
_FIRST_ELEVATIONS = (1.2, 0.8)  # rad
_ALOFT = 0.5  # rad. Lower down, a little less wind has no equilibrium at all.
_RESTING = 1e-2  # The weight on an actuator's distance from rest, as the objective's slope is 1.
_STILL = 1e-6  # The greatest rate of a kite that hangs, per s and over the state's scale.


def hang(kite: NominalKite, request: OptimalRequest) -> StoredPath | None:
    """The equilibrium that is best for the objective, if one keeps every limit."""
    objective = kite.value_of(request.objective)
    point = _equilibrium(kite, request.sense * objective, kite.sides)
    if point is None:
        return None
    flight = Flight(_DURATION, point[None], kite.heading, 0)
    return kite.stored(flight, float(Batch(kite.point, objective)(point)[0]))


def stays_aloft(kite: NominalKite) -> bool:
    """Whether it has an equilibrium that keeps the constraints on its position, such as a floor."""
    sides = [side for side in kite.sides if kite.depends_only_on(side.slack, kite.position)]
    point = _equilibrium(kite, kite.point[0], sides)
    return point is not None and bool(point[0] > _ALOFT)


def _equilibrium(kite: NominalKite, gain: ca.SX, sides: list[Side]) -> Array | None:
    starts = np.tile(kite.rest, (len(_FIRST_ELEVATIONS), 1))
    starts[:, 0], starts[:, 1] = _FIRST_ELEVATIONS, crosswind(kite)[0]
    starts = kite.settled(starts)
    scales, cost = scales_of(kite, starts), -gain / slope_of(kite, gain, starts)
    cost += _RESTING * ca.sumsqr(((kite.point - kite.rest) / scales)[kite.steering :])
    clearances = (clearance_of(kite, side, starts, 1.0) for side in sides)
    parts = cost, kite.rate / scales[: kite.steering], ca.vertcat(1, *clearances)
    costs, rates, slacks = (_Scaled(kite, part, scales) for part in parts)
    lower, upper = kite.bounds()
    lower[kite.heading] = upper[kite.heading] = 0.0
    for start in starts:
        found = minimize(
            lambda x: costs.value(x)[0],
            start.clip(lower, upper) / scales,
            method="SLSQP",
            jac=lambda x: costs.slopes(x)[0],
            bounds=np.c_[lower, upper] / scales[:, None],
            constraints=[
                {"type": "eq", "fun": rates.value, "jac": rates.slopes},
                {"type": "ineq", "fun": slacks.value, "jac": slacks.slopes},
            ],
            options={"ftol": 1e-10},
        ).x
        if np.abs(rates.value(found)).max() < _STILL and slacks.value(found).min() > -_STILL:
            return np.asarray(found * scales)
    return None


class _Scaled:
    """Expressions of the kite's point, as functions of that point over its scales."""

    def __init__(self, kite: NominalKite, expressions: ca.SX, scales: Array) -> None:
        self._values, self._scales = Batch(kite.point, expressions), scales
        self._slopes = Batch(kite.point, ca.jacobian(expressions, kite.point).T)

    def value(self, scaled: Array) -> Array:
        return self._values(scaled * self._scales)

    def slopes(self, scaled: Array) -> Array:
        return finite(self._slopes(scaled * self._scales)).reshape(-1, len(scaled)) * self._scales
