"""kitegen replay"""

from pathlib import Path

import click

from kitegen.cli.log_options import log_options, read_with_progress
from kitegen.cli.output import json_option, progress_bar, report, table
from kitegen.errors import InputError
from kitegen.ir.status import Status
from kitegen.logs.mapping import Mapping

_MOST_ROWS = 40  # Of the table. --json has them all.


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.argument("log", type=click.Path(path_type=Path))
@click.option("--ahead", default=1.0, show_default=True, help="How far to predict, s.")
@click.option(
    "--adapt/--no-adapt",
    default=True,
    show_default=True,
    help="Refit the parameters along the way.",
)
@log_options
@json_option
def replay(folder: Path, log: Path, ahead: float, adapt: bool, mapping: Mapping) -> None:
    """Run the compiled estimator, identifier and predictor of DIR over a flight log.

    The logged steering stands in for the controller's own. It reports the parameters over time,
    and the error of the position predicted from past samples alone.
    """
    from kitegen.bindings.controller import load
    from kitegen.replay import run

    if not 0 < ahead <= 60:
        raise InputError(f"--ahead must be above 0 and at most 60 s, not {ahead:g}")
    controller = load(folder)
    phases = read_with_progress(log, mapping).phases_for(controller.problem)
    duration = sum(phase.duration for phase in phases)
    with progress_bar(round(duration), "s") as bar:
        result = run.replay(controller, phases, ahead, adapt, lambda s: bar.update(round(s)))

    names = list(controller.parameters)
    shown = result.updates[:: len(result.updates) // _MOST_ROWS + 1]
    rows = [
        (_verdict(u.status), f"{u.time:.1f}", *(f"{u.parameters[n]:.4g}" for n in names))
        for u in shown
    ]
    errors, since = result.errors, " after the first fit" * (result.errors is not result.all_errors)
    lines = [
        *([table(("fit", "time, s", *names), rows), ""] if rows else []),
        f"Position error {ahead:g} s ahead{since}: {errors.rms:.4f} rad RMS, "
        f"{errors.worst:.3f} at most, over {errors.count} predictions",
    ]
    if since:
        lines.append(f"From the very start: {result.all_errors.rms:.4f} rad RMS")
    if result.refused_samples:
        lines.append(f"The controller refused {result.refused_samples} sample(s)")
    data = {
        "prediction_rms": errors.rms,
        "prediction_max": errors.worst,
        "predictions": errors.count,
        "prediction_rms_from_start": result.all_errors.rms,
        "ahead": ahead,
        "duration": duration,
        "refused_samples": result.refused_samples,
        "parameters": controller.parameters,
        "updates": [
            {"time": u.time, "fit": _verdict(u.status), "parameters": u.parameters}
            for u in result.updates
        ],
    }
    report(data, "\n".join(lines))


def _verdict(status: Status) -> str:
    if Status.PARAMETERS_UPDATED not in status:
        return "rejected"
    if Status.FIT_REJECTED in status:
        return "partly rejected"
    return "damped" if Status.FIT_DAMPED in status else "taken"
