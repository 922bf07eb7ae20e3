"""Distinguishing a stuck sensor from a slow, a coarse or a resting one.

A reading that repeats to the last bit is suspect once it has held for longer than it usually does,
while the kite moves and the model has it changing. It is then kept from the filter, so that it
cannot bias the prediction. It is stuck once the prediction is far from it.
"""

from kitegen.contract.constants.common import FIRST_HOLD, STEP_GROWTH, SUSPECT_NOISES, SUSPECT_RUN
from kitegen.ir.problem import Problem


class StuckSensor:
    """`model_error` is the predicted change that model error can account for."""

    def __init__(
        self, problem: Problem, noise: float, model_error: float, may_be_constant: bool
    ) -> None:
        self._noise, self._model_error, self._may_be_constant = noise, model_error, may_be_constant
        self._believe_after = problem.samples(problem.faults.believe_after)
        self._holds = [
            int(FIRST_HOLD / problem.sample_time + 1.25)
        ] * 2  # Of the last two readings.
        self.last: float | None = None
        self._predicted = 0.0  # By the model, since the last change.
        self.run = 0  # Samples since the reading last changed.
        self.step = 0.0  # The smallest recent change.
        self.is_live, self.is_stuck = True, False

    @property
    def is_overdue(self) -> bool:
        return self.run > max(self._believe_after, 2 * min(self._holds))

    def judge(self, value: float, predicted: float, step: float, is_moving: bool) -> bool:
        """Returns whether it has just come unstuck. It may then be anywhere."""
        if value != self.last:
            was_stuck = self.is_stuck
            if self.last is not None and not was_stuck:
                change = abs(value - self.last)
                self.step = min(STEP_GROWTH * self.step or change, change)
                self._holds = [self.run + 1, self._holds[0]]
            self.last, self._predicted, self.run = value, 0.0, 0
            self.is_live, self.is_stuck = True, False
            return was_stuck
        self.run += 1
        self._predicted += predicted
        missed, hold = abs(self._predicted), min(self._holds)
        # A fine sensor that changed with every sample does not come to rest at once.
        is_abrupt = self.is_overdue and hold == 1 and step < self._noise
        should_have_changed = (
            self.run >= max(SUSPECT_RUN, hold) and missed > SUSPECT_NOISES * self._noise + step / 2
        )
        if is_moving and (should_have_changed or (is_abrupt and not self._may_be_constant)):
            self.is_live = False
        is_far_behind = self.is_overdue and missed > self._model_error + 2 * step
        self.is_stuck |= not self.is_live and (is_abrupt or is_far_behind)
        return False
