"""The choices of a build that are not part of the spec."""

from typing import Literal, get_args

from msgspec import Struct

Backend = Literal["acados", "standalone"]
Precision = Literal["double", "single"]

BACKENDS: tuple[Backend, ...] = get_args(Backend)
PRECISIONS: tuple[Precision, ...] = get_args(Precision)


class Options(Struct, frozen=True):
    backend: Backend
    precision: Precision
    target: str
