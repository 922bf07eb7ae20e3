"""How each scheme turns a request of `solve_guidance` into the stages of a QP, symbolically.

It is built from the equations alone, and shares no code with the reference or the C.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from kitegen.contract.constants.common import UNBOUNDED
from kitegen.interface import Array, Request, SteeringRequest
from kitegen.ir.equations import Equations
from kitegen.ir.problem import Problem
from kitegen.ir.steering import CALM, SteeringEquations


@dataclass(frozen=True)
class Stages:
    """Expressions in the request's numbers. Matrices of the stages stand side by side.

    With dx and du the deviations from what the QP is linearised about,
    dx[k + 1] = A[k] dx[k] + B[k] du[k], and rows[k] = values[k] + gradients[k] (dx[k + 1], du[k]).
    """

    dx0: ca.MX
    nominal: ca.MX  # (inputs, horizon): the commands that du is the deviation from.
    A: ca.MX
    B: ca.MX
    values: ca.MX
    gradients: ca.MX
    # The hard limits, with an entry for each input.
    previous: ca.MX  # The command before the first.
    lowest: ca.MX
    highest: ca.MX
    max_change: ca.MX  # From one command to the next.
    held: ca.MX  # So many commands have been sent already, and stay nominal.


def request_numbers(problem: Problem, request: Request) -> dict[str, Array]:
    """A request in columns, as `heading_stages` and `steering_stages` take it."""
    numbers = {
        "conditions": np.r_[
            list(request.parameters.values()), request.line_length, request.signals
        ],
        "start": request.start,
        "previous_command": np.array([request.previous_command]),
        "rate_limit": np.array([request.rate_limit]),
        "path_states": request.path_states.T,
        request.LINEARISED_ABOUT: np.atleast_2d(request.path_headings),
    }
    if isinstance(request, SteeringRequest) and problem.inputs:
        numbers["input_limits"] = request.input_limits
    return numbers


def request_symbols(problem: Problem, kind: type[Request]) -> dict[str, ca.MX]:
    """A symbol for each of `request_numbers`."""
    size = len(problem.states) + problem.scheme.added_start_states + len(problem.inputs)
    horizon = problem.guidance.horizon
    shapes = {
        "conditions": (len(problem.condition_values()), 1),
        "start": (size, 1),
        "previous_command": (1, 1),
        "rate_limit": (1, 1),
        "path_states": (size, horizon + 1),
        kind.LINEARISED_ABOUT: (1 + len(problem.inputs), horizon),
    } | ({"input_limits": (len(problem.inputs), 4)} if problem.inputs else {})
    return {name: ca.MX.sym(name, *shape) for name, shape in shapes.items()}


def heading_stages(problem: Problem, given: dict[str, ca.MX]) -> Stages:
    """Linearised about the path."""
    eq, horizon = Equations(problem, has_signals=True), problem.guidance.horizon
    of_steering = ca.SX.sym("unused", len(problem.defaults) - len(problem.parameters))
    conditions = ca.vertcat(eq.parameters, of_steering, eq.line_length, eq.signals)
    point = [eq.state, eq.heading, conditions]
    slopes = ca.Function("slopes", point, [eq.a, eq.b]).map(horizon)
    rows = ca.Function("rows", point, [eq.row_values, eq.row_gradients]).map(horizon)
    path, headings = given["path_states"], given["path_headings"]
    lowest, highest = map(ca.MX, problem.heading_range)
    a, b = slopes(path[:, :-1], headings, given["conditions"])
    values, gradients = rows(path[:, 1:], headings, given["conditions"])
    return Stages(
        dx0=given["start"] - path[:, 0],
        nominal=headings,
        A=a,
        B=b,
        values=values,
        gradients=gradients,
        previous=_clip(given["previous_command"], lowest, highest),
        lowest=lowest,
        highest=highest,
        max_change=given["rate_limit"] * problem.sample_time,
        held=ca.MX(0),
    )


def steering_stages(problem: Problem, given: dict[str, ca.MX]) -> Stages:
    """Linearised about the guess, brought within the limits and flown from the start."""
    eq, horizon, step = SteeringEquations(problem), problem.guidance.horizon, problem.guidance.step
    conditions, start, aims = given["conditions"], given["start"], given["path_states"]
    turn, count = eq.motion.numel(), eq.controls.numel()

    gain = conditions[list(problem.defaults).index("gain")]
    most = ca.fabs(gain) * (problem.steering.limit or UNBOUNDED)
    of_steering = ca.horzcat(-most, most, given["rate_limit"], 0)
    limits = ca.vertcat(of_steering, given.get("input_limits", ca.MX(0, 4)))
    lowest, highest, rate, held = ca.horzsplit(limits)
    max_change = _clip(rate * step, 0, 2 * (highest - lowest))
    previous = _clip(ca.vertcat(given["previous_command"], start[turn + 1 :, 0]), lowest, highest)
    commands, last = [], previous
    for wanted in ca.horzsplit(given["guess"]):
        last = _clip(_clip(wanted, lowest, highest), last - max_change, last + max_change)
        commands.append(last)
    nominal = ca.horzcat(*commands)

    point = [eq.planned, eq.commands, eq.conditions, eq.disturbance]
    fly = ca.Function("stage", point, eq.planned_stage()).mapaccum(horizon)
    flown, a, b = fly(ca.vertcat(start, ca.MX.zeros(count)), nominal, conditions, CALM)
    aim, aim_change = ca.SX.sym("aim", eq.point.numel()), ca.SX.sym("aim_change", count)
    rows = ca.Function("rows", [*point, aim, aim_change], eq.rows(aim, aim_change)).map(horizon)
    aim_changes = aims[turn:, 1:] - aims[turn:, :-1]
    values, gradients = rows(flown, nominal, conditions, CALM, aims[:, 1:], aim_changes)
    dx0, held = ca.MX.zeros(eq.planned.numel()), ca.floor(_clip(held, 0, horizon))
    return Stages(
        dx0, nominal, a, b, values, gradients, previous, lowest, highest, max_change, held
    )


def _clip(value: ca.MX, lower: ca.MX | float, upper: ca.MX | float) -> ca.MX:
    return ca.fmin(ca.fmax(value, lower), upper)
