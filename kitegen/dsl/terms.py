"""Cost terms and soft constraints."""

import math
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import casadi as ca

from kitegen.dsl import checks, matrix
from kitegen.dsl.setting import Live, Setting, setting
from kitegen.dsl.source import Call
from kitegen.errors import SpecError
from kitegen.ir.problem import LONGEST_CONSTRAINT_NAME, is_constraint_name

DEFAULT_PENALTY = 1e5

Number: TypeAlias = float | ca.SX  # Or an expression of parameters, signals and the line length.


@dataclass(frozen=True)
class Term:
    """A weighted expression, and the argument and entry in the spec that hold it."""

    expression: ca.SX
    weight: Setting
    call: Call
    argument: str
    entry: int | None

    @property
    def written(self) -> str:
        return self.call.written(self.expression, self.argument, self.entry)

    def error(self, message: str) -> SpecError:
        return self.call.error(message, self.argument, self.entry)


@dataclass(frozen=True)
class Cost(Term):
    target: Setting | None


@dataclass(frozen=True)
class Constraint(Term):
    lower: Setting | None
    upper: Setting | None
    margin: Setting | None
    name: str = ""
    has_default_penalty: bool = False
    is_judged: bool = True
    whole: "Constraint | None" = None  # The two-sided constraint that this is one side of.

    @property
    def sides(self) -> list["Constraint"]:
        """One constraint for each bound if a bound or the weight changes in flight, else itself."""
        is_live = any(isinstance(x, Live) for x in (self.weight, self.lower, self.upper))
        if not is_live or self.lower is None or self.upper is None:
            return [self]
        return [replace(self, upper=None, whole=self), replace(self, lower=None, whole=self)]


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
    weight = setting(call, "weight", weight, label, at_least=0)
    target = None if target is None else setting(call, "target", target)
    return Cost(expression, weight, call, "expression", None, target)


def within(
    expression: ca.SX,
    lower: Number,
    upper: Number,
    penalty: Number | None = None,
    *,
    margin: Number | None = None,
    name: str | None = None,
    judged: bool = True,
) -> Constraint:
    """Keep lower <= expression <= upper, at a cost of penalty * excess^2.

    `margin` is how far the path keeps from the bounds, in rad of line angle.
    The default is the figure's margin. A simulated flight's verdict calls the constraint by `name`,
    or leaves it out if it is not `judged`, but only an aim of the guidance.
    """
    call = Call.here("within", "expression", "lower", "upper", "penalty")
    return _constraint(call, expression, lower, upper, penalty, margin, name, judged)


def at_least(
    expression: ca.SX,
    lower: Number,
    penalty: Number | None = None,
    *,
    margin: Number | None = None,
    name: str | None = None,
    judged: bool = True,
) -> Constraint:
    """Keep expression >= lower, at a cost of penalty * shortfall^2."""
    call = Call.here("at_least", "expression", "lower", "penalty")
    return _constraint(call, expression, lower, math.inf, penalty, margin, name, judged)


def at_most(
    expression: ca.SX,
    upper: Number,
    penalty: Number | None = None,
    *,
    margin: Number | None = None,
    name: str | None = None,
    judged: bool = True,
) -> Constraint:
    """Keep expression <= upper, at a cost of penalty * excess^2."""
    call = Call.here("at_most", "expression", "upper", "penalty")
    return _constraint(call, expression, -math.inf, upper, penalty, margin, name, judged)


def _constraint(
    call: Call,
    expression: Any,
    lower: Any,
    upper: Any,
    penalty: Any,
    margin: Any,
    name: Any,
    judged: Any,
) -> Constraint:
    def bound(argument: str, value: Any, absent: float) -> Setting | None:
        if isinstance(value, float) and value == absent:
            return None
        return setting(call, argument, value, f"the {argument} bound of {written}")

    expression = checks.expression(call, "expression", expression)
    written = call.written(expression, "expression")
    lower, upper = bound("lower", lower, -math.inf), bound("upper", upper, math.inf)
    if lower is None and upper is None:
        raise call.error(f"the constraint on {written} has no finite bound")
    is_default = penalty is None
    penalty = DEFAULT_PENALTY if is_default else penalty
    penalty = setting(call, "penalty", penalty, f"the penalty on {written}", above=0)
    margin = None if margin is None else setting(call, "margin", margin, at_least=0)
    if name is not None and not (isinstance(name, str) and is_constraint_name(name)):
        raise call.error(
            f"a constraint's name must be 1 to {LONGEST_CONSTRAINT_NAME} printable characters "
            f"with no space at either end, not {name!r:.60}",
            "name",
        )
    stated = lower, upper, margin, str(name or ""), is_default, checks.flag(call, "judged", judged)
    return Constraint(expression, penalty, call, "expression", None, *stated)
