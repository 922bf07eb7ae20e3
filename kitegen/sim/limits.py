"""The window and the station's figures at each moment: parameters and signals may move them."""

import functools
import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from kitegen.interface import Array
from kitegen.ir.problem import LINE_LENGTH, PHI, THETA, Problem

_INTERVAL = 0.1  # s from one evaluation to the next.
_MAX_MOMENTS = 50_000  # About the most evaluations. A long flight gets a longer interval.
CASADI_LOCK = threading.Lock()  # A campaign's threads share CasADi's expressions.


@dataclass(frozen=True)
class Limits:
    """Each has a value per sample. Azimuths are unwrapped."""

    floor: Array  # The window's edges, in rad.
    ceiling: Array
    left: Array
    right: Array
    azimuth: Array  # Of the figure's requested centre.
    station: dict[str, Array]  # The figures of kg.Pumping or kg.Station, if the spec has one.


def limits_in(problem: Problem, conditions: Mapping[str, Array]) -> Limits:
    """`conditions` has the line length and any of the parameters and signals, at each sample."""
    count = len(conditions[LINE_LENGTH])
    stride = _stride(problem, count)
    with CASADI_LOCK:
        function, names = _function(problem)
        thinned = {name: values[::stride] for name, values in conditions.items()}
        moments = len(thinned[LINE_LENGTH])
        given = [np.broadcast_to(thinned.get(n, problem.nominal[n]), moments) for n in names]
        found = function.map(moments)(np.array(given)).full()
    floor, ceiling, left, right, azimuth, *station = (_held(row, stride, count) for row in found)
    figures = problem.station_figures
    return Limits(floor, ceiling, left, right, azimuth, dict(zip(figures, station, strict=True)))


def as_sampled(problem: Problem, values: Array) -> Array:
    """A condition as `limits_in` takes it: read at intervals, and held in between."""
    stride = _stride(problem, len(values))
    return _held(values[::stride], stride, len(values))


def near(angle: Any, other: Any) -> Any:
    """The same direction, within half a turn of the other."""
    return angle + math.tau * np.rint((other - angle) / math.tau)


def slope_in_angle(value: ca.SX, angle: str, known: dict[str, ca.SX]) -> ca.SX | None:
    """None unless the value is linear in the angle, with a slope that the line does not change."""
    slope = ca.jacobian(value, known[angle])
    return None if ca.depends_on(slope, ca.vertcat(known[angle], known[LINE_LENGTH])) else slope


def _stride(problem: Problem, count: int) -> int:
    return max(problem.samples(_INTERVAL), count // _MAX_MOMENTS)


def _held(values: Array, stride: int, count: int) -> Array:
    if np.all(values == values[0]):
        return np.broadcast_to(values[0], count)
    return np.repeat(values, stride)[:count]


@functools.lru_cache(maxsize=4)
def _function(problem: Problem) -> tuple[ca.Function, list[str]]:
    """A function for the fields of `Limits`, and the names of its inputs."""
    known = {name: ca.SX.sym(name) for name in problem.nominal}
    graphs = [problem.wishes[1], *problem.station_figures.values()]
    limits = ca.vertcat(
        *_edges(problem, THETA, known),
        *_edges(problem, PHI, known),
        *(graph.to_casadi(known) for graph in graphs),
    )
    names = [n for n, symbol in known.items() if n == LINE_LENGTH or ca.depends_on(limits, symbol)]
    return ca.Function("limits", [ca.vertcat(*(known[name] for name in names))], [limits]), names


def _edges(problem: Problem, name: str, known: dict[str, ca.SX]) -> tuple[ca.SX, ca.SX]:
    """The tightest bounds on this angle from the constraints that rise linearly with it."""
    angle, lower, upper = ca.SX.sym(name), ca.SX(-math.inf), ca.SX(math.inf)
    for row in problem.guidance.constraints:
        if row.expression.symbols - known.keys() != {name}:
            continue
        value = row.expression.to_casadi(known | {name: angle})
        if (slope := slope_in_angle(value, name, known | {name: angle})) is not None:
            low, high = ((x - ca.substitute(value, angle, ca.SX(0))) / slope for x in row.bounds)
            lower = ca.if_else(slope > 0, ca.fmax(lower, low), lower)
            upper = ca.if_else(slope > 0, ca.fmin(upper, high), upper)
    return lower, upper
