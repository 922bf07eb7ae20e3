"""The paths that are found at build time, and stored in the controller."""

import abc
import math
from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from kitegen.dsl import checks
from kitegen.dsl.graphs import graph_of
from kitegen.dsl.model import Model
from kitegen.dsl.setting import Setting, setting
from kitegen.dsl.source import Call
from kitegen.dsl.terms import Number
from kitegen.errors import unknown
from kitegen.paths import request as requests
from kitegen.paths.request import HIGHEST, MOST_FIGURES, SAME_POINT, STEERING

RESERVE = 0.2
MARGIN = 0.002  # rad. An optimal path rides its constraints, and no flight is quite on its path.
MAX_RESERVE = 0.9
_RATE_FRACTION = 0.8
_USUAL_ELEVATION = 0.5  # rad: where a model is checked while its path is still unknown.
_LEAST_POINTS = 3

Reserve = float | Mapping[str, float]


class SearchedPath(abc.ABC):
    """Until its path is found, a problem has a figure with this centre, margin and reserve."""

    def __init__(self, call: Call, elevation: float, margin: Number, reserve: Reserve) -> None:
        self.call, self.rate_fraction, self.centre_heading = call, _RATE_FRACTION, 0.0
        self.centre: dict[str, Setting] = {"elevation": elevation, "azimuth": 0.0}
        self.margin = setting(call, "margin", margin, at_least=0)
        given = reserve.items() if isinstance(reserve, Mapping) else [(None, reserve)]
        shares = {
            name: checks.number(call, "reserve", share, at_least=0, at_most=MAX_RESERVE)
            for name, share in given
        }
        self._usual_reserve = shares.pop(None, RESERVE)
        self._reserves = shares
        self.sizing: dict[str, Setting] = {"reserve": shares.get(STEERING, self._usual_reserve)}

    @abc.abstractmethod
    def request(self, model: Model) -> requests.Request:
        """What the search is to find."""

    def reserves(self, model: Model) -> tuple[float, ...]:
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

    def request(self, model: Model) -> requests.CurveRequest:
        return requests.CurveRequest(self.thetas, self.phis, self.reserves(model))


class OptimalPath(SearchedPath):
    """The periodic flight with the greatest mean of `maximize`, or the least of `minimize`.

    It keeps `margin` (rad) from each constraint that has none of its own, and leaves `reserve` of
    each actuator's travel and speed unused. `reserve` may be a dict, by "steering" and the inputs'
    names.

    It is a figure of eight that climbs in its turns, or dives with `loops="down"`. With `turns` of
    1 or -1 it is a single loop, in which the heading grows or falls. Where the objective gains by
    reeling the line out and in, it is a cycle of several eights: `figures` says how many.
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

    def request(self, model: Model) -> requests.OptimalRequest:
        return requests.OptimalRequest(
            objective=graph_of(model, self.objective, self.call, self.argument),
            sense=1 if self.argument == "maximize" else -1,
            reserves=self.reserves(model),
            centre_heading=self.centre_heading,
            turns=self.turns,
            figures=self.figures,
        )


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
