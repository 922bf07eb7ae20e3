"""Numbers of a spec that change in flight: expressions of parameters, signals and line length."""

import itertools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import casadi as ca

from kitegen.dsl import checks
from kitegen.dsl.model import Model
from kitegen.dsl.source import Call
from kitegen.errors import SpecError
from kitegen.ir import problem as ir

# Up to this many symbols, every combination of bounds is tried. More are varied one at a time.
_MOST_CORNERS = 8
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Live:
    """An expression given in place of a number, with the limits that the number must keep."""

    expression: ca.SX
    call: Call
    argument: str
    entry: int | None
    label: str
    limits: Mapping[str, float]  # Keywords of checks.number.

    def error(self, message: str) -> SpecError:
        return self.call.error(message, self.argument, self.entry)


Setting = float | Live


def setting(
    call: Call,
    argument: str,
    value: Any,
    label: str = "",
    entry: int | None = None,
    **limits: float,
) -> Setting:
    if isinstance(value, ca.SX) and value.is_scalar():
        if not value.is_constant():
            return Live(value, call, argument, entry, label or argument, limits)
        value = float(value)
    return checks.number(call, argument, value, label=label, entry=entry, **limits)


def expression_of(value: Setting) -> ca.SX:
    return value.expression if isinstance(value, Live) else ca.SX(value)


def nominal_of(model: Model, value: Setting) -> float:
    """The nominal value. Raises if the value breaks its limits at any corner of the bounds."""
    return values_of(model, value)[0]


def values_of(model: Model, value: Setting) -> list[float]:
    """The nominal value, followed by the value at each corner of its symbols' bounds."""
    if not isinstance(value, Live):
        return [value]
    symbols = ca.symvar(value.expression)
    cases = extremes(model, [symbol.name() for symbol in symbols])
    for symbol in symbols:
        if not (symbol.name() in cases[0] and model.is_symbol(symbol, symbol.name())):
            raise value.error(
                f"{value.label} may depend on this model's parameters, signals and line length, "
                f"but not on {symbol.name().strip('()')}"
            )
    function = ca.Function("setting", [ca.vertcat(*symbols)], [value.expression])
    results = []
    for case in cases:
        result = float(function([case[symbol.name()] for symbol in symbols]))
        results.append(0.0 if abs(result) < _ROUNDING and case is not cases[0] else result)
        label = value.label + described(case, cases[0])
        checks.number(
            value.call, value.argument, results[-1], label=label, entry=value.entry, **value.limits
        )
    return results


def extremes(model: Model, names: Collection[str]) -> list[dict[str, float]]:
    """The nominal conditions, followed by each corner of the named symbols' bounds."""
    ranges = [(p.name, p.value, p.lower, p.upper, p.wraps) for p in model.parameters]
    ranges += [(s.name, s.nominal, s.lower, s.upper, s.wraps) for s in model.signals]
    usual = dict.fromkeys((ir.LINE_LENGTH, ir.NOMINAL_LENGTH), model.nominal_line_length)
    usual |= {name: value for name, value, *_ in ranges}
    ends = {
        name: [bound for bound in (lower, upper) if math.fabs(bound) < ir.UNBOUNDED] or [value]
        for name, value, lower, upper, wraps in ranges
        if name in names and not wraps
    }
    cases = [usual, *(usual | {name: end} for name in ends for end in ends[name])]
    if len(ends) <= _MOST_CORNERS:
        corners = itertools.product(*ends.values())
        cases += [usual | dict(zip(ends, corner, strict=True)) for corner in corners]
    return cases


def described(case: Mapping[str, float], usual: Mapping[str, float]) -> str:
    moved = [f"{name} = {value:g}" for name, value in case.items() if value != usual[name]]
    return f" at {', '.join(moved)}" if moved else ""
