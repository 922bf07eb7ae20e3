"""Test vectors for the C in selftest/, whose blocks and layouts these mirror."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from kitegen.contract.probe import Block as Block

Expected = Sequence[tuple[str, ArrayLike]]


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

    `signals` are the readings by name, and then each further input as it was applied. `flown` is
    the command, the steering and the inputs that the kite really got, and then the azimuth of a
    stored path, to correct the history by.
    """
    given = (heading, applied_steering, *signals)
    optional = [x for value in given for x in (value or 0, value is not None)]
    return [*measured, *optional, flown is not None, *(flown or ())]
