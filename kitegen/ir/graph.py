"""Expression graphs that can be stored, compared and printed.

CasADi's own serialisation changes between its versions, and a manifest has to outlive them.
"""

import operator
from collections.abc import Callable, Mapping, Sequence

import casadi as ca
from msgspec import Struct

from kitegen.errors import InputError

# Operations that are functions of C's <math.h>.
LIBM_FUNCTIONS = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "hypot"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    *("exp", "expm1", "log", "log1p", "pow", "sqrt", "erf", "fabs", "fmin", "fmax", "copysign"),
)

_OPERATIONS: dict[str, Callable[..., ca.SX]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "lt": operator.lt,
    "le": operator.le,
    "eq": operator.eq,
    "ne": operator.ne,
    "not": ca.logic_not,
    "and": ca.logic_and,
    "or": ca.logic_or,
    "sign": ca.sign,
    "if_else_zero": lambda condition, value: ca.if_else(condition, value, 0),
    **{name: getattr(ca, "power" if name == "pow" else name) for name in LIBM_FUNCTIONS},
}
_CASADI_NAMES = {getattr(ca, name): name[3:].lower() for name in dir(ca) if name.startswith("OP_")}


class Node(Struct, frozen=True, omit_defaults=True):
    """A symbol, a constant, or an operation on earlier nodes."""

    op: str
    args: tuple[int, ...] = ()
    name: str = ""
    value: float = 0.0


class Graph(Struct, frozen=True):
    """Scalar expressions in evaluation order. Equal subexpressions are one node."""

    nodes: tuple[Node, ...]
    outputs: tuple[int, ...]

    @property
    def symbols(self) -> frozenset[str]:
        return frozenset(node.name for node in self.nodes if node.op == "symbol")

    def is_symbol(self, name: str) -> bool:
        return self.nodes == (Node("symbol", name=name),)

    def check(self, symbols: set[str], outputs: int) -> None:
        """Raise ValueError unless a stored graph gives that many expressions of these symbols."""
        try:
            found = self.to_casadi({name: ca.SX.sym(name) for name in symbols}).numel()
        except (LookupError, TypeError, NotImplementedError):
            found = -1
        if found != outputs:
            raise ValueError("an expression is malformed")

    def to_casadi(self, symbols: Mapping[str, ca.SX]) -> ca.SX:
        values: list[ca.SX] = []
        for node in self.nodes:
            if node.op == "symbol":
                values.append(symbols[node.name])
            elif node.op == "const":
                values.append(ca.SX(node.value))
            else:
                values.append(_OPERATIONS[node.op](*(values[index] for index in node.args)))
        return ca.vertcat(*(values[index] for index in self.outputs))


def from_casadi(expressions: Sequence[ca.SX]) -> Graph:
    """The graph of scalar CasADi expressions, with symbols known by their names."""
    stacked = ca.densify(ca.SX(ca.vertcat(*expressions)))
    symbols = ca.symvar(stacked)
    function = ca.Function("graph", symbols, [stacked])
    builder = _Builder()
    registers: dict[int, int] = {}
    outputs = [0] * len(expressions)
    for step in range(function.n_instructions()):
        op = _CASADI_NAMES[function.instruction_id(step)]
        sources, targets = function.instruction_input(step), function.instruction_output(step)
        if op == "output":
            outputs[targets[1]] = registers[sources[0]]
        elif op == "input":
            registers[targets[0]] = builder.add(Node("symbol", name=symbols[sources[0]].name()))
        elif op == "const":
            registers[targets[0]] = builder.constant(function.instruction_constant(step))
        else:
            node = builder.operation(op, *(registers[source] for source in sources))
            registers[targets[0]] = node
    return Graph(tuple(builder.indices), tuple(outputs))


class _Builder:
    def __init__(self) -> None:
        self.indices: dict[Node, int] = {}

    def add(self, node: Node) -> int:
        return self.indices.setdefault(node, len(self.indices))

    def constant(self, value: float) -> int:
        return self.add(Node("const", value=value))

    def operation(self, op: str, *args: int) -> int:
        if op == "sq":
            op, args = "mul", (args[0], args[0])
        elif op == "twice":
            op, args = "mul", (self.constant(2.0), args[0])
        elif op == "inv":
            op, args = "div", (self.constant(1.0), args[0])
        elif op == "constpow":
            op = "pow"
        if op not in _OPERATIONS:
            raise InputError(f"{op}() is not supported: use smooth functions")
        if op in ("add", "mul") and Node(op, args[::-1]) in self.indices:
            args = args[::-1]
        return self.add(Node(op, args))
