"""Distinguishing a stuck sensor from a slow, a coarse or a resting one.

A reading that repeats to the last bit is suspect once it has held for longer than it usually does,
while the kite moves and the model has it changing. It is then kept from the filter, so that it
cannot bias the prediction. It is stuck once the prediction is far from it.

A sensor whose noise spans several steps of its resolution cannot repeat for long. If it does, it is
stuck, whether the kite moves or not.
"""

from kitegen.contract.constants.common import (
    FIRST_HOLD,
    NOISE_MEMORY,
    NOISE_STEPS,
    NOISY_ABOVE,
    NOISY_REPEATS,
    STEP_GROWTH,
    SUSPECT_NOISES,
    SUSPECT_RUN,
)
from kitegen.ir.problem import Problem


class StuckSensor:
    """`model_error` is the predicted change that model error can account for."""

    def __init__(
        self,
        problem: Problem,
        noise: float = 0,
        model_error: float = 0,
        may_be_constant: bool = True,
    ) -> None:
        self._noise, self._model_error, self._may_be_constant = noise, model_error, may_be_constant
        self._believe_after = problem.samples(problem.faults.believe_after)
        self.holds = [int(FIRST_HOLD / problem.sample_time + 1.25)] * 2  # Of the last two readings.
        self.last: float | None = None
        self._predicted = 0.0  # By the model, since the last change.
        self.run = 0  # Samples since the reading last changed.
        self.step = 0.0  # The smallest recent change.
        self._last_change = 0.0
        self.noise_score = 0.0  # The mean size of changes that reverse the one before, in steps.
        self.is_live, self.is_stuck = True, False

    @property
    def is_overdue(self) -> bool:
        return self.run > max(self._believe_after, 2 * min(self.holds))

    @property
    def hold(self) -> int:
        """Samples that a reading usually lasts. Zero before the first."""
        return 0 if self.last is None else min(self.holds)

    def take(self, value: float) -> bool:
        """Apply the test that needs no model. Returns whether the reading is a repeat."""
        if value == self.last:
            self.run += 1
            is_too_long = self.run > max(self._believe_after, NOISY_REPEATS * self.hold)
            if self.noise_score > NOISY_ABOVE and is_too_long:
                self.is_live, self.is_stuck = False, True
            return True
        if self.last is not None and not self.is_stuck:
            change = value - self.last
            self.step = min(STEP_GROWTH * self.step or abs(change), abs(change))
            score = min(abs(change) / self.step, NOISE_STEPS) * (change * self._last_change < 0)
            self.noise_score += NOISE_MEMORY * (score - self.noise_score)
            self._last_change, self.holds = change, [self.run + 1, self.holds[0]]
        self.last, self._predicted, self.run = value, 0.0, 0
        self.is_live, self.is_stuck = True, False
        return False

    def is_stuck_at(self, value: float) -> bool:
        """For a reading that no model predicts."""
        return self.take(value) and self.is_stuck

    def judge(self, value: float, predicted: float, step: float, is_moving: bool) -> bool:
        """Returns whether it has just come unstuck. It may then be anywhere."""
        was_stuck = self.is_stuck
        if not self.take(value):
            return was_stuck
        self._predicted += predicted
        missed, hold = abs(self._predicted), min(self.holds)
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
