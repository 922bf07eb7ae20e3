"""Writing the user's spec again, with what the logs have told."""

import contextlib
import math
import re
import warnings
from pathlib import Path

from kitegen.dsl import loader
from kitegen.dsl.controller import Controller, Estimator, FigureEight, Guidance, Steering
from kitegen.dsl.model import Model as SpecModel
from kitegen.errors import InputError, KitegenWarning, SpecError
from kitegen.files import replacing
from kitegen.identify.conditions import nominal_schedule
from kitegen.identify.filter_noise import drowns_fits, needed_noise
from kitegen.identify.flight import Identification
from kitegen.identify.spec_text import Code, as_utf8, has_call, prefix_of, with_argument
from kitegen.ir.problem import LINE_LENGTH, Problem
from kitegen.reference.nominal import nominal_path
from kitegen.spec import load_problem

_DIGITS = 4
_HEADING_MARGIN = 0.15  # rad between the path's swing and the limit, for the guidance to use
_HEADING_LIMITS = (2.5, 2.6, 2.7, 2.8, 2.9, 3.0, 3.1, 3.14)
# Where the steering is planned. The limit of down-loops stands between the kite and a climb.
_LEAST_LIMIT_OF_UP_LOOPS, _LEAST_LIMIT_OF_DOWN_LOOPS = 2.8, 3.1


def write_ready_spec(source: Path, target: Path, result: Identification) -> Problem:
    """Write `target` only if it passes every check that a build makes of a spec."""
    values = _rounded(result)
    try:
        text = _with_values(as_utf8(loader.read_source(source)), result, values)
        text = _with_noise(text, result)
        candidates, fallback = [text], list[str]()
        was_down = result.problem.figure.centre_heading != 0
        if result.problem.plans_steering:
            candidates, fallback = _for_planned_steering(text, result)
        elif result.loops == "down" or (result.loops and was_down):
            candidates = _with_heading_limits(_with_figure(text, result), result)
        with replacing(target) as draft:
            try:
                problem, doubts = _first_flyable(candidates, draft, target)
            except InputError:
                if not fallback:
                    raise
                problem, doubts = _first_flyable(fallback, draft, target)
                doubts.append(
                    "the log flies down-loops, but none close for the fitted kite within any "
                    f"heading limit, so {target} keeps up-loops. Simulate it before you fly"
                )
            settings = {name: problem.defaults[name] for name in problem.settings}
            expected = result.problem.defaults | settings | values
            if result.problem.steering.schedule is not None:  # Then the gain is worked out.
                expected["gain"] = problem.defaults["gain"]
            if problem.defaults != expected:
                raise InputError("the spec changes the values after it has declared them")
    except InputError as error:
        fitted = ", ".join(f"{name} = {value:g}" for name, value in values.items())
        raise InputError(f"{target} is not written. The fit is {fitted}, but: {error}") from None
    for doubt in doubts:
        warnings.warn(doubt, KitegenWarning, stacklevel=2)
    return problem


def _rounded(result: Identification) -> dict[str, float]:
    values = {}
    for parameter in result.problem.all_parameters:
        if parameter.name in result.standard_errors:
            value = float(f"{result.parameters[parameter.name]:.{_DIGITS}g}")
            if parameter.name not in ("gain", "trim"):  # Their bounds follow from the new spec.
                value = min(max(value, parameter.lower), parameter.upper)
            values[parameter.name] = value
    return values


def _with_values(text: str, result: Identification, values: dict[str, float]) -> str:
    for name, value in values.items():
        if any(name == parameter.name for parameter in result.problem.parameters):
            text = with_argument(text, SpecModel.parameter, "value", value, name)
        elif name == "gain" and result.problem.steering.schedule is not None:
            problem = result.problem
            was = problem.defaults["gain"] * nominal_schedule(problem, problem.defaults | values)
            text = with_argument(text, Steering, name, Code(f"{value / was:.{_DIGITS}g} * ({{}})"))
        else:
            text = with_argument(text, Steering, name, value)
    for name, nominal in result.new_nominals.items():
        # The fit went by the logged values, so it holds as well for a nominal one that stays.
        with contextlib.suppress(InputError):
            text = with_argument(text, SpecModel.signal, "nominal", nominal, name)
    for argument, limit in (("limit", result.limits.travel), ("rate_limit", result.limits.rate)):
        if limit is not None:
            text = with_argument(text, Steering, argument, float(f"{limit:.12g}"))
    turning = result.problem.steering.turning
    if turning and turning.speed is not None:
        reference = float(f"{result.turn.values['reference_speed']:.{_DIGITS}g}")
        text = with_argument(text, Steering, "reference_speed", reference)
    if LINE_LENGTH in result.problem.dynamics.symbols:
        text = with_argument(text, SpecModel.line_length, "nominal", result.problem.line_length)
    return text


def _with_figure(text: str, result: Identification) -> str:
    """The logged azimuth is that of one day's wind, or of a trim that the pilot did not allow for.

    Guidance that plans the steering does allow for it, so its figure stays where the spec has it.
    A spec that pumps keeps its elevation too: it wishes that low, to ride the floor for power.
    """
    if result.loops is None:
        return text
    elevation, azimuth = (round(angle, 2) + 0.0 for angle in result.centre)
    if not result.problem.pumping:
        text = _with_centre(text, result.problem, "elevation", elevation)
    if not result.problem.plans_steering:
        text = _with_centre(text, result.problem, "azimuth", azimuth)
    return with_argument(text, FigureEight, "loops", result.loops)


def _with_centre(text: str, problem: Problem, argument: str, value: float) -> str:
    """Where that is a setting, its value is changed. Any other expression is the spec's affair."""
    if (live := dict(problem.figure.live).get(argument)) is None:
        return with_argument(text, FigureEight, argument, value)
    for setting in problem.parameters:
        if live.is_symbol(setting.name) and setting.name in problem.settings:
            value = min(max(value, setting.lower), setting.upper)
            return with_argument(text, SpecModel.parameter, "value", value, setting.name)
    return text


def _with_noise(text: str, result: Identification) -> str:
    if not (needed := needed_noise(result)):
        return text
    try:
        has_none = not has_call(text, Estimator) and not re.search(r"\bestimator\s*=", text)
        if has_none and (prefix := prefix_of(text, Controller)):
            text = with_argument(text, Controller, "estimator", Code(f"{prefix}Estimator()"))
        for argument, noise in needed.items():
            text = with_argument(text, Estimator, argument, noise)
        if drowns_fits(result):
            text = with_argument(text, Controller, "adapt", False)
            message = (
                "these angles are too noisy for the fits that this spec makes in flight, so it "
                "now has adapt=False. The preset autopilot copes with them"
            )
            warnings.warn(message, KitegenWarning, stacklevel=3)
    except InputError as error:
        message = f"the log is noisier than the spec says, but {error}"
        warnings.warn(message, KitegenWarning, stacklevel=3)
    return text


def _for_planned_steering(text: str, result: Identification) -> tuple[list[str], list[str]]:
    """The texts to try for the logged kind of loops, and those to fall back on."""
    was_down = result.problem.figure.centre_heading != 0
    is_down = result.loops == "down" if result.loops else was_down
    least = _LEAST_LIMIT_OF_DOWN_LOOPS if is_down else _LEAST_LIMIT_OF_UP_LOOPS
    # A spec's own limit holds for its own kind of loops.
    own = result.problem.guidance.heading_limit
    limit = least if is_down != was_down else own
    figure = _with_figure(text, result)
    candidates = _from_limit(figure, result, limit)
    if is_down and not was_down:  # The last resort: a slow kite climbs too little in such a figure.
        upward = with_argument(figure, FigureEight, "loops", "up")
        return candidates, _from_limit(upward, result, own)
    return candidates, []


def _with_heading_limits(text: str, result: Identification) -> list[str]:
    # The limit of down-loops, kept for up-loops, would allow a dive.
    is_kept = result.loops == "down" or result.problem.figure.centre_heading == 0
    own = result.problem.guidance.heading_limit
    return _from_limit(text, result, own if is_kept else _HEADING_LIMITS[0])


def _from_limit(text: str, result: Identification, tightest: float) -> list[str]:
    """The spec with one heading limit after another."""
    own = result.problem.guidance.heading_limit
    return [
        text if limit == own else with_argument(text, Guidance, "heading_limit", limit)
        for limit in (tightest, *(limit for limit in _HEADING_LIMITS if limit > tightest))
    ]


def _first_flyable(candidates: list[str], draft: Path, target: Path) -> tuple[Problem, list[str]]:
    """Leave in `draft` the first text with room to steer, or else the last, with its warnings."""
    for text in candidates:
        is_last = text is candidates[-1]
        draft.write_text(text, encoding="utf-8", newline="\n")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", KitegenWarning)
            try:
                problem = load_problem(draft)
            except SpecError as error:
                if is_last:
                    reason = str(error).replace(str(draft), "with the changes made, the spec")
                    raise InputError(reason) from None
                continue
        if is_last or _heading_margin(problem) >= _HEADING_MARGIN:
            break
    return problem, [str(warning.message).replace(str(draft), str(target)) for warning in caught]


def _heading_margin(problem: Problem) -> float:
    path = nominal_path(problem)
    return -math.inf if path is None else problem.guidance.heading_limit - path.swing
