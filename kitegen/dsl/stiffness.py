"""Further states that are too fast for a plain step of the sample time."""

import itertools
import math

import casadi as ca
import numpy as np
from msgspec.structs import replace

from kitegen.dsl.model import Model
from kitegen.ir.graph import from_casadi
from kitegen.ir.problem import HEADING, LINE_LENGTH, NOMINAL_LENGTH, STEERING, UNBOUNDED, Problem

_HEADINGS = np.linspace(-math.pi, math.pi, 5)
_MOST_CORNERS = 8  # Parameters whose bounds are all combined. More are varied one at a time.
_GROWTH = 1e-9  # In a sample, that counts as none.


def with_fast_states_settled(model: Model, problem: Problem) -> Problem:
    """Scale the rate of each state that a plain step would carry past its steady value.

    With x the sample time over the time constant, a step then leaves 1 / (1 + x + x^2 / 2) of the
    distance, where the true motion leaves exp(-x). Other states are left as they were written.
    """
    if len(problem.states) == 2:
        return problem
    slopes = _Slopes(problem)
    is_fast = np.any(np.diagonal(slopes.per_sample, axis1=1, axis2=2) < -1, axis=0)
    settled = problem
    if is_fast.any():
        symbols = {name: ca.SX.sym(name) for name in model.symbols}
        rates = problem.dynamics.to_casadi(symbols).elements()
        for index in np.flatnonzero(is_fast) + 2:
            own = symbols[problem.states[index].name]
            x = -problem.sample_time * ca.jacobian(rates[index], own)
            rates[index] *= (1 + x / 2) / (1 + x + x**2 / 2)
        settled = replace(problem, dynamics=from_casadi(rates))
    _require_stable(model, slopes, _Slopes(settled) if is_fast.any() else slopes)
    return settled


class _Slopes:
    """The further states' Jacobian times the sample time, about the figure's centre."""

    def __init__(self, problem: Problem) -> None:
        self.problem, states = problem, [state.name for state in problem.states]
        names = [*states, LINE_LENGTH, NOMINAL_LENGTH, STEERING, HEADING]
        symbols = {name: ca.SX.sym(name) for name in names + [p.name for p in problem.parameters]}
        given = ca.vertcat(*symbols.values())
        block = ca.jacobian(problem.dynamics.to_casadi(symbols)[2:], given[2 : len(states)])
        at = ca.Function("slopes", [given], [problem.sample_time * block])
        fixed = [*problem.initial_state, problem.line_length, problem.line_length, 0]
        self.parameters = [each for each in _extremes(problem) for _ in _HEADINGS]
        self.per_sample = np.array(
            [
                at([*fixed, heading, *values.values()]).full()
                for values, heading in zip(self.parameters, itertools.cycle(_HEADINGS))
            ]
        )


def _extremes(problem: Problem) -> list[dict[str, float]]:
    """The spec's parameters, and the corners of the bounds of those that the dynamics use."""
    usual = {p.name: p.value for p in problem.parameters}
    ends = {
        p.name: [bound for bound in (p.lower, p.upper) if abs(bound) < UNBOUNDED] or [p.value]
        for p in problem.parameters
        if p.name in problem.dynamics.symbols
    }
    cases = [usual, *(usual | {name: end} for name in ends for end in ends[name])]
    if len(ends) <= _MOST_CORNERS:
        corners = itertools.product(*ends.values())
        cases += [usual | dict(zip(ends, corner, strict=True)) for corner in corners]
    return cases


def _require_stable(model: Model, written: _Slopes, stepped: _Slopes) -> None:
    """Refuse states that settle, as they are written, and swing up when they are stepped."""
    problem = written.problem
    for true, taken, values in zip(
        written.per_sample, stepped.per_sample, written.parameters, strict=True
    ):
        if not (np.isfinite(true).all() and np.isfinite(taken).all()):
            continue  # The model has no value there, which the flight code reports.
        rates, shapes = np.linalg.eig(true)
        growth = np.abs(1 + np.linalg.eigvals(taken)).max() - 1
        if rates.real.max() < -_GROWTH and growth > _GROWTH:
            worst = np.argmax(np.abs(1 + rates))
            name = problem.states[2 + int(np.argmax(np.abs(shapes[:, worst])))].name
            moved = [f"{k} = {v:g}" for k, v in values.items() if v != problem.defaults[k]]
            longest = problem.sample_time * -rates[worst].real / abs(rates[worst]) ** 2
            raise model.rates[name].call.error(
                f"the state {name} swings with a time constant of "
                f"{problem.sample_time / abs(rates[worst]):.2g} s"
                + (f" at {', '.join(moved)}" if moved else "")
                + f", and would grow in steps of {problem.sample_time:g} s: damp it, put its "
                f"steady value in its place, or lower sample_time to {longest:.2g}",
                "rates",
                model.rates[name].entry,
            )
