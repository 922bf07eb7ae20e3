"""Readings of a spec's signals, for the flights of `verify`."""

import itertools
import math
from collections.abc import Iterator

from kitegen.ir.problem import Problem, Signal

_PERIOD = 7.0  # s
_SWING = 0.1  # Of a signal's size.


def readings(problem: Problem, are_faulty: bool = False) -> Iterator[dict[str, float | None]]:
    """Each swings about its nominal value, and is left out now and then."""
    for sample in itertools.count():
        phase = math.tau * sample * problem.sample_time / _PERIOD
        yield {
            signal.name: _reading(signal, math.sin(phase + index), sample + index, are_faulty)
            for index, signal in enumerate(problem.signals)
        }


def _reading(signal: Signal, wave: float, sample: int, is_faulty: bool) -> float | None:
    value = min(max(signal.nominal + _SWING * signal.size * wave, signal.lower), signal.upper)
    if sample % 11 == 0:
        return None
    if is_faulty and sample % 7 == 0:
        far = max(signal.lower, signal.upper, key=lambda bound: abs(bound - value))
        jumped = value + 2 if signal.wraps else far
        spoilt = (math.nan, signal.lower - 2 * abs(signal.lower) - 1, math.inf, jumped)
        is_usable = signal.wraps or abs(far - value) > 1.1 * signal.max_jump
        return spoilt[sample // 7 % (3 + is_usable)]
    return value - math.tau * (
        signal.wraps and sample % 3 == 0 and value - math.tau >= signal.lower
    )
