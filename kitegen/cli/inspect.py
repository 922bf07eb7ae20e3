"""kitegen inspect"""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kitegen.cli.identify import check_outputs
from kitegen.cli.log_options import log_options
from kitegen.cli.output import json_option, report, table
from kitegen.errors import InputError
from kitegen.logs.mapping import Mapping
from kitegen.logs.options import read_with_progress

if TYPE_CHECKING:
    from kitegen.logs.reader import Log

_FILE = click.Path(dir_okay=False, path_type=Path)
_MOST_PHASES = 40  # The most rows in the table. --json has them all.


@click.command()
@click.argument("log", type=click.Path(path_type=Path))
@click.option(
    "--spec",
    metavar="SPEC",
    default="autopilot",
    show_default=True,
    help="Read the log as for this spec file or preset, with its signals, measurements and inputs.",
)
@click.option("--plot", type=_FILE, help="Draw the traction phases: a .png, .svg or .pdf.")
@click.option(
    "--save-mapping", type=_FILE, help="Write the options given, as a file for --mapping."
)
@log_options
@json_option
def inspect(
    log: Path, spec: str, plot: Path | None, save_mapping: Path | None, mapping: Mapping
) -> None:
    """Show a log's channels, what each is taken for, and its traction phases.

    The channels are listed even if the log cannot be fitted as it is. Then the exit status is 1,
    and the last line says what is missing.
    """
    from kitegen.logs.columns import SIGNAL
    from kitegen.logs.log_summary import summarise_log
    from kitegen.logs.readings import wanted_for
    from kitegen.spec import load_model, spec_file

    check_outputs([spec_file(spec), log], save_mapping, plot)
    problem = load_model(spec)
    found = summarise_log(log, wanted_for(problem, mapping))
    read, failure = None, None
    try:
        read = read_with_progress(log, mapping, problem)
    except InputError as error:
        failure = str(error)

    roles: dict[str, list[str]] = {}
    for role, name in read.columns.items() if read else ():
        roles.setdefault(name, []).append(role.removeprefix(SIGNAL))
    channels = [
        dataclasses.asdict(channel) | {"taken_for": ", ".join(roles.get(channel.name, ())) or None}
        for channel in found.channels
    ]
    data: dict[str, Any] = {"format": found.kind, "channels": channels, "notes": found.notes}
    lines = [f"{log}: {found.kind}, {len(channels)} channels", "", _channel_table(channels), ""]
    said = " ".join(read.notes) if read else failure or ""
    lines += [f"Note: {note}" for note in found.notes if note not in said]
    if read:
        data |= _of_phases(read)
        lines += _describe(data)
    if read and plot:
        from kitegen.identify.log_plot import write_log_plot

        write_log_plot(plot, read)
        data["plot"] = str(plot)
        lines.append(f"Wrote {plot}")
    if read and save_mapping:
        from kitegen.logs import mapping_file

        mapping_file.save_mapping(save_mapping, mapping)
        data["mapping"] = str(save_mapping)
        lines.append(f"Wrote {save_mapping}")
    if failure:
        lines.append(f"FAILED: {failure}" + ". No file is written" * bool(plot or save_mapping))
    data |= {"passed": failure is None, "failure": failure}
    report(data, "\n".join(lines), passed=failure is None)


def _of_phases(log: "Log") -> dict[str, Any]:
    from kitegen.identify.track import angle_noise, angle_resolution

    return {
        "columns": log.columns,
        "assumptions": log.choices,
        "angle_noise": angle_noise(log.phases),
        "angle_resolution": angle_resolution(log.phases),
        "phases": [
            {
                "start": float(phase.time[0]),
                "duration": phase.duration,
                "rows": len(phase),
                "rate": 1 / phase.step,
                "longest_step": float((phase.time[1:] - phase.time[:-1]).max()),
                "elevation": float(phase.theta.mean()),
                "azimuth": float(phase.phi.mean()),
            }
            for phase in log.phases
        ],
    }


def _channel_table(channels: list[dict[str, Any]]) -> str:
    def shown(value: float | None, form: str = ".4g") -> str:
        return "" if value is None else format(value, form)

    def printable(text: str) -> str:
        return "".join(letter if letter.isprintable() else "?" for letter in text)

    rows = [
        (
            printable(c["name"][:60] + f" [{c['unit']}]" * bool(c["unit"])),
            c["taken_for"] or "",
            printable(", ".join(c["labels"]))[:44]
            or (f"{c['lowest']:.6g} to {c['highest']:.6g}" if c["count"] else ""),
            c["count"],
            *(shown(c[figure]) for figure in ("rate", "resolution")),
            shown(c["gaps"], "d"),
            shown(c["longest_gap"]),
        )
        for c in channels
    ]
    header = "channel", "taken for", "values", "count", "rate, Hz", "step", "gaps", "longest, s"
    return table(header, rows, text_columns=3)


def _describe(data: dict[str, Any]) -> list[str]:
    phases = data["phases"]
    forms = ".1f", ".1f", "d", ".4g", ".3g", ".2f", ".2f"
    rows = [list(map(format, phase.values(), forms)) for phase in phases[:_MOST_PHASES]]
    header = "start, s", "lasts, s", "rows", "rate, Hz", "longest step, s", "elevation", "azimuth"
    step = data["angle_resolution"]
    return [
        f"{sum(phase['duration'] for phase in phases):.0f} s of traction in {len(phases)} phase(s)",
        table(header, rows, text_columns=0),
        "",
        f"The angles have {data['angle_noise']:.2g} rad of noise"
        + f" and come in steps of {step:g} rad" * bool(step),
        *(f"Assumed: {choice}" for choice in data["assumptions"]),
    ]
