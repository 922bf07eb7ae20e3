"""Carrying out the crew's orders, for a spec whose own model holds in every mode."""

import dataclasses
import math

from kitegen.contract.constants.kinematic import DIVE_HEADING
from kitegen.contract.modes import FlightMode, Mode
from kitegen.ir.problem import Problem
from kitegen.reference.common.mode import Situation
from kitegen.reference.common.monitor import climb_heading
from kitegen.reference.common.numbers import unwrap
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.modes.alarm_history import AlarmHistory
from kitegen.reference.steering.paths.stored import AnyPath


class OwnOrders:
    def __init__(self, problem: Problem, estimator: Estimator) -> None:
        self._estimator, self._dive_heading = estimator, 0.0
        self.order, self.alarms = problem.orders[0], AlarmHistory(problem.sample_time)

    def assess(self, order: FlightMode, mode: Mode, figure: AnyPath, now: Situation) -> Situation:
        """Fill in what the guards need to know."""
        return dataclasses.replace(
            now,
            wants_parking=now.wants_parking or order == FlightMode.PARK,
            is_aloft=self._estimator.is_aloft,
            theta=float(self._estimator.motion[0]),
            heading=float(self._estimator.motion[-1]),
            figure_top=figure.top,
        )

    def enter(self, last: Mode, mode: Mode, figure: AnyPath) -> None:
        """Set the aim for the mode that follows `last`."""
        estimator = self._estimator
        if mode == Mode.DIVING and last != mode:
            # A dive crosses the middle of the window, unless the nose is down the other way.
            aside = estimator.motion[1] - figure.centre[1]
            heading = unwrap(estimator.motion[-1], 0)
            way = heading * (abs(heading) > math.pi / 2) - DIVE_HEADING * aside
            self._dive_heading = -DIVE_HEADING if way < 0 else DIVE_HEADING
        is_aloft = mode.is_aloft or (estimator.is_aloft and not mode.is_guided)
        if is_aloft != estimator.is_aloft:
            estimator.set_aloft(is_aloft)

    def heading(self, mode: Mode, aside: float) -> float:
        """To hold aloft, `aside` rad of azimuth from the path's centre."""
        return self._dive_heading if mode == Mode.DIVING else climb_heading(aside)
