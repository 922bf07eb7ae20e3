"""The plots of a flight that leaves its figure: the modes, the winch, and each cycle's energy."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kitegen.contract.modes import FlightMode
from kitegen.report.rows import WIDTH, draw_readings, rows, stretches
from kitegen.report.style import BLUE, GREEN, GREY, RED, SKY, legend, trace
from kitegen.sim.flight import Flight

_COLOURS = {
    FlightMode.FIGURE: GREEN,
    FlightMode.RETRACT: SKY,
    FlightMode.PARK: BLUE,
    FlightMode.DIVE: "#e69f00",
    FlightMode.RECOVER: RED,
    FlightMode.BLIND: "#cc79a7",
    FlightMode.ACQUIRING: GREY,
}


def phases(flight: Flight) -> Figure:
    has_forces, pumps = flight.figures.mean_tension is not None, flight.problem.pumping is not None
    labels = ["mode", "height, m", *["force, kN"] * has_forces]
    reels = pumps or flight.problem.line_state is not None
    labels += ["line, m"] * reels + ["reel speed, m/s", "depower"] * pumps
    figure, made = rows(flight, *labels, height=1.35)
    axes, time = dict(zip(labels, made, strict=True)), flight.time
    _draw_modes(axes["mode"], flight)
    trace(axes["height, m"], time, flight["line_length"] * np.sin(flight["theta"]), color=BLUE)
    axes["height, m"].set_ylim(bottom=0)
    if has_forces:
        draw_force(axes["force, kN"], flight)
    if reels:
        draw_line(axes["line, m"], flight)
    if pumps:
        for label, true, sent in (
            ("reel speed, m/s", "reel_speed", "reel_command"),
            ("depower", "depower", "depower_command"),
        ):
            trace(axes[label], time, flight[sent], color=GREEN, lw=0.6, label="command")
            trace(axes[label], time, flight[true], color=BLUE, lw=0.9, label="plant")
        legend(axes["reel speed, m/s"])
    for shaded in made[1:]:
        shade_modes(shaded, flight)
    return figure


def energy(flight: Flight) -> Figure:
    figure = Figure((WIDTH, 2.8))
    axes, cycles = figure.subplots(), flight.cycles
    numbers = np.arange(1, len(cycles) + 1)
    axes.bar(numbers, [c.generated / 1e3 for c in cycles], 0.6, color=GREEN, label="reeling out")
    axes.bar(numbers, [-c.consumed / 1e3 for c in cycles], 0.6, color=SKY, label="reeling in")
    axes.plot(numbers, [c.energy / 1e3 for c in cycles], "D", color="black", ms=4, label="net")
    axes.axhline(0, color=GREY, lw=0.8)
    axes.set(xlabel="cycle", ylabel="energy, kJ", xlim=(0.4, len(cycles) + 0.6))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend(axes)
    return figure


def signals(flight: Flight) -> Figure:
    units = {signal.name: signal.unit for signal in flight.problem.signals}
    labels = [", ".join(filter(None, (name, units[name]))) for name in flight.readings]
    figure, made = rows(flight, *labels, height=1.35)
    for axes, readings in zip(made, flight.readings.values(), strict=True):
        axes.yaxis.label.set_parse_math(False)
        draw_readings(axes, flight.time, readings, color=BLUE, lw=0.6)
    return figure


def draw_force(axes: Axes, flight: Flight) -> None:
    trace(axes, flight.time, flight["tension"] / 1e3, color=BLUE, lw=0.8)
    if flight.problem.has_winch:
        _draw_station(axes, flight, ("min_force", "max_force"), 1e-3)
    axes.set_ylim(bottom=0)


def draw_line(axes: Axes, flight: Flight) -> None:
    trace(axes, flight.time, flight["paid_out"], color=BLUE)
    if flight.problem.has_winch:
        _draw_station(axes, flight, ("shortest_line", "longest_line"), 1)


def shade_modes(axes: Axes, flight: Flight) -> None:
    """Shade the background by mode. The figure mode stays white."""
    for mode, spans in _spans(flight).items():
        if mode != FlightMode.FIGURE:
            whole, colour = axes.get_xaxis_transform(), _COLOURS[mode]
            axes.broken_barh(spans, (0, 1), transform=whole, color=colour, alpha=0.15, lw=0)


def _draw_station(axes: Axes, flight: Flight, names: tuple[str, str], scale: float) -> None:
    for name in names:
        trace(axes, flight.time, scale * flight.limits.station[name], color=RED, lw=0.9)


def _draw_modes(axes: Axes, flight: Flight) -> None:
    seen = _spans(flight)
    for row, (mode, spans) in enumerate(seen.items()):
        axes.broken_barh(spans, (row - 0.35, 0.7), color=_COLOURS[mode], lw=0.3)
    axes.set_yticks(range(len(seen)), list(map(str, seen)), fontsize=7)
    axes.set(ylim=(len(seen) - 0.5, -0.5), ylabel="")
    times = [order.time for order in flight.scenario.orders if order.time < flight.figures.flown]
    if times:
        axes.vlines(times, -0.5, len(seen) - 0.5, color="black", lw=0.8, ls=":", label="an order")
        legend(axes)


def _spans(flight: Flight) -> dict[FlightMode, list[tuple[float, float]]]:
    """The start and the length in s of each stretch, for the modes that the flight had."""
    step = flight.problem.sample_time
    found = {mode: step * stretches(flight["mode"] == mode.number) for mode in _COLOURS}
    return {mode: list(map(tuple, spans)) for mode, spans in found.items() if len(spans)}
