"""From DSL objects to the intermediate form, with the checks that span several of them."""

import math

import casadi as ca

from kitegen.dsl import planning
from kitegen.dsl.controller import Controller, Guidance
from kitegen.dsl.model import Model
from kitegen.dsl.source import Call
from kitegen.dsl.stiffness import with_fast_states_settled
from kitegen.dsl.terms import Term
from kitegen.errors import InputError
from kitegen.ir import problem as ir
from kitegen.ir.graph import Graph, from_casadi
from kitegen.tuning import robustness

MAX_DELAY_SAMPLES = 4000


def lower(controller: Controller) -> ir.Problem:
    model = controller.model
    for name in model.symbols:
        if name.isupper() and name.startswith(f"{controller.name.upper()}_"):
            message = f"{name} would clash with the macros of a controller named {controller.name}"
            raise controller.call.error(message, "name")
    planning.check_choice(controller)
    problem = ir.Problem(
        name=controller.name,
        sample_time=controller.sample_time,
        states=tuple(model.states),
        parameters=tuple(model.parameters),
        line_length=model.nominal_line_length,
        dynamics=_dynamics(model),
        steering=controller.steering.lowered,
        guidance=_guidance(model, controller.guidance),
        tuning=_tuning(controller),
        figure=controller.path.lowered,
        estimator=controller.estimator.lowered,
        faults=controller.faults.lowered,
        adapt=controller.adapt,
        budget=controller.budget.lowered,
    )
    problem = with_fast_states_settled(model, problem)
    if controller.guidance.plans_steering:
        speed, call = controller.steering.speed, controller.steering.call
        graph = None if speed is None else _graph(model, speed, call, "speed", None)
        return planning.with_steering_planned(controller, problem, graph)
    if any(
        ir.STEERING in graph.symbols
        for graph in (problem.dynamics, *(row.expression for row in problem.rows))
    ):
        raise controller.guidance.call.error(f"model.steering() {planning.NEEDS_STEERING}")
    for argument, (low, high) in zip(("elevation", "azimuth"), problem.window, strict=True):
        centre = getattr(problem.figure, argument)
        if not low < centre < high:
            raise controller.path.call.error(
                f"the path's {argument} {centre:g} is outside the window, {low:g} to {high:g}",
                argument,
            )
        if not low + problem.figure.margin < centre < high - problem.figure.margin:
            raise controller.path.call.error(
                f"a margin of {problem.figure.margin:g} leaves no room about the path's {argument}",
                "margin",
            )
    return problem


def _graph(model: Model, expression: ca.SX, call: Call, argument: str, entry: int | None) -> Graph:
    for symbol in ca.symvar(expression):
        if not model.is_symbol(symbol, symbol.name()):
            raise call.error(
                f"unknown symbol {symbol.name()!r}: it was not declared by this model",
                argument,
                entry,
            )
    try:
        graph = from_casadi([expression])
    except InputError as error:
        raise call.error(str(error), argument, entry) from None
    if not all(math.isfinite(node.value) for node in graph.nodes):
        raise call.error(
            "the expression holds a NaN or an infinity",
            argument,
            entry,
        )
    return graph


def _dynamics(model: Model) -> Graph:
    call = next((rate.call for rate in model.rates.values()), model.call)
    missing = [state.name for state in model.states if state.name not in model.rates]
    if missing:
        raise call.error(
            f"missing dynamics for {', '.join(missing)}: give them to model.dynamics()"
        )
    for rate in model.rates.values():
        _graph(model, rate.expression, rate.call, "rates", rate.entry)
    graph = from_casadi([model.rates[state.name].expression for state in model.states])
    if ir.HEADING not in graph.symbols:
        raise call.error("the dynamics do not depend on the heading, so nothing can be steered")
    return graph


def _guidance(model: Model, guidance: Guidance) -> ir.Guidance:
    states = {state.name for state in model.states}

    def row(term: Term) -> tuple[Graph, float, float]:
        graph = _graph(model, term.expression, term.call, term.argument, term.entry)
        if not graph.symbols & {*states, ir.HEADING, ir.STEERING}:
            raise term.call.error(
                f"{term.written} involves no state and no heading, so guidance cannot change it",
                term.argument,
                term.entry,
            )
        factor = guidance.terminal_factor if graph.symbols & states else 1
        return graph, term.weight, factor * term.weight

    costs = [ir.Cost(*row(cost), cost.target) for cost in guidance.costs]
    costs = [cost for cost in costs if cost.weight > 0]
    if not (
        guidance.plans_steering or any(cost.expression.is_symbol(ir.HEADING) for cost in costs)
    ):
        raise guidance.call.error(
            "weights needs a positive weight on the heading, or the optimum may not be unique",
            "weights",
        )

    constraints: list[ir.Constraint] = []
    for term in guidance.constraints:
        constraints.append(ir.Constraint(*row(term), term.lower, term.upper, term.margin))
        alike = [c.bounds for c in constraints if c.expression == constraints[-1].expression]
        low, high = max(bound[0] for bound in alike), min(bound[1] for bound in alike)
        if low >= high:
            raise term.call.error(
                f"the window on {term.written} is empty: "
                f"its lower bound {low:g} is not below its upper bound {high:g}"
            )
    return ir.Guidance(
        horizon=guidance.horizon,
        costs=tuple(costs),
        constraints=tuple(constraints),
        heading_limit=guidance.heading_limit,
        max_rate=guidance.rate_limit,
        max_iterations=guidance.max_iterations,
    )


def _tuning(controller: Controller) -> ir.Tuning:
    steering, call = controller.steering.lowered, controller.steering.call
    if steering.delay.upper > MAX_DELAY_SAMPLES * controller.sample_time:
        raise call.error(
            f"a delay of up to {steering.delay.upper:g} s is more than {MAX_DELAY_SAMPLES} "
            "samples: lower the delay or delay_bounds, or raise sample_time",
            "delay_bounds",
        )
    try:
        needs = robustness.Requirements(
            steering.gain_uncertainty,
            steering.delay_uncertainty,
            controller.guidance.heading_limit,
            steering.tracking_error,
        )
        # A planned steering has its own bounds on the gain, so only the uncapped optimum is used.
        is_planned = controller.guidance.plans_steering
        shortest = float(MAX_DELAY_SAMPLES) if is_planned else steering.delay.lower
        return robustness.schedule(needs, controller.sample_time, shortest)
    except robustness.RequirementError as error:
        raise call.error(str(error), error.argument) from None
