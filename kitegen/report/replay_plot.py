"""A replay's predictions and estimates."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kitegen.report.rows import WIDTH
from kitegen.report.style import BLUE, GREY, legend, trace

_GAP = 2.0  # s between predictions, across which no line is drawn.


def replay_plot(predictions: pd.DataFrame, ahead: float, title: str) -> Figure:
    estimates = [name for name in predictions if "." in name and predictions[name].nunique() > 1]
    heights = [1.5, 1.5, 1.1] + [0.8] * len(estimates)
    figure = Figure((WIDTH, sum(heights) + 0.8))
    figure.suptitle(title, parse_math=False)
    rows = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    time = predictions["time"].to_numpy()
    gaps = np.flatnonzero(np.abs(np.diff(time)) > _GAP) + 1

    def draw(row: int, name: str, **look: object) -> None:
        for part in np.split(np.arange(len(time)), gaps) if len(time) else ():
            trace(rows[row], time[part], predictions[name].to_numpy()[part], **look)
            look.pop("label", None)

    for row, (name, label) in enumerate((("theta", "elevation, rad"), ("phi", "azimuth, rad"))):
        draw(row, name, color=GREY, label="logged")
        draw(row, f"predicted_{name}", color=BLUE, lw=0.8, label=f"predicted {ahead:g} s before")
        rows[row].set_ylabel(label)
    draw(2, "error", color=BLUE)
    rows[2].set(ylabel="error, rad", ylim=(0, None))
    for row, name in enumerate(estimates, 3):
        draw(row, name, color=BLUE)
        rows[row].set_ylabel(name.partition(".")[2], rotation=0, ha="right", va="center")
    if len(time):
        legend(rows[0])
    rows[-1].set_xlabel("time, s")
    figure.align_ylabels()
    return figure
