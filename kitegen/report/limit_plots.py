"""Each limit of the spec, drawn against the true flight."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kitegen.interface import Array
from kitegen.report.rows import rows, stretches
from kitegen.report.style import BLUE, RED, trace
from kitegen.sim.flight import Flight
from kitegen.sim.judge import Limit, limits_of

_TITLE_LETTERS = 130


def limits(flight: Flight) -> Figure:
    """A row for each. A bound is pale while it is not judged."""
    judged = flight.figures.limits or ()
    figure, made = rows(flight, *(found.unit for found in judged), height=1.45)
    for axes, limit, found in zip(made, limits_of(flight), judged, strict=True):
        title = textwrap.fill(f"{found.name}: {found.outcome}; {found.worst}", _TITLE_LETTERS)
        colour = "black" if found.held else RED
        axes.set_title(title, loc="left", fontsize=9, color=colour, parse_math=False)
        _draw(axes, flight, limit)
        if found.time is not None and found.value is not None:
            axes.plot(found.time, found.value, "o", color=colour, mfc="none", clip_on=False)
    handles, labels = made[0].get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    figure.legend(once.values(), once.keys(), loc="outside upper right", ncols=len(once))
    return figure


def _draw(axes: Axes, flight: Flight, limit: Limit) -> None:
    time = flight.time
    trace(axes, time, _finite(limit.value), color=BLUE, lw=0.8, label="true flight")
    for side in limit.sides:
        bound, allowed = (np.where(side.is_judged, x, np.nan) for x in (side.bound, side.allowed))
        trace(axes, time, _finite(side.bound), color=RED, lw=0.9, alpha=0.25, label="not judged")
        trace(axes, time, _finite(bound), color=RED, lw=0.9, label="limit")
        if side.tolerance.any():
            trace(axes, time, _finite(allowed), color=RED, lw=0.9, ls=":", label="its tolerance")
    spans = list(map(tuple, flight.problem.sample_time * stretches(limit.is_broken)))
    whole = axes.get_xaxis_transform()
    axes.broken_barh(spans, (0, 1), transform=whole, color=RED, alpha=0.18, lw=0.5, label="broken")


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)
