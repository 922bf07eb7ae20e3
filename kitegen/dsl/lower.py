"""From DSL objects to the intermediate form, with the checks that span several of them."""

import dataclasses
import math

import casadi as ca
from msgspec.structs import replace

from kitegen.dsl import physics
from kitegen.dsl.controller import Controller
from kitegen.dsl.directions import with_directions_wrapped
from kitegen.dsl.graphs import graph_of, graph_of_setting
from kitegen.dsl.model import Model
from kitegen.dsl.paths import SearchedPath
from kitegen.dsl.rows import require_distinct_names
from kitegen.dsl.schemes import MAX_DELAY_SAMPLES, Lowering, lowering_for
from kitegen.dsl.setting import Live, Setting, nominal_of, values_of
from kitegen.ir import problem as ir
from kitegen.ir.graph import Graph, from_casadi
from kitegen.ir.stored_path import with_figure_downwind
from kitegen.tuning import robustness

MAX_SCHEDULE = 20.0  # The largest factor between a scheduled gain and its nominal value.

# The range of a centre that changes in flight, in rad. It is wider than any figure can use, since
# a value for which no path closes is refused when it is set.
_LIVE_CENTRE = {
    "elevation": {"at_least": 0.0, "at_most": math.pi / 2},
    "azimuth": {"at_least": -ir.FURTHEST_DIRECTION, "at_most": ir.FURTHEST_DIRECTION},
}


def lower(controller: Controller) -> ir.Problem:
    model = controller.model
    for name in model.symbols:
        if name.isupper() and name.startswith(f"{controller.name.upper()}_"):
            message = f"{name} would clash with the macros of a controller named {controller.name}"
            raise controller.call.error(message, "name")
    require_distinct_names(controller.guidance.constraints, controller.winch)
    scheme = lowering_for(controller)
    scheme.check_arguments(controller)
    problem = ir.Problem(
        name=controller.name,
        sample_time=controller.sample_time,
        states=physics.states_of(model),
        parameters=tuple(model.parameters),
        signals=tuple(model.signals),
        line_length=model.nominal_line_length,
        dynamics=_dynamics(model),
        steering=_steering(controller),
        guidance=scheme.guidance(controller),
        tuning=_tuning(controller, scheme),
        figure=_figure(controller, scheme),
        estimator=controller.estimator.lowered,
        faults=controller.faults.lowered,
        adapt=controller.adapt,
        budget=controller.budget.lowered,
        pumping=controller.pumping.lowered(model) if controller.pumping else None,
        inputs=physics.inputs_of(model),
    )
    if controller.station:
        problem = replace(problem, station=controller.station.lowered(model, problem.inputs))
    if isinstance(controller.path, SearchedPath):
        problem = with_figure_downwind(problem)
    problem = physics.with_inertia_started(controller, problem)
    problem = physics.with_measurements(controller, problem)
    # A scheme may rewrite the dynamics, which would hide their tables, and it adds expressions.
    problem = with_directions_wrapped(controller, problem)
    return with_directions_wrapped(controller, scheme.completed(controller, problem))


def _figure(controller: Controller, scheme: Lowering) -> ir.Figure:
    model, path = controller.model, controller.path
    given: dict[str, Setting] = {"margin": path.margin, **scheme.figure_defaults, **path.sizing}
    for name, value in path.centre.items():
        is_live = isinstance(value, Live)
        given[name] = dataclasses.replace(value, limits=_LIVE_CENTRE[name]) if is_live else value  # type: ignore[type-var]
    live = {name: value for name, value in given.items() if isinstance(value, Live)}
    return ir.Figure(
        centre_heading=path.centre_heading,
        rate_fraction=path.rate_fraction,
        live=tuple((name, graph_of_setting(model, value)) for name, value in live.items()),
        **{name: nominal_of(model, value) for name, value in given.items()},  # type: ignore[arg-type]
    )


def _steering(controller: Controller) -> ir.Steering:
    model, steering, gain = controller.model, controller.steering, controller.steering.gain
    if not isinstance(gain, Live):
        return steering.lowered
    values = values_of(model, gain)
    nominal = steering.gain_at(values[0])
    if min(values) < 0 < max(values):
        raise gain.error("a scheduled gain must keep its sign within all bounds")
    factor = ca.fmin(ca.fmax(gain.expression / nominal.value, 1 / MAX_SCHEDULE), MAX_SCHEDULE)
    schedule = graph_of(model, factor, gain.call, gain.argument)
    return replace(steering.lowered, gain=nominal, schedule=schedule)


def _dynamics(model: Model) -> Graph:
    call = next((rate.call for rate in model.rates.values()), model.call)
    missing = [state.name for state in model.states if state.name not in model.rates]
    if missing:
        raise call.error(
            f"missing dynamics for {', '.join(missing)}: give them to model.dynamics()"
        )
    for rate in model.rates.values():
        graph_of(model, rate.expression, rate.call, "rates", rate.entry)
    graph = from_casadi([model.rates[state.name].expression for state in physics.states_of(model)])
    if ir.HEADING not in graph.symbols:
        raise call.error("the dynamics do not depend on the heading, so nothing can be steered")
    return graph


def _tuning(controller: Controller, scheme: Lowering) -> ir.Tuning:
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
        return robustness.schedule(needs, controller.sample_time, scheme.tuning_delay(steering))
    except robustness.RequirementError as error:
        raise call.error(str(error), error.argument) from None
