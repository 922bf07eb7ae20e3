"""What a spec with the built-in turn law tells of its airspeed: its stall, and the wind for it.

A speed here is a share of the reference speed, at which the nominal turn gain holds.
"""

import math
from dataclasses import dataclass
from enum import Enum

import casadi as ca

from kitegen.contract.constants.kinematic import (
    BEST_GLIDE_RATIO,
    KEPT_PARKING_SPEED,
    MOST_STALL_SPEED,
    PROBING_ELEVATION,
    STALLING_COST,
    USUAL_GLIDE_RATIO,
    WEIGHT_COST,
    WIND_COST,
)
from kitegen.ir.problem import HEADING, STEERING, Problem


class Origin(Enum):
    STATED = "stated"
    GUESSED = "guessed"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Airspeeds:
    origin: Origin = Origin.UNKNOWN  # Of the stall speed.
    stall: float = 0.0
    hanging_stall: float = 0.0  # What parking takes for the stall speed.
    wind_share: float = 0.0  # The wind's speed over that of a kite that crosses it.
    reference: float = 0.0  # m/s

    @property
    def heaviness(self) -> float:
        """The squared stall speed, which goes with the kite's weight over its lift."""
        return (self.stall if self.origin is Origin.STATED else self.hanging_stall) ** 2

    def __str__(self) -> str:
        if self.origin is Origin.UNKNOWN:
            parking = "" if self.hanging_stall else ", and parking is never refused"
            return (
                f"unknown: there is no TOO_SLOW on the figure{parking}. "
                "If the wing can stall, state its least_airspeed"
            )
        how = "as stated" if self.origin is Origin.STATED else "guessed from what a climb costs"
        return f"{self.stall * self.reference:.3g} m/s, {how}"


def airspeeds(problem: Problem) -> Airspeeds:
    turning = problem.steering.turning
    if turning is None or problem.has_own_turn_law:
        return Airspeeds()  # Such a spec states what the kite needs.
    (climbing, _, _), (level, crossing, speed) = (_steady(problem, x) for x in (0.0, math.pi / 2))
    reference = crossing * problem.line_length / speed if speed > 0 else 0.0
    along_line = math.cos(PROBING_ELEVATION)
    wind_share = 1 / ((turning.glide_ratio or USUAL_GLIDE_RATIO) * along_line)
    if turning.least_airspeed and reference > 0:
        # A wing that hangs has only the wind for its airspeed. With too low a glide ratio, its
        # speed on the figure would promise a wind that is not there.
        stall = turning.least_airspeed / reference
        to_hang = stall * (turning.glide_ratio or BEST_GLIDE_RATIO) * along_line
        return Airspeeds(Origin.STATED, stall, to_hang / KEPT_PARKING_SPEED, wind_share, reference)
    # The share of its speed that a climb takes is mostly due to weight, and grows as lift falls.
    cost = 1 - climbing / crossing if crossing > 0 else 0.0
    at_most = math.sqrt(min(max(cost - WIND_COST, 0) / STALLING_COST, MOST_STALL_SPEED**2))
    # In a strong wind, most of that cost is the wind's, which carries even a level kite down.
    # Parking keeps the higher guess, since a fit can mix up the two and a refusal costs little.
    of_wind = min(-level / crossing, wind_share * math.sin(PROBING_ELEVATION)) if cost else 0.0
    stall = min(math.sqrt(max(round(cost - of_wind, 12), 0) / WEIGHT_COST), at_most)
    origin = Origin.GUESSED if stall > 0 else Origin.UNKNOWN
    return Airspeeds(origin, stall, at_most, wind_share, reference)


def with_inertia_settled(problem: Problem, state: ca.SX, rate: ca.SX) -> ca.SX:
    """The state, with each speed that has inertia at its steady value."""
    settled = ca.SX(state)
    for index, each in enumerate(problem.states):
        if each.inertia:
            steady = state[index] - rate[index] / ca.jacobian(rate[index], state[index])
            settled[index] = ca.substitute(steady, state, settled)
    return settled


def steady_state(problem: Problem, heading: float) -> list[float]:
    """At the figure's centre, with no steering and in the nominal conditions."""
    state, symbols = _at_centre(problem, heading)
    settled = with_inertia_settled(problem, state, problem.dynamics.to_casadi(symbols))
    return list(ca.Function("steady", [state], [settled])(problem.initial_state).elements())


def _steady(problem: Problem, heading: float) -> tuple[float, float, float]:
    """How fast a kite there climbs and crosses the sky in rad/s, and the turn gain's speed."""
    (state, symbols), turning = _at_centre(problem, heading), problem.steering.turning
    assert turning is not None
    rate = problem.dynamics.to_casadi(symbols)
    speed = turning.speed.to_casadi(symbols) / turning.reference_speed if turning.speed else 1
    found = ca.vertcat(rate[0], ca.fabs(rate[1]) * ca.cos(state[0]), speed)
    climbing, crossing, share = ca.Function("steady", [state], [found])(
        steady_state(problem, heading)
    ).elements()
    return climbing, crossing, share


def _at_centre(problem: Problem, heading: float) -> tuple[ca.SX, dict[str, ca.SX]]:
    known = problem.nominal | {u.name: u.nominal for u in problem.inputs}
    symbols = {name: ca.SX(x) for name, x in (known | {HEADING: heading, STEERING: 0.0}).items()}
    states = {state.name: ca.SX.sym(state.name) for state in problem.states}
    return ca.vertcat(*states.values()), symbols | states
