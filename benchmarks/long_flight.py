"""Flies a simulated day in single precision, and compares its first hour with its last.

    python benchmarks/long_flight.py [--spec SPEC]

The exit status is 1 if the flight fails, or if a mean has moved by more than 1 %.
"""

import tempfile

import click

import kitegen as kg
from kitegen.cli.measured import measured
from kitegen.cli.output import report, table
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.simulator import Simulator

HOUR, DAY = 3600.0, 86_400.0  # s


@click.command(help=__doc__)
@click.option("--spec", default="paper", show_default=True, help="A spec file or a preset.")
@measured
def main(spec: str) -> None:
    with tempfile.TemporaryDirectory(prefix="kitegen-") as folder:
        problem = kg.build(spec, folder, precision="single").problem
        flight = Simulator(folder).fly(changed(load_scenario("steady"), {"duration": DAY}))
    hour, settled = problem.samples(HOUR), flight.settled
    signals = {"path distance, rad": flight["path_distance"], **flight.parameters}
    means = {
        name: (float(x[settled][:hour].mean()), float(x[-hour:].mean()))
        for name, x in signals.items()
    }
    is_steady = all(abs(last / first - 1) <= 0.01 for first, last in means.values())
    passed = is_steady and flight.figures.passed and not flight.figures.faulty_steps
    rows = [(name, f"{first:.5f}", f"{last:.5f}") for name, (first, last) in means.items()]
    text = f"{table(('mean', 'first hour', 'last hour'), rows)}\n\n{flight.figures.verdict}"
    report({"passed": passed, "means": means}, text, passed)


if __name__ == "__main__":
    main()
