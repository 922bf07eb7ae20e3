"""What builds take of their targets: flash, state, stack and the instructions of a step.

    python benchmarks/resources.py [SPEC ...] [--target NAME ...] [--verify]

Each is built with the standalone solver, in the target's own precision.
"""

import itertools
import json
import tempfile
from pathlib import Path
from typing import Any

import click
from commands import kitegen

from kitegen.cli.measured import measured
from kitegen.cli.output import report, table
from kitegen.folder.manifest import RESOURCES_FILE


def figures_of(spec: str, target: str, is_verified: bool) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="kitegen-") as folder:
        kitegen("build", spec, "--target", target, "--backend", "standalone", "-o", folder)
        taken = json.loads(Path(folder, RESOURCES_FILE).read_bytes())
        counted = kitegen("verify", folder)["instructions"] if is_verified else None
    figures = {
        "own flash": taken["flash_own"],
        "libraries' flash": taken["flash_libraries"],
        "state": taken["state"],
        "stack of step": taken["stacks"]["step"]["size"],
        "deepest stack": taken["stack"],
        "budget of a step": taken["worst_step"]["instructions"],
    }
    if counted:
        figures |= {"median step": counted["median"], "dearest step": counted["max"]}
    return figures


@click.command(help=__doc__)
@click.argument("specs", nargs=-1)
@click.option("--target", "targets", multiple=True, default=["cortex-m4f"], show_default=True)
@click.option("--verify", is_flag=True, help="Also count the steps of `kitegen verify`.")
@measured
def main(specs: tuple[str, ...], targets: tuple[str, ...], verify: bool) -> None:
    cases = itertools.product(specs or ["autopilot"], targets)
    found = {case: figures_of(*case, verify) for case in cases}
    rows = [
        (*case, *("none" if x is None else f"{x:,}" for x in figures.values()))
        for case, figures in found.items()
    ]
    header = ("spec", "target", *next(iter(found.values())))
    report({"/".join(case): x for case, x in found.items()}, table(header, rows, text_columns=2))


if __name__ == "__main__":
    main()
