"""Writing the user's spec again, with what the logs have told."""

import math
import re
import warnings
from collections.abc import Mapping
from pathlib import Path

from kitegen.dsl import loader
from kitegen.dsl.controller import Controller, Estimator, Steering
from kitegen.dsl.model import Model as SpecModel
from kitegen.dsl.paths import SearchedPath
from kitegen.errors import InputError, KitegenWarning, SpecError
from kitegen.files import replacing
from kitegen.identify import base
from kitegen.identify.conditions import nominal_schedule
from kitegen.identify.filter_noise import needed_noise
from kitegen.identify.flight import Identification
from kitegen.identify.scales import timing_edits
from kitegen.identify.spec_text import Code, as_utf8, has_call, prefix_of, with_argument
from kitegen.ir.problem import Problem
from kitegen.reference.nominal import nominal_path
from kitegen.spec import controller_of, load_model

_DIGITS = 4
_HEADING_MARGIN = 0.15  # rad between the path's swing and the limit, for the guidance to use


def write_ready_spec(
    source: Path,
    target: Path,
    result: Identification,
    known: Mapping[str, float] | None = None,
    is_tilt_read: bool = False,
) -> Problem:
    """Write `target` only if it passes the checks that a build makes, but for a path's search.

    `known` has the values that the user has given. With `is_tilt_read`, the log has the base's
    roll and pitch, and so will the controller.
    """
    values = _rounded(result) | dict(known or {})
    try:
        text = _with_values(as_utf8(loader.read_source(source)), result, values)
        text = _with_noise(text, result)
        if is_tilt_read and result.scheme.allows_for_base:
            text = _with_tilt(text, result.problem)
        is_searched = isinstance(controller_of(source).path, SearchedPath)
        candidates, fallback = (
            ([text], []) if is_searched else result.scheme.figure_texts(text, result)
        )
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
            if result.scheme.rescales and not is_searched:
                problem, doubts = _with_timing(problem, doubts, draft, target)
            settings = {name: problem.defaults[name] for name in problem.settings}
            expected = result.problem.defaults | settings
            expected |= {name: value for name, value in values.items() if name in expected}
            # A scheduled gain, and that of an own turn law, are computed from the other values.
            if result.problem.steering.schedule is not None or problem.has_own_turn_law:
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
        if name in result.inertias:
            text = with_argument(text, SpecModel.with_inertia, "time", value, result.inertias[name])
        elif any(name == parameter.name for parameter in result.problem.parameters):
            text = with_argument(text, SpecModel.parameter, "value", value, name)
        elif name == "gain" and result.problem.steering.schedule is not None:
            problem = result.problem
            was = problem.defaults["gain"] * nominal_schedule(problem, problem.defaults | values)
            text = with_argument(text, Steering, name, Code(f"{value / was:.{_DIGITS}g} * ({{}})"))
        else:
            text = with_argument(text, Steering, name, value)
    for edit in result.edits:
        text = edit.made_in(text)
    for argument, limit in (("limit", result.limits.travel), ("rate_limit", result.limits.rate)):
        if limit is not None:
            text = with_argument(text, Steering, argument, float(f"{limit:.12g}"))
    if result.glide_ratio:
        text = with_argument(text, Steering, "glide_ratio", result.glide_ratio)
    if result.problem.steering.speed is not None:
        reference = float(f"{result.turn.values['reference_speed']:.{_DIGITS}g}")
        text = with_argument(text, Steering, "reference_speed", reference)
    return text


def _with_estimator(text: str) -> str:
    has_none = not has_call(text, Estimator) and not re.search(r"\bestimator\s*=", text)
    if has_none and (prefix := prefix_of(text, Controller)):
        return with_argument(text, Controller, "estimator", Code(f"{prefix}Estimator()"))
    return text


def _with_tilt(text: str, problem: Problem) -> str:
    if problem.estimator.base_tilt:
        return text
    try:
        return base.with_tilt_read(_with_estimator(text), problem)
    except InputError as error:
        message = f"the controller will not read the base's roll and pitch, since {error}"
        warnings.warn(message, KitegenWarning, stacklevel=3)
        return text


def _with_noise(text: str, result: Identification) -> str:
    if not (needed := needed_noise(result)):
        return text
    try:
        text = _with_estimator(text)
        for argument, noise in needed.items():
            text = with_argument(text, Estimator, argument, noise)
        if result.scheme.is_too_noisy_to_adapt(result):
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


def _first_flyable(candidates: list[str], draft: Path, target: Path) -> tuple[Problem, list[str]]:
    """Write the first text that leaves a heading margin, or else the last, to `draft`.

    Returns its problem and its warnings.
    """
    for text in candidates:
        is_last = text is candidates[-1]
        draft.write_text(text, encoding="utf-8", newline="\n")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", KitegenWarning)
            try:
                problem = load_model(draft)
            except SpecError as error:
                if is_last:
                    reason = str(error).replace(str(draft), "with the changes made, the spec")
                    raise InputError(reason) from None
                continue
        if is_last or _heading_margin(problem) >= _HEADING_MARGIN:
            break
    return problem, [str(warning.message).replace(str(draft), str(target)) for warning in caught]


def _with_timing(
    problem: Problem, doubts: list[str], draft: Path, target: Path
) -> tuple[Problem, list[str]]:
    """The draft, with stages that suit its figure."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", KitegenWarning)  # They are among the doubts.
        weighted = controller_of(draft).guidance.steering_weights
    if not (edits := timing_edits(problem, weighted)):
        return problem, doubts
    text = draft.read_text(encoding="utf-8")
    for edit in edits:
        text = edit.made_in(text)
    problem, further = _first_flyable([text], draft, target)
    return problem, list(dict.fromkeys(doubts + further))


def _heading_margin(problem: Problem) -> float:
    path = nominal_path(problem)
    return -math.inf if path is None else problem.guidance.heading_limit - path.swing
