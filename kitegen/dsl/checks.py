"""Checks on the arguments of DSL calls. Each returns the clean value or raises a SpecError."""

import math
import numbers
from typing import Any, TypeVar

import casadi as ca

from kitegen.dsl.source import Call

Kind = TypeVar("Kind")


def number(
    call: Call,
    argument: str,
    value: Any,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    below: float = math.inf,
    at_most: float = math.inf,
    label: str = "",
    entry: int | None = None,
) -> float:
    def refuse(requirement: str) -> Exception:
        return call.error(
            f"{label or argument} must be {requirement}, not {value!r}", argument, entry
        )

    # kg.sin and the like return this for a number.
    if isinstance(value, ca.DM) and value.is_scalar():
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise refuse("a finite number")
    result = float(value)
    for holds, requirement in (
        (result > above, "positive" if above == 0 else f"above {above:g}"),
        (result >= at_least, "zero or positive" if at_least == 0 else f"at least {at_least:g}"),
        (result < below, f"below {below:g}"),
        (result <= at_most, f"at most {at_most:g}"),
    ):
        if not holds:
            raise refuse(requirement)
    return result


def optional_positive(call: Call, argument: str, value: Any) -> float | None:
    return None if value is None else number(call, argument, value, above=0)


def flag(call: Call, argument: str, value: Any) -> bool:
    return instance(call, argument, value, bool, "True or False")


def count(call: Call, argument: str, value: Any, at_most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise call.error(f"{argument} must be a whole number, not {value!r}", argument)
    return int(number(call, argument, value, at_least=1, at_most=at_most))


def interval(
    call: Call, argument: str, pair: Any, of: str, above: float = -math.inf
) -> tuple[float, float]:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise call.error(
            f"the bounds of {of} must be a pair (lower, upper), not {pair!r}", argument
        )
    lower, upper = (number(call, argument, x, above=above, label=f"a bound of {of}") for x in pair)
    if lower > upper:
        raise call.error(f"the bounds of {of} are empty: {lower:g} is above {upper:g}", argument)
    return lower, upper


def bounds(
    call: Call, argument: str, pair: Any, value: float, of: str, above: float = -math.inf
) -> tuple[float, float]:
    """A pair (lower, upper) that holds `value`."""
    lower, upper = interval(call, argument, pair, of, above)
    if not lower <= value <= upper:
        raise call.error(f"{of} is {value:g}, outside its bounds {lower:g} to {upper:g}", argument)
    return lower, upper


def instance(
    call: Call, argument: str, value: Any, kind: type[Kind], wanted: str, entry: int | None = None
) -> Kind:
    if not isinstance(value, kind):
        raise call.error(f"{argument} takes {wanted}, not {value!r}", argument, entry)
    return value


def sequence(call: Call, argument: str, values: Any, kind: type[Kind], wanted: str) -> list[Kind]:
    wanted = f"a list of {wanted}"
    if not isinstance(values, list | tuple):
        raise call.error(f"{argument} takes {wanted}", argument)
    return [instance(call, argument, x, kind, wanted, entry) for entry, x in enumerate(values)]


def expression(call: Call, argument: str, value: Any, entry: int | None = None) -> ca.SX:
    if isinstance(value, numbers.Real | ca.DM):
        value = ca.SX(value)
    if not isinstance(value, ca.SX) or not value.is_scalar():
        raise call.error(
            f"{value!r} is not a scalar expression of the model's symbols", argument, entry
        )
    return value
