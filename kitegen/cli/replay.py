"""kitegen replay"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kitegen.cli.log_options import log_options
from kitegen.cli.output import json_option, report, table
from kitegen.contract.status import Status
from kitegen.errors import InputError
from kitegen.logs.mapping import Mapping

if TYPE_CHECKING:
    from kitegen.ir.problem import Problem
    from kitegen.replay.machine import Firmware
    from kitegen.replay.run import Replay

_MOST_ROWS = 40  # The most rows in the table. --json has them all.
_MOST_STATE_ROWS = 20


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
@click.option(
    "--exact", is_flag=True, help="LOG is a black box: make its calls again, bit for bit."
)
@click.option(
    "--library",
    "libraries",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="With --exact: the controller's library, if the firmware compiled its own. Repeat it "
    "for the firmware's libm.",
)
@click.option("--target", metavar="NAME|FILE", help="With --library: what that was compiled for.")
@click.option(
    "--record",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    help="With --exact: write every step's input and output to this CSV file.",
)
@log_options
@json_option
def replay(
    folder: Path,
    log: Path,
    ahead: float,
    adapt: bool,
    exact: bool,
    mapping: Mapping,
    libraries: tuple[Path, ...],
    target: str | None,
    record: Path | None,
) -> None:
    """Run the compiled estimator, identifier and predictor of DIR over a flight log.

    The logged steering and further inputs stand in for the controller's own. It reports the
    parameters and the estimated states over time, and the error of the position and of each
    measurement, as predicted from past samples alone.

    With --exact it also names the first fault and what led to it, and the exit status is 1 if
    any bit of an output differs from the recorded one.
    """
    from kitegen.api import open_build
    from kitegen.cli.replay_exact import exact_report

    if not exact and (libraries or target or record):
        raise InputError("--library, --target and --record go with --exact")
    built = open_build(folder)
    if record:
        built.require_foreign(folder, record)
        if record.exists() and any(x.exists() and record.samefile(x) for x in (log, *libraries)):
            raise InputError(f"--record would overwrite {record}: choose another name")
    firmware = _firmware(libraries, target)
    found = built.replay(
        log, ahead=ahead, adapt=adapt, exact=exact, firmware=firmware, mapping=mapping
    )
    data, lines = exact_report(found.exact) if found.exact else ({}, [])
    usual_data, usual_lines = _usual_report(found.problem, found.details, ahead)
    data |= usual_data | {
        "duration": found.duration,
        "fitted_by": found.fitted_by,
        "columns": found.columns,
        "assumptions": found.assumptions,
        "warnings": found.warnings,
    }
    lines += [*usual_lines, *(f"Assumed: {choice}" for choice in found.assumptions)]
    if record and found.exact:
        found.exact.write_steps(record)
        lines.append(f"Wrote {record}")
    report(data, "\n".join(lines), found.exact is None or found.exact.is_exact)


def _firmware(libraries: tuple[Path, ...], target: str | None) -> "Firmware | None":
    from kitegen.replay.machine import Firmware
    from kitegen.targets.catalog import find_target

    if target and not libraries:
        raise InputError("--target goes with --library, the firmware's own compiled controller")
    return Firmware(libraries, find_target(target) if target else None) if libraries else None


def _usual_report(
    problem: "Problem", result: "Replay", ahead: float
) -> tuple[dict[str, Any], list[str]]:
    parameters = result.parameters
    names = list(parameters)
    shown = result.updates[:: len(result.updates) // _MOST_ROWS + 1]
    rows = [
        (_verdict(u.status), f"{u.time:.1f}", *(f"{u.parameters[n]:.4g}" for n in names))
        for u in shown
    ]
    errors, since = result.errors, " after the first fit" * (result.errors is not result.all_errors)
    general = _general_data(problem, result)
    lines = [
        *_state_lines(general),
        *([table(("fit", "time, s", *names), rows), ""] if rows else []),
        f"Position error {ahead:g} s ahead{since}: {errors.rms:.4f} rad RMS, "
        f"{errors.worst:.3f} at most, over {errors.count} predictions"
        if errors.count
        else f"No forecast {ahead:g} s ahead could be checked",
    ]
    if since:
        lines.append(f"From the very start: {result.all_errors.rms:.4f} rad RMS")
    lines += _measurement_lines(problem, general, ahead)
    if result.refused_samples:
        lines.append(f"The controller refused {result.refused_samples} sample(s)")
    data = {
        "prediction_rms": errors.rms,
        "prediction_max": errors.worst if errors.count else None,
        "predictions": errors.count,
        "prediction_rms_from_start": result.all_errors.rms,
        "ahead": ahead,
        "refused_samples": result.refused_samples,
        "parameters": parameters,
        "steering_fits": result.steering_fits,
        "updates": [
            {"time": u.time, "fit": _verdict(u.status), "parameters": u.parameters}
            for u in result.updates
        ],
    }
    return data | general, lines


def _general_data(problem: "Problem", result: "Replay") -> dict[str, Any]:
    """The keys that only a spec with measurements or estimated states has."""
    data: dict[str, Any] = {}
    if problem.measurements:
        data["measurements"] = {
            name: {
                "r_squared": errors.r_squared,
                "rms": errors.rms,
                "held_rms": errors.held_rms,
                "predictions": len(errors.logged),
            }
            for name, errors in result.measurements.items()
        }
        data["surprised_samples"] = result.surprised_samples
    if problem.has_estimated_states:
        estimated = {state.name: i for i, state in enumerate(problem.states) if state.noise}
        data["estimates"] = [
            {"time": time, "states": {name: float(states[i]) for name, i in estimated.items()}}
            for time, states in result.estimates
        ]
        data["states"] = data["estimates"][-1]["states"] if result.estimates else {}
    return data


def _state_lines(general: dict[str, Any]) -> list[str]:
    if not (estimates := general.get("estimates")):
        return []
    rows = [
        (f"{each['time']:.1f}", *(f"{value:.4g}" for value in each["states"].values()))
        for each in estimates[:: len(estimates) // _MOST_STATE_ROWS + 1]
    ]
    return [table(("time, s", *general["states"]), rows, text_columns=0), ""]


def _measurement_lines(problem: "Problem", general: dict[str, Any], ahead: float) -> list[str]:
    units = {m.name: f" {m.sensor.unit}".rstrip() for m in problem.measurements}
    return [
        f"Error of {name} {ahead:g} s ahead, with the commands held: "
        f"{each['rms']:.4g}{units[name]} RMS (R2 {each['r_squared']:.2f}), and "
        f"{each['held_rms']:.4g} if the last reading is held"
        for name, each in general.get("measurements", {}).items()
    ]


def _verdict(status: Status) -> str:
    if Status.PARAMETERS_UPDATED not in status:
        return "rejected"
    if Status.FIT_REJECTED in status:
        return "partly rejected"
    return "damped" if Status.FIT_DAMPED in status else "taken"
