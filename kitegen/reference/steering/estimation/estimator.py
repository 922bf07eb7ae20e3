"""One extended Kalman filter for all that is not known.

Its components are the motion, the speed ratio, the drift, the fitted parameters, and two offsets
of a heading sensor, which reads heading + bias + crab sin(heading).
"""

import dataclasses
import math
from collections.abc import Collection, Mapping

import numpy as np

from kitegen.contract.status import Status
from kitegen.interface import Array
from kitegen.ir.problem import UNBOUNDED
from kitegen.ir.steering import fitted_parameters
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.course import Course
from kitegen.reference.common.crosscheck import Expectation
from kitegen.reference.common.numbers import clip, unwrap
from kitegen.reference.common.screen import (
    FASTEST_TURN,
    HANGING_ELEVATION,
    LOWEST_ELEVATION,
    UNSEEN_SINK,
    Sample,
)
from kitegen.reference.heading.controller import OTHER_WAY_ROUND
from kitegen.reference.heading.estimator import FILTER_ZENITH, FIRST_SPREAD, SPEED_RATIO_LIMIT
from kitegen.reference.steering.actuator import Actuator
from kitegen.reference.steering.estimation.sensor_rate import SensorRate
from kitegen.reference.steering.model import DRIFT_TIME, Disturbance, SteeringModel

FIRST_FITTED_SPREAD = 0.15  # The standard error of a first parameter, over its size.
GUST_TIME = 4.0  # s in which the speed ratio is taken to return to 1
ALOFT_SPEED_NOISE = 0.4  # of the speed ratio in 1 s
ALOFT_WIND_SPREAD = 0.25  # relative
ALOFT_WIND_WANDER = 0.05  # relative, in 1 s
ALOFT_WIND_STEP = 0.5  # the most that it changes by in 1 s
ALOFT_SPEED_LIMIT = 12.0  # factor between the wind's and the reference speed
HANGING_NOISE = 0.4  # of the turn's, since a slow kite does all slowly
# The last two that are fitted. Aloft, the logarithm of the wind's speed takes the sag's place.
_TRIM, _WIND = -4, -3
DIVING_SINK = 5.0  # m/s across the sky, that no hanging kite sinks at
SETTLING_TIME = 3.0  # s over which estimates are smoothed to linearise at
FITTED_CLIMB_ERROR = 0.06  # rad that a change of wind leaves unexplained
GAIN_LEAP = 1.3  # the most that the gain differs from its settled value by
MODEL_PACE = 0.1  # of its size: the most that a spec's own parameter moves in 1 s
HEIGHT_SPREAD = 0.15  # rad: the largest standard error to fly a figure by
SENSOR_SPREAD = 0.2  # rad: standard error of a heading sensor's two offsets
SENSOR_BIAS_WANDER = 0.1  # rad in 1 s
SENSOR_CRAB_WANDER = 0.01


class Estimator:
    def __init__(self, model: SteeringModel, parameters: Mapping[str, float], adapts: bool) -> None:
        self._model, self._problem, self.adapts = model, model.problem, adapts
        problem, self._fitted = model.problem, fitted_parameters(model.problem)
        self._bounds = {p.name: (p.lower, p.upper) for p in problem.all_parameters}
        self._own = {p.name for p in problem.parameters}
        self._heading = len(problem.states)
        self._first_fitted = self._heading + 3
        self._first_motion = np.array([*problem.initial_state, problem.figure.centre_heading])
        self._covariance = np.zeros((self._first_fitted + len(self._fitted) + 2,) * 2)
        self._cadence, self._sensor_offsets = SensorRate(problem), np.zeros(2)
        self.motion, self.line_length = self._first_motion.copy(), problem.line_length
        self.parameters, self._settled = dict(parameters), np.ones(1 + len(parameters))
        self.signals: tuple[float, ...] = ()
        self.is_misled = False  # By a kite that does not follow, so the parameters stand still.
        self._course = Course(problem.sample_time)
        self._is_diving = False  # Although it was taken to hang, so its course is awaited.
        self.is_parked, self.disturbance = False, Disturbance()
        self._doubt(parameters)
        self._restart()

    @property
    def conditions(self) -> Conditions:
        return Conditions(self.parameters, self.line_length, self.signals)

    @property
    def has_heading(self) -> bool:
        return bool(self._covariance[0, 0] != 0)

    @property
    def is_aloft(self) -> bool:
        """Whether it goes by the model of a kite off its figure."""
        return self.disturbance.aloft_wind > 0

    @property
    def settled_ratio(self) -> float:
        return float(self._settled[0])

    @settled_ratio.setter
    def settled_ratio(self, ratio: float) -> None:
        self._settled[0] = ratio

    @property
    def _mean_heading(self) -> float:
        return 0.0 if self.is_aloft else self._first_motion[-1]

    @property
    def heading_spread(self) -> float:
        """The standard error, in rad."""
        return math.sqrt(self._covariance[self._heading, self._heading])

    @property
    def knows_height(self) -> bool:
        """Well enough to fly low."""
        return bool(self._covariance[0, 0] < HEIGHT_SPREAD**2)

    def change(self, parameters: Mapping[str, float]) -> None:
        """Take these for the best guess. What is known of those that stay as they are is kept."""
        old, self.parameters = self.parameters, dict(parameters)
        self._doubt([name for name in old if old[name] != parameters[name]])

    def reverse(self) -> None:
        """The steering acts the other way. What the filter has just made of that is wrong too."""
        self.parameters = dict(zip(self.parameters, self._settled[1:].tolist(), strict=True))
        self.parameters["gain"] *= -1
        self.disturbance = dataclasses.replace(self.disturbance, drift=0.0)
        self._doubt(self.parameters)

    def change_model(self, disturbance: Disturbance) -> None:
        """To that model or back. While it is in use, the filter moves no parameter but the trim."""
        self.disturbance, self._settled[0] = disturbance, disturbance.speed_ratio
        if self._first_motion[-1]:  # Else a dive that has overshot would turn back the other way.
            self.motion[-1] = unwrap(self.motion[-1], self._mean_heading)
        self._set_spreads(self._heading + 1, np.array([FIRST_SPREAD * self.has_heading]))
        self._set_spreads(self._first_fitted, FIRST_FITTED_SPREAD * self._sizes)

    def park(self, is_parked: bool) -> None:
        """The steering that a kite needs to hang downwind is its trim."""
        if is_parked and not self.is_parked and self.adapts:
            spread = FIRST_FITTED_SPREAD * self._fitted[-2].least
            self._set_spreads(len(self._covariance) + _TRIM, np.array([spread]))
        self.is_parked = is_parked

    def _doubt(self, names: Collection[str]) -> None:
        """Go back to the first uncertainty of these parameters."""
        for index, (name, value) in enumerate(self.parameters.items(), start=1):
            if name in names:
                self._settled[index] = value
        for index, (fitted, size) in enumerate(zip(self._fitted, self._sizes, strict=True)):
            if fitted.name in names:
                self._set_spreads(
                    self._first_fitted + index, np.array([FIRST_FITTED_SPREAD * size])
                )

    def advance(self, actuator: Actuator) -> Status:
        """One sample on, after the actuator has moved."""
        sample_time, delay = self._problem.sample_time, self.parameters["delay"]
        ratio, drift = self.disturbance.speed_ratio, self.disturbance.drift
        felt = actuator.past(delay), actuator.past_rate(delay)
        rate, slope = self._model.rates(
            self.conditions, self.motion, self.disturbance.values, *felt, self._settled
        )
        if not np.abs(rate).sum() <= UNBOUNDED:
            self._restart()
            return Status.MODEL_FAILED
        self.motion = self.motion + sample_time * rate
        fading = 1 - sample_time / GUST_TIME * (not self.is_aloft), 1 - sample_time / DRIFT_TIME
        self.disturbance = dataclasses.replace(
            self.disturbance, speed_ratio=1 + fading[0] * (ratio - 1), drift=fading[1] * drift
        )
        if self.has_heading:
            f = np.diag([1.0] * len(rate) + [*fading] + [1.0] * (len(self._fitted) + 2))
            f[: len(rate), :-2] += sample_time * slope
            with np.errstate(all="ignore"):
                self._covariance = f @ self._covariance @ f.T
                self._covariance += sample_time * np.diag(self._noise())
            now = [self.disturbance.speed_ratio, *self.parameters.values()]
            self._settled += sample_time / SETTLING_TIME * (now - self._settled)
            change = sample_time * rate[0], sample_time * rate[1], sample_time * (rate[-1] - drift)
            self.expected = Expectation(
                change, ratio, UNBOUNDED if self.is_aloft else FITTED_CLIMB_ERROR
            )
        self._confine()
        return Status.OK

    def correct(self, sample: Sample) -> None:
        is_news = bool(sample.live) and self._cadence.is_news(sample.read)
        angles = sample.live if is_news else {}
        off = max((abs(angle - self.motion[i]) for i, angle in angles.items()), default=0)
        if is_news and self.has_heading and self._course.has_begun:
            self._check_hanging(sample)
        is_wrong = off > self._problem.faults.max_jump or self._is_diving
        if sample.moved or (self.has_heading and is_wrong):
            self._restart()
        self.line_length = sample.line_length or self.line_length
        if self.has_heading:
            if list(sample.live) == [1] or Status.MEASUREMENT_LOST in sample.status:
                self.motion[0] -= UNSEEN_SINK * self._problem.sample_time
            self._observe(angles, sample.heading)
        elif is_news:
            self._acquire(sample)
        elif sample.heading is not None:
            self.motion[-1] = unwrap(sample.heading, self.motion[-1])
        self._course.wait()
        self._confine()
        # A kite that is well past the far side of its figure's mean heading turns on round.
        if abs(self.motion[-1] - self._mean_heading) > OTHER_WAY_ROUND:
            self.motion[-1] = unwrap(self.motion[-1], self._mean_heading)

    @property
    def _sizes(self) -> Array:
        """Of the fitted parameters; zero if they are not to move."""
        sizes = [p.size(self.parameters[p.name]) for p in self._fitted]
        return np.multiply(sizes, self.adapts and not self.is_aloft)

    def _noise(self) -> Array:
        """The variance that each component gains in a second."""
        noise, first, sizes = self._problem.estimator, self._first_fitted, self._sizes
        quick = [noise.angle_noise] * 2 + [0.0] * (self._heading - 2)
        slowness = HANGING_NOISE if self.is_parked else 1
        of_speed = ALOFT_SPEED_NOISE if self.is_aloft else noise.speed_noise
        quick += [slowness * noise.turn_noise, of_speed, slowness * noise.drift_noise]
        wanders = [p.wander for p in self._fitted] * sizes
        slow = [*wanders, SENSOR_BIAS_WANDER, SENSOR_CRAB_WANDER]
        # These gain less as they near their first variance, which so stays bounded.
        most = np.square([*(FIRST_FITTED_SPREAD * sizes), SENSOR_SPREAD, SENSOR_SPREAD])
        if self.is_aloft:
            slow[_WIND], most[_WIND] = ALOFT_WIND_WANDER, ALOFT_WIND_SPREAD**2
        room = np.fmax(1 - self._covariance.diagonal()[first:] / most, 0)
        return np.concatenate([np.square(quick), np.square(slow) * room])

    def _observe(self, angles: Mapping[int, float], heading: float | None) -> None:
        unit, p = np.eye(len(self._covariance)), self._covariance
        # Each measurement's row of H, its surprise and its variance.
        seen = [(unit[i], x - self.motion[i], self._cadence.variance) for i, x in angles.items()]
        if heading is not None:
            offsets = np.array([1, math.sin(self.motion[-1])])
            surprise = unwrap(heading - self.motion[-1] - offsets @ self._sensor_offsets, 0)
            row = unit[self._heading] + offsets @ unit[-2:]
            seen.append((row, surprise, self._problem.estimator.heading_noise**2))
        change = np.zeros(len(p))
        if seen and np.isfinite(p).all():
            h, surprises, variances = map(np.array, zip(*seen, strict=True))
            gain = np.linalg.solve(h @ p @ h.T + np.diag(variances), h @ p).T
            change, p = gain @ surprises, p - gain @ h @ p
            self._covariance = (p + p.T) / 2
        if p.diagonal().min() >= 0 and p.trace() + np.abs(change).sum() <= UNBOUNDED:
            self._apply(change)
        else:
            self._doubt(self.parameters)
            self._restart()

    def _apply(self, change: Array) -> None:
        self.motion = self.motion + change[: len(self.motion)]
        ratio, drift, *by_parameter = change[len(self.motion) : -2].tolist()
        now = self.disturbance
        speed = now.aloft_speed
        if self.is_aloft:
            most = ALOFT_WIND_STEP * self._problem.sample_time
            speed *= 1 + clip(by_parameter.pop(), -most, most)
            speed = clip(speed, 1 / ALOFT_SPEED_LIMIT, ALOFT_SPEED_LIMIT)
        self.disturbance = Disturbance(
            now.speed_ratio + ratio, now.drift + drift, now.aloft_wind, speed
        )
        self._sensor_offsets += change[-2:]
        self.parameters = dict(self.parameters)
        for fitted, step in zip(() if self.is_misled else self._fitted, by_parameter, strict=False):
            if fitted.name in self._own:  # A rough start would else pass for another wind.
                size = fitted.size(self.parameters[fitted.name])
                most = MODEL_PACE * self._problem.sample_time * size
                step = clip(step, -most, most)
            value, sign = self.parameters[fitted.name] + step, 1.0
            if fitted.name == "gain":  # A jam would else be fitted before the monitor has seen it.
                sign = math.copysign(1, self.parameters["gain"])
                settled = abs(self._settled[1 + len(self._problem.parameters)])
                value = clip(sign * value, settled / GAIN_LEAP, settled * GAIN_LEAP)
            self.parameters[fitted.name] = sign * clip(value, *self._bounds[fitted.name])

    def _acquire(self, sample: Sample) -> None:
        noise, heading = math.sqrt(self._cadence.variance), sample.heading
        for i in (0, 1) if sample.angles else sample.live:
            self.motion[i] = sample.read[i]
        hangs = heading is None and self.motion[0] > HANGING_ELEVATION and not self._is_diving
        if hangs:
            heading = 0.0  # Up here its course says little, and its nose is into the wind.
        elif heading is None and sample.angles is None:  # One angle gives no course.
            heading = self.motion[-1]
        elif heading is None:
            if (travel := self._course.add(*sample.read, noise)) is None:
                return
            heading = math.atan2(travel[1], travel[0])
        self.motion[-1] = unwrap(heading, self._mean_heading)
        self._set_spreads(0, np.full(2, noise))
        self._set_spreads(self._heading, np.full(3, FIRST_SPREAD))
        self._set_spreads(len(self._covariance) - 2, np.full(2, SENSOR_SPREAD))
        self._is_diving, self._course = False, Course(self._problem.sample_time)
        if hangs:
            self._check_hanging(sample)

    def _check_hanging(self, sample: Sample) -> None:
        """Watch a kite that was taken to hang, until its course is clear."""
        noise, sample_time = math.sqrt(self._cadence.variance), self._problem.sample_time
        if sample.angles and (travel := self._course.add(*sample.read, noise)) is not None:
            self._is_diving = bool(-travel[0] * self.line_length > DIVING_SINK * sample_time)
            self._course = Course(sample_time)

    def _restart(self) -> None:
        """Stop trusting the motion. What has been learnt of the kite stays."""
        self._set_spreads(0, np.zeros(self._first_fitted))
        self._course = Course(self._problem.sample_time)
        self.disturbance = dataclasses.replace(self.disturbance, speed_ratio=1.0, drift=0.0)
        self.expected = Expectation()

    def _set_spreads(self, first: int, spreads: Array) -> None:
        these = slice(first, first + len(spreads))
        self._covariance[these] = self._covariance[:, these] = 0
        self._covariance[these, these] = np.diag(spreads**2)

    def _confine(self) -> None:
        """Keep the estimate where the model can be run: finite, and short of the zenith."""
        is_finite = np.abs(self.motion) <= UNBOUNDED
        if not is_finite.all():
            self.motion = np.where(is_finite, self.motion, self._first_motion)
            self._restart()
        self.motion[0] = clip(self.motion[0], LOWEST_ELEVATION, FILTER_ZENITH)
        furthest = self._model.largest_azimuth
        self.motion[1] = clip(self.motion[1], -furthest, furthest)
        now, most = self.disturbance, (1 + self.is_aloft) * SPEED_RATIO_LIMIT
        self.disturbance = Disturbance(
            clip(now.speed_ratio, 1 / SPEED_RATIO_LIMIT, most),
            clip(now.drift, -FASTEST_TURN, FASTEST_TURN),
            now.aloft_wind,
            now.aloft_speed,
        )
