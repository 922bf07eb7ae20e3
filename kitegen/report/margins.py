"""The robustness margins behind a tracking gain and a rate limit."""

import numpy as np
from matplotlib.figure import Figure

from kitegen.reference.heading.tracker import Gains
from kitegen.report.style import BLUE, GREEN, RED, legend
from kitegen.tuning import robustness


def margins(needs: robustness.Requirements, gain: float, delay: float, gains: Gains) -> Figure:
    loop_gain = gains.tracking_gain * gain * delay  # The analysis measures time in delays.
    frequency = np.geomspace(0.01 * min(loop_gain, 1), 100 * max(loop_gain, 1), 1500)
    omega = frequency / delay
    figure = Figure((11, 3.6))
    figure.suptitle(
        f"K = {gain:g} ± {100 * needs.gain_uncertainty:g} %, "
        f"t_d = {delay:g} s ± {100 * needs.delay_uncertainty:g} %:  "
        f"C0 = {gains.tracking_gain:.4g} per rad, l_r = {gains.rate_limit:.4g} rad/s"
    )
    stability, performance, choice = figure.subplots(1, 3)

    measure = robustness.stability_measure(needs, loop_gain, frequency)
    stability.semilogx(omega, measure, color=BLUE, label=f"peak {measure.max():.2f}")
    stability.axhline(1, color=RED, label="robustly stable below")
    stability.set(xlabel="frequency, rad/s", ylabel="|T0 W_m|", ylim=(0, 1.1))

    # The largest sine that the heading and rate limits let through, at each frequency.
    command = np.minimum(needs.heading_limit, gains.rate_limit / omega)
    error = command * robustness.worst_sensitivity(needs, loop_gain, frequency)
    performance.semilogx(omega, error, color=BLUE, label="worst plant and command")
    performance.axhline(needs.tracking_error, color=RED, label="l_e")
    performance.set(xlabel="frequency, rad/s", ylabel="shifted heading error, rad")
    performance.set_ylim(0, 1.1 * needs.tracking_error)

    factors = np.linspace(0.02, 2.5, 125)
    limits = [robustness.rate_limit(needs, factor * loop_gain) / delay for factor in factors]
    choice.plot(factors * abs(gains.tracking_gain), limits, color=BLUE, label="largest robust l_r")
    choice.plot(abs(gains.tracking_gain), gains.rate_limit, "o", color=GREEN, label="chosen")
    choice.set(xlabel="tracking gain |C0|, per rad", ylabel="rate limit, rad/s")
    choice.set_ylim(bottom=0)

    for axes in (stability, performance, choice):
        legend(axes)
    return figure
