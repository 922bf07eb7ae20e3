"""Test vectors for the choice among several stored paths."""

from collections.abc import Iterator

import numpy as np

from kitegen.contract.modes import Mode
from kitegen.ir.path_table import path_table
from kitegen.ir.problem import Problem
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.paths.choice import PathChoice
from kitegen.reference.steering.paths.route import StoredRoute
from kitegen.verify.probe import Block, Vector

_STRETCHES, _FRESH_EVERY = 72, 12
_LONGEST_STRETCH = 600  # samples
_OFF_PATH = 0.004  # rad. It is far less than two points lie apart, so that one is clearly nearest.


def choice_vectors(model: SteeringModel) -> Iterator[Vector]:
    """The kite is put near a point of any path, and the level goes to that of any other."""
    problem, random = model.problem, np.random.default_rng(2323)
    route, nominal = StoredRoute(model), Conditions(problem.defaults, problem.line_length)
    choice, order = PathChoice(model, route), problem.orders[0]
    for number in range(_STRETCHES + 1):
        if is_fresh := number % _FRESH_EVERY == 0:
            choice.reset(nominal)
            route.plan(nominal, np.array(problem.initial_state))
            route.phase = 0.0
        if random.random() < 0.3:
            order = problem.orders[random.integers(len(problem.orders))]
        own = [path for path in problem.paths if path.order == order] or problem.paths
        table = path_table(problem, own[random.integers(len(own))])
        point = table[random.integers(len(table)), :-1]
        point[:2] += random.uniform(-_OFF_PATH, _OFF_PATH, 2)
        levels = [path.level or 0.0 for path in own] + [*own[0].failed_levels]
        level = random.uniform(0.9, 1.1) * levels[random.integers(len(levels))]
        conditions = _at_level(problem, level, point, random.choice([1, 1, 0.93, 1.06]))
        # The last vector only leaves the controller as it was found.
        samples = int(random.integers(1, _LONGEST_STRETCH)) * (number < _STRETCHES)
        given = [is_fresh, samples, order.number, *point]
        given += [*conditions.parameters.values(), *conditions.measured(problem)]
        if not samples:
            yield Vector(Block.PATH_CHOICE, given)
            continue
        route.path = route.path.following(model, conditions, point)
        for _ in range(samples):
            if choice.obey(order, conditions, point):
                choice.join(point)
        before = route.path.index
        choice.improve(conditions, point)
        path, phase, points = route.path, route.phase, route.path.stored.points
        shown = choice.shown(Mode.FIGURE)
        found: list[float] = [
            path.index != before,
            choice.hangs(order),
            choice.wanted,
            path.index,
            shown.number,
        ]
        found += [choice.held, round(phase * points), choice.level, path.centre[0], path.turn_rate]
        found += [path.pace(phase), path.distance(point, phase), *path.at(phase)[0]]
        yield Vector(Block.PATH_CHOICE, given, [("choice of path", found)])


def _at_level(problem: Problem, level: float, point: np.ndarray, line_factor: float) -> Conditions:
    """If what the paths vary with is a state, it is changed in the point.

    The factor moves one of the line's ends inward, so that a cycle has to move or shrink.
    """
    values = problem.nominal | {problem.path_level or "": level}
    if end := problem.station_figures.get("longest_line" if line_factor < 1 else "shortest_line"):
        values |= {name: line_factor * values[name] for name in end.symbols & set(problem.defaults)}
    if (state := problem.state_index(problem.path_level or "")) is not None:
        point[state] = level
    parameters = {name: values[name] for name in problem.defaults}
    signals = tuple(values[signal.name] for signal in problem.signals)
    return Conditions(parameters, problem.line_length, signals)
