"""kitegen identify"""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kitegen.cli.log_options import log_options
from kitegen.cli.output import json_option, report, table
from kitegen.errors import InputError
from kitegen.files import require_new
from kitegen.logs.mapping import Mapping

if TYPE_CHECKING:
    from kitegen.identify.flight import Identification
    from kitegen.ir.problem import Problem

_FILE = click.Path(dir_okay=False, path_type=Path)
_PLOT_ENDINGS = (".png", ".svg", ".pdf")


@click.command()
@click.argument("logs", metavar="LOG...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--spec",
    metavar="SPEC",
    default="paper",
    show_default=True,
    help="The spec file or preset whose model is fitted.",
)
@click.option(
    "--steering-limit",
    type=float,
    metavar="X",
    help="The actuator's travel either way, in the log's unit of steering.  [default: by the log]",
)
@click.option(
    "--steering-rate", type=float, metavar="Y", help="Its speed per second.  [default: by the log]"
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="A parameter that you know. It is not fitted, and goes into the spec. Repeatable.",
)
@click.option(
    "--least-airspeed",
    type=float,
    metavar="V",
    help="In m/s, for a wing that cannot hang still. The controller keeps above it.",
)
@click.option("-o", "--output", type=_FILE, help="Write the spec with the fitted values here.")
@click.option("--plot", type=_FILE, help="Draw fit against measurement: a .png, .svg or .pdf.")
@log_options
@json_option
def identify(
    logs: tuple[Path, ...],
    spec: str,
    steering_limit: float | None,
    steering_rate: float | None,
    settings: tuple[str, ...],
    least_airspeed: float | None,
    output: Path | None,
    plot: Path | None,
    mapping: Mapping,
) -> None:
    """Fit a spec's model, steering gain and delay to the traction phases of flight logs.

    A LOG has the time, the line angles or the kite's position, and the commanded steering: as CSV,
    Excel, Parquet, Arrow, MATLAB, HDF5, ULog, ArduPilot, MCAP or a ROS bag. `kitegen inspect` shows
    how it is read. Recordings by kitegen, and Kitepower's logs, need no options. Others may:

    \b
      kitegen identify log.csv --column theta=Elev --unit theta=deg

    A spec with its own turn law, estimated states, measurements or inputs is fitted through a
    Kalman filter, and judged on stretches that the fit has not seen. If its line length is a state,
    whole cycles are fitted.

    Exit status 1 means that no kite could fly as the fit says.
    """
    from kitegen import api
    from kitegen.api.fits import written_spec
    from kitegen.cli.identify_filtered import filtered_data, filtered_lines
    from kitegen.identify import conditions, findings, plausibility
    from kitegen.identify.filtering.fit import FilteredIdentification
    from kitegen.reference.nominal import nominal_gains
    from kitegen.spec import spec_file

    check_outputs([spec_file(spec), *logs], output, plot)
    found = api.fit(
        logs,
        spec,
        steering_limit=steering_limit,
        steering_rate=steering_rate,
        known=settings,
        least_airspeed=least_airspeed,
        mapping=mapping,
    )
    problem, phases, result = found.problem, found.phases, found.identification
    tuned, track = result.tuned_problem, result.track
    gains = nominal_gains(tuned, result.parameters)
    data: dict[str, Any] = {
        "parameters": result.parameters,
        "standard_errors": result.standard_errors,
        "fit": {
            law: {
                "r_squared": fit.r_squared,
                "rms": fit.rms,
                "attainable": plausibility.attainable(fit, noise),
            }
            for law, fit, noise in (
                ("turn", result.turn, track.turn_noise),
                ("speed", result.speed, track.speed_noise),
            )
        },
        "turn_bias": result.turn.values["turn_bias"],
        "tracking_gain": gains.tracking_gain,
        "rate_limit": gains.rate_limit,
        "steering_limit": tuned.steering.limit,
        "steering_rate": tuned.steering.rate_limit,
        "angle_noise": result.angle_noise,
        "angle_resolution": result.angle_resolution,
        "smoothing": (2 * track.half_window + 1) * track.step,
        "actuator": result.servo and {"lag": result.servo.lag} | dataclasses.asdict(result.servo),
        "signals": {s.name: conditions.logged_mean(s.name, phases) for s in problem.signals},
        **findings.data(result, found.logged_tilt),
        "columns": found.logs[0].columns,
        "assumptions": found.assumptions,
        "loops": result.loops,
        "centre": dict(zip(("elevation", "azimuth"), result.centre, strict=True)),
        "phases": len(phases),
        "duration": found.duration,
        "warnings": found.warnings,
        "passed": found.passed,
        "failure": found.failure,
    }
    of_filter = []
    if isinstance(result, FilteredIdentification):
        data |= filtered_data(result)
        of_filter = filtered_lines(result, data)
    lines = _describe(result, data, found.known, of_filter)
    lines += [f"Assumed: {assumption}" for assumption in data["assumptions"]]
    lines += result.scheme.advice
    if plot:
        found.plot(plot)
        data["plot"] = str(plot)
        lines.append(f"Wrote {plot}")
    if found.failure:
        lines.append(f"FAILED: {found.failure}" + ". No spec is written" * bool(output))
    elif output:
        ready = written_spec(found, output)
        data["spec"] = str(output)
        data["parameters"] |= {name: ready.defaults[name] for name in ready.settings}
        lines.append(f"Wrote {output}")
        if (limit := ready.guidance.heading_limit) != problem.guidance.heading_limit:
            lines[-1] += f", with a heading limit of {limit:g} rad for its figure"
        lines += _changed_conditions(problem, ready)
    report(data, "\n".join(lines), found.passed)


def check_outputs(inputs: list[Path], output: Path | None, plot: Path | None) -> None:
    if output:
        require_new(output)
    if plot and plot.suffix.lower() not in _PLOT_ENDINGS:
        raise InputError(f"--plot takes a file that ends in {', '.join(_PLOT_ENDINGS)}")
    if plot and plot.resolve() in [path.resolve() for path in (*inputs, output) if path]:
        raise InputError(f"--plot would overwrite {plot}: choose another name")


def _changed_conditions(old: "Problem", new: "Problem") -> list[str]:
    from kitegen.ir.problem import LINE_LENGTH

    noises = [
        f"{name} is now {getattr(new.estimator, name):g}"
        for name in new.estimator.__struct_fields__
        if getattr(new.estimator, name) != getattr(old.estimator, name) and name != "base_tilt"
    ]
    was, now = (
        {s.name: s.noise for s in each.states} | {m.name: m.noise for m in each.measurements}
        for each in (old, new)
    )
    initials = {state.name: state.initial for state in old.states}
    tilt = () if old.estimator.base_tilt else new.estimator.base_tilt
    declared = {parameter.name: parameter for parameter in old.all_parameters}
    noises += [
        f"noise of {name} is now {now[name]:g}" for name in now if now[name] != was.get(name, 0)
    ]
    return (
        [f"To suit the log, its {', '.join(noises)}"] * bool(noises)
        + [
            f"Its nominal {signal.name} is now the log's mean, {signal.nominal:g}"
            for signal in new.signals
            if signal not in old.signals and signal.name not in tilt
        ]
        + [f"It now reads {' and '.join(tilt)}: give them to each step, in rad"] * bool(tilt)
        + ["Its speed now has inertia, as the log shows"] * (new.has_inertia > old.has_inertia)
        + [
            f"Its state {after.name} now starts from the log's mean, {after.initial:g}"
            for after in new.states
            if not after.inertia and after.name != LINE_LENGTH
            if after.initial != initials[after.name]
        ]
        + [f"Its nominal line is now the middle of the station's range, {new.line_length:g} m"]
        * bool(new.station and new.line_length != old.line_length)
        + [f"To suit the kite's pace, its guidance's step is now {new.guidance.step} s"]
        * (new.guidance.step != old.guidance.step)
        + [f"It now plans every {new.guidance.interval * new.sample_time:g} s"]
        * (new.guidance.interval != old.guidance.interval)
        + [
            f"The bounds of {after.name} are now {after.lower:g} to {after.upper:g}"
            for after in (*new.parameters, new.steering.delay)
            if (before := declared.get(after.name)) and before.lower < before.upper
            if after.lower < before.lower or after.upper > before.upper
        ]
        + [
            f"Its {name} is now the log's, {new.defaults[name]:g}"
            for name in new.settings
            if new.defaults[name] != old.defaults[name]
        ]
    )


def _describe(
    result: "Identification", data: dict[str, Any], known: dict[str, float], of_filter: list[str]
) -> list[str]:
    from kitegen.identify import findings

    problem = result.problem
    errors = {name: f"{error:.2g}" for name, error in result.standard_errors.items()}
    errors |= dict.fromkeys(known, "given")
    rows = [
        (p.name, p.unit, f"{result.parameters[p.name]:.4g}", errors.get(p.name, "not fitted"))
        for p in problem.all_parameters
        if not (problem.has_own_turn_law and p is problem.steering.gain)
    ]
    fits = [
        (law, f"{fit['r_squared']:.2f}", f"{fit['attainable']:.2f}", f"{fit['rms']:.2g}")
        for law, fit in data["fit"].items()
    ]
    steps = f" and come in steps of {result.angle_resolution:g} rad" * bool(result.angle_resolution)
    measured = [
        f"The angles have {result.angle_noise:.2g} rad of noise{steps}; they are smoothed over "
        f"{data['smoothing']:.2g} s"
    ]
    if servo := result.servo:
        speed = f"at up to {servo.rate:.3g} per second" if servo.rate else "with no limit of speed"
        measured.append(
            f"The actuator's logged position lags the command by {servo.lag:.2f} s, of which "
            f"{servo.dead_time:.2f} s are dead time, and moves {speed}"
        )
    measured += findings.lines(result, data["base"]["logged_tilt"])
    figure = f"{result.loops}-loops" if result.loops else "no figure of eight"
    flown = (
        f"traction in {data['phases']} phase(s): {figure} about elevation {result.centre[0]:.2f} "
        f"and azimuth {result.centre[1]:.2f} rad"
    )
    if problem.line_state is not None:
        lengths = result.track.line_length
        flown = (
            f"flight in {data['phases']} phase(s), on {lengths.min():.0f} to {lengths.max():.0f} m "
            "of line"
        )
    return [
        f"{data['duration']:.0f} s of {flown}",
        "",
        table(("parameter", "unit", "value", "std. error"), rows, text_columns=2),
        "",
        *of_filter,
        table(("fit", "R2", "noise allows", "RMS, rad/s"), fits),
        "",
        *measured,
        f"With this fit, the controller steers by {data['tracking_gain']:.4g} for each rad of "
        f"heading error, and plans turns of up to {data['rate_limit']:.4g} rad/s",
    ]
