"""Test vectors for the C in selftest/, whose blocks and layouts these mirror."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

Expected = Sequence[tuple[str, ArrayLike]]


class Block(enum.IntEnum):
    """Old build folders hold these numbers, so a new block goes at the end."""

    START = 0
    FINISH = 1
    WEIGHTS = 2
    MODEL = 3
    JACOBIANS = 4
    TUNING = 5
    RESET = 6
    SET_PARAMETERS = 7
    PATH = 8
    NEAREST = 9
    PREDICTOR = 10
    TRACKER = 11
    GUIDANCE = 12
    STEP = 13
    FORECAST = 14


@dataclass(frozen=True)
class Vector:
    """One call. Its outputs are, in order, the `expected` values, each under a check's name.

    An expected NaN means that the value is not compared.
    """

    block: Block
    inputs: ArrayLike = ()
    expected: Expected = ()


def step_inputs(
    theta: float,
    phi: float,
    line_length: float,
    heading: float | None,
    flown: Sequence[float] | None,
) -> list[float]:
    """`flown` is the command and steering that the kite really got, to correct the history by."""
    return [
        theta,
        phi,
        line_length,
        heading or 0,
        heading is not None,
        flown is not None,
        *(flown or ()),
    ]
