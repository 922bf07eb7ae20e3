"""The heading to hold while the kite parks, retracts or dives."""

import math

from kitegen.contract.constants.kinematic import (
    DIVE_HEADING,
    PARKING_ASIDE,
    RETRACTING_ASIDE,
    SWAY_ASIDE,
    SWAY_HEADING,
)
from kitegen.contract.modes import Mode
from kitegen.ir.problem import Problem
from kitegen.reference.common.monitor import climb_heading
from kitegen.reference.common.numbers import unwrap
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.kinematic.wind_direction_search import WindDirectionSearch


class AloftAim:
    """`aside` is the azimuth from the figure's centre, in rad."""

    def __init__(self, problem: Problem) -> None:
        self._time, self._sought = problem.sample_time, problem.sought_direction
        self._side = 0.0  # 1 or -1: the side that the kite climbs on, or dives toward.
        self._search = WindDirectionSearch(self._time)

    def begin(self, mode: Mode, aside: float, heading: float) -> None:
        """A dive crosses the middle of the window, unless the nose is already down the other way.

        A nose that is still up only sways, and a dive that followed it would end at the edge.
        """
        if mode == Mode.DIVING:
            way = unwrap(heading, 0) * (math.cos(heading) < 0) - DIVE_HEADING * aside
        else:
            way = aside + RETRACTING_ASIDE * math.sin(heading)
        self._side, self._search = -1.0 if way < 0 else 1.0, WindDirectionSearch(self._time)

    def hold(self, estimator: Estimator, aside: float, sways: bool) -> None:
        """While parked: turn a swaying kite back at each side, and follow the wind's direction."""
        if sways and self._side * aside > SWAY_ASIDE:
            self._side = -self._side
        if estimator.rides_waves:  # They would pass for the slope that is sought.
            return
        if (name := self._sought) and estimator.adapts:
            direction = estimator.parameters[name] + self._search.step(estimator.motion[0], aside)
            estimator.parameters = estimator.parameters | {name: direction}

    def heading(self, mode: Mode, aside: float, sways: bool) -> float:
        """The turn into a dive takes space, so the kite waits to one side of the middle."""
        if mode == Mode.DIVING:
            return self._side * DIVE_HEADING
        if mode == Mode.PARKING and sways:
            return self._side * SWAY_HEADING
        parked = PARKING_ASIDE * self._search.side
        target = self._side * (RETRACTING_ASIDE if mode == Mode.RETRACTING else parked)
        return target + climb_heading(aside - target)
