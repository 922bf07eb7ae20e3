"""A plain pilot, who flies the model through a pumping cycle so that a search can start from it.

It heads for a point on each side in turn, and holds a heading while the line comes back. Many ways
to come back are flown side by side.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from kitegen.interface import Array
from kitegen.paths.batch import Stepper
from kitegen.paths.figure_guess import Ranking
from kitegen.paths.flight import Flight
from kitegen.paths.request import HIGHEST
from kitegen.paths.trace import Trace

_POINTS_PER_FIGURE, _LEAST_POINTS = 32, 104
_STEPS_PER_FIGURE = 60
_LONGEST_RETURN = 3.0  # Over the time of the figures.
_SWITCH, _TARGET = 0.6, 0.9  # Where it turns, and where it heads, over the figure's half-width.
_LEANS = (0.0, 0.6, 1.1)  # rad from straight up toward the side, while the line comes back.
_WORKING, _RETURNING, _REJOINING, _DONE = range(4)


@dataclass(frozen=True)
class Cycle:
    """Its first point is in a turn, half way through its figures."""

    flight: Flight
    resolution: float  # Points for 1 rad of a figure's phase.
    figures: int

    def flown_as(self, flight: Flight) -> "Cycle":
        return Cycle(flight, self.resolution * len(flight) / len(self.flight), self.figures)


class Pilot:
    def __init__(
        self, ranking: Ranking, figure: Trace, centre_heading: float, count: int, most_points: int
    ) -> None:
        """It flies `count` figures like this one."""
        self._ranking, self._kite, self._figure = ranking, ranking.kite, figure
        self._centre_heading, self._count, self._most_points = centre_heading, count, most_points
        self._centre = figure.points[:, :2].mean(axis=0)
        self._half_width = np.ptp(figure.points[:, 1]) / 2
        self._step = float(figure.period) / _STEPS_PER_FIGURE
        self._turn_rate = float(np.abs(figure.turn_rates).max())

    def best_cycle(self, start: Array, returns: Array, outward: float) -> Cycle | None:
        """`returns` are settings of the inputs that move the line against the sign `outward`."""
        kite, ranking, usual = self._kite, self._ranking, self._figure.points
        ways = np.array([[lean, *way] for lean, way in itertools.product(_LEANS, returns)])
        flown, ends = self._fly(start, ways[:, 0], ways[:, 1:], outward)
        scores = ranking.gains(flown)[..., 0] / (np.abs(ranking.gains(usual)).mean() or 1.0)
        scores -= ranking.excess(flown, usual) + (flown[..., 0] <= 0) + (flown[..., 0] >= HIGHEST)
        scores -= np.abs(flown[..., 1] - self._centre[1]) > math.pi / 2
        best, best_score = None, -math.inf
        for way in np.flatnonzero(ends):
            points = flown[: ends[way] + 1, way]
            lengths = points[:, kite.line]
            score = scores[: ends[way], way].mean() - abs(lengths[-1] - lengths[0]) / np.ptp(
                lengths
            )
            if score > best_score:
                best, best_score = points, score
        return None if best is None else self._closed(best)

    def _closed(self, points: Array) -> Cycle:
        """The last quarter of a figure is bent to meet the start, and the line all along."""
        kite, times = self._kite, np.arange(len(points), dtype=float) * self._step
        late = (1 + 4 * (times - times[-1]) / self._figure.period).clip(0)
        shares = np.tile(late[:, None], len(kite.rest))
        shares[:, kite.line] = times / times[-1]
        closed = points - shares * (points[-1] - points[0])
        figures = len(points) / _STEPS_PER_FIGURE
        count = int(np.clip(_POINTS_PER_FIGURE * figures, _LEAST_POINTS, self._most_points))
        flight = Flight.sampled(times, closed, kite.heading, 0, count)
        is_past = flight.points[:, kite.heading] > self._centre_heading
        turns = np.flatnonzero(is_past[1:] != is_past[:-1])
        first = turns[min(self._count, len(turns)) - 1] if turns.size else 0
        rolled = Flight(flight.period, np.roll(flight.points, -first, axis=0), kite.heading, 0)
        return Cycle(rolled, count / figures / math.tau, self._count)

    def _fly(
        self, start: Array, leans: Array, returns: Array, outward: float
    ) -> tuple[Array, np.ndarray]:
        """Each step's points for each way, and the step at which each has closed, or 0."""
        kite, working = self._kite, start[self._kite.steering + 1 :]
        stepper = Stepper(kite.point, kite.rate, list(range(kite.steering)), kite.bounds())
        points = np.tile(start, (len(returns), 1))
        phases, turns, ends = np.zeros((3, len(returns)), int)
        sides = np.full(len(returns), 1 if self._centre_heading == 0 else -1)
        # Without a rate limit, an actuator still takes a tenth of a figure for its travel.
        lower, upper = (bound[kite.steering :] for bound in kite.bounds())
        reach = self._step * np.array([actuator.top_speed() for actuator in kite.actuators])
        reach = np.minimum(reach, 10 * (upper - lower) / _STEPS_PER_FIGURE)
        flown = [points]
        for step in range(1, round(_STEPS_PER_FIGURE * (self._count + 1) * (1 + _LONGEST_RETURN))):
            has_passed = sides * (points[:, 1] - self._centre[1]) > _SWITCH * self._half_width
            has_passed &= phases != _RETURNING
            sides, turns = np.where(has_passed, -sides, sides), turns + has_passed
            phases[(phases == _WORKING) & (turns == 2 * self._count - 1)] = _RETURNING
            is_back = outward * (points[:, kite.line] - start[kite.line]) < 0
            phases[(phases == _RETURNING) & is_back] = _REJOINING

            is_returning = phases == _RETURNING
            aims = np.where(is_returning, self._leaning(leans, sides), self._aims(points, sides))
            lack = aims - points[:, kite.heading]
            steering = kite.steering_for(points, self._turn_rate * np.clip(1.5 * lack, -1, 1))
            wanted = np.c_[steering, np.where(is_returning[:, None], returns, working)]
            now = points[:, kite.steering :]
            moved = wanted.clip(now - reach, now + reach).clip(lower, upper)
            points = stepper(np.c_[points[:, : kite.steering], moved], self._step)
            flown.append(points)

            has_turned = points[:, kite.heading] >= start[kite.heading]
            has_closed = (phases == _REJOINING) & (turns >= 2 * self._count) & has_turned
            ends[has_closed], phases[has_closed] = step, _DONE
            if (phases == _DONE).all():
                break
        return np.array(flown), ends

    def _aims(self, points: Array, sides: np.ndarray) -> Array:
        """The heading to the target on each pilot's side."""
        target = self._centre[1] + sides * _TARGET * self._half_width
        across = (target - points[:, 1]) * np.cos(points[:, 0])
        aims = np.arctan2(across, self._centre[0] - points[:, 0])
        return aims % math.tau if self._centre_heading else aims

    def _leaning(self, leans: Array, sides: np.ndarray) -> Array:
        """The heading that goes on toward the side which the pilot has just passed."""
        return -sides * leans + (math.tau * (sides > 0) if self._centre_heading else 0)
