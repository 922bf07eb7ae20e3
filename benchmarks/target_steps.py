"""Counts the instructions of each step on an emulated target, over whole simulated flights.

    python benchmarks/target_steps.py [--spec SPEC] [--target NAME]

The flights are made on the host, and their measurements are replayed under QEMU.
"""

import itertools
import tempfile
from pathlib import Path

import click
import numpy as np

import kitegen as kg
from kitegen.cli.output import json_option, report, table
from kitegen.sim.flight import Flight
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.simulator import Simulator
from kitegen.verify.probe import Block, Vector, step_inputs
from kitegen.verify.selftest import run_on_target

START_DURATION = 3.0  # s

# At, and beyond, each edge and corner of the paper's window, heading every way.
STARTS = list(
    itertools.product(
        (0.15, 0.3, 0.8, 1.3, 1.45), (-0.68, 0.0, 0.55, 0.9), (-2.4, -1.2, 0.0, 1.6, 3.1)
    )
)


def steps_of(flight: Flight) -> list[Vector]:
    problem = flight.problem
    names = (
        "measured_theta",
        "measured_phi",
        "measured_line_length",
        "heading_command",
        "steering",
    )
    rows = np.column_stack([flight[name] for name in names]).tolist()
    reset = Vector(Block.RESET, [*problem.defaults.values(), problem.adapt])
    return [
        reset,
        *(Vector(Block.STEP, step_inputs(row[:3], flown=row[3:])) for row in rows),
    ]


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--spec", default="paper", help="A spec file or a preset.")
@click.option("--target", default="cortex-m4f")
@json_option
def main(spec: str, target: str) -> None:
    short = changed(
        load_scenario("steady"), {"duration": START_DURATION, "kite": {"model": "kinematic"}}
    )
    starts = [{"start.theta": a, "start.phi": b, "start.heading": c} for a, b, c in STARTS]
    groups = {
        "tow test": [load_scenario("tow-test")],
        "hard starts": [changed(short, s) for s in starts],
    }
    figures = {}
    with tempfile.TemporaryDirectory(prefix="kitegen-") as folder:
        kg.build(spec, folder, target=target, backend="standalone")
        simulator = Simulator(Path(folder))
        for name, scenarios in groups.items():
            flights = [simulator.fly(scenario) for scenario in scenarios]
            vectors = [Vector(Block.START), *itertools.chain(*map(steps_of, flights))]
            counts = run_on_target(folder, vectors).instructions
            if counts is None:
                raise click.ClickException(f"instructions cannot be counted on {target}")
            iterations = np.concatenate([flight["iterations"] for flight in flights])
            figures[name] = {
                "steps": len(counts),
                "median": int(np.median(counts)),
                "99 %": int(np.percentile(counts, 99)),
                "max": int(counts.max()),
                "most iterations": int(iterations.max()),
                "most per iteration": int(
                    (counts / iterations.clip(1))[iterations >= 3].max(initial=0)
                ),
            }
    header = ("flights", *figures["tow test"])
    report(
        figures,
        table(header, [(name, *(f"{x:,}" for x in row.values())) for name, row in figures.items()]),
    )


if __name__ == "__main__":
    main()
