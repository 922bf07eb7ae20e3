"""Readings of a spec's signals: for the flights of `verify`, and for their own block."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from kitegen.contract.constants.common import NOISY_REPEATS
from kitegen.contract.status import Status
from kitegen.ir.problem import Problem, Signal
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.signals import Signals
from kitegen.verify.guards import NOISY_CHANGES, noise_steps, tally
from kitegen.verify.probe import Block, Vector

_PERIOD = 7.0  # s
_SWING = 0.1  # Of a signal's size.
_FLAGS = (Status.BAD_MEASUREMENT, Status.MEASUREMENT_JUMP, Status.MEASUREMENT_FROZEN)


def signal_vectors(problem: Problem) -> Iterator[Vector]:
    """Signals that are left out, rest, are noisy, stick and come free: see kg_probe_guards.h."""
    if not problem.signals:
        return
    nominal = Conditions(problem.defaults, problem.line_length)
    lower, upper = np.transpose([(signal.lower, signal.upper) for signal in problem.signals])
    # Whole steps of a power of two are the same in single precision.
    step = np.array([2.0 ** math.floor(math.log2(s.size / 256)) for s in problem.signals])
    middle = np.round([signal.nominal for signal in problem.signals] / step)
    way = np.where(upper - middle * step >= middle * step - lower, 1, -1)
    for hold, offset in ((1, 4), (4, 150)):
        signals = Signals(problem)
        still = max(problem.samples(problem.faults.believe_after), NOISY_REPEATS * hold) + 10
        script = [(3, 0.0, False), (still, 0, True), (hold * NOISY_CHANGES, 1, True)]
        script += [(still, 0, True), (3, 0, False), (3, math.nan, True), (10, 1, True)]
        for number, (samples, noise, is_given) in enumerate(script):
            start, index = (middle + way * offset) * step, np.arange(samples)[:, None]
            values = start + noise_steps(index - index % hold) * noise * step
            absent = [None] * len(step)
            statuses = [int(signals.take(row if is_given else absent)) for row in values.tolist()]
            expected = [*tally(statuses, _FLAGS), signals.differ_from(nominal)]
            yield Vector(
                Block.SIGNALS,
                [number == 0, samples, hold, is_given, *start, *noise * step],
                [("signals", [*expected, *signals.now, *signals.lasting])],
            )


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
