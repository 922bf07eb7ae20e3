"""Whether someone else steers.

A plan that took the steering for its own would then pursue its path with the other inputs, and
stall a kite that the pilot flies elsewhere.
"""

from kitegen.contract.constants.steering import PILOT_TIME
from kitegen.ir.problem import Problem


class Pilot:
    def __init__(self, problem: Problem) -> None:
        self._enough, self._evidence = problem.samples(PILOT_TIME), 0  # samples
        self._applied = 0.0  # The steering that the last command started from.
        self.is_steering = False

    def watch(self, sent: float, applied: float | None) -> None:
        """`sent` is the last command. What is applied may lag it, but must move its way."""
        if applied is None:
            self._evidence, self._applied = 0, sent
        else:
            follows = applied == sent or (applied - self._applied) * (sent - self._applied) > 0
            evidence = self._evidence + (-1 if follows else 2)
            self._evidence, self._applied = min(max(evidence, 0), 2 * self._enough), applied
        self.is_steering = self._evidence > (0 if self.is_steering else self._enough)
