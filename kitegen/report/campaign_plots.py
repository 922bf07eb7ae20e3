"""Plots of many flights: one build's errors, and two builds against each other."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kitegen.report.style import BLUE, GREY, RED
from kitegen.sim import pairs

_ACROSS = 4  # Panels in a row.
_PANEL = 2.5  # in
_TITLE_LETTERS = 13  # In an inch.


def errors_plot(flights: pd.DataFrame, ranges: Sequence[str], title: str) -> Figure:
    """The path error over each drawn value.

    A flight that crashed lies on the top edge, and one that has no path error on the bottom edge.
    """
    drawn = {key: flights[key] for key in ranges} or {"flight": flights.index.to_series()}
    figure, panels = _panels(len(drawn), title)
    landed, errors = ~flights["crashed"], flights["path_rms"]
    measured = landed & errors.notna()
    highest = errors[measured].max() if measured.any() else 0
    for index, (axes, (key, values)) in enumerate(zip(panels, drawn.items(), strict=True)):
        for label, marker, colour, chosen in (
            ("passed", "o", BLUE, measured & flights["passed"]),
            ("broke a limit", "^", RED, measured & ~flights["passed"]),
        ):
            if chosen.any():
                axes.plot(values[chosen], errors[chosen], marker, color=colour, ms=4, label=label)
        edge: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        for label, marker, colour, chosen, height in (
            ("crashed", "x", RED, ~landed, 1),
            ("never on its figure", "s", GREY, landed & ~measured, 0),
        ):
            if chosen.any():
                heights = [height] * chosen.sum()
                axes.plot(values[chosen], heights, marker, color=colour, label=label, **edge)
        axes.margins(x=0.05)
        axes.locator_params(axis="x", nbins=4)
        axes.set_ylim(0, 1.2 * highest or 1)
        axes.set_xlabel(key, parse_math=False)
        axes.set_ylabel("path error, rad RMS" * (index % _ACROSS == 0))
    _legend(figure)
    return figure


def comparison_plot(
    first: pairs.Flights, second: pairs.Flights, names: tuple[str, str], title: str
) -> Figure:
    """A panel for each figure that is not zero throughout, and a point for each flight."""
    shown = [
        difference
        for difference in pairs.differences(first, second)
        if not difference.figure.is_verdict and any(difference.first + difference.second)
    ]
    figure, panels = _panels(len(shown) + 1, title[0].upper() + title[1:])
    _draw_verdicts(panels[0], first, second, names)
    for axes, difference in zip(panels[1:], shown, strict=True):
        points = list(zip(difference.numbers, difference.first, difference.second, strict=True))
        for label, marker, colour, has_passed in (
            ("both passed", "o", BLUE, True),
            ("one or both broke a limit", "^", RED, False),
        ):
            chosen = [
                (a, b) for n, a, b in points if (first[n].passed and second[n].passed) == has_passed
            ]
            if chosen:
                axes.plot(*zip(*chosen, strict=True), marker, color=colour, ms=4, label=label)
        low, high = (end(difference.first + difference.second) for end in (min, max))
        margin = 0.08 * (high - low or abs(high))
        ends = low - margin, high + margin
        axes.plot(ends, ends, color=GREY, lw=0.8, label="equal", zorder=1.9)
        axes.set(xlim=ends, ylim=ends, box_aspect=1)
        axes.locator_params(nbins=4)
        kind = difference.figure
        axes.set_title(kind.label + f", {kind.unit}" * bool(kind.unit), fontsize="medium")
        axes.set_xlabel(names[0], parse_math=False)
        axes.set_ylabel(names[1], parse_math=False)
    _legend(figure)
    return figure


def _draw_verdicts(
    axes: Axes, first: pairs.Flights, second: pairs.Flights, names: tuple[str, str]
) -> None:
    """How many flights ended in each pair of ways. Only here do those that crashed count."""
    ways = ["passed", "broke\na limit", "crashed"]
    ends = [
        tuple(int(not f.passed) + f.crashed for f in (first[number], second[number]))
        for number in first.keys() & second.keys()
    ]
    for across, up in set(ends):
        colour = RED if across or up else BLUE
        count = str(ends.count((across, up)))
        axes.text(across, up, count, color=colour, size="x-large", ha="center", va="center")
    axes.set_xticks(range(len(ways)), ways)
    axes.set_yticks(range(len(ways)), ways)
    axes.set(xlim=(-0.5, 2.5), ylim=(-0.5, 2.5), box_aspect=1)
    axes.grid(False)
    axes.set_title("flights", fontsize="medium")
    axes.set_xlabel(names[0], parse_math=False)
    axes.set_ylabel(names[1], parse_math=False)


def _panels(count: int, title: str) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / _ACROSS)
    across = min(count, _ACROSS)
    width = _PANEL * max(across, 3)
    figure = Figure((width, _PANEL * rows + 0.6))
    figure.suptitle(textwrap.fill(title, round(_TITLE_LETTERS * width)), parse_math=False)
    return figure, [figure.add_subplot(rows, across, index + 1) for index in range(count)]


def _legend(figure: Figure) -> None:
    entries = {str(line.get_label()): line for axes in figure.axes for line in axes.lines}
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=len(entries))
