"""The variables of a controller's FMU."""

from dataclasses import dataclass, replace
from typing import Literal

from kitegen.ir.problem import UNBOUNDED, Parameter, Problem


@dataclass(frozen=True)
class Variable:
    name: str
    role: Literal["input", "output", "estimate", "tunable", "fixed"]
    description: str
    unit: str = ""
    type: Literal["Real", "Integer", "Boolean"] = "Real"
    start: float = 0.0
    bounds: tuple[float | None, float | None] = (None, None)
    field: str = ""  # In the C struct, where that is not the name.
    reference: int = 0
    estimate_of: int = -1  # The parameter's reference.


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


def variables_of(problem: Problem) -> list[Variable]:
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
    for signal in problem.signals:  # Last, so that no other variable's reference depends on them.
        name = f"signal.{signal.name}" if signal.name in taken else signal.name
        meaning = "Measured. A reading outside its bounds is refused"
        variables.append(
            Variable(name, "input", meaning, signal.unit, start=signal.nominal, field=signal.name)
        )
    return [
        replace(variable, reference=reference, field=variable.field or variable.name)
        for reference, variable in enumerate(variables)
    ]


def _bounds(parameter: Parameter) -> tuple[float | None, float | None]:
    lower = -parameter.upper if parameter.name == "gain" else parameter.lower  # Either sign.
    upper = parameter.upper
    return lower if lower > -UNBOUNDED else None, upper if upper < UNBOUNDED else None
