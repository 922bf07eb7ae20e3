"""A sample of the prediction that calls no sine or cosine: it turns the last ones on instead."""

import functools
import operator

import casadi as ca
from msgspec.structs import replace

from kitegen.ir.graph import Graph, Node

_CIRCULAR = ("sin", "cos")


def split_angles(rates: Graph, symbols: dict[str, ca.SX], state: ca.SX) -> tuple[ca.SX, Graph]:
    """The angles that are linear in the state; and the rates, with symbols `sin i` and `cos i`."""
    arguments = sorted({node.args[0] for node in rates.nodes if node.op in _CIRCULAR})
    values = replace(rates, outputs=tuple(arguments)).to_casadi(symbols)
    of_heading = [symbol for name, symbol in symbols.items() if name.startswith("#")]
    linear = {
        at: value
        for at, value in zip(arguments, ca.vertsplit(values), strict=False)
        if ca.is_linear(value, state) and not ca.depends_on(value, ca.vertcat(*of_heading))
    }
    nodes = tuple(
        Node("symbol", name=f"{node.op} {list(linear).index(node.args[0])}")
        if node.op in _CIRCULAR and node.args[0] in linear
        else node
        for node in rates.nodes
    )
    # C has no empty arrays.
    return ca.vertcat(*linear.values()) if linear else ca.SX(0), Graph(nodes, rates.outputs)


def product(value: ca.SX, factor: ca.SX, late: ca.SX) -> ca.SX:
    """value * factor, with the one that waits longest on `late` multiplied last.

    Each sample waits for the one before, so on a fast processor that chain sets the time.
    """
    above, below, pending = [factor], [], [value]
    while pending:
        term = pending.pop()
        if term.is_op(ca.OP_DIV):
            below.append(term.dep(1))
            pending.append(term.dep(0))
        elif term.is_op(ca.OP_MUL):
            pending += [term.dep(0), term.dep(1)]
        else:
            above.append(term)
    *early, last = sorted(above, key=lambda term: (ca.depends_on(term, late), ca.n_nodes(term)))
    return functools.reduce(operator.truediv, below, functools.reduce(operator.mul, early)) * last
