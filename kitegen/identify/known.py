"""Parameters that the user knows, which a fit then leaves as they are."""

import math
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

from msgspec.structs import replace

from kitegen.dsl import loader
from kitegen.dsl.controller import GLIDE_RATIOS
from kitegen.dsl.model import Model
from kitegen.errors import InputError, KitegenWarning, unknown
from kitegen.identify.spec_text import as_utf8, has_call, with_argument
from kitegen.ir.problem import Parameter, Problem
from kitegen.spec import load_model

_ALWAYS_FITTED = ("gain", "trim")  # They depend on the unit and the neutral of the log's steering.


def airspeed_setting(problem: Problem, least: float | None) -> list[str]:
    """--least-airspeed as a pair of --set, if the spec has a use for it."""
    if least is None:
        return []
    if not 0 <= least < math.inf:
        raise InputError(f"--least-airspeed takes a speed in m/s such as 12, not {least:g}")
    if "least_airspeed" in problem.defaults or _arguments(problem):
        return [f"least_airspeed={least!r}"]
    message = (
        "--least-airspeed has no effect, since nothing in this spec keeps a wing above that speed. "
        "The presets autopilot, pumping and optimal do"
    )
    warnings.warn(message, KitegenWarning, stacklevel=2)
    return []


def known_values(problem: Problem, pairs: Iterable[str]) -> dict[str, float]:
    """From texts of the form NAME=VALUE."""
    parameters = {p.name: p for p in (*_arguments(problem), *problem.all_parameters)}
    values: dict[str, float] = {}
    for pair in pairs:
        name, _, text = (part.strip() for part in pair.partition("="))
        if not text:
            raise InputError(f"--set takes a pair such as mass=40, not {pair!r}")
        if name in _ALWAYS_FITTED and parameters.get(name) not in problem.parameters:
            raise InputError(f"--set cannot give {name}, which follows from the log's steering")
        if name not in parameters:
            raise InputError(unknown("parameter", name, parameters))
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"--set {name} takes a number such as 12.5, not {text!r}")
        lower, upper = parameters[name].lower, parameters[name].upper
        if not lower <= value <= upper:
            raise InputError(
                f"--set {name}={text} lies outside the spec's bounds, {lower:g} to {upper:g}"
            )
        if values.setdefault(name, value) != value:
            raise InputError(f"--set is given twice for {name}")
    if disorder := problem.disorder(values):
        raise InputError(f"with --set, {disorder}")
    return values


def as_run_with(source: Path, problem: Problem, pairs: Iterable[str]) -> Problem:
    """The spec at `source` when it is run with these values, which may choose its physics."""
    text, declared = as_utf8(loader.read_source(source)), {p.name for p in problem.parameters}
    if not has_call(text, Model.value_of):
        return problem
    own = [pair for pair in pairs if pair.partition("=")[0].strip() in declared]
    text = with_physics_chosen(text, problem, known_values(problem, own))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", KitegenWarning)  # The spec itself has given them.
        return load_model(loader.run_spec(source, text))


def with_physics_chosen(text: str, problem: Problem, known: Mapping[str, float]) -> str:
    """A spec's text with its `known` parameters written in, if it reads any by `value_of`."""
    if has_call(text, Model.value_of):
        for name in (p.name for p in problem.parameters if p.name in known):
            text = with_argument(text, Model.parameter, "value", known[name], name)
    return text


def with_known(problem: Problem, values: Mapping[str, float]) -> Problem:
    """With each of these parameters between equal bounds."""

    def held(parameter: Parameter) -> Parameter:
        if (value := values.get(parameter.name)) is None:
            return parameter
        return replace(
            parameter, value=value, lower=value, upper=value, identify=False, offline=False
        )

    steering = replace(problem.steering, delay=held(problem.steering.delay))
    if turning := steering.turning:
        changes = {parameter.name: held(parameter) for parameter in turning.parameters}
        stated = {p.name: values[p.name] for p in _arguments(problem) if p.name in values}
        steering = replace(steering, turning=replace(turning, **changes, **stated))
    return replace(problem, parameters=tuple(map(held, problem.parameters)), steering=steering)


def has_airspeeds(problem: Problem) -> bool:
    """Whether its kg.Steering takes a least airspeed and a glide ratio."""
    return problem.steering.turning is not None and not problem.has_own_turn_law


def _arguments(problem: Problem) -> list[Parameter]:
    """Those of kg.Steering that no log tells. A parameter of the same name comes first."""
    if not has_airspeeds(problem):
        return []
    bounds = {"least_airspeed": (0.0, math.inf), "glide_ratio": GLIDE_RATIOS}
    return [
        Parameter(name, least, least, most, False, "")
        for name, (least, most) in bounds.items()
        if name not in problem.defaults
    ]
