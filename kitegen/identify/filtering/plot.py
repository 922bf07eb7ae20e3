"""A picture of the forecasts against the log, and of the estimated states."""

import numpy as np
from matplotlib.figure import Figure

from kitegen.identify.filtering.fit import FilteredIdentification
from kitegen.identify.filtering.forecasts import AHEAD
from kitegen.identify.filtering.start import brisk
from kitegen.identify.plot import MEASURED, MODELLED, fitted_title

_UNSEEN, _ESTIMATED = "0.92", "tab:blue"


def fit_plot(result: FilteredIdentification) -> Figure:
    problem, samples, time = result.problem, result.samples, result.track.time
    units = {m.name: m.sensor.unit for m in problem.measurements}
    fits = [
        (_label(name, units[name]), measurement.fit, samples.counted)
        for name, measurement in result.forecasts.measurements.items()
    ]
    fits += [("speed, rad/s", result.speed, samples.counted)]
    fits += [("turn rate, rad/s", result.turn, samples.counted & brisk(result.track))]
    states = [(index, state) for index, state in enumerate(problem.states) if state.noise]
    heights = [2.0] * len(fits) + [1.1] * len(states)
    figure = Figure(figsize=(13, sum(heights) + 1.5), layout="constrained")
    axes = figure.subplots(len(heights), sharex=True, height_ratios=heights)

    for row, (label, fit, shown) in zip(axes, fits, strict=False):
        style = "-" if np.isfinite(fit.measured).mean() > 0.9 else "."
        for values, name, colour in (
            (fit.measured, "logged", MEASURED),
            (fit.modelled, f"model, {AHEAD:g} s ahead", MODELLED),
        ):
            values = np.where(shown & np.isfinite(fit.measured), values, np.nan)
            row.plot(time, values, style, color=colour, label=name, linewidth=1, markersize=3)
        row.set_ylabel(label)
        title = f"unseen: R² {fit.r_squared:.2f}, RMS {fit.rms:.3g}"
        row.set_title(title, loc="right", fontsize="medium")
    for row, (index, state) in zip(axes[len(fits) :], states, strict=True):
        row.plot(
            time, np.where(samples.counted, result.forecasts.states[:, index], np.nan), _ESTIMATED
        )
        row.set_ylabel(_label(state.name, state.unit, "\n"))
    for row in axes:
        shade = {"color": _UNSEEN, "transform": row.get_xaxis_transform(), "label": "unseen"}
        row.fill_between(time, 0, 1, where=samples.unseen.tolist(), **shade)
    axes[0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
    axes[-1].set(xlabel="time in the fitted phases, s", xlim=(time[0], time[-1]))
    figure.align_ylabels()
    figure.suptitle(fitted_title(result), wrap=True)
    return figure


def _label(name: str, unit: str, between: str = " ") -> str:
    """A dollar sign in the user's unit would start a formula."""
    return name + f",{between}{unit}".replace("$", r"\$") * bool(unit)
