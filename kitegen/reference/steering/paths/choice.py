"""Which of the stored paths is flown: the one for the order, and for the lasting wind.

A new order takes effect at once. Its path is first flown at the kite's own height, and moved to its
place from there. A heavy kite that aimed straight for it would spend its speed on the way up, and
overload the line on the way down. For another level of the wind, or of whatever the paths vary
with, the kite changes over where the two paths come close.
"""

import math

import numpy as np

from kitegen.contract.constants.steering import (
    HANGING_DOUBT,
    HANGING_WITHIN,
    LEVEL_SMOOTHING,
    LOWERING,
    OFF_PATH,
    ON_PATH,
    PATH_CHANGE,
    PATH_CHANGE_TIME,
    PRESENT_PATH_SHARE,
    RAISING,
    REACHED_AGAIN,
    SKIP_SHARE,
)
from kitegen.contract.modes import FlightMode, Mode
from kitegen.interface import Array
from kitegen.ir.path_table import PathSummary, has_choice
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.numbers import clip
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.paths.route import FigureRoute, StoredRoute
from kitegen.reference.steering.paths.stored import PlacedPath, placed_paths


class PathChoice:
    """It changes the route's path and phase."""

    level: float  # Smoothed.
    ordered: int  # The stored path that suits the order and the level. It may be a hang.
    wanted: int  # The one to fly, or while the kite hangs, to come back to.
    has_joined: bool  # The kite is on the order's path, or hangs above it.
    cannot_park: bool  # It is ordered to, at a level for which no way to park was found.
    waited: int  # Samples for which that has not been flown.

    def __init__(self, model: SteeringModel, route: StoredRoute) -> None:
        self._model, self._problem, self._route = model, model.problem, route
        self._paths = placed_paths(model.problem)

    def reset(self, conditions: Conditions) -> None:
        """Start with the first of the stored paths."""
        state = np.array(self._problem.initial_state)
        self.level = self._level(conditions, state)
        self.ordered = self.wanted = self.waited = 0
        self.cannot_park = False
        self._route.path, self.has_joined = self._wanted_path(conditions, state), False
        self._route.path.drop = 0.0

    def hangs(self, order: FlightMode) -> bool:
        """Whether the kite parks by hanging still, and not on a holding pattern."""
        ordered = self._paths[self.ordered].stored
        parks = order == FlightMode.PARK and not self.cannot_park
        return parks and (ordered.order != order or ordered.hangs)

    def obey(self, order: FlightMode, conditions: Conditions, state: Array) -> bool:
        """For every step. Whether the path is now another order's, and has to be joined."""
        route, time = self._route, self._problem.sample_time
        self.level += (
            time / (LEVEL_SMOOTHING + time) * (self._level(conditions, state) - self.level)
        )
        self.ordered = self._best(order, self.ordered)
        ordered = self._paths[self.ordered].stored
        self.cannot_park = order == ordered.order == FlightMode.PARK and self._is_beyond(ordered)
        hangs = self.hangs(order)
        has_no_pattern = hangs or self.cannot_park
        self.wanted = self._best(FlightMode.FIGURE, self.wanted) if has_no_pattern else self.ordered
        wanted = self._paths[self.wanted].stored
        if is_new_order := wanted.order != route.path.stored.order:
            route.path, self.has_joined = self._wanted_path(conditions, state), False
        reach = time * wanted.turn_rate
        route.path.drop -= clip(route.path.drop, -LOWERING * reach, RAISING * reach)
        if hangs:
            aside = (state[1] - route.path.centre[1]) * math.cos(state[0])
            self.has_joined = bool(state[0] > wanted.highest and abs(aside) < HANGING_WITHIN)
        self.waited = 0 if self.wanted == route.path.index else self.waited + 1
        return is_new_order

    def join(self, point: Array) -> None:
        """Move the path to the height of the point, and the phase to where it is nearest."""
        path, own, theta = self._route.path, self._route.path.stored, float(point[0])
        # A cycle reaches the floor, so it cannot be flown lower.
        most = 0 if own.order == FlightMode.PUMP else own.lowest - path.lowest
        path.drop = clip((own.lowest + own.highest) / 2 - theta, 0, most)
        self._route.phase = path.nearest(point)
        if path.drop == 0:
            path.drop = min(float(path.at(self._route.phase)[0][0]) + PATH_CHANGE - theta, 0)

    def improve(self, conditions: Conditions, point: Array) -> None:
        """Change to the wanted path if that is near, or else to a far nearer place on this one.

        A gust may have paid out a whole figure's line.
        """
        route = self._route
        present, is_other = route.path.distance(point, route.phase), self.wanted != route.path.index
        near = OFF_PATH if self.has_joined else ON_PATH
        self.has_joined = present < near**2 and route.path.drop == 0
        # A kite that is ahead on its way up or down, as after a dive, need not go back.
        above = float(point[0] - route.path.at(route.phase)[0][0])
        ahead, drop = above - clip(above, -PATH_CHANGE, PATH_CHANGE), route.path.drop
        route.path.drop -= clip(ahead, min(drop, 0), max(drop, 0))

        # Paths that never come close are changed all the same, after a while.
        patience = self.waited * self._problem.sample_time / PATH_CHANGE_TIME
        allowed = (
            present + (PATH_CHANGE * (1 + patience)) ** 2
            if is_other
            # A kite that is near to no place of its path keeps its aim, which leads it on.
            else min(SKIP_SHARE * present - PATH_CHANGE**2, ON_PATH**2)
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
        """A bit for each input that rests. Off the path they are free, to help the kite onto it."""
        return self._route.path.stored.held if self.has_joined else 0

    def shown(self, mode: Mode) -> FlightMode:
        """What the output calls this state. Along a path, that goes by where the kite is."""
        if not mode.is_guided:
            return mode.shown
        stored = self._route.path.stored
        if stored.order == FlightMode.PUMP and self._route.path.retracts(self._route.phase):
            return FlightMode.RETRACT
        return FlightMode.PARK if stored.order == FlightMode.PARK else FlightMode.FIGURE

    def _is_beyond(self, path: PathSummary) -> bool:
        """A way to park is as high as its wind allows, so it cannot be flown in much less."""
        off = self.level - path.level
        return abs(off) > (REACHED_AGAIN if self.cannot_park else 1) * path.reach[bool(off > 0)]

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
            path = self._paths[index].stored
            off = abs(path.level - self.level)
            doubt = HANGING_DOUBT * abs(path.level) * path.hangs  # A hang tells the wind badly.
            return PRESENT_PATH_SHARE * (off - doubt) if index == present else off

        own = (path.index for path in self._paths if path.stored.order == order)
        return min(own, key=distance, default=present)

    def _wanted_path(self, conditions: Conditions, state: Array) -> PlacedPath:
        turned = self._paths[self.wanted].turned_to(self._route.path.wished_azimuth)
        turned.drop = self._route.path.drop
        return turned.on_line(self._model, conditions, state)


def choice_for(model: SteeringModel, route: FigureRoute | StoredRoute) -> PathChoice | None:
    if isinstance(route, StoredRoute) and has_choice(model.problem):
        return PathChoice(model, route)
    return None
