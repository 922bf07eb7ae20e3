"""The stored paths in the sky, and all that changes along those of the first order."""

import math

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from kitegen.ir.problem import Problem, StoredPath
from kitegen.report.path_courses import Course, courses_of
from kitegen.report.style import BLUE, RED

_COLUMNS, _ARROWS = 3, 8
_LIGHTEST = 0.85  # Of the colour map, whose yellow end is hard to see.


def path_plot(problem: Problem) -> Figure:
    orders = {x.order: [y for y in problem.paths if y.order == x.order] for x in problem.paths}
    first, colours = orders[problem.paths[0].order], _colours(problem)
    courses = [(path, _shown(courses_of(problem, path))) for path in first]
    places = [*dict.fromkeys((c.kind, c.label) for _, shown in courses for c in shown)]
    rows, columns = math.ceil(len(places) / _COLUMNS), min(len(places), _COLUMNS)
    figure = Figure((11, 4 + 1.9 * rows))
    figure.suptitle(_title(problem))
    above, below = figure.subfigures(2, squeeze=False, height_ratios=(3.8, 1.9 * rows))[:, 0]
    skies = above.subplots(1, len(orders), sharey=True, squeeze=False)[0]
    for axes, (order, paths) in zip(skies, orders.items(), strict=True):
        for path in sorted(paths, key=lambda path: path.level or 0.0):
            _sky(axes, path, colours[path.level], has_arrows=path is paths[0])
        axes.set(title=order, xlabel="azimuth φ, rad")
        axes.margins(0.1)
        if paths[0].level is not None:
            axes.legend(title=problem.path_level, fontsize="small", ncols=2, columnspacing=1)
    skies[0].set_ylabel("elevation θ, rad")
    if len(orders) == 1:
        skies[0].set_aspect("equal", "datalim")
    else:
        below.suptitle(f"{first[0].order}, from the dot")
    made = {x: below.add_subplot(rows, columns, place) for place, x in enumerate(places, 1)}
    for path, shown in courses:
        for course in shown:
            _course(made[course.kind, course.label], path, course, colours[path.level])
    return figure


def _title(problem: Problem) -> str:
    path, *others = problem.paths
    if others:
        return f"{problem.name}: {len(problem.paths)} stored paths"
    mean = "" if path.objective is None else f", with a mean objective of {path.objective:.6g}"
    return f"{problem.name}: one period of {path.period:.1f} s{mean}"


def _colours(problem: Problem) -> dict[float | None, ColorType]:
    levels = sorted({path.level for path in problem.paths if path.level is not None})
    shades = mpl.colormaps["viridis"](np.linspace(0, _LIGHTEST, len(levels)))
    return {None: BLUE, **dict(zip(levels, map(tuple, shades), strict=True))}


def _shown(courses: list[Course]) -> list[Course]:
    """Without the line angles, and the rates that have no limit."""
    return [course for course in courses[2:] if course.kind != "rate" or course.upper is not None]


def _sky(axes: Axes, path: StoredPath, colour: ColorType, has_arrows: bool) -> None:
    points = np.array([(phi, theta) for theta, phi, *_ in (*path.states, path.states[0])])
    label = None if path.level is None else f"{path.level:.3g}" + ", hangs" * path.hangs
    axes.plot(*points.T, "o-", color=colour, ms=4, markevery=[0], label=label)
    if has_arrows and not path.hangs:
        arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
        for index in np.linspace(0, len(path.states), _ARROWS, endpoint=False).astype(int)[1:]:
            axes.annotate("", tuple(points[index + 1]), tuple(points[index]), arrowprops=arrow)


def _course(axes: Axes, path: StoredPath, course: Course, colour: ColorType) -> None:
    times = np.r_[0, np.cumsum(path.durations)]
    axes.plot(times, np.r_[course.values, course.values[0]], color=colour)
    for bound in (course.lower, course.upper):
        if bound is not None:
            axes.axhline(bound, color=RED)
    axes.set_title(course.label, loc="left", fontsize="medium", parse_math=False)
    axes.set_xlabel("time, s")
