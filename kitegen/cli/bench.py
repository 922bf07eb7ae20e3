"""kitegen bench"""

from dataclasses import asdict

import click

from kitegen.cli.output import json_option, report, table


@click.command()
@click.option(
    "--repeats",
    type=click.IntRange(min=1),
    default=5,
    show_default=True,
    help="Each problem's time is the least of this many.",
)
@json_option
def bench(repeats: int) -> None:
    """Time the guidance solvers, inside C, on the paper's problem.

    `cold` is 180 unrelated problems, and `flight` those of a closed-loop flight.
    """
    from kitegen.bench import run

    results = run.run(repeats)
    rows = [
        (
            load,
            solver,
            f"{t.median_us:.2f}",
            f"{t.max_us:.2f}",
            f"{t.max_error:.0e}",
            f"{t.median_us / timings['standalone'].median_us:.0f}",
        )
        for load, timings in results.items()
        for solver, t in timings.items()
    ]
    header = ("workload", "solver", "median us", "slowest us", "error rad", "median / standalone")
    data = {load: {s: asdict(t) for s, t in timings.items()} for load, timings in results.items()}
    report({"workloads": data}, table(header, rows, text_columns=2))
