"""The glide ratio, from how far the wind carries the kite sideways.

A kite that climbs beside the middle of the window drifts toward it, at the wind's speed across its
line. A speed that lags has much the opposite effect on the log, so the fit has to allow for a lag.
"""

import math
from collections.abc import Mapping

import casadi as ca

from kitegen.contract.constants.kinematic import BEST_GLIDE_RATIO, PROBING_ELEVATION
from kitegen.dsl.controller import GLIDE_RATIOS
from kitegen.identify.quality import Fit
from kitegen.ir.airspeed import with_inertia_settled
from kitegen.ir.problem import HEADING, STEERING, Problem

_ASIDE = 0.3  # rad from the wind's direction, where the drift is probed.
_EXPLAINED = 0.95  # The least R2 of the speed. In gusts the drift is lost among them.
_CERTAIN = 0.15  # The largest standard error, as a share of the value.


def glide_ratio(problem: Problem, speed: Fit) -> float | None:
    """None unless the fit of the `speed` tells it well."""
    share = _wind_share(problem, speed.values)
    if speed.r_squared < _EXPLAINED or not 1 / BEST_GLIDE_RATIO <= share <= 1 / GLIDE_RATIOS[0]:
        return None
    if not all(map(math.isfinite, speed.standard_errors.values())):
        return None
    changes = [
        _wind_share(problem, speed.values | {name: speed.values[name] + error}) - share
        for name, error in speed.standard_errors.items()
    ]
    is_told = 0 < math.hypot(*changes) < _CERTAIN * share
    return float(f"{1 / share:.2g}") if is_told else None


def _wind_share(problem: Problem, values: Mapping[str, float]) -> float:
    """The wind along the line over the kite's speed, as the model has them."""
    downwind = values.get(problem.sought_direction or "", 0.0)
    crossing = _sideways(problem, values, downwind, math.pi / 2)
    wind = -_sideways(problem, values, downwind + _ASIDE, 0.0) / math.sin(_ASIDE)
    return wind * math.cos(PROBING_ELEVATION) / crossing if crossing > 0 else math.nan


def _sideways(problem: Problem, values: Mapping[str, float], phi: float, heading: float) -> float:
    """The steady rate of the azimuth, in rad/s."""
    known = problem.nominal | dict(values) | {HEADING: heading, STEERING: 0.0}
    states = {state.name: ca.SX.sym(state.name) for state in problem.states}
    state = ca.vertcat(*states.values())
    rate = problem.dynamics.to_casadi({name: ca.SX(x) for name, x in known.items()} | states)
    steady = ca.substitute(rate[1], state, with_inertia_settled(problem, state, rate))
    place = [PROBING_ELEVATION, phi, *problem.initial_state[2:]]
    return float(ca.Function("sideways", [state], [steady])(place))
