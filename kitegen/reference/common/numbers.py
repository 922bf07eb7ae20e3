"""Small operations on numbers, defined as in the C."""

import math

import numpy as np

from kitegen.interface import Array
from kitegen.ir.problem import UNBOUNDED


def clip(value: float, lower: float, upper: float) -> float:
    """A NaN becomes the lower bound."""
    return min(value, upper) if value > lower else lower


def unwrap(angle: float, near: float) -> float:
    """The angle, plus the whole turns that bring it closest to `near`."""
    return angle - math.tau * math.floor((angle - near) / math.tau + 0.5)


def last_finite(start: Array, flown: Array) -> Array:
    """The last of a run of states that the model had an answer for."""
    answered = np.logical_and.accumulate(np.abs(flown).sum(axis=1) <= UNBOUNDED).sum()
    return flown[answered - 1] if answered else start.copy()


def samples(time: float, sample_time: float) -> int:
    return int(time / sample_time + 0.25)
