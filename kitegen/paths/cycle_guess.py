"""A pumping cycle to start a search from, where the objective gains by moving the line.

Nothing here knows what an input does. One setting of the inputs is chosen for the figures, by the
objective. Then a plain pilot flies a whole cycle for each setting that might bring the line back.
"""

import itertools
import math

import casadi as ca
import numpy as np

from kitegen.interface import Array
from kitegen.paths.figure_guess import Ranking, first_figures
from kitegen.paths.nominal_kite import NominalKite
from kitegen.paths.pilot import Cycle, Pilot
from kitegen.paths.request import OptimalRequest, SearchError
from kitegen.paths.trace import Trace, traced

_FIRST_FIGURES = 2  # The fewest that have a whole eight between them, which can be repeated.
_EASED = 0.6  # The line's speed in a cycle's figures, over what is best for a figure alone.
_LEVELS = {1: 21, 2: 9, 3: 5, 4: 5}  # Of each input, by the number of inputs.
_OVERREACH = 1.3  # The most line that a guess may take, over the line's range.
_BREAKING_PRICE = 1.0  # It is low, since the inputs can give way where a constraint is near.
_ALOFT = 1.4  # rad: about where a kite waits for its line.
_WORTHWHILE = 0.05  # The share by which a cycle has to beat a figure on a line that stays.


def first_cycle(
    ranking: Ranking, request: OptimalRequest, figure: Trace, most_points: int
) -> Cycle | None:
    """None if the line cannot be moved, the objective gains nothing by it, or no pilot can.

    `figure` is the best with the inputs at rest.
    """
    kite = ranking.kite
    if kite.line is None or len(kite.actuators) == 1:
        return None
    levels = _LEVELS[len(kite.actuators) - 1]
    ranges = [np.unique(np.linspace(*a.travel(), levels)) for a in kite.actuators[1:]]
    settings = np.array(list(itertools.product(*ranges)))
    lengths = kite.line_range()
    stroke = lengths[1] - lengths[0] if lengths else math.inf
    most_per_figure = _OVERREACH / _EASED * stroke / (request.figures or 1)
    steady = float(figure.mean(ranking.gains(figure.points)[:, 0]))
    # The best place for the figure depends on the inputs, and the best inputs on the place.
    by_speed = Ranking(kite, ca.norm_2(kite.rate[:2]), ranking.fastest_turn, price=0.0)
    ranking = Ranking(kite, ranking.gain, ranking.fastest_turn, _BREAKING_PRICE)
    fastest = first_figures(by_speed, request, 1)[0]
    working, _ = _best_setting(ranking, fastest, settings, steady, most_per_figure)
    inputs = working.points[0, kite.steering + 1 :]
    placed = first_figures(ranking, request, 1, inputs)[0]
    working, speeds = _best_setting(ranking, placed, settings, steady, most_per_figure)
    speed = float(working.mean(kite.rates(working.points)[:, kite.line]))
    is_back = speeds * speed < 0
    if not is_back.any():
        return None
    returns = settings[is_back]
    if request.figures is None and not _pays(
        ranking, steady, working, returns, speeds[is_back] / (speeds[is_back] - speed)
    ):
        return None
    if lengths is None:
        raise SearchError(
            "the objective gains by reeling the line, so a cycle needs the shortest and the "
            "longest: add a constraint such as kg.within(r, 200, 300)"
        )
    if request.turns:
        raise SearchError("a cycle that reels the line is flown in figures of eight: drop `turns`")
    working = _eased(kite, working)
    per_figure = float(working.mean(kite.rates(working.points)[:, kite.line]) * working.period)
    count = request.figures or (_FIRST_FIGURES if abs(per_figure) < stroke else 1)
    start = working.points[0].copy()
    start[kite.line] = np.mean(lengths) - count * per_figure / 2
    pilot = Pilot(ranking, working, request.centre_heading, count, most_points)
    return pilot.best_cycle(start, returns, math.copysign(1, speed))


def _best_setting(
    ranking: Ranking, figure: Trace, settings: Array, steady: float, most_per_figure: float
) -> tuple[Trace, Array]:
    """The figure at the best of these settings that gains more than `steady`.

    And the line's speed at each.
    """
    kite = ranking.kite
    points = np.tile(figure.points, (len(settings), 1, 1))
    points[..., kite.steering + 1 :] = settings[:, None]
    traces = traced(kite, points, float(figure.points[0, kite.heading]))
    speeds = traces.mean(kite.rates(traces.points)[..., kite.line])
    scores = ranking.scores(traces)
    scores[~(traces.mean(ranking.gains(traces.points)[..., 0]) > steady)] = -math.inf
    scores[~(np.abs(speeds) * traces.period <= most_per_figure)] = -math.inf
    return traces[int(scores.argmax())] if np.isfinite(scores).any() else figure, speeds


def _eased(kite: NominalKite, figure: Trace) -> Trace:
    """With the inputs that move the line nearer to rest, since that line has to come back."""
    points = figure.points.copy()
    for column in range(kite.steering + 1, len(kite.rest)):
        if ca.depends_on(kite.rate[kite.line], kite.point[column]):
            points[:, column] += (1 - _EASED) * (kite.rest[column] - points[:, column])
    return traced(kite, points, float(points[0, kite.heading]))


def _pays(ranking: Ranking, steady: float, working: Trace, returns: Array, shares: Array) -> bool:
    """Whether a cycle promises more than `steady`, if it works for `shares` of its time."""
    kite = ranking.kite
    aloft = np.tile(working.points[0], (len(returns), 1))
    aloft[:, 0], aloft[:, kite.steering], aloft[:, kite.steering + 1 :] = _ALOFT, 0.0, returns
    best = float(working.mean(ranking.gains(working.points)[:, 0]))
    promises = shares * best + (1 - shares) * ranking.gains(kite.settled(aloft))[:, 0]
    return bool(np.any(promises > steady + _WORTHWHILE * abs(steady)))
