"""What a spec asks of a search, and what a search can say back."""

from collections.abc import Callable
from dataclasses import dataclass

from msgspec import Struct

from kitegen.errors import InputError
from kitegen.ir.graph import Graph
from kitegen.ir.problem import Statement

STEERING = "steering"  # Its name among the actuators.
HIGHEST = 1.45  # rad: the greatest elevation of a path. The azimuth has no meaning at the zenith.
SAME_POINT = 1e-6  # rad between points of a curve that count as one.
MOST_FIGURES = 10  # Of a cycle.

Progress = Callable[[str], None]  # Called at each iteration, with what the search is doing.


class Reserve(Struct, frozen=True):
    """The shares of an actuator's travel and speed that a path leaves unused."""

    travel: float
    speed: float


class CurveRequest(Struct, frozen=True):
    thetas: tuple[float, ...]
    phis: tuple[float, ...]
    reserves: tuple[Reserve, ...]  # Of the steering, and then of each further input.


class Bound(Struct, frozen=True):
    """A constraint that binds only a path."""

    statement: Statement
    margin: Graph  # rad of line angle


class OptimalRequest(Struct, frozen=True):
    objective: Graph
    sense: int  # 1 to maximise, and -1 to minimise.
    reserves: tuple[Reserve, ...]
    centre_heading: float  # rad: 0 for up-loops, and pi for down-loops.
    turns: int  # Whole turns of the heading in one period.
    figures: int | None  # Of a cycle. None leaves the number to the search.
    varied: str | None = None  # The state, parameter or signal that `factors` multiply.
    factors: tuple[float, ...] = ()  # Ascending.
    held: tuple[int, ...] = ()  # The inputs that stay at their nominal values.
    constraints: tuple[Bound, ...] = ()
    may_hang: bool = False  # Whether a kite that can stand still is to.


Request = CurveRequest | OptimalRequest


@dataclass(frozen=True)
class Place:
    """A part of the spec: "path" or "objective", or a "constraint" or a state's "rate" by index."""

    part: str = "path"
    index: int = 0


class SearchError(InputError):
    """Why there is no path, and which part of the spec is to blame."""

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(message)
        self.place = place or Place()
        self.order = ""  # Whose path it is.


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))
