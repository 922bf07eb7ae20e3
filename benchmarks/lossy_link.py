"""How long an order waits for its acknowledgement, over a radio that loses a tenth of the frames.

    python benchmarks/lossy_link.py [--duration SECONDS]

The station of `kitegen ground` commands `pumping` in simulated time, at 57,600 baud. The exit
status is 1 unless every order is accepted within 1 s.
"""

import statistics
import sys
from pathlib import Path

import click

from kitegen.cli.measured import measured
from kitegen.cli.output import report, table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from link_support import KEY, commanded_by_radio

_LONGEST_WAIT = 1.0  # s


def figures_of(duration: float, key: bytes | None) -> dict[str, float]:
    orders, *_ = commanded_by_radio(duration, key)
    waits = [order.took for order in orders if order.outcome]
    return {
        "orders": len(orders),
        "accepted": sum(order.is_accepted for order in orders),
        "median_wait": statistics.median(waits),
        "longest_wait": max(waits),
    }


@click.command(help=__doc__)
@click.option(
    "--duration", type=click.FloatRange(min=10), default=300.0, show_default=True, help="In s."
)
@measured
def main(duration: float) -> None:
    found = {"unsigned": figures_of(duration, None), "signed": figures_of(duration, KEY)}
    passed = all(
        x["accepted"] == x["orders"] and x["longest_wait"] < _LONGEST_WAIT for x in found.values()
    )
    header = ("link", "orders", "accepted", "median wait, s", "longest wait, s")
    forms = (",", ",", ".2f", ".2f")
    rows = [(name, *map(format, each.values(), forms)) for name, each in found.items()]
    report({"passed": passed, **found}, table(header, rows), passed)


if __name__ == "__main__":
    main()
