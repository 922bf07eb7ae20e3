"""Lowering what a model states beyond its angles: inputs, estimates, measurements, the turn law."""

import itertools
import math

import numpy as np
from msgspec.structs import replace

from kitegen.dsl.controller import LINE_STRAY, QUIET_SPEED_NOISE, Controller
from kitegen.dsl.graphs import graph_of, graph_of_setting
from kitegen.dsl.model import Measured, Model, PlannedInput
from kitegen.dsl.setting import Live, expression_of, nominal_of, setting, values_of
from kitegen.dsl.source import Call
from kitegen.ir import problem as ir
from kitegen.ir.airspeed import steady_state
from kitegen.ir.graph import Graph
from kitegen.ir.kite import Cruise

_PROBING_STEERING = 0.3  # Of the actuator's travel, to each side, for the turn law's slope.
# A reading is refused if it jumps by so many times its typical size, plus so many of its noise.
_JUMP_SIZES, _JUMP_NOISES = 3.0, 100.0


def general_uses(model: Model) -> list[tuple[str, Call]]:
    """What the model states that only the steering scheme can use, each with its call."""
    rates = {ir.HEADING: "a turn law", ir.LINE_LENGTH: "a rate of the line length"}
    return [
        *((what, model.rates[name].call) for name, what in rates.items() if name in model.rates),
        *((f"the input {name}", each.call) for name, each in model.inputs.items()),
        *((f"the measurement {name}", each.call) for name, each in model.measurements.items()),
        *((f"the noise of {s.name}", model.state_calls[s.name]) for s in model.states if s.noise),
    ]


def states_of(model: Model) -> tuple[ir.State, ...]:
    if ir.LINE_LENGTH not in model.rates:
        return tuple(model.states)
    length = model.nominal_line_length
    return (*model.states, ir.State(ir.LINE_LENGTH, length, "m", LINE_STRAY, LINE_STRAY))


def inputs_of(model: Model) -> tuple[ir.Input, ...]:
    return tuple(_input(model, name, stated) for name, stated in model.inputs.items())


def _input(model: Model, name: str, stated: PlannedInput) -> ir.Input:
    call, label = stated.call, f"a bound of {name}"
    lower, upper = (setting(call, "bounds", bound, label) for bound in stated.bounds)
    low, high = nominal_of(model, lower), nominal_of(model, upper)
    if not low < high:
        raise call.error(f"the bounds of {name} are empty: {low:g} is not below {high:g}", "bounds")
    span = expression_of(upper) - expression_of(lower)
    values_of(model, Live(span, call, "bounds", None, f"the span of {name}", {"at_least": 0}))
    nominal = min(max(0.0, low), high) if stated.nominal is None else stated.nominal
    if not low <= nominal <= high:
        raise call.error(
            f"{name} is {nominal:g}, outside its bounds {low:g} to {high:g}", "nominal"
        )
    if any(reading == f"applied_{name}" for reading in (*model.symbols, *model.measurements)):
        raise call.error(f"applied_{name} is an input of a step, and the model has that name too")
    rate = None
    if stated.rate is not None:
        rate = graph_of_setting(model, setting(call, "rate", stated.rate, at_least=0))
    bounds = graph_of_setting(model, lower), graph_of_setting(model, upper)
    return ir.Input(name, nominal, (high - low) / 2, *bounds, rate, stated.delay, stated.unit)


def with_inertia_started(controller: Controller, problem: ir.Problem) -> ir.Problem:
    """A speed with inertia starts at its steady value, in level flight through the centre."""
    if not problem.has_inertia:
        return problem
    states = []
    for state, steady in zip(problem.states, steady_state(problem, math.pi / 2), strict=True):
        if state.inertia and not math.isfinite(steady):
            call = controller.model.state_calls[state.name]
            raise call.error(f"{state.name} has no steady value at the path's centre", "steady")
        states.append(replace(state, initial=_rounded(steady)) if state.inertia else state)
    estimator = problem.estimator
    if controller.estimator.has_usual_speed_noise:  # Only so much of a gust shows within 1 s.
        share = 1 - math.exp(-1 / max(state.inertia for state in states))
        estimator = replace(estimator, speed_noise=_rounded(share * estimator.speed_noise))
    return replace(problem, states=tuple(states), estimator=estimator)


def with_measurements(controller: Controller, problem: ir.Problem) -> ir.Problem:
    """And with the filter's trust in the model's speed, which depends on what is estimated."""
    model, estimator = controller.model, problem.estimator
    if controller.estimator.has_usual_speed_noise and is_speed_estimated(problem):
        estimator = replace(estimator, speed_noise=QUIET_SPEED_NOISE)
    stated = model.measurements.items()
    measurements = tuple(_measurement(model, problem, name, each) for name, each in stated)
    return replace(problem, measurements=measurements, estimator=estimator)


def is_speed_estimated(problem: ir.Problem) -> bool:
    """Whether a state with noise moves the angles, directly or through other states."""
    causes = problem.causes_of(ir.THETA, ir.PHI)
    return any(s.noise and s.name in causes - {ir.LINE_LENGTH} for s in problem.states)


def _measurement(model: Model, problem: ir.Problem, name: str, stated: Measured) -> ir.Measurement:
    call = stated.call
    graph = graph_of(model, stated.expression, call, "expression")
    estimated = {s.name for s in problem.states} | {
        p.name for p in problem.parameters if p.identify
    }
    if not graph.symbols & {*estimated, ir.HEADING, ir.STEERING, *model.inputs}:
        raise call.error(
            f"{name} depends on no state, input or identified parameter, so a reading of it could "
            "correct nothing: for a reading that the model takes as it is, use model.signal",
            "expression",
        )
    cruise = Cruise(problem)
    nominal = cruise.value(graph)
    if not math.isfinite(nominal):
        raise call.error(f"{name} is not finite at the path's centre", "expression")
    widest = ir.FURTHEST_DIRECTION if stated.wraps else float(ir.UNBOUNDED)
    lower, upper = stated.bounds or (-widest, widest)
    if stated.wraps:
        jump = math.pi / 2
    elif stated.bounds:
        jump = (upper - lower) / 2
    else:
        jump = _JUMP_SIZES * _largest(problem, cruise, graph) + _JUMP_NOISES * stated.noise
    nominal, jump = min(max(_rounded(nominal), lower), upper), _rounded(jump)
    sensor = ir.Signal(
        name, nominal, lower, upper, stated.unit, stated.wraps, 0.0, stated.max_jump or jump
    )
    return ir.Measurement(sensor, graph, stated.noise)


def _largest(problem: ir.Problem, cruise: Cruise, graph: Graph) -> float:
    """The expression's largest size over headings and controls, or what its states may drift to."""
    usual, scales = np.array([(u.nominal, u.scale) for u in problem.inputs]).reshape(-1, 2).T
    cases = itertools.product((0.0, math.pi / 2, math.pi), (-1.0, 0.0, 1.0))
    values = [cruise.value(graph, way, heading, usual + way * scales) for heading, way in cases]
    spreads = [state.spread for state in problem.states if graph.is_symbol(state.name)]
    return float(np.nanmax(np.abs([*values, *spreads, graph.is_symbol(ir.PHI)])))


def steering_of_own_law(
    controller: Controller, problem: ir.Problem, turning: ir.Turning
) -> ir.Steering:
    """The steering, whose gain is the law's slope for a kite that cruises."""
    model, rate = controller.model, controller.model.rates[ir.HEADING]
    law, cruise = graph_of(model, rate.expression, rate.call, "rates", rate.entry), Cruise(problem)
    left, right = (cruise.value(law, way * _PROBING_STEERING) for way in (-1, 1))
    gain = (right - left) / (2 * _PROBING_STEERING * (problem.steering.limit or 1))
    if not 0 < abs(gain) < math.inf:
        fault = "does not change with model.steering()" if gain == 0 else "is not finite"
        raise rate.call.error(f"the turn law {fault} at the path's centre", "rates", rate.entry)
    gain = _rounded(gain)
    return replace(
        problem.steering,
        gain=replace(
            problem.steering.gain, value=gain, lower=abs(gain), upper=abs(gain), identify=False
        ),
        turning=replace(turning, sag=None, gain_slope=None, law=law),
    )


def _rounded(value: float) -> float:
    """So that the same spec gives the same C on every machine."""
    return float(f"{value:.4g}")
