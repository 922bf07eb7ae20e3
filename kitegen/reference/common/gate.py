"""Refusing one sensor's readings where they are impossible, jump or scatter."""

import enum
import functools

from kitegen.contract.constants.common import SCATTER_MOST, SCATTER_REFUSED
from kitegen.contract.status import Status
from kitegen.ir.problem import Problem
from kitegen.reference.common.numbers import unwrap

Pair = tuple[float, float]


class Passage(enum.Enum):
    PASSED = enum.auto()
    IMPOSSIBLE = enum.auto()
    JUMPED = enum.auto()
    BELIEVED = enum.auto()  # It jumped, and the readings since then agree with it.

    @functools.cached_property
    def status(self) -> Status:
        if self == Passage.JUMPED:
            return Status.BAD_MEASUREMENT | Status.MEASUREMENT_JUMP
        return Status.BAD_MEASUREMENT if self == Passage.IMPOSSIBLE else Status.OK


class Gate:
    def __init__(
        self, problem: Problem, max_jump: float, max_rate: float, noise: float, wraps: bool = False
    ) -> None:
        self._max_jump, self._wraps = max_jump, wraps
        self._travel = max_rate * problem.sample_time
        self._apart = max_jump / 3 + 5 * noise
        self._believe_after = problem.samples(problem.faults.believe_after)
        self._agreeing = self._scatter = 0
        self.accepted: Pair = (0.0, 0.0)
        self.last: Pair = (0.0, 0.0)  # The last reading that was possible.
        self.seen = False
        self.age = 0  # Samples since one was accepted.

    def judge(self, reading: Pair, is_possible: bool) -> Passage:
        if not is_possible:
            self.age += 1
            return Passage.IMPOSSIBLE
        allowed = self._max_jump + self._travel * self.age
        jumped = self.seen and self._distance(reading, self.accepted) > allowed
        change, self.last = self._distance(reading, self.last), reading
        self._agreeing = self._agreeing + 1 if change <= self._max_jump else 1
        # Garbage is detected by its scatter, since some of it always falls near the truth.
        self._scatter += 1 if self.seen and change > self._apart else -2
        self._scatter = min(max(self._scatter, 0), SCATTER_MOST)
        if self._scatter >= SCATTER_REFUSED or (jumped and self._agreeing <= self._believe_after):
            self.age += 1
            return Passage.JUMPED
        self.accepted, self.age, self._agreeing, self.seen = reading, 0, 0, True
        return Passage.BELIEVED if jumped else Passage.PASSED

    def _distance(self, a: Pair, b: Pair) -> float:
        first = unwrap(a[0] - b[0], 0) if self._wraps else a[0] - b[0]
        return max(abs(first), abs(a[1] - b[1]))
