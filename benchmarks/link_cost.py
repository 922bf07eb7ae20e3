"""What the ground link and the black box add to `pumping` on the emulated Cortex-M4F.

    python benchmarks/link_cost.py

It flies the example's kite for 12 s. The ground sends a heartbeat and an order in every second, and
asks for all parameters in every fifth.
"""

import sys
import tempfile
from pathlib import Path

import click
import numpy as np

from kitegen.cli.measured import measured
from kitegen.cli.output import report, table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from link_cost_support import SECONDS, TARGET, added_flash, added_steps, build, link_stack


def figures_of(flash: int, stack: int, steps: np.ndarray, sent: np.ndarray) -> dict[str, int]:
    return {
        "flash, bytes": flash,
        "the link's stack, bytes": stack,
        "median step, instructions": round(np.median(steps)),
        "mean step": round(steps.mean()),
        "dearest step": round(steps.max()),
        "the link sends, bytes/s": round(sent.sum() / SECONDS),
    }


@click.command(help=__doc__)
@measured
def main() -> None:
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        folder = build(Path(scratch))
        link, both = added_flash(folder, "_link"), added_flash(folder, "_link", "_box")
        stack, (box, unsigned, signed) = link_stack(folder), added_steps(folder)
    found = {
        "the link": figures_of(link, stack, unsigned.instructions, unsigned.sent),
        "with signing": figures_of(link, stack, signed.instructions, signed.sent),
        "with signing and the box": figures_of(both, stack, signed.instructions + box, signed.sent),
    }
    rows = [(x, *(f"{each[x]:,}" for each in found.values())) for x in found["the link"]]
    report(found, table((TARGET.name, *found), rows))


if __name__ == "__main__":
    main()
