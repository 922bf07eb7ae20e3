"""What the monitor's alarms have added up to."""

import math

from kitegen.contract.constants.steering import LASTING_TROUBLE, TROUBLE_WEIGHT
from kitegen.contract.status import Status
from kitegen.reference.common.numbers import samples


class AlarmHistory:
    def __init__(self, sample_time: float) -> None:
        self._most_trouble = TROUBLE_WEIGHT * samples(LASTING_TROUBLE, sample_time)
        self._trouble = 0  # It grows with each sample of alarm, and fades without.
        self.wants_parking = False  # The alarms have lasted too long to go on flying figures.
        self.has_turned_up = False  # It has pointed above level since the last alarm of the ground.

    def note(self, lasting: Status, fresh: Status, heading: float) -> None:
        """`lasting` are the alarms of this recovery, and `fresh` those of this step."""
        stays_up = self.has_turned_up and Status.GROUND_AHEAD not in fresh
        self.has_turned_up = bool(lasting) and (math.cos(heading) > 0 or stays_up)
        change = TROUBLE_WEIGHT if lasting else -1
        self._trouble = min(max(self._trouble + change, 0), self._most_trouble)
        self.wants_parking = self._trouble == self._most_trouble or (
            self.wants_parking and self._trouble > 0
        )
