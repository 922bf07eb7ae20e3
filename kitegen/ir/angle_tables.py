"""Tables over an angle, which are read in the turn that is centred on their grid.

The tables are found in the graph, since a manifest holds nothing else of them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np
from msgspec.structs import replace

from kitegen.ir import problem as ir, tables
from kitegen.ir.evaluation import evaluated
from kitegen.ir.graph import Graph, Node, from_casadi, pruned
from kitegen.ir.turns import Turns

_ABOUT_A_TURN = 0.05  # Share of a turn by which a grid may miss one, as -3.2 to 3.2 does.
# Share of its range by which a table may differ a turn apart, since a spline's ends bend freely.
_REPEATS_WITHIN = 0.05


@dataclass(frozen=True)
class _Axis:
    """One input of a table: the node `given`, which the table reads as the node `read`."""

    given: int
    read: int
    first: float
    last: float


@dataclass(frozen=True)
class _Hold:
    """Holds the node `given` at one end of a grid. Short of that, it is the node `otherwise`."""

    given: int
    end: float
    is_lower: bool
    otherwise: int


def with_tables_wrapped(graph: Graph, turns: Turns, motion: frozenset[str]) -> Graph:
    """`motion` names the kite's states and inputs. A graph with no table stays as it is."""
    x = ca.SX.sym("x")
    # One at a time, since one table's value may be part of the next one's angle.
    while found := next(_over_angles(plain := _with_plain_holds(graph), turns, motion), None):
        graph, (axis, turn) = plain, found
        start = (axis.first + axis.last - turn) / 2
        read = x - turn * ca.floor((x - start) / turn)
        if graph.nodes[axis.read].op != "axis":
            read = tables.held_within(read, axis.first, axis.last)
        graph = graph.with_node(axis.read, from_casadi([read]), axis.given)
    while mark := next((a for a in _axes(graph) if graph.nodes[a.read].op == "axis"), None):
        graph = graph.with_node(mark.read, from_casadi([x]), mark.given)
    return graph


def _over_angles(
    graph: Graph, turns: Turns, motion: frozenset[str]
) -> Iterator[tuple[_Axis, float]]:
    """Each axis that has to be wrapped, and a turn in its unit."""
    for axis in _axes(graph):
        given = graph.part(axis.given)
        if given.symbols & (motion - {ir.PHI, ir.HEADING}) or not (angle := turns.as_angle(given)):
            continue
        turn = angle[0]
        excess = (axis.last - axis.first) / turn - 1
        if turns.counted_by(given):
            if excess <= _ABOUT_A_TURN or _repeats(graph, axis, turn, turns):
                yield axis, turn
        elif given.symbols <= set(turns.angles) and excess <= _ABOUT_A_TURN:
            # The heading, or phi from downwind, is counted about the figure's own. A sector that
            # is counted in the same way needs nothing.
            centre = turns.at_centre(given)
            reach = max(centre - axis.first, axis.last - centre) / turn
            if excess >= -_ABOUT_A_TURN or reach > 0.5 + _ABOUT_A_TURN:
                yield axis, turn


def _repeats(graph: Graph, axis: _Axis, turn: float, turns: Turns) -> bool:
    """Whether a grid of more than a turn says the same of each direction that it holds twice."""
    count = len(turns.points[ir.PHI])
    twice = np.linspace(axis.first, axis.last - turn, count)
    here, a_turn_on, anywhere = (
        evaluated(graph, turns.points, {axis.read: angles})
        for angles in (twice, twice + turn, np.linspace(axis.last, axis.first, count))
    )
    miss, spread = (
        np.nan_to_num(np.abs(other - here)).max(axis=1) for other in (a_turn_on, anywhere)
    )
    return bool(np.all(miss <= _REPEATS_WITHIN * spread))


def _axes(graph: Graph) -> Iterator[_Axis]:
    """CasADi's interpolants have their inputs marked. kg.table shows by `tables.held_within`."""
    nodes = graph.nodes
    for index, node in enumerate(nodes):
        if node.op == "axis":
            yield _Axis(node.args[0], index, node.values[0], node.values[1])
        elif (outer := _hold(nodes, index)) and (inner := _hold(nodes, outer.otherwise)):
            is_held = outer.given == inner.given == inner.otherwise
            if is_held and outer.is_lower != inner.is_lower:
                first, last = sorted((outer.end, inner.end))
                yield _Axis(outer.given, index, first, last)


def _with_plain_holds(graph: Graph) -> Graph:
    """The same values, with each input held at both ends of its grid before anything else.

    Of a single cell that starts at zero, CasADi moves the slope inside the hold at that end.
    """
    nodes: list[Node] = []
    moved: list[int] = []

    def added(node: Node) -> int:
        nodes.append(node)
        return len(nodes) - 1

    def held_first(outer: _Hold, condition: int, index: int) -> int | None:
        node, inner = nodes[index], _hold(nodes, index)
        if inner and outer.given == inner.given == inner.otherwise:
            return added(Node("if_else_zero", (condition, index)))
        for at, factor in enumerate(node.args if node.op in ("mul", "neg") else ()):
            if (held := held_first(outer, condition, factor)) is not None:
                return added(replace(node, args=(*node.args[:at], held, *node.args[at + 1 :])))
        return None

    for node in graph.nodes:
        index = added(replace(node, args=tuple(moved[arg] for arg in node.args)))
        if node.op == "if_else_zero" and (outer := _hold(nodes, index)):
            index = held_first(outer, *nodes[index].args) or index
        moved.append(index)
    return pruned(nodes, [moved[output] for output in graph.outputs])


def _hold(nodes: Sequence[Node], index: int) -> _Hold | None:
    """The node as if_else(given < end, end, otherwise), or the same with >, if it is one.

    CasADi writes that as a sum of two terms, and leaves out the first if the constant is zero.
    """
    terms = (
        [nodes[arg] for arg in nodes[index].args] if nodes[index].op == "add" else [nodes[index]]
    )
    if any(term.op != "if_else_zero" for term in terms):
        return None
    *chosen, otherwise = sorted(terms, key=lambda term: nodes[term.args[0]].op == "not")
    negation = nodes[otherwise.args[0]]
    if negation.op != "not" or nodes[negation.args[0]].op != "lt":
        return None
    value = nodes[chosen[0].args[1]] if chosen else Node("const")
    if value.op != "const" or (chosen and chosen[0].args[0] != negation.args[0]):
        return None
    smaller, larger = nodes[negation.args[0]].args
    if value not in (nodes[smaller], nodes[larger]):
        return None
    is_lower = value == nodes[larger]
    return _Hold(smaller if is_lower else larger, value.value, is_lower, otherwise.args[1])
