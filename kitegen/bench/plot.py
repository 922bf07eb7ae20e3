"""The results as a picture."""

from pathlib import Path
from typing import TYPE_CHECKING

from kitegen.bench.results import Results, Timing
from kitegen.errors import InputError
from kitegen.files import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMATS = (".png", ".svg", ".pdf")
_OURS, _OTHERS = "#0b62a4", "#6b6b6b"


def check(path: Path) -> None:
    """Refuse now what would otherwise fail after a minute's work."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a plot's name must end in one of {', '.join(FORMATS)}")


def save(results: Results, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 11), layout="constrained")
    axes = figure.subplot_mosaic(
        [
            ["cold", "flight"],
            ["steering_cold", "steering_flight"],
            ["cycle_cold", "cycle_flight"],
            ["step", "cycle_plan"],
            ["step", "horizons"],
        ],
        height_ratios=[1, 0.65, 0.65, 0.45, 1],
    )
    for load, timings in results.workloads.items():
        if load != "cold":
            axes[load].sharex(axes["cold"])
        _solvers(axes[load], timings)
        axes[load].set_title(load, loc="left")
    # The lower bound is for two states, which only these workloads have.
    for load in ("cold", "flight"):
        axes[load].axvline(results.floor_us, color=_OTHERS, linestyle=":")
        axes[load].text(
            results.floor_us * 1.15, len(results.workloads[load]) - 0.7, "floor", color=_OTHERS
        )
    _blocks(axes["step"], results)
    _horizons(axes["horizons"], results)
    for panel in axes.values():
        panel.spines[["top", "right"]].set_visible(False)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110)


def _solvers(axes: "Axes", timings: dict[str, Timing]) -> None:
    order = sorted(timings, key=lambda solver: timings[solver].median_us)
    for place, solver in enumerate(order):
        t, colour = timings[solver], _OURS if solver == "standalone" else _OTHERS
        axes.plot([t.median_us, t.max_us], [place, place], color=colour)
        axes.plot(t.median_us, place, "o", color=colour)
        axes.plot(t.p99_us, place, "|", color=colour, markersize=12)
        axes.plot(t.max_us, place, "o", color=colour, markerfacecolor="white")
    axes.set(
        xscale="log",
        xlabel="µs per solve: median ●, 99 % |, slowest ○",
        ylim=(len(order) - 0.5, -0.5),
    )
    axes.set_yticks(range(len(order)), order)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(axis="x", alpha=0.25)


def _blocks(axes: "Axes", results: Results) -> None:
    blocks = results.step.blocks
    axes.barh(list(blocks), [times.mean_us for times in blocks.values()], color=_OURS)
    axes.invert_yaxis()
    axes.set_xlabel("mean µs per step")
    axes.set_title(f"the whole step: mean {results.step.mean_us:.1f} µs", loc="left")


def _horizons(axes: "Axes", results: Results) -> None:
    horizons = list(results.horizons)
    for field, label, style in (
        ("hard_iteration_us", "mean on hard problems", "^--"),
        ("newton_us", "Newton step", "s-"),
        ("sweep_us", "plain sweep", "o-"),
    ):
        times = [getattr(h, field) for h in results.horizons.values()]
        axes.plot(horizons, times, style, color=_OURS, label=label)
    axes.set(xlabel="horizon, samples", ylabel="µs per iteration", xticks=horizons, ylim=0)
    axes.set_title("growth with the horizon", loc="left")
    axes.legend(frameon=False)
