"""States that are too fast for the step with which the model is integrated."""

import math
from collections.abc import Iterator

import casadi as ca
import numpy as np
from msgspec.structs import replace

from kitegen.dsl.controller import Controller
from kitegen.dsl.model import Model
from kitegen.dsl.physics import states_of
from kitegen.dsl.setting import described, extremes
from kitegen.interface import Array
from kitegen.ir.equations import Equations
from kitegen.ir.graph import from_casadi
from kitegen.ir.problem import Problem
from kitegen.ir.steering import CALM, SteeringEquations

_HEADINGS = np.linspace(-math.pi, math.pi, 5)
_GROWTH = 1e-9  # Growth per step below this counts as none.
_FAST = 1.0  # Step over time constant. Above this, the step does not resolve a line angle's motion.


def with_fast_states_settled(model: Model, problem: Problem) -> Problem:
    """Scale the rate of each further state that a plain step would carry past its steady value.

    With x the sample time over the time constant, a step then leaves 1 / (1 + x + x^2 / 2) of the
    distance, where the true motion leaves exp(-x). Other states are left as they were written.
    """
    time, written = problem.sample_time, list(_slopes(model, problem))
    diagonals = np.array([np.diagonal(slopes) for _, slopes in written])
    fast = np.flatnonzero(np.any(time * diagonals[:, 2:] < -1, axis=0)) + 2
    settled, stepped = problem, written
    if fast.size:
        symbols = {name: ca.SX.sym(name) for name in model.symbols}
        rates = problem.dynamics.to_casadi(symbols).elements()
        for index in fast:
            x = -time * ca.jacobian(rates[index], symbols[problem.states[index].name])
            rates[index] *= (1 + x / 2) / (1 + x + x**2 / 2)
        settled = replace(problem, dynamics=from_casadi(rates))
        stepped = list(_slopes(model, settled))
    for (case, true), (_, taken) in zip(written, stepped, strict=True):
        step = np.eye(len(taken)) + time * taken
        _require_stable(model, case, true[2:, 2:], step[2:, 2:], time, "sample_time", first=2)
        _require_stable(model, case, true, step, time, "sample_time")
    return settled


def require_steppable(controller: Controller, problem: Problem) -> None:
    """Refuse a model that is unstable at the guidance's step, which exceeds the sample time."""
    eq, step, size = SteeringEquations(problem), problem.guidance.step, len(problem.states)
    moved = ca.jacobian(eq.moved(step, eq.controls)[:size], eq.state)
    given = [eq.motion, eq.conditions, eq.disturbance, eq.controls]
    at = ca.Function("slopes", given, [ca.jacobian(eq.state_rate, eq.state), moved])
    for case, heading in _cases(controller.model, problem):
        values = problem.condition_values(case)
        true, taken = at([*problem.initial_state, heading], values, CALM, 0)
        _require_stable(
            controller.model, case, true.full(), taken.full(), step, "the guidance's step"
        )


def _cases(model: Model, problem: Problem) -> Iterator[tuple[dict[str, float], float]]:
    for case in extremes(model, problem.dynamics.symbols):
        yield from ((case, heading) for heading in _HEADINGS)


def _slopes(model: Model, problem: Problem) -> Iterator[tuple[dict[str, float], Array]]:
    """The states' Jacobian at the figure's centre, in each extreme of the conditions."""
    eq = Equations(problem, has_signals=True)
    conditions = ca.vertcat(eq.parameters, eq.line_length, eq.signals)
    at = ca.Function("slopes", [eq.state, eq.heading, conditions], [ca.jacobian(eq.rate, eq.state)])
    for case, heading in _cases(model, problem):
        values = [case[symbol.name()] for symbol in conditions.elements()]
        yield case, at(problem.initial_state, heading, values).full()


def _require_stable(
    model: Model,
    case: dict[str, float],
    true: Array,
    step: Array,
    time: float,
    cause: str,
    first: int = 0,
) -> None:
    """Refuse states that are stable in continuous time, but unstable at this step.

    The line angles need not be stable. With them included, the model is refused only if it has a
    fast stable mode, and a step grows clearly more than the continuous motion does.
    """
    if not (true.size and np.isfinite(true).all() and np.isfinite(step).all()):
        return  # The model has no value there, which the flight code reports.
    (rates, shapes), factors = np.linalg.eig(true), np.linalg.eigvals(step)
    if first:
        is_wrong = rates.real.max() < -_GROWTH and np.abs(factors).max() > 1 + _GROWTH
    else:
        is_fast = (time * np.abs(rates) > _FAST) & (rates.real < 0)
        most = max(1.0, math.exp(min(time * rates.real.max(), 50)))
        is_wrong = is_fast.any() and np.abs(factors).max() > 1.05 * most
    if is_wrong:
        worst = np.argmax(np.where(rates.real < 0, np.abs(1 + time * rates), 0))
        name = states_of(model)[first + int(np.argmax(np.abs(shapes[:, worst])))].name
        longest = -rates[worst].real / abs(rates[worst]) ** 2
        raise model.rates[name].call.error(
            f"the state {name} swings with a time constant of {1 / abs(rates[worst]):.2g} s"
            f"{described(case, extremes(model, ())[0])}, and would grow in steps of {time:g} s: "
            f"damp it, put its steady value in its place, or lower {cause} to {longest:.2g}",
            "rates",
            model.rates[name].entry,
        )
