"""The figures of a kg.Pumping station that a log goes beyond."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from kitegen.identify.actuator import rounded_up
from kitegen.interface import Array
from kitegen.ir.evaluation import evaluated
from kitegen.ir.problem import Problem
from kitegen.logs.phase import Phase

_FLOOR = "min_height"  # The parameter for the floor, if the spec has one.
_RARE = 0.002  # The share of the rows that may be glitches.
_TOLERANCE = 1.02  # A log within this factor of a figure does not go beyond it.
_REELED = 1.05  # A log whose line changes by less than this factor shows no range of lengths.
_REELING_TIME = 2.0  # s over which the reel speed is taken from the line's length.


class Station(NamedTuple):
    values: dict[str, float]  # Parameters for the spec.
    notes: list[str]
    doubts: list[str]


class _Excess(NamedTuple):
    figure: str
    logged: float
    unit: str


def station_for(
    problem: Problem, phases: Sequence[Phase], given: Collection[str], is_preset: bool
) -> Station:
    """A preset's figures are another station's, and give way to the log's.

    Those that the user has `given`, or has written into a spec, are limits of the hardware. They
    stay, and are named.
    """
    if problem.pumping is None:
        return Station({}, [], [])
    figures = {
        name: float(evaluated(graph, problem.nominal)[0, 0])
        for name, graph in problem.station_figures.items()
    }
    figures |= {_FLOOR: problem.defaults[_FLOOR]} if _FLOOR in problem.defaults else {}
    logged = _logged(problem.pumping.force, phases)
    excesses = _excesses(figures, logged)
    values = {}
    if is_preset:
        bounds = {p.name: (p.lower, p.upper) for p in problem.parameters if p.name not in given}
        values = {
            name: value
            for name, value in _suited(figures, logged, excesses).items()
            if name in bounds and bounds[name][0] <= value <= bounds[name][1]
        }
        values = {} if problem.disorder(values) else values
    notes = []
    if values:
        changes = ", ".join(f"{name} {value:g}" for name, value in values.items())
        notes.append(
            f"the log goes beyond the preset's station, so the spec gets {changes}: give your "
            "station's own figures with --set"
        )
    if is_preset and "N" not in logged and "max_force" not in given:
        notes.append(
            f"the log has no {problem.pumping.force}, so min_force and max_force stay the "
            "preset's: give your station's own with --set"
        )
    doubts = [
        f"the log reaches {logged:.4g} {unit}, beyond the station's {name} of {figures[name]:g}: "
        f"if the station allows that, give --set {name}=VALUE"
        for name, logged, unit in excesses
        if name not in values
    ]
    return Station(values, notes, doubts)


def _logged(force: str, phases: Sequence[Phase]) -> dict[str, tuple[float, float]]:
    """The least and the most of each quantity that the log has, by its unit."""
    columns: dict[str, list[Array]] = {
        "m": [phase.line_length for phase in phases],
        "N": [phase.signals[force] for phase in phases if force in phase.signal_names],
        "m/s": [np.abs(_reel_speeds(phase)) for phase in phases],
        "m of height": [phase.line_length * np.sin(phase.theta) for phase in phases],
    }
    ranges = {}
    for unit, parts in columns.items():
        values = np.concatenate([np.empty(0), *parts])
        if np.isfinite(values).any():
            least, most = np.nanquantile(values, (_RARE, 1 - _RARE))
            ranges[unit] = float(least), float(most)
    return ranges


def _reel_speeds(phase: Phase) -> Array:
    times = np.arange(phase.time[0], phase.time[-1], _REELING_TIME)
    return np.diff(np.interp(times, phase.time, phase.line_length)) / _REELING_TIME


def _excesses(figures: dict[str, float], logged: dict[str, tuple[float, float]]) -> list[_Excess]:
    found = []
    for unit, lower, upper in (
        ("m", "shortest_line", "longest_line"),
        ("N", "min_force", "max_force"),
        ("m/s", "", "max_reel_speed"),
        ("m of height", _FLOOR, ""),
    ):
        least, most = logged.get(unit, (math.nan, math.nan))
        if least * _TOLERANCE < figures.get(lower, -math.inf):
            found.append(_Excess(lower, least, unit))
        if most > _TOLERANCE * figures.get(upper, math.inf):
            found.append(_Excess(upper, most, unit))
    return found


def _suited(
    figures: dict[str, float], logged: dict[str, tuple[float, float]], excesses: list[_Excess]
) -> dict[str, float]:
    """Each figure that the log exceeds becomes the log's, and its partner follows if it has to."""
    values = {name: value for name, value, _ in excesses if value > 0}
    if "m" in logged:
        least, most = logged["m"]
        if least > figures["longest_line"] or most < figures["shortest_line"]:
            in_proportion = most * figures["shortest_line"] / figures["longest_line"]
            values["shortest_line"] = least if most > _REELED * least else in_proportion
            values["longest_line"] = most
        if _FLOOR in values:  # The same elevation is then left on the shortest line.
            values[_FLOOR] *= min(values.get("shortest_line", least) / least, 1)
    if "max_force" in values:
        in_proportion = values["max_force"] * figures["min_force"] / figures["max_force"]
        values.setdefault(
            "min_force", min(in_proportion, max(logged["N"][0], figures["min_force"]))
        )
    return {
        name: rounded_up(value) if name.startswith("max_") else float(f"{value:.3g}")
        for name, value in values.items()
    }
