"""Bounds and targets on the azimuth, moved by whole turns to where the figure is counted.

The figure's requested azimuth decides by how many turns, and not the kite's own. So a row stays
linear in phi, and has no seam for a plan to cross.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np
from msgspec.structs import replace

from kitegen.ir import problem as ir
from kitegen.ir.evaluation import evaluated
from kitegen.ir.graph import Graph, from_casadi
from kitegen.ir.turns import Turns

# rad: how far the wind may blow beyond a bound that has no opposite one, for it still to hold.
# Further from the wind than this, no kite flies.
_LONE_REACH = math.pi / 2


@dataclass(frozen=True)
class _Angle:
    """A row that is an angle, perhaps times a weight that changes in flight."""

    value: ca.SX
    weight: ca.SX
    per_rad: float  # Its slope in phi.
    kind: bytes  # The same for all that measure phi from the same direction.


class AngleBounds:
    def __init__(self, problem: ir.Problem, turns: Turns, motion: frozenset[str]) -> None:
        """`motion` names the kite's states and inputs."""
        self._turns, self._motion, self._nominal = turns, motion, problem.nominal
        self._symbols = {name: ca.SX.sym(name) for name in (*problem.nominal, *motion)}
        self._azimuth = turns.azimuth.to_casadi(self._symbols)

    def cost(self, cost: ir.Cost) -> ir.Cost:
        """The way to a target is the shorter one."""
        if cost.target is None or not (angle := self._angle(cost.expression, [cost.target])):
            return cost
        shift = _whole_turns(self._beyond(angle, cost.target) + math.pi)
        return replace(cost, expression=self._shifted(angle, shift))

    def constraints(self, given: Sequence[ir.Constraint]) -> tuple[ir.Constraint, ...]:
        """All bounds on one angle make one sector, and move together."""
        rows = list(given)
        sectors: dict[bytes, dict[int, _Angle]] = defaultdict(dict)
        for index, row in enumerate(rows):
            if angle := self._angle(row.expression, [row.lower, row.upper]):
                sectors[angle.kind][index] = angle
        for sector in sectors.values():
            shift = self._shift_of([(given[index], angle) for index, angle in sector.items()])
            if shift is None:
                continue
            for index, angle in sector.items():
                row, stated = rows[index], rows[index].statement
                if stated is not None:
                    value = stated.expression.to_casadi(self._symbols) - angle.per_rad * shift
                    stated = replace(stated, expression=from_casadi([value]))
                rows[index] = replace(row, expression=self._shifted(angle, shift), statement=stated)
        return tuple(_with_own_side(index, given, rows) for index in range(len(rows)))

    def _shift_of(self, sector: list[tuple[ir.Constraint, _Angle]]) -> ca.SX | None:
        """None for a lone bound that is a turn or more from the figure, and so counts turns."""
        from_left, from_right = [], []
        for row, angle in sector:
            left, right = (row.lower, row.upper) if angle.per_rad > 0 else (row.upper, row.lower)
            from_left += [] if left is None else [self._beyond(angle, left)]
            from_right += [] if right is None else [-self._beyond(angle, right)]
        # How far the figure's azimuth lies inside the tightest bound of each side.
        inside = [functools.reduce(ca.fmin, side) for side in (from_left, from_right) if side]
        if len(inside) == 2:
            return _whole_turns((inside[0] - inside[1]) / 2 + math.pi)
        # The direction that the spec states has to stay on the side where the spec puts it.
        room = math.tau - float(evaluated(from_casadi(inside), self._nominal).item())
        if not room > 0:
            return None
        shift = _whole_turns(inside[0] + min(_LONE_REACH, room / 2))
        return shift if from_left else -shift

    def _angle(self, graph: Graph, bounds: list[float | None]) -> _Angle | None:
        """None if the row needs no shift, or if no shift can mend it."""
        if graph.symbols & self._motion != {ir.PHI} or not self._turns.counted_by(graph):
            return None
        splits: list[tuple[Graph, Graph | None]] = [(graph, None)]
        if (last := graph.nodes[graph.outputs[0]]).op == "mul" and not any(bounds):
            first, second = map(graph.part, last.args)
            splits += [(first, second), (second, first)]
        for value, weight in splits:
            if (weight and ir.PHI in weight.symbols) or not (found := self._turns.as_angle(value)):
                continue
            turn, senses = found
            sense = int(senses[0, 0])
            if sense and np.all(senses[0] == sense):
                return _Angle(
                    value.to_casadi(self._symbols),
                    weight.to_casadi(self._symbols) if weight else ca.SX(1),
                    sense * turn / math.tau,
                    (sense * senses).tobytes(),
                )
        return None

    def _beyond(self, angle: _Angle, bound: float) -> ca.SX:
        """How far the figure's azimuth lies from the bound toward +phi, in rad."""
        at_figure = ca.substitute(angle.value, self._symbols[ir.PHI], self._azimuth)
        return (at_figure - bound) / angle.per_rad

    def _shifted(self, angle: _Angle, shift: ca.SX) -> Graph:
        return from_casadi([angle.weight * (angle.value - angle.per_rad * shift)])


def _whole_turns(angle: ca.SX) -> ca.SX:
    """What has to be taken off the angle to leave 0 to 2 pi."""
    return math.tau * ca.floor(angle / math.tau)


def _with_own_side(
    index: int, given: Sequence[ir.Constraint], rows: Sequence[ir.Constraint]
) -> ir.Constraint:
    """Two sides of a statement that follow different directions are each judged alone."""
    row, stated = rows[index], rows[index].statement
    whole = given[index].statement
    sides = (new for old, new in zip(given, rows, strict=True) if old.statement == whole)
    if stated is None or all(side.statement == stated for side in sides):
        return row
    own = replace(stated, upper=None) if row.upper is None else replace(stated, lower=None)
    return replace(row, statement=own)
