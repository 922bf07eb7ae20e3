"""A smooth closed line through a user's points."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from kitegen.interface import Array
from kitegen.paths.request import SAME_POINT
from kitegen.paths.trace import courses_of

Samples = NDArray[np.int_]  # Indices along an outline.

_SAMPLES = 4096
_SMOOTHING = 1 / 200  # Of the length. Directions are taken over this, since points may be rounded.
_WINDOW = _SAMPLES // 32  # How far along the line the nearest sample is sought.
_MOST_SPANS = 3  # That a message lists.


class Outline:
    """A periodic cubic spline, held as samples that are about evenly spaced along it."""

    def __init__(self, thetas: tuple[float, ...], phis: tuple[float, ...], downwind: float) -> None:
        """Its azimuths are counted so that they lie about `downwind`."""
        closed = np.column_stack([np.r_[thetas, thetas[0]], np.unwrap(np.r_[phis, phis[0]])])
        closed[:, 1] += math.tau * round((downwind - closed[:, 1].mean()) / math.tau)
        up, aside = np.diff(closed, axis=0).T
        chords = np.hypot(up, aside * np.cos(closed[:-1, 0] + up / 2))
        kept = np.flatnonzero(chords > SAME_POINT)
        knots = np.r_[0, np.cumsum(chords[kept])]
        spline = CubicSpline(knots, closed[np.r_[kept, kept[0]]], bc_type="periodic")
        along = np.linspace(0, knots[-1], _SAMPLES, endpoint=False)
        self.angles: Array = spline(along)
        self._nearest_given = np.r_[kept, kept[0]][
            np.round(np.interp(along, knots, np.arange(len(knots)))).astype(int)
        ]
        self.smoothed: Array = gaussian_filter1d(
            self.angles, _SMOOTHING * _SAMPLES, axis=0, mode="wrap"
        )
        self.courses = courses_of(self.smoothed)[0]
        self.turns = round((self.courses[-1] - self.courses[0]) / math.tau)
        self.turning = float(np.abs(np.diff(self.courses)).sum())  # rad, either way

    def __len__(self) -> int:
        return _SAMPLES

    def nearest(self, angles: Array, about: Samples) -> Samples:
        """For each point, the nearest sample within a short way of the sample `about`."""
        samples = (about[:, None] + np.arange(-_WINDOW, _WINDOW + 1)) % _SAMPLES
        up, aside = np.moveaxis(angles[:, None] - self.angles[samples], -1, 0)
        distances = np.hypot(up, aside * np.cos(angles[:, :1]))
        return samples[np.arange(len(angles)), distances.argmin(axis=1)]

    def offsets(self, angles: Array, samples: Samples) -> tuple[Array, Array]:
        """How far each point lies ahead of its sample, and beside it, in rad."""
        up, aside = (angles - self.angles[samples]).T
        aside, courses = aside * np.cos(self.angles[samples, 0]), self.courses[samples]
        cos, sin = np.cos(courses), np.sin(courses)
        return up * cos + aside * sin, aside * cos - up * sin

    def where(self, samples: Samples, weights: Array) -> str:
        """The stretches on which these samples have a weight, by the user's points."""
        count, points = len(weights), self._nearest_given[samples]
        first = int(np.argmin(weights))  # No stretch is then cut by the end of the list.
        order = (first + np.arange(count)) % count
        marked = np.flatnonzero(weights[order] > 0)
        runs = [order[run] for run in np.split(marked, np.flatnonzero(np.diff(marked) > 3) + 1)]
        if len(marked) > 0.9 * count:
            theta, phi = self.angles[samples[weights.argmax()]]
            return f"all the way round, and most at theta {theta:.2f}, phi {phi:.2f}"
        worst = sorted(runs, key=lambda run: -weights[run].max())[:_MOST_SPANS]
        spans = []
        for run in sorted(worst, key=lambda run: points[run[0]]):
            start, end = points[run[[0, -1]]]
            theta, phi = self.angles[samples[run[weights[run].argmax()]]]
            span = f"point {start}" if start == end else f"points {start} to {end}"
            spans.append(f"{span} (theta {theta:.2f}, phi {phi:.2f})")
        more = ", and elsewhere" if len(runs) > len(worst) else ""
        return f"at {', '.join(dict.fromkeys(spans))}{more}"
