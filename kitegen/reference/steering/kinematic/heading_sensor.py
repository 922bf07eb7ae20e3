"""Whether to use a heading sensor.

One that measures the course reads noise while the kite hangs. So aloft it only stands in for
missing line angles, and only if it has agreed with them.
"""

import math

from kitegen.contract.constants.kinematic import (
    SENSOR_AGREES,
    SENSOR_MEMORY,
)
from kitegen.reference.common.numbers import unwrap
from kitegen.reference.steering.estimation.estimator import Estimator


class HeadingSensor:
    def __init__(self, sample_time: float) -> None:
        self._share = sample_time / SENSOR_MEMORY
        self.disagreement = 0.0  # rad between the sensor and the filter, smoothed

    def is_used(self, estimator: Estimator, heading: float, had_angles: bool) -> bool:
        if not estimator.is_aloft:
            self.disagreement = 0.0
            return True
        if had_angles:
            apart = heading - estimator.motion[-1]
            off = abs(unwrap(apart, 0)) if math.isfinite(heading) else math.pi
            self.disagreement += self._share * (off - self.disagreement)
        return not had_angles and self.disagreement < SENSOR_AGREES
