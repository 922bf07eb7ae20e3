"""A picture of the fit against the measurement."""

import numpy as np
from matplotlib.figure import Figure

from kitegen.identify.flight import Identification

_SECONDS_SHOWN = 120.0  # More would be a blur.
_POINTS_SHOWN = 4000
_PER_LINE = 5  # Fitted values in the title.
MEASURED, MODELLED = "0.45", "tab:red"


def fit_plot(result: Identification) -> Figure:
    track = result.track
    figure = Figure(figsize=(12, 8.5), layout="constrained")
    axes = figure.subplots(3, 2, width_ratios=(3, 1))
    time = track.time
    shown = time <= time[result.turn.used.argmax()] + _SECONDS_SHOWN
    stride = -(-len(track) // _POINTS_SHOWN)

    for row, label, fit in ((0, "turn rate", result.turn), (1, "speed", result.speed)):
        history, scatter = axes[row]
        for values, name, colour in (
            (fit.measured, "measured", MEASURED),
            (fit.modelled, "fitted", MODELLED),
        ):
            history.plot(time[shown], np.where(fit.used, values, np.nan)[shown], colour, label=name)
        history.set_ylabel(f"{label}, rad/s")
        points = fit.modelled[fit.used][::stride], fit.measured[fit.used][::stride]
        scatter.plot(*points, ".", color=MEASURED, markersize=2)
        scatter.axline((points[1].mean(),) * 2, slope=1, color=MODELLED)
        scatter.set(xlabel="fitted", ylabel="measured")
        scatter.set_title(f"R² {fit.r_squared:.2f}, RMS {fit.rms:.2g} rad/s", fontsize="medium")
    axes[0, 0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)

    history, sky = axes[2]
    history.plot(time[shown], track.steering[shown], MEASURED)
    history.set(xlabel="time in traction, s", ylabel="steering")
    for other in axes[:2, 0]:
        other.sharex(history)
    theta, phi = np.where(track.usable[:, None], track.angles, np.nan)[shown].T
    sky.plot(phi, theta, MEASURED, linewidth=0.8)
    sky.set(xlabel="azimuth, rad", ylabel="elevation, rad")

    figure.suptitle(fitted_title(result), wrap=True)
    return figure


def fitted_title(result: Identification) -> str:
    fitted = [f"{name} = {result.parameters[name]:.3g}" for name in result.standard_errors]
    lines = (fitted[first : first + _PER_LINE] for first in range(0, len(fitted), _PER_LINE))
    return ",\n".join(",   ".join(line) for line in lines)
