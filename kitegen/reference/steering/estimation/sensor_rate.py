"""How often the line angles are read, and in how coarse steps, as the readings themselves show.

The shortest time between two changes tells the one, and the smallest change the other.
"""

from kitegen.ir.problem import Problem

CADENCE_GROWTH = 1.02  # Both grow so with every change, so that they follow a new sensor.
STEP_VARIANCE = 0.3  # Over the step squared. A step's error stays alike for several samples.


class SensorRate:
    def __init__(self, problem: Problem) -> None:
        self._noise = problem.estimator.angle_noise
        self._longest = problem.samples(problem.faults.believe_after)
        self._last: tuple[float, float] | None = None
        self._step, self._interval, self._age = 0.0, float(self._longest), 0

    @property
    def variance(self) -> float:
        """Of a reading's error, in rad^2."""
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
        self._step = min(CADENCE_GROWTH * self._step or min(changes), *changes)
        self._interval, self._age = min(CADENCE_GROWTH * self._interval, self._age), 0
        return True
