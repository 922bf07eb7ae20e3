"""A flight's report: one HTML file that loads nothing else."""

import functools
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from kitegen.files import write_text
from kitegen.ir.options import Options
from kitegen.report import flight_plots
from kitegen.report.style import inline_svg
from kitegen.sim.flight import Flight
from kitegen.sim.loader import as_toml
from kitegen.version import __version__

_FRAME_TIME, _MAX_FRAMES = 0.1, 20_000  # s. The animation interpolates between frames.
_PATH_POINTS = 80
_ANIMATED = ("theta", "phi", "heading", "predicted_theta", "predicted_phi", "wind", "line_length")
_PLOTS = {
    "Path": flight_plots.path,
    "Speed against the model": flight_plots.speed,
    "Heading, command and shifted error": flight_plots.heading,
    "Conditions and parameters": flight_plots.parameters,
    "Rate limit and steering": flight_plots.rates,
    "Solver effort and status": flight_plots.effort,
}


def write_report(flight: Flight, options: Options, title: str, path: Path) -> None:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    page = templates.get_template("page.html.j2").render(
        flight=flight,
        options=options,
        title=title,
        plots={name: inline_svg(functools.partial(draw, flight)) for name, draw in _PLOTS.items()},
        animation=_animation(flight),
        scenario_text=as_toml(flight.scenario),
        version=__version__,
    )
    write_text(path, page)


def _animation(flight: Flight) -> dict[str, Any]:
    count = len(flight.time)
    stride = max(round(_FRAME_TIME / flight.problem.sample_time), count // _MAX_FRAMES, 1)
    frames = np.r_[0 : count - 1 : stride, count - 1]
    signals = {name: flight[name] for name in _ANIMATED}
    signals |= {"time": flight.time, "heading": np.unwrap(flight["heading"])}
    paths = [
        {
            "time": round(first * flight.problem.sample_time, 3),
            "points": _short(path.states[:: max(len(path.states) // _PATH_POINTS, 1), :2]),
        }
        for first, path in flight.paths.items()
    ]
    return {
        "signals": {name: _short(values[frames]) for name, values in signals.items()},
        "paths": paths,
        "window": np.clip(flight.problem.window, -10, 10).tolist(),
        "view": flight_plots.view(flight),
    }


def _short(values: np.ndarray) -> Any:
    """As lists of short numbers. JSON has no NaN."""
    return np.nan_to_num(values).round(3).tolist()
