"""All that the logs tell about a spec."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kitegen.identify.motion import fit_motion
from kitegen.identify.quality import Fit
from kitegen.identify.track import Track, make_track
from kitegen.identify.turning import check_length, fit_turning
from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.logs.phase import Phase

MIN_TURN_R_SQUARED = 0.5

_AT_BOUND = 1e-3  # As a share of the range between the bounds.
_UNCERTAIN = 0.5  # A standard error, as a share of the value.


@dataclass(frozen=True)
class Identification:
    problem: Problem
    track: Track
    headings: Array  # rad, unwrapped
    speed: Fit
    turn: Fit

    @property
    def parameters(self) -> dict[str, float]:
        """Every parameter of the spec. Those not marked `identify` keep their values."""
        return self.speed.values | {name: self.turn.values[name] for name in ("gain", "delay")}

    @property
    def standard_errors(self) -> dict[str, float]:
        """Of the parameters that were fitted."""
        errors = self.turn.standard_errors
        return self.speed.standard_errors | {name: errors[name] for name in ("gain", "delay")}

    @property
    def centre(self) -> tuple[float, float]:
        """The mean elevation and azimuth, in rad."""
        theta, phi = self.track.angles[self.track.usable].mean(axis=0)
        return float(theta), float(phi)

    @property
    def loops(self) -> str | None:
        """Whether the kite mostly turns through straight "up" or "down". None for neither."""
        course = self.track.course[self.track.usable]
        sideways = np.flatnonzero(np.abs(np.sin(course)) > 0.5)
        turns = np.flatnonzero(np.diff(np.sign(np.sin(course[sideways]))))
        climbs = np.cos((course[sideways[turns]] + course[sideways[turns + 1]]) / 2) > 0
        up, down = climbs.sum(), (~climbs).sum()
        return "up" if up > 2 * down else "down" if down > 2 * up else None

    @property
    def failure(self) -> str | None:
        """Why the result must not be flown, if so."""
        if self.turn.r_squared >= MIN_TURN_R_SQUARED:
            return None
        return (
            f"the steering explains only {max(self.turn.r_squared, 0):.0%} of the turning, and "
            f"{MIN_TURN_R_SQUARED:.0%} is needed. There is too little steering activity, the "
            "column is not the commanded steering, or the delay lies outside delay_bounds"
        )

    @property
    def doubts(self) -> list[str]:
        doubts = []
        for parameter in self.problem.all_parameters:
            name, error = parameter.name, self.standard_errors.get(parameter.name)
            if error is None:
                continue
            value, span = self.parameters[name], parameter.upper - parameter.lower
            bounds = f"({parameter.lower:g}, {parameter.upper:g})"
            if math.isinf(error):
                doubts.append(f"the logs do not determine {name}: fix it, or another parameter")
            elif name == "gain" and not parameter.lower <= abs(value) <= parameter.upper:
                doubts.append(
                    f"|gain| lies outside its bounds {bounds}: is the steering in the "
                    "controller's unit? If not, give one, as in --unit steering=percent"
                )
            elif name != "gain" and (
                min(value - parameter.lower, parameter.upper - value) < _AT_BOUND * span
            ):
                doubts.append(f"{name} ended on its bounds {bounds}: the best fit may lie beyond")
            elif error > _UNCERTAIN * abs(value):
                doubts.append(f"{name} is poorly determined: {value:.3g} +- {error:.2g}")
        return doubts


def identify(problem: Problem, phases: Sequence[Phase]) -> Identification:
    track = make_track(phases)
    check_length(problem, track)
    speed, headings = fit_motion(problem, track)
    return Identification(problem, track, headings, speed, fit_turning(problem, track, headings))
