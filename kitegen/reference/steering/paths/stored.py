"""A closed path that was found when the controller was built, and the aims along it.

It is a shape: the phase runs from 0 to 1 at whatever pace the kite flies, and the whole path turns
with the wind.
"""

import copy
import math

import numpy as np

from kitegen.contract.constants.steering import (
    CHOSEN_LAG,
    PATH_HEADING_WEIGHT,
    PATH_INPUT_WEIGHT,
    PATH_TURN_STEP,
    STORED_LAG,
    STORED_LEAD,
)
from kitegen.contract.modes import FlightMode
from kitegen.interface import Array, Path
from kitegen.ir.path_table import (
    PathSummary,
    has_choice,
    line_range,
    lowest_elevation,
    path_table,
    summaries,
)
from kitegen.ir.problem import Problem
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.numbers import clip
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.paths.path import CUBIC, Figure


class PlacedPath:
    """A stored path, as it lies in the present wind. The turn of its points includes the trim."""

    def __init__(self, problem: Problem, index: int, stored: PathSummary) -> None:
        self.index, self.stored = index, stored
        table = path_table(problem, problem.paths[index])
        self._problem, self._turns, self._heading = problem, self.stored.turns, len(problem.states)
        self._points, self._durations = table[:, :-1], table[:, -1]
        around = (np.arange(len(table))[:, None] + np.arange(-1, 3)) % len(table)
        self._cubics = CUBIC @ self._points[around]
        self._downwind = problem.state_index(problem.figure.azimuth_state)
        self._reels = [self._heading + 2 + j for j in np.flatnonzero(problem.reeling_inputs)]
        self.duration, self.fits = self.stored.period, self.stored.fits
        self.turn_rate, self.start = self.stored.turn_rate, table[0, : self._heading]
        self.lowest, self.wished_azimuth = lowest_elevation(problem), problem.figure.azimuth
        self.drop = 0.0  # rad by which it is flown lower, while the kite is on its way to it.
        self._line_range = line_range(problem) if problem.line_state else (0.0, 0.0)
        self._line_offset, self._line_scale = 0.0, 1.0  # From the stored length to the one to fly.

    @property
    def centre(self) -> Array:
        """The middle elevation, and the azimuth of downwind."""
        return np.array([(self.lowest + self.stored.highest) / 2, self.wished_azimuth])

    @property
    def top(self) -> float:
        """The elevation at which a dive to it ends. A holding pattern is too near for a dive."""
        is_holding = self.stored.order == FlightMode.PARK
        return math.inf if is_holding else float(2 * self.centre[0] - self.lowest)

    def placed(self, model: SteeringModel, conditions: Conditions, state: Array) -> "PlacedPath":
        """Where the wind is in these conditions."""
        azimuth = state[self._downwind] if self._downwind else model.wish(conditions).centre[1]
        return self.turned_to(float(azimuth)).on_line(model, conditions, state)

    def turned_to(self, azimuth: float) -> "PlacedPath":
        turned = copy.copy(self)
        turned.wished_azimuth = azimuth
        return turned

    def on_line(self, model: SteeringModel, conditions: Conditions, state: Array) -> "PlacedPath":
        """Fit it to the line, in place. That is no news for whoever draws the path.

        A path on a fixed line is flown at any length. A cycle moves, or shrinks, between the ends.
        """
        if not has_choice(self._problem):
            return self
        if self.stored.holds_line:
            self._line_offset, self._line_scale = float(state[self._problem.line_state]), 0.0
        elif self._problem.station:
            station, (first, last) = model.station(conditions), self._line_range
            stroke = min(last - first, station.longest_line - station.shortest_line)
            shortest = clip(first, station.shortest_line, station.longest_line - stroke)
            self._line_scale = stroke / (last - first) if stroke < last - first else 1.0
            self._line_offset = shortest - self._line_scale * first
        return self

    def following(self, model: SteeringModel, conditions: Conditions, state: Array) -> "PlacedPath":
        """Itself, until the wind has moved far enough."""
        turned = self.placed(model, conditions, state)
        if abs(turned.wished_azimuth - self.wished_azimuth) > PATH_TURN_STEP:
            return turned
        return self.on_line(model, conditions, state)

    def at(self, phase: float) -> tuple[Array, Array]:
        """The point, and its slope by the phase."""
        point, slope = self._stored_at(phase)
        slope *= len(self._points)
        slope[self._heading] += math.tau * self._turns
        if line := self._problem.line_state:
            slope[line] *= self._line_scale
        return self._placed(point, phase), slope

    def pace(self, phase: float) -> float:
        """The nominal rate of the phase, per second."""
        index, share = divmod(phase * len(self._points), 1)
        before, own, after = self._durations.take(int(index) + np.arange(-1, 2), mode="wrap")
        period = len(self._points) * ((1 - share) * before + own + share * after) / 2
        if (self._line_offset, self._line_scale) != (0, 1):
            # On a longer line, the same angles take longer.
            length = self._stored_at(phase)[0][self._problem.line_state]
            period *= self._line_scale + self._line_offset / length
        return float(1 / period)

    def retracts(self, phase: float) -> bool:
        if (line := self._problem.line_state) is None:
            return False
        reel_speed = self.at(phase)[1][line] * self.pace(phase)
        return bool(reel_speed < -self._line_scale * self.stored.retraction_speed)

    def heading_error(self, heading: float, phase: float) -> float:
        return float(self._turn_between(self.at(phase)[0][self._heading], heading))

    def distance(self, point: Array, phase: float) -> float:
        """From the path at this phase, in rad^2."""
        return float(self._distances(point, self.at(phase)[0]))

    def nearest(self, point: Array) -> float:
        """The phase of the stored point that is nearest."""
        phases = np.arange(len(self._points)) / len(self._points)
        distances = self._distances(point[:, None], self._placed(self._points.T.copy(), phases))
        return float(phases[np.nan_to_num(distances, nan=math.inf).argmin()])

    def length(self, sample_time: float) -> int:
        return int(self.duration / sample_time + 0.75)

    def sampled(self, sample_time: float) -> Path:
        phases = np.arange(count := self.length(sample_time)) / count
        indices, shares = np.divmod(phases * len(self._points), 1)
        powers = shares[:, None] ** np.arange(4)
        stored = np.einsum("np,npi->in", powers, self._cubics[indices.astype(int)])
        points = self._placed(stored, phases).T
        points[:, 0] += self.drop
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
            heading = aim[at] = heading - float(self._turn_between(aim[at], heading))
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
        lag = CHOSEN_LAG if has_choice(self._problem) else STORED_LAG
        return float(phase + clip(float(slip), -lag * advance, STORED_LEAD * advance)) % 1

    def _stored_at(self, phase: float) -> Array:
        """The cubic through the four nearest points, and its slope from one point to the next."""
        index, share = divmod(phase * len(self._points), 1)
        powers = [[1, share, share**2, share**3], [0, 1, 2 * share, 3 * share**2]]
        return np.array(powers) @ self._cubics[int(index) % len(self._points)]

    # The methods below take one point, or a column for each of many.

    def _distances(self, point: Array, on_path: Array) -> Array:
        """In position, heading and the further inputs.

        Those tell the way out from the way back, where a cycle crosses itself.
        """
        off, at = point[: len(on_path)] - on_path, self._heading
        turn = self._turn_between(on_path[at], point[at])
        inputs = PATH_INPUT_WEIGHT * np.square(off[at + 2 :]).sum(axis=0)
        return np.asarray(self._product(off, off, on_path) + PATH_HEADING_WEIGHT * turn**2 + inputs)

    def _product(self, a: Array, b: Array, at: Array) -> Array:
        """Of two displacements, in rad^2. Along the line, one counts by the same metres."""
        line = self._problem.line_state
        along = a[line] * b[line] / at[line] ** 2 if line else 0
        return np.asarray(a[0] * b[0] + a[1] * b[1] + along)

    def _turn_between(self, on_path: Array | float, heading: Array | float) -> Array:
        """On a path that winds, whole turns do not count."""
        turn = np.subtract(heading, on_path)
        return np.asarray(turn - math.tau * np.rint(turn / math.tau) * self._problem.path_winds)

    def _placed(self, point: Array, phase: Array | float) -> Array:
        point[[1, *filter(None, [self._downwind])]] += (
            self.wished_azimuth - self._problem.figure.azimuth
        )
        point[self._heading] += math.tau * self._turns * phase
        point[0] -= self.drop
        if line := self._problem.line_state:
            point[line] = self._line_offset + self._line_scale * point[line]
            point[self._reels] *= self._line_scale
        return point


def placed_paths(problem: Problem) -> list[PlacedPath]:
    return [PlacedPath(problem, *each) for each in enumerate(summaries(problem))]


AnyPath = Figure | PlacedPath
