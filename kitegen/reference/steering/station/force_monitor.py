"""Whether the load cell can be believed.

A dead one reads as a slack line, and a slack line calls for hauling in. The two differ in that a
kite which is fast, or which stays up, has to pull.
"""

from kitegen.contract.constants.station import (
    FORCE_RETURN_TIME,
    IMPLAUSIBLE_FORCE,
    IMPLAUSIBLE_TIME,
    LONGEST_SLACK,
    SLACK_SHARE,
    TREND_TIME,
)
from kitegen.contract.status import Status
from kitegen.reference.common.numbers import clip


class ForceMonitor:
    def __init__(self, sample_time: float) -> None:
        self._time = sample_time
        self.force = 0.0  # N, smoothed. Noise would bias a smoothed logarithm.
        self._slack_time = self._implausible_time = self._sound_time = 0.0  # s without a break
        self._has_reading = self._has_failed = False

    def judge(self, reading: float, least: float, predicted: float, is_airborne: bool) -> Status:
        """All forces are in N: the reading, the least that the winch holds, and the model's."""
        # Far above the threshold, a large reading would only delay the detection of its collapse.
        reading, time = clip(reading, -4 * least, 4 * least), self._time
        force = self.force if self._has_reading else reading
        self._has_reading = True
        force = self.force = force + time / (TREND_TIME + time) * (reading - force)

        is_slack = is_airborne and force < SLACK_SHARE * least
        is_implausible = is_slack and predicted > least and force < IMPLAUSIBLE_FORCE * predicted
        self._implausible_time = self._run(self._implausible_time, is_implausible, IMPLAUSIBLE_TIME)
        self._slack_time = self._run(self._slack_time, is_slack, LONGEST_SLACK)
        self._sound_time = self._run(self._sound_time, not is_slack, FORCE_RETURN_TIME)
        if self._implausible_time > IMPLAUSIBLE_TIME or self._slack_time > LONGEST_SLACK:
            self._has_failed = True
        elif self._sound_time > FORCE_RETURN_TIME:
            self._has_failed = False
        if self._has_failed:
            return Status.FORCE_LOST
        return Status.LINE_SLACK if is_slack else Status.OK

    def _run(self, so_far: float, holds: bool, duration: float) -> float:
        """The time for which a condition has held, up to twice the `duration` that matters."""
        return min(so_far + self._time, 2 * duration) if holds else 0.0
