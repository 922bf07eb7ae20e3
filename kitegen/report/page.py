"""A flight's report: one HTML file that loads nothing else."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from kitegen.contract.modes import MODES
from kitegen.files import write_text
from kitegen.interface import Array
from kitegen.ir.options import Options
from kitegen.report import cycle_plot, flight_plots, general_plots, limit_plots, phase_plots
from kitegen.report.schemes import plots_for
from kitegen.report.sky import Sky
from kitegen.report.style import inline_svg
from kitegen.sim.cycles import has_cycles, stored_cycles
from kitegen.sim.flight import Flight
from kitegen.sim.loader import as_toml
from kitegen.sim.summary import summary
from kitegen.version import __version__

_FRAME_TIME, _MAX_FRAMES = 0.1, 20_000  # s. The animation interpolates between frames.
_PLAN_POINTS = 11
_WIDEST_TURN = 1.0  # rad. If the wind turns further than this, the view turns with it.
_ENERGY = "The energy of each cycle"
_LIMITS = "The spec's limits"
_TRAILED = ("time", "theta", "phi")
_ANIMATED = ("theta", "predicted_theta", "wind", "line_length")


def write_report(flight: Flight, options: Options, title: str, path: Path) -> None:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = templates.get_template("page.html.j2").render(
        flight=flight,
        options=options,
        title=title,
        plots={
            name: inline_svg(functools.partial(draw, flight))
            for name, draw in _plots(flight).items()
        },
        summary=summary(flight),
        energy_title=_ENERGY,
        limits_title=_LIMITS,
        animation=_animation(flight),
        scenario_text=as_toml(flight.scenario),
        version=__version__,
    )
    write_text(path, page)


def _plots(flight: Flight) -> dict[str, Callable[[Flight], Figure]]:
    plots: dict[str, Callable[[Flight], Figure]] = {}
    pumps = has_cycles(flight.problem)
    if pumps or flight.is_aloft.any() or any(order.mode for order in flight.scenario.orders):
        plots["Phases, force and line" if pumps else "Modes"] = phase_plots.phases
    if flight.cycles:
        plots[_ENERGY] = phase_plots.energy
    if flight.cycles and stored_cycles(flight.problem):
        plots["The last cycle against the stored one"] = cycle_plot.against_cycle
    if flight.figures.limits:
        plots[_LIMITS] = limit_plots.limits
    scheme = plots_for(flight.problem)
    for name, draw, is_there in (
        ("Further inputs", general_plots.inputs, flight.inputs),
        ("Estimated states", general_plots.states, flight.states),
        ("Measurements", general_plots.measurements, flight.measurements),
    ):
        plots |= {name: draw} if is_there else {}
    plots |= {
        "Path": flight_plots.path,
        "Speed against the model": flight_plots.speed,
        scheme.heading_title: flight_plots.heading,
        "Conditions and parameters": flight_plots.parameters,
        scheme.limits_title: scheme.limits,
        "Solver effort and status": flight_plots.effort,
    }
    return plots | ({"Signals, as read": phase_plots.signals} if flight.readings else {})


def _animation(flight: Flight) -> dict[str, Any]:
    count, step, sky = len(flight.time), flight.problem.sample_time, Sky(flight)
    stride = max(round(_FRAME_TIME / step), count // _MAX_FRAMES, 1)
    frames = np.r_[0 : count - 1 : stride, count - 1]
    signals = {name: flight[name][frames] for name in _ANIMATED}
    signals |= {
        "time": flight.time[frames],
        "heading": np.unwrap(flight["nose"])[frames],
        "phi": flight.azimuth[frames],
        "predicted_phi": sky.unwrapped(flight["predicted_phi"][frames], frames),
    }
    signals |= dict(zip(("floor", "ceiling", "left", "right"), sky.window(frames), strict=True))
    if flight.figures.mean_tension is not None:
        signals["tension"] = flight["tension"][frames].round()

    # The view is fixed to the ground, unless the wind turns too far for the figure to stay in it.
    (theta, phi), turn = sky.view(), sky.turn[frames]
    if np.ptp(turn) <= _WIDEST_TURN:
        phi, turn = (phi[0] + turn.min(), phi[1] + turn.max()), 0 * turn
    signals["camera"] = turn

    mode = flight["mode"]
    changes = np.r_[0, np.flatnonzero(np.diff(mode)) + 1][:_MAX_FRAMES] if mode[0] >= 0 else []
    stages = np.linspace(0, flight.problem.guidance.horizon, _PLAN_POINTS).round().astype(int)
    plans = {first: sky.line(plan[stages], first) for first, plan in flight.plans.items()}
    return {
        # One number stands for a signal that never changes.
        "signals": {
            name: _short(x if np.ptp(x) or name in _TRAILED else x[0])
            for name, x in signals.items()
        },
        "paths": _timed(sky.paths(), step),
        "plans": _timed(plans, step),
        "modes": [{"time": round(k * step, 3), "name": str(MODES[mode[k]])} for k in changes],
        "view": [theta, phi],
    }


def _timed(lines: dict[int, Array], step: float) -> list[dict[str, Any]]:
    return [{"time": round(first * step, 3), "points": _short(x)} for first, x in lines.items()]


def _short(values: np.ndarray) -> Any:
    """Nested lists, rounded to keep the page small. NaN becomes 0, since JSON has none."""
    return np.nan_to_num(values).round(3).tolist()
