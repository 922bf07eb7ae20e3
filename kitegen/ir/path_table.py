"""The stored paths as the controller holds them: a table of points, and a summary of each path."""

import math
from dataclasses import dataclass

import numpy as np

from kitegen.contract.modes import FlightMode
from kitegen.ir.problem import UNBOUNDED, Problem, StoredPath
from kitegen.ir.stored_path import fastest_turn
from kitegen.ir.tables import Array

# Of a cycle's fastest speed inward. A heavy kite is also reeled in a little as it climbs a turn.
_RETRACTING = 0.4


@dataclass(frozen=True)
class PathSummary:
    first: int  # Its first row, among the points of all paths.
    points: int
    turns: int  # Whole turns of the heading in a period.
    order: FlightMode  # The one that it serves.
    level: float  # The value of the varied quantity that it was found for.
    reach: tuple[float, float]  # Down and up from there: half way to a level that has no path.
    held: int  # A bit for each further input that stays at its nominal value.
    holds_line: bool
    retraction_speed: float  # m/s inward, beyond which the line is being retracted.
    period: float  # s
    turn_rate: float  # rad/s. A quiet path has that of its wind's other paths.
    lowest: float  # The elevation, in rad.
    highest: float
    fits: bool

    @property
    def hangs(self) -> bool:
        return self.points == 1


def has_choice(problem: Problem) -> bool:
    return len(problem.paths) > 1


def summaries(problem: Problem) -> list[PathSummary]:
    every: list[PathSummary] = []
    for path in problem.paths:
        holds_line = any(problem.reeling_inputs[j] for j in path.held)
        summary = PathSummary(
            first=sum(each.points for each in every),
            points=len(path.durations),
            turns=path.turns,
            order=FlightMode(path.order or FlightMode.FIGURE),
            level=path.level or 0.0,
            reach=_reach(problem, path),
            held=sum(1 << j for j in path.held),
            holds_line=holds_line,
            retraction_speed=_RETRACTING * _fastest_inward(problem, path),
            period=path.period,
            turn_rate=max(map(fastest_turn, _in_like_conditions(problem, path))),
            lowest=min(state[0] for state in path.states),
            highest=max(state[0] for state in path.states),
            fits=path.fits,
        )
        every.append(summary)
    return every


def lowest_elevation(problem: Problem) -> float:
    """Of all paths, in rad. A kite on its way up to a high path is not too low."""
    return min(state[0] for path in problem.paths for state in path.states)


def line_range(problem: Problem) -> tuple[float, float]:
    """The shortest and the longest line of all paths, in m."""
    assert problem.line_state is not None
    lengths = [state[problem.line_state] for path in problem.paths for state in path.states]
    return min(lengths), max(lengths)


def path_table(problem: Problem, path: StoredPath) -> Array:
    """A row for each point, as the guidance counts a point, and then the s to the next.

    The heading's whole turns are taken off evenly, so that every column is periodic.
    """
    inputs, count = problem.inputs, len(path.durations)
    headings = np.array(path.headings) - math.tau * path.turns * np.arange(count) / count
    turns = problem.steering.gain.value * np.array(path.steerings)
    values = np.reshape(path.inputs, (count, len(inputs)))
    shares = (values - [u.nominal for u in inputs]) / [u.scale for u in inputs]
    return np.column_stack([path.states, headings, turns, shares, path.durations])


def _reach(problem: Problem, path: StoredPath) -> tuple[float, float]:
    failed = [level for x in problem.paths if x.order == path.order for level in x.failed_levels]
    halves = [(level - (path.level or 0.0)) / 2 for level in failed]
    return (
        min((-half for half in halves if half < 0), default=UNBOUNDED),
        min((half for half in halves if half > 0), default=UNBOUNDED),
    )


def _fastest_inward(problem: Problem, path: StoredPath) -> float:
    """In m/s."""
    if problem.line_state is None:
        return 0.0
    lengths = np.array(path.states)[:, problem.line_state]
    return float(np.max((lengths - np.roll(lengths, -1)) / path.durations))


def _in_like_conditions(problem: Problem, path: StoredPath) -> list[StoredPath]:
    """For each order, its path at the level that is nearest to this one's."""
    return [
        min(
            (x for x in problem.paths if x.order == order),
            key=lambda x: abs((x.level or 0) - (path.level or 0)),
        )
        for order in {x.order for x in problem.paths}
    ]
