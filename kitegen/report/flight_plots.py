"""The plots of a flight. Most follow a figure of the paper."""

import math

import casadi as ca
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kitegen.contract.status import Status
from kitegen.interface import Array
from kitegen.ir.equations import Equations
from kitegen.report import phase_plots
from kitegen.report.rows import WIDTH, rows
from kitegen.report.sky import Sky
from kitegen.report.style import BLUE, GREEN, GREY, RED, SKY, legend, trace
from kitegen.sim.flight import Flight, near

_TRACK_POINTS = 4000
_RATE_SPAN = 0.5  # s


def model_speed(flight: Flight, samples: np.ndarray) -> Array:
    """The spec's speed (m/s) at the true position and heading, with the estimates of the moment.

    Further states are private to the controller, so they take their values on its path. Where the
    steering is planned the model's heading need not be the course, so it is the controller's.
    """
    firsts, paths = list(flight.paths), list(flight.paths.values())
    current = np.searchsorted(firsts, samples + 1, "right") - 1
    indices = flight["path_index"][samples]
    states = np.array(
        [
            paths[p].states.take(i, axis=0, mode="wrap")
            for p, i in zip(current, indices, strict=True)
        ]
    )
    states[:, 0], states[:, 1] = flight["theta"][samples], flight["phi"][samples]
    names = [parameter.name for parameter in flight.problem.parameters]
    estimates = np.reshape([flight.parameters[name][samples] for name in names], (-1, len(samples)))

    eq = Equations(flight.problem, felt := ca.SX.sym("felt"), has_signals=True)
    speed = eq.line_length * ca.hypot(eq.rate[0], eq.rate[1] * ca.cos(eq.state[0]))
    given = [eq.state, eq.parameters, eq.signals, eq.heading, eq.line_length, felt]
    function = ca.Function("speed", given, [speed]).map(len(samples))
    delayed = np.interp(flight.time - flight["delay"], flight.time, flight["actuator"])
    signals = (
        flight["heading_estimate" if flight.problem.plans_steering else "heading"],
        flight["line_length"],
        delayed / (flight.problem.steering.limit or math.inf),
    )
    measured = np.empty((len(flight.problem.signals), len(samples)))
    for row, signal in zip(measured, flight.problem.signals, strict=True):
        true = flight.true_signals.get(signal.name)
        row[:] = signal.nominal if true is None else true[samples]
    return (
        function(states.T, estimates, measured, *(x[None, samples] for x in signals)).full().ravel()
    )


def path(flight: Flight) -> Figure:
    figure = Figure((WIDTH, 4.4))
    whole, cycle = figure.subplots(1, 2, sharey=True)
    sky = Sky(flight)
    _draw_whole_track(whole, flight, sky)
    guided = np.flatnonzero(flight.is_on_figure)
    end = int(guided[-1]) if len(guided) else len(flight.time) - 1
    last = flight.paths[max(first for first in flight.paths if first <= end)]
    part = slice(max(end - len(last.headings), 0), end + 1)
    _draw_window(cycle, sky, end)
    theta, phi = sky.line(last.states, end).T
    cycle.plot(phi - sky.turn[end], theta, ":", color=GREEN, lw=1.8, label="path")
    flown, ahead = (
        sky.unwrapped(flight[name][part], part) - sky.turn[end] for name in ("phi", "predicted_phi")
    )
    cycle.plot(flown, flight["theta"][part], color=BLUE, label="kite, last figure")
    cycle.plot(ahead, flight["predicted_theta"][part], "--", color=SKY, label="prediction")
    cycle.set_ylabel("")
    legend(cycle)
    return figure


def speed(flight: Flight) -> Figure:
    has_forces = flight.figures.mean_tension is not None
    figure, (axes, *below) = rows(flight, "speed, m/s", *["pull, kN"] * has_forces)
    for pull in below:
        trace(pull, flight.time, flight["tension"] / 1000, color=BLUE)
    samples = _thinned(flight)
    trace(axes, flight.time, flight["speed"], color=BLUE, label="kite")
    modelled = np.where(flight.is_aloft[samples], np.nan, model_speed(flight, samples))
    trace(axes, flight.time[samples], modelled, color=SKY, ls="--", label="model")
    legend(axes)
    return figure


def heading(flight: Flight) -> Figure:
    is_planned = flight.problem.plans_steering
    error = "path error, rad" if is_planned else "shifted error, rad"
    figure, (top, bottom) = rows(flight, "heading, rad", error)
    centre = flight.problem.figure.centre_heading
    flown, nose = (
        (flight[name] - centre + math.pi) % math.tau + centre - math.pi
        for name in ("heading", "nose")
    )
    trace(top, flight.time, flown, color=BLUE, label="kite")
    if not np.allclose(flown, nose):
        trace(top, flight.time, nose, color=SKY, lw=0.6, label="its nose")
    label = "planned for one delay ahead" if is_planned else "command"
    trace(top, flight.time, flight["heading_command"], color=GREEN, ls=":", label=label)
    _draw_limits(top, flight.problem.heading_range, "heading limit")
    if is_planned:
        distance = np.where(flight.is_on_figure, flight["path_distance"], np.nan)
        trace(bottom, flight.time, distance, color=BLUE)
        bottom.set_ylim(bottom=0)
    else:
        _draw_shifted_error(bottom, flight)
    return figure


def parameters(flight: Flight) -> Figure:
    turning = flight.problem.steering.turning
    unfitted = [p for p in turning.parameters if not p.identify] if turning else []
    ordered = {name for order in flight.scenario.orders for name in order.parameters}
    idle = {*flight.problem.settings, *(p.name for p in unfitted)} - ordered
    known = [p for p in flight.problem.all_parameters if p.name not in idle]
    units = {p.name: p.unit for p in known if p.name not in ("gain", "trim")}
    labels = [", ".join(filter(None, (p.name, units.get(p.name)))) for p in known]
    conditions = {"wind, m/s": flight["wind"], "line, m": flight["line_length"].round(6)}
    if flight.scenario.wind.direction:
        conditions["wind to, rad"] = near(flight["wind_direction"], flight["mean_direction"])
    figure, made = rows(flight, *conditions, *labels, height=1.15)
    rest = made[len(conditions) :]
    for axes, values in zip(made, conditions.values(), strict=False):
        trace(axes, flight.time, values, color=GREY)
    for axes, parameter in zip(rest, known, strict=True):
        trace(axes, flight.time, flight.parameters[parameter.name], color=BLUE, label="controller")
        if parameter.name == "delay":
            trace(axes, flight.time, flight["delay"], color=GREY, label="kite")
            legend(axes)
        if parameter.name == flight.problem.sought_direction:
            wind, found = flight["mean_direction"], flight.parameters[parameter.name]
            trace(axes, flight.time, near(wind, found), color=GREY, label="mean wind")
            legend(axes)
    return figure


def rates(flight: Flight) -> Figure:
    figure, (top, bottom) = rows(flight, "command's rate, rad/s", "steering")
    command = flight["heading_command"]
    rate = np.diff(command, prepend=command[0]) / flight.problem.sample_time
    trace(top, flight.time, rate, color=GREEN, lw=0.6, alpha=0.25, label="commanded rate")
    # Sensor noise can throw the rate from one limit to the other in every sample.
    earlier = np.interp(flight.time - _RATE_SPAN, flight.time, command)
    mean_rate = (command - earlier) / _RATE_SPAN
    trace(top, flight.time, mean_rate, color=GREEN, label=f"its mean over {_RATE_SPAN} s")
    trace(top, flight.time, flight["rate_limit"], color=RED, label="rate limit")
    trace(top, flight.time, -flight["rate_limit"], color=RED)
    legend(top)
    _draw_steering(bottom, flight)
    return figure


def actuator(flight: Flight) -> Figure:
    """In place of `rates`, where the steering is planned."""
    figure, (top, bottom) = rows(flight, "steering", "its speed, 1/s")
    _draw_steering(top, flight)
    speed = np.diff(flight["actuator"], prepend=flight["actuator"][0]) / flight.problem.sample_time
    trace(bottom, flight.time, speed, color=BLUE, lw=0.6, label="actuator")
    if limit := flight.problem.steering.rate_limit:
        _draw_limits(bottom, (-limit, limit), "the spec's limit")
    return figure


def effort(flight: Flight) -> Figure:
    seen = [bit for bit in Status if bit and np.any(flight["status"] & np.uint32(bit))]
    figure, (top, *below) = rows(flight, "solver iterations", *[""] * bool(seen))
    trace(top, flight.time, flight["iterations"], color=BLUE, lw=0.6)
    top.set_ylim(bottom=0)
    top.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    for axes in below:
        for row, bit in enumerate(seen):
            times = flight.time[flight["status"] & np.uint32(bit) != 0]
            _, kept = np.unique(np.rint(500 * times / flight.figures.flown), return_index=True)
            axes.plot(times[kept], np.full(len(kept), row), "|", color=RED, markeredgewidth=1.5)
        axes.set_yticks(range(len(seen)), [str(bit.name) for bit in seen], fontsize=7)
        axes.set_ylim(len(seen) - 0.5, -0.5)
    return figure


def overview(flight: Flight, title: str) -> Figure:
    """The flight in one picture."""
    figure = Figure((WIDTH, 4.4))
    axes = figure.subplot_mosaic([["sky", name] for name in ("wind", "delay", "error")])
    flier = "The pilot" if flight.scenario.is_manual else flight.problem.name
    caption = f"{flier} in {title}, simulated. {flight.figures.verdict}"
    figure.suptitle(caption, parse_math=False)
    _draw_whole_track(axes["sky"], flight, Sky(flight))
    axes["sky"].set_aspect("auto")
    trace(axes["wind"], flight.time, flight["wind"], color=GREY)
    axes["wind"].set(ylabel="wind, m/s", xticklabels=[])
    if flight.problem.pumping:
        for name, draw in (("delay", phase_plots.draw_line), ("error", phase_plots.draw_force)):
            draw(axes[name], flight)
            phase_plots.shade_modes(axes[name], flight)
        axes["delay"].set(ylabel="line, m", xticklabels=[])
        axes["error"].set(ylabel="force, kN", xlabel="time, s")
        figure.align_ylabels()
        return figure
    # Smooth steering cannot tell a lag from a delay, so only their sums compare.
    true = flight["delay"] + flight.scenario.actuator.lag
    believed = flight.parameters["delay"] + flight.parameters.get("lag", 0)
    trace(axes["delay"], flight.time, true, color=GREY, label="kite")
    trace(axes["delay"], flight.time, believed, color=BLUE, label="controller")
    legend(axes["delay"])
    is_planned = flight.problem.plans_steering
    (_draw_steering if is_planned else _draw_shifted_error)(axes["error"], flight)
    axes["delay"].set(ylabel="delay + lag, s", xticklabels=[])
    axes["error"].set(ylabel="steering" if is_planned else "heading, rad", xlabel="time, s")
    figure.align_ylabels()
    return figure


def _thinned(flight: Flight) -> np.ndarray:
    count = len(flight.time)
    return np.linspace(0, count - 1, min(count, max(_TRACK_POINTS, count // 25)), dtype=int)


def _draw_window(axes: Axes, sky: Sky, sample: int) -> None:
    low, high, left, right = np.clip(
        sky.window(sample) - np.r_[0, 0, 1, 1] * sky.turn[sample], -10, 10
    )
    axes.fill([left, right, right, left], [low, low, high, high], fill=False, ec=RED, lw=0.9)
    axes.axhspan(-10, 0, color=GREY, alpha=0.3, lw=0)
    theta, phi = sky.view()
    across = "azimuth φ from downwind, rad" if sky.has_turned else "azimuth φ, rad"
    axes.set(xlim=phi, ylim=theta, xlabel=across, ylabel="elevation θ, rad")
    axes.set_aspect("equal")


def _draw_whole_track(axes: Axes, flight: Flight, sky: Sky) -> None:
    _draw_window(axes, sky, -1)
    samples, first = _thinned(flight), flight.settled.start
    for part, colour, label in (
        (samples <= first, GREY, "start-up"),
        (samples >= first, BLUE, "kite"),
    ):
        shown = samples[part]
        axes.plot(sky.aside[shown], flight["theta"][shown], color=colour, lw=0.7, label=label)
    axes.plot(sky.aside[0], flight["theta"][0], "x", color="black", label="start")
    axes.plot([], [], color=RED, lw=0.9, label="window")
    legend(axes)


def _draw_steering(axes: Axes, flight: Flight) -> None:
    piloted = flight.time < flight.scenario.pilot.until
    for part, colour, label in ((piloted, GREY, "pilot"), (~piloted, GREEN, "command")):
        if part.any():
            sent = flight["steering"][part]
            trace(axes, flight.time[part], sent, color=colour, lw=0.6, label=label)
    trace(axes, flight.time, flight["actuator"], color=BLUE, label="actuator")
    legend(axes)
    if flight.problem.plans_steering and (travel := flight.problem.steering.limit):
        _draw_limits(axes, (-travel, travel), "travel")


def _draw_shifted_error(axes: Axes, flight: Flight) -> None:
    allowed = flight.problem.steering.tracking_error
    trace(axes, flight.time, flight.shifted_error, color=BLUE, label="shifted error")
    _draw_limits(axes, (-allowed, allowed), "designed bound")


def _draw_limits(axes: Axes, limits: tuple[float, float], label: str) -> None:
    axes.axhline(limits[0], color=RED, lw=0.9, label=label)
    axes.axhline(limits[1], color=RED, lw=0.9)
    legend(axes)
