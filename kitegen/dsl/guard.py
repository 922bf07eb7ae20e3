"""Refuses to turn a model's symbols into numbers.

CasADi gives NaN for such a number, and `max`, `min` or a comparison then drops it silently: the
model would be wrong, and still pass `verify`. So CasADi's conversions are wrapped. They are
unchanged for an expression that holds no symbol of an existing kitegen model.
"""

import functools
import weakref
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import casadi as ca

from kitegen.dsl.source import Call

_AS_NUMBER = (
    "a symbol has no value yet, so it cannot be turned into a number; the math module does that, "
    "so use kitegen's sin, cos and so on"
)
_AS_TRUTH = (
    "a symbol has no value yet, so `if`, `and`, `or`, `max` and `min` cannot decide on it: "
    "use casadi.if_else, fmax or fmin"
)


class HasSymbols(Protocol):
    @property
    def symbols(self) -> Mapping[str, ca.SX]: ...


_models: weakref.WeakSet[HasSymbols] = weakref.WeakSet()


def protect(model: HasSymbols) -> None:
    _wrap_casadi()
    _models.add(model)


def _is_protected(value: Any) -> bool:
    if not isinstance(value, ca.SX) or value.is_constant():
        return False
    used = {symbol.element_hash() for symbol in ca.symvar(value)}
    return any(s.element_hash() in used for model in _models for s in model.symbols.values())


def _refusing(method: Callable[..., Any], message: str) -> Callable[..., Any]:
    @functools.wraps(method)
    def wrapped(*arguments: Any) -> Any:
        if any(map(_is_protected, arguments)):
            raise Call.here("").error(message)
        return method(*arguments)

    return wrapped


@functools.cache
def _wrap_casadi() -> None:
    ca.SX.__float__ = _refusing(ca.SX.__float__, _AS_NUMBER)
    ca.SX.__int__ = _refusing(ca.SX.__int__, _AS_NUMBER)
    ca.SX.__bool__ = _refusing(ca.SX.__bool__, _AS_TRUTH)
    make_numbers, scalar_hash = ca.DM.__init__, ca.SX.__hash__

    def numbers(self: ca.DM, *given: Any) -> None:
        if any(map(_is_protected, given)):
            raise Call.here("").error(_AS_NUMBER)
        make_numbers(self, *given)

    def any_hash(self: ca.SX) -> int:
        """Lets a vector be the key of a matrix weight."""
        return id(self) if self.numel() > 1 and _is_protected(self) else int(scalar_hash(self))

    ca.DM.__init__, ca.SX.__hash__ = numbers, any_hash
