"""What planning the steering adds to a problem: the fuller turn law, and the guidance's rows."""

import casadi as ca
from msgspec.structs import replace

from kitegen.contract.constants.kinematic import WARY_SPEED
from kitegen.dsl.controller import MAX_GAIN_SLOPE, MAX_LAG, MAX_SAG, Controller
from kitegen.dsl.graphs import graph_of
from kitegen.dsl.physics import steering_of_own_law
from kitegen.dsl.rows import weighted
from kitegen.dsl.setting import Live
from kitegen.ir import problem as ir
from kitegen.ir.airspeed import Origin, airspeeds
from kitegen.ir.graph import from_casadi

STEP, INTERVAL = 0.15, 0.05  # s
TURN_WEIGHT, CHANGE_WEIGHT = 4e-3, 5e-4
HEADING_PENALTY = 100.0  # Per rad^2 beyond the heading limit. A floor's penalty is far larger.
STALL_PENALTY = 3.0  # Per squared share of the stall speed. It too yields to a floor.
SAMPLES_PER_SWING = 8
SIZE, RESERVE = 0.2, 0.35


def with_steering_planned(controller: Controller, problem: ir.Problem) -> ir.Problem:
    steering, guidance = _steering(controller, problem), _guidance(controller, problem)
    estimator = _estimator(controller, problem)
    problem = replace(problem, steering=steering, guidance=guidance, estimator=estimator)
    return _with_airspeed_kept(controller, problem) if problem.least_airspeed else problem


def _estimator(controller: Controller, problem: ir.Problem) -> ir.Estimator:
    model, call, estimator = controller.model, controller.estimator.call, problem.estimator
    if 0 < estimator.base_period < SAMPLES_PER_SWING * problem.sample_time:
        raise call.error(
            f"a base_period under {SAMPLES_PER_SWING} samples cannot be followed: count such a "
            "vibration in angle_noise",
            "base_period",
        )
    if (tilt := controller.estimator.base_tilt) is None:
        return estimator
    pair = tilt if isinstance(tilt, tuple | list) and len(tilt) == 2 else ()
    names = tuple(s.name for each in pair for s in model.signals if model.is_symbol(each, s.name))
    if len(set(names)) != 2:
        message = "base_tilt takes a pair (roll, pitch) of this model's signals: see model.signal"
        raise call.error(message, "base_tilt")
    return replace(estimator, base_tilt=names)


def _with_airspeed_kept(controller: Controller, problem: ir.Problem) -> ir.Problem:
    """A wing with inertia trades height for speed, so its plan can keep it from a stall."""
    found, turning = airspeeds(problem), problem.steering.turning
    assert turning is not None
    if found.origin is not Origin.STATED or not found.stall < 1:
        raise controller.steering.call.error(
            f"least_airspeed is {problem.least_airspeed:g} m/s, and must be below the "
            f"{found.reference:.3g} m/s at which the spec's kite flies",
            "least_airspeed",
        )
    if not (problem.has_inertia and turning.speed):
        return problem
    symbols = {name: ca.SX.sym(name) for name in turning.speed.symbols}
    stall = float(f"{found.stall * turning.reference_speed:.4g}")
    over_stall = from_casadi([turning.speed.to_casadi(symbols) / stall])
    row = ir.Constraint(over_stall, STALL_PENALTY, STALL_PENALTY, float(WARY_SPEED), None)
    *own, heading_limit = problem.guidance.constraints
    constraints = (*own, replace(row, is_judged=False, is_on_speed=True), heading_limit)
    return replace(problem, guidance=replace(problem.guidance, constraints=constraints))


def _steering(controller: Controller, problem: ir.Problem) -> ir.Steering:
    steering = problem.steering
    given, call, written = (
        controller.steering.turning,
        controller.steering.call,
        controller.steering.speed,
    )
    speed = None if written is None else graph_of(controller.model, written, call, "speed")
    travel = steering.limit or 0.0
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
        least_airspeed=given.get("least_airspeed", 0.0),
        glide_ratio=given.get("glide_ratio", 0.0),
    )
    if ir.HEADING in controller.model.rates:
        steering = steering_of_own_law(controller, problem, turning)
    else:
        steering = replace(steering, turning=turning)
    for parameter in steering.further_parameters:
        if parameter.name in controller.model.symbols:
            raise call.error(f"the model's name {parameter.name!r} is taken by the steering's")
    delay = steering.delay
    if not controller.steering.has_delay_bounds:
        delay = replace(delay, lower=0.0)
    return replace(steering, delay=delay)


def _guidance(controller: Controller, problem: ir.Problem) -> ir.Guidance:
    given, call, guidance = controller.guidance.timing, controller.guidance.call, problem.guidance
    step = given.get("step", max(STEP, problem.sample_time))
    interval = problem.samples(given.get("interval", min(INTERVAL, step)))
    if not interval * problem.sample_time <= step * (1 + 1e-9) <= 1.001:
        raise call.error(
            f"step must be at most 1 s, and no shorter than the interval between plans, "
            f"{interval * problem.sample_time:g} s, not {step:g}",
            "step",
        )
    weights = {"turn_weight": TURN_WEIGHT, "change_weight": CHANGE_WEIGHT}
    own, costs = weights | controller.guidance.steering_weights, []
    for name, symbol, per in (
        ("turn_weight", ir.COMMAND, 1),
        ("change_weight", ir.TURN_CHANGE, step),
    ):
        weight, scale = weighted(controller.model, own[name])
        row = from_casadi([scale * ca.SX.sym(symbol)])
        # Aloft every kite is slow, and swings up if it is steered as keenly as on a quick figure.
        is_keen = 0 < weight < weights[name] and not problem.has_own_turn_law
        factor = (weights[name] / weight) ** 0.5 if is_keen else 1.0
        costs.append(ir.Cost(row, weight / per**2, weight / per**2, None, factor))
    for each in problem.inputs:
        stated = controller.model.inputs[each.name].weights
        for symbol, weight in (
            (each.command, stated.get("weight", TURN_WEIGHT)),
            (each.change, stated.get("change_weight", CHANGE_WEIGHT) / step**2),
        ):
            costs.append(ir.Cost(from_casadi([ca.SX.sym(symbol)]), weight, weight, None))
    heading = from_casadi([ca.SX.sym(ir.HEADING)])
    limit = ir.Constraint(heading, HEADING_PENALTY, HEADING_PENALTY, *problem.heading_range)
    return replace(
        guidance,
        costs=(*guidance.costs, *costs),
        constraints=(*guidance.constraints, limit),
        step=step,
        interval=interval,
        command_weight=costs[0].weight if isinstance(own["turn_weight"], Live) else 0.0,
    )
