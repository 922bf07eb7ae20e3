"""Prints an expression graph as C statements, with each shared subexpression computed once."""

import hashlib
import itertools
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from kitegen.codegen.precision import REAL_TYPES, RealType
from kitegen.ir.graph import LIBM_FUNCTIONS, Graph, Node

_ATOM, _UNARY, _PRODUCT, _SUM = range(4)  # How loosely a piece of text binds.
_INFIX = {"add": ("+", _SUM), "sub": ("-", _SUM), "mul": ("*", _PRODUCT), "div": ("/", _PRODUCT)}
_PATTERNS = {
    "lt": "({real})({0} < {1})",
    "le": "({real})({0} <= {1})",
    "eq": "({real})({0} == {1})",
    "ne": "({real})({0} != {1})",
    "not": "({real})({0} == 0)",
    "and": "({real})({0} != 0 && {1} != 0)",
    "or": "({real})({0} != 0 || {1} != 0)",
    "sign": "({0} > 0 ? 1 : {0} < 0 ? -1 : {0})",  # A NaN stays one, as in CasADi.
    "if_else_zero": "({0} != 0 ? {1} : 0)",
}
_LONGEST_OPERAND = 44  # Characters. A longer one gets a name, which keeps lines short.
_LONGEST_LABEL = 200


@dataclass(frozen=True)
class Source:
    """Where a symbol's value is. With a `local` name, it is copied before anything is written."""

    text: str
    local: str | None = None


@dataclass(frozen=True)
class _Text:
    code: str
    binding: int = _ATOM

    def at_most(self, binding: int) -> str:
        return self.code if self.binding <= binding else f"({self.code})"


def statements(
    graph: Graph,
    sources: Mapping[str, Source],
    targets: Sequence[str],
    real: RealType,
    real_name: str,
    taken: Iterable[str],
    own_functions: Mapping[str, str] | None = None,
) -> list[str]:
    """C that assigns the graph's outputs to `targets`, using no local name that is `taken`.

    `own_functions` names replacements for functions of libm. Under "circle" it may name the type
    that holds a sine and a cosine, which the function of that name and `_at` gives at once.
    """
    functions = {name: name + real.suffix for name in LIBM_FUNCTIONS} | dict(own_functions or {})
    uses = Counter([*graph.outputs, *(arg for node in graph.nodes for arg in node.args)])
    used_names = {*taken, real_name, *LIBM_FUNCTIONS, *functions.values()}
    numbered = (f"t{number}" for number in itertools.count())
    loads: list[str] = []
    steps: list[str] = []

    def define(lines: list[str], name: str, code: str, c_type: str = real_name) -> _Text:
        while name in used_names:
            name += "_"
        used_names.add(name)
        lines.append(f"const {c_type} {name} = {code};")
        return _Text(name)

    sines, cosines = ({n.args[0] for n in graph.nodes if n.op == op} for op in ("sin", "cos"))
    paired = sines & cosines if "circle" in functions else set()
    circles: dict[int, _Text] = {}

    texts: list[_Text] = []
    for index, node in enumerate(graph.nodes):
        if node.op == "symbol":
            source = sources[node.name]
            text = define(loads, source.local, source.text) if source.local else _Text(source.text)
        elif node.op in ("sin", "cos") and (angle := node.args[0]) in paired:
            if angle not in circles:
                code, circle = texts[angle].code, functions["circle"]
                name = f"at_{code}" if code.isidentifier() else next(numbered)
                circles[angle] = define(steps, name, f"{circle}_at({code})", circle)
            text = _Text(f"{circles[angle].code}.{node.op}")
        else:
            operands = [texts[arg] for arg in node.args]
            text = _text(node, operands, real, real_name, functions)
            is_long = len(text.code) > _LONGEST_OPERAND and index not in graph.outputs
            if node.op != "const" and (uses[index] > 1 or is_long):
                of_name = node.op in LIBM_FUNCTIONS and graph.nodes[node.args[0]].op == "symbol"
                hint = f"{node.op}_{operands[0].code.rpartition('.')[2]}"
                name = hint if of_name and hint.isidentifier() else next(numbered)
                text = define(steps, name, text.code)
        texts.append(text)
    stores = [f"{to} = {texts[out].code};" for to, out in zip(targets, graph.outputs, strict=True)]
    return loads + steps + stores


def table_name(lookup: Node) -> str:
    """By its values, so that all functions share one copy."""
    return "table_" + hashlib.sha256(repr(lookup.values).encode()).hexdigest()[:10]


def labels(graph: Graph) -> list[str]:
    """Each output as a formula for people to read."""
    texts: list[_Text] = []
    for node in graph.nodes:
        text = _Text(node.name)
        if node.op != "symbol":
            text = _text(node, [texts[arg] for arg in node.args], REAL_TYPES["double"], "real", {})
        texts.append(text if len(text.code) <= _LONGEST_LABEL else _Text("..."))
    return [texts[output].code for output in graph.outputs]


def _text(
    node: Node, operands: list[_Text], real: RealType, real_name: str, functions: Mapping[str, str]
) -> _Text:
    if node.op == "const":
        literal = real.literal(node.value)
        return _Text(literal, _UNARY if literal.startswith("-") else _ATOM)
    if node.op == "lookup":
        return _Text(f"{table_name(node)}[(int){operands[0].at_most(_ATOM)}]")
    if node.op == "neg":
        return _Text("-" + operands[0].at_most(_ATOM), _UNARY)
    if node.op in _INFIX:
        sign, binding = _INFIX[node.op]
        left, right = operands
        if node.op in ("add", "mul") and right.binding == binding != left.binding:
            left, right = right, left  # Exact, and saves a pair of brackets.
        # Floating point is not associative, so a right operand keeps its brackets.
        return _Text(f"{left.at_most(binding)} {sign} {right.at_most(binding - 1)}", binding)
    if node.op in _PATTERNS:
        codes = [operand.code for operand in operands]
        return _Text(_PATTERNS[node.op].format(*codes, real=real_name), _UNARY)
    arguments = ", ".join(operand.code for operand in operands)
    return _Text(f"{functions.get(node.op, node.op)}({arguments})")
