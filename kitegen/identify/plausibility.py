"""Whether a kite could have flown as a fit says."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from kitegen.identify.quality import Fit, standard_errors
from kitegen.identify.track import Track, course_of
from kitegen.interface import Array
from kitegen.phasor import phasor

MIN_TURN_R_SQUARED = 0.5  # Of what the angles' noise leaves to be explained.

_LEAST_ATTAINABLE = 0.4  # However noisy the angles, the attainable R2 counts as at least this.
_STEADY_SPEED = 0.07  # Missing the speed by less than this share of it is no fault, whatever R2 is.
# The least gain of speed in a climb that is a fault, as a share of the mean speed.
_LEAST_PULL = 0.03
_SURE = 3.0  # Standard errors by which that gain has to exceed zero to be significant.
# Steering that crosses zero by less than this share of its amplitude is one-sided.
_PAST_ZERO = 0.05
_BELOW_HORIZON = 0.2  # The largest plausible share of the flight at a negative elevation.
_RECENT = np.linspace(0, 2, 9)  # s: the delays at which past steering may explain a turn.
_CLEARLY_LESS = 0.7  # A fit is clearly better if it leaves less than this share of the RMS error.
_MOST_SAMPLES = 30_000


@dataclass(frozen=True)
class Faults:
    """What is physically implausible about a fit, in words. Each is empty if nothing is."""

    turning: str = ""
    speed: str = ""
    gravity: str = ""
    trim: str = ""
    elevation: str = ""
    measurements: str = ""
    states: str = ""

    def __str__(self) -> str:
        return "; ".join(filter(None, vars(self).values()))

    def __bool__(self) -> bool:
        return bool(str(self))


def attainable(fit: Fit, noise: float) -> float:
    """The R2 of a perfect model, on measurements with this noise."""
    return max(1 - noise**2 / max(float(np.var(fit.measured[fit.used])), 1e-300), 0.0)


def neutral(turn: Fit) -> float:
    """The steering at which the kite flies straight."""
    return -turn.values["turn_bias"] / turn.values["gain"] if turn.values["gain"] else 0.0


def steering_swing(track: Track, turn: Fit) -> float:
    """How far the kite is steered from its neutral, at most."""
    return float(np.abs(track.steering - neutral(turn)).max())


def faults(track: Track, speed: Fit, turn: Fit, travel: float | None) -> Faults:
    """`travel` is the actuator's, if the user has stated it."""
    found = {"turning": unexplained_turning(track, turn), "elevation": underground(track)}
    if not found["turning"]:
        middle, swing = neutral(turn), steering_swing(track, turn)
        # A column from 0 to 1 that is steered fully has a swing as large as its neutral.
        beyond_zero = float((-np.sign(middle) * track.steering).max())
        is_one_sided = beyond_zero < _PAST_ZERO * swing
        if abs(middle) > swing / 2 and (abs(middle) > travel / 2 if travel else is_one_sided):
            found["trim"] = (
                f"the kite flies straight at a steering of {middle:.4g} and is steered by "
                f"{swing:.3g} about that, which is too far from zero for a trim"
            )
    miss = math.sqrt(max(speed.rms**2 - track.speed_noise**2, 0))
    is_far = miss > _STEADY_SPEED * speed.measured[speed.used].mean()
    if speed.standard_errors and speed.r_squared < 0 and is_far:
        found["speed"] = (
            f"the model explains the speed worse than a constant does (R2 {speed.r_squared:.2f})"
        )
    found["gravity"] = against_gravity(track)
    return Faults(**found)


def unexplained_turning(track: Track, turn: Fit) -> str:
    needed = MIN_TURN_R_SQUARED * max(attainable(turn, track.turn_noise), _LEAST_ATTAINABLE)
    if turn.r_squared >= needed:
        return ""
    return (
        f"the steering explains only {max(turn.r_squared, 0):.0%} of the turning, and "
        f"{needed:.0%} is needed"
    )


def underground(track: Track) -> str:
    share = float(np.mean(track.angles[track.usable, 0] < 0))
    return f"the kite flies below the horizon for {share:.0%} of the time" * (
        share > _BELOW_HORIZON
    )


def fastest_azimuth(track: Track) -> float:
    """Where the kite is fastest, which is downwind if it is not lopsided."""
    law = _SpeedLaw(track)
    _, straight, aside = law.fit(law.climb, *law.window)[0]
    return law.middle + math.atan2(aside, straight)


def against_gravity(track: Track) -> str:
    """A message if the kite clearly speeds up in a climb, or the log fits better upside down.

    It does not use the spec's model, whose bounds would hide that. A kite that turns through a dive
    may be slowed there by its steering, which has to be ruled out.
    """
    angles, rates = track.angles * [-1, 1] + [math.pi / 2, 0], track.rates * [-1, 1]
    course = np.unwrap(course_of(angles, rates))
    flipped = dataclasses.replace(track, angles=angles, rates=rates, course=course)
    law, other = _SpeedLaw(track), _SpeedLaw(flipped)
    solution, errors, rms = law.fit(law.climb, *law.window, law.drag, law.constant)
    other_rms = other.fit(other.climb, *other.window, other.drag, other.constant)[2]
    pull = float(law.fit(law.climb, *law.window)[0][0])
    is_sure = solution[0] > max(_LEAST_PULL, _SURE * errors[0])
    if pull > _LEAST_PULL and (is_sure or other_rms < _CLEARLY_LESS * rms):
        return f"the kite climbs {2 * pull:.0%} faster than it dives, as if gravity pulled upward"
    if other_rms < _CLEARLY_LESS * rms and _unsteered(flipped) < _CLEARLY_LESS * _unsteered(track):
        return "both the speed and the turns fit better upside down, as if gravity pulled upward"
    return ""


def _unsteered(track: Track) -> float:
    """The size of the turning that neither gravity nor any recent steering explains."""
    rows = np.flatnonzero(track.usable & (track.elapsed > _RECENT[-1]))[:_MOST_SAMPLES]
    steering = track.smooth(track.smooth(track.steering))
    terms = [np.interp(track.time[rows] - delay, track.time, steering) for delay in _RECENT]
    terms += [term * track.speed[rows] for term in terms]
    matrix = np.column_stack([*terms, np.sin(track.course[rows]), np.ones(len(rows))])
    turns = track.slope(track.course)[rows]
    return float(np.linalg.norm(turns - matrix @ np.linalg.lstsq(matrix, turns, rcond=None)[0]))


class _SpeedLaw:
    """The terms that any kite's speed has, for linear least squares."""

    def __init__(self, track: Track) -> None:
        rows, self._step = np.flatnonzero(track.usable)[:_MOST_SAMPLES], track.step
        theta, phi = track.angles[rows, 0], (track.angles[:, 1] - track.veer)[rows]
        self.middle = float(np.angle(np.mean(phasor(phi))))
        length = np.nan_to_num(track.line_length[rows], nan=1.0)
        speed = track.speed[rows] * length
        self._speed = speed / speed.mean()
        self.climb, self.drag = np.cos(track.course[rows]), track.slope(track.course)[rows] ** 2
        self.constant = np.ones(len(rows))
        self.window = [np.cos(theta) * f(phi - self.middle) for f in (np.cos, np.sin)]

    def fit(self, *terms: Array) -> tuple[Array, list[float], float]:
        """Each term's factor and its standard error, and the RMS that is left."""
        matrix = np.column_stack(terms)
        solution = np.linalg.lstsq(matrix, self._speed, rcond=None)[0]
        misses = self._speed - matrix @ solution
        return solution, standard_errors(matrix, misses, self._step), math.sqrt(np.mean(misses**2))
