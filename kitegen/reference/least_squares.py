"""Least squares under linear inequalities, by Lawson and Hanson's dense dual method.

It has nothing in common with the C solvers, which work stage by stage.
"""

import numpy as np
from scipy.linalg import lstsq, qr, solve_triangular
from scipy.optimize import nnls

from kitegen.interface import Array


def constrained_least_squares(matrix: Array, target: Array, normals: Array, floors: Array) -> Array:
    """Minimise |matrix @ x - target| subject to normals @ x >= floors, which must be feasible."""
    factor = qr(np.column_stack([matrix, target]), mode="r")[0][: matrix.shape[1]]
    triangle = factor[:, :-1]
    free = solve_triangular(triangle, factor[:, -1])
    shortfall = floors - normals @ free
    if shortfall.max() <= 0:
        return free

    # With y = triangle @ (x - free), the task is to find the shortest feasible y.
    bounded = np.isfinite(shortfall)
    directions = solve_triangular(triangle, normals[bounded].T, trans="T").T
    lengths = np.linalg.norm(directions, axis=1)
    shortest = _least_distance(directions / lengths[:, None], shortfall[bounded] / lengths)
    return free + solve_triangular(triangle, shortest)


def _least_distance(normals: Array, floors: Array) -> Array:
    """The shortest y with normals @ y >= floors."""
    # The dual is best conditioned when y has about unit length, so a first answer sets the scale.
    scale, unit = floors.max(), np.eye(normals.shape[1] + 1)[-1]
    for _ in range(2):
        dual = np.vstack([normals.T, floors / scale])
        active = nnls(dual, unit, maxiter=100 * len(floors))[0] > 0
        shortest = lstsq(normals[active], floors[active], lapack_driver="gelsy")[0]
        if np.linalg.norm(shortest) < 10 * scale:
            break
        scale = np.linalg.norm(shortest)
    return shortest
