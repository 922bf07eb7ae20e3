"""The power that `optimal` makes in each wind of the trial `cycle`: see rigs.py for the kites.

python benchmarks/optimal_power.py [--kite NAME]... [--budget N] [--seed N] [--keep FOLDER]
"""

import math
from pathlib import Path
from typing import Any, NamedTuple

import click
import rigs
from msgspec.structs import replace

import kitegen as kg
from kitegen.cli.measured import measured
from kitegen.cli.output import report, table
from kitegen.compiler import build_problem
from kitegen.ir.options import HOST, Options

DURATION = 1000.0  # s
LAUNCH = 10.0  # s, in which the force is not judged.


class Flown(NamedTuple):
    ending: str  # Empty unless it crashed.
    power: float  # W
    peak_force: float  # Over max_force.
    lowest: float  # m


def within_budget(folder: Path, instructions: int) -> Path:
    """On the host, a budget is priced as on a Cortex-M4F."""
    problem = kg.open_build(folder / "build").problem
    budgeted = replace(problem, budget=replace(problem.budget, instructions=instructions))
    build_problem(budgeted, folder / "budgeted", Options("standalone", "single", HOST))
    return folder / "budgeted"


def flown(rig: Any, build: Path, seed: int, conditions: dict[str, Any]) -> Flown:
    start = {"theta": 0.45, "length": rigs.starting_length(rig)}
    flight = (
        rigs.shared("rig")
        .Loop(rig, kg.load(build), start=start, pilot_until=0, winch=True, seed=seed, **conditions)
        .fly(DURATION)
    )
    peak = flight.force[flight.time >= LAUNCH].max(initial=0) / rigs.station_of(rig)["max_force"]
    power = rigs.shared("cycle_trials").net_power(flight)
    return Flown(flight.end, float(power), float(peak), float(flight.height.min()))


def column_of(flights: dict[str, Flown], floor: float) -> dict[str, str]:
    def kilowatts(power: float) -> str:
        """To four digits."""
        return f"{power / 1e3:,.{max(0, min(3, 6 - int(math.log10(max(power, 1)))))}f}"

    each = flights.values()
    return {f"{name}, kW": x.ending or kilowatts(x.power) for name, x in flights.items()} | {
        "peak force over max_force": f"{max(x.peak_force for x in each):.2f}",
        "lowest, m (min_height)": f"{min(x.lowest for x in each):.0f} ({floor:.0f})",
    }


@click.command(help=__doc__)
@click.option(
    "--kite",
    "names",
    type=click.Choice([*rigs.PUMPING_KITES, *rigs.WINGS]),
    multiple=True,
    help="[default: all but the larger wings]",
)
@click.option(
    "--budget",
    type=click.IntRange(min=1),
    help="Fly in single precision, with this many instructions for a step.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
@rigs.keep_option
@measured
def main(names: tuple[str, ...], budget: int | None, seed: int, keep: str | None) -> None:
    results, columns = {}, {}
    for name in names or rigs.PUMPING_KITES:
        rig = rigs.rig_named(name)
        with rigs.commissioned_optimal(rig, keep) as folder:
            build = within_budget(folder, budget) if budget else folder / "build"
            flights = {
                wind: flown(rig, build, seed, conditions)
                for wind, (conditions, _) in rigs.shared("cycle_trials").FLIGHTS.items()
            }
        results[name] = {wind: flight._asdict() for wind, flight in flights.items()}
        columns[name] = column_of(flights, rigs.station_of(rig)["min_height"])
    rows = [(row, *(x[row] for x in columns.values())) for row in next(iter(columns.values()))]
    report(results, table(("kite", *columns), rows))


if __name__ == "__main__":
    main()
