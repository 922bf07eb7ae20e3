"""A flight as it was recorded, and its key figures. Units are SI and rad."""

import bisect
import functools
import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kitegen.contract.modes import FlightMode
from kitegen.interface import Array, Path
from kitegen.ir.problem import LINE_LENGTH, Problem
from kitegen.sim import optimum, usage
from kitegen.sim.cycles import Cycle, flown_stroke, has_cycles, whole_cycles
from kitegen.sim.figures import Figures, LimitFigures
from kitegen.sim.judge import limits_of
from kitegen.sim.limits import Limits, limits_in, near
from kitegen.sim.scenario import Scenario
from kitegen.sim.schemes import ROUNDING, limit_checks_for
from kitegen.sim.truths import Known

_ALOFT = [mode.number for mode in (FlightMode.PARK, FlightMode.RETRACT, FlightMode.DIVE)]
_FIGURES_TO_JOIN = 1  # The time allowed to regain the path after a dive, in figure periods.
_FIGURES_TO_OBEY = 2  # The time allowed to follow new parameters, in figure periods.


@dataclass(frozen=True)
class Flight:
    """`flight[name]` is an array with a value per sample.

    The truth: theta, phi, heading (the course), nose, speed (across the line), tension, delay,
    wind and wind_direction (at the reference height), mean_direction (without turbulence),
    wind_at_kite, airspeed, line_length, paid_out (the line off the drum), line_theta and line_phi
    (the line's angles at the sensors), reel_speed, depower, path_distance, and the
    actuator's position as actuator (in the controller's terms) and kite_steering (in the kite's).
    The controller's input: measured_theta, measured_phi, measured_line_length, measured_heading.
    Its output: steering (the pilot's, while that flies), heading_command, rate_limit,
    heading_estimate, predicted_theta, predicted_phi, speed_ratio, path_index, iterations, status
    (both words, as in kg.Status), ok, mode (a FlightMode's number, or -1 from a build without
    modes), reel_command, depower_command.
    """

    problem: Problem
    scenario: Scenario
    time: Array
    signals: dict[str, np.ndarray]
    parameters: dict[str, Array]  # The controller's, after each step.
    paths: dict[int, Path]  # By the sample at which each took effect. Long flights keep a subset.
    crashed: bool
    crash_reason: str | None = None  # None if the kite hit the ground, or did not crash.
    readings: dict[str, Array] = field(default_factory=dict)  # The spec's signals, as read.
    true_signals: dict[str, Array] = field(default_factory=dict)  # Without noise or faults.
    plans: dict[int, Array] = field(default_factory=dict)  # Theta and phi, at some of the samples.
    inputs: dict[str, Array] = field(default_factory=dict)  # The further ones, as commanded.
    felt_inputs: dict[str, Array] = field(default_factory=dict)  # As the kite has them.
    measurements: dict[str, Array] = field(default_factory=dict)  # NaN where a step had none.
    true_measurements: dict[str, Array] = field(default_factory=dict)
    from_plant: tuple[str, ...] = ()  # The measurements that the plant fed, and not the spec.
    states: dict[str, Array] = field(default_factory=dict)  # The estimates of the further states.
    true_states: dict[str, Array] = field(default_factory=dict)  # Those that the plant knows.
    true_parameters: dict[str, Array] = field(default_factory=dict)  # Of the spec's own kite.
    known: dict[str, Known] = field(default_factory=dict)  # By the name of a constraint.

    def __getitem__(self, name: str) -> np.ndarray:
        return self.signals[name]

    def __repr__(self) -> str:
        return f"<Flight of {self.problem.name}: {len(self.time)} samples>"

    @property
    def settled(self) -> slice:
        """The samples that the errors are taken over."""
        first = int(np.searchsorted(self.time, self.scenario.startup_time))
        return slice(first if first < len(self.time) else 0, None)

    @functools.cached_property
    def is_settled(self) -> np.ndarray:
        return np.arange(len(self.time)) >= self.settled.start

    @functools.cached_property
    def felt_steering(self) -> Array:
        """The actuator's position one true delay ago, as a share of the spec's travel."""
        delayed = np.interp(self.time - self["delay"], self.time, self["actuator"])
        if self.problem.has_own_turn_law:  # Its model.steering() has the trim in it.
            trim = self.true_parameters.get("trim", 0.0) + self.scenario.actuator.trim
            delayed = delayed + trim
        return delayed / (self.problem.steering.limit or math.inf)

    @functools.cached_property
    def shifted_error(self) -> Array:
        """The paper's e(t) = command(t) - heading(t + t_d). It is NaN for the last delay."""
        later = self.time + self.parameters["delay"]
        heading = np.interp(later, self.time, np.unwrap(self["heading"]), right=math.nan)
        error = self["heading_command"] - heading
        return error - math.tau * np.rint(error / math.tau)

    @functools.cached_property
    def conditions(self) -> dict[str, Array]:
        """The parameters in force, the true signals and the line length, at each sample.

        A wind direction that the controller estimates is replaced by that of the true mean wind.
        """
        conditions = self.parameters | self.true_signals | {LINE_LENGTH: self["line_length"]}
        for signal in self.problem.signals:
            if signal.wraps and signal.name in conditions:
                turned = np.unwrap(conditions[signal.name])
                conditions[signal.name] = turned + (near(turned[0], signal.nominal) - turned[0])
        adapts = self.scenario.controller.adapt
        if self.problem.sought_direction and (self.problem.adapt if adapts is None else adapts):
            name, wind = self.problem.sought_direction, self["mean_direction"]
            conditions[name] = wind + (near(wind[0], conditions[name][0]) - wind[0])
        return conditions

    @functools.cached_property
    def limits(self) -> Limits:
        return limits_in(self.problem, self.conditions)

    @functools.cached_property
    def azimuth(self) -> Array:
        """The true phi, unwrapped to the same turn as the window's sides."""
        return near(self["phi"], self.limits.azimuth) if self.problem.compass else self["phi"]

    @functools.cached_property
    def is_aloft(self) -> np.ndarray:
        """Parking, retracting or diving."""
        return np.isin(self["mode"], _ALOFT)

    @functools.cached_property
    def is_obeying(self) -> np.ndarray:
        """The samples in which the kite is given time to follow new parameters."""
        return self.is_adjusting_to(self.parameters)

    def is_adjusting_to(self, parameters: Collection[str]) -> np.ndarray:
        """As `is_obeying`, but only after the orders that set one of these parameters."""
        orders = (o for o in self.scenario.orders if o.parameters.keys() & set(parameters))
        firsts = [round(order.time / self.problem.sample_time) for order in orders]
        return self._following(firsts, _FIGURES_TO_OBEY)

    @functools.cached_property
    def is_in_figure_mode(self) -> np.ndarray:
        """Neither aloft, nor joining the figure after a dive. A stored cycle has its retraction."""
        is_on_cycle = (self["mode"] == FlightMode.RETRACT.number) & bool(self.problem.paths)
        is_off = self.is_aloft & ~is_on_cycle
        descents = np.flatnonzero(is_off[:-1] & ~is_off[1:]) + 1
        return ~(is_off | self._following(descents.tolist(), _FIGURES_TO_JOIN))

    @functools.cached_property
    def is_on_figure(self) -> np.ndarray:
        """The samples in which the kite is meant to be on its path."""
        return self.is_in_figure_mode & ~self.is_obeying

    def _following(self, firsts: list[int], figures: int) -> np.ndarray:
        """Mark a span of `figures` figure periods from each sample in `firsts`."""
        marked, starts = np.zeros(len(self.time), bool), list(self.paths)
        for first in firsts:
            path = self.paths[starts[bisect.bisect_right(starts, first) - 1]]
            marked[first : first + figures * len(path.headings)] = True
        return marked

    @property
    def window_excess(self) -> Array:
        """Off the figure only the floor counts: a kite near the zenith may have any azimuth."""
        limits, theta, phi = self.limits, self["theta"], self.azimuth
        beyond = np.maximum(
            theta - limits.ceiling, np.maximum(limits.left - phi, phi - limits.right)
        )
        excess = np.maximum(limits.floor - theta, np.where(self.is_on_figure, beyond, 0))
        return np.where(self.is_obeying, 0, excess.clip(min=0))

    @functools.cached_property
    def cycles(self) -> list[Cycle]:
        if not (has_cycles(self.problem) and np.isfinite(self["tension"]).all()):
            return []
        shortest, longest = flown_stroke(self.problem, self.limits.station)
        return whole_cycles(self.signals, shortest, longest, self.problem.sample_time)

    def _pumping_figures(self, limits: tuple[LimitFigures, ...]) -> dict[str, Any]:
        if not has_cycles(self.problem):
            return {}
        broken_time = {x.name: x.broken_time for x in limits if x.kind == "station"}
        cycles = self.cycles
        seconds = sum(cycle.duration for cycle in cycles)
        return {
            "whole_cycles": len(cycles),
            "mean_power": sum(cycle.energy for cycle in cycles) / seconds if cycles else None,
            "optimal_power": optimum.optimal_power(self),
            "force_limit_held": not broken_time.get("max_force"),
            "slack_time": broken_time.get("min_force", 0.0),
        }

    @functools.cached_property
    def figures(self) -> Figures:
        sample_time, command = self.problem.sample_time, self["heading_command"]
        counts = self.is_on_figure[self.settled]
        distance = self["path_distance"][self.settled][counts]
        error = self.shifted_error[self.settled][counts]
        error = np.abs(error[~np.isnan(error)])
        off_centre = np.abs(command - self.problem.figure.centre_heading)
        turned = np.diff(np.unwrap(command) if self.problem.path_winds else command)
        too_fast = np.abs(turned) - sample_time * self["rate_limit"][1:]
        tension = float(self["tension"][self.settled].mean())
        limits = tuple(limit.figures(sample_time) for limit in limits_of(self))
        return Figures(
            flown=round(len(self.time) * sample_time, 9),
            crashed=self.crashed,
            path_rms=_rms(distance) if len(distance) else math.nan,
            path_max=float(distance.max()) if len(distance) else math.nan,
            window_excess=float(self.window_excess[self.settled].max()),
            shifted_error_rms=_rms(error),
            shifted_error_max=float(error.max(initial=0)),
            heading_limit_held=bool(
                np.all(off_centre <= self.problem.guidance.heading_limit + ROUNDING)
            ),
            rate_limit_held=bool(np.all(too_fast <= ROUNDING)),
            lowest_height=0.0
            if self.crashed and not self.crash_reason
            else float((self["line_length"] * np.sin(self["theta"])).min()),
            faulty_steps=int(np.count_nonzero(self["ok"] == 0)),
            mean_iterations=float(self["iterations"].mean()),
            max_iterations=int(self["iterations"].max()),
            crash_reason=self.crash_reason,
            mean_tension=tension if math.isfinite(tension) else None,
            steering_limits_held=limit_checks_for(self.problem).actuator_limits_held(self),
            mean_wind=float(self["wind"].mean()),
            peak_tension=float(self["tension"][self.settled].max())
            if math.isfinite(tension)
            else None,
            limits=limits,
            inputs=tuple(usage.of_inputs(self)),
            measurements=tuple(usage.of_measurements(self)),
            states=tuple(usage.of_states(self)),
            laps=usage.laps(self),
            **self._pumping_figures(limits),
        )


def _rms(values: Array) -> float:
    return math.sqrt(np.square(values).sum() / max(len(values), 1))
