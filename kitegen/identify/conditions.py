"""The line length and the signals along a track, and the spec's expressions of them."""

import dataclasses
import math
from collections.abc import Mapping, Sequence

import casadi as ca
import numpy as np
from msgspec.structs import replace

from kitegen.identify.track import Track
from kitegen.interface import Array
from kitegen.ir.equations import Equations
from kitegen.ir.graph import Graph
from kitegen.ir.problem import LINE_LENGTH, Problem
from kitegen.logs.phase import Phase, records
from kitegen.logs.reader import kite_symbols

_DIGITS = 4
_BLOCK = 4096  # Samples that CasADi evaluates at once.


def with_all_signals(problem: Problem, phases: Sequence[Phase]) -> list[Phase]:
    """The phases with the spec's signals, in its order. One that is not logged is nominal."""
    filled = []
    for phase in phases:
        nominal = {signal.name: np.full(len(phase), signal.nominal) for signal in problem.signals}
        logged = {name: phase.signals[name] for name in phase.signal_names if name in nominal}
        filled.append(dataclasses.replace(phase, signals=records(nominal | logged, len(phase))))
    return filled


def at_logged_conditions(problem: Problem, phases: Sequence[Phase], track: Track) -> Problem:
    """The problem with the log's line length and mean signals as its nominal conditions.

    Only those that affect the kite's motion change. Directions and set points keep the spec's
    values.
    """
    if takes_logged_length(problem):  # The fitted values then hold at this length.
        problem = replace(problem, line_length=round(float(np.median(track.line_length)), 1))
    signals = []
    for signal in problem.signals:
        mean = logged_mean(signal.name, phases)
        if mean is not None and signal.name in kite_symbols(problem) and not signal.wraps:
            nominal = min(max(float(f"{mean:.{_DIGITS}g}"), signal.lower), signal.upper)
            signal = replace(signal, nominal=nominal)
        signals.append(signal)
    return replace(problem, signals=tuple(signals))


def takes_logged_length(problem: Problem) -> bool:
    """A line length that is a state has no one length at which the model holds."""
    return LINE_LENGTH in problem.dynamics.symbols and problem.line_state is None


def logged_mean(name: str, phases: Sequence[Phase]) -> float | None:
    logged = [phase.signals[name] for phase in phases if name in phase.signal_names]
    return float(np.concatenate(logged).mean()) if logged else None


def along(problem: Problem, graph: Graph, values: Mapping[str, float], track: Track) -> Array:
    """An expression of the parameters, the signals and the line length, at each sample."""
    rows = np.c_[track.line_length, track.signals]
    blocks = np.array_split(rows, math.ceil(len(rows) / _BLOCK))
    function = _function(problem, graph, values)
    return np.concatenate([function(block.T).full().ravel() for block in blocks])


def nominal_schedule(problem: Problem, values: Mapping[str, float]) -> float:
    """The gain's scheduling factor at the problem's nominal conditions, which may be the log's."""
    if problem.steering.schedule is None:
        return 1.0
    nominal = [problem.line_length, *(signal.nominal for signal in problem.signals)]
    return float(_function(problem, problem.steering.schedule, values)(nominal))


def schedule(problem: Problem, values: Mapping[str, float], track: Track) -> Array:
    """The gain at each sample, over that in the nominal conditions."""
    if problem.steering.schedule is None:
        return np.ones(len(track))
    factors = along(problem, problem.steering.schedule, values, track)
    return factors / nominal_schedule(problem, values)


def _function(problem: Problem, graph: Graph, values: Mapping[str, float]) -> ca.Function:
    eq = Equations(problem, has_signals=True)
    symbols = eq.symbols | {p.name: ca.SX(values[p.name]) for p in problem.parameters}
    return ca.Function("f", [ca.vertcat(eq.line_length, eq.signals)], [graph.to_casadi(symbols)])
