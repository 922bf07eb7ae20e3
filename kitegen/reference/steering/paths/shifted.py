"""A figure, as it would be at another place and size, without planning it again."""

import numpy as np

from kitegen.contract.constants.steering import PATH_POINTS, ROOM_SETTLES
from kitegen.interface import Array
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.paths.path import Figure


def shifted_rows(
    model: SteeringModel, figure: Figure, index: int, centre: Array, scale: float
) -> list[Array]:
    """The rows' values and gradients at one of its points."""
    phase, half_way = index / PATH_POINTS, (index + 0.5) / PATH_POINTS
    old, following = figure.points[index], figure.points[(index + 1) % PATH_POINTS]
    state = np.r_[centre + scale * (old[:2] - figure.centre), old[2:]]
    heading, bend = figure.heading([half_way]), figure.bend(half_way) / (scale * figure.period)
    (moved,), (a,), _, turns, _ = model.glide(
        figure.conditions, state, heading, bend, figure.period / PATH_POINTS
    )
    # A Newton step that takes each further state to where it changes as at the old place.
    push, step = (moved - state) - (following - old), np.zeros(len(state))
    for i in range(2, len(state)):
        if a[i, i] < ROOM_SETTLES:
            step[i] = (push[i] + a[i, 2:i] @ step[2:i]) / (1 - a[i, i])
    state = state + step
    return model.rows_along(figure.conditions, np.r_[state, figure.heading(phase), turns][None])
