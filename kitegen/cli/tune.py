"""kitegen tune"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from kitegen.cli.output import json_option, report
from kitegen.errors import InputError
from kitegen.ir.scheme import HEADING_SCHEME, Scheme

if TYPE_CHECKING:
    from kitegen.ir.problem import Problem


@click.command()
@click.option("--gain", type=float, help="K: turn rate per unit of steering, rad/s.")
@click.option("--delay", type=float, help="t_d: steering delay, s.")
@click.option("--gain-uncertainty", default=0.2, show_default=True, help="As a fraction of K.")
@click.option("--delay-uncertainty", default=0.2, show_default=True, help="As a fraction of t_d.")
@click.option("--heading-limit", default=2.5, show_default=True, help="l_m: largest command, rad.")
@click.option("--tracking-error", default=0.9, show_default=True, help="l_e: largest error, rad.")
@click.option("--sample-time", default=0.01, show_default=True, help="T, s.")
@click.option("--spec", metavar="SPEC", help="Take all of those from this spec file or preset.")
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    is_flag=False,
    flag_value="margins.png",
    help="Draw the margins into this .png, .svg or .pdf file, or else margins.png.",
)
@json_option
def tune(spec: str | None, plot: Path | None, **figures: Any) -> None:
    """Find the tracking gain C0 that allows the largest robust rate limit l_r.

    It needs --gain and --delay, or --spec. For a spec that plans the steering, it tells the
    tracking gain, and how much of the actuator the figure takes.
    """
    if spec is None:
        for name in ("gain", "delay"):
            if figures[name] is None:
                raise click.UsageError(f"Missing option '--{name}'. Give that, or --spec.")
        data, lines = _for_heading(plot, **figures)
    else:
        from kitegen.spec import load_figure

        for name in figures:
            if click.get_current_context().get_parameter_source(name) != ParameterSource.DEFAULT:
                raise InputError(f"--spec has its own --{name.replace('_', '-')}: set it there")
        problem = load_figure(spec)
        if problem.plans_steering:
            data, lines = _for_steering(plot, problem)
        else:
            data, lines = _for_heading(plot, **_figures_of(problem))
    report(data, "\n".join([*lines, *[f"Wrote {plot}"] * bool(plot)]))


def _gain_lines(tracking_gain: float, rate_limit: float, scheme: Scheme) -> list[str]:
    return [
        f"tracking gain C0  {tracking_gain:.4g} per rad",
        f"{scheme.rate_limit_label:<18}{rate_limit:.4g} rad/s",
    ]


def _figures_of(problem: "Problem") -> dict[str, float]:
    steering = problem.steering
    return {
        "gain": steering.gain.value,
        "delay": steering.delay.value,
        "sample_time": problem.sample_time,
        "gain_uncertainty": steering.gain_uncertainty,
        "delay_uncertainty": steering.delay_uncertainty,
        "heading_limit": problem.guidance.heading_limit,
        "tracking_error": steering.tracking_error,
    }


def _for_heading(
    plot: Path | None, gain: float, delay: float, sample_time: float, **requirements: float
) -> tuple[dict[str, Any], list[str]]:
    from kitegen.reference.heading.tracker import scheduled_gains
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
        *_gain_lines(gains.tracking_gain, gains.rate_limit, HEADING_SCHEME),
        *(["The sample time caps the gain, and l_r is lowered to match."] if capped else []),
    ]
    if plot:
        from kitegen.report.margins import margins
        from kitegen.report.style import save

        save(lambda: margins(needs, gain, delay, gains), plot)
    data = {"tracking_gain": gains.tracking_gain, "rate_limit": gains.rate_limit, "capped": capped}
    return data, lines


def _for_steering(plot: Path | None, problem: "Problem") -> tuple[dict[str, Any], list[str]]:
    from kitegen.reference.nominal import nominal_gains
    from kitegen.report.reserve import demand_of, reserve
    from kitegen.report.style import save

    gains, demand = nominal_gains(problem, problem.defaults), demand_of(problem)
    data = {
        "tracking_gain": gains.tracking_gain,
        "rate_limit": gains.rate_limit,
        "period": demand.period,
        "half_width": demand.half_width,
        "travel_used": demand.travel_used,
        "speed_used": demand.speed_used,
    }
    used = f"{demand.travel_used:.0%} of its travel"
    if problem.steering.rate_limit:
        used += f" and {demand.speed_used:.0%} of its speed"
    if plot:
        save(lambda: reserve(demand), plot)
    return data, [
        *_gain_lines(gains.tracking_gain, gains.rate_limit, problem.scheme),
        f"figure            {demand.period:.1f} s, {demand.half_width:.2f} rad to each side",
        f"actuator          the figure takes {used}",
    ]
