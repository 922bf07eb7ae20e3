"""Makes a problem the same however its directions are counted, or refuses it."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple, TypeVar, cast

from msgspec import Struct
from msgspec.structs import asdict, replace

from kitegen.errors import InputError
from kitegen.ir import problem as ir
from kitegen.ir.angle_bounds import AngleBounds
from kitegen.ir.angle_tables import with_tables_wrapped
from kitegen.ir.graph import Graph, constant
from kitegen.ir.turns import Turns

Part = TypeVar("Part")


class Place(NamedTuple):
    """Which expression of a problem. Costs, constraints and their margins go by their index."""

    part: Literal[
        "rate", "cost", "constraint", "margin", "figure", "steering", "station", "measurement"
    ]
    key: str | int

    def __str__(self) -> str:
        if isinstance(self.key, int):
            owner = "the margin of constraint" if self.part == "margin" else self.part
            return f"{owner} {self.key + 1}"
        if self.part == "measurement":
            return f"the measurement {self.key}"
        return f"the rate of {self.key}" if self.part == "rate" else f"the {self.part}'s {self.key}"


class NotPeriodicError(InputError):
    def __init__(self, place: Place, direction: str, moves_phi: bool) -> None:
        self.place, self._direction, self._moves_phi = place, direction, moves_phi
        super().__init__(self.about(str(place)))

    def about(self, what: str) -> str:
        """The message, with another name for the expression."""
        name = self._direction
        if self.place == Place("figure", "azimuth"):
            return (
                f"a whole turn of {name}, which wraps, would move the figure by part of a turn: "
                f"write the azimuth as {name} plus an offset, or use its sine and cosine"
            )
        angle = ", and phi with it," if self._moves_phi else ""
        aside = "phi less the figure's azimuth, " if self._moves_phi else ""
        return (
            f"{what} changes when {name}{angle} is counted a whole turn further, which is the "
            f"same direction. Use {aside}the angle's sine and cosine, or a kg.table over it whose "
            "grid spans at most a turn. For an angle x in -pi to pi, write atan2(sin(x), cos(x))"
        )


def with_directions_wrapped(problem: ir.Problem) -> ir.Problem:
    """The problem with its tables, bounds and targets wrapped. A second call changes nothing.

    Raises NotPeriodicError if whole turns still change an expression.
    """
    states = (each.name for part in (problem.states, problem.inputs) for each in part)
    planned = (name for u in problem.inputs for name in (u.command, u.change))
    motion = frozenset((*states, *planned, ir.HEADING, ir.STEERING, ir.COMMAND, ir.TURN_CHANGE))
    # The azimuth comes first, since phi is counted by it.
    azimuth = with_tables_wrapped(problem.wishes[1], Turns(problem, constant(0.0)), motion)
    turns = Turns(problem, azimuth)
    if direction := turns.breaking_azimuth():
        raise NotPeriodicError(Place("figure", "azimuth"), direction, False)

    problem = _mapped(problem, lambda graph: with_tables_wrapped(graph, turns, motion))
    if not turns.directions:
        return problem
    bounds, guidance = AngleBounds(problem, turns, motion), problem.guidance
    costs, constraints = map(bounds.cost, guidance.costs), bounds.constraints(guidance.constraints)
    guidance = replace(guidance, costs=tuple(costs), constraints=constraints)
    problem = replace(problem, guidance=guidance)

    for place, graph, is_deviation in _expressions(problem):
        if direction := turns.counted_by(graph, is_deviation):
            moves_phi = direction in problem.compass and ir.PHI in graph.symbols
            raise NotPeriodicError(place, direction, moves_phi)
    return problem


def _expressions(problem: ir.Problem) -> Iterator[tuple[Place, Graph, bool]]:
    """All but the figure's azimuth, and whether only the deviation from the path counts."""
    for state, output in zip(problem.states, problem.dynamics.outputs, strict=True):
        yield Place("rate", state.name), problem.dynamics.part(output), False
    for index, cost in enumerate(problem.guidance.costs):
        yield Place("cost", index), cost.expression, cost.target is None
    others: list[tuple[Place, Graph | None]] = []
    for index, row in enumerate(problem.guidance.constraints):
        others += [
            (Place("constraint", index), row.expression),
            (Place("margin", index), row.margin),
        ]
    others += [(Place("figure", name), x) for name, x in problem.figure.live if name != "azimuth"]
    others += [(Place("steering", "gain"), problem.steering.schedule)]
    others += [(Place("steering", "speed"), problem.steering.speed)]
    others += [(Place("rate", ir.HEADING), problem.turn_law)]
    others += [
        (Place("measurement", each.name), each.expression)
        for each in problem.measurements
        if not each.sensor.wraps
    ]
    others += [(Place("station", name), x) for name, x in problem.station_figures.items()]
    others += [(Place("station", "airspeed"), problem.station.airspeed)] if problem.station else []
    yield from ((place, graph, False) for place, graph in others if graph is not None)


def _mapped(part: Part, change: Callable[[Graph], Graph]) -> Part:
    """A problem, or any part of one, with each graph in it changed."""
    changed: object = part
    if isinstance(part, Graph):
        changed = change(part)
    elif isinstance(part, tuple):
        changed = tuple(_mapped(each, change) for each in part)
    elif isinstance(part, Struct):
        changed = replace(part, **{name: _mapped(x, change) for name, x in asdict(part).items()})
    return cast(Part, changed)
