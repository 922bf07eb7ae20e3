"""The parts of a flight's plots that depend on the control scheme."""

import abc

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kitegen.ir.problem import Problem
from kitegen.report.rows import draw_limits, rows
from kitegen.report.style import BLUE, GREEN, GREY, RED, legend, trace
from kitegen.sim.flight import Flight

_RATE_SPAN = 0.5  # s


class SchemePlots(abc.ABC):
    model_heading: str  # The flight's signal that the spec's model takes as its heading.
    heading_title: str
    limits_title: str
    command_label: str
    error_label: str

    @abc.abstractmethod
    def draw_error(self, axes: Axes, flight: Flight) -> None:
        """The error that the scheme keeps small."""

    @abc.abstractmethod
    def draw_overview(self, axes: Axes, flight: Flight) -> None:
        """The overview's last panel, with its label."""

    @abc.abstractmethod
    def limits(self, flight: Flight) -> Figure:
        """The commands against their hard limits."""


class HeadingPlots(SchemePlots):
    model_heading = "heading"
    heading_title = "Heading, command and shifted error"
    limits_title = "Rate limit and steering"
    command_label = "command"
    error_label = "shifted error, rad"

    def draw_error(self, axes: Axes, flight: Flight) -> None:
        allowed = flight.problem.steering.tracking_error
        trace(axes, flight.time, flight.shifted_error, color=BLUE, label="shifted error")
        draw_limits(axes, (-allowed, allowed), "designed bound")

    def draw_overview(self, axes: Axes, flight: Flight) -> None:
        self.draw_error(axes, flight)
        axes.set_ylabel("heading, rad")

    def limits(self, flight: Flight) -> Figure:
        figure, (top, bottom) = rows(flight, "command's rate, rad/s", "steering")
        command = flight["heading_command"]
        rate = np.diff(command, prepend=command[0]) / flight.problem.sample_time
        trace(top, flight.time, rate, color=GREEN, lw=0.6, alpha=0.25, label="commanded rate")
        # Sensor noise can swing the rate between its limits in every sample.
        earlier = np.interp(flight.time - _RATE_SPAN, flight.time, command)
        mean_rate = (command - earlier) / _RATE_SPAN
        trace(top, flight.time, mean_rate, color=GREEN, label=f"its mean over {_RATE_SPAN} s")
        trace(top, flight.time, flight["rate_limit"], color=RED, label="rate limit")
        trace(top, flight.time, -flight["rate_limit"], color=RED)
        legend(top)
        _draw_steering(bottom, flight)
        return figure


class SteeringPlots(SchemePlots):
    model_heading = "heading_estimate"  # This model's heading need not be the kite's course.
    heading_title = "Heading and path error"
    limits_title = "Steering and the actuator's limits"
    command_label = "planned for one delay ahead"
    error_label = "path error, rad"

    def draw_error(self, axes: Axes, flight: Flight) -> None:
        distance = np.where(flight.is_on_figure, flight["path_distance"], np.nan)
        trace(axes, flight.time, distance, color=BLUE)
        axes.set_ylim(bottom=0)

    def draw_overview(self, axes: Axes, flight: Flight) -> None:
        self._draw_within_travel(axes, flight)
        axes.set_ylabel("steering")

    def limits(self, flight: Flight) -> Figure:
        figure, (top, bottom) = rows(flight, "steering", "its speed, 1/s")
        self._draw_within_travel(top, flight)
        speed = (
            np.diff(flight["actuator"], prepend=flight["actuator"][0]) / flight.problem.sample_time
        )
        trace(bottom, flight.time, speed, color=BLUE, lw=0.6, label="actuator")
        if limit := flight.problem.steering.rate_limit:
            draw_limits(bottom, (-limit, limit), "the spec's limit")
        return figure

    def _draw_within_travel(self, axes: Axes, flight: Flight) -> None:
        _draw_steering(axes, flight)
        if travel := flight.problem.steering.limit:
            draw_limits(axes, (-travel, travel), "travel")


def plots_for(problem: Problem) -> SchemePlots:
    return SteeringPlots() if problem.plans_steering else HeadingPlots()


def _draw_steering(axes: Axes, flight: Flight) -> None:
    piloted = flight.time < flight.scenario.pilot.until
    for part, colour, label in ((piloted, GREY, "pilot"), (~piloted, GREEN, "command")):
        if part.any():
            sent = flight["steering"][part]
            trace(axes, flight.time[part], sent, color=colour, lw=0.6, label=label)
    trace(axes, flight.time, flight["actuator"], color=BLUE, label="actuator")
    legend(axes)
