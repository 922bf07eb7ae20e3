"""The paths that are found at build time, and stored in the controller."""

import abc
import math
from collections.abc import Mapping, Sequence
from typing import Any

import casadi as ca
import numpy as np

from kitegen.contract.modes import FlightMode
from kitegen.dsl import checks
from kitegen.dsl.graphs import graph_of, graph_of_setting
from kitegen.dsl.model import Model
from kitegen.dsl.setting import Setting, setting
from kitegen.dsl.source import Call
from kitegen.dsl.terms import Constraint, Number
from kitegen.errors import unknown
from kitegen.ir import problem as ir
from kitegen.paths import request as requests
from kitegen.paths.request import HIGHEST, MOST_FIGURES, SAME_POINT, STEERING

RESERVE = 0.2
MARGIN = 0.002  # rad. An optimal path rides its constraints, and no flight is quite on its path.
MAX_RESERVE = 0.9
_RATE_FRACTION = 0.8
_USUAL_ELEVATION = 0.5  # rad: where a model is checked while its path is still unknown.
_LEAST_POINTS = 3
_MOST_FACTORS = 16
_ORDERS = [mode.value for mode in (FlightMode.PUMP, FlightMode.FIGURE, FlightMode.PARK)]

Shares = float | tuple[float, float]  # A pair is of the travel, and of the speed.
Reserve = Shares | Mapping[str, Shares]


class SearchedPath(abc.ABC):
    """Until its path is found, a problem has a figure with this centre, margin and reserve."""

    def __init__(self, call: Call, elevation: float, margin: Number, reserve: Reserve) -> None:
        self.call, self.rate_fraction, self.centre_heading = call, _RATE_FRACTION, 0.0
        self.centre: dict[str, Setting] = {"elevation": elevation, "azimuth": 0.0}
        self.margin = setting(call, "margin", margin, at_least=0)
        given = reserve.items() if isinstance(reserve, Mapping) else [(None, reserve)]
        shares = {name: _reserve(call, share) for name, share in given}
        self._usual_reserve = shares.pop(None, requests.Reserve(RESERVE, RESERVE))
        self._reserves = shares
        self.constraints: list[Constraint] = []  # Those that bind only this path.
        self.vary: ca.SX | None = None
        of_steering = shares.get(STEERING, self._usual_reserve)
        self.sizing: dict[str, Setting] = {"reserve": min(of_steering.travel, of_steering.speed)}

    @abc.abstractmethod
    def request(self, model: Model, order: str) -> requests.Request:
        """What the search is to find."""

    def reserves(self, model: Model) -> tuple[requests.Reserve, ...]:
        actuators = [STEERING, *model.inputs]
        for name in self._reserves:
            if not (isinstance(name, str) and name in actuators):
                message = unknown("actuator", str(name), actuators)
                if not isinstance(name, str):
                    message = f"reserve takes each actuator by its name, as text: {str(name)!r}"
                raise self.call.error(message, "reserve")
        return tuple(self._reserves.get(name, self._usual_reserve) for name in actuators)


class Curve(SearchedPath):
    """A closed path through these elevations and azimuths (rad), in the order of flight.

    The heading, the steering and the pace that fly it follow from the model. The build warns if
    they leave less than `reserve` of an actuator's travel or speed unused, and refuses a curve
    that the kite cannot fly. `reserve` may be a dict, by "steering" and the inputs' names.
    """

    def __init__(self, thetas: Any, phis: Any, *, reserve: Reserve = RESERVE) -> None:
        call = Call.here("Curve", "thetas", "phis")
        self.thetas, self.phis = _angles(call, "thetas", thetas), _angles(call, "phis", phis)
        if len(self.thetas) != len(self.phis):
            counts = f"{len(self.thetas)} thetas and {len(self.phis)} phis"
            raise call.error(f"a curve needs as many of each angle, not {counts}", "phis")
        for entry, theta in enumerate(self.thetas):
            label = f"theta of point {entry}, in rad,"
            checks.number(call, "thetas", theta, above=0, below=HIGHEST, label=label, entry=entry)
        _require_closed(call, np.array(self.thetas), np.array(self.phis))
        super().__init__(call, (min(self.thetas) + max(self.thetas)) / 2, 0.0, reserve)

    def request(self, model: Model, order: str) -> requests.CurveRequest:
        return requests.CurveRequest(self.thetas, self.phis, self.reserves(model))


class OptimalPath(SearchedPath):
    """The periodic flight with the greatest mean of `maximize`, or the least of `minimize`.

    It keeps `margin` (rad) from each constraint that has none of its own, and leaves `reserve` of
    each actuator's travel and speed unused. `reserve` may be a dict, by "steering" and the inputs'
    names, and each share a pair, of the travel and of the speed.

    It is a figure of eight that climbs in its turns, or dives with `loops="down"`. With `turns` of
    1 or -1 it is a single loop, in which the heading grows or falls. Where the objective gains by
    reeling the line out and in, it is a cycle of several eights: `figures` says how many. The path
    of the order "park" is a steady hang, where the kite can hang.

    With `vary`, an estimated state, a parameter or a signal, there is a path for each of `factors`
    times its nominal value. The inputs in `hold` stay at their nominal values. `constraints` bind
    the path as the guidance's do, but not the flight.
    """

    def __init__(
        self,
        *,
        maximize: ca.SX | None = None,
        minimize: ca.SX | None = None,
        reserve: Reserve = RESERVE,
        margin: Number = MARGIN,
        loops: str = "up",
        turns: int = 0,
        figures: int | None = None,
        vary: ca.SX | None = None,
        factors: Sequence[float] | None = None,
        hold: Sequence[ca.SX] = (),
        constraints: Sequence[Constraint] = (),
    ) -> None:
        call = Call.here("OptimalPath")
        super().__init__(call, _USUAL_ELEVATION, margin, reserve)
        if (maximize is None) == (minimize is None):
            raise call.error("give one expression, as either maximize or minimize")
        self.argument = "minimize" if maximize is None else "maximize"
        given = minimize if maximize is None else maximize
        self.objective = checks.expression(call, self.argument, given)
        if not (isinstance(loops, str) and loops in ("up", "down")):
            raise call.error(f"loops must be 'up' or 'down', not {loops!r}", "loops")
        self.centre_heading = 0.0 if loops == "up" else math.pi
        if isinstance(turns, bool) or not isinstance(turns, int) or abs(turns) > 1:
            raise call.error(f"turns must be 0, 1 or -1, not {turns!r}", "turns")
        self.turns = turns
        self.figures = None
        if figures is not None:
            self.figures = checks.count(call, "figures", figures, MOST_FIGURES)
        if (vary is None) != (factors is None):
            argument = "factors" if vary is None else "vary"
            raise call.error("vary and factors go together: give both", argument)
        self.vary = None if vary is None else checks.expression(call, "vary", vary)
        self.factors = () if factors is None else _factors(call, factors)
        self.hold = checks.sequence(call, "hold", hold, ca.SX, "the model's inputs")
        self.constraints = checks.sequence(
            call, "constraints", constraints, Constraint, "kg.within, kg.at_least or kg.at_most"
        )

    def request(self, model: Model, order: str) -> requests.OptimalRequest:
        return requests.OptimalRequest(
            objective=graph_of(model, self.objective, self.call, self.argument),
            sense=1 if self.argument == "maximize" else -1,
            reserves=self.reserves(model),
            centre_heading=self.centre_heading,
            turns=self.turns,
            figures=self.figures,
            varied=self._varied(model),
            factors=self.factors,
            held=self._held(model),
            constraints=tuple(self._bound(model, each) for each in self.constraints),
            may_hang=order == FlightMode.PARK.value,
        )

    def _varied(self, model: Model) -> str | None:
        if self.vary is None:
            return None
        usual = {state.name: state.initial for state in model.states if state.noise}
        usual |= {each.name: each.value for each in model.parameters if not each.wraps}
        usual |= {each.name: each.nominal for each in model.signals if not each.wraps}
        name = next((name for name in usual if model.is_symbol(self.vary, name)), None)
        if name is None:
            message = "vary takes one estimated state, parameter or signal that is no direction"
            raise self.call.error(message, "vary")
        if not usual[name] > 0:
            message = f"the factors multiply {name}, so its nominal value has to be positive"
            raise self.call.error(message, "vary")
        return name

    def _held(self, model: Model) -> tuple[int, ...]:
        held = set()
        for entry, symbol in enumerate(self.hold):
            found = [i for i, name in enumerate(model.inputs) if model.is_symbol(symbol, name)]
            if not found:
                message = "hold takes inputs of this model: see model.input"
                raise self.call.error(message, "hold", entry)
            held.update(found)
        return tuple(sorted(held))

    def _bound(self, model: Model, term: Constraint) -> requests.Bound:
        expression = graph_of(model, term.expression, term.call, term.argument)
        bounds = (x if x is None else graph_of_setting(model, x) for x in (term.lower, term.upper))
        margin = self.margin if term.margin is None else term.margin
        return requests.Bound(ir.Statement(expression, *bounds), graph_of_setting(model, margin))


def paths_by_order(call: Call, given: Any) -> dict[str, SearchedPath]:
    """Those of a controller's `path` that have to be searched. A single one has the order ""."""
    if not isinstance(given, Mapping):
        return {"": given} if isinstance(given, SearchedPath) else {}
    kind: Any = SearchedPath
    for entry, (order, path) in enumerate(given.items()):
        if not (isinstance(order, str) and order in _ORDERS):
            raise call.error(unknown("order", str(order), _ORDERS), "path", entry)
        checks.instance(
            call, "path", path, kind, "a kg.Curve or kg.OptimalPath for each order", entry
        )
    if FlightMode.FIGURE.value not in given:
        raise call.error('a dict of paths needs one for the order "figure"', "path")
    varying = [path for path in given.values() if path.vary is not None]
    for path in varying[1:]:
        if not ca.is_equal(path.vary, varying[0].vary):
            message = (
                f"all paths have to vary the same thing, and the first varies {varying[0].vary}"
            )
            raise path.call.error(message, "vary")
    return {FlightMode(order).value: path for order, path in given.items()}


def _reserve(call: Call, given: Any) -> requests.Reserve:
    pair = given if isinstance(given, tuple | list) and len(given) == 2 else (given, given)
    shares = (checks.number(call, "reserve", x, at_least=0, at_most=MAX_RESERVE) for x in pair)
    return requests.Reserve(*shares)


def _factors(call: Call, given: Any) -> tuple[float, ...]:
    if isinstance(given, str | bytes | Mapping | ca.SX) or not np.iterable(given):
        raise call.error(f"factors takes a list of numbers, not {given!r:.60}", "factors")
    factors = [
        checks.number(call, "factors", x, above=0, label="a factor", entry=entry)
        for entry, x in enumerate(given)
    ]
    if not 0 < len(set(factors)) == len(factors) <= _MOST_FACTORS:
        raise call.error(f"factors takes 1 to {_MOST_FACTORS} different numbers", "factors")
    return tuple(sorted(factors))


def _angles(call: Call, argument: str, given: Any) -> tuple[float, ...]:
    """From a list, an array, a column of a table or the like."""
    if isinstance(given, ca.DM) and given.is_vector():
        given = given.elements()
    if isinstance(given, str | bytes | Mapping | set | ca.SX) or not np.iterable(given):
        raise call.error(f"{argument} takes a list of angles in rad, not {given!r:.60}", argument)
    return tuple(
        checks.number(call, argument, x, label=f"{argument[:-1]} of point {entry}", entry=entry)
        for entry, x in enumerate(given)
    )


def _require_closed(call: Call, thetas: np.ndarray, phis: np.ndarray) -> None:
    asides = (np.roll(phis, -1) - phis + math.pi) % math.tau - math.pi
    chords = np.hypot(np.roll(thetas, -1) - thetas, asides * np.cos(thetas))
    if np.count_nonzero(chords > SAME_POINT) < _LEAST_POINTS:
        raise call.error(f"a curve needs at least {_LEAST_POINTS} different points", "thetas")
    if abs(asides.sum()) > math.pi:
        raise call.error(
            "the curve goes round the zenith, so its azimuth does not close: are phis in rad?",
            "phis",
        )
