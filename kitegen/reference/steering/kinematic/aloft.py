"""Off the figure: the wind that the kite has there, whether it can hang in that, and the way down.

A fit to figures says little of a kite that hangs still or is depowered. So the filter and the
guidance then go by a plain model, which needs only the wind's speed.
"""

import dataclasses
import math

import numpy as np

from kitegen.ir.problem import UNBOUNDED
from kitegen.ir.steering import CALM
from kitegen.reference.common.mode import Mode
from kitegen.reference.common.monitor import climb_heading
from kitegen.reference.common.numbers import clip, samples, unwrap
from kitegen.reference.common.screen import HANGING_ELEVATION
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.kinematic.wind_direction_search import WindDirectionSearch
from kitegen.reference.steering.model import Disturbance, SteeringModel
from kitegen.reference.steering.paths.path import Figure

WIND_SHARE = 0.36  # The wind's speed over that of a kite which crosses it, at a glide ratio of 3.3.
SURVEY_ELEVATION = 0.55  # rad at which that holds
SURVEY_TIME = 0.1  # s that the model is flown there
LEAST_WIND = 0.5  # m/s
PARKING_SPEED = 1.9  # times the stalling speed, to have on the figure,
KEPT_PARKING_SPEED = 1.8  # and to keep
GUST_LENGTH = 20.0  # s for which more wind has to last, to count for that,
LULL_LENGTH = 3.0  # and less
HANGING_SPEED = 2.2  # likewise, taken for a kite that is found hanging
STILL_SPEED = 2.8  # likewise, below which a parked kite sways
AMPLE_SPEED = 4.0  # likewise, at which weight is not why a kite hangs low
LOWEST_HANGING = 1.09  # rad
FALLEN = 0.95  # rad, below which any kite that hung has sunk
SINKING_TIME = 8.0  # s by which sinking is foreseen
STILL_CLIMBING = 0.1  # of the wind's speed
PARKING_PAUSE = 40.0  # s
SENSOR_MEMORY = 3.0  # s
SENSOR_AGREES = 0.5  # rad
PARKING_ASIDE = 0.18  # rad
SWAY_ASIDE = 0.12  # rad at which a swaying kite turns back
SWAY_HEADING = 0.7  # rad
RETRACTING_ASIDE = 0.35  # rad
DIVE_HEADING = 2.7  # rad
ABOVE_FIGURE = 0.35  # rad over its top, from which it takes a dive to join it,
JOINING_HEIGHT = 0.15  # and at which that ends


class Aloft:
    def __init__(self, model: SteeringModel, estimator: Estimator) -> None:
        self._model, self._estimator, self._time = model, estimator, model.problem.sample_time
        self.wind = 0.0  # m/s, as the kite's speed on its figure last had it
        self._lasting_wind = 0.0  # m/s: it follows that down soon, and up slowly
        self._reference = 0.0  # m/s of airspeed, at which the gain holds
        self._pause = 0  # Samples until parking is tried again, after the kite has sunk
        self._sensor_doubt = 0.0  # rad by which a heading sensor is off the filter, smoothed
        self._side = 0.0  # 1 or -1: that the kite keeps to on its way up, or dives toward
        self._vane, self._sought = WindDirectionSearch(self._time), model.problem.sought_direction
        self.can_park = False
        self._sways = False  # When parked, for airspeed: at rest, a lull would stall it.

    def survey(self, figure: Figure, reel_speed: float, is_first: bool) -> None:
        """On the figure: judge the wind, while the line is let out at a mean speed in m/s."""
        model, estimator, conditions = self._model, self._estimator, self._estimator.conditions
        motion = np.r_[SURVEY_ELEVATION, figure.wished_azimuth, figure.points[0, 2:], math.pi / 2]
        *_, share = model.turning(conditions, np.append(motion, 0), Disturbance())
        moved = model.move(conditions, motion, CALM, np.zeros(1), SURVEY_TIME)[0]
        cosine = math.cos(SURVEY_ELEVATION)
        speed = abs(moved[1] - motion[1]) * cosine / SURVEY_TIME * conditions.line_length
        wind = WIND_SHARE * estimator.settled_ratio * speed + reel_speed / cosine
        with np.errstate(all="ignore"):
            self._reference = clip(float(speed / np.float64(share)), LEAST_WIND, UNBOUNDED)
        # Nothing is known of the wind before the first figure. A kite that hangs has enough of it.
        hangs = is_first and estimator.motion[0] > LOWEST_HANGING
        enough = WIND_SHARE * self._reference * HANGING_SPEED * model.stall_speed
        self.wind = clip(float(wind), max(enough * hangs, LEAST_WIND), UNBOUNDED)
        if is_first:
            self._lasting_wind = self.wind

    def judge(self, is_parked: bool) -> None:
        """Keep `can_park` current. A parked kite that hangs too low has lost its wind."""
        estimator, stall = self._estimator, self._model.stall_speed
        surplus = self.wind - self._lasting_wind
        self._lasting_wind += self._time / (GUST_LENGTH if surplus > 0 else LULL_LENGTH) * surplus
        speed, theta = self._lasting_wind / (WIND_SHARE * self._reference), estimator.motion[0]
        climb = estimator.settled_ratio - math.sin(theta)
        ahead = theta + SINKING_TIME * estimator.disturbance.aloft_wind * climb
        is_low = ahead < LOWEST_HANGING and climb < STILL_CLIMBING
        has_fallen = estimator.is_parked and theta < FALLEN
        has_sunk = is_parked and (has_fallen or (is_low and speed < AMPLE_SPEED * stall))
        self._pause = samples(PARKING_PAUSE, self._time) if has_sunk else max(self._pause - 1, 0)
        needed = (KEPT_PARKING_SPEED if self.can_park else PARKING_SPEED) * stall
        self.can_park = not self._pause and speed >= needed
        self._sways = speed < STILL_SPEED * stall

    def choose_model(self, is_aloft: bool) -> None:
        """Have the filter go by the plain model, or by the spec's."""
        estimator, now = self._estimator, self._estimator.disturbance
        per_speed, speed = self._reference / estimator.line_length, self.wind / self._reference
        if is_aloft and estimator.is_aloft:
            # Noise has the filter lower the wind, and too little of it makes the steering restless.
            speed = max(now.aloft_speed, speed)
            estimator.disturbance = dataclasses.replace(
                now, aloft_wind=speed * per_speed, aloft_speed=speed
            )
        elif is_aloft:  # It sets off at the speed that it has, and no kite hangs at less than 1.
            *_, own = self._model.turning(estimator.conditions, np.append(estimator.motion, 0), now)
            ratio = own / speed if own > speed else 1.0
            estimator.change_model(Disturbance(ratio, now.drift, speed * per_speed, speed))
        elif estimator.is_aloft:
            estimator.change_model(Disturbance(1.0, now.drift))

    def wants_sensor(self, heading: float, had_angles: bool) -> bool:
        """One that gives the course reads noise while the kite hangs.

        So aloft it only stands in for the angles, and only if it has agreed with them.
        """
        if not self._estimator.is_aloft:
            self._sensor_doubt = 0.0
            return True
        if had_angles:
            off = (
                abs(unwrap(heading - self._estimator.motion[-1], 0))
                if math.isfinite(heading)
                else math.pi
            )
            self._sensor_doubt += self._time / SENSOR_MEMORY * (off - self._sensor_doubt)
        return not had_angles and self._sensor_doubt < SENSOR_AGREES

    def is_above(self, figure: Figure) -> bool:
        theta = self._estimator.motion[0]
        over_top = theta - (2 * figure.centre[0] - figure.lowest)
        if self._estimator.is_aloft:
            return bool(over_top > JOINING_HEIGHT)
        return bool(over_top > ABOVE_FIGURE and theta > HANGING_ELEVATION)

    def choose_side(self, mode: Mode, figure: Figure) -> None:
        """A dive crosses the middle of the window, unless the kite has set off the other way."""
        heading, aside = self._estimator.motion[-1], self._estimator.motion[1] - figure.centre[1]
        if mode == Mode.DIVING:
            way = unwrap(heading, 0) - DIVE_HEADING * aside
        else:
            way = aside + RETRACTING_ASIDE * math.sin(heading)
        self._side, self._vane = -1.0 if way < 0 else 1.0, WindDirectionSearch(self._time)

    def hold(self, figure: Figure) -> None:
        """While parked: turn a swaying kite back at each side, and follow the wind."""
        estimator = self._estimator
        aside = float(estimator.motion[1] - figure.centre[1])
        if self._sways and self._side * aside > SWAY_ASIDE:
            self._side = -self._side
        if (name := self._sought) and estimator.adapts:
            direction = estimator.parameters[name] + self._vane.step(estimator.motion[0], aside)
            estimator.parameters = estimator.parameters | {name: direction}

    def heading(self, mode: Mode, aside: float) -> float:
        """The turn into a dive takes room, so the kite waits to one side of the middle."""
        if mode == Mode.DIVING:
            return self._side * DIVE_HEADING
        if mode == Mode.PARKING and self._sways:
            return self._side * SWAY_HEADING
        parked = PARKING_ASIDE * self._vane.side
        wished = self._side * (RETRACTING_ASIDE if mode == Mode.RETRACTING else parked)
        return wished + climb_heading(aside - wished)
