"""kitegen simulate"""

import contextlib
import dataclasses
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from kitegen.cli.on_target import board_report, chosen_board, on_target_options
from kitegen.cli.output import json_option, report, table
from kitegen.cli.rehearsal import check_link, link_options, served_link
from kitegen.cli.scenario_options import build_to_fly, scenario_options, whose_kite

if TYPE_CHECKING:
    from kitegen.sim.choice import Choice

_FILE = click.Path(dir_okay=False, readable=False, path_type=Path)


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@scenario_options("steady")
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
    choice: "Choice",
) -> None:
    """Fly the build in DIR on a simulated kite.

    The exit status is 1 if the kite crashes or leaves the window after start-up, or if a command
    breaks a limit: on the heading and its rate or, if the steering is planned, the actuator's
    or a further input's.
    It is also 1 if the true flight passes one of the spec's constraints, or a limit of its ground
    station, by more than that limit's tolerance.
    """
    from msgspec import to_builtins

    from kitegen.sim.kites import SpecKite
    from kitegen.sim.summary import summary

    if plot:
        from kitegen.report.style import check_format

        check_format(plot)
    check_link(folder, address, key_file, on_target)
    built = build_to_fly(folder, choice)
    with (
        chosen_board(built, on_target, port, baud, box_file is not None) as board,
        served_link(built.simulator, address, key_file) as after_step,
        contextlib.redirect_stdout(sys.stderr),  # What a plant prints is no part of the result.
    ):
        flight = built.simulate(
            **choice.keywords, flight=number, black_box=box_file, board=board, after_step=after_step
        )
    if record:
        flight.write_recording(record)
    if report_file:
        flight.write_report(report_file)
    if plot:
        flight.plot(plot)

    figures, scenario = flight.figures, flight.scenario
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
        lines += whose_kite(built.problem.pumping is not None, choice)
    lines += [f"Wrote {file}" for file in (record, box_file, report_file, plot) if file]
    report(data, "\n".join([figures.verdict, *lines]), figures.passed)
