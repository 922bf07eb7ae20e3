"""From costs and constraints to the rows of the guidance problem.

The solver's weights and bounds are constants. What changes in flight goes into the row's own
expression: the row is multiplied by the square root of a weight, and a target or a bound is
subtracted from it.
"""

import math

import casadi as ca

from kitegen.dsl.controller import Guidance
from kitegen.dsl.graphs import graph_of, graph_of_setting
from kitegen.dsl.model import Model
from kitegen.dsl.physics import states_of
from kitegen.dsl.pumping import Pumping
from kitegen.dsl.setting import Live, Setting, expression_of, nominal_of, values_of
from kitegen.dsl.station import Station
from kitegen.dsl.terms import Constraint, Cost, Term
from kitegen.ir import problem as ir
from kitegen.ir.graph import Graph

_INPUTS = (ir.HEADING, ir.STEERING)
# The default penalty on the relative excess of a force, a speed or the like. It holds them within a
# few per cent, and yields to the floor and the heading limit: a kite that starts over its force
# limit would else brake by circling, all the way to the ground.
LOAD_PENALTY = 30.0


def terms_of(guidance: Guidance) -> tuple[list[Cost], list[Constraint]]:
    """The spec's costs and constraints, one for each row of the guidance problem."""
    costs = [cost for cost in guidance.costs if cost.weight != 0]
    return costs, [side for constraint in guidance.constraints for side in constraint.sides]


def lowered(model: Model, guidance: Guidance, large_bound: float = math.inf) -> ir.Guidance:
    """A constraint with the default penalty and a bound beyond `large_bound` is divided by that."""
    for term in (*guidance.costs, *guidance.constraints):
        if not _graph(model, term, term.expression).symbols & {
            *_states(model),
            *_INPUTS,
            *model.inputs,
        }:
            raise term.error(
                f"{term.written} involves no state and no heading, so guidance cannot change it"
            )
    _require_open_windows(model, guidance.constraints)
    costs, constraints = terms_of(guidance)
    return ir.Guidance(
        horizon=guidance.horizon,
        costs=tuple(_cost(model, cost, guidance.terminal_factor) for cost in costs),
        constraints=tuple(
            _constraint(model, c, guidance.terminal_factor, large_bound) for c in constraints
        ),
        heading_limit=guidance.heading_limit,
        max_rate=guidance.rate_limit,
        max_iterations=guidance.max_iterations,
    )


def weighted(model: Model, weight: Setting) -> tuple[float, ca.SX]:
    """Split a weight into a constant, and a factor on the row for what changes in flight."""
    if not isinstance(weight, Live):
        return weight, ca.SX(1)
    nominal, *others = values_of(model, weight)
    usual = nominal or max(others, default=0.0) or 1.0
    return usual, ca.sqrt(ca.fmax(weight.expression / usual, 0))


def _states(model: Model) -> set[str]:
    return {state.name for state in states_of(model)}


def _graph(model: Model, term: Term, expression: ca.SX) -> Graph:
    return graph_of(model, expression, term.call, term.argument, term.entry)


def _weights(model: Model, graph: Graph, weight: float, factor: float) -> tuple[float, float]:
    return weight, factor * weight if graph.symbols & _states(model) else weight


def _cost(model: Model, term: Cost, terminal_factor: float) -> ir.Cost:
    (weight, scale), expression = weighted(model, term.weight), term.expression
    target = None if term.target is None else nominal_of(model, term.target)
    if term.target is not None and any(isinstance(x, Live) for x in (term.weight, term.target)):
        expression, target = expression - expression_of(term.target), 0.0
    graph = _graph(model, term, scale * expression)
    return ir.Cost(graph, *_weights(model, graph, weight, terminal_factor), target)


def _constraint(
    model: Model, term: Constraint, terminal_factor: float, large_bound: float
) -> ir.Constraint:
    (weight, scale), expression = weighted(model, term.weight), term.expression
    lower, upper = (None if x is None else nominal_of(model, x) for x in (term.lower, term.upper))
    bound = term.upper if term.lower is None else term.lower
    statement = None if term.whole is None else _statement(model, term.whole)
    size = max(abs(x) for x in (lower, upper) if x is not None)
    if bound is not None and any(isinstance(x, Live) for x in (term.weight, bound)):
        statement = statement or _statement(model, term)
        expression = scale * (expression - expression_of(bound))
        lower, upper = (None, 0.0) if lower is None else (0.0, None)
    if term.has_default_penalty and size > large_bound:
        statement, expression = statement or _statement(model, term), expression * (1 / size)
        lower, upper = (None if x is None else x / size for x in (lower, upper))
        moving = {*_states(model), *_INPUTS, *model.inputs} - {ir.THETA, ir.PHI, ir.LINE_LENGTH}
        weight = LOAD_PENALTY if statement.expression.symbols & moving else weight
    graph = _graph(model, term, expression)
    margin = None if term.margin is None else graph_of_setting(model, term.margin)
    weights = _weights(model, graph, weight, terminal_factor)
    return ir.Constraint(
        graph, *weights, lower, upper, margin, term.name, statement, term.is_judged
    )


def _statement(model: Model, term: Constraint) -> ir.Statement:
    bounds = (None if x is None else graph_of_setting(model, x) for x in (term.lower, term.upper))
    return ir.Statement(_graph(model, term, term.expression), *bounds)


def require_distinct_names(constraints: list[Constraint], winch: Pumping | Station | None) -> None:
    """A verdict tells constraints apart by name, from each other and from the station's limits."""
    owners = dict.fromkeys(winch.figures, f"a limit of kg.{winch.call.function}") if winch else {}
    for term in (term for term in constraints if term.name):
        if term.name in owners:
            message = f"the name {term.name!r} is already that of {owners[term.name]}"
            raise term.call.error(message, "name")
        owners[term.name] = f"the constraint on line {term.call.line}"


def _require_open_windows(model: Model, constraints: list[Constraint]) -> None:
    windows: dict[Graph, tuple[float, float]] = {}
    for term in constraints:
        graph = _graph(model, term, term.expression)
        low, high = windows.get(graph, (-math.inf, math.inf))
        low = low if term.lower is None else max(low, nominal_of(model, term.lower))
        high = high if term.upper is None else min(high, nominal_of(model, term.upper))
        if low >= high:
            raise term.call.error(
                f"the window on {term.written} is empty: "
                f"its lower bound {low:g} is not below its upper bound {high:g}"
            )
        windows[graph] = low, high


def heading_weight(model: Model, guidance: Guidance) -> float:
    """The heading's weight in the nominal conditions, or zero if it is constant in flight."""
    own = [cost for cost in guidance.costs if model.is_symbol(cost.expression, ir.HEADING)]
    values = [values_of(model, cost.weight) for cost in own]
    if not any(min(each) > 0 for each in values):
        raise guidance.call.error(
            "weights needs a positive weight on the heading"
            + (", within all bounds," if any(map(max, values)) else ",")
            + " or the optimum may not be unique",
            "weights",
        )
    is_live = any(isinstance(x, Live) for cost in own for x in (cost.weight, cost.target))
    return sum(each[0] for each in values) if is_live else 0.0
