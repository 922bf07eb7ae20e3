"""kitegen simulate"""

import contextlib
import dataclasses
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kitegen.cli.on_target import board_report, chosen_board, on_target_options
from kitegen.cli.output import json_option, progress_bar, report, table
from kitegen.cli.rehearsal import check_link, link_options, served_link
from kitegen.errors import InputError

if TYPE_CHECKING:
    from kitegen.sim.scenario import Scenario

_DEFAULT_SCENARIO, _PUMPING_SCENARIO = "steady", "pump"
_LAPS = 4  # Of a stored path, that a default scenario is made long enough for.
_FILE = click.Path(dir_okay=False, readable=False, path_type=Path)


def scenario_options(default: str) -> Callable[[Any], Any]:
    """The options that `chosen_scenario` reads."""
    source = click.option(
        "--scenario",
        "source",
        metavar="NAME|FILE",
        help="steady, tow-test, gust, launch, park, pump, paper-range, towing, v3, four-point, "
        f"ap2, short-line, two-line, or a TOML file.  [default: {default}; pump for a spec that "
        "pumps; or the one named like the kite.model]",
    )
    settings = click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="KEY=VALUE",
        help="Change a key of the scenario, as in wind.speed=5.5. May be repeated.",
    )
    seed = click.option(
        "--seed", type=click.IntRange(0, 2**63 - 1), help="In place of the scenario's seed."
    )
    like_spec = click.option(
        "--like-spec",
        is_flag=True,
        help="Fly a kite with the spec's own figures, line and actuator: a kinematic one, or the "
        "equations of a spec in the general language.",
    )
    plant = click.option(
        "--plant",
        metavar="FILE.py:CLASS",
        help="Fly your own plant, not the scenario's kite. Set its constructor's arguments as in "
        "--set kite.arguments.length=200.",
    )
    return lambda command: source(like_spec(plant(settings(seed(command)))))


def default_scenario(
    default: str, folder: Path, source: str | None, settings: tuple[str, ...], **_: Any
) -> dict[str, Any]:
    """The scenario to fly if none is named. Most kites have their own."""
    from kitegen.folder.manifest import read_manifest
    from kitegen.sim.loader import BUILT_IN, load_scenario

    if source is not None:
        return {}
    changes = _changes(settings)
    model = str(changes.get("kite.model"))
    source = model if model in BUILT_IN else default
    with contextlib.suppress(InputError):  # A mistake in the scenario is named first.
        problem, duration = read_manifest(folder).problem, 0.0
        if problem.pumping:
            if source == default:
                return {"source": _PUMPING_SCENARIO}
            duration = load_scenario(_PUMPING_SCENARIO).duration
        elif problem.paths:
            laps = math.ceil(_LAPS * problem.paths[0].period)
            duration = laps if laps > load_scenario(source).duration else 0.0
        if duration:
            settings = (f"duration={duration:g}",) * ("duration" not in changes) + settings
    return {"source": source, "settings": settings}


def whose_kite(pumps: bool, like_spec: bool, plant: str | None, **_: Any) -> list[str]:
    """Advice after a failed flight, whose cause may be that the spec describes another kite."""
    own = "For one with the spec's figures, add --like-spec."
    if pumps:  # The kite of --like-spec has no forces.
        own = "For another, give --set kite.model= or --plant."
    return [] if like_spec or plant else [f"This kite is the scenario's. {own}"]


def chosen_scenario(
    folder: Path,
    source: str,
    like_spec: bool,
    plant: str | None,
    settings: tuple[str, ...],
    seed: int | None,
) -> "Scenario":
    from kitegen.folder.manifest import read_manifest
    from kitegen.sim.loader import changed, load_scenario
    from kitegen.sim.twin import with_kite_of

    if like_spec and plant is not None:
        raise InputError("--like-spec and --plant each choose the kite: give one of them")
    scenario = load_scenario(source)
    if like_spec:
        scenario = with_kite_of(read_manifest(folder).problem, scenario)
    given = {
        key: value for key, value in (("kite.plant", plant), ("seed", seed)) if value is not None
    }
    return changed(scenario, _changes(settings) | given)


def _changes(settings: tuple[str, ...]) -> dict[str, Any]:
    from kitegen.toml_file import parse_toml

    changes: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, not {setting!r}")
        try:
            changes[key] = parse_toml(f"value = {text}")["value"]
        except InputError:
            changes[key] = text  # A bare word is a string whose quotes the shell has removed.
    return changes


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@scenario_options(_DEFAULT_SCENARIO)
@click.option(
    "--flight",
    "number",
    type=click.IntRange(min=0),
    help="Fly this flight of the scenario's campaign.",
)
@click.option("--report", "report_file", type=_FILE, help="Write an HTML report to this file.")
@click.option("--plot", type=_FILE, help="Draw the flight into this .png, .svg or .pdf file.")
@click.option("--record", type=_FILE, help="Write a CSV recording, for identify and replay.")
@click.option(
    "--black-box", "box_file", type=_FILE, help="Write the build's black box, for replay --exact."
)
@on_target_options
@link_options
@json_option
def simulate(
    folder: Path,
    number: int | None,
    report_file: Path | None,
    plot: Path | None,
    record: Path | None,
    box_file: Path | None,
    on_target: bool,
    port: str | None,
    baud: int | None,
    address: str | None,
    key_file: Path | None,
    **choice: Any,
) -> None:
    """Fly the build in DIR on a simulated kite.

    The exit status is 1 if the kite crashes or leaves the window after start-up, or if a command
    breaks a limit: on the heading and its rate or, if the steering is planned, the actuator's
    or a further input's.
    It is also 1 if the true flight passes one of the spec's constraints, or a limit of its ground
    station, by more than that limit's tolerance.
    """
    from msgspec import to_builtins

    from kitegen.sim.black_box import kept_in
    from kitegen.sim.kites import SpecKite
    from kitegen.sim.loader import draw
    from kitegen.sim.recording import write_recording
    from kitegen.sim.simulator import Simulator
    from kitegen.sim.summary import summary

    if plot:
        from kitegen.report.style import check_format

        check_format(plot)
    check_link(folder, address, key_file, on_target)
    choice |= default_scenario(_DEFAULT_SCENARIO, folder, **choice)
    scenario = chosen_scenario(folder, **choice)
    title = Path(choice["source"]).name
    if number is not None:
        scenario, title = draw(scenario, number), f"{title}, flight {number}"
    with (
        kept_in(box_file) as black_box,
        chosen_board(folder, on_target, port, baud, box_file is not None) as board,
    ):
        simulator, seconds = Simulator(folder), round(scenario.duration)
        with (
            served_link(simulator, address, key_file) as after_step,
            progress_bar(seconds, "s") as bar,
            contextlib.redirect_stdout(sys.stderr),  # What a plant prints is no part of the result.
        ):
            flight = simulator.fly(
                scenario,
                lambda flown: bar.update(round(flown) - bar.n),
                board=board,
                after_step=after_step,
                black_box=black_box,
            )

    if record:
        write_recording(flight, record)
    if report_file:
        from kitegen.report.page import write_report

        write_report(flight, simulator.manifest.options, title, report_file)
    if plot:
        from kitegen.report.flight_plots import overview
        from kitegen.report.style import save

        save(lambda: overview(flight, title), plot)

    figures = flight.figures
    data = {
        "passed": figures.passed,
        "failure": figures.failure,
        **to_builtins(figures),
        "broken_limits": [limit.name for limit in figures.broken_limits],
        "cycles": [
            dataclasses.asdict(cycle) | {"energy": cycle.energy, "power": cycle.power}
            for cycle in flight.cycles
        ],
        "startup": scenario.startup_time,
        "parameters": {name: float(values[-1]) for name, values in flight.parameters.items()},
    }
    facts = summary(flight)
    if board:
        data["on_target"], timing = board_report(board)
        facts += timing
    lines = [f"{label:<22} {value}" for label, value in facts]
    # The line "Outside the window" covers the edges that have no name and that held.
    limits = [x for x in figures.limits or () if x.kind != "window" or x.named or not x.held]
    if limits:
        rows = [(limit.name, limit.outcome, limit.worst) for limit in limits]
        lines += ["", table(("Limit", "Outcome", "Worst moment"), rows, 3)]
        lines += [
            f'"{x.name}" is judged by {x.judged_by}.' for x in limits if x.judged_by and x.is_true
        ]
    if not (figures.passed or scenario.is_manual or isinstance(scenario.kite, SpecKite)):
        lines += whose_kite(simulator.problem.pumping is not None, **choice)
    lines += [f"Wrote {file}" for file in (record, box_file, report_file, plot) if file]
    report(data, "\n".join([figures.verdict, *lines]), figures.passed)
