"""A flight as it was recorded, and its key figures. Units are SI and rad."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from msgspec import Struct

from kitegen.interface import Array, Path
from kitegen.ir.problem import Problem
from kitegen.sim.scenario import Scenario

_ROUNDING = 2e-6  # rad. What a command may exceed a limit by: a few roundings in single precision.


class Figures(Struct, frozen=True):
    """The errors are those after start-up, or of the whole flight if it ended before that."""

    flown: float  # s
    crashed: bool
    path_rms: float  # The distance from the controller's path of the moment.
    path_max: float
    window_excess: float  # The furthest outside the window.
    shifted_error_rms: float  # The command, less the true heading one estimated delay later.
    shifted_error_max: float
    heading_limit_held: bool  # These and the rest are of the whole flight.
    rate_limit_held: bool
    lowest_height: float  # m
    faulty_steps: int  # With `ok` false.
    mean_iterations: float
    max_iterations: int
    crash_reason: str | None = None  # Where it was not the ground.
    mean_tension: float | None = None  # N, after start-up, if the plant has forces.
    steering_limits_held: bool = (
        True  # The actuator's travel and speed, if the steering is planned.
    )

    @property
    def failure(self) -> str | None:
        if self.crashed:
            reason = f": {self.crash_reason}" if self.crash_reason else ""
            return f"crashed after {self.flown:.1f} s{reason}"
        if not (self.heading_limit_held and self.rate_limit_held):
            return f"broke the {'rate' if self.heading_limit_held else 'heading'} limit"
        if not self.steering_limits_held:
            return "asked more of the actuator than its travel or speed"
        return f"left the window by {self.window_excess:.2g} rad" if self.window_excess else None

    @property
    def passed(self) -> bool:
        return self.failure is None

    @property
    def verdict(self) -> str:
        if self.failure:
            return f"Failed: {self.failure}."
        return f"Passed: flew {self.flown:g} s, and stayed in the window after start-up."


@dataclass(frozen=True)
class Flight:
    """`flight[name]` is an array with a value per sample.

    The truth: theta, phi, heading (the course), nose, speed (across the line), tension, delay,
    wind and wind_direction (at the reference height), line_length, path_distance, and the
    actuator's position as actuator (in the controller's terms) and kite_steering (in the kite's).
    The controller's input: measured_theta, measured_phi, measured_line_length, measured_heading.
    Its output: steering (the pilot's, while that flies), heading_command, rate_limit,
    heading_estimate, predicted_theta, predicted_phi, speed_ratio, path_index, iterations, status,
    ok.
    """

    problem: Problem
    scenario: Scenario
    time: Array
    signals: dict[str, np.ndarray]
    parameters: dict[str, Array]  # The controller's, after each step.
    paths: dict[int, Path]  # By the first sample that each one holds for.
    crashed: bool
    crash_reason: str | None = None  # Where it was not the ground.

    def __getitem__(self, name: str) -> np.ndarray:
        return self.signals[name]

    @property
    def settled(self) -> slice:
        """The samples that the errors are taken over."""
        first = int(np.searchsorted(self.time, self.scenario.startup_time))
        return slice(first if first < len(self.time) else 0, None)

    @functools.cached_property
    def shifted_error(self) -> Array:
        """The paper's e(t) = command(t) - heading(t + t_d). It is NaN for the last delay."""
        later = self.time + self.parameters["delay"]
        heading = np.interp(later, self.time, np.unwrap(self["heading"]), right=math.nan)
        error = self["heading_command"] - heading
        return error - math.tau * np.rint(error / math.tau)

    @property
    def window_excess(self) -> Array:
        excess = [
            self[name] - np.clip(self[name], *bounds)
            for name, bounds in zip(("theta", "phi"), self.problem.window, strict=True)
        ]
        return np.abs(excess).max(axis=0)

    @property
    def _steering_limits_held(self) -> bool:
        """Each command is judged from what the controller was told of the one before."""
        steering, sample_time = self.problem.steering, self.problem.sample_time
        travel, speed = steering.limit or math.inf, steering.rate_limit or math.inf
        first = round(min(self.scenario.pilot.until, self.scenario.duration) / sample_time)
        sent = self["steering"][first:]
        before = self["actuator" if self.scenario.sensors.steering else "steering"][first:-1]
        change = np.abs(sent[1:] - before.clip(-travel, travel))
        return bool(
            np.all(np.abs(sent) <= travel * (1 + _ROUNDING))
            and np.all(change <= speed * sample_time + travel * _ROUNDING)
        )

    @functools.cached_property
    def figures(self) -> Figures:
        sample_time, command = self.problem.sample_time, self["heading_command"]
        distance = self["path_distance"][self.settled]
        error = self.shifted_error[self.settled]
        error = np.abs(error[~np.isnan(error)])
        off_centre = np.abs(command - self.problem.figure.centre_heading)
        too_fast = np.abs(np.diff(command)) - sample_time * self["rate_limit"][1:]
        tension = float(self["tension"][self.settled].mean())
        return Figures(
            flown=round(len(self.time) * sample_time, 9),
            crashed=self.crashed,
            path_rms=_rms(distance),
            path_max=float(distance.max()),
            window_excess=float(self.window_excess[self.settled].max()),
            shifted_error_rms=_rms(error),
            shifted_error_max=float(error.max(initial=0)),
            heading_limit_held=bool(
                np.all(off_centre <= self.problem.guidance.heading_limit + _ROUNDING)
            ),
            rate_limit_held=bool(np.all(too_fast <= _ROUNDING)),
            lowest_height=0.0
            if self.crashed and not self.crash_reason
            else float((self["line_length"] * np.sin(self["theta"])).min()),
            faulty_steps=int(np.count_nonzero(self["ok"] == 0)),
            mean_iterations=float(self["iterations"].mean()),
            max_iterations=int(self["iterations"].max()),
            crash_reason=self.crash_reason,
            mean_tension=tension if math.isfinite(tension) else None,
            steering_limits_held=not self.problem.plans_steering or self._steering_limits_held,
        )

    def summary(self) -> list[tuple[str, str]]:
        """The key figures in words."""
        f, until = self.figures, self.scenario.pilot.until
        piloted = "flew throughout" if self.scenario.is_manual else f"flew the first {until:g} s"
        return [
            *([("Pilot", piloted)] if until else []),
            ("Path error", f"{f.path_rms:.4f} rad RMS, max {f.path_max:.2f}"),
            ("Outside the window", f"{f.window_excess:.3f} rad"),
            *self._summary_of_limits(),
            ("Lowest height", f"{f.lowest_height:.1f} m"),
            *([] if f.mean_tension is None else [("Mean pull", f"{f.mean_tension:.0f} N")]),
            ("Steps with a fault", f"{f.faulty_steps} of {len(self.time)}"),
            ("Solver iterations", f"mean {f.mean_iterations:.2f}, max {f.max_iterations}"),
        ]

    def _summary_of_limits(self) -> list[tuple[str, str]]:
        f, steering, held = self.figures, self.problem.steering, {True: "held", False: "BROKEN"}
        if self.problem.plans_steering:
            used = np.abs(self["steering"][self.settled]).max() / (steering.limit or math.inf)
            return [
                ("Travel used", f"at most {used:.0%}"),
                ("Actuator's limits", held[f.steering_limits_held]),
            ]
        bound = steering.tracking_error
        return [
            ("Shifted heading error", f"max {f.shifted_error_max:.2f} rad, bound {bound:g}"),
            ("Heading limit", held[f.heading_limit_held]),
            ("Rate limit", held[f.rate_limit_held]),
        ]


def _rms(values: Array) -> float:
    return math.sqrt(np.square(values).sum() / max(len(values), 1))
