"""Detecting an offset or a drift, by comparing the sensors with each other and the model."""

import cmath
import math
from dataclasses import dataclass

from kitegen.contract.constants.common import (
    CLIMB_MEMORY,
    CLIMB_UNUSUAL,
    LARGEST_DRIFT,
    LEAST_SPEED,
    MEAN_RATIO_TIME,
    OFF_COURSE,
    ON_COURSE,
    RATIO_SETTLING,
    SETTLING_DOWN,
    SMOOTHING_TIME,
    USUAL_TIME,
)
from kitegen.ir.problem import Problem


@dataclass(frozen=True)
class Expectation:
    """The filter's prediction for the last sample. All zero while it has no heading."""

    change: tuple[float, float, float] = (0.0, 0.0, 0.0)  # rad of theta, phi and the heading
    speed_ratio: float = 0.0
    climb_error: float = 0.0  # rad of unexplained climb that model error can account for
    carried: float = 0.0  # rad of change[0] that no speed ratio scales; zero on the figure
    is_aloft: bool = False  # The prediction is by the model aloft.


class Crosscheck:
    """Directions are complex numbers: the real part is upward, and the imaginary toward +phi."""

    def __init__(self, problem: Problem) -> None:
        self._sample_time, self._noise = problem.sample_time, problem.estimator.angle_noise
        self._smoothing = problem.sample_time / (SMOOTHING_TIME + problem.sample_time)
        self._usual_square = self._watched = 0.0
        self._settling = 0.0  # s for which the speed ratio aloft is still a guess
        self._is_aloft = False
        self.is_off_course = False  # The heading sensor disagrees with the course.
        self.restart((0.0, 0.0))

    def restart(self, angles: tuple[float, float]) -> None:
        self._last, self._velocity, self._pointing = angles, 0j, 0j
        self._climb = self._mean_ratio = 0.0

    def is_moving(self, step: float) -> bool:
        """By more than noise and a resolution of `step` rad can explain."""
        return abs(self._velocity) > LEAST_SPEED + (3 * self._noise + step) / SMOOTHING_TIME

    def angles(
        self, angles: tuple[float, float], expected: Expectation, trusts_both: bool
    ) -> float:
        """By how much the elevation may have drifted upward, once that is clear; else zero."""
        time, (theta, phi) = self._sample_time, angles
        travel = complex(theta - self._last[0], (phi - self._last[1]) * math.cos(theta))
        self._last = angles
        self._velocity += self._smoothing * (travel / time - self._velocity)
        if not (trusts_both and expected.speed_ratio > 0):
            self._climb = self._mean_ratio = 0.0
            return 0.0
        if expected.is_aloft or self._is_aloft:
            self._follow_model(expected)
        if self._settling > 0:
            return 0.0
        # The filter absorbs a drift into its speed ratio, so the ratio's mean is used here.
        share = time / MEAN_RATIO_TIME if self._mean_ratio else 1
        self._mean_ratio += share * (expected.speed_ratio - self._mean_ratio)
        flown = (expected.change[0] - expected.carried) * self._mean_ratio / expected.speed_ratio
        self._climb += travel.real - expected.carried - flown - time / CLIMB_MEMORY * self._climb
        self._watched = min(self._watched + time, USUAL_TIME)
        unusual = max(expected.climb_error, CLIMB_UNUSUAL * math.sqrt(self._usual_square))
        if self._watched > SETTLING_DOWN and self._climb > unusual:
            self._climb = 0.0
            return LARGEST_DRIFT  # The filter has absorbed an unknown share of it.
        if not self._is_aloft:  # A kite that slows down aloft would dull the test.
            self._usual_square += time / self._watched * (self._climb**2 - self._usual_square)
        return 0.0

    def _follow_model(self, expected: Expectation) -> None:
        """Follows the filter aloft and back. After a restart, its ratio is a guess for a while."""
        was_aloft, self._is_aloft = self._is_aloft, expected.is_aloft
        left = max(self._settling - self._sample_time, 0.0)
        self._settling = left if self._mean_ratio else RATIO_SETTLING
        if not self._is_aloft:
            self._settling = self._climb = 0.0
        elif not was_aloft:  # A drift can pass for the start of a climb, so its evidence stays.
            self._climb = max(self._climb, 0.0)
        if self._is_aloft != was_aloft or self._settling > 0:  # Two models' ratios do not mix.
            self._mean_ratio = expected.speed_ratio

    def heading(self, heading: float, knows_course: bool) -> None:
        """Where the course is not known, the last verdict stands."""
        self._pointing += self._smoothing * (cmath.rect(1, heading) - self._pointing)
        if knows_course:
            apart = self._pointing * self._velocity.conjugate()
            self.is_off_course = apart.real < abs(apart) * (
                ON_COURSE if self.is_off_course else OFF_COURSE
            )

    def no_heading(self) -> None:
        """Without a reading, so that the next one starts from agreement with the course."""
        self._pointing = self._velocity / max(abs(self._velocity), LEAST_SPEED)

    @property
    def evidence(self) -> tuple[float, ...]:
        """What the verdicts rest on, for `verify` to compare."""
        velocity, pointing = self._velocity, self._pointing
        directions = velocity.real, velocity.imag, pointing.real, pointing.imag
        return *directions, self._climb, self._usual_square, self._mean_ratio
