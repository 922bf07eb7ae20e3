"""The variables of a controller's FMU."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from kitegen.contract.modes import MODES
from kitegen.ir.problem import UNBOUNDED, Parameter, Problem


@dataclass(frozen=True)
class Variable:
    name: str
    role: Literal["input", "order", "output", "estimate", "plan", "tunable", "fixed"]
    description: str
    unit: str = ""
    type: Literal["Real", "Integer", "Boolean"] = "Real"
    start: float = 0.0
    bounds: tuple[float | None, float | None] = (None, None)
    field: str = ""  # In the C struct, where that is not the name.
    reference: int = 0
    estimate_of: int = -1  # The parameter's reference.

    @property
    def causality(self) -> str:
        if self.role in ("tunable", "fixed"):
            return "parameter"
        return "input" if self.role in ("input", "order") else "output"


_OUTPUTS = (
    Variable("steering", "output", "To send to the actuator"),
    Variable("heading_command", "output", "From the guidance to the tracker", "rad"),
    Variable("rate_limit", "output", "That the heading command is held to", "rad/s"),
    Variable("heading_used", "output", "Measured or estimated, unwrapped", "rad", field="heading"),
    Variable("predicted_theta", "output", "Elevation one delay ahead", "rad"),
    Variable("predicted_phi", "output", "Azimuth one delay ahead", "rad"),
    Variable("status", "output", "The status bits of the C header", type="Integer"),
    Variable("ok", "output", "False if a fault was worked around", type="Boolean", start=True),
)


def variables_of(problem: Problem, calls: Collection[str]) -> list[Variable]:
    """`calls` are those of the build's header, which may be from an earlier release.

    Importers store names and references. So a new variable goes last, and yields its name.
    """
    theta, phi = problem.initial_state[:2]
    variables = [
        Variable("theta", "input", "Elevation of the lines", "rad", start=theta),
        Variable("phi", "input", "Azimuth of the lines, from downwind", "rad", start=phi),
        Variable("line_length", "input", "Length of the lines", "m", start=problem.line_length),
        Variable("heading", "input", "Zero is up, and positive is toward +phi", "rad"),
        Variable("has_heading", "input", "If false, the heading is estimated", type="Boolean"),
        Variable("applied_steering", "input", "What the actuator was last sent"),
        Variable("has_applied_steering", "input", "If false, it was our output", type="Boolean"),
        *_OUTPUTS,
        Variable("adapt", "fixed", "Refit parameters in flight", "", "Boolean", problem.adapt),
    ]
    taken = {variable.name for variable in variables}
    for parameter in problem.all_parameters:
        name, unit = parameter.name, parameter.unit
        tunable = Variable(
            name=f"parameter.{name}" if name in taken else name,
            role="tunable",
            description="Setting it in flight retunes the controller",
            unit=unit,
            start=parameter.value,
            bounds=_bounds(parameter),
            field=name,
        )
        estimate = Variable(
            f"estimate.{name}", "estimate", "The current estimate", unit, field=name
        )
        variables += [tunable, replace(estimate, estimate_of=len(variables))]
    taken |= {variable.name for variable in variables}
    for variable in _later_variables(problem, calls):
        name = variable.name
        while name in taken:
            name = f"{'signal' if variable.role == 'input' else variable.causality}.{name}"
        taken.add(name)
        variables.append(replace(variable, name=name, field=variable.field or variable.name))
    return [
        replace(variable, reference=reference, field=variable.field or variable.name)
        for reference, variable in enumerate(variables)
    ]


def _later_variables(problem: Problem, calls: Collection[str]) -> Iterator[Variable]:
    for signal in problem.signals:
        meaning = "Measured. A reading outside its bounds is refused"
        yield Variable(signal.name, "input", meaning, signal.unit, start=signal.nominal)
    for signal in problem.signals:
        meaning = "If false, the signal's last value holds"
        yield Variable(f"has_{signal.name}", "input", meaning, type="Boolean", start=True)
    if "set_mode" in calls:
        orders = ", ".join(f"{order.number} {order}" for order in problem.orders)
        yield Variable("mode_order", "order", f"0 keeps the last order, {orders}", type="Integer")
        modes = ", ".join(f"{mode.number} {mode}" for mode in MODES if mode != "pump")
        yield Variable("mode", "output", modes, type="Integer")
    if problem.pumping:
        yield Variable("reel_speed", "output", "To send to the winch; out is positive", "m/s")
        yield Variable("depower", "output", "From 0 to 1")
    if "get_plan" in calls:
        yield from _plan_variables(problem)


def _plan_variables(problem: Problem) -> Iterator[Variable]:
    meaning = "If false, the last sample had no plan, and plan.* is zero"
    yield Variable("has_plan", "plan", meaning, type="Boolean")
    horizon = problem.guidance.horizon
    meaning, unit = problem.scheme.command_meaning, problem.scheme.command_unit
    for stage in range(horizon):
        field = f"commands[{stage}]"
        yield Variable(f"plan.{field}", "plan", meaning, unit, field=field)
    for index, state in enumerate(problem.states):
        for stage in range(horizon + 1):
            meaning = f"After {stage} of the commands" if stage else "One delay ahead"
            name, field = f"plan.states.{state.name}[{stage}]", f"states[{stage}][{index}]"
            yield Variable(name, "plan", meaning, state.unit, field=field)


def _bounds(parameter: Parameter) -> tuple[float | None, float | None]:
    lower = -parameter.upper if parameter.name == "gain" else parameter.lower  # Either sign.
    upper = parameter.upper
    return lower if lower > -UNBOUNDED else None, upper if upper < UNBOUNDED else None
