"""A cycle with more figures, as a guess from one that has been optimised."""

import math

import numpy as np

from kitegen.paths.figure_guess import Ranking
from kitegen.paths.flight import Flight
from kitegen.paths.pilot import Cycle

_POINTS_PER_FIGURE, _LEAST_PER_FIGURE = 32, 24
_LEAST_WORK = 0.5  # The share of a figure's time in which the line has to move the same way.
_SPARE = 0.5  # Of a figure's stroke, that the search can take off the others to fit one more.


def longer_cycle(
    ranking: Ranking, cycle: Cycle, centre_heading: float, most_added: int, most_points: int
) -> Cycle | None:
    """With copies of its best figure, for as many as the line's range and the points have room.

    None if there is no room for one.
    """
    kite, flight = ranking.kite, cycle.flight
    figure, lengths = _best_figure(ranking, flight, centre_heading), kite.line_range()
    if figure is None or lengths is None:
        return None
    points, step = np.roll(flight.points, -figure[0], axis=0), flight.period / len(flight)
    count = figure[1] - figure[0]
    moves = step * kite.rates(points)[:, kite.line]
    stroke = moves[:count].sum()
    is_back = moves * stroke < 0
    if is_back[:count].mean() >= _LEAST_WORK or not is_back[count:].any():
        return None
    is_back[:count] = False
    stretch = abs(stroke / moves[is_back].sum())  # Of the return, for each figure more.
    by_line = (lengths[1] - lengths[0] - np.ptp(points[:, kite.line])) / abs(stroke) + _SPARE
    by_points = most_points * count / _LEAST_PER_FIGURE - len(points)
    added = int(min(by_line, by_points / (count + stretch * is_back.sum()), most_added))
    if added < 1:
        return None
    rows = np.r_[np.tile(np.arange(count), added), np.arange(len(points)), 0]
    spans = (1 + added * stretch * is_back)[rows[:-1]]
    longer, line = points[rows], np.r_[0, np.cumsum(moves[rows[:-1]] * spans)]
    line -= np.linspace(0, line[-1], len(line))
    longer[:, kite.line] = line + (sum(lengths) - line.min() - line.max()) / 2
    times = step * np.r_[0, np.cumsum(spans)]
    size = min(math.ceil(_POINTS_PER_FIGURE * spans.sum() / count), most_points)
    guess = Flight.sampled(times, longer, kite.heading, 0, size)
    return Cycle(guess, cycle.resolution * size / spans.sum(), cycle.figures + added)


def _best_figure(ranking: Ranking, flight: Flight, centre_heading: float) -> tuple[int, int] | None:
    """The first point of the whole eight that gains most, and the first of the next."""
    is_past = flight.points[:, flight.heading] > centre_heading
    turns = np.flatnonzero(is_past != np.roll(is_past, 1))
    if len(turns) <= 2:
        return None
    ends = np.r_[turns[2:], turns[:2] + len(flight)]
    gains = np.tile(ranking.gains(flight.points)[:, 0], 2)
    figures = zip(turns.tolist(), ends.tolist(), strict=True)
    return max(figures, key=lambda figure: gains[slice(*figure)].mean())
