"""What a controller's stored cycles promise, to set beside what it has flown."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from kitegen.interface import Array
from kitegen.ir.evaluation import evaluated
from kitegen.ir.problem import HEADING, LINE_LENGTH, STEERING, Problem, StoredPath
from kitegen.ir.stored_path import at_level
from kitegen.sim.cycles import stored_cycles
from kitegen.sim.sources import load_cell

if TYPE_CHECKING:
    from kitegen.sim.flight import Flight

_NEAR = 0.05  # The share by which a level may lie beyond those of the stored cycles.


def values_along(problem: Problem, path: StoredPath) -> Mapping[str, ArrayLike]:
    """Each symbol of the model at each of the path's points."""
    values: dict[str, ArrayLike] = dict(at_level(problem, problem.path_level, path.level).nominal)
    values |= zip((s.name for s in problem.states), np.transpose(path.states), strict=True)
    values |= zip((u.name for u in problem.inputs), np.transpose(path.inputs), strict=True)
    steerings = np.divide(path.steerings, problem.steering.limit or 1.0)
    return values | {HEADING: path.headings, STEERING: steerings}


def force_along(problem: Problem, path: StoredPath) -> Array | None:
    """In N, if the spec measures the tether force."""
    measured = load_cell(problem)
    return evaluated(measured.expression, values_along(problem, path))[0] if measured else None


def power_of(problem: Problem, path: StoredPath) -> float | None:
    """The mean of a stored cycle, in W."""
    if (force := force_along(problem, path)) is None:
        return None
    line = np.asarray(values_along(problem, path)[LINE_LENGTH])
    return float(np.dot(force + np.roll(force, -1), np.roll(line, -1) - line)) / 2 / path.period


def level_in(flight: "Flight") -> float | None:
    """What the paths are varied by, as the controller had it: its mean over the whole cycles."""
    name, cycles = flight.problem.path_level, flight.cycles
    values = (flight.parameters | flight.true_signals | flight.states).get(name or "")
    if values is None or not cycles:
        return None
    span = np.searchsorted(flight.time, [cycles[0].start, cycles[-1].start + cycles[-1].duration])
    return float(values[slice(*span)].mean())


def optimal_power(flight: "Flight") -> float | None:
    """In W, between the stored cycles at the flight's level. None if that lies beyond them.

    The level is the controller's own, since a spec's wind need not be at a scenario's height.
    """
    problem, level = flight.problem, level_in(flight)
    powers = {
        path.level: power
        for path in stored_cycles(problem)
        if path.level is not None and (power := power_of(problem, path)) is not None
    }
    if level is None or not powers:
        return None
    levels = sorted(powers)
    if not (1 - _NEAR) * levels[0] <= level <= (1 + _NEAR) * levels[-1]:
        return None
    # Power grows about as the cube of the wind, so its root is nearly straight between levels.
    return float(np.interp(level, levels, np.cbrt([powers[each] for each in levels])) ** 3)
