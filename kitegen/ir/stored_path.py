"""Putting a path that was found at build time into a problem."""

import math
from collections.abc import Sequence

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


def with_stored_paths(problem: Problem, paths: Sequence[StoredPath]) -> Problem:
    """The figure's centre then is that of the first, and the heading limit suits them all."""
    problem, first = with_figure_downwind(problem), paths[0]
    centre = math.pi if first.turns or math.cos(_middle(first.headings)) < 0 else 0.0
    paths = [_turned_toward(path, centre) for path in paths]
    swing = max(abs(heading - centre) for path in paths for heading in path.headings)
    limit = max(problem.guidance.heading_limit, swing + _HEADING_ROOM)
    if any(path.turns for path in paths) or limit > math.pi:
        centre, limit = math.pi, FURTHEST_DIRECTION
    elevation = _middle([state[0] for state in first.states])
    *own, last = problem.guidance.constraints
    last = replace(last, lower=centre - limit, upper=centre + limit)
    return replace(
        problem,
        figure=replace(problem.figure, elevation=elevation, centre_heading=centre),
        guidance=replace(problem.guidance, heading_limit=limit, constraints=(*own, last)),
        paths=tuple(paths),
    )


def _middle(values: Sequence[float]) -> float:
    return (min(values) + max(values)) / 2


def _turned_toward(path: StoredPath, centre: float) -> StoredPath:
    """With its headings counted from the whole turn that is nearest to `centre`."""
    turned = math.tau * round((_middle(path.headings) - centre) / math.tau)
    return replace(path, headings=tuple(heading - turned for heading in path.headings))


def nominal_level(problem: Problem, name: str) -> float:
    """Of a state, a parameter or a signal."""
    index = problem.state_index(name)
    return problem.nominal[name] if index is None else problem.states[index].initial


def at_level(problem: Problem, name: str | None, level: float | None) -> Problem:
    """The problem with `level` as the nominal value of that state, parameter or signal."""
    if level is None:
        return problem
    return replace(
        problem,
        states=tuple(replace(x, initial=level) if x.name == name else x for x in problem.states),
        parameters=tuple(
            replace(x, value=level) if x.name == name else x for x in problem.parameters
        ),
        signals=tuple(replace(x, nominal=level) if x.name == name else x for x in problem.signals),
    )


def fastest_turn(path: StoredPath) -> float:
    """In rad/s."""
    turned = np.diff([*path.headings, path.headings[0] + math.tau * path.turns])
    return float(np.abs(turned / path.durations).max())
