"""A heavy kite that gets too slow stalls. It gives up height for speed first, and then warns."""

import numpy as np

from kitegen.contract.constants.kinematic import (
    CLOSE_CALL,
    DROP_PER_SPEED,
    FALLING_HOLD,
    FALLING_RATIO,
    LASTING_SPEED,
    LULL_TIME,
    STALL_FORESIGHT,
    WARNING_HOLD,
    WARNING_SPEED,
    WARY_SPEED,
)
from kitegen.contract.status import Status
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.numbers import clip
from kitegen.reference.steering.estimation.predictor import Outlook
from kitegen.reference.steering.model import SteeringModel


def speed_ahead(model: SteeringModel, conditions: Conditions, ahead: Outlook) -> float:
    """The speed to watch. A wing with inertia is warned of what a climb is about to take."""
    if not model.problem.has_inertia:
        return ahead.speed
    motion, controls = np.split(ahead.point, [len(model.problem.states) + 1])
    moved = model.move(
        conditions, motion, ahead.disturbance.values, controls[None], STALL_FORESIGHT
    )
    later = model.turning(conditions, np.r_[moved[0], controls], ahead.disturbance)[2]
    return later if later < ahead.speed else ahead.speed


class Stall:
    """Speeds are over the reference speed."""

    def __init__(self, sample_time: float, stall_speed: float, is_rigid: bool = False) -> None:
        self._is_rigid = is_rigid  # It has inertia, and its least airspeed is stated.
        self._share, self._least, self._mean = sample_time / LULL_TIME, stall_speed, 1.0
        self.drop = 0.0  # rad below the path, to aim for
        self._time, self._warning_time = sample_time, 0.0  # s for which the warning still lasts

    @property
    def ease(self) -> float:
        """1, and down to 0 as the kite nears its stalling speed."""
        at_stall = DROP_PER_SPEED * (WARY_SPEED - 1) * self._least
        return max(1 - self.drop / at_stall, 0) if self.drop > 0 else 1.0

    def watch(self, speed: float) -> Status:
        speed = clip(speed, 0, 1)  # A surplus is no help once it has passed.
        self._mean += self._share * (speed - self._mean)
        self.drop = DROP_PER_SPEED * clip(WARY_SPEED * self._least - speed, 0, self._least / 2)
        is_slow = speed < WARNING_SPEED * self._least or self._mean < LASTING_SPEED * self._least
        held = FALLING_HOLD if speed < CLOSE_CALL * self._least else self._warning_time - self._time
        self._warning_time = WARNING_HOLD if is_slow else max(self._warning_time - self._time, 0)
        if self._is_rigid:
            self._warning_time = max(self._warning_time, held)
        return Status.TOO_SLOW if self._warning_time > 0 else Status.OK

    def watch_aloft(self, speed_ratio: float) -> Status:
        """Aloft a kite is meant to be slow, and is judged by its airspeed over the wind's speed.

        One that is far slower than the wind is falling, or else the elevation is read wrongly.
        """
        if speed_ratio < FALLING_RATIO:
            self._warning_time = FALLING_HOLD
        return self.watch(1)
