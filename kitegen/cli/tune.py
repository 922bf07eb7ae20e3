"""kitegen tune"""

import math
from pathlib import Path

import click

from kitegen.cli.output import json_option, report
from kitegen.errors import InputError


@click.command()
@click.option("--gain", type=float, required=True, help="K: turn rate per unit of steering, rad/s.")
@click.option("--delay", type=float, required=True, help="t_d: steering delay, s.")
@click.option("--gain-uncertainty", default=0.2, show_default=True, help="As a fraction of K.")
@click.option("--delay-uncertainty", default=0.2, show_default=True, help="As a fraction of t_d.")
@click.option("--heading-limit", default=2.5, show_default=True, help="l_m: largest command, rad.")
@click.option("--tracking-error", default=0.9, show_default=True, help="l_e: largest error, rad.")
@click.option("--sample-time", default=0.01, show_default=True, help="T, s.")
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    is_flag=False,
    flag_value="margins.png",
    help="Draw the robustness margins into this .png, .svg or .pdf file, or else margins.png.",
)
@json_option
def tune(
    gain: float, delay: float, sample_time: float, plot: Path | None, **requirements: float
) -> None:
    """Find the tracking gain C0 that allows the largest robust rate limit l_r."""
    from kitegen.reference.tracker import scheduled_gains
    from kitegen.tuning import robustness

    for option, value, holds, wanted in (
        ("--gain", gain, abs(gain) > 1e-12, "a number other than zero"),
        ("--delay", delay, 1e-6 <= delay <= 1e6, "a positive number of seconds"),
        ("--sample-time", sample_time, 1e-6 <= sample_time <= 1, "positive and at most 1 s"),
    ):
        if not (holds and math.isfinite(value)):
            raise InputError(f"{option} must be {wanted}, not {value:g}")
    try:
        needs = robustness.Requirements(**requirements)
        tuning = robustness.schedule(needs, sample_time, delay)
    except robustness.RequirementError as error:
        raise InputError(f"--{error.argument.replace('_', '-')} {error.problem}") from None
    gains = scheduled_gains(tuning, gain, delay)
    capped = tuning.loop_gain_delay / delay > tuning.max_loop_gain
    lines = [
        f"tracking gain C0  {gains.tracking_gain:.4g} per rad",
        f"rate limit l_r    {gains.rate_limit:.4g} rad/s",
        *(["The sample time caps the gain, and l_r is lowered to match."] if capped else []),
    ]
    if plot:
        from kitegen.report.margins import margins
        from kitegen.report.style import save

        save(lambda: margins(needs, gain, delay, gains), plot)
        lines.append(f"Wrote {plot}")
    data = {"tracking_gain": gains.tracking_gain, "rate_limit": gains.rate_limit, "capped": capped}
    report(data, "\n".join(lines))
