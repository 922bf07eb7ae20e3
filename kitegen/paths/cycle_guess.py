"""A pumping cycle to start a search from, where the objective gains by moving the line.

Nothing here knows what an input does. One setting of the inputs is chosen for the figures, by the
objective. Then a plain pilot flies a whole cycle for each setting that might bring the line back.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from kitegen.interface import Array
from kitegen.paths.figure_guess import Ranking
from kitegen.paths.flight import MOST_POINTS, Flight
from kitegen.paths.request import HIGHEST, OptimalRequest, SearchError
from kitegen.paths.trace import Trace, traced

_USUAL_FIGURES = 6  # The most that the search chooses by itself.
_POINTS_PER_FIGURE = 36
_LEVELS = {1: 13, 2: 7, 3: 5}  # Of each input, by the number of inputs.
_STROKE = 0.8  # The share of the line's range that the guess uses.
_STEPS_PER_FIGURE = 80
_LONGEST_RETURN = 4.0  # Over the time of the figures.
_WORTHWHILE = 0.05  # The share by which a cycle has to beat a figure on a line that stays.
_TARGET = 0.6  # Where the pilot turns, over the figure's half-width.
_WORKING, _RETURNING, _REJOINING, _DONE = range(4)


@dataclass(frozen=True)
class Cycle:
    flight: Flight
    resolution: float  # Points for 1 rad of a figure's phase.


def first_cycle(ranking: Ranking, request: OptimalRequest, figure: Trace) -> Cycle | None:
    """None if the line cannot be moved, or the objective gains nothing by it."""
    kite = ranking.kite
    if kite.line is None or len(kite.actuators) == 1:
        return None
    levels = _LEVELS[len(kite.actuators) - 1]
    ranges = [np.unique(np.linspace(*a.travel(), levels)) for a in kite.actuators[1:]]
    settings = np.array(list(itertools.product(*ranges)))
    points = np.tile(figure.points, (len(settings), 1, 1))
    points[..., kite.steering + 1 :] = settings[:, None]
    traces = traced(kite, points)
    traces.points[..., kite.heading] += math.tau * np.round(
        (figure.points[0, kite.heading] - traces.points[:, :1, kite.heading]) / math.tau
    )
    speeds = traces.mean(kite.rates(traces.points)[..., kite.line])
    scores, lengths = ranking.scores(traces), kite.line_range()
    stroke = _STROKE * (lengths[1] - lengths[0]) if lengths else math.inf
    per_figure = np.abs(speeds) * traces.period
    scores[per_figure * (request.figures or 1) > stroke / _STROKE] = -math.inf
    best = int(scores.argmax())
    back = speeds * speeds[best] < 0
    if not (np.isfinite(scores[best]) and back.any()):
        return None
    # With the line's gain and loss weighed alike, a cycle of these two would give so much.
    gains = traces.mean(ranking.gains(traces.points)[..., 0])
    shares = speeds[back] / (speeds[back] - speeds[best])
    resting = ranking.gains(_aloft(traces.points[back, 0], kite.heading))[..., 0]
    resting = np.fmax(
        resting, ranking.gains(kite.settled(_aloft(traces.points[back, 0], kite.heading)))[..., 0]
    )
    steady = float(figure.mean(ranking.gains(figure.points)[..., 0]))
    hoped = np.nanmax(np.r_[-math.inf, shares * gains[best] + (1 - shares) * resting])
    if request.figures is None and not hoped > steady + _WORTHWHILE * abs(steady):
        return None
    if lengths is None:
        raise SearchError(
            "the objective gains by reeling the line, so a cycle needs the shortest and the "
            "longest: add a constraint such as kg.within(r, 200, 300)"
        )
    if request.turns:
        raise SearchError("a cycle that reels the line is flown in figures of eight: drop `turns`")
    figures = request.figures or int(np.clip(stroke / per_figure[best], 1, _USUAL_FIGURES))
    start = traces.points[best, 0].copy()
    start[kite.line] = np.mean(lengths) - figures * speeds[best] * traces.period[best] / 2
    pilot = _Pilot(ranking, traces[best], request.centre_heading, figures)
    return pilot.best_cycle(start, settings[back], float(np.sign(speeds[best])))


def _aloft(points: Array, heading: int) -> Array:
    points = points.copy()
    points[..., 0], points[..., heading] = 1.2, 0.0
    return points


class _Pilot:
    """It heads for a point on each side in turn, and climbs while the line comes back."""

    def __init__(self, ranking: Ranking, figure: Trace, centre_heading: float, count: int) -> None:
        self._ranking, self._kite, self._figure = ranking, ranking.kite, figure
        self._centre_heading, self._count = centre_heading, count
        self._centre = figure.points[:, :2].mean(axis=0)
        self._reach = _TARGET * np.ptp(figure.points[:, 1]) / 2
        self._step = float(figure.period) / _STEPS_PER_FIGURE
        self._turn_rate = float(np.abs(figure.turn_rates).max())

    def best_cycle(self, start: Array, returns: Array, outward: float) -> Cycle:
        kite, ranking = self._kite, self._ranking
        flown, ends = self._fly(start, returns, outward)
        usual, best, best_score = self._figure.points, None, -math.inf
        gains, excesses = ranking.gains(flown)[..., 0], ranking.excess(flown, usual)
        size = np.abs(ranking.gains(usual)).mean() or 1.0
        for index in np.flatnonzero(ends):
            end = ends[index]
            gap = (flown[end, index, kite.line] - start[kite.line]) / np.ptp(
                flown[:end, index, kite.line]
            )
            score = gains[:end, index].mean() / size - 10 * excesses[:end, index].mean() - abs(gap)
            score -= flown[:end, index, 0].max() >= HIGHEST
            if score > best_score:
                best, best_score = flown[: end + 1, index], score
        if best is None:
            raise SearchError(
                "found no cycle to start from: with no setting of the inputs does the kite climb, "
                "let the line come back, and return to its figures"
            )
        times = self._step * np.arange(len(best))
        closed = best - np.outer(times / times[-1], best[-1] - best[0])
        figures = len(best) / _STEPS_PER_FIGURE
        count = min(round(_POINTS_PER_FIGURE * figures), MOST_POINTS)
        flight = Flight.sampled(times, closed, kite.heading, 0, count)
        return Cycle(flight, count / figures / math.tau)

    def _fly(self, start: Array, returns: Array, outward: float) -> tuple[Array, Array]:
        """Each step's points for each of `returns`, and the step at which each has closed, or 0."""
        kite, inputs = self._kite, slice(self._kite.steering + 1, None)
        points = np.tile(start, (len(returns), 1))
        phases, turns, ends = np.zeros((3, len(returns)), int)
        first_side = 1 if self._centre_heading == 0 else -1
        sides = np.full(len(returns), first_side)
        reach = self._step * np.array([a.top_speed() for a in kite.actuators])
        # Without a rate limit, an actuator still takes a tenth of a figure for its travel.
        lower, upper = (bound[kite.steering :] for bound in kite.bounds())
        reach = np.minimum(reach, 10 * (upper - lower) / _STEPS_PER_FIGURE)
        braking = self._step * (np.abs(returns - start[inputs]) / reach[1:].clip(1e-12)).max(axis=1)
        flown = [points]
        for step in range(1, round(_STEPS_PER_FIGURE * (self._count + 1) * (1 + _LONGEST_RETURN))):
            has_passed = sides * (points[:, 1] - self._centre[1]) > self._reach
            has_passed &= phases != _RETURNING
            sides, turns = np.where(has_passed, -sides, sides), turns + has_passed
            phases[(phases == _WORKING) & (turns == 2 * self._count - 1)] = _RETURNING
            coasting = kite.rates(points)[:, kite.line] * braking / 2
            is_back = outward * (points[:, kite.line] + coasting - start[kite.line]) < 0
            phases[(phases == _RETURNING) & is_back] = _REJOINING

            is_returning = phases == _RETURNING
            lack = self._aims(points, sides, is_returning) - points[:, kite.heading]
            steering = kite.steering_for(points, self._turn_rate * np.clip(1.5 * lack, -1, 1))
            wanted = np.c_[steering, np.where(is_returning[:, None], returns, start[inputs])]
            now = points[:, kite.steering :]
            points = np.c_[
                points[:, : kite.steering], wanted.clip(now - reach, now + reach).clip(lower, upper)
            ]
            points = kite.stepped(points, self._step, range(kite.steering))
            flown.append(points)

            has_turned = points[:, kite.heading] >= start[kite.heading]
            has_closed = (phases == _REJOINING) & (turns >= 2 * self._count) & has_turned
            ends[has_closed], phases[has_closed] = step, _DONE
            if (phases == _DONE).all():
                break
        return np.array(flown), ends

    def _aims(self, points: Array, sides: Array, is_returning: Array) -> Array:
        """The heading to each pilot's target, or straight up."""
        across = (self._centre[1] + sides * 1.5 * self._reach - points[:, 1]) * np.cos(points[:, 0])
        aims = np.arctan2(across, self._centre[0] - points[:, 0])
        if self._centre_heading == 0:
            return np.where(is_returning, 0.0, aims)
        return np.where(is_returning, math.pi - sides * math.pi, aims % math.tau)
