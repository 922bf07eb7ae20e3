"""Causal fits: each uses a longer part of the log, and nothing after its own time."""

import math
from collections.abc import Iterator, Sequence

from kitegen.errors import InputError
from kitegen.identify.flight import identify
from kitegen.identify.track import USUAL_HALF_WINDOW, make_track
from kitegen.ir.problem import Problem
from kitegen.logs.phase import Phase

_FIRST = 20.0  # s of flight
_GROWTH = 1.3  # Each fit covers this many times as much flight as the last.
_MOST_SECONDS = 300.0  # s. A fit uses at most this much of the latest flight.


def is_noisy(phases: Sequence[Phase]) -> bool:
    """Whether the angles need more than the usual smoothing."""
    return make_track(phases).half_window > USUAL_HALF_WINDOW


def growing_fits(
    problem: Problem, phases: Sequence[Phase]
) -> Iterator[tuple[int, float, dict[str, float]]]:
    """The plausible fits: each one's phase, its time, and the parameters within their bounds."""
    due, flown = _FIRST, 0.0
    for number, phase in enumerate(phases):
        while due < flown + phase.duration:
            time = float(phase.time[0]) + due - flown
            past = [*phases[:number], phase[phase.time <= time]]
            if parameters := _fitted(problem, _latest(past)):
                yield number, time, parameters
            due *= _GROWTH
        flown += phase.duration


def _latest(phases: list[Phase]) -> list[Phase]:
    kept, left = [], _MOST_SECONDS
    for phase in reversed(phases):
        if len(part := phase[phase.time >= phase.time[-1] - left]) > 1 and part.duration > 1:
            kept.append(part)
        left -= phase.duration
    return kept[::-1]


def _fitted(problem: Problem, phases: list[Phase]) -> dict[str, float] | None:
    try:
        result = identify(problem, phases, keep_nominal=True)
    except InputError:
        return None
    values, gain = result.parameters, problem.steering.gain
    size = min(max(abs(values["gain"]), gain.lower), gain.upper)
    return None if result.faults else values | {"gain": math.copysign(size, values["gain"])}
