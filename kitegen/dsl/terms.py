"""Cost terms and soft constraints."""

import math
from dataclasses import dataclass
from typing import Any

import casadi as ca

from kitegen.dsl import checks, matrix
from kitegen.dsl.source import Call

DEFAULT_PENALTY = 1e5


@dataclass(frozen=True)
class Term:
    """A weighted expression, and the argument and entry in the spec that hold it."""

    expression: ca.SX
    weight: float
    call: Call
    argument: str
    entry: int | None

    @property
    def written(self) -> str:
        return self.call.written(self.expression, self.argument, self.entry)


@dataclass(frozen=True)
class Cost(Term):
    target: float | None


@dataclass(frozen=True)
class Constraint(Term):
    lower: float | None
    upper: float | None
    margin: float | None


@dataclass(frozen=True)
class MatrixCost:
    squares: list[Cost]


def matrix_cost(
    call: Call, argument: str, entry: int | None, vector: Any, weight: Any, target: Any = None
) -> MatrixCost:
    squares = matrix.squares(call, argument, entry, vector, weight, target)
    return MatrixCost([Cost(x, own, call, argument, entry, aim) for x, own, aim in squares])


def cost(expression: Any, weight: Any, target: Any = None) -> Cost | MatrixCost:
    """Penalise weight * (expression - target)^2. The default target is the value on the path.

    With a vector or a list of expressions, the weight is a matrix and the target a list.
    """
    call = Call.here("cost", "expression", "weight", "target")
    if matrix.is_vector(expression):
        return matrix_cost(call, "expression", None, expression, weight, target)
    expression = checks.expression(call, "expression", expression)
    label = f"the weight of {call.written(expression, 'expression')}"
    weight = checks.number(call, "weight", weight, at_least=0, label=label)
    target = None if target is None else checks.number(call, "target", target)
    return Cost(expression, weight, call, "expression", None, target)


def within(
    expression: ca.SX,
    lower: float,
    upper: float,
    penalty: float = DEFAULT_PENALTY,
    *,
    margin: float | None = None,
) -> Constraint:
    """Keep lower <= expression <= upper, at a cost of penalty * excess^2.

    `margin` is how far the path keeps from the bounds, in rad of line angle, if not the figure's.
    """
    call = Call.here("within", "expression", "lower", "upper", "penalty")
    return _constraint(call, expression, lower, upper, penalty, margin)


def at_least(
    expression: ca.SX,
    lower: float,
    penalty: float = DEFAULT_PENALTY,
    *,
    margin: float | None = None,
) -> Constraint:
    """Keep expression >= lower, at a cost of penalty * shortfall^2."""
    call = Call.here("at_least", "expression", "lower", "penalty")
    return _constraint(call, expression, lower, math.inf, penalty, margin)


def at_most(
    expression: ca.SX,
    upper: float,
    penalty: float = DEFAULT_PENALTY,
    *,
    margin: float | None = None,
) -> Constraint:
    """Keep expression <= upper, at a cost of penalty * excess^2."""
    call = Call.here("at_most", "expression", "upper", "penalty")
    return _constraint(call, expression, -math.inf, upper, penalty, margin)


def _constraint(
    call: Call, expression: Any, lower: Any, upper: Any, penalty: Any, margin: Any
) -> Constraint:
    def bound(argument: str, value: Any, absent: float) -> float | None:
        if isinstance(value, float) and value == absent:
            return None
        return checks.number(call, argument, value, label=f"the {argument} bound of {name}")

    expression = checks.expression(call, "expression", expression)
    name = call.written(expression, "expression")
    lower, upper = bound("lower", lower, -math.inf), bound("upper", upper, math.inf)
    if lower is None and upper is None:
        raise call.error(f"the constraint on {name} has no finite bound")
    penalty = checks.number(call, "penalty", penalty, above=0, label=f"the penalty on {name}")
    margin = None if margin is None else checks.number(call, "margin", margin, at_least=0)
    return Constraint(expression, penalty, call, "expression", None, lower, upper, margin)
