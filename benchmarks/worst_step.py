"""Searches for the dearest step on an emulated target, beside the figure that the build reports.

    python benchmarks/worst_step.py [SPEC ...] [--target NAME]

It exits with status 1 if any step takes more.
"""

import json
import tempfile
from pathlib import Path

import click

import kitegen as kg
from kitegen.cli.measured import measured
from kitegen.cli.output import report, table
from kitegen.folder.manifest import RESOURCES_FILE
from kitegen.verify.worst_step import search


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("specs", nargs=-1)
@click.option("--target", default="cortex-m4f")
@click.option("--rounds", default=6, help="Each of 40 flights of 400 steps.")
@measured
def main(specs: tuple[str, ...], target: str, rounds: int) -> None:
    figures = {}
    for spec in specs or ("autopilot", "pumping", "paper", "robust"):
        with tempfile.TemporaryDirectory(prefix="kitegen-") as folder:
            kg.build(spec, folder, target=target, backend="standalone")
            resources = json.loads(Path(folder, RESOURCES_FILE).read_bytes())
            counts = search(Path(folder), rounds, flights=40, steps=400)
        figures[spec] = {
            "steps": len(counts),
            "most found": int(counts.max()),
            "the build's figure": resources["worst_step"]["instructions"],
        }
    rows = [(spec, *row.values()) for spec, row in figures.items()]
    report(
        figures,
        table(("spec", "steps", "most found", "the build's figure"), rows),
        passed=all(found <= figure for *_, found, figure in rows),
    )


if __name__ == "__main__":
    main()
