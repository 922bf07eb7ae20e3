"""Flies a cross build with its example firmware in the loop, under QEMU, by a user's two commands.

    python benchmarks/in_the_loop.py [--spec SPEC] [--target TARGET] [--duration SECONDS]

The exit status is 1 if the flight fails, or a step has a fault.
"""

import tempfile

import click
from commands import kitegen

from kitegen.cli.measured import measured
from kitegen.cli.output import report, table


@click.command(help=__doc__)
@click.option("--spec", default="pumping", show_default=True, help="A spec file or a preset.")
@click.option("--target", default="cortex-m4f", show_default=True)
@click.option("--duration", default=120.0, show_default=True, help="In s.")
@measured
def main(spec: str, target: str, duration: float) -> None:
    with tempfile.TemporaryDirectory(prefix="kitegen-") as folder:
        kitegen("build", spec, "--target", target, "--backend", "standalone", "-o", folder)
        flight = kitegen("simulate", folder, "--on-target", "--set", f"duration={duration}")
    board = flight["on_target"]
    found = {
        "flown, s": round(flight["flown"]),
        "steps": board["steps"],
        "of them with a fault": flight["faulty_steps"],
    }
    if counted := board.get("instructions"):  # A Linux target has no stopwatch.
        found |= {"median step, instructions": counted["median"], "dearest step": counted["max"]}
    passed = flight["faulty_steps"] == 0
    rows = [(label, f"{figure:,}") for label, figure in found.items()]
    report({"passed": passed, **found}, table((spec, target), rows), passed)


if __name__ == "__main__":
    main()
