"""The noise and the resolution of a column."""

import math
from collections.abc import Iterable

import numpy as np

from kitegen.interface import Array

_ORDER = 4
_MEDIAN_OF_NORMAL = 0.6745  # The median magnitude of a standard normal variable.
_WILD = 3.0  # Standard deviations at which a difference is clipped.
_ON_GRID = 0.05  # A change may miss a whole number of steps by this share of a step.
_LEAST_LEVELS = 5


def scatter(runs: Iterable[Array]) -> float:
    """The noisiest column's standard deviation, from differences of a high order in each run."""
    sizes = np.abs(np.concatenate([np.diff(run, _ORDER, axis=0) for run in runs]))
    if not sizes.size:
        return 0.0
    growth = math.sqrt(math.comb(2 * _ORDER, _ORDER))
    # The median alone would be quantised as coarsely as the column.
    wild = _WILD * np.median(sizes, axis=0) / _MEDIAN_OF_NORMAL
    return math.sqrt(np.mean(np.minimum(sizes, wild) ** 2, axis=0).max()) / growth


def resolution(values: Array) -> float:
    """The step of which all differences are multiples, or 0 if there is none."""
    finite = values[np.isfinite(values)]
    levels = np.unique(finite)
    gaps = np.diff(levels)
    gaps = gaps[gaps > 1e-9 * np.abs(levels).max(initial=0)]
    if len(gaps) < _LEAST_LEVELS - 1:
        return 0.0
    least = np.quantile(gaps, 0.01, method="lower")
    step = float(gaps[np.abs(gaps / least - 1) < 0.25].mean())
    counts = gaps[gaps < 20.5 * step] / step
    is_grid = (
        len(counts) >= _LEAST_LEVELS - 1 and np.mean(abs(counts - counts.round()) < _ON_GRID) > 0.9
    )
    return float(f"{step:.3g}") if is_grid else 0.0


def rounding_error(step: float) -> float:
    """The standard deviation that rounding to this step adds."""
    return step / math.sqrt(12)
