"""The plots of a flight. Most follow a figure of the paper."""

import math
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from kitegen.contract.status import Status
from kitegen.interface import Array
from kitegen.ir.evaluation import evaluated
from kitegen.ir.problem import HEADING, LINE_LENGTH, PHI, STEERING, THETA
from kitegen.report import phase_plots
from kitegen.report.rows import WIDTH, draw_limits, rows
from kitegen.report.schemes import plots_for
from kitegen.report.sky import Sky
from kitegen.report.style import BLUE, GREEN, GREY, RED, SKY, legend, trace
from kitegen.sim.cycles import has_cycles
from kitegen.sim.flight import Flight
from kitegen.sim.kites import SpecKite
from kitegen.sim.limits import near

_TRACK_POINTS = 4000
_CAPTION_LETTERS = 110  # In one line of the overview's title.


def model_speed(flight: Flight, samples: np.ndarray) -> Array:
    """The spec's speed (m/s) at the true position and heading, with the estimates of the moment.

    Further states whose estimates the controller does not tell take their values on its path.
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
    problem = flight.problem
    along = flight.parameters | flight.true_signals | flight.states | flight.felt_inputs
    along |= {
        HEADING: flight[plots_for(problem).model_heading],
        LINE_LENGTH: flight["line_length"],
        STEERING: flight.felt_steering,
    }
    points: dict[str, ArrayLike] = dict(problem.nominal)
    points |= zip((state.name for state in problem.states), states.T, strict=True)
    points |= {name: values[samples] for name, values in along.items()}
    points[THETA], points[PHI] = flight["theta"][samples], flight["phi"][samples]
    up, across = evaluated(problem.dynamics, points)[:2]
    return flight["line_length"][samples] * np.hypot(up, across * np.cos(flight["theta"][samples]))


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
    scheme = plots_for(flight.problem)
    figure, (top, bottom) = rows(flight, "heading, rad", scheme.error_label)
    centre = flight.problem.figure.centre_heading
    flown, nose = (
        (flight[name] - centre + math.pi) % math.tau + centre - math.pi
        for name in ("heading", "nose")
    )
    trace(top, flight.time, flown, color=BLUE, label="kite")
    if not np.allclose(flown, nose):
        trace(top, flight.time, nose, color=SKY, lw=0.6, label="its nose")
    command, winds = flight["heading_command"], flight.problem.path_winds
    command = near(command, centre) if winds else command
    trace(top, flight.time, command, color=GREEN, ls=":", label=scheme.command_label)
    if winds:  # Its heading has no limit.
        legend(top)
    else:
        draw_limits(top, flight.problem.heading_range, "heading limit")
    scheme.draw_error(bottom, flight)
    return figure


def parameters(flight: Flight) -> Figure:
    unfitted = [p for p in flight.problem.steering.further_parameters if not p.identify]
    ordered = {name for order in flight.scenario.orders for name in order.parameters}
    idle = {*flight.problem.settings, *(p.name for p in unfitted)} - ordered
    idle |= {"gain"} if flight.problem.has_own_turn_law else set()  # It is only a scale there.
    if flight.problem.is_general:  # Such a spec may have dozens of parameters that never move.
        idle |= {p.name for p in flight.problem.parameters if _stands_still(flight, p.name)}
    known = [p for p in flight.problem.all_parameters if p.name not in idle]
    units = {p.name: p.unit for p in known if p.name not in ("gain", "trim")}
    labels = [", ".join(filter(None, (p.name, units.get(p.name)))) for p in known]
    conditions = {"wind, m/s": flight["wind"]} if _feels_wind(flight) else {}
    conditions |= {"line, m": flight["line_length"].round(6)}
    if flight.scenario.wind.direction:
        conditions["wind to, rad"] = near(flight["wind_direction"], flight["mean_direction"])
    figure, made = rows(flight, *conditions, *labels, height=1.15)
    rest = made[len(conditions) :]
    for axes, values in zip(made, conditions.values(), strict=False):
        trace(axes, flight.time, values, color=GREY)
    for axes, parameter in zip(rest, known, strict=True):
        if parameter.name == "delay":
            _draw_delay(axes, flight)
            continue
        trace(axes, flight.time, flight.parameters[parameter.name], color=BLUE, label="controller")
        if parameter.name in flight.true_parameters.keys() - {flight.problem.sought_direction}:
            trace(
                axes, flight.time, flight.true_parameters[parameter.name], color=GREY, label="kite"
            )
            legend(axes)
        if parameter.name == flight.problem.sought_direction:
            wind, found = flight["mean_direction"], flight.parameters[parameter.name]
            trace(axes, flight.time, near(wind, found), color=GREY, label="mean wind")
            legend(axes)
    return figure


def effort(flight: Flight) -> Figure:
    seen = [bit for bit in Status if bit and np.any(flight["status"] & int(bit))]
    figure, (top, *below) = rows(flight, "solver iterations", *[""] * bool(seen))
    trace(top, flight.time, flight["iterations"], color=BLUE, lw=0.6)
    top.set_ylim(bottom=0)
    top.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    for axes in below:
        for row, bit in enumerate(seen):
            times = flight.time[flight["status"] & int(bit) != 0]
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
    figure.suptitle(textwrap.fill(caption, _CAPTION_LETTERS), parse_math=False)
    _draw_whole_track(axes["sky"], flight, Sky(flight))
    axes["sky"].set_aspect("auto")
    _draw_wind(axes["wind"], flight)
    axes["wind"].set(ylabel="wind, m/s", xticklabels=[])
    if has_cycles(flight.problem):
        for name, draw in (("delay", phase_plots.draw_line), ("error", phase_plots.draw_force)):
            draw(axes[name], flight)
            phase_plots.shade_modes(axes[name], flight)
        axes["delay"].set(ylabel="line, m", xticklabels=[])
        axes["error"].set(ylabel="force, kN", xlabel="time, s")
        figure.align_ylabels()
        return figure
    _draw_delay(axes["delay"], flight)
    plots_for(flight.problem).draw_overview(axes["error"], flight)
    axes["delay"].set(xticklabels=[])
    axes["error"].set(xlabel="time, s")
    figure.align_ylabels()
    return figure


def _feels_wind(flight: Flight) -> bool:
    kite = flight.scenario.kite
    return not isinstance(kite, SpecKite) or kite.wind is not None


def _draw_wind(axes: Axes, flight: Flight) -> None:
    if _feels_wind(flight):
        trace(axes, flight.time, flight["wind"], color=GREY)
    else:
        axes.text(0.5, 0.5, "as the spec has it", color=GREY, ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])


def _draw_delay(axes: Axes, flight: Flight) -> None:
    """With smooth steering a lag and a delay look alike, so this compares their sum."""
    true = flight["delay"] + flight.scenario.actuator.lag
    believed = flight.parameters["delay"] + flight.parameters.get("lag", 0)
    trace(axes, flight.time, true, color=GREY, label="kite")
    trace(axes, flight.time, believed, color=BLUE, label="controller")
    legend(axes)
    axes.set(ylabel="delay + lag, s")


def _stands_still(flight: Flight, name: str) -> bool:
    believed = flight.parameters[name]
    return not np.ptp([believed, flight.true_parameters.get(name, believed)])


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
