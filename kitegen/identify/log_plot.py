"""A picture of a log's traction phases, as they are read."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from kitegen.files import replacing
from kitegen.logs.reader import Log

_POINTS_SHOWN = 40_000
_LINE, _SHADE = "0.25", "tab:green"


def write_log_plot(path: Path, log: Log) -> None:
    first = log.phases[0]
    rows = {"theta": "elevation, rad", "phi": "azimuth, rad", "steering": "steering"}
    if np.isfinite(first.line_length).all():
        rows["line_length"] = "line length, m"
    labels = [*rows.values(), *first.signal_names]
    figure = Figure(figsize=(13, 1.2 + 1.6 * len(labels)), layout="constrained")
    halves = figure.add_gridspec(1, 2, width_ratios=(5, 2))
    histories, right = (figure.add_subfigure(halves[index]) for index in (0, 1))
    axes, (sky, steps) = histories.subplots(len(labels), sharex=True), right.subplots(2)
    stride = -(-sum(map(len, log.phases)) // _POINTS_SHOWN)

    # One line with breaks, since a log may have thousands of phases.
    def joined(parts: list[np.ndarray]) -> np.ndarray:
        return np.concatenate([np.r_[part[::stride], np.nan] for part in parts])

    time = joined([phase.time for phase in log.phases])
    shown = {name: joined([getattr(phase, name) for phase in log.phases]) for name in rows}
    signals = [joined([phase.signals[name] for phase in log.phases]) for name in first.signal_names]
    spans = [(phase.time[0], phase.duration) for phase in log.phases]
    for history, label, values in zip(axes, labels, [*shown.values(), *signals], strict=True):
        history.plot(time, values, _LINE, linewidth=0.8)
        history.broken_barh(
            spans, (0, 1), transform=history.get_xaxis_transform(), color=_SHADE, alpha=0.12
        )
        history.set_ylabel(label)
    axes[-1].set_xlabel("time since the log began, s; traction is shaded")
    sky.plot(shown["phi"], shown["theta"], _LINE, linewidth=0.5)
    sky.set(xlabel=rows["phi"], ylabel=rows["theta"])
    between = joined([np.diff(phase.time, prepend=np.nan) for phase in log.phases])
    steps.plot(time, between, ".", color=_LINE, markersize=2)
    steps.set(xlabel="time, s", ylabel="from one row to the next, s")
    steps.set_ylim(0, 1.2 * np.nanmax(between, initial=first.step))
    figure.suptitle(Path(log.name).name, parse_math=False)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110)
