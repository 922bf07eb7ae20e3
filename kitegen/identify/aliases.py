"""Telling the steering's delay from its aliases.

In a steady figure of eight the steering repeats with the opposite sign after half a figure. So the
turns are also explained by the opposite gain, half a figure later, and that may even fit a little
better. No pilot could fly a kite that answers so late, so the earliest good fit is the causal one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kitegen.interface import Array

# Shares of the turn rate's variance. A minimum on a coarse grid of delays is refined if it leaves
# at most _PROMISING more than the best. Refined fits within _ALIKE differ by no more than the turn
# law's own faults do.
_PROMISING, _ALIKE = 0.15, 0.04
_RULED_OUT = 3.0  # A later fit that leaves this many times the chosen one's error is no rival.


class Optimum(NamedTuple):
    delay: float  # s
    gain: float
    unexplained: float  # The share of the turn rate's variance that is left.


def promising(unexplained: Array) -> list[int]:
    """The local minima along a grid of delays that may turn out the best."""
    padded = np.r_[np.inf, unexplained, np.inf]
    is_minimum = (unexplained < padded[:-2]) & (unexplained <= padded[2:])
    is_near = unexplained <= unexplained.min() + _PROMISING * (1 - unexplained.min())
    return np.flatnonzero(is_minimum & is_near).tolist() or [int(unexplained.argmin())]


def is_as_good(optimum: Optimum, best: Optimum) -> bool:
    return optimum.unexplained <= best.unexplained + _ALIKE * (1 - best.unexplained)


def causal(optima: Sequence[Optimum]) -> tuple[int, Optimum | None]:
    """Which optimum to take, and the next one that the log cannot tell from it, if any."""
    best = min(optima, key=lambda optimum: optimum.unexplained)
    alike = [each for each in optima if each is best or is_as_good(each, best)]
    first = min(alike)
    rivals = (
        each
        for each in sorted(alike)
        if each.gain * first.gain < 0 and each.unexplained < _RULED_OUT * first.unexplained
    )
    return optima.index(first), next(rivals, None)


def ambiguity(rival: Optimum) -> str:
    return (
        f"the figures are so regular that the opposite gain, {rival.gain:.3g}, with a delay of "
        f"{rival.delay:.2f} s explains the turns as well (R2 {1 - rival.unexplained:.3f}). The "
        "shorter delay is taken, since no pilot could fly the longer. If the steering's clock may "
        "be off, check the gain's sign, or log some uneven figures"
    )
