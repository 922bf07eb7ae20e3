"""The model's functions on NumPy arrays, evaluated by CasADi's interpreter.

A motion is the states and the heading. A point is those, and the actuator's turn: its position
times the gain. Each method takes a run of n of them.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from kitegen.contract.constants.common import DRIFT_TIME
from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.ir.steering import CALM, SteeringEquations
from kitegen.reference.common.conditions import Conditions, Wish
from kitegen.reference.common.repeated import Repeated


@dataclass(frozen=True)
class Disturbance:
    """How the kite differs from its model just now."""

    speed_ratio: float = 1.0  # Aloft, the airspeed over the wind's speed.
    drift: float = 0.0  # rad/s of turn that nothing explains
    aloft_wind: float = 0.0  # rad/s: the wind's speed over the line length
    aloft_speed: float = 0.0  # The wind's speed over the reference speed.
    is_aloft: bool = False  # The model aloft is in use. Only that has a wind.

    @classmethod
    def requested(
        cls, speed_ratio: float, drift: float, wind: float, speed: float
    ) -> "Disturbance":
        """A guidance request asks for the model aloft by giving a wind."""
        return cls(speed_ratio, drift, wind, speed, bool(wind > 0))

    @property
    def numbers(self) -> tuple[float, ...]:
        return self.speed_ratio, self.drift, self.aloft_wind, self.aloft_speed

    @property
    def values(self) -> tuple[float, ...]:
        """As the model's functions take it."""
        return *self.numbers, self.is_aloft

    def fading(self, count: int, step: float) -> Array:
        """A row for now, and for each further `step` seconds."""
        rows = np.tile(self.values, (count, 1))
        rows[:, 1] = self.drift / (1 + step / DRIFT_TIME) ** np.arange(count)
        return rows


@dataclass(frozen=True)
class Station:
    """Lengths in m, forces in N, the drum's figures in m/s and m/s^2, and the depower's in 1/s."""

    shortest_line: float
    longest_line: float
    min_force: float
    max_force: float
    max_reel_speed: float
    reel_acceleration: float
    depower_rate: float


class SteeringModel:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._names = list(problem.defaults)
        eq = SteeringEquations(problem)
        self.stall_speed, self.largest_azimuth = eq.least_speed, problem.largest_azimuth
        given = [eq.conditions, eq.disturbance]
        duration, position, speed, turn_rate, change = ca.vertsplit(ca.SX.sym("given", 5))
        moved = eq.moved(duration, eq.turn)
        self._move = Repeated([eq.motion, *given, eq.turn, duration], [moved], chained=True)
        settled = ca.SX.sym("settled", 1 + eq.parameters.numel())
        rate, slope = eq.filtered(position, speed, settled)
        self._rates = Repeated([eq.motion, *given, position, speed, settled], [rate, slope.T])
        self._needs = Repeated([eq.motion, *given, turn_rate], [eq.needed_turn(turn_rate)])
        self._turning = Repeated([eq.planned[:-1], *given], eq.turning())
        glided, a, b, *felt = eq.glided(turn_rate, duration)
        self._glide = Repeated(
            [eq.state, eq.conditions, eq.heading, turn_rate, duration],
            [glided, a.T, b, *felt],
            chained=True,
        )
        following, a, b = eq.planned_stage()
        self._stages = Repeated(
            [eq.planned, *given, eq.command],
            [following, a.T, b],
            chained=True,
        )
        aim = ca.SX.sym("aim", len(problem.states) + 2)
        values, gradients = eq.rows(aim, change)
        self._rows = Repeated([eq.planned, *given, eq.command, aim, change], [values, gradients.T])
        self._wish = Repeated([eq.conditions], [eq.wish])
        self._station = Repeated([eq.conditions], [ca.vertcat(*eq.station().values(), 0)])

    def station(self, conditions: Conditions) -> Station:
        return Station(*self._station(1, self._given(conditions))[0][0, :-1].tolist())

    def wish(self, conditions: Conditions) -> Wish:
        return Wish.of(self._wish(1, self._given(conditions))[0][0])

    def move(
        self,
        conditions: Conditions,
        motion: Array,
        disturbances: ArrayLike,
        turns: Array,
        durations: ArrayLike,
    ) -> Array:
        """The motion after each of these steerings, held for its duration in s."""
        return self._move(
            len(turns), motion, self._given(conditions), disturbances, turns, durations
        )[0]

    def rates(
        self,
        conditions: Conditions,
        motion: Array,
        disturbance: ArrayLike,
        position: float,
        speed: float,
        settled: Array,
    ) -> tuple[Array, Array]:
        """At the actuator's delayed position and speed, with their derivatives for the filter."""
        rate, slope = self._rates(
            1, motion, self._given(conditions), disturbance, position, speed, settled
        )
        return rate[0], slope.reshape(len(motion), -1)

    def needs(
        self, conditions: Conditions, motions: Array, disturbances: ArrayLike, turn_rates: ArrayLike
    ) -> Array:
        """The steering at which the kite turns so fast."""
        given = self._given(conditions)
        return self._needs(len(motions), motions, given, disturbances, turn_rates)[0][:, 0]

    def turning(
        self, conditions: Conditions, point: Array, disturbance: Disturbance
    ) -> list[float]:
        """How fast the kite turns at a point, and its gain and speed there over the usual."""
        results = self._turning(1, point, self._given(conditions), disturbance.values)
        return [result.item() for result in results]

    def glide(
        self,
        conditions: Conditions,
        start: Array,
        headings: Array,
        turn_rates: ArrayLike,
        step: float,
    ) -> list[Array]:
        """The steps of a path: see SteeringEquations.glided."""
        states, a, b, turns, factors = self._glide(
            len(headings), start, self._given(conditions), headings, turn_rates, step
        )
        return [states, a.reshape(-1, len(start), len(start)), b, turns[:, 0], factors[:, 0]]

    def stages(
        self, conditions: Conditions, start: Array, disturbance: Disturbance, commands: Array
    ) -> list[Array]:
        """From a point: the guidance's state after each stage, and that stage's A and B."""
        count, first = len(commands), np.append(start, 0)
        disturbances = disturbance.fading(count, self.problem.guidance.step)
        states, a, b = self._stages(count, first, self._given(conditions), disturbances, commands)
        return [states, a.reshape(count, len(first), len(first)), b]

    def rows(
        self,
        conditions: Conditions,
        states: Array,
        commands: ArrayLike,
        aims: Array,
        changes: ArrayLike,
        disturbance: ArrayLike = CALM,
    ) -> list[Array]:
        """Values (n, rows) and gradients (n, rows, states + 1), at the guidance's states."""
        count, size = states.shape
        values, gradients = self._rows(
            count, states, self._given(conditions), disturbance, commands, aims, changes
        )
        return [values, gradients.reshape(count, -1, size + 1)]

    def _given(self, conditions: Conditions) -> list[float]:
        values = (conditions.parameters[name] for name in self._names)
        return [*values, *conditions.measured(self.problem)]
