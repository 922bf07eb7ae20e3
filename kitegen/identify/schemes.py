"""The parts of identification that depend on the control scheme."""

import abc
import dataclasses
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from kitegen import presets
from kitegen.dsl.controller import FigureEight
from kitegen.identify import conditions, filter_noise
from kitegen.identify.actuator import Actuator, Limits, logged_limits, rounded_up
from kitegen.identify.figure_text import HEADING_LIMITS, with_figure, with_heading_limits
from kitegen.identify.joint_fit import Fits, fit_in_turn, with_lag
from kitegen.identify.motion import fit_motion
from kitegen.identify.servo import Servo
from kitegen.identify.spec_text import with_argument
from kitegen.identify.track import Track
from kitegen.identify.turning import fit_turning
from kitegen.ir.problem import Parameter, Problem
from kitegen.logs.phase import Phase

if TYPE_CHECKING:
    from kitegen.identify.flight import Identification

# The steering scheme's first heading limits, in rad. Down-loops need a wide one to climb at all.
_LEAST_LIMIT_OF_UP_LOOPS, _LEAST_LIMIT_OF_DOWN_LOOPS = 2.8, 3.1


class Fitting(abc.ABC):
    advice: tuple[str, ...] = ()  # Lines that end the command's output.
    azimuth_advice: str = ""  # Follows the flags that correct an offset in the azimuth.
    rescales: bool = False  # Whether the spec's bounds and timing follow the kite's pace.
    allows_for_base: bool = False  # Whether its filter can tell a base's motion from the kite's.

    @abc.abstractmethod
    def fit(
        self,
        problem: Problem,
        phases: Sequence[Phase],
        track: Track,
        stated: Limits,
        servo: Servo | None,
    ) -> Fits:
        """Fit the spec's motion, and the scheme's turn law."""

    @abc.abstractmethod
    def may_vanish(self, parameter: Parameter) -> bool:
        """Whether a fit near zero means that the kite lacks this effect, and not a poor fit."""

    @abc.abstractmethod
    def covered_by_spec(self, problem: Problem) -> tuple[float, float]:
        """The logged travel and speed of the actuator up to which the spec's limits stay."""

    @abc.abstractmethod
    def noise_for_model_errors(self, result: "Identification") -> dict[str, float]:
        """Arguments of kg.Estimator that cover what the fitted model misses."""

    @abc.abstractmethod
    def is_too_noisy_to_adapt(self, result: "Identification") -> bool:
        """Whether the fits made in flight would follow the sensors' noise."""

    @abc.abstractmethod
    def figure_texts(self, text: str, result: "Identification") -> tuple[list[str], list[str]]:
        """The specs to try for the logged kind of loops, and up-loops to fall back on."""


class HeadingFitting(Fitting):
    advice = (presets.ADVICE,)
    azimuth_advice = " (or use the preset autopilot, which finds the wind)"

    def fit(
        self,
        problem: Problem,
        phases: Sequence[Phase],
        track: Track,
        stated: Limits,
        servo: Servo | None,
    ) -> Fits:
        speed, headings = fit_motion(problem, track)
        moved = track
        if stated != Limits():
            positions = Actuator(track, stated.travel).positions(stated.rate, 0.0)
            moved = dataclasses.replace(track, steering=positions)
        schedule = conditions.schedule(problem, speed.values, track)
        return Fits(speed, headings, fit_turning(problem, moved, headings, schedule), None)

    def may_vanish(self, parameter: Parameter) -> bool:
        return False

    def covered_by_spec(self, problem: Problem) -> tuple[float, float]:
        return problem.steering.limit or math.inf, problem.steering.rate_limit or math.inf

    def noise_for_model_errors(self, result: "Identification") -> dict[str, float]:
        return {}

    def is_too_noisy_to_adapt(self, result: "Identification") -> bool:
        return filter_noise.drowns_fits(result)

    def figure_texts(self, text: str, result: "Identification") -> tuple[list[str], list[str]]:
        if result.loops == "down":
            tightest = result.problem.guidance.heading_limit
        elif result.loops and result.problem.figure.centre_heading != 0:
            tightest = HEADING_LIMITS[0]  # The spec's limit for down-loops would allow a dive.
        else:
            return [text], []
        figure = with_figure(text, result, ("elevation", "azimuth"))
        return with_heading_limits(figure, result, tightest), []


class SteeringFitting(Fitting):
    rescales = True
    allows_for_base = True

    def fit(
        self,
        problem: Problem,
        phases: Sequence[Phase],
        track: Track,
        stated: Limits,
        servo: Servo | None,
    ) -> Fits:
        travel = stated.travel or rounded_up(logged_limits(phases)[0])
        if servo is None:
            return fit_in_turn(problem, track, stated, travel)
        known = Limits(stated.travel, servo.rate or math.inf)
        fits = fit_in_turn(with_lag(problem, servo), track, known, travel)
        errors = {"lag": servo.standard_error} | fits.turn.standard_errors
        turn = dataclasses.replace(fits.turn, standard_errors=errors)
        return Fits(fits.speed, fits.headings, turn, servo.rate)

    def may_vanish(self, parameter: Parameter) -> bool:
        return parameter.lower == 0

    def covered_by_spec(self, problem: Problem) -> tuple[float, float]:
        """Nothing: the plan rests on these limits, and the spec's are another kite's."""
        return -math.inf, -math.inf

    def noise_for_model_errors(self, result: "Identification") -> dict[str, float]:
        return filter_noise.noise_for_model_errors(result)

    def is_too_noisy_to_adapt(self, result: "Identification") -> bool:
        return False

    def figure_texts(self, text: str, result: "Identification") -> tuple[list[str], list[str]]:
        was_down = result.problem.figure.centre_heading != 0
        is_down = result.loops == "down" if result.loops else was_down
        least = _LEAST_LIMIT_OF_DOWN_LOOPS if is_down else _LEAST_LIMIT_OF_UP_LOOPS
        own = result.problem.guidance.heading_limit  # It holds for the spec's own kind of loops.
        # The spec keeps its azimuth: the logged one comes from that day's wind or from a trim,
        # and this guidance allows for both. A spec that pumps also keeps its elevation, which is
        # low on purpose, so that the figure lies on the floor where the power is greatest.
        figure = with_figure(text, result, () if result.problem.pumping else ("elevation",))
        candidates = with_heading_limits(figure, result, least if is_down != was_down else own)
        if is_down and not was_down:  # A slow kite may climb too little for down-loops to close.
            upward = with_argument(figure, FigureEight, "loops", "up")
            return candidates, with_heading_limits(upward, result, own)
        return candidates, []


class FilteredFitting(SteeringFitting):
    """Of a spec that is fitted by the package `filtering`. Only its way of writing is used."""

    rescales = False

    def noise_for_model_errors(self, result: "Identification") -> dict[str, float]:
        return result.estimator_noises

    def figure_texts(self, text: str, result: "Identification") -> tuple[list[str], list[str]]:
        """A log of whole cycles has no one figure."""
        if result.problem.line_state is not None:
            return [text], []
        return super().figure_texts(text, result)


def fitting_for(problem: Problem) -> Fitting:
    return SteeringFitting() if problem.plans_steering else HeadingFitting()
