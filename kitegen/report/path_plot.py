"""A stored path in the sky, and all that changes along it."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.report.path_courses import Course, courses_of
from kitegen.report.style import BLUE, RED, legend

_COLUMNS, _ARROWS = 3, 8


def path_plot(problem: Problem) -> Figure:
    path = problem.paths[0]
    theta, phi, *courses = courses_of(problem, path)
    shown = [course for course in courses if course.kind != "rate" or course.upper is not None]
    rows, columns = math.ceil(len(shown) / _COLUMNS), min(len(shown), _COLUMNS)
    figure = Figure((11, 3.6 + 1.9 * rows))
    mean = "" if path.objective is None else f", with a mean objective of {path.objective:.6g}"
    figure.suptitle(f"{problem.name}: one period of {path.period:.1f} s{mean}")
    grid = figure.add_gridspec(1 + rows, columns, height_ratios=(3.4, *[1.9] * rows))
    _sky(figure.add_subplot(grid[0, :]), theta.values, phi.values)
    times = np.r_[0, np.cumsum(path.durations)]
    for place, course in enumerate(shown, columns):
        _course(figure.add_subplot(grid[place]), times, course)
    return figure


def _sky(axes: Axes, thetas: Array, phis: Array) -> None:
    points = np.column_stack([phis, thetas])[np.r_[: len(phis), 0]]
    axes.plot(*points.T, color=BLUE, label="path")
    axes.plot(*points[0], "o", color=BLUE, ms=5, label="time 0")
    for index in np.linspace(0, len(phis), _ARROWS, endpoint=False).astype(int)[1:]:
        arrow = {"arrowstyle": "-|>", "color": BLUE, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", tuple(points[index + 1]), tuple(points[index]), arrowprops=arrow)
    axes.set(xlabel="azimuth φ, rad", ylabel="elevation θ, rad")
    axes.set_aspect("equal", "datalim")
    axes.margins(0.1)
    legend(axes)


def _course(axes: Axes, times: Array, course: Course) -> None:
    axes.plot(times, np.r_[course.values, course.values[0]], color=BLUE)
    for bound in (course.lower, course.upper):
        if bound is not None:
            axes.axhline(bound, color=RED)
    axes.set_title(course.label, loc="left", fontsize="medium", parse_math=False)
    axes.set_xlabel("time, s")
