"""A flight's last whole cycle against the stored one."""

import math

import numpy as np
from matplotlib.figure import Figure

from kitegen.ir.problem import LINE_LENGTH, Problem, StoredPath
from kitegen.report.rows import WIDTH
from kitegen.report.sky import Sky
from kitegen.report.style import BLUE, GREEN, trace
from kitegen.sim.cycles import stored_cycles
from kitegen.sim.flight import Flight
from kitegen.sim.optimum import force_along, level_in, power_of, values_along

_LEVEL_OF_LINE = 0.01  # Of the line's length: troughs that are so near count as equally short.


def against_cycle(flight: Flight) -> Figure:
    """Each begins at its shortest line. The stored cycle is the nearest to the flight's level."""
    problem, sky, level = flight.problem, Sky(flight), level_in(flight) or 0.0
    path = min(stored_cycles(problem), key=lambda path: abs((path.level or 0.0) - level))
    stored = {name: np.asarray(x) for name, x in values_along(problem, path).items()}
    flown = _last_lap(flight, path)
    first = _matching_trough(problem, path, flight["theta"][flown.start], sky.aside[flown.start])
    order = (first + np.arange(len(path.durations) + 1)) % len(path.durations)
    times = np.r_[0, np.cumsum(np.take(path.durations, order[:-1]))]

    courses = [("line, m", stored[LINE_LENGTH], flight["paid_out"])]
    if (force := force_along(problem, path)) is not None:
        courses.append(("force, kN", force / 1e3, flight["tension"] / 1e3))
    for each in (each for each in problem.inputs if np.ptp(stored[each.name])):
        label = ", ".join(filter(None, (each.name, each.unit)))
        courses.append((label, stored[each.name], flight.felt_inputs[each.name]))
    figure = Figure((WIDTH, max(1.25 * len(courses), 3.6) + 0.5))
    grid = figure.add_gridspec(len(courses), 2)
    left, rows = figure.add_subplot(grid[:, 0]), [figure.add_subplot(grid[0, 1])]
    rows += [figure.add_subplot(grid[row, 1], sharex=rows[0]) for row in range(1, len(courses))]
    theta, phi = np.array(path.states)[order, :2].T
    left.plot(phi, theta, "--", color=GREEN, label=_title(problem, path))
    left.plot(sky.aside[flown], flight["theta"][flown], color=BLUE, lw=0.9, label="kite")
    left.set(xlabel="azimuth φ, rad", ylabel="elevation θ, rad")
    left.margins(0.05)
    left.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
    since = flight.time[flown] - flight.time[flown.start]
    for axes, (label, wanted, true) in zip(rows, courses, strict=True):
        axes.plot(times, wanted[order], "--", color=GREEN)
        trace(axes, since, true[flown], color=BLUE, lw=0.9)
        axes.set_ylabel(label.replace(", ", ",\n"), parse_math=False)
        axes.tick_params(labelbottom=axes is rows[-1])
    rows[-1].set_xlabel(f"s since the shortest line at {flight.time[flown.start]:.0f} s")
    figure.align_ylabels(rows)
    return figure


def _last_lap(flight: Flight, path: StoredPath) -> slice:
    """The samples of the last whole cycles that last most nearly as long as the path does.

    A path that reels in on both sides of the window holds two.
    """
    last = flight.cycles[-1]
    end = last.start + last.duration
    start = min((cycle.start for cycle in flight.cycles), key=lambda x: abs(end - x - path.period))
    return slice(*np.searchsorted(flight.time, [start, end]).tolist())


def _matching_trough(problem: Problem, path: StoredPath, theta: float, phi: float) -> int:
    """The path's point with the shortest line. Of several, it is the nearest to this place."""
    states = np.array(path.states)
    line = states[:, problem.line_state]
    is_trough = (line <= np.roll(line, 1)) & (line <= np.roll(line, -1))
    troughs = np.flatnonzero(is_trough & (line <= (1 + _LEVEL_OF_LINE) * line.min()))
    return int(min(troughs, key=lambda index: math.dist(states[index, :2], (theta, phi))))


def _title(problem: Problem, path: StoredPath) -> str:
    level = "" if path.level is None else f" for {problem.path_level} = {path.level:.3g}"
    power = power_of(problem, path)
    return f"stored cycle{level}" + ("" if power is None else f", {power:.0f} W")
