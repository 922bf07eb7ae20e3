"""Small operations on numbers, defined as in the C."""

import math


def clip(value: float, lower: float, upper: float) -> float:
    """A NaN becomes the lower bound."""
    return min(value, upper) if value > lower else lower


def unwrap(angle: float, near: float) -> float:
    """The angle, plus the whole turns that bring it closest to `near`."""
    return angle - math.tau * math.floor((angle - near) / math.tau + 0.5)
