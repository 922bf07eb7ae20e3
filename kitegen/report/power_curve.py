"""A campaign's power curve."""

from matplotlib.figure import Figure

from kitegen.report.style import BLUE, GREEN, GREY, RED, SKY, legend
from kitegen.sim.flight import Figures
from kitegen.sim.power import BIN_WIDTH, counts, power_curve
from kitegen.sim.scenario import Scenario


def power_plot(flights: list[Figures], scenario: Scenario, title: str) -> Figure:
    """Flights that gave no power are drawn at zero, since the mean leaves them out."""
    figure = Figure((8, 4.4))
    figure.suptitle(title, parse_math=False)
    axes = figure.subplots()
    bins = power_curve(flights)
    if best := [(y.wind, y.optimal_power / 1e3) for y in bins if y.optimal_power is not None]:
        axes.plot(*zip(*best, strict=True), ".--", color=GREEN, label="the model's optimum")
    curve = [(y.wind, y.mean_power / 1e3) for y in bins if y.mean_power is not None]
    if curve:
        axes.plot(*zip(*curve, strict=True), color=BLUE, lw=1.6, label=f"mean of {BIN_WIDTH} m/s")
    kinds = {
        ("a flight", "o", SKY): [f for f in flights if counts(f) and f.passed],
        ("broke a limit", "^", RED): [f for f in flights if counts(f) and not f.passed],
        ("crashed", "x", RED): [f for f in flights if f.crashed],
        ("no whole cycle", "s", GREY): [f for f in flights if not (counts(f) or f.crashed)],
    }
    for (label, marker, colour), chosen in kinds.items():
        if chosen:
            winds = [f.mean_wind or 0.0 for f in chosen]
            powers = [(f.mean_power or 0.0) / 1e3 * counts(f) for f in chosen]
            axes.plot(winds, powers, marker, color=colour, ms=4, label=label, zorder=1.9)
    axes.axhline(0, color=GREY, lw=0.8)
    axes.margins(x=0.03)
    axes.set_xlabel(f"mean wind at {scenario.wind.reference_height:g} m, m/s")
    axes.set_ylabel("mechanical power over whole cycles, kW")
    legend(axes)
    return figure
