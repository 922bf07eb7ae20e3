"""Putting a path that was found at build time into a problem."""

import math

import casadi as ca
import numpy as np
from msgspec.structs import replace

from kitegen.ir.graph import from_casadi
from kitegen.ir.problem import (
    FURTHEST_DIRECTION,
    HEADING,
    PHI,
    STEERING,
    Problem,
    StoredPath as StoredPath,
)
from kitegen.ir.tables import Array

_HEADING_ROOM = 0.3  # rad that the heading limit leaves beyond the path's own swing
_TRIALS = 4


def wind_direction(problem: Problem) -> str | None:
    """The parameter, signal or state that the dynamics know only as its difference from phi."""
    usual = problem.nominal | {u.name: u.nominal for u in problem.inputs}
    usual |= zip((s.name for s in problem.states), problem.initial_state, strict=True)
    usual |= {HEADING: 1.0, STEERING: 0.1}
    symbols = {name: ca.SX.sym(name) for name in usual}
    given = ca.vertcat(*symbols.values())
    rates = problem.dynamics.to_casadi(symbols)[:2]
    at = ca.Function("slopes", [given], [ca.jacobian(rates, given)])
    random, values = np.random.default_rng(0), np.array(list(usual.values()))
    points = values * random.uniform(0.9, 1.1, (_TRIALS, len(values)))
    points += random.uniform(0.05, 0.2, points.shape)
    slopes = dict(zip(usual, np.vstack([at(point).full() for point in points]).T, strict=True))
    if not np.any(slopes[PHI]):
        return None
    candidates = (
        x.name for part in (problem.parameters, problem.signals, problem.states[2:]) for x in part
    )
    return next((x for x in candidates if np.allclose(slopes[x], -slopes[PHI], 1e-9, 1e-12)), None)


def with_figure_downwind(problem: Problem) -> Problem:
    """With the figure's azimuth at the wind's direction, so that a stored path turns with that."""
    name, figure = wind_direction(problem), problem.figure
    live = tuple(entry for entry in figure.live if entry[0] != "azimuth")
    if name is None:
        figure = replace(figure, azimuth=0.0, live=live)
    elif (index := problem.state_index(name)) is not None:
        azimuth = problem.states[index].initial
        figure = replace(figure, azimuth=azimuth, live=live, azimuth_state=name)
    else:
        live += (("azimuth", from_casadi([ca.SX.sym(name)])),)
        figure = replace(figure, azimuth=problem.nominal[name], live=live)
    return replace(problem, figure=figure)


def with_stored_path(problem: Problem, path: StoredPath) -> Problem:
    """The figure's centre and the heading limit then are those that suit the path."""
    problem, headings = with_figure_downwind(problem), np.array(path.headings)
    middle = (headings.min() + headings.max()) / 2
    centre = math.pi if path.turns or math.cos(middle) < 0 else 0.0
    headings -= math.tau * round((middle - centre) / math.tau)
    limit = max(problem.guidance.heading_limit, np.abs(headings - centre).max() + _HEADING_ROOM)
    if path.turns or limit > math.pi:
        centre, limit = math.pi, FURTHEST_DIRECTION
    elevations = [state[0] for state in path.states]
    elevation = (min(elevations) + max(elevations)) / 2
    *own, last = problem.guidance.constraints
    last = replace(last, lower=float(centre - limit), upper=float(centre + limit))
    return replace(
        problem,
        figure=replace(problem.figure, elevation=elevation, centre_heading=centre),
        guidance=replace(problem.guidance, heading_limit=float(limit), constraints=(*own, last)),
        paths=(replace(path, headings=tuple(headings.tolist())),),
    )


def path_table(problem: Problem) -> Array:
    """A row for each point, as the guidance counts a point, and then the s to the next.

    The heading's whole turns are taken off evenly, so that every column is periodic.
    """
    (path,), inputs = problem.paths, problem.inputs
    count = len(path.durations)
    headings = np.array(path.headings) - math.tau * path.turns * np.arange(count) / count
    turns = problem.steering.gain.value * np.array(path.steerings)
    values = np.reshape(path.inputs, (count, len(inputs)))
    shares = (values - [u.nominal for u in inputs]) / [u.scale for u in inputs]
    return np.column_stack([path.states, headings, turns, shares, path.durations])


def fastest_turn(path: StoredPath) -> float:
    """In rad/s."""
    turned = np.diff([*path.headings, path.headings[0] + math.tau * path.turns])
    return float(np.abs(turned / path.durations).max())
