"""The variables of a controller's FMU."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from kitegen.contract.modes import MODES
from kitegen.contract.outputs import FIELDS
from kitegen.ir.problem import UNBOUNDED, Parameter, Problem


@dataclass(frozen=True)
class Variable:
    name: str
    role: Literal[
        "input", "order", "output", "estimate", "state", "plan", "tunable", "fixed", "saved",
        "restoring",
    ]  # fmt: skip
    description: str
    unit: str = ""
    type: Literal["Real", "Integer", "Boolean", "String"] = "Real"
    start: float = 0.0
    bounds: tuple[float | None, float | None] = (None, None)
    field: str = ""  # In the C struct, where that is not the name.
    reference: int = 0
    estimate_of: int = -1  # The parameter's reference.
    prefix: str = ""  # What it puts before a name that is taken, unless that is the usual.

    @property
    def causality(self) -> str:
        if self.role in ("tunable", "fixed", "restoring"):
            return "parameter"
        if self.role == "saved":
            return "local"
        return "input" if self.role in ("input", "order") else "output"


_TYPES: dict[str, Literal["Real", "Integer", "Boolean"]] = {
    "real": "Real",
    "int": "Integer",
    "status": "Integer",
    "bool": "Boolean",
}
_RENAMED = {"heading": "heading_used"}  # The input has that name.


def variables_of(
    problem: Problem, calls: Collection[str], fields: Collection[str]
) -> list[Variable]:
    """`calls` and the output's `fields` are those of the build's header, of whatever release.

    Importers store names and references. So a new variable goes last, and yields its name.
    """
    theta, phi = problem.initial_state[:2]
    fields = set(fields) - {each.name for each in problem.inputs}  # One may be named `depower`.
    variables = [
        Variable("theta", "input", "Elevation of the lines", "rad", start=theta),
        Variable("phi", "input", "Azimuth of the lines, from downwind", "rad", start=phi),
        Variable("line_length", "input", "Length of the lines", "m", start=problem.line_length),
        Variable("heading", "input", "Zero is up, and positive is toward +phi", "rad"),
        Variable("has_heading", "input", "If false, the heading is estimated", type="Boolean"),
        Variable("applied_steering", "input", "What the actuator was last sent"),
        Variable("has_applied_steering", "input", "If false, it was our output", type="Boolean"),
        *_outputs(fields, release=1),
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
    for variable in _later_variables(problem, calls, fields):
        name = variable.name
        while name in taken:
            usual = "signal" if variable.role == "input" else variable.causality
            name = f"{variable.prefix or usual}.{name}"
        taken.add(name)
        variables.append(replace(variable, name=name, field=variable.field or variable.name))
    return [
        replace(variable, reference=reference, field=variable.field or variable.name)
        for reference, variable in enumerate(variables)
    ]


def _outputs(fields: Collection[str], release: int) -> Iterator[Variable]:
    modes = ", ".join(f"{mode.number} {mode}" for mode in MODES if mode != "pump")
    for field in FIELDS:
        if field.in_fmu_since == release and field.name in fields:
            yield Variable(
                _RENAMED.get(field.name, field.name),
                "output",
                modes if field.name == "mode" else field.meaning.removesuffix("."),
                field.unit,
                _TYPES[field.kind],
                start=field.name == "ok",
                field=field.name,
            )


def _later_variables(
    problem: Problem, calls: Collection[str], fields: Collection[str]
) -> Iterator[Variable]:
    for signal in problem.signals:
        meaning = "Measured. A reading outside its bounds is refused"
        yield Variable(signal.name, "input", meaning, signal.unit, start=signal.nominal)
    for signal in problem.signals:
        meaning = "If false, the signal's last value holds"
        yield Variable(f"has_{signal.name}", "input", meaning, type="Boolean", start=True)
    if "set_mode" in calls:
        orders = ", ".join(f"{order.number} {order}" for order in problem.orders)
        yield Variable("mode_order", "order", f"0 keeps the last order, {orders}", type="Integer")
    yield from _outputs(fields, release=2)
    if "get_plan" in calls:
        yield from _plan_variables(problem)
    yield from _outputs(fields, release=3)
    if problem.has_winch and "set_winch" in calls:
        meaning = "If false, the drum is brought to rest and held"
        yield Variable("winch_enabled", "order", meaning, type="Boolean", start=True)
    for release in sorted({field.in_fmu_since or 0 for field in FIELDS} - {0, 1, 2, 3}):
        yield from _outputs(fields, release)
    yield from _general_variables(problem, calls)
    if "save" in calls:
        yield Variable("saved_state", "saved", "What save gives, in hexadecimal", type="String")
        meaning = "A saved_state. When it changes, the next step goes on from it"
        yield Variable("restore_from", "restoring", meaning, type="String")
        meaning = "From the sample before that save to the next one, or 0 if it is not known"
        yield Variable("restore_elapsed", "restoring", meaning, "s", bounds=(0.0, None))


def _general_variables(problem: Problem, calls: Collection[str]) -> Iterator[Variable]:
    """A planned input comes first, so it keeps a name that a measurement has too."""
    for planned in problem.inputs:
        meaning = "A planned input, to send to its drive"
        yield Variable(planned.name, "output", meaning, planned.unit, start=planned.nominal)
    for sensor in (measurement.sensor for measurement in problem.measurements):
        meaning = "A measurement. A reading that repeats the last one is no news"
        reading = Variable(sensor.name, "input", meaning, sensor.unit, start=sensor.nominal)
        meaning = "If false, the sensor has nothing new"
        flag = Variable(f"has_{sensor.name}", "input", meaning, type="Boolean", start=True)
        yield from (replace(variable, prefix="measurement") for variable in (reading, flag))
    for planned in problem.inputs:
        name, meaning = f"applied_{planned.name}", "What its drive was last sent"
        yield Variable(name, "input", meaning, planned.unit, start=planned.nominal, prefix="input")
        meaning = "If false, it was our output"
        yield Variable(f"has_{name}", "input", meaning, type="Boolean", prefix="input")
    for index, planned in enumerate(problem.inputs):
        for stage in range(problem.guidance.horizon):
            name, field = f"plan.inputs.{planned.name}[{stage}]", f"inputs[{index}][{stage}]"
            yield Variable(name, "plan", "Planned for the stage's end", planned.unit, field=field)
    if "get_states" in calls:
        for state, initial in zip(problem.states, problem.initial_state, strict=True):
            name, meaning = f"estimate.{state.name}", "The current estimate of the state"
            yield Variable(name, "state", meaning, state.unit, start=initial, field=state.name)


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
