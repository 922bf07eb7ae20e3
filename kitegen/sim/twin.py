"""What --like-spec flies: a spec's own equations, or a kinematic kite with its figures."""

import math

import casadi as ca
from msgspec.structs import replace

from kitegen.errors import InputError
from kitegen.ir.equations import Equations
from kitegen.ir.problem import HEADING, LINE_LENGTH, STEERING, Problem, Turning
from kitegen.sim.kites import Kinematic, Kite, SpecKite
from kitegen.sim.loader import changed
from kitegen.sim.scenario import Scenario


def with_kite_of(problem: Problem, scenario: Scenario) -> Scenario:
    """The scenario with a kite that has the spec's parameters and line length.

    It has the spec's actuator, as far as the scenario does not give one.
    """
    steering, values = problem.steering, problem.defaults
    kite, before = _kite_of(problem), scenario.kite
    is_spec_kite = isinstance(kite, SpecKite)
    if is_spec_kite:
        scenario = replace(scenario, start=replace(scenario.start, speed=None))
    scenario = changed(scenario, {"kite.model": kite.model()})
    actuator = replace(
        scenario.actuator,
        travel=scenario.actuator.travel or steering.limit,
        rate=scenario.actuator.rate or steering.rate_limit,
    )
    if steering.turning:
        trim = 0.0 if is_spec_kite else values["trim"]  # The spec's equations have it already.
        actuator = replace(actuator, lag=actuator.lag or values["lag"], trim=actuator.trim or trim)
    outdated: tuple[str, ...] = ("kite.", "line.")
    if is_spec_kite and isinstance(before, SpecKite):  # The scenario was written for this kite.
        kite, outdated = before, ("line.",)
    ranges = {k: v for k, v in scenario.ranges.items() if not k.startswith(outdated)}
    line = replace(scenario.line, length=problem.line_length)
    return replace(scenario, kite=kite, line=line, actuator=actuator, ranges=ranges)


def _kite_of(problem: Problem) -> Kite:
    values, turning = problem.defaults, problem.steering.turning
    if problem.is_general or (turning and "alpha_L" not in values):
        return SpecKite()
    if "alpha_L" not in values:
        raise InputError("--like-spec needs a parameter alpha_L: describe the kite with --set")
    kite = Kinematic(
        alpha_L=values["alpha_L"],
        alpha_G=values.get("alpha_G", 0.0),
        gain=values["gain"],
        delay=values["delay"],
    )
    return _with_fuller_law(kite, problem, turning) if turning else kite


def _with_fuller_law(kite: Kinematic, problem: Problem, turning: Turning) -> Kinematic:
    values, used = problem.defaults, problem.dynamics.symbols
    kite = replace(kite, sag=values["sag"], alpha_W=values.get("alpha_W", 0.0))
    if STEERING in used and problem.steering.limit:
        kite = replace(kite, steering_drag=values.get("drag", 0.0) / problem.steering.limit**2)
    if LINE_LENGTH in used:
        kite = replace(kite, reference_length=problem.line_length, delay_exponent=0.0)
    if turning.speed is None:
        return kite
    # The spec's speed may be in any unit. The two are matched in level flight through the centre.
    eq, (theta, phi) = Equations(problem), problem.initial_state[:2]
    speed = ca.Function(
        "speed",
        [eq.state, eq.heading, eq.line_length, eq.parameters],
        [turning.speed.to_casadi(eq.symbols)],
    )
    parameters = [parameter.value for parameter in problem.parameters]
    stated = float(speed(problem.initial_state, math.pi / 2, problem.line_length, parameters))
    own = kite.alpha_L * math.cos(theta) * math.cos(phi) * problem.line_length
    if not own * stated > 0:
        raise InputError(
            "--like-spec needs a speed that is positive in the figure's centre: describe the kite "
            "with --set"
        )
    return replace(
        kite,
        reference_speed=own * turning.reference_speed / stated,
        gain_slope=values["gain_slope"],
        gain_feels_climb=HEADING in turning.speed.symbols,
        gain_exponent=0.0,  # A wind that speeds the kite up has raised the gain already.
    )
