"""Angles as complex numbers of length one."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def phasor(angle: ArrayLike) -> NDArray[np.complex128]:
    """exp(j angle), without the C library's cexp, which Wine lacks."""
    return np.cos(angle) + 1j * np.sin(angle)
