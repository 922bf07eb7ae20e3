"""Least squares under linear inequalities, by Lawson and Hanson's dense dual method.

It has nothing in common with the C solvers, which work stage by stage. LAPACK is called directly,
since at these sizes SciPy's checks take longer than the arithmetic.
"""

import contextlib
from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack, lstsq
from scipy.optimize import nnls
from threadpoolctl import ThreadpoolController

from kitegen.interface import Array

_BLAS = ThreadpoolController().select(user_api="blas").lib_controllers


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """On matrices this small more threads gain nothing, and on a busy machine they cost tenfold."""
    threaded = [(library, count) for library in _BLAS if (count := library.num_threads) != 1]
    for library, _ in threaded:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, count in threaded:
            library.set_num_threads(count)


def constrained_least_squares(
    matrix: Array, target: Array, normals: Array, lower: Array, upper: Array
) -> Array:
    """Minimise |matrix @ x - target| with lower <= normals @ x <= upper, which must be feasible."""
    size = matrix.shape[1]
    factors, free, is_singular = lapack.dgels(matrix, target)
    if is_singular:
        raise np.linalg.LinAlgError("the costs do not determine every unknown")
    triangle, free = factors[:size], free[:size]  # R, of matrix = QR, is on and above the diagonal.
    reached = normals @ free
    shortfall = np.concatenate([lower - reached, reached - upper])
    if shortfall.max() <= 0:
        return free

    # With y = R @ (x - free), the task is to find the shortest feasible y.
    directions = lapack.dtrtrs(triangle, normals.T, trans=1)[0].T
    bounded = np.isfinite(shortfall)
    directions = np.concatenate([directions, -directions])[bounded]
    lengths = np.linalg.norm(directions, axis=1)
    shortest = _least_distance(directions / lengths[:, None], shortfall[bounded] / lengths)
    return free + lapack.dtrtrs(triangle, shortest)[0]


def _least_distance(normals: Array, floors: Array) -> Array:
    """The shortest y with normals @ y >= floors."""
    # The dual is best conditioned when y has about unit length, so a first answer sets the scale.
    scale, unit = floors.max(), np.eye(normals.shape[1] + 1)[-1]
    for _ in range(2):
        dual = np.vstack([normals.T, floors / scale])
        active = nnls(dual, unit, maxiter=100 * len(floors))[0] > 0
        shortest = lstsq(
            normals[active], floors[active], lapack_driver="gelsy", check_finite=False
        )[0]
        if np.linalg.norm(shortest) < 10 * scale:
            break
        scale = np.linalg.norm(shortest)
    return shortest
