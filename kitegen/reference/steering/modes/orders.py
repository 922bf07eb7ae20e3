"""From what the crew has ordered, and from the monitor's alarms, to the mode and its model."""

import dataclasses
import math

from kitegen.contract.modes import FlightMode
from kitegen.contract.status import Status
from kitegen.reference.common.mode import Events, Mode, next_mode
from kitegen.reference.common.numbers import samples
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.kinematic.aloft import LOWEST_HANGING, Aloft
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.paths.path import Figure

LASTING_TROUBLE = 8.0  # s of alarms, after which the kite parks
TURNING_DOWN = 0.1  # by which the heading's cosine is bound to fall
TROUBLE_WEIGHT = 3  # quiet samples that it takes to make up for one of alarm


class Orders:
    def __init__(self, model: SteeringModel, estimator: Estimator) -> None:
        self._estimator = estimator
        self._most_trouble = TROUBLE_WEIGHT * samples(LASTING_TROUBLE, model.problem.sample_time)
        self.order, self.aloft = model.problem.orders[0], Aloft(model, estimator)
        self._trouble = 0  # Grows with each sample of alarm, and fades without.
        self.takes_shelter = False  # From them, by parking.
        self.has_turned_up = False  # Since the last alarm of the ground.

    @property
    def status(self) -> Status:
        cannot_park = self.order == FlightMode.PARK and not self.aloft.can_park
        return Status.CANNOT_PARK if cannot_park else Status.OK

    def note_alarms(self, lasting: Status, fresh: Status, heading: float) -> None:
        """`lasting` are the alarms of this recovery, and `fresh` those of this step."""
        stays_up = self.has_turned_up and Status.GROUND_AHEAD not in fresh
        self.has_turned_up = bool(lasting) and (math.cos(heading) > 0 or stays_up)
        change = TROUBLE_WEIGHT if lasting else -1
        self._trouble = min(max(self._trouble + change, 0), self._most_trouble)
        self.takes_shelter = self._trouble == self._most_trouble or (
            self.takes_shelter and self._trouble > 0
        )

    def follow(self, last: Mode, events: Events, figure: Figure, committed_heading: float) -> Mode:
        """The next mode. Of the events, it fills in those that are about going up or down."""
        estimator, aloft = self._estimator, self.aloft
        aloft.judge(is_parked=last == Mode.PARKING)
        parks = (self.order == FlightMode.PARK or self.takes_shelter) and aloft.can_park
        # Going up is safe once the kite no longer points down, nor is being steered toward that.
        climb = math.cos(estimator.motion[-1])
        is_turning_down = last == Mode.FIGURE and math.cos(committed_heading) < climb - TURNING_DOWN
        points_up = climb > 0 and not is_turning_down
        is_safe = last in (Mode.PARKING, Mode.RETRACTING) or points_up
        events = dataclasses.replace(
            events,
            is_called_up=(parks or events.is_reeling_in) and is_safe,
            is_reeling_in=events.is_reeling_in and not parks,
            is_above_figure=aloft.is_above(figure),
        )
        if (mode := next_mode(last, events)) != last:
            aloft.choose_side(mode, figure)
        elif mode == Mode.PARKING:
            aloft.hold(figure)
        # A blind kite that can park does so, once it may no longer keep to its figure.
        parks_blind = mode == Mode.BLIND and aloft.can_park and not estimator.knows_height
        stays_aloft = estimator.is_aloft and not mode.is_guided
        aloft.choose_model(mode.is_aloft or stays_aloft or parks_blind)
        is_high = estimator.is_parked or estimator.motion[0] > LOWEST_HANGING
        estimator.park(bool(mode == Mode.PARKING and is_high))
        return mode
