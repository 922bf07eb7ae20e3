"""The spec's constraints as it states them, and their values along a flight."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from kitegen.interface import Array
from kitegen.ir.graph import Graph, Node, constant, pruned
from kitegen.ir.integration import sampled_rate
from kitegen.ir.problem import HEADING, PHI, THETA, Constraint, Problem, Statement
from kitegen.sim.limits import CASADI_LOCK, slope_in_angle

_CHUNK = 20_000  # Samples in one call of CasADi.
_MOST_NODES, _LONGEST_TEXT = 40, 32  # Of an expression that a label spells out.


@dataclass(frozen=True, eq=False)
class StatedConstraint:
    name: str  # The spec's `name=`, or else a label made from the expression.
    is_named: bool
    symbols: tuple[str, ...]
    function: ca.Function  # From those symbols to the value, the lower bound and the upper one.
    has_lower: bool
    has_upper: bool
    window_angle: str | None  # Theta or phi, if the constraint is an edge of the window.
    statement: Statement

    def along(self, conditions: Mapping[str, Array]) -> Array:
        """Three rows: the value and its two bounds at each sample."""
        count = len(conditions[THETA])
        found = np.empty((count, 3))
        for first in range(0, count, _CHUNK):
            part = slice(first, first + _CHUNK)
            given = np.zeros((len(found[part]), len(self.symbols)))
            for column, name in enumerate(self.symbols):
                given[:, column] = conditions[name][part]
            with CASADI_LOCK:  # A buffer spares CasADi's slow conversion of arrays.
                buffer, evaluate = self.function.map(len(given)).buffer()
                buffer.set_arg(0, given.data)
                buffer.set_res(0, found[part].data)
                evaluate()
        return found.T


@functools.lru_cache(maxsize=4)
def stated_constraints(problem: Problem, only_judged: bool = True) -> list[StatedConstraint]:
    """One for each constraint of the spec, even where its two sides are rows of their own."""
    rows = (row for row in problem.guidance.constraints if not _is_heading_limit(problem, row))
    rows = (row for row in rows if row.is_judged or not only_judged)
    found: list[StatedConstraint] = []
    taken = {row.name for row in problem.guidance.constraints}
    with CASADI_LOCK:
        for name, statement in dict.fromkeys((row.name, _statement(row)) for row in rows):
            found.append(_compiled(problem, name, statement, taken))
            taken.add(found[-1].name)
    return found


@functools.lru_cache(maxsize=64)
def with_measured(
    problem: Problem, constraint: StatedConstraint, names: tuple[str, ...]
) -> StatedConstraint:
    """With the symbol `measured(name)` wherever it has the expression of one of these measurements.

    The plant's own force then counts in a limit on the force, or on the power, and not the model's.
    """
    parts = {
        measured(each.name): each.expression
        for each in problem.measurements
        if each.name in names and len(each.expression.nodes) > 1
    }
    old = constraint.statement
    lower, upper = (bound and _with_symbols_for(bound, parts) for bound in (old.lower, old.upper))
    new = Statement(_with_symbols_for(old.expression, parts), lower, upper)
    if new.symbols == old.symbols:
        return constraint
    with CASADI_LOCK:
        compiled = _compiled(problem, constraint.name, new, set())
    return replace(compiled, is_named=constraint.is_named)


def measured(name: str) -> str:
    return f"(measured value of {name})"


def _with_symbols_for(graph: Graph, parts: Mapping[str, Graph]) -> Graph:
    numbers: dict[object, int] = {}

    def shapes(of: Graph) -> list[int]:
        """A number for each node, which equal expressions share across graphs."""
        found: list[int] = []
        for node in of.nodes:
            args = [found[arg] for arg in node.args]
            args = sorted(args) if node.op in ("add", "mul") else args
            key = node.op, node.name, node.value, node.values, *args
            found.append(numbers.setdefault(key, len(numbers)))
        return found

    names = {shapes(part)[part.outputs[0]]: name for name, part in parts.items()}
    nodes = [
        Node("symbol", name=names[shape]) if shape in names else node
        for node, shape in zip(graph.nodes, shapes(graph), strict=True)
    ]
    return pruned(nodes, list(graph.outputs))


def further_states(problem: Problem, conditions: Mapping[str, Array]) -> dict[str, Array]:
    """The model's states beyond theta and phi, as its dynamics carry them along the true flight.

    This is for a spec outside the general language: no plant has its states, and its controller
    keeps its own to itself.
    """
    further, count = problem.states[2:], len(conditions[THETA])
    inputs = sorted(problem.dynamics.symbols - {state.name for state in further})
    states = np.empty((len(further), count + 1))
    states[:, 0] = [state.initial for state in further]
    with CASADI_LOCK:
        known = {name: ca.SX.sym(name) for name in (*inputs, *(s.name for s in further))}
        now = ca.vertcat(*(known[state.name] for state in further))
        state = ca.vertcat(*(known.get(s.name, ca.SX.sym(s.name)) for s in problem.states))
        written, time = problem.dynamics.to_casadi(known), problem.sample_time
        later = now + time * sampled_rate(state, written, problem.stiffness, time)[2:]
        step = ca.Function("step", [now, ca.vertcat(*(known[name] for name in inputs))], [later])
        for first in range(0, count, _CHUNK):
            given = np.array([conditions[name][first : first + _CHUNK] for name in inputs])
            steps = given.shape[1]
            stepped = step.mapaccum(steps)(states[:, first], given)
            states[:, first + 1 : first + 1 + steps] = stepped.full()
    return {state.name: row[:-1] for state, row in zip(further, states, strict=True)}


def _is_heading_limit(problem: Problem, row: Constraint) -> bool:
    """The row that `heading_limit` adds. That limit is judged on the command."""
    return (
        row.expression.is_symbol(HEADING) and row.bounds == problem.heading_range and not row.name
    )


def _statement(row: Constraint) -> Statement:
    lower, upper = (None if bound is None else constant(bound) for bound in (row.lower, row.upper))
    return row.statement or Statement(row.expression, lower, upper)


def _compiled(
    problem: Problem, name: str, statement: Statement, taken: set[str]
) -> StatedConstraint:
    symbols = tuple(sorted(statement.symbols))
    known = {symbol: ca.SX.sym(symbol) for symbol in (*problem.nominal, *symbols)}
    value = statement.expression.to_casadi(known)
    lower, upper = (x.to_casadi(known) if x else None for x in (statement.lower, statement.upper))
    edge_of = (a for a in (THETA, PHI) if _is_window_edge(problem, statement, a, known))

    # a - b >= 0 counts as a >= b, which gives the tolerance a bound to be a share of.
    if value.is_op(ca.OP_SUB) and lower is None and upper is not None and upper.is_zero():
        value, upper = value.dep(0), value.dep(1)
    elif value.is_op(ca.OP_SUB) and upper is None and lower is not None and lower.is_zero():
        value, lower = value.dep(0), value.dep(1)

    bounds = -math.inf if lower is None else lower, math.inf if upper is None else upper
    given, results = ca.vertcat(*(known[x] for x in symbols)), ca.vertcat(value, *bounds)
    return StatedConstraint(
        name=name or _unique(_label(value, lower, upper), taken),
        is_named=bool(name),
        symbols=symbols,
        function=ca.Function("constraint", [given], [ca.densify(results)]),
        has_lower=lower is not None,
        has_upper=upper is not None,
        window_angle=next(edge_of, None),
        statement=statement,
    )


def _is_window_edge(
    problem: Problem, statement: Statement, angle: str, known: dict[str, ca.SX]
) -> bool:
    if statement.symbols - problem.nominal.keys() != {angle}:
        return False
    slope = slope_in_angle(statement.expression.to_casadi(known), angle, known)
    if slope is None:
        return False
    conditions = ca.vertcat(*(known[name] for name in problem.nominal))
    return float(ca.substitute(slope, conditions, ca.SX([*problem.nominal.values()]))) > 0


def _label(value: ca.SX, lower: ca.SX | None, upper: ca.SX | None) -> str:
    if lower is None or upper is None:
        relation, bound = ("<=", upper) if lower is None else (">=", lower)
        return f"{_text(value)} {relation} {_text(bound)}"
    return f"{_text(lower)} <= {_text(value)} <= {_text(upper)}"


def _text(expression: ca.SX) -> str:
    """A short expression in full, and a long one as f(its symbols)."""
    text = str(expression) if ca.n_nodes(expression) <= _MOST_NODES else "@"
    if "@" in text or len(text) > _LONGEST_TEXT:  # CasADi writes a repeated part as @1.
        names = sorted(symbol.name().strip("()") for symbol in ca.symvar(expression))
        return f"f({', '.join(names)})"
    return text[1:-1] if text.startswith("(") else text


def _unique(label: str, taken: set[str]) -> str:
    numbered = (f"{label} ({number})" for number in range(2, len(taken) + 2))
    return next(choice for choice in (label, *numbered) if choice not in taken)
