"""Turning CasADi expressions into C functions."""

import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from kitegen.codegen import printer
from kitegen.codegen.precision import RealType
from kitegen.codegen.prefix import prefixed
from kitegen.codegen.printer import Source
from kitegen.ir.graph import LIBM_FUNCTIONS, Graph, from_casadi
from kitegen.ir.problem import LINE_LENGTH, Problem

CONDITIONS = "const kg_conditions *conditions"

Assignments = Iterable[tuple[str, ca.SX]]

# Instructions on a Cortex-M4F with newlib, where they are not 1. An angle's circle is paid once.
_PRICES = {
    **dict.fromkeys(("sin", "cos", "sqrt", "fabs"), 1),
    **dict.fromkeys(("lt", "le", "eq", "ne", "not", "if_else_zero", "lookup", "copysign"), 6),
    **dict.fromkeys(("and", "or", "sign"), 12),
    **dict.fromkeys(("fmin", "fmax"), 55),
    **dict.fromkeys(("exp", "log"), 120),
    "pow": 420,
}
_LIBM_PRICE, _CIRCLE_PRICE = 280, 48


@dataclass(frozen=True)
class Function:
    meaning: str
    signature: str
    body: str
    tables: dict[str, tuple[float, ...]]  # The arrays that it reads, by name.
    name: str
    price: int  # The most instructions that it takes on a Cortex-M4F.


class Writer:
    """`sources` says where the C finds each symbol, by its name."""

    def __init__(self, prefix: str, real: RealType, sources: dict[str, Source]) -> None:
        self._prefix, self._real, self._sources = prefix, real, sources

    def symbol(self, text: str, local: str | None = None) -> ca.SX:
        """A symbol for a C expression. Its name cannot be one of the spec's."""
        self._sources["@" + text] = Source(text, local)
        return ca.SX.sym("@" + text)

    def vector(self, name: str, size: int, copied: bool = False) -> ca.SX:
        locals_ = [f"{name}{index}" if copied else None for index in range(size)]
        return ca.vertcat(*(self.symbol(f"{name}[{i}]", locals_[i]) for i in range(size)))

    def unless_known(self, matrix: ca.SX, pattern: str) -> ca.SX:
        """The matrix as it is read from a stage, except for entries that are constants."""
        result = ca.SX(*matrix.shape)
        for i, j in np.ndindex(matrix.shape):
            entry = matrix[i, j]
            if not entry.is_zero():
                result[i, j] = entry if entry.is_constant() else self.symbol(pattern.format(i, j))
        return result

    def function(
        self, meaning: str, name: str, parameters: list[str], assignments: Assignments
    ) -> Function:
        assigned = dict(assignments)
        targets, prefix = list(assigned), self._prefix
        graph = from_casadi(list(assigned.values()))
        names = [re.split(r"[ *]", parameter.partition("[")[0])[-1] for parameter in parameters]
        real_name = prefixed("kg_real", prefix)
        trig = ("sin", "cos", "circle") if self._real.suffix else ()
        own = {op: prefixed(f"kg_{op}", prefix) for op in trig}
        lines = printer.statements(graph, self._sources, targets, self._real, real_name, names, own)
        touched = [*targets, *(self._sources[symbol].text for symbol in graph.symbols)]
        unused = [name for name in names if name not in {re.split(r"\W", t)[0] for t in touched}]
        lines = [f"(void){name};" for name in unused] + lines
        body = [
            textwrap.fill(
                line,
                96,
                initial_indent=" " * 4,
                subsequent_indent=" " * 8,
                break_long_words=False,
                break_on_hyphens=False,
            )
            for line in lines
        ]
        signature = _signature(prefixed(name, prefix), parameters, prefix)
        tables = {printer.table_name(n): n.values for n in graph.nodes if n.op == "lookup"}
        return Function(meaning, signature, "\n".join(body), tables, name, _price(graph))

    def wish(self, values: ca.SX) -> Function:
        """`values` are those of Problem.wishes."""
        shape = ("wish->centre[0]", "wish->centre[1]", "wish->size", "wish->reserve")
        return self.function(
            "The figure that the spec wishes for in these conditions.",
            "kg_model_wish",
            [CONDITIONS, "kg_wish *wish"],
            [
                *zip(shape, values.elements(), strict=False),
                *((f"wish->margin[{i}]", x) for i, x in enumerate(values.elements()[len(shape) :])),
            ],
        )


def branched(condition: str, if_true: Function, if_false: Function) -> Function:
    """Two functions of one signature as one, which runs only what the condition calls for."""
    if if_true == if_false:
        return if_true
    first, second = (textwrap.indent(each.body, " " * 4) for each in (if_true, if_false))
    body = f"    if ({condition}) {{\n{first}\n    }} else {{\n{second}\n    }}"
    tables, price = if_true.tables | if_false.tables, max(if_true.price, if_false.price)
    return replace(if_true, body=body, tables=tables, price=price)


def _price(graph: Graph) -> int:
    """Each symbol and constant is a load, and each output a store."""
    angles = {node.args for node in graph.nodes if node.op in ("sin", "cos")}
    operations = (
        _PRICES.get(n.op, _LIBM_PRICE if n.op in LIBM_FUNCTIONS else 1) for n in graph.nodes
    )
    return sum(operations) + len(graph.outputs) + _CIRCLE_PRICE * len(angles)


def _signature(name: str, parameters: list[str], prefix: str) -> str:
    lines = [f"void {name}("]
    for parameter in (prefixed(parameter, prefix) for parameter in parameters):
        if len(lines[-1]) + len(parameter) > 84:
            lines.append("    ")
        lines[-1] += parameter + ", "
    return "\n".join(line.rstrip() for line in lines)[:-1] + ")"


def condition_sources(problem: Problem) -> dict[str, Source]:
    signals = enumerate(signal.name for signal in problem.signals)
    return {
        **{name: Source(f"conditions->parameters.{name}", name) for name in problem.defaults},
        **{name: Source(f"conditions->signal[{i}]", name) for i, name in signals},
        LINE_LENGTH: Source("conditions->line_length", LINE_LENGTH),
    }


def elements(name: str, values: ca.SX, matrix: bool = False) -> Assignments:
    pattern = name + ("[{}][{}]" if matrix else "[{}]")
    return [(pattern.format(i, j), values[i, j]) for i, j in np.ndindex(values.shape)]
