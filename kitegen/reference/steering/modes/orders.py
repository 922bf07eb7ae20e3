"""Carrying out the crew's orders.

This is what the state machine is told before a transition, and what follows from the mode after
it. The guards and the transitions are in common/mode.py.
"""

import dataclasses

from kitegen.contract.modes import FlightMode, Mode
from kitegen.reference.common.mode import Situation
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.kinematic.aloft_aim import AloftAim
from kitegen.reference.steering.kinematic.aloft_model import select_model
from kitegen.reference.steering.kinematic.parking import Parking
from kitegen.reference.steering.kinematic.wind_estimate import WindEstimate
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.modes.alarm_history import AlarmHistory
from kitegen.reference.steering.paths.stored import AnyPath


class Orders:
    def __init__(self, model: SteeringModel, estimator: Estimator) -> None:
        self._model, self._estimator, problem = model, estimator, model.problem
        self.order, self.alarms = problem.orders[0], AlarmHistory(problem.sample_time)
        self.wind, self._aim = WindEstimate(model), AloftAim(problem)
        self.parking = Parking(problem.sample_time, model.airspeeds.hanging_stall)

    def assess(self, order: FlightMode, mode: Mode, figure: AnyPath, now: Situation) -> Situation:
        """Judge whether the kite can park, and fill in what the guards need to know of that."""
        estimator = self._estimator
        self.parking.judge(estimator, self.wind.settle(), is_parking=mode == Mode.PARKING)
        return dataclasses.replace(
            now,
            wants_parking=now.wants_parking or order == FlightMode.PARK,
            can_park=now.can_park and self.parking.is_possible,
            is_aloft=estimator.is_aloft,
            theta=float(estimator.motion[0]),
            heading=float(estimator.motion[-1]),
            figure_top=figure.top,
        )

    def enter(self, last: Mode, mode: Mode, figure: AnyPath) -> None:
        """Set the aim and the filter's model for the mode that follows `last`."""
        estimator = self._estimator
        aside = float(estimator.motion[1] - figure.centre[1])
        if mode != last:
            self._aim.begin(mode, aside, estimator.motion[-1])
        elif mode == Mode.PARKING:
            self._aim.hold(estimator, aside, self.parking.must_sway)
        select_model(self._model, estimator, self.wind, mode, self.parking.is_possible)

    def heading(self, mode: Mode, aside: float) -> float:
        """To hold aloft, `aside` rad of azimuth from the figure's centre."""
        return self._aim.heading(mode, aside, self.parking.must_sway)
