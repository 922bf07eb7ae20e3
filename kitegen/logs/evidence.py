"""Quick tests that tell candidates for one quantity apart. The fit proper comes later."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import ndimage

from kitegen.interface import Array

_STEP = 0.05  # s
_MOST_SECONDS = 300.0
_SMOOTHING = 0.3  # s: a standard deviation.
_LONGEST_DELAY = 2.5  # s
# An unexplained share is clearly worse above _CLEARLY_MORE times the best one, plus _NEGLIGIBLE.
_CLEARLY_MORE, _NEGLIGIBLE = 1.5, 0.01
_ALIKE = 0.75  # The least correlation between a command and its actuator's position.
_SAME = 1e-5  # A column that leaves less than this share of another unexplained is its copy.


def sampled(rows: pd.DataFrame, columns: Sequence[pd.Series]) -> list[Array]:
    """The start of the longest stretch, at an even step. Empty where a column has no values."""
    time = rows["time"][rows["stretch"] == rows["stretch"].mode()[0]]
    time = time[time <= time.iloc[0] + _MOST_SECONDS]
    even = np.arange(time.iloc[0], time.iloc[-1], _STEP)
    parts = [column[time.index].dropna() for column in columns]
    if any(part.empty for part in parts):
        return [np.empty(0)] * len(parts)
    return [np.interp(even, time[part.index], part) for part in parts]


def unexplained_turning(theta: Array, phi: Array, steering: Array) -> float:
    """The share of the turning that the steering does not explain, at the best delay."""
    if len(theta) < 4 * _LONGEST_DELAY / _STEP:
        return 1.0
    width = _SMOOTHING / _STEP
    up, across = (ndimage.gaussian_filter1d(x, width, order=1) for x in (theta, np.unwrap(phi)))
    turn = np.gradient(np.unwrap(np.arctan2(across * np.cos(theta), up)))
    edge = round(3 * width)
    smoothed = ndimage.gaussian_filter1d(steering, width)
    return 1 - max(c**2 for c in _correlations(smoothed[edge:-edge], turn[edge:-edge]))


def clearly_best(unexplained: Sequence[float]) -> int | None:
    best, second = np.argsort(unexplained)[:2]
    is_clear = unexplained[second] > _CLEARLY_MORE * unexplained[best] + _NEGLIGIBLE
    return int(best) if is_clear else None


def lead(first: Array, second: Array) -> float | None:
    """The seconds by which `second` lags `first`, or None if they are not correlated.

    The result may be negative, and is zero for copies.
    """
    if len(first) < 2 * _LONGEST_DELAY / _STEP:
        return None
    ahead, behind = (list(_correlations(a, b)) for a, b in ((first, second), (second, first)))
    if 1 - ahead[0] ** 2 < _SAME:
        return 0.0
    # Only the peak nearest to no shift counts: figures repeat, and so does their correlation.
    curve = np.array([*behind[:0:-1], *ahead]) * np.sign(ahead[0])
    peak = len(ahead) - 1
    for direction in (1, -1):
        while 0 < peak + direction < len(curve) - 1 and curve[peak + direction] > curve[peak]:
            peak += direction
    before, top, after = curve[peak - 1 : peak + 2]
    if top < _ALIKE:
        return None
    fraction = (after - before) / (2 * (2 * top - before - after) or 1)
    return float(peak - len(ahead) + 1 + fraction) * _STEP


def _correlations(cause: Array, effect: Array) -> Iterator[float]:
    for shift in range(round(_LONGEST_DELAY / _STEP)):
        early, late = cause[: len(cause) - shift], effect[shift:]
        early, late = early - early.mean(), late - late.mean()
        yield float(early @ late / max(np.linalg.norm(early) * np.linalg.norm(late), 1e-300))
