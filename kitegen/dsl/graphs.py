"""From a spec's expressions to graphs, with errors that name their line."""

import math

import casadi as ca

from kitegen.dsl.model import Model
from kitegen.dsl.setting import Live, Setting, nominal_of
from kitegen.dsl.source import Call
from kitegen.errors import InputError
from kitegen.ir.graph import Graph, constant, from_casadi, unsupported


def graph_of(
    model: Model, expression: ca.SX, call: Call, argument: str, entry: int | None = None
) -> Graph:
    for symbol in ca.symvar(expression):
        if not model.is_symbol(symbol, symbol.name()):
            message = f"unknown symbol {symbol.name()!r}: it was not declared by this model"
            raise call.error(message, argument, entry)
    try:
        graph = from_casadi([expression])
    except InputError as error:
        raise call.error(str(error), argument, entry) from None
    if any(node.op == "floor" for node in graph.nodes):
        raise call.error(unsupported("floor"), argument, entry)
    if not all(math.isfinite(node.value) for node in graph.nodes):
        raise call.error("the expression holds a NaN or an infinity", argument, entry)
    return graph


def graph_of_setting(model: Model, value: Setting) -> Graph:
    nominal = nominal_of(model, value)
    if not isinstance(value, Live):
        return constant(nominal)
    return graph_of(model, value.expression, value.call, value.argument, value.entry)
