"""Expression graphs that can be stored, compared and printed.

CasADi's own serialisation changes between its versions, and a manifest has to outlive them.
"""

import itertools
import operator
from collections.abc import Callable, Mapping, Sequence

import casadi as ca
from msgspec import Struct
from msgspec.structs import replace

from kitegen.errors import InputError
from kitegen.ir import tables

# Operations that are functions of C's <math.h>.
LIBM_FUNCTIONS = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "hypot"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    *("exp", "expm1", "log", "log1p", "pow", "sqrt", "erf", "fabs", "fmin", "fmax", "copysign"),
    "floor",  # Only to wrap a direction: a spec may not use it.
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
    "axis": lambda value: value,
    "if_else_zero": lambda condition, value: ca.if_else(condition, value, 0),
    **{name: getattr(ca, "power" if name == "pow" else name) for name in LIBM_FUNCTIONS},
}
_SPELLINGS = {"floor": "floor(), round() or //", "ceil": "ceil() or round()", "fmod": "fmod() or %"}
_CASADI_NAMES = {getattr(ca, name): name[3:].lower() for name in dir(ca) if name.startswith("OP_")}


class Node(Struct, frozen=True, omit_defaults=True):
    """A symbol, a constant, or an operation on earlier nodes. A "lookup" indexes its `values`.

    An "axis" marks the input of an interpolant, whose grid has the two `values` as its ends. It
    changes nothing, and lasts only until the problem's directions have been wrapped.
    """

    op: str
    args: tuple[int, ...] = ()
    name: str = ""
    value: float = 0.0
    values: tuple[float, ...] = ()


class Graph(Struct, frozen=True):
    """Scalar expressions in evaluation order. Equal subexpressions are one node."""

    nodes: tuple[Node, ...]
    outputs: tuple[int, ...]

    @property
    def symbols(self) -> frozenset[str]:
        return frozenset(node.name for node in self.nodes if node.op == "symbol")

    def is_symbol(self, name: str) -> bool:
        return self.nodes == (Node("symbol", name=name),)

    def part(self, index: int) -> "Graph":
        """The expression of one node."""
        return pruned(list(self.nodes), [index])

    def with_node(self, index: int, function: "Graph", argument: int) -> "Graph":
        """With a function of an earlier node in the place of this one. It has a single symbol."""
        builder, moved = _Builder(), list[int]()

        def copied(node: Node, places: list[int]) -> int:
            return builder.add(replace(node, args=tuple(places[arg] for arg in node.args)))

        for node in self.nodes:
            if len(moved) != index:
                moved.append(copied(node, moved))
                continue
            inner: list[int] = []
            for step in function.nodes:
                inner.append(moved[argument] if step.op == "symbol" else copied(step, inner))
            moved.append(inner[function.outputs[0]])
        return pruned(builder.nodes, [moved[output] for output in self.outputs])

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
            elif node.op == "lookup":
                values.append(tables.lookup(node.values, values[node.args[0]]))
            else:
                values.append(_OPERATIONS[node.op](*(values[index] for index in node.args)))
        return ca.vertcat(*(values[index] for index in self.outputs))


def unsupported(op: str) -> str:
    return f"{_SPELLINGS.get(op, f'{op}()')} is not supported: use smooth functions, or kg.table"


def constant(value: float) -> Graph:
    return Graph((Node("const", value=value),), (0,))


def from_casadi(expressions: Sequence[ca.SX]) -> Graph:
    """The graph of scalar CasADi expressions, with symbols known by their names."""
    builder = _Builder()
    outputs = builder.take(expressions, lambda name: builder.add(Node("symbol", name=name)))
    return pruned(builder.nodes, outputs)


def pruned(nodes: list[Node], outputs: list[int]) -> Graph:
    """Without the nodes that no output needs, such as terms that were folded into lookups."""
    used = set(outputs)
    for index in reversed(range(len(nodes))):
        used.update(nodes[index].args if index in used else ())
    moved = {old: new for new, old in enumerate(sorted(used))}
    kept = (replace(nodes[old], args=tuple(moved[a] for a in nodes[old].args)) for old in moved)
    return Graph(tuple(kept), tuple(moved[output] for output in outputs))


class _Builder:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._indices: dict[Node, int] = {}
        # The largest value of each node that can only be a non-negative integer.
        self._highest: dict[int, int] = {}

    def take(self, expressions: Sequence[ca.SX], node_of: Callable[[str], int]) -> list[int]:
        stacked = ca.densify(ca.SX(ca.vertcat(*expressions)))
        symbols = ca.symvar(stacked)
        function = ca.Function("graph", symbols, [stacked])
        registers: dict[int, int] = {}
        outputs, steps = [0] * len(expressions), function.instructions_sx()
        for step in range(function.n_instructions()):
            op = _CASADI_NAMES[function.instruction_id(step)]
            sources, targets = function.instruction_input(step), function.instruction_output(step)
            if op == "output":
                outputs[targets[1]] = registers[sources[0]]
            elif op == "input":
                registers[targets[0]] = node_of(symbols[sources[0]].name())
            elif op == "const":
                registers[targets[0]] = self._constant(function.instruction_constant(step))
            elif op == "call":
                results = self._call(steps[step].which_function(), [registers[s] for s in sources])
                registers.update(zip(targets, results, strict=True))
            else:
                registers[targets[0]] = self._operation(op, *(registers[s] for s in sources))
        return outputs

    def add(self, node: Node) -> int:
        if node not in self._indices:
            self._indices[node] = len(self.nodes)
            self._note_range(node, len(self.nodes))
            self.nodes.append(node)
        return self._indices[node]

    def _constant(self, value: float) -> int:
        return self.add(Node("const", value=value))

    def _call(self, function: ca.Function, args: list[int]) -> list[int]:
        point = [ca.SX.sym(str(axis)) for axis in range(len(args))]
        outputs = tables.from_interpolant(function, point)
        axes = [
            self.add(Node("axis", (arg,), values=(float(grid[0]), float(grid[-1]))))
            for arg, grid in zip(args, tables.grids_of(function), strict=True)
        ]
        return self.take(outputs, lambda name: axes[int(name)])

    def _operation(self, op: str, *args: int) -> int:
        if op == "sq":
            op, args = "mul", (args[0], args[0])
        elif op == "twice":
            op, args = "mul", (self._constant(2.0), args[0])
        elif op == "inv":
            op, args = "div", (self._constant(1.0), args[0])
        elif op == "constpow":
            op = "pow"
        if op not in _OPERATIONS:
            raise InputError(unsupported(op))
        if op in ("add", "mul") and Node(op, args[::-1]) in self._indices:
            args = args[::-1]
        return self.add(self._as_lookup(op, [self.nodes[arg] for arg in args]) or Node(op, args))

    def _note_range(self, node: Node, index: int) -> None:
        if node.op in ("lt", "le"):
            self._highest[index] = 1
        elif node.op == "const" and node.value.is_integer() and node.value >= 0:
            self._highest[index] = int(node.value)
        elif node.op in ("add", "mul") and all(arg in self._highest for arg in node.args):
            self._highest[index] = _OPERATIONS[node.op](*(self._highest[a] for a in node.args))

    def _as_lookup(self, op: str, operands: list[Node]) -> Node | None:
        """Folds what tables.lookup writes. Its index cannot leave the array, whatever the input."""
        first, last = operands[0], operands[-1]
        if op == "add" and first.op == last.op == "lookup" and first.args == last.args:
            return replace(first, values=tuple(map(operator.add, first.values, last.values)))
        if op == "if_else_zero" and first.op == "eq" and last.op == "const":
            for index, at in itertools.permutations(first.args):
                size = self._highest.get(index, tables.MAX_CELLS) + 1
                if size <= tables.MAX_CELLS and self.nodes[at].op == "const":
                    values = (last.value * (k == self.nodes[at].value) + 0 for k in range(size))
                    return Node("lookup", (index,), values=tuple(values))
        return None
