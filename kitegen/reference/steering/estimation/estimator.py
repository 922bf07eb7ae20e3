"""One extended Kalman filter for every unknown. contract/filter.py lists its components.

A heading sensor reads heading + bias + crab sin(heading).
"""

import dataclasses
import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from kitegen.contract.constants.common import (
    DRIFT_TIME,
    FASTEST_TURN,
    FILTER_ZENITH,
    FIRST_SPREAD,
    HANGING_ELEVATION,
    LINE_JUMP,
    LOWEST_ELEVATION,
    OTHER_WAY_ROUND,
    SPEED_RATIO_LIMIT,
    UNSEEN_SINK,
)
from kitegen.contract.constants.kinematic import (
    ALOFT_SPEED_LIMIT,
    ALOFT_SPEED_NOISE,
    ALOFT_WIND_SPREAD,
    ALOFT_WIND_STEP,
    ALOFT_WIND_WANDER,
    HANGING_NOISE,
    RETURNING_SPREAD,
    WAVY_SAG,
    WAVY_SPEED_NOISE,
)
from kitegen.contract.constants.steering import (
    DIVING_SINK,
    FIRST_FITTED_SPREAD,
    FIRST_SPEED_NOISES,
    FITTED_CLIMB_ERROR,
    GAIN_LEAP,
    GUST_CLIMB_TIME,
    GUST_TIME,
    HEIGHT_SPREAD,
    LONGEST_WANDER,
    MODEL_PACE,
    SENSOR_BIAS_WANDER,
    SENSOR_CRAB_WANDER,
    SENSOR_SPREAD,
    SETTLING_TIME,
)
from kitegen.contract.status import Status
from kitegen.interface import Array
from kitegen.ir.problem import UNBOUNDED
from kitegen.ir.steering import Fitted, filter_layout, fitted_parameters
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.course import Course
from kitegen.reference.common.crosscheck import Expectation
from kitegen.reference.common.numbers import clip, unwrap
from kitegen.reference.common.screen import Sample
from kitegen.reference.steering.actuator import Actuator
from kitegen.reference.steering.estimation.base import Base, lever
from kitegen.reference.steering.estimation.sensor_rate import SensorRate
from kitegen.reference.steering.model import Disturbance, SteeringModel

# A reading's slopes by the filter's components, its surprise, and the variance of its noise.
Observation = tuple[Array, float, float]


class Estimator:
    expected: Expectation

    def __init__(self, model: SteeringModel, parameters: Mapping[str, float], adapts: bool) -> None:
        self._model, self._problem, self.adapts = model, model.problem, adapts
        problem, self._fitted = model.problem, fitted_parameters(model.problem)
        self._bounds = {p.name: (p.lower, p.upper) for p in problem.all_parameters}
        self._own = {p.name for p in problem.parameters}
        self._at = at = filter_layout(problem)
        self._heading, self._first_fitted = at["HEADING"], at["FITTED"]
        self._first_motion = np.array([*problem.initial_state, problem.figure.centre_heading])
        self._covariance = np.zeros((at["SIZE"], at["SIZE"]))
        self._sensor_rate, self._sensor_offsets = SensorRate(problem), np.zeros(2)
        self.motion, self.line_length = self._first_motion.copy(), problem.line_length
        self.parameters = dict(parameters)
        # Smoothed estimates, at which the filter linearises.
        self.settled_ratio, self._settled = 1.0, dict(parameters)
        self._line, self._further = problem.line_state, problem.states[2:]
        self.reel_speed = 0.0  # m/s by the model, in the last sample
        self.signals = tuple(signal.nominal for signal in problem.signals)
        self._base = Base(problem)
        self.is_misled = False  # The kite does not follow, so the parameters are frozen.
        self._course = Course(problem.sample_time)
        self._is_diving = False  # It was wrongly assumed to hang, so its course is awaited.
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
        """Whether the kite is off its figure by intent."""
        return self.disturbance.is_aloft

    @property
    def uses_aloft_model(self) -> bool:
        """A spec with its own turn law has one model for every mode."""
        return self.is_aloft and not self._problem.has_own_turn_law

    @property
    def line_sag(self) -> float:
        """The standard deviation in rad by which the line's sag swings the read elevation."""
        return self._base.sag(self.disturbance.aloft_wind * self.line_length)

    @property
    def rides_waves(self) -> bool:
        """Whether the kite is parked, and each wave changes its speed and its line's sag a lot."""
        return self.is_parked and self.line_sag > WAVY_SAG

    @property
    def _mean_heading(self) -> float:
        return 0.0 if self.is_aloft else self._first_motion[-1]

    @property
    def heading_spread(self) -> float:
        """The standard error, in rad."""
        return math.sqrt(self._covariance[self._heading, self._heading])

    @property
    def spreads(self) -> Array:
        """The standard error of each component."""
        return np.sqrt(self._covariance.diagonal())

    @property
    def knows_height(self) -> bool:
        """Whether the elevation is known well enough to fly low."""
        return bool(self._covariance[0, 0] < HEIGHT_SPREAD**2)

    def unsteered_rate(self, actuator: Actuator) -> float:
        """How fast the model turns with no steering, in rad/s."""
        if not self._problem.has_own_turn_law:
            return self.parameters["sag"] * math.sin(self.motion[-1])
        shares = actuator.inputs.shares(0)
        return self._model.unsteered(self.conditions, self.motion, self.disturbance, shares)

    def change(self, parameters: Mapping[str, float]) -> None:
        """Set the parameters. Those that do not change keep their covariance."""
        old, self.parameters = self.parameters, dict(parameters)
        self._doubt([name for name in old if old[name] != parameters[name]])

    def reverse(self) -> None:
        """Reverse the gain. The smoothed estimates replace those fitted with the wrong sign."""
        self.parameters = dict(self._settled)
        self.parameters["gain"] *= -1
        self.disturbance = dataclasses.replace(self.disturbance, drift=0.0)
        self._doubt_all()

    def change_model(self, disturbance: Disturbance) -> None:
        """To the model aloft, or back. Aloft, the trim is the only parameter that is estimated."""
        self.disturbance, self.settled_ratio = disturbance, disturbance.speed_ratio
        if self._first_motion[-1]:  # Otherwise an overshot dive would turn back the other way.
            self.motion[-1] = unwrap(self.motion[-1], self._mean_heading)
        self._set_spreads(self._at["SPEED_RATIO"], np.array([FIRST_SPREAD * self.has_heading]))
        self._set_spreads(self._first_fitted, RETURNING_SPREAD * self._sizes)
        self._set_spreads(self._at["ALOFT_WIND"], np.zeros(1))

    def set_aloft(self, is_aloft: bool) -> None:
        """With an own turn law. The heading of a kite aloft is counted from straight up."""
        self.disturbance = dataclasses.replace(self.disturbance, is_aloft=is_aloft)
        self.motion[-1] = unwrap(self.motion[-1], self._mean_heading)

    def park(self, is_parked: bool) -> None:
        """The steering that a kite needs to hang downwind is its trim."""
        if is_parked and not self.is_parked and self.adapts:
            spread = FIRST_FITTED_SPREAD * self._fitted[self._at["TRIM"] - self._first_fitted].least
            self._set_spreads(self._at["TRIM"], np.array([spread]))
        self.is_parked = is_parked

    def _doubt_all(self) -> None:
        self._doubt(self.parameters)
        self._set_spreads(self._at["ALOFT_WIND"], np.zeros(1))

    def _doubt(self, names: Collection[str]) -> None:
        """Reset the uncertainty of these parameters."""
        self._settled |= {name: self.parameters[name] for name in names}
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
        settled = np.array([self.settled_ratio, *self._settled.values()])
        rate, slope = self._model.rates(
            self.conditions,
            self.motion,
            self.disturbance.values,
            *felt,
            settled,
            actuator.inputs.shares(0),
        )
        if not np.abs(rate).sum() <= UNBOUNDED:
            self._restart()
            return Status.MODEL_FAILED
        self.motion = self.motion + sample_time * rate
        self.reel_speed = float(rate[self._line]) if self._line else 0.0
        fading = (
            1 - sample_time / GUST_TIME * (not self.uses_aloft_model),
            1 - sample_time / DRIFT_TIME,
        )
        self.disturbance = dataclasses.replace(
            self.disturbance, speed_ratio=1 + fading[0] * (ratio - 1), drift=fading[1] * drift
        )
        if self.has_heading:
            f, fade = np.eye(self._at["SIZE"]), [self._at["SPEED_RATIO"], self._at["DRIFT"]]
            f[fade, fade] = fading
            f[self._at["BASE"] :, self._at["BASE"] :] = self._base.transition
            self._base.swing = self._base.transition @ self._base.swing
            f[: len(rate), : slope.shape[1]] += sample_time * slope
            with np.errstate(all="ignore"):
                self._covariance = f @ self._covariance @ f.T
                self._covariance += sample_time * np.diag(self._noise())
            share = sample_time / SETTLING_TIME
            self.settled_ratio += share * (self.disturbance.speed_ratio - self.settled_ratio)
            for name, value in self.parameters.items():
                self._settled[name] += share * (value - self._settled[name])
            change = sample_time * rate[0], sample_time * rate[1], sample_time * (rate[-1] - drift)
            carried = (
                rate[0] - ratio * slope[0, self._at["SPEED_RATIO"]]
                if self.uses_aloft_model
                else 0.0
            )
            lift = GUST_CLIMB_TIME * self.disturbance.aloft_wind
            climb_error = lift if self.uses_aloft_model else FITTED_CLIMB_ERROR
            climb_error += self._base.unseen_rise(self.signals, self.line_sag)
            self.expected = Expectation(
                change, ratio, climb_error, sample_time * carried, self.uses_aloft_model
            )
        self._confine()
        return Status.OK

    def correct(self, sample: Sample) -> None:
        is_news = bool(sample.live) and self._sensor_rate.is_news(sample.read)
        sample = self._base.level(sample, self.signals)
        angles = sample.live if is_news else {}
        off = max((abs(angle - self._seen(i)) for i, angle in angles.items()), default=0)
        if is_news and self.has_heading and self._course.has_begun:
            self._check_hanging(sample)
        is_wrong = off > self._problem.faults.max_jump or self._is_diving
        if sample.moved or (self.has_heading and is_wrong):
            self._restart()
        self.line_length = sample.line_length or self.line_length
        if self._line and sample.line_length:
            # A new length that has been believed says nothing of the other states.
            is_new = abs(sample.line_length - self.motion[self._line]) > LINE_JUMP
            if is_new or not self.has_heading:
                self.motion[self._line] = sample.line_length
        if self.has_heading:
            if list(sample.live) == [1] or Status.MEASUREMENT_LOST in sample.status:
                self.motion[0] -= UNSEEN_SINK * self._problem.sample_time
            self._update(self._observations(angles, sample))
        elif is_news:
            self._acquire(sample)
        elif sample.heading is not None:
            self.motion[-1] = unwrap(sample.heading, self.motion[-1])
        self._course.wait()
        self._confine()
        # A kite that is well past the far side of its figure's mean heading turns on round.
        if abs(self.motion[-1] - self._mean_heading) > OTHER_WAY_ROUND:
            self.motion[-1] = unwrap(self.motion[-1], self._mean_heading)

    def variance(self, slope: Array) -> float:
        """That of a prediction with these slopes by the first components."""
        with np.errstate(all="ignore"):
            return float(slope @ self._covariance[: len(slope), : len(slope)] @ slope)

    def gross_variance(self, slope: Array) -> float:
        """The same, if the errors of the components did not make up for each other."""
        return float(slope**2 @ self._covariance.diagonal()[: len(slope)])

    def allow_step(self, slope: Array, surprise: float) -> None:
        """Widen the errors of the states with noise, until they could account for this surprise."""
        noises = np.array([state.noise for state in self._further]) * (
            slope[2 : self._heading] != 0
        )
        if wander := float(np.sum((slope[2 : self._heading] * noises) ** 2)):
            further = range(2, self._heading)
            self._covariance[further, further] += (
                min(surprise**2 / wander, LONGEST_WANDER) * noises**2
            )

    def reopen(self) -> None:
        """A measurement has turned out to be wrong, and with it whatever was learnt from it."""
        self._doubt_all()
        if self._problem.has_estimated_states:
            self._set_spreads(2, np.array([state.spread for state in self._further]))

    def observe(self, seen: Sequence[Observation]) -> None:
        size = len(self._covariance)
        self._update(
            [(np.pad(h, (0, size - len(h))), surprise, noise) for h, surprise, noise in seen]
        )
        self._confine()

    @property
    def _sizes(self) -> Array:
        """The size of each fitted parameter, or zeros while they are not estimated."""
        sizes = [p.size(self.parameters[p.name]) for p in self._fitted]
        return np.multiply(sizes, self.adapts and not self.uses_aloft_model)

    def _noise(self) -> Array:
        """The variance that each component gains in a second."""
        noise, first, sizes = self._problem.estimator, self._first_fitted, self._sizes
        quick = [noise.angle_noise] * 2 + [state.noise for state in self._further]
        slowness = HANGING_NOISE if self.is_parked else 1
        of_speed = ALOFT_SPEED_NOISE if self.uses_aloft_model else noise.speed_noise
        of_speed = WAVY_SPEED_NOISE if self.rides_waves else of_speed
        quick += [slowness * noise.turn_noise, of_speed, slowness * noise.drift_noise]
        wanders = [p.wander for p in self._fitted] * sizes
        slow = [
            *wanders,
            ALOFT_WIND_WANDER * self.uses_aloft_model,
            SENSOR_BIAS_WANDER,
            SENSOR_CRAB_WANDER,
        ]
        # This noise fades near the initial variance, which so stays bounded without data.
        most = np.square(
            [*(FIRST_FITTED_SPREAD * sizes), ALOFT_WIND_SPREAD, SENSOR_SPREAD, SENSOR_SPREAD]
        )
        share = np.fmax(1 - self._covariance.diagonal()[first : self._at["BASE"]] / most, 0)
        of_base = self._base.noise(self.line_sag)
        return np.concatenate([np.square(quick), np.square(slow) * share, of_base])

    def _seen(self, angle: int) -> float:
        """What line angle 0 or 1 should read."""
        tilt = self._base.slopes(angle, self.motion[0]) @ self._base.swing
        return float(self.motion[angle] + tilt)

    def _observations(self, angles: Mapping[int, float], sample: Sample) -> list[Observation]:
        unit, heading = np.eye(len(self._covariance)), sample.heading
        of_base, variance = unit[self._at["BASE"] :], self._sensor_rate.variance
        seen = [
            (unit[i] + self._base.slopes(i, self.motion[0]) @ of_base, x - self._seen(i), variance)
            for i, x in angles.items()
        ]
        if heading is not None:
            offsets = np.array([1, math.sin(self.motion[-1])])
            surprise = unwrap(heading - self.motion[-1] - offsets @ self._sensor_offsets, 0)
            row = unit[self._heading] + offsets @ unit[self._at["SENSOR_BIAS"] : self._at["BASE"]]
            seen.append((row, surprise, self._problem.estimator.heading_noise**2))
        if self._line and sample.line_length:
            surprise = sample.line_length - self.motion[self._line]
            seen.append((unit[self._line], surprise, self._problem.estimator.line_noise**2))
        return seen

    def _update(self, seen: Sequence[Observation]) -> None:
        p = self._covariance
        change = np.zeros(len(p))
        if seen and np.isfinite(p).all():
            h, surprises, variances = map(np.array, zip(*seen, strict=True))
            gain = np.linalg.solve(h @ p @ h.T + np.diag(variances), h @ p).T
            change, p = gain @ surprises, p - gain @ h @ p
            self._covariance = (p + p.T) / 2
        if self._problem.measurements:
            change = self._with_refusals_shared(change)
        if p.diagonal().min() >= 0 and p.trace() + np.abs(change).sum() <= UNBOUNDED:
            self._apply(change)
        else:
            self._doubt_all()
            self._restart()

    def _apply(self, change: Array) -> None:
        self.motion = self.motion + change[: len(self.motion)]
        change, of_base = np.split(change, [self._at["BASE"]])
        self._base.swing = self._base.swing + of_base
        ratio, drift, *by_parameter, wind, bias, crab = change[len(self.motion) :].tolist()
        now = self.disturbance
        speed = now.aloft_speed
        if self.uses_aloft_model:
            most = ALOFT_WIND_STEP * self._problem.sample_time
            speed *= 1 + clip(wind, -most, most)
            speed = clip(speed, 1 / ALOFT_SPEED_LIMIT, ALOFT_SPEED_LIMIT)
        self.disturbance = dataclasses.replace(
            now, speed_ratio=now.speed_ratio + ratio, drift=now.drift + drift, aloft_speed=speed
        )
        self._sensor_offsets += bias, crab
        self.parameters = dict(self.parameters)
        for fitted, step in zip(() if self.is_misled else self._fitted, by_parameter, strict=False):
            self.parameters[fitted.name] = self._stepped(fitted, step)

    def _stepped(self, fitted: Fitted, step: float) -> float:
        """A parameter after as much of a step as it may take."""
        if fitted.name in self._own:  # A start-up transient would look like a change of wind.
            size = fitted.size(self.parameters[fitted.name])
            most = MODEL_PACE * self._problem.sample_time * size
            step = clip(step, -most, most)
        value, sign = self.parameters[fitted.name] + step, 1.0
        if fitted.name == "gain":  # A jam would be fitted before the monitor sees it.
            sign = math.copysign(1, self.parameters["gain"])
            settled = abs(self._settled["gain"])
            value = clip(sign * value, settled / GAIN_LEAP, settled * GAIN_LEAP)
        return sign * clip(value, *self._bounds[fitted.name])

    def _with_refusals_shared(self, change: Array) -> Array:
        """A measurement ties components together, as a force does the wind's speed and direction.

        If one may not take its step, the others must not take their share of it, or they run off.
        """
        for at, fitted in enumerate(self._fitted, self._first_fitted):
            value, step, column = self.parameters[fitted.name], change[at], self._covariance[at]
            refused = (value + step) - (value if self.is_misled else self._stepped(fitted, step))
            if refused and column[at] > 0:
                change = change - column * (refused / column[at])
        return change

    def _acquire(self, sample: Sample) -> None:
        noise, heading = math.sqrt(self._sensor_rate.variance), sample.heading
        for i in (0, 1) if sample.angles else sample.live:
            self.motion[i] = sample.read[i]
        hangs = heading is None and self.motion[0] > HANGING_ELEVATION and not self._is_diving
        if hangs:
            heading = 0.0  # A hanging kite has no clear course, and points upwind.
        elif heading is None and sample.angles is None:  # One angle gives no course.
            heading = self.motion[-1]
        elif heading is None:
            if (travel := self._course.add(*sample.read, noise)) is None:
                return
            heading = math.atan2(travel[1], travel[0])
        self.motion[-1] = unwrap(heading, self._mean_heading)
        # The angles were taken as read, with the base's tilt.
        tilts = [lever(angle, self.motion[0]) * self._base.spread for angle in (0, 1)]
        self._set_spreads(0, np.hypot(noise, tilts))
        self._set_spreads(self._heading, np.full(3, FIRST_SPREAD))
        if self._problem.has_estimated_states:
            self._set_spreads(2, np.array([state.spread for state in self._further]))
            # Where states explain the speed, a wrong start is theirs to find.
            spread = min(FIRST_SPREAD, FIRST_SPEED_NOISES * self._problem.estimator.speed_noise)
            self._set_spreads(self._at["SPEED_RATIO"], np.array([spread]))
        self._set_spreads(self._at["SENSOR_BIAS"], np.full(2, SENSOR_SPREAD))
        self._is_diving, self._course = False, Course(self._problem.sample_time)
        if hangs:
            self._check_hanging(sample)

    def _check_hanging(self, sample: Sample) -> None:
        """Watch a kite that was assumed to hang, until its course is clear."""
        noise, sample_time = math.sqrt(self._sensor_rate.variance), self._problem.sample_time
        if sample.angles and (travel := self._course.add(*sample.read, noise)) is not None:
            self._is_diving = bool(-travel[0] * self.line_length > DIVING_SINK * sample_time)
            self._course = Course(sample_time)

    def _restart(self) -> None:
        """Mark the motion as unknown. The estimates of the parameters stay."""
        self._set_spreads(0, np.zeros(self._first_fitted))
        self._base.swing = np.zeros_like(self._base.swing)
        self._set_spreads(self._at["BASE"], self._base.swing + self._base.spread)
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
        for index, state in enumerate(self._further, 2):
            self.motion[index] = clip(self.motion[index], state.lower, state.upper)
        now, most = self.disturbance, (1 + self.uses_aloft_model) * SPEED_RATIO_LIMIT
        self.disturbance = dataclasses.replace(
            now,
            speed_ratio=clip(now.speed_ratio, 1 / SPEED_RATIO_LIMIT, most),
            drift=clip(now.drift, -FASTEST_TURN, FASTEST_TURN),
        )
