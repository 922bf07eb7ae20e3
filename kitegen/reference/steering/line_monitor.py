"""Whether a line length that is a state moves as the model says."""

from kitegen.contract.status import Status
from kitegen.ir.problem import Problem
from kitegen.reference.common.reel_monitor import ReelMonitor


class LineMonitor:
    def __init__(self, problem: Problem) -> None:
        self.reel = ReelMonitor(problem.sample_time)
        self._max_dropout = problem.samples(problem.faults.max_dropout)

    def watch(self, reel_speed: float, length: float | None, age: int) -> Status:
        """`reel_speed` is the model's, and `age` counts the samples since the last good length."""
        self.reel.step(reel_speed, length, 1)  # The load is not known, so it may stretch its most.
        status = Status.REEL_NOT_FOLLOWING if self.reel.has_failed else Status.OK
        return status | (Status.LINE_LENGTH_LOST if age > self._max_dropout else Status.OK)
