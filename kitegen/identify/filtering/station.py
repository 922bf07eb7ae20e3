"""What a log of whole cycles says about a spec's ground station and its depower."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from kitegen.dsl.model import Model
from kitegen.identify.filtering.inputs import rate_parameter
from kitegen.identify.spec_text import Code, Edit
from kitegen.ir.evaluation import evaluated
from kitegen.ir.problem import Problem
from kitegen.logs.phase import Phase
from kitegen.logs.readings import input_limits

_COVERED = 0.5  # The model is trusted over the depower's whole range if the log has this share,
_STILL = 0.01  # and with less than this share, the depower has not moved.
_RARE = 0.002  # The share of the rows that may be glitches.


class AtStation(NamedTuple):
    problem: Problem
    edits: tuple[Edit, ...] = ()
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()


def for_station(problem: Problem, phases: Sequence[Phase]) -> AtStation:
    """The problem with its nominal line amid the station's range, and its depower as logged."""
    if problem.station is None:
        return AtStation(problem)
    figures = {
        name: float(evaluated(graph, problem.nominal)[0, 0])
        for name, graph in problem.station_figures.items()
    }
    middle = round((figures["shortest_line"] + figures["longest_line"]) / 2, 1)
    states = tuple(
        replace(state, initial=middle) if index == problem.line_state else state
        for index, state in enumerate(problem.states)
    )
    problem = replace(problem, line_length=middle, states=states)
    found = _for_depower(problem, phases)
    return found._replace(
        edits=(Edit(Model.line_length, "nominal", middle, is_needed=True), *found.edits),
        doubts=(*_misfits(problem, phases, figures), *found.doubts),
    )


def _misfits(problem: Problem, phases: Sequence[Phase], figures: dict[str, float]) -> list[str]:
    """Figures of the station that cannot be this log's, as when the preset's have been left."""
    assert problem.station is not None
    lines = np.concatenate([phase.line_length for phase in phases])
    logged = [("line", "m", lines, "shortest_line", "longest_line")]
    if (force := problem.station.force) in phases[0].measurement_names:
        forces = np.concatenate([phase.measurements[force] for phase in phases])
        logged.append(("force", "N", forces[np.isfinite(forces)], "min_force", "max_force"))
    return [
        f"the logged {what} is mostly outside the station's {figures[least]:g} to "
        f"{figures[most]:g} {unit}, at a median of {np.median(values):.4g} {unit}: give {least} "
        f"and {most} with --set"
        for what, unit, values, least, most in logged
        if np.sum((values < figures[least]) | (values > figures[most])) > 0.75 * len(values)
    ]


def _for_depower(problem: Problem, phases: Sequence[Phase]) -> AtStation:
    """An optimiser goes to the ends of the range, so those have to lie near what was flown."""
    assert problem.station is not None
    name, unchanged = problem.station.depower, AtStation(problem)
    if not name or name not in phases[0].input_names:
        return unchanged
    one = problem.inputs[problem.input_index(name)]
    lower, upper, rate = input_limits(problem, one)
    if not rate:
        return unchanged
    commands = np.concatenate([phase.inputs[name] for phase in phases]).clip(lower, upper)
    least, most = (float(f"{x:.3g}") for x in np.quantile(commands, (_RARE, 1 - _RARE)))
    share, fitted_rate = (most - least) / (upper - lower), rate_parameter(problem, one)
    # A log cannot show that the depower is faster than its commands ever were.
    fastest = max(float(np.max(np.abs(np.diff(p.inputs[name])) / np.diff(p.time))) for p in phases)
    if share >= _COVERED:
        return AtStation(_with_value(problem, fitted_rate, min(rate, fastest)))
    can_narrow = not (one.lower.symbols or one.upper.symbols)
    if share >= _STILL and can_narrow:
        note = (
            f"{name} is kept to the log's range, {least:g} to {most:g}, since the model is unknown "
            "beyond: widen the input's bounds in the spec at your own risk"
        )
        problem = _with_value(problem, fitted_rate, min(rate * share, fastest))
        return AtStation(problem, (_bounds(name, least, most),), (note,))
    if share < _STILL and fitted_rate and can_narrow and least < upper:
        note = f"{name} never moved from {least:g}, so it is held there: {fitted_rate} is now 0"
        inputs = tuple(replace(u, nominal=least) if u is one else u for u in problem.inputs)
        problem = _with_value(replace(problem, inputs=inputs), fitted_rate, 0.0)
        held = Edit(Model.parameter, "value", 0.0, fitted_rate, is_needed=True)
        return AtStation(problem, (held, _bounds(name, least, upper)), (note,))
    moved = "never moved" if share < _STILL else f"only moved from {least:g} to {most:g}"
    doubt = (
        f"{name} {moved}, so the log cannot tell what it does from {lower:g} to {upper:g}, and a "
        "plan would rely on that: log a flight that uses it, or set its rate to 0"
    )
    return AtStation(problem, doubts=(doubt,))


def _bounds(name: str, lower: float, upper: float) -> Edit:
    return Edit(Model.input, "bounds", Code(f"({lower}, {upper})"), name, is_needed=True)


def _with_value(problem: Problem, name: str | None, value: float) -> Problem:
    changed = (replace(p, value=value) if p.name == name else p for p in problem.parameters)
    return replace(problem, parameters=tuple(changed))
