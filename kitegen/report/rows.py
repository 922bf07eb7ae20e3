"""Rows of axes over a flight's time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kitegen.interface import Array
from kitegen.report.style import GREY, RED, legend, trace
from kitegen.sim.flight import Flight

WIDTH = 9.5  # inches
_LETTERS = 13  # Letters per inch of an axis label.
_FEW_READINGS = 700  # A sensor with gaps and at most so many readings is drawn as points.


def rows(flight: Flight, *labels: str, height: float = 1.9) -> tuple[Figure, list[Axes]]:
    """A figure with one row of axes for each label, and the start-up shaded."""
    figure = Figure((WIDTH, 0.5 + height * len(labels)))
    made = list(figure.subplots(len(labels), sharex=True, squeeze=False)[:, 0])
    for axes, label in zip(made, labels, strict=True):
        axes.set_ylabel(label.replace(", ", ",\n") if len(label) > _LETTERS * height else label)
        axes.axvspan(0, flight.scenario.startup_time, color=GREY, alpha=0.12, lw=0)
    made[-1].set(xlabel="time, s", xlim=(0, flight.figures.flown))
    figure.align_ylabels()
    return figure, made


def draw_limits(axes: Axes, limits: tuple[float, float], label: str) -> None:
    axes.axhline(limits[0], color=RED, lw=0.9, label=label)
    axes.axhline(limits[1], color=RED, lw=0.9)
    legend(axes)


def draw_readings(axes: Axes, time: Array, readings: Array, **look: Any) -> None:
    """The line bridges the steps between a sensor's readings, but no gap that the eye can see."""
    given = np.flatnonzero(np.isfinite(readings))
    if len(given) <= _FEW_READINGS and len(given) < len(time):
        axes.plot(time[given], readings[given], ".", ms=3, **look)
        return
    samples = np.arange(len(time))
    last = given[(np.searchsorted(given, samples, "right") - 1).clip(0)]
    is_recent = (last <= samples) & (samples - last <= 2 * len(time) / _FEW_READINGS)
    trace(axes, time, np.where(is_recent, readings[last], np.nan), **look)


def stretches(marked: np.ndarray, most: int = 2000) -> np.ndarray:
    """The start and the length of each run of True, in samples, at a resolution of `most` bins."""
    size = max(len(marked) // most, 1)
    coarse = np.pad(marked, (0, -len(marked) % size)).reshape(-1, size).any(axis=1)
    firsts, ends = np.flatnonzero(np.diff(np.r_[False, coarse, False])).reshape(-1, 2).T
    return size * np.column_stack([firsts, ends - firsts])
