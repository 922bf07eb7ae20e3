"""What a build declares in its C from the numbers of its problem."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constant:
    name: str
    value: int | float
    meaning: str


@dataclass(frozen=True)
class Table:
    declaration: str
    values: list[float]
    meaning: str = ""
    c_type: str = "kg_real"
