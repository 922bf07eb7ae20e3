"""A closed path that was found when the controller was built, and the aims along it.

It is a shape: the phase runs from 0 to 1 at whatever pace the kite flies, and the whole path turns
with the wind.
"""

import copy
import math

import numpy as np

from kitegen.contract.constants.steering import (
    PATH_HEADING_WEIGHT,
    PATH_TURN_STEP,
    STORED_LAG,
    STORED_LEAD,
)
from kitegen.interface import Array, Path
from kitegen.ir.problem import Problem
from kitegen.ir.stored_path import fastest_turn, path_table
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.numbers import clip, unwrap
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.paths.path import CUBIC, Figure


class PlacedPath:
    """The stored path, as it lies in the present wind. The turn of its points includes the trim."""

    def __init__(self, problem: Problem) -> None:
        stored, table = problem.paths[0], path_table(problem)
        self._problem, self._turns, self._heading = problem, stored.turns, len(problem.states)
        self._points, self._durations = table[:, :-1], table[:, -1]
        around = (np.arange(len(table))[:, None] + np.arange(-1, 3)) % len(table)
        self._cubics = CUBIC @ self._points[around]
        self._downwind = problem.state_index(problem.figure.azimuth_state)
        self.duration, self.fits, self.turn_rate = stored.period, stored.fits, fastest_turn(stored)
        self.lowest, self.start = float(table[:, 0].min()), table[0, : self._heading]
        self.wished_azimuth = problem.figure.azimuth

    @property
    def centre(self) -> Array:
        """The middle elevation, and the azimuth of downwind."""
        return np.array([self._problem.figure.elevation, self.wished_azimuth])

    def placed(self, model: SteeringModel, conditions: Conditions, state: Array) -> "PlacedPath":
        """Where the wind is in these conditions."""
        turned = copy.copy(self)
        azimuth = state[self._downwind] if self._downwind else model.wish(conditions).centre[1]
        turned.wished_azimuth = float(azimuth)
        return turned

    def following(self, model: SteeringModel, conditions: Conditions, state: Array) -> "PlacedPath":
        """Itself, until the wind has moved far enough."""
        turned = self.placed(model, conditions, state)
        return turned if abs(turned.wished_azimuth - self.wished_azimuth) > PATH_TURN_STEP else self

    def at(self, phase: float) -> tuple[Array, Array]:
        """The point, and its slope by the phase."""
        index, share = divmod(phase * len(self._points), 1)
        powers = [[1, share, share**2, share**3], [0, 1, 2 * share, 3 * share**2]]
        point, slope = np.dot(powers, self._cubics[int(index) % len(self._points)])
        slope *= len(self._points)
        slope[self._heading] += math.tau * self._turns
        return self._placed(point, phase), slope

    def pace(self, phase: float) -> float:
        """The nominal rate of the phase, per second."""
        index, share = divmod(phase * len(self._points), 1)
        before, own, after = self._durations.take(int(index) + np.arange(-1, 2), mode="wrap")
        return float(2 / (len(self._points) * ((1 - share) * before + own + share * after)))

    def heading_error(self, heading: float, phase: float) -> float:
        return self._turn_between(self.at(phase)[0][self._heading], heading)

    def nearest(self, motion: Array) -> float:
        """The phase of the stored point that is nearest, in position and heading together."""

        def distance(index: int) -> float:
            point = self._placed(self._points[index].copy(), index / len(self._points))
            off = motion - point[: len(motion)]
            turn = self._turn_between(point[self._heading], motion[-1])
            return self._product(off, off, point) + PATH_HEADING_WEIGHT * turn**2

        return min(range(len(self._points)), key=distance) / len(self._points)

    def length(self, sample_time: float) -> int:
        return int(self.duration / sample_time + 0.75)

    def sampled(self, sample_time: float) -> Path:
        count = self.length(sample_time)
        points = np.array([self.at(index / count)[0] for index in range(count)])
        return Path(points[:, : self._heading], points[:, self._heading])

    def first_guess(self, phase: float, speed_ratio: float) -> Array:
        """A plan to steer as the path does."""
        guidance, plan = self._problem.guidance, []
        for _ in range(guidance.horizon):
            phase = (phase + guidance.step * speed_ratio * self.pace(phase)) % 1
            plan.append(self.at(phase)[0][self._heading + 1])
        return np.array(plan)

    def aims(
        self, conditions: Conditions, phase: float, motions: Array, speed_ratio: float, drop: float
    ) -> tuple[Array, float]:
        """An aim for each motion, `drop` rad below the path, and the phase of the first."""
        aims, phases, heading, at = [], [], float(motions[0, -1]), self._heading
        for motion in motions:
            phases.append(self._abreast(phase, speed_ratio, motion))
            aim = self.at(phases[-1])[0]
            aim[0] -= drop
            aim[at + 1] -= conditions.parameters["gain"] * conditions.parameters["trim"]
            heading = aim[at] = heading - self._turn_between(aim[at], heading)
            aims.append(aim)
            advance = self._problem.guidance.step * speed_ratio * self.pace(phases[-1])
            phase = (phases[-1] + advance) % 1
        return np.array(aims), phases[0]

    def _abreast(self, phase: float, speed_ratio: float, motion: Array) -> float:
        """The phase abreast of the motion, within what a wind's pace can explain of this one."""
        point, slope = self.at(phase)
        off = motion - point[: len(motion)]
        # Far outside a bend, a step along the tangent would overshoot, and the aim would dither.
        bent = (off[0] * slope[1] - off[1] * slope[0]) * slope[self._heading]
        with np.errstate(all="ignore"):
            slip = np.divide(
                self._product(off, slope, point), self._product(slope, slope, point) + max(0, bent)
            )
        advance = self._problem.guidance.step * speed_ratio * self.pace(phase)
        return float(phase + clip(slip, -STORED_LAG * advance, STORED_LEAD * advance)) % 1

    def _product(self, a: Array, b: Array, at: Array) -> float:
        """Of two displacements, in rad^2. Along the line, one counts by the same metres."""
        line = self._problem.line_state
        return float(a[:2] @ b[:2] + (a[line] * b[line] / at[line] ** 2 if line else 0))

    def _turn_between(self, on_path: float, heading: float) -> float:
        """On a path that winds, whole turns do not count."""
        turn = float(heading - on_path)
        return unwrap(turn, 0) if self._problem.path_winds else turn

    def _placed(self, point: Array, phase: float) -> Array:
        point[[1, *filter(None, [self._downwind])]] += (
            self.wished_azimuth - self._problem.figure.azimuth
        )
        point[self._heading] += math.tau * self._turns * phase
        return point


AnyPath = Figure | PlacedPath
