"""What whole turns of a direction do to an expression, found by trying them at random points.

The controller counts each direction on from wherever it was first given, and counts phi so that it
lies near the figure. So a whole turn of a direction takes phi along as far as it takes the figure.
An expression can be periodic in more ways than its form shows, which is why it is tried.
"""

import math
from collections.abc import Mapping

import numpy as np

from kitegen.ir import problem as ir
from kitegen.ir.evaluation import evaluated
from kitegen.ir.graph import Graph
from kitegen.ir.tables import Array

_POINTS = 4096  # Over two turns, so they lie some 0.003 rad apart.
_ROUNDING = 1e-8  # A relative difference below this is none.
_NUDGE = 1e-4  # rad, for a slope.

Points = dict[str, Array]


def directions_of(problem: ir.Problem) -> list[str]:
    """The parameters and signals that can be a whole turn on from where they started.

    A signal whose bounds are less than half a turn apart is never unwrapped.
    """
    names = [parameter.name for parameter in problem.parameters if parameter.wraps]
    return names + [s.name for s in problem.signals if s.wraps and s.upper - s.lower >= math.pi]


class Turns:
    def __init__(self, problem: ir.Problem, azimuth: Graph) -> None:
        """`azimuth` is the figure's, as requested."""
        self.directions, self.azimuth = directions_of(problem), azimuth
        self.angles = [ir.PHI, ir.HEADING, *self.directions]
        self._problem, self._random = problem, np.random.default_rng(0)
        conditions = self._conditions()
        self.points, self._others = (conditions | self._motion(conditions) for _ in range(2))
        self._turns = self._random.choice([-2, -1, 1, 2], _POINTS)

    def counted_by(self, graph: Graph, is_deviation: bool = False) -> str | None:
        """A direction whose whole turns change the expression, if there is one.

        With `is_deviation`, what counts is its difference between two motions of the kite.
        """

        def value(name: str | None) -> Array:
            here = evaluated(graph, self._turned(self.points, name))
            there = evaluated(graph, self._turned(self._others, name)) if is_deviation else 0
            return here - there

        if not graph.symbols & {ir.PHI, *self.directions}:
            return None
        with np.errstate(invalid="ignore"):
            usual = value(None)
            return next((name for name in self.directions if _differ(usual, value(name))), None)

    def breaking_azimuth(self) -> str | None:
        """A direction whose whole turn moves the figure by part of a turn, if there is one."""
        for name in self.directions:
            turns = (self._turned(self.points, name)[ir.PHI] - self.points[ir.PHI]) / math.tau
            if np.any(np.abs(turns - np.rint(turns)) > _ROUNDING):
                return name
        return None

    def as_angle(self, graph: Graph) -> tuple[float, Array] | None:
        """None unless the expression is an angle, in any unit and from any zero.

        Else a turn in its unit, and how it follows each of `angles` at each point: 1, 0 or -1.
        """
        usual = evaluated(graph, self.points)[0]
        known = np.isfinite(usual)
        if not known.any():
            return None

        def changes(step: float) -> Array:
            moved = (self.points | {name: self.points[name] + step} for name in self.angles)
            return np.array([evaluated(graph, each)[0][known] - usual[known] for each in moved])

        per_turn = changes(math.tau)
        # Rounded, so that the C does not depend on the last bit of this machine's arithmetic.
        unit = float(f"{np.abs(per_turn).max() / math.tau:.12g}")
        if not _ROUNDING < unit < math.inf:
            return None
        senses = per_turn / (unit * math.tau)
        # A step in an expression changes by all or nothing too, but has no slope.
        slope = np.median(np.abs(changes(_NUDGE)).max(axis=0)) / _NUDGE
        if np.abs(senses - np.rint(senses)).max() > _ROUNDING or not slope > unit / 2:
            return None
        return unit * math.tau, np.rint(senses).astype(int)

    def at_centre(self, graph: Graph) -> float:
        """In the nominal conditions, at the figure's centre and its mean heading."""
        figure = self._problem.figure
        centre = {ir.PHI: figure.azimuth, ir.HEADING: figure.centre_heading}
        return float(evaluated(graph, self._problem.nominal | centre).item())

    def _turned(self, points: Points, name: str | None) -> Points:
        if name is None:
            return points
        turned = points | {name: points[name] + math.tau * self._turns}
        along = evaluated(self.azimuth, turned)[0] - evaluated(self.azimuth, points)[0]
        return turned | {ir.PHI: points[ir.PHI] + along}

    def _conditions(self) -> Points:
        problem = self._problem
        ranges = {p.name: (p.lower, p.upper) for p in problem.parameters}
        ranges |= {s.name: (s.lower, s.upper) for s in problem.signals}
        ranges[ir.LINE_LENGTH] = problem.line_length / 4, 4 * problem.line_length
        points = {name: np.full(_POINTS, value) for name, value in problem.nominal.items()}
        for name, (lower, upper) in ranges.items():
            value = problem.nominal[name]
            if name in self.directions:
                points[name] = self._random.uniform(-math.tau, math.tau, _POINTS)
                continue
            lower = lower if lower > -ir.UNBOUNDED else value - abs(value) - 1
            upper = upper if upper < ir.UNBOUNDED else value + abs(value) + 1
            # A switch acts at a bound, and wide bounds would leave the usual value untried.
            special = self._random.choice([lower, value, value, upper], _POINTS)
            between = self._random.uniform(lower, upper, _POINTS)
            points[name] = np.where(self._random.random(_POINTS) < 0.5, special, between)
        return points

    def _motion(self, conditions: Mapping[str, Array]) -> Points:
        def about(centre: float | Array, reach: float) -> Array:
            return centre + self._random.uniform(-reach, reach, _POINTS)

        problem = self._problem
        points = {s.name: about(s.initial, abs(s.initial) or 1) for s in problem.states[2:]}
        points |= {name: about(0, 1) for name in (ir.STEERING, ir.COMMAND, ir.TURN_CHANGE)}
        for u in problem.inputs:
            points |= {
                u.name: about(u.nominal, u.scale),
                u.command: about(0, 1),
                u.change: about(0, 1),
            }
        if problem.line_state is not None:
            points[ir.LINE_LENGTH] = conditions[ir.LINE_LENGTH]
        return points | {
            ir.THETA: about(math.pi / 4, math.pi / 4),
            ir.PHI: about(evaluated(self.azimuth, conditions)[0], math.pi),
            ir.HEADING: about(problem.figure.centre_heading, math.pi),
        }


def _differ(first: Array, second: Array) -> bool:
    sizes = np.abs(first[np.isfinite(first)])
    slack = _ROUNDING * (np.median(sizes) if sizes.size else 0) + _ROUNDING**1.5
    return not np.allclose(first, second, _ROUNDING, slack, equal_nan=True)
