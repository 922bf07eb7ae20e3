"""Closing a figure of eight by Newton shooting.

The heading is offset + amplitude * sin(2 pi phase). The unknowns are the start state, the
amplitude and the offset; the equations are that every state returns to its start, and that the
mean position is the figure's centre.
"""

import math

import numpy as np

from kitegen.contract.constants.common import SHOOTING_MAX_STEP
from kitegen.interface import Array


def miss(flown: Array, centre: Array) -> tuple[Array, float]:
    """The equations' residual after a flight round the figure, and its relative size."""
    residual = np.r_[flown[-1] - flown[0], flown[:-1, :2].mean(axis=0) - centre]
    return residual, float(np.max(np.abs(residual) / (1 + np.abs(np.r_[flown[0], centre]))))


def newton_step(a: Array, b: Array, wave: Array, residual: Array) -> Array | None:
    """`a` and `b` are each move's derivatives by the state and by the heading."""
    jacobian = jacobian_of(a, b, wave)
    if not np.isfinite(jacobian).all():
        return None
    step = np.linalg.lstsq(jacobian, -residual, rcond=None)[0]
    return step * SHOOTING_MAX_STEP / max(np.abs(step[[0, 1, -2, -1]]).max(), SHOOTING_MAX_STEP)


def is_figure(states: Array, amplitude: float) -> bool:
    """A kite that never turns back, or never moves, flies no figure of eight."""
    return bool(amplitude > math.pi / 2 and np.ptp(states[:, 1]) > 0)


def jacobian_of(a: Array, b: Array, wave: Array) -> Array:
    """How the residual depends on the unknowns."""
    size = b.shape[1]
    at_start = np.eye(size, size + 2)
    sensitivity, total = at_start, np.zeros((2, size + 2))
    through_heading = b[:, :, None] * np.stack([wave, np.ones_like(wave)], axis=1)[:, None, :]
    for a_now, push in zip(a, through_heading, strict=True):
        total += sensitivity[:2]
        sensitivity = a_now @ sensitivity
        sensitivity[:, size:] += push
    jacobian = np.vstack([sensitivity - at_start, total / len(wave)])
    # A state that never changes keeps its initial value.
    return jacobian + np.diag(~jacobian.any(axis=1))
