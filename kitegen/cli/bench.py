"""kitegen bench"""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from kitegen.cli.measured import measured
from kitegen.cli.output import progress_bar, report, table

REPEATS, QUICK_REPEATS = 9, 2


@click.command()
@click.option(
    "--repeats",
    type=click.IntRange(min=1),
    help=f"Each problem's time is the least of this many.  [default: {REPEATS}]",
)
@click.option("--quick", is_flag=True, help="Shorter flights and fewer repeats, for a first look.")
@click.option(
    "--plot",
    "plot_file",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also draw the results, as .png, .svg or .pdf.",
)
@click.option("--native", is_flag=True, help="Compile with this machine's vector instructions.")
@click.option("--markdown", is_flag=True, help="Print the tables as Markdown.")
@measured
def bench(
    repeats: int | None, quick: bool, native: bool, plot_file: Path | None, markdown: bool
) -> None:
    """Time the solvers and the whole step, inside C.

    `cold` is 180 unrelated problems of the preset paper, and `flight` those of a closed-loop
    flight. `steering_cold` and `steering_flight` are the same for autopilot with a slow
    actuator, and `cycle_cold` and `cycle_flight` for optimal. `cycle_plan` is the whole plan of
    that flight, beside acados's own real-time iteration. The columns marked x are times over
    standalone's. DAQP, PIQP and OSQP take part after pip install '.[bench]' in a clone.
    """
    from kitegen.bench import plot, run, tables

    if markdown:
        click.get_current_context().meta.update(markdown=True)
    if plot_file:
        plot.check(plot_file)
    results = run.run(repeats or (QUICK_REPEATS if quick else REPEATS), quick, native, _progress)
    for solver, reason in results.left_out.items():
        cure = "" if solver == "acados" else ". To get it, in a clone: pip install '.[bench]'"
        click.echo(f"warning: {solver} was left out, as {reason}{cure}", err=True)
    text = tables.describe(results, table)
    if plot_file:
        try:
            plot.save(results, plot_file)
        except OSError:
            click.echo(text, err=True)  # Print the figures anyway, since they took long to measure.
            raise
    report(asdict(results), text)


def _progress(items: Sequence[Any], title: str) -> Iterable[Any]:
    yield from progress_bar(len(items), "job", iterable=items, desc=title)
