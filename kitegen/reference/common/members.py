"""Reading and writing the reference's state by the names that it has in the C's structs."""

import dataclasses
import enum
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kitegen.ir.saved_layout import Field

_PART = re.compile(r"\w+|\[\]")
_EACH = "[]"


class Converted(NamedTuple):
    """A member that the reference keeps in another form. Without `put`, it is changed in place."""

    get: Callable[[Any], Any]
    put: Callable[[Any, Any], Any] | None = None  # It returns a frozen owner's replacement.


# For each class, the members that go by another attribute, or that need converting.
Twins = Mapping[type, Mapping[str, str | Converted]]


def assigned(owner: Any, **values: Any) -> Any:
    """The owner with these attributes: itself, or a copy if it is frozen."""
    if (options := getattr(owner, "__dataclass_params__", None)) and options.frozen:
        return dataclasses.replace(owner, **values)
    for name, value in values.items():
        setattr(owner, name, value)
    return owner


def element(attribute: str, index: int) -> Converted:
    """One number of a list."""

    def put(owner: Any, value: float) -> None:
        getattr(owner, attribute)[index] = value

    return Converted(lambda owner: getattr(owner, attribute)[index], put)


class Members:
    def __init__(self, root: object, twins: Twins) -> None:
        self._root, self._twins = root, twins

    def read(self, field: Field) -> list[float]:
        found: list[Any] = [self._root]
        for part in _PART.findall(field.name):
            if part == _EACH:
                found = [item for array in found for item in array]
            else:
                found = [self._twin(owner, part).get(owner) for owner in found]
        rows = (list(x.values()) if isinstance(x, Mapping) else x for x in found)
        return [float(number) for row in rows for number in np.ravel(np.asarray(row))]

    def write(self, field: Field, values: Sequence[float]) -> None:
        self._written(self._root, _PART.findall(field.name), field, values)

    def _written(self, owner: Any, parts: list[str], field: Field, values: Sequence[float]) -> Any:
        if not parts:
            return _shaped(owner, field, values)
        if parts[0] == _EACH:
            pairs = zip(owner, values, strict=True)
            return [self._written(item, parts[1:], field, [value]) for item, value in pairs]
        twin = self._twin(owner, parts[0])
        member = self._written(twin.get(owner), parts[1:], field, values)
        replacement = twin.put(owner, member) if twin.put else None
        return owner if replacement is None else replacement

    def _twin(self, owner: Any, name: str) -> Converted:
        if name.isdigit():
            at = int(name)
            return Converted(
                lambda row: row[at], lambda row, x: type(row)([*row[:at], x, *row[at + 1 :]])
            )
        usual = f"_{name}" if f"_{name}" in vars(owner) else name
        twin = self._twins.get(type(owner), {}).get(name, usual)
        if isinstance(twin, Converted):
            return twin
        return Converted(lambda x: getattr(x, twin), lambda x, new: assigned(x, **{twin: new}))


def _shaped(like: Any, field: Field, values: Sequence[float]) -> Any:
    if isinstance(like, Mapping):
        return dict(zip(like, values, strict=True))
    if isinstance(like, np.ndarray):
        return np.reshape(values, like.shape)
    if isinstance(like, list | tuple):
        return type(like)(values)
    if isinstance(like, enum.Enum | bool) and not field.is_real:
        return type(like)(values[0])
    return values[0]
