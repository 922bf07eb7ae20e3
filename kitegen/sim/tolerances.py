"""How far a flight may pass each limit of the spec before it fails. The window allows nothing."""

import numpy as np

from kitegen.interface import Array

# Each is a share of the limit itself.
STATION = {
    "shortest_line": 0.25,  # To keep the line taut, the winch reels in up to 0.2 by design.
    "longest_line": 0.1,  # The drum needs room to stop, and gives way to a gust.
    "min_force": 0.9,  # What is left counts as slack: an elastic line's tension is rarely zero.
    "max_force": 0.1,  # The winch can only answer a gust once the force has risen.
    "max_reel_speed": 0.05,  # The command never passes it, so only a fault does.
}
SOFT_CONSTRAINT = 0.05  # A penalty only begins to act once its bound is passed.


def of_constraint(bound: Array, width: Array) -> Array:
    """A share of the bound's magnitude, or of the room between two bounds if that is less."""
    return SOFT_CONSTRAINT * np.minimum(np.abs(bound), np.abs(width))
