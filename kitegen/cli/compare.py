"""kitegen compare"""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from kitegen.cli.campaign import jobs_option, scheduler_option
from kitegen.cli.output import json_option, report, table
from kitegen.cli.scenario_options import build_to_fly, scenario_options

if TYPE_CHECKING:
    from kitegen.api import Comparison
    from kitegen.sim.choice import Choice

_MOST_LISTED = 12  # Flights that only one build failed. --json has them all.


@click.command()
@click.argument("first", metavar="DIR", type=click.Path(path_type=Path))
@click.argument("second", metavar="OTHER", type=click.Path(path_type=Path))
@click.option("--flights", type=click.IntRange(1, 1_000_000), default=50, show_default=True)
@scenario_options("paper-range")
@jobs_option
@scheduler_option
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    help="Draw the one build's figures over the other's into this .png, .svg or .pdf file.",
)
@json_option
def compare(
    first: Path,
    second: Path,
    flights: int,
    jobs: int | None,
    scheduler: str | None,
    plot: Path | None,
    choice: "Choice",
) -> None:
    """Fly the builds in DIR and OTHER through the same flights, and compare them.

    Both meet the same kites, wind and noise: with --like-spec, the kite of DIR's spec. Each keeps
    its flights as `kitegen campaign` does, so none is flown twice.
    """
    from kitegen import api
    from kitegen.report.style import check_format

    if plot:
        check_format(plot)
    builds = build_to_fly(first, choice), build_to_fly(second, choice)
    found = api.compare(*builds, **choice.keywords, flights=flights, jobs=jobs, scheduler=scheduler)
    campaigns = found.first, found.second
    data = {
        "builds": [
            {"name": name, "folder": str(each.build.folder), "results": str(each.results)}
            | {"failures": each.odds.failures, "failed_alone": alone}
            for name, each, alone in zip(found.names, campaigns, found.failed_alone, strict=True)
        ],
        "flights": found.flights,
        "figures": found.to_dataframe().to_dict("index"),
    }
    lines = _lines(found)
    if plot:
        found.plot(plot)
        lines.append(f"Wrote {plot}")
    if missing := found.unfinished:
        data["unfinished"] = missing
        lines.append(f"UNFINISHED: {missing} flights are missing. The same command flies them.")
    report(data, "\n".join(lines), passed=not missing)


def _lines(found: "Comparison") -> list[str]:
    from kitegen.sim.campaign import CONFIDENCE
    from kitegen.sim.figures import with_unit

    rows = []
    for each in found.differences:
        figure, (low, high) = each.figure, each.interval
        interval = f"{with_unit(low, digits=2)} to {with_unit(high, digits=2)}"
        rows.append(
            (
                figure.label + f", {figure.unit}" * bool(figure.unit),
                *(with_unit(each.first_mean), with_unit(each.second_mean)),
                *(with_unit(each.mean, digits=2), "" if math.isnan(low) else interval),
                *(len(each.numbers), "" if each.better is None else found.names[each.better]),
            )
        )
    header = (
        "mean of",
        *found.names,
        "difference",
        f"{CONFIDENCE:.0%} interval",
        "flights",
        "better",
    )
    lines = [
        f"{found.flights} flights in {found.first.title}, each flown by both",
        "",
        table(header, rows),
    ]
    for name, numbers in zip(found.names, found.failed_alone, strict=True):
        if numbers:
            more = ", ..." * (len(numbers) > _MOST_LISTED)
            lines.append(
                f"Only {name} failed: flight {', '.join(map(str, numbers[:_MOST_LISTED]))}{more}"
            )
    return lines
