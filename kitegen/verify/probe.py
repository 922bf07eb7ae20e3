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
    POST_PARAMETERS = 15
    UNREADY = 16
    MODES = 17
    SCREEN = 18
    MONITOR = 19
    STALL = 20
    OPTIMALITY = 21
    CLOSURE = 22
    CLOSED_LOOP = 23
    ARITHMETIC = 24
    STALE_PATH = 25
    WISH = 26
    PLAN = 27
    SET_SETTINGS = 28
    SET_MODE = 29
    ORDERS = 30
    WINCH = 31
    VANE = 32
    SOLVER_STEPS = 33
    WORK = 34
    SURVEY = 35
    IDENTIFIER = 36


@dataclass(frozen=True)
class Vector:
    """One call. Its outputs are, in order, the `expected` values, each under a check's name.

    An expected NaN means that the value is not compared.
    """

    block: Block
    inputs: ArrayLike = ()
    expected: Expected = ()


def step_inputs(
    measured: Sequence[float],
    heading: float | None = None,
    applied_steering: float | None = None,
    flown: Sequence[float] | None = None,
    signals: Sequence[float | None] = (),
) -> list[float]:
    """`measured` is theta, phi and the line length.

    `flown` is the command and steering that the kite really got, to correct the history by.
    """
    given = (heading, applied_steering, *signals)
    optional = [x for value in given for x in (value or 0, value is not None)]
    return [*measured, *optional, flown is not None, *(flown or ())]
