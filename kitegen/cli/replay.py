"""kitegen replay"""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kitegen.cli.log_options import log_options, read_with_progress
from kitegen.cli.output import json_option, progress_bar, report, table
from kitegen.contract.status import Status
from kitegen.errors import InputError, KitegenWarning
from kitegen.logs.mapping import Mapping

if TYPE_CHECKING:
    from kitegen.interface import KiteController
    from kitegen.ir.problem import Problem
    from kitegen.logs.phase import Phase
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
    folder: Path, log: Path, ahead: float, adapt: bool, exact: bool, mapping: Mapping, **more: Any
) -> None:
    """Run the compiled estimator, identifier and predictor of DIR over a flight log.

    The logged steering and further inputs stand in for the controller's own. It reports the
    parameters and the estimated states over time, and the error of the position and of each
    measurement, as predicted from past samples alone.

    With --exact it also names the first fault and what led to it, and the exit status is 1 if
    any bit of an output differs from the recorded one.
    """
    if not 0 < ahead <= 60:
        raise InputError(f"--ahead must be above 0 and at most 60 s, not {ahead:g}")
    if exact and not (adapt and mapping == Mapping()):
        raise InputError("--exact makes the calls as they were: it takes no option of a log's")
    if exact:
        _replay_black_box(folder, log, ahead, **more)
    elif any(more.values()):
        raise InputError("--library, --target and --record go with --exact")
    else:
        _replay_log(folder, log, ahead, adapt, mapping)


def _replay_black_box(
    folder: Path,
    file: Path,
    ahead: float,
    libraries: tuple[Path, ...],
    target: str | None,
    record: Path | None,
) -> None:
    from kitegen.cli.replay_exact import exact_report
    from kitegen.folder.manifest import read_manifest
    from kitegen.replay.exact import replay_exactly
    from kitegen.replay.machine import Firmware
    from kitegen.targets.catalog import find_target

    if target and not libraries:
        raise InputError("--target goes with --library, the firmware's own compiled controller")
    if record:
        read_manifest(folder).require_foreign(folder, record)
        if record.exists() and any(x.exists() and record.samefile(x) for x in (file, *libraries)):
            raise InputError(f"--record would overwrite {record}: choose another name")
    firmware = Firmware(libraries, find_target(target) if target else None)
    with progress_bar(None, "s") as bar:

        def progress(done: float, whole: float) -> None:
            bar.total = round(whole)
            bar.update(round(done) - bar.n)

        replayed = replay_exactly(folder, file, ahead, firmware, progress)
    data, lines = exact_report(replayed)
    usual_data, usual_lines = _usual_report(replayed.problem, replayed.usual, ahead)
    if record:
        replayed.write_steps(record)
        usual_lines.append(f"Wrote {record}")
    # Nothing is mapped, assumed or fitted anew, but a script may look for these keys.
    usual_data |= {"fitted_by": "controller", "columns": {}, "assumptions": [], "warnings": []}
    report(data | usual_data, "\n".join([*lines, *usual_lines]), replayed.is_exact)


def _replay_log(folder: Path, log: Path, ahead: float, adapt: bool, mapping: Mapping) -> None:
    from kitegen.bindings.controller import load
    from kitegen.replay import run
    from kitegen.replay.schemes import replaying_for

    controller = load(folder)
    read = read_with_progress(log, mapping, controller.problem)
    phases = read.phases_for(controller.problem)
    duration = sum(phase.duration for phase in phases)
    with progress_bar(round(duration), "s") as bar:
        result = run.replay(controller, phases, ahead, adapt, lambda s: bar.update(round(s)))
    own, doubts = result, list[str]()
    has_failed = replaying_for(controller.problem).fits_failed(own.steering_fits, len(own.updates))
    if adapt and has_failed and _fits_steering(controller.problem):
        result, doubts = _despite_noise(controller, phases, ahead, own)
    if result.refused_samples * controller.problem.sample_time > duration / 2:
        doubts.append(
            "the controller refused most samples, so these figures mean little. The steering may "
            "be in another unit, or have another neutral: kitegen identify names the cause"
        )
    if adapt and not result.steering_fits and _fits_steering(controller.problem):
        what = "a fit of the steering" if result.has_adapted else "a fit"
        doubts.append(
            f"the controller never accepted {what}, so the gain and the delay are still the "
            "spec's. Run kitegen identify on this log, which names the likeliest cause"
        )
    if result.surprised_samples:
        doubts.append(
            "the controller reported MEASUREMENT_SURPRISE for "
            f"{result.surprised_samples * controller.problem.sample_time:.1f} s. Check the "
            "columns' units, or fit the spec to this log with kitegen identify"
        )
    for doubt in doubts:
        warnings.warn(doubt, KitegenWarning, stacklevel=1)

    data, lines = _usual_report(controller.problem, result, ahead)
    data |= {
        "duration": duration,
        "fitted_by": "controller" if result is own else "identify",
        "columns": read.columns,
        "assumptions": read.choices,
        "warnings": doubts,
    }
    report(data, "\n".join([*lines, *(f"Assumed: {choice}" for choice in read.choices)]))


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


def _fits_steering(problem: "Problem") -> bool:
    return any(p.lower < p.upper for p in (problem.steering.gain, problem.steering.delay))


def _despite_noise(
    controller: "KiteController", phases: "list[Phase]", ahead: float, own: "Replay"
) -> tuple["Replay", list[str]]:
    """If noise has spoilt the controller's own fits, replay with the fits of `identify`."""
    from kitegen.identify.growing import growing_fits, is_noisy
    from kitegen.identify.track import angle_noise
    from kitegen.replay import run

    if not is_noisy(phases):
        return own, []
    given = [
        run.Update(time, parameters, Status.PARAMETERS_UPDATED, phase)
        for phase, time, parameters in growing_fits(controller.problem, phases)
    ]
    if not given:
        return own, []
    result = run.replay(controller, phases, ahead, adapt=False, given=given)
    result.updates, result.steering_fits = given, len(given)
    return result, [
        f"with {angle_noise(phases):.2g} rad of noise on the angles, this controller accepts "
        f"{own.steering_fits} of its {len(own.updates)} fits of the steering, so it would not "
        "adapt in flight. The fits shown are those of kitegen identify, each from the log up to "
        "its time. The preset autopilot copes with such angles itself"
    ]


def _verdict(status: Status) -> str:
    if Status.PARAMETERS_UPDATED not in status:
        return "rejected"
    if Status.FIT_REJECTED in status:
        return "partly rejected"
    return "damped" if Status.FIT_DAMPED in status else "taken"
