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
@log_options
@json_option
def replay(folder: Path, log: Path, ahead: float, adapt: bool, mapping: Mapping) -> None:
    """Run the compiled estimator, identifier and predictor of DIR over a flight log.

    The logged steering and further inputs stand in for the controller's own. It reports the
    parameters and the estimated states over time, and the error of the position and of each
    measurement, as predicted from past samples alone.
    """
    from kitegen.bindings.controller import load
    from kitegen.replay import run
    from kitegen.replay.schemes import replaying_for

    if not 0 < ahead <= 60:
        raise InputError(f"--ahead must be above 0 and at most 60 s, not {ahead:g}")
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

    parameters = result.parameters
    names = list(parameters)
    shown = result.updates[:: len(result.updates) // _MOST_ROWS + 1]
    rows = [
        (_verdict(u.status), f"{u.time:.1f}", *(f"{u.parameters[n]:.4g}" for n in names))
        for u in shown
    ]
    errors, since = result.errors, " after the first fit" * (result.errors is not result.all_errors)
    general = _general_data(controller.problem, result)
    lines = [
        *_state_lines(general),
        *([table(("fit", "time, s", *names), rows), ""] if rows else []),
        f"Position error {ahead:g} s ahead{since}: {errors.rms:.4f} rad RMS, "
        f"{errors.worst:.3f} at most, over {errors.count} predictions",
    ]
    if since:
        lines.append(f"From the very start: {result.all_errors.rms:.4f} rad RMS")
    lines += _measurement_lines(controller.problem, general, ahead)
    if result.refused_samples:
        lines.append(f"The controller refused {result.refused_samples} sample(s)")
    lines += [f"Assumed: {choice}" for choice in read.choices]
    data = {
        "prediction_rms": errors.rms,
        "prediction_max": errors.worst,
        "predictions": errors.count,
        "prediction_rms_from_start": result.all_errors.rms,
        "ahead": ahead,
        "duration": duration,
        "refused_samples": result.refused_samples,
        "parameters": parameters,
        "steering_fits": result.steering_fits,
        "fitted_by": "controller" if result is own else "identify",
        "columns": read.columns,
        "assumptions": read.choices,
        "warnings": doubts,
        "updates": [
            {"time": u.time, "fit": _verdict(u.status), "parameters": u.parameters}
            for u in result.updates
        ],
    }
    report(data | general, "\n".join(lines))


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
        data["states"] = data["estimates"][-1]["states"]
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
