"""The spec's own measured inputs: screened, held while they are left out, and smoothed."""

from collections.abc import Sequence

from kitegen.contract.constants.common import SIGNAL_MEAN_TIME
from kitegen.contract.status import Status
from kitegen.ir.problem import Problem
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.gate import Gate
from kitegen.reference.common.numbers import unwrap
from kitegen.reference.common.stuck_sensor import StuckSensor


class Signals:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._changes = problem, problem.signal_changes
        # While one goes unseen, it may move by one more jump in each second.
        self._gates = [Gate(problem, s.max_jump, s.max_jump, 0, s.wraps) for s in problem.signals]
        self.stuck = [StuckSensor(problem) for _ in problem.signals]
        self._readings = [signal.nominal for signal in problem.signals]
        self._now, self._means = list(self._readings), list(self._readings)

    @property
    def now(self) -> tuple[float, ...]:
        return tuple(self._now)

    @property
    def lasting(self) -> tuple[float, ...]:
        """The signals' means. A path has to serve for a whole figure, so it is made for those."""
        return tuple(self._means)

    def age(self, index: int) -> tuple[bool, int]:
        """Whether a reading has ever been accepted, and how many samples have passed without."""
        return self._gates[index].seen, self._gates[index].age

    def take(self, given: Sequence[float | None]) -> Status:
        status, time = Status.OK, self._problem.sample_time
        for i, (signal, value) in enumerate(zip(self._problem.signals, given, strict=True)):
            gate, is_first = self._gates[i], not self._gates[i].seen
            is_possible = value is not None and signal.lower <= value <= signal.upper
            is_stuck = is_possible and self.stuck[i].is_stuck_at(value or 0.0)
            refusal = gate.judge((value or 0.0, 0), is_possible and not is_stuck).status
            if value is not None and refusal:
                status |= refusal | (Status.MEASUREMENT_FROZEN if is_stuck else Status.OK)
            elif value is not None:
                self._readings[i] = unwrap(value, self._readings[i]) if signal.wraps else value
            reading = self._readings[i]
            if is_first:
                self._now[i] = self._means[i] = reading
            self._now[i] += time / (signal.smoothing + time) * (reading - self._now[i])
            self._means[i] += time / SIGNAL_MEAN_TIME * (reading - self._means[i])
        return status

    def differ_from(self, planned: Conditions) -> bool:
        """Whether a path that was made for these conditions no longer serves."""
        pairs = zip(planned.measured(self._problem)[1:], self._means, self._changes, strict=True)
        return any(abs(mean - old) > most for old, mean, most in pairs)
