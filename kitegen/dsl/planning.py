"""What the choice between planning the heading and planning the steering means for a spec."""

from msgspec.structs import replace

from kitegen.dsl.controller import MAX_GAIN_SLOPE, MAX_LAG, MAX_SAG, Controller
from kitegen.ir import problem as ir
from kitegen.ir.graph import Graph, Node

STEP, INTERVAL = 0.15, 0.05  # s
TURN_WEIGHT, CHANGE_WEIGHT = 4e-3, 5e-4
HEADING_PENALTY = 100.0  # Per rad^2 beyond the heading limit. Keeping off the ground counts more.
SIZE, RESERVE = 0.2, 0.35

NEEDS_STEERING = 'needs kg.Guidance(plans="steering"), as in the preset autopilot'


def check_choice(controller: Controller) -> None:
    steering, guidance, path = controller.steering, controller.guidance, controller.path
    if guidance.plans_steering:
        if steering.lowered.limit is None:
            raise steering.call.error("to plan the steering, give the actuator's travel as `limit`")
        return
    for part, given in (
        (steering, steering.turning),
        (guidance, guidance.planning),
        (path, path.sizing),
    ):
        for argument in given:
            raise part.call.error(f"{argument} {NEEDS_STEERING}", argument)
    for term in guidance.constraints:
        if term.margin is not None:
            raise term.call.error(f"a constraint's own margin {NEEDS_STEERING}", "margin")
    delay = steering.lowered.delay
    if delay.lower == 0:
        what = "delay" if delay.value == 0 else "a bound of delay"
        raise steering.call.error(
            f"{what} must be positive, not 0: no delay at all {NEEDS_STEERING}",
            "delay" if delay.value == 0 else "delay_bounds",
        )


def with_steering_planned(
    controller: Controller, problem: ir.Problem, speed: Graph | None
) -> ir.Problem:
    return replace(
        problem,
        steering=_steering(controller, speed),
        guidance=_guidance(controller, problem),
        figure=replace(
            problem.figure, **{"size": SIZE, "reserve": RESERVE} | controller.path.sizing
        ),
    )


def _steering(controller: Controller, speed: Graph | None) -> ir.Steering:
    steering, given = controller.steering.lowered, controller.steering.turning
    travel, call = steering.limit or 0.0, controller.steering.call
    if not abs(given.get("trim", 0.0)) < travel:
        raise call.error(f"trim must lie within the actuator's travel of {travel:g}", "trim")
    turning = ir.Turning(
        lag=ir.Parameter("lag", given.get("lag", 0.0), 0.0, MAX_LAG, False, "s"),
        trim=ir.Parameter("trim", given.get("trim", 0.0), -travel, travel, True, "steering"),
        sag=ir.Parameter("sag", given.get("sag", 0.0), -MAX_SAG, MAX_SAG, True, "rad/s"),
        gain_slope=ir.Parameter(
            "gain_slope",
            given.get("gain_slope", float(speed is not None)),
            0.0,
            MAX_GAIN_SLOPE,
            False,
            "",
        ),
        speed=speed,
        reference_speed=given.get("reference_speed", 1.0),
    )
    for parameter in turning.parameters:
        if parameter.name in controller.model.symbols:
            raise call.error(f"the model's name {parameter.name!r} is taken by the steering's")
    delay = steering.delay
    if not controller.steering.has_delay_bounds:
        delay = replace(delay, lower=0.0)
    return replace(steering, turning=turning, delay=delay)


def _guidance(controller: Controller, problem: ir.Problem) -> ir.Guidance:
    given, call, guidance = controller.guidance.planning, controller.guidance.call, problem.guidance
    step = given.get("step", max(STEP, problem.sample_time))
    interval = problem.samples(given.get("interval", min(INTERVAL, step)))
    if not interval * problem.sample_time <= step * (1 + 1e-9) <= 1.001:
        raise call.error(
            f"step must be at most 1 s, and no shorter than the interval between plans, "
            f"{interval * problem.sample_time:g} s, not {step:g}",
            "step",
        )
    turn = given.get("turn_weight", TURN_WEIGHT)
    change = given.get("change_weight", CHANGE_WEIGHT) / step**2
    costs = (
        ir.Cost(_symbol(ir.COMMAND), turn, turn, None),
        ir.Cost(_symbol(ir.TURN_CHANGE), change, change, None),
    )
    limit = ir.Constraint(
        _symbol(ir.HEADING), HEADING_PENALTY, HEADING_PENALTY, *problem.heading_range
    )
    return replace(
        guidance,
        costs=(*guidance.costs, *costs),
        constraints=(*guidance.constraints, limit),
        step=step,
        interval=interval,
    )


def _symbol(name: str) -> Graph:
    return Graph((Node("symbol", name=name),), (0,))
