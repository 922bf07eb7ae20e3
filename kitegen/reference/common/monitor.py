"""Whether the kite follows its steering, and how near the ground it will come."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from kitegen.contract.constants.common import (
    BELOW_PATH,
    CLEAR_TIME,
    CLIMBING,
    COMMITMENT,
    DOWNWARD_STRAY,
    FIRST_WATCH,
    GROUND_CLEARANCE,
    GROUND_WARNING,
    HIGH_ENOUGH,
    LEAN_PER_AZIMUTH,
    LEAST_RESPONSE,
    LONGEST_SATURATION,
    LOW_AGAIN,
    MOST_LEAN,
    RESPONSE_MEMORY,
    RESPONSE_SMOOTHING,
    REVERSED_LIKENESS,
    REVERSED_RESPONSE,
    TELLING_TURN,
    WIDE,
    WITHIN_AGAIN,
)
from kitegen.contract.status import Status
from kitegen.ir.problem import Problem
from kitegen.reference.common.numbers import clip, unwrap


@dataclass(frozen=True)
class Flight:
    """Angles are in rad, and their rates in rad/s."""

    theta: float
    aside: float  # phi from the figure's centre
    heading: float
    climb_rate: float
    side_rate: float
    steered_rate: float  # The turn that the steering should give now.
    unsteered_rate: float  # The turn that the model has without steering.
    most_stray: float  # The turn rate's largest error, over the path's fastest turn.
    reaction_time: float  # s until the kite can be turning up
    fastest_turn: float
    path_lowest: float
    path_turn_rate: float  # At its fastest.
    path_period: float  # s
    is_saturated: bool
    is_seen_well: bool  # No sensor is in doubt.


class Monitor:
    """A new one is needed after any step without a heading."""

    def __init__(self, problem: Problem) -> None:
        self._time, self._centre = problem.sample_time, problem.figure.centre_heading
        self._path_winds = problem.path_winds  # The path itself then goes round.
        self._heading: float | None = None
        self._steered = self._turned = 0.0  # rad/s, smoothed
        self._products = [0.0] * 3  # Their means: steered^2, steered * turned, and turned^2.
        self._winding = self._saturated = self._clear = self._watched = 0.0
        self._is_high = self._is_wide = False  # A climb would only take the kite out of the wind.
        self.alarms = Status.OK  # All since the recovery began; none outside one.

    @property
    def must_climb(self) -> bool:
        """A kite that is high already, or wide and not about to crash, is left to the guidance."""
        pressing = self.alarms & Status.GROUND_AHEAD if self._is_wide else self.alarms
        return bool(pressing) and not self._is_high

    @property
    def evidence(self) -> list[float]:
        """The means that the kite's response is judged by, and the s of saturation."""
        return [*self._products, self._saturated]

    def watch(self, now: Flight) -> Status:
        """This step's alarms. They stay in `alarms` until the kite has climbed away."""
        if self._heading is None:
            self._heading, self._winding = now.heading, unwrap(now.heading - self._centre, 0)
        turned, self._heading = unwrap(now.heading - self._heading, 0), now.heading
        self._watched = min(self._watched + self._time, 2 * FIRST_WATCH)
        alarms = self._judge_response(now, turned)

        self._winding += turned
        if abs(self._winding) >= math.tau:
            self._winding = unwrap(self._winding, 0)
            alarms |= Status.OK if self._path_winds else Status.LINES_TWISTED
        self._saturated = min(self._saturated + self._time, now.path_period) * now.is_saturated
        if self._saturated - self._time / 2 > LONGEST_SATURATION * now.path_period:
            alarms |= Status.SATURATED
        if _is_bound_for_ground(now, self._swerves_down(now)):
            alarms |= Status.GROUND_AHEAD

        self.alarms |= alarms
        self._clear = 0.0 if alarms else min(self._clear + self._time, 2 * CLEAR_TIME)
        height = now.theta - now.path_lowest
        self._is_high = height > (LOW_AGAIN if self._is_high else HIGH_ENOUGH)
        self._is_wide = abs(now.aside) > (WITHIN_AGAIN if self._is_wide else WIDE)
        is_safe = self._is_high or (height > 0 and math.cos(now.heading) > CLIMBING)
        if self._clear > CLEAR_TIME and is_safe:
            self.alarms = Status.OK
        return alarms

    def _swerves_down(self, now: Flight) -> bool:
        """A jam shows in the turn a second or so before it shows in the height."""
        stray = (self._turned - self._steered) * (-1 if math.sin(now.heading) < 0 else 1)
        most = DOWNWARD_STRAY * now.most_stray * now.path_turn_rate
        return self._watched > FIRST_WATCH and stray > most

    def _judge_response(self, now: Flight, turned: float) -> Status:
        """Regress the kite's turn rate on the one that the steering should give."""
        quick, slow = (
            self._time / (time + self._time) for time in (RESPONSE_SMOOTHING, RESPONSE_MEMORY)
        )
        self._steered += quick * (now.steered_rate - self._steered)
        self._turned += quick * (turned / self._time - now.unsteered_rate - self._turned)
        products = self._steered**2, self._steered * self._turned, self._turned**2
        self._products = [
            mean + slow * (new - mean) for mean, new in zip(self._products, products, strict=True)
        ]

        asked, answered, moved = self._products
        is_deaf = (
            asked >= (TELLING_TURN * now.path_turn_rate) ** 2 and answered <= LEAST_RESPONSE * asked
        )
        is_opposite = (
            answered < REVERSED_RESPONSE * asked and answered**2 > REVERSED_LIKENESS * asked * moved
        )
        if is_deaf and is_opposite and now.is_seen_well:
            # The caller reverses the gain, and with it what the steering should give.
            self._steered, self._products[1] = -self._steered, -answered
            return Status.STEERING_REVERSED
        strays = asked - 2 * answered + moved > (now.most_stray * now.path_turn_rate) ** 2
        strays = strays and self._watched > FIRST_WATCH
        return Status.NOT_FOLLOWING if is_deaf or strays else Status.OK


def turn_change(problem: Problem, parameters: Mapping[str, float]) -> float:
    """How fast the actuator can change the turn rate, in rad/s^2."""
    return abs(parameters["gain"]) * (problem.steering.rate_limit or math.inf)


def climb_heading(aside: float) -> float:
    """It leans inward, since a kite at the wind's edge cannot be steered."""
    return clip(-LEAN_PER_AZIMUTH * aside, -MOST_LEAN, MOST_LEAN)


def way_up(heading: float, turn_rate: float, change: float) -> float:
    """Straight up, by the safer way round: the shorter one from where the turn would end."""
    return unwrap(0, heading + turn_rate * (COMMITMENT + abs(turn_rate) / (2 * change)))


def _is_bound_for_ground(now: Flight, swerves_down: bool) -> bool:
    if not (sink := -now.climb_rate) > 0:
        return False
    # The kite sinks on for the reaction time, and then flies an arc up to level.
    arc = (math.hypot(sink, now.side_rate) - abs(now.side_rate)) / now.fastest_turn
    is_astray = swerves_down or now.theta < now.path_lowest - BELOW_PATH
    return now.theta - sink * now.reaction_time - arc < GROUND_CLEARANCE or (
        is_astray and now.theta < GROUND_WARNING * sink
    )
