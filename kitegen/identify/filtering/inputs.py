"""The further inputs along a log, as the kite feels them."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np

from kitegen.interface import Array
from kitegen.ir.problem import Input, Problem
from kitegen.logs.phase import Phase
from kitegen.logs.readings import input_limits, no_faster


def rate_parameter(problem: Problem, one: Input) -> str | None:
    """The parameter that is an input's limit of speed, if that is to be fitted."""
    fitted = (p.name for p in problem.parameters if p.is_fitted_to_logs and p.value > 0)
    return next((name for name in fitted if one.rate and one.rate.is_symbol(name)), None)


class FeltInputs:
    def __init__(
        self, problem: Problem, phases: Sequence[Phase], times: Sequence[Array], step: float
    ) -> None:
        """`times` are those of each phase's samples, which lie `step` apart."""
        self._problem, self._phases, self._times, self._step = problem, phases, times, step
        self._limits = [input_limits(problem, one) for one in problem.inputs]
        self._rate_names = [rate_parameter(problem, one) for one in problem.inputs]
        self._column = functools.lru_cache(4 * len(problem.inputs))(self._felt_in_all_phases)

    def at(self, values: Mapping[str, float]) -> Array:
        """A row for each sample, at these parameters."""
        columns = [
            self._column(index, values[name] if name else self._limits[index][2])
            for index, name in enumerate(self._rate_names)
        ]
        return np.reshape(columns, (len(columns), sum(map(len, self._times)))).T

    def _felt_in_all_phases(self, index: int, rate: float) -> Array:
        pairs = zip(self._phases, self._times, strict=True)
        return np.concatenate([self._felt(index, rate, phase, time) for phase, time in pairs])

    def _felt(self, index: int, rate: float, phase: Phase, time: Array) -> Array:
        """An input's mean about each time, behind its limit of speed and its delay."""
        one, (lower, upper, _) = self._problem.inputs[index], self._limits[index]
        name = one.name
        if name in phase.input_names and lower < upper and rate:
            values = no_faster(phase.inputs[name], phase.time, rate)
            known = phase.time + one.delay + self._problem.sample_time
        elif name in phase.measurement_names and np.isfinite(phase.measurements[name]).any():
            is_read = np.isfinite(phase.measurements[name])  # What is measured has been felt.
            known, values = phase.time[is_read], phase.measurements[name][is_read]
        else:
            return np.full(len(time), one.nominal)
        parts = max(1, round(self._step / phase.step))
        within = self._step * ((np.arange(parts) + 0.5) / parts - 0.5)
        return np.interp(time[:, None] + within, known, values).mean(axis=1)
