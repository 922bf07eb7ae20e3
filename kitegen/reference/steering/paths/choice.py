"""Which of the stored paths is flown: the one for the order, and for the lasting wind.

A new order takes effect at once. For another level of the wind, or of whatever the paths vary
with, the kite changes over where the two paths come close.
"""

import numpy as np

from kitegen.contract.constants.steering import (
    LEVEL_SMOOTHING,
    PATH_CHANGE,
    PATH_CHANGE_TIME,
    PRESENT_PATH_SHARE,
    SKIP_SHARE,
    SKIP_WITHIN,
)
from kitegen.contract.modes import FlightMode, Mode
from kitegen.interface import Array
from kitegen.ir.path_table import has_choice
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.paths.route import FigureRoute, StoredRoute
from kitegen.reference.steering.paths.stored import PlacedPath


class PathChoice:
    """It changes the route's path and phase."""

    level: float  # Smoothed.
    ordered: int  # The stored path that suits the order and the level. It may be a hang.
    wanted: int  # The one to fly, or while the kite hangs, to come back to.
    waited: int  # Samples for which that has not been flown.

    def __init__(self, model: SteeringModel, route: StoredRoute) -> None:
        self._model, self._problem, self._route = model, model.problem, route
        self._paths = [PlacedPath(model.problem, i) for i in range(len(model.problem.paths))]

    def reset(self, conditions: Conditions) -> None:
        """Start with the first of the stored paths."""
        state = np.array(self._problem.initial_state)
        self.level = self._level(conditions, state)
        self.ordered = self.wanted = self.waited = 0
        self._route.path = self._wanted_path(conditions, state)

    def hangs(self, order: FlightMode) -> bool:
        """Whether the kite parks by hanging still, and not on a holding pattern."""
        ordered = self._paths[self.ordered].stored
        return order == FlightMode.PARK and (ordered.order != order or ordered.hangs)

    def obey(self, order: FlightMode, conditions: Conditions, state: Array) -> bool:
        """For every step. Whether the path is now another order's, and has to be joined."""
        route, time = self._route, self._problem.sample_time
        self.level += (
            time / (LEVEL_SMOOTHING + time) * (self._level(conditions, state) - self.level)
        )
        self.ordered = self._best(order, self.ordered)
        hangs = self.hangs(order)
        self.wanted = self._best(FlightMode.FIGURE, self.wanted) if hangs else self.ordered
        is_new_order = self._paths[self.wanted].stored.order != route.path.stored.order
        if is_new_order:
            route.path = self._wanted_path(conditions, state)
        self.waited = 0 if self.wanted == route.path.index else self.waited + 1
        return is_new_order

    def improve(self, conditions: Conditions, point: Array) -> None:
        """Change to the wanted path if that is near, or else to a far nearer place on this one.

        A gust may have paid out a whole figure's line.
        """
        route = self._route
        present, is_other = route.path.distance(point, route.phase), self.wanted != route.path.index
        # Paths that never come close are changed all the same, after a while.
        patience = self.waited * self._problem.sample_time / PATH_CHANGE_TIME
        allowed = (
            present + (PATH_CHANGE * (1 + patience)) ** 2
            if is_other
            # A kite that is near to no place of its path keeps its aim, which leads it on.
            else min(SKIP_SHARE * present - PATH_CHANGE**2, SKIP_WITHIN**2)
        )
        if allowed > 0:
            wanted = self._wanted_path(conditions, point)
            if wanted.distance(point, nearest := wanted.nearest(point)) < allowed:
                route.phase = nearest
                route.path = (
                    wanted if is_other else route.path.on_line(self._model, conditions, point)
                )

    @property
    def held(self) -> int:
        """A bit for each input that the path being flown holds at its nominal value."""
        return self._route.path.stored.held

    def shown(self, mode: Mode) -> FlightMode:
        """What the output calls this state. Along a path, that goes by where the kite is."""
        if mode.shown != FlightMode.FIGURE:
            return mode.shown
        stored = self._route.path.stored
        if stored.order == FlightMode.PUMP and self._route.path.retracts(self._route.phase):
            return FlightMode.RETRACT
        return FlightMode.PARK if stored.order == FlightMode.PARK else FlightMode.FIGURE

    def _level(self, conditions: Conditions, state: Array) -> float:
        problem = self._problem
        known = dict(zip((s.name for s in problem.states), state.tolist(), strict=False))
        known |= zip(
            (s.name for s in problem.signals), conditions.measured(problem)[1:], strict=True
        )
        return (
            (known | dict(conditions.parameters))[problem.path_level] if problem.path_level else 0
        )

    def _best(self, order: FlightMode, present: int) -> int:
        """The order's path at the nearest level. `present` stays until one is clearly nearer."""

        def distance(index: int) -> float:
            share = PRESENT_PATH_SHARE if index == present else 1
            return share * abs(self._paths[index].stored.level - self.level)

        own = (path.index for path in self._paths if path.stored.order == order)
        return min(own, key=distance, default=present)

    def _wanted_path(self, conditions: Conditions, state: Array) -> PlacedPath:
        turned = self._paths[self.wanted].turned_to(self._route.path.wished_azimuth)
        return turned.on_line(self._model, conditions, state)


def choice_for(model: SteeringModel, route: FigureRoute | StoredRoute) -> PathChoice | None:
    if isinstance(route, StoredRoute) and has_choice(model.problem):
        return PathChoice(model, route)
    return None
