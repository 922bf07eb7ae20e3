"""Seeded guidance problems that are meant to be hard: the search for the solver's worst case."""

import numpy as np

from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.reference.model import Conditions, Model
from kitegen.reference.path import PlannedPath
from kitegen.reference.planner import plan_path

_PATHS = 12
_RATE_LIMITS = (0.1, 10.0)  # rad/s


class HardProblems:
    """Draws problems about paths of several sizes, as rows in the order of Request.flatten()."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._random = problem, np.random.default_rng(seed)
        self._paths: list[PlannedPath] = []
        model = Model(problem)
        while len(self._paths) < _PATHS:
            scales = self._random.uniform(0.6, 1.5, len(problem.defaults))
            values = {n: v * s for (n, v), s in zip(problem.defaults.items(), scales, strict=True)}
            rate_limit = self._random.uniform(1, 4)
            path = plan_path(model, Conditions(values, problem.line_length), rate_limit)
            self._paths += [path] if path else []

    def draw(self, count: int) -> Array:
        problem, random = self._problem, self._random
        horizon, path = problem.guidance.horizon, self._paths[random.integers(_PATHS)]
        indices = (random.integers(len(path), size=(count, 1)) + np.arange(horizon + 1)) % len(path)
        states, headings = path.states[indices], path.headings[indices[:, :-1]]

        # Some paths swing beyond the heading limit, so that it binds along a stretch.
        centre = problem.figure.centre_heading
        headings = centre + (headings - centre) * random.choice([1, 1, 1.2], (count, 1))
        rate_limit = np.exp(random.uniform(np.log(_RATE_LIMITS[0]), np.log(_RATE_LIMITS[1]), count))
        rate_limit[random.random(count) < 0.01] = 0
        previous = self._previous(headings[:, 0], rate_limit * problem.sample_time)
        given = [*path.conditions.parameters.values(), problem.line_length]
        columns = [np.tile(given, (count, 1)), self._starts(states), previous, rate_limit]
        return np.column_stack([*columns, states.reshape(count, -1), headings])

    def _previous(self, on_path: Array, max_change: Array) -> Array:
        """Near the path's heading, far from it, or a whole number of rate limits from its limit."""
        random, count = self._random, len(on_path)
        lowest, highest = self._problem.heading_range
        scattered = on_path + random.normal(size=count) * random.choice([0.02, 0.3, 1.5], count)
        run = random.integers(self._problem.guidance.horizon + 1, size=count) * max_change
        degenerate = np.where(random.random(count) < 0.5, lowest + run, highest - run)
        return np.where(random.random(count) < 0.2, degenerate, scattered).clip(lowest, highest)

    def _starts(self, states: Array) -> Array:
        """Off the path. For most, so that the horizon grazes an edge or a corner of the window."""
        random, count = self._random, len(states)
        starts = states[:, 0].copy()
        starts[:, :2] += random.normal(size=(count, 2)) * random.choice(
            [0.01, 0.1, 0.3], (count, 1)
        )
        for axis, (lower, upper) in enumerate(self._problem.window):
            travel = states[:, :, axis] - states[:, :1, axis]
            over = random.normal(0.5, 1, count) * random.choice([1e-4, 1e-3, 1e-2, 5e-2], count)
            edges = lower - travel.min(axis=1) - over, upper - travel.max(axis=1) + over
            at_edge = np.where(random.random(count) < 0.5, *edges)
            chosen = (random.random(count) < 0.5) & np.isfinite(at_edge)
            starts[chosen, axis] = at_edge[chosen]
        return starts
