"""What a spec's figure asks of the actuator, where the steering is planned."""

import math
from dataclasses import astuple, dataclass

import numpy as np
from matplotlib.figure import Figure

from kitegen.interface import Array
from kitegen.ir.problem import Problem, StoredPath
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.steering.model import Disturbance, SteeringModel
from kitegen.reference.steering.paths.planner import plan_figure
from kitegen.report.style import BLUE, GREEN, RED, legend


@dataclass(frozen=True)
class Demand:
    """The motion and the steering along one figure in calm air, at each sample."""

    problem: Problem
    motions: Array  # The states and the heading.
    steering: Array

    @property
    def period(self) -> float:
        return len(self.steering) * self.problem.sample_time

    @property
    def half_width(self) -> float:
        return float(np.ptp(self.motions[:, 1])) / 2

    @property
    def speed(self) -> Array:
        span = len(self.steering) // 100 + 1  # Samples: enough to smooth the path's kinks.
        change = np.roll(self.steering, -span) - np.roll(self.steering, span)
        return change / (2 * span * self.problem.sample_time)

    @property
    def travel_used(self) -> float:
        return float(np.abs(self.steering).max()) / (self.problem.steering.limit or math.inf)

    @property
    def speed_used(self) -> float:
        return float(np.abs(self.speed).max()) / (self.problem.steering.rate_limit or math.inf)


def demand_of(problem: Problem) -> Demand:
    if problem.paths:
        return _of_stored(problem, problem.paths[0])
    model, conditions = SteeringModel(problem), Conditions(problem.defaults, problem.line_length)
    figure = plan_figure(model, conditions)
    assert figure is not None  # Loading the spec has checked that a figure exists.
    times = np.r_[0, np.cumsum(1 / figure.paces)] / len(figure.paces)
    samples = np.linspace(0, times[-1], figure.length(problem.sample_time), endpoint=False)
    phases = np.interp(samples, times, np.linspace(0, 1, len(times)))
    motions = np.c_[[figure.at(phase)[0] for phase in phases], figure.heading(phases)]
    turn_rates = figure.bend(phases) * [figure.pace(phase) for phase in phases]
    turns = model.needs(conditions, motions, astuple(Disturbance()), turn_rates)
    return Demand(problem, motions, turns / problem.steering.gain.value)


def _of_stored(problem: Problem, path: StoredPath) -> Demand:
    starts = np.r_[0, np.cumsum(path.durations)]
    samples = np.linspace(0, path.period, problem.samples(path.period), endpoint=False)
    points = np.c_[
        path.states, path.headings, np.subtract(path.steerings, problem.defaults["trim"])
    ]
    points = np.vstack([points, points[0]])
    points[-1, -2] += math.tau * path.turns
    *motions, steering = (np.interp(samples, starts, column) for column in points.T)
    return Demand(problem, np.transpose(motions), steering)


def reserve(demand: Demand) -> Figure:
    problem = demand.problem
    figure = Figure((11, 3.6))
    figure.suptitle(f"{problem.name}: one figure of {demand.period:.1f} s, in calm air")
    sky, travel, speed = figure.subplots(1, 3)
    sky.plot(demand.motions[:, 1], demand.motions[:, 0], color=BLUE)
    sky.set(xlabel="azimuth φ, rad", ylabel="elevation θ, rad")
    sky.margins(0.1, 0.5)
    time = problem.sample_time * np.arange(len(demand.steering))
    for axes, label, values, limit in (
        (travel, "steering", demand.steering, problem.steering.limit),
        (speed, "its speed, 1/s", demand.speed, problem.steering.rate_limit),
    ):
        axes.plot(time, values, color=BLUE, label="needed")
        axes.set(xlabel="time, s", ylabel=label)
        if limit:
            usable = (1 - problem.figure.reserve) * limit
            axes.hlines([-usable, usable], 0, demand.period, GREEN, ":", label="reserve")
            axes.hlines([-limit, limit], 0, demand.period, RED, label="limit")
        legend(axes)
    return figure
