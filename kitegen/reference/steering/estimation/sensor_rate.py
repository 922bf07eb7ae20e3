"""The rate and the resolution of the line angles' sensor, learnt from its readings.

The shortest time between two changes gives the rate, and the smallest change the resolution.
"""

from kitegen.contract.constants.steering import SENSOR_RATE_GROWTH, STEP_VARIANCE
from kitegen.ir.problem import Problem


class SensorRate:
    def __init__(self, problem: Problem) -> None:
        self._noise = problem.estimator.angle_noise
        self._longest = problem.samples(problem.faults.believe_after)
        self._last: tuple[float, float] | None = None
        self._step, self._interval, self._age = 0.0, float(self._longest), 0

    @property
    def variance(self) -> float:
        """The variance of a reading's error, in rad^2."""
        return self._noise**2 + STEP_VARIANCE * self._step**2

    def is_news(self, angles: tuple[float, float]) -> bool:
        """False for angles that are only held since the last reading."""
        last, self._last = self._last, angles
        if last is None:
            return True
        self._age = min(self._age + 1, self._longest)
        changes = [
            abs(now - before) for now, before in zip(angles, last, strict=True) if now != before
        ]
        if not changes:
            return self._age >= int(self._interval)
        self._step = min(SENSOR_RATE_GROWTH * self._step or min(changes), *changes)
        self._interval, self._age = min(SENSOR_RATE_GROWTH * self._interval, self._age), 0
        return True
