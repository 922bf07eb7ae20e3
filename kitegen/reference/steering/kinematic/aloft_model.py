"""Switching between the spec's model and the model aloft.

A fit to figures says little about a kite that hangs still or is depowered. So off the figure the
filter and the guidance use a plain model, which needs only the wind's speed.
"""

import dataclasses

import numpy as np

from kitegen.contract.constants.kinematic import (
    LOWEST_HANGING,
)
from kitegen.contract.modes import Mode
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.kinematic.wind_estimate import WindEstimate
from kitegen.reference.steering.model import Disturbance, SteeringModel


def select_model(
    model: SteeringModel, estimator: Estimator, wind: WindEstimate, mode: Mode, can_park: bool
) -> None:
    """Give the filter the model that suits this mode."""
    now = estimator.disturbance
    # A blind kite that can park does so, once its height is too uncertain for the figure.
    parks_blind = mode == Mode.BLIND and can_park and not estimator.knows_height
    is_aloft = mode.is_aloft or (now.is_aloft and not mode.is_guided) or parks_blind
    speed = wind.speed / wind.reference_airspeed
    per_speed = wind.reference_airspeed / estimator.line_length
    if is_aloft and now.is_aloft:
        # Noise biases the filter's wind low, and too low a wind makes the steering restless.
        speed = max(now.aloft_speed, speed)
        estimator.disturbance = dataclasses.replace(
            now, aloft_wind=speed * per_speed, aloft_speed=speed
        )
    elif is_aloft:
        # The kite keeps its present airspeed, and no kite hangs at less than the wind's speed.
        *_, own = model.turning(estimator.conditions, np.append(estimator.motion, 0), now)
        ratio = own / speed if own > speed else 1.0
        estimator.change_model(Disturbance(ratio, now.drift, speed * per_speed, speed, True))
    elif now.is_aloft:
        estimator.change_model(Disturbance(1.0, now.drift))
    is_high = estimator.is_parked or estimator.motion[0] > LOWEST_HANGING
    estimator.park(bool(mode == Mode.PARKING and is_high))
