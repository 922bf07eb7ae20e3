"""An extended Kalman filter on the model, started by a straight line through the angles.

(theta, phi)' = speed_ratio * the model's rates, and heading' = K steering + drift.
"""

import math

import numpy as np

from kitegen.contract.constants.common import (
    DRIFT_TIME,
    FASTEST_TURN,
    FILTER_ZENITH,
    FIRST_SPREAD,
    LARGEST_HEADING,
    LONGEST_FORECAST,
    LOWEST_ELEVATION,
    SPEED_RATIO_LIMIT,
    UNSEEN_SINK,
)
from kitegen.contract.constants.heading import CLIMB_ERROR
from kitegen.contract.status import Status
from kitegen.interface import Array
from kitegen.ir.problem import UNBOUNDED
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.course import Course
from kitegen.reference.common.crosscheck import Expectation
from kitegen.reference.common.numbers import clip, last_finite, unwrap
from kitegen.reference.common.screen import Sample
from kitegen.reference.heading.model import Model
from kitegen.reference.heading.tracker import DelayLine


class Estimator:
    """The covariance is that of (theta, phi, heading, speed_ratio, drift)."""

    def __init__(self, model: Model) -> None:
        self._model, self._problem, self._noise = model, model.problem, model.problem.estimator
        self._fade = 1 - model.problem.sample_time / DRIFT_TIME
        self.state = np.array(model.problem.initial_state)
        self.heading = model.problem.figure.centre_heading
        self._restart()

    def _restart(self) -> None:
        """Mark the estimate as untrusted. It is still propagated, as there is no better one."""
        self.speed_ratio, self.drift = 1.0, 0.0
        self._covariance: Array | None = None
        self._course, self.expected = Course(self._problem.sample_time), Expectation()

    @property
    def has_heading(self) -> bool:
        return self._covariance is not None

    @property
    def speed_correction(self) -> float:
        return self.speed_ratio if self._noise.correct_speed else 1.0

    def advance(self, conditions: Conditions, steering: float) -> Status:
        """The time update over one sample, with the steering that acted on the kite during it."""
        sample_time, noise, ratio = self._problem.sample_time, self._noise, self.speed_ratio
        a, b = self._model.jacobians(conditions, self.state[None], np.array([self.heading]))
        change = self._model.fly(conditions, self.state, [self.heading])[0] - self.state
        if not np.abs(self.state + change).sum() <= UNBOUNDED:
            self._restart()
            return Status.MODEL_FAILED
        if self._covariance is not None:
            steered = sample_time * conditions.parameters["gain"] * steering
            climbed, crossed = (ratio * change[:2]).tolist()
            self.expected = Expectation((climbed, crossed, steered), ratio, CLIMB_ERROR)
            f = np.diag([1, 1, 1, 1, self._fade])
            f[:2, :2] += ratio * (a[0, :2, :2] - np.eye(2))
            f[:2, 2], f[:2, 3], f[2, 4] = ratio * b[0, :2], change[:2], sample_time
            spread = [noise.angle_noise] * 2 + [
                noise.turn_noise,
                noise.speed_noise,
                noise.drift_noise,
            ]
            self._covariance = f @ self._covariance @ f.T + sample_time * np.diag(spread) ** 2
        change[:2] *= ratio
        self.state = self.state + change
        self.heading += sample_time * (conditions.parameters["gain"] * steering + self.drift)
        self.drift *= self._fade
        self._confine()
        return Status.OK

    def correct(self, conditions: Conditions, sample: Sample) -> None:
        off = max((abs(angle - self.state[i]) for i, angle in sample.live.items()), default=0)
        is_far = self.has_heading and off > self._problem.faults.max_jump
        if list(sample.live) == [1]:
            self.state[0] -= UNSEEN_SINK * self._problem.sample_time
        if sample.moved or is_far or Status.MEASUREMENT_LOST in sample.status:
            self._restart()

        if self._covariance is not None:
            self._observe(self._covariance, sample)
        elif sample.angles is not None:
            self.state[:2] = sample.angles
            if sample.heading is None:
                self._acquire(conditions)
            else:
                self._begin(sample.heading)
        elif sample.live:  # A course needs both angles.
            self.state[list(sample.live)] = list(sample.live.values())
            self._begin(self.heading if sample.heading is None else sample.heading)
        elif sample.heading is not None:
            # Follow the sensor, or the two could drift whole turns apart.
            self.heading = unwrap(sample.heading, self.heading)
        self._course.wait()
        self._confine()

    def forecast(self, conditions: Conditions, steering: DelayLine, duration: float) -> Array:
        sample_time, parameters = self._problem.sample_time, conditions.parameters
        samples = clip(duration, 0, LONGEST_FORECAST) / sample_time
        ahead = np.arange(int(samples) + 1)
        felt = np.array([steering.delayed(parameters["delay"] - k * sample_time) for k in ahead])
        turns = sample_time * (parameters["gain"] * felt + self.drift * self._fade**ahead)
        headings = self.heading + np.cumsum(turns) - turns
        durations = sample_time * np.minimum(samples - ahead, 1)
        flown = self._model.fly(conditions, self.state, headings, durations, self.speed_correction)
        return last_finite(self.state, flown)

    def _observe(self, covariance: Array, sample: Sample) -> None:
        surprises = {i: angle - self.state[i] for i, angle in sample.live.items()}
        noises = [self._noise.angle_noise] * 2 + [self._noise.heading_noise]
        if sample.heading is not None:
            surprises[2] = unwrap(sample.heading - self.heading, 0)
        h = np.eye(5)[list(surprises)]
        expected_spread = h @ covariance @ h.T + np.diag([noises[i] ** 2 for i in surprises])
        with np.errstate(all="ignore"):
            gain = np.linalg.solve(expected_spread, h @ covariance).T
            change = gain @ np.array(list(surprises.values()))
            covariance = covariance - gain @ h @ covariance
        self._covariance = (covariance + covariance.T) / 2

        variances, heading = np.diag(self._covariance), self.heading + float(change[2])
        self.state[:2] += change[:2]
        self.speed_ratio += float(change[3])
        self.drift += float(change[4])
        is_sound = np.all((variances > 0) & (variances <= UNBOUNDED))
        if is_sound and abs(heading) <= 2 * LARGEST_HEADING:
            self.heading = heading
        else:
            self._restart()

    def _begin(self, heading: float) -> None:
        self.heading = unwrap(heading, self.heading)
        self._covariance = np.diag([self._noise.angle_noise] * 2 + [FIRST_SPREAD] * 3) ** 2

    def _acquire(self, conditions: Conditions) -> None:
        travel = self._course.add(self.state[0], self.state[1], self._noise.angle_noise)
        if travel is not None:
            self._begin(math.atan2(travel[1], travel[0]))
            change = self._model.fly(conditions, self.state, [self.heading])[0] - self.state
            modelled = np.hypot(change[0], math.cos(self.state[0]) * change[1])
            with np.errstate(all="ignore"):
                self.speed_ratio = float(np.linalg.norm(travel) / modelled)

    def _confine(self) -> None:
        """Keep the state where the model can be run: finite, and short of the zenith."""
        is_finite = np.abs(self.state) <= UNBOUNDED
        if not is_finite.all():
            self.state = np.where(is_finite, self.state, self._problem.initial_state)
            self._restart()
        self.state[0] = clip(self.state[0], LOWEST_ELEVATION, FILTER_ZENITH)
        self.state[1] = clip(self.state[1], -math.pi, math.pi)
        limit = SPEED_RATIO_LIMIT
        self.speed_ratio = clip(self.speed_ratio, 1 / limit, limit)
        self.drift = clip(self.drift, -FASTEST_TURN, FASTEST_TURN)
