"""The model's functions on NumPy arrays, evaluated by CasADi's interpreter.

A motion is the states and the heading. A point is those, and the controls: the actuator's turn,
which is its position times the gain, and the shares of any further inputs. Each method
takes a run of n of them.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from kitegen.contract.constants.common import DRIFT_TIME
from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.ir.room import searches_room
from kitegen.ir.steering import CALM, SteeringEquations
from kitegen.reference.common.conditions import Conditions, Wish
from kitegen.reference.common.repeated import Repeated
from kitegen.reference.common.room import Bounds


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
        rows = np.full((count, len(self.values)), self.values, float)
        rows[:, 1] = self.drift / (1 + step / DRIFT_TIME) ** np.arange(count)
        return rows


@dataclass(frozen=True)
class Station:
    """Lengths in m, forces in N, the drum's figures in m/s and m/s^2, and the depower's in 1/s.

    A planned winch has the limits of its drives among those of the inputs, and a least airspeed.
    """

    shortest_line: float
    longest_line: float
    min_force: float
    max_force: float
    max_reel_speed: float = 0.0
    reel_acceleration: float = 0.0
    depower_rate: float = 0.0
    least_airspeed: float = 0.0  # m/s


@dataclass(frozen=True)
class Pull:
    force: float  # N
    airspeed: float  # m/s. Zero if the spec states none.


class SteeringModel:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._names = list(problem.defaults)
        eq = SteeringEquations(problem)
        self.airspeeds, self.largest_azimuth = eq.airspeeds, problem.largest_azimuth
        self.stall_speed = eq.airspeeds.stall
        self.room_bounds = Bounds(problem) if searches_room(problem) else None
        given = [eq.conditions, eq.disturbance]
        duration, position, speed, turn_rate = ca.vertsplit(ca.SX.sym("given", 4))
        felt, change = ca.vertcat(eq.motion, eq.inputs), ca.SX.sym("change", eq.controls.numel())
        moved = eq.moved(duration, eq.controls)
        self._move = Repeated([eq.motion, *given, eq.controls, duration], [moved], chained=True)
        settled = ca.SX.sym("settled", 1 + eq.parameters.numel())
        rate, slope = eq.filtered(position, speed, settled)
        self._rates = Repeated([felt, *given, position, speed, settled], [rate, slope.T])
        self._needs = Repeated([felt, *given, turn_rate], [eq.needed_turn(turn_rate)])
        self._turning = Repeated([eq.point, *given], eq.turning())
        self._settle = Repeated([eq.point, eq.conditions], [eq.settled()])
        if not problem.paths:
            glided, a, b, *along = eq.glided(turn_rate, duration)
            self._glide = Repeated(
                [eq.state, eq.conditions, eq.heading, turn_rate, duration],
                [glided, a.T, b, *along],
                chained=True,
            )
        if problem.has_own_turn_law:
            self._unsteered = Repeated([felt, *given], [eq.unsteered])
        if problem.measurements:
            value, slope = eq.observed(position, speed)
            self._measure = Repeated([felt, eq.conditions, position, speed], [value, slope.T])
        if problem.station:
            self._pull = Repeated([eq.point, eq.conditions], list(eq.pull().values()))
        if problem.inputs:
            self._input_limits = Repeated([eq.conditions], [ca.vec(eq.input_limits().T)])
        following, a, b = eq.planned_stage()
        self._stages = Repeated(
            [eq.planned, *given, eq.commands],
            [following, a.T, ca.vec(b.T)],
            chained=True,
        )
        aim = ca.SX.sym("aim", eq.point.numel())
        values, gradients = eq.rows(aim, change)
        self._rows = Repeated([eq.planned, *given, eq.commands, aim, change], [values, gradients.T])
        self._wish = Repeated([eq.conditions], [eq.wish])
        self._station = Repeated([eq.conditions], [ca.vertcat(*eq.station().values(), 0)])

    def station(self, conditions: Conditions) -> Station:
        values = self._station(1, self._given(conditions))[0][0, :-1].tolist()
        return Station(**dict(zip(self.problem.station_figures, values, strict=True)))

    def pull(self, conditions: Conditions, point: Array) -> Pull:
        return Pull(*(result.item() for result in self._pull(1, point, self._given(conditions))))

    def wish(self, conditions: Conditions) -> Wish:
        return Wish.of(self._wish(1, self._given(conditions))[0][0])

    def settle(self, conditions: Conditions, motion: Array) -> Array:
        """The motion, with each speed that has inertia at its steady value without steering."""
        point = np.r_[motion, np.zeros(1 + len(self.problem.inputs))]
        return np.append(self._settle(1, point, self._given(conditions))[0][0], motion[-1])

    def move(
        self,
        conditions: Conditions,
        motion: Array,
        disturbances: ArrayLike,
        controls: Array,
        durations: ArrayLike,
    ) -> Array:
        """The motion after each of these controls, held for its duration in s."""
        return self._move(
            len(controls), motion, self._given(conditions), disturbances, controls, durations
        )[0]

    def rates(
        self,
        conditions: Conditions,
        motion: Array,
        disturbance: ArrayLike,
        position: float,
        speed: float,
        settled: Array,
        shares: ArrayLike = 0.0,
    ) -> tuple[Array, Array]:
        """At the actuator's delayed position and speed, with their derivatives for the filter."""
        rate, slope = self._rates(
            1,
            self._felt(motion, shares),
            self._given(conditions),
            disturbance,
            position,
            speed,
            settled,
        )
        return rate[0], slope.reshape(len(motion), -1)

    def needs(
        self,
        conditions: Conditions,
        motions: Array,
        disturbances: ArrayLike,
        turn_rates: ArrayLike,
        shares: ArrayLike = 0.0,
    ) -> Array:
        """The steering at which the kite turns so fast."""
        given, felt = self._given(conditions), self._felt(motions, shares)
        return self._needs(len(motions), felt, given, disturbances, turn_rates)[0][:, 0]

    def unsteered(
        self, conditions: Conditions, motion: Array, disturbance: Disturbance, shares: ArrayLike
    ) -> float:
        """How fast a kite with its own turn law would turn with no steering, in rad/s."""
        felt = self._felt(motion, shares)
        return float(
            self._unsteered(1, felt, self._given(conditions), disturbance.values)[0].item()
        )

    def measure(
        self,
        conditions: Conditions,
        motion: Array,
        position: float,
        speed: float,
        shares: ArrayLike,
    ) -> tuple[Array, Array]:
        """What each measurement should read, and its derivatives for the filter."""
        felt = self._felt(motion, shares)
        value, slope = self._measure(1, felt, self._given(conditions), position, speed)
        return value[0], slope.reshape(len(value[0]), -1)

    def input_limits(self, conditions: Conditions) -> Array:
        """A row for each further input: its bounds and its fastest change, in its own unit."""
        return self._input_limits(1, self._given(conditions))[0].reshape(-1, 3)

    def turning(
        self, conditions: Conditions, point: Array, disturbance: Disturbance
    ) -> list[float]:
        """How fast the kite turns at a point, and its gain and speed there over the usual.

        Further inputs that the point leaves off are nominal.
        """
        if lacking := len(self.problem.states) + 2 + len(self.problem.inputs) - len(point):
            point = np.pad(point, (0, lacking))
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
        """From a point: the guidance's state after each stage, and that stage's A and B.

        With further inputs, `commands` has a row for each input, and B a column.
        """
        count, first = commands.shape[-1], np.append(start, np.zeros(1 + len(self.problem.inputs)))
        disturbances = disturbance.fading(count, self.problem.guidance.step)
        states, a, b = self._stages(count, first, self._given(conditions), disturbances, commands.T)
        b = b.reshape(count, len(first), *commands.shape[:-1])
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
        """Values (n, rows) and gradients (n, rows, states + inputs), at the guidance's states.

        With further inputs, `commands` and `changes` have a row for each of the n.
        """
        count, size = states.shape
        values, gradients = self._rows(
            count, states, self._given(conditions), disturbance, commands, aims, changes
        )
        return [values, gradients.reshape(count, -1, size + 1 + len(self.problem.inputs))]

    def rows_along(self, conditions: Conditions, points: Array) -> list[Array]:
        """The rows at points that are their own aims. Controls that are left off are nominal."""
        states = np.pad(points, ((0, 0), (0, self.problem.guidance_states - points.shape[1])))
        return self.rows(conditions, states, 0, states[:, : -1 - len(self.problem.inputs)], 0)

    def _felt(self, motions: Array, shares: ArrayLike) -> Array:
        """Motions, each with the shares of the further inputs."""
        if not self.problem.inputs:
            return motions
        shape = (*motions.shape[:-1], len(self.problem.inputs))
        return np.concatenate([motions, np.broadcast_to(shares, shape)], axis=-1)

    def _given(self, conditions: Conditions) -> list[float]:
        return [
            *map(conditions.parameters.__getitem__, self._names),
            *conditions.measured(self.problem),
        ]
