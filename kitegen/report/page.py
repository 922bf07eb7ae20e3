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
# Each plot's title where the heading is planned, and where the steering is. None leaves it out.
_PLOTS = {
    flight_plots.path: ("Path",) * 2,
    flight_plots.speed: ("Speed against the model",) * 2,
    flight_plots.heading: ("Heading, command and shifted error", "Heading and path error"),
    flight_plots.parameters: ("Conditions and parameters",) * 2,
    flight_plots.rates: ("Rate limit and steering", None),
    flight_plots.actuator: (None, "Steering and the actuator's limits"),
    flight_plots.effort: ("Solver effort and status",) * 2,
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
        plots={
            name: inline_svg(functools.partial(draw, flight))
            for draw, names in _PLOTS.items()
            if (name := names[flight.problem.plans_steering])
        },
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
