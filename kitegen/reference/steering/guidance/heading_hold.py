"""What each stage of the plan aims for, while the kite is off its path."""

import numpy as np

from kitegen.interface import Array
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.steering.model import Disturbance, SteeringModel


def at_heading(
    model: SteeringModel,
    conditions: Conditions,
    heading: float,
    motions: Array,
    disturbance: Disturbance,
) -> Array:
    """To hold a heading, wherever that leads. Further inputs come to rest."""
    aims = np.column_stack([motions[:, :-1], np.full(len(motions), heading)])
    turns = model.needs(conditions, aims, disturbance.values, 0)
    return np.column_stack([aims, turns, np.zeros((len(aims), len(model.problem.inputs)))])
