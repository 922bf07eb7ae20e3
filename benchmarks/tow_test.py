"""Flies `paper` and `robust` through the scenario `tow-test`, against the paper's bound.

python benchmarks/tow_test.py [--seeds N]
"""

import statistics
import tempfile

import click

import kitegen as kg
from kitegen.cli.measured import measured
from kitegen.cli.output import report, table

BOUND = 0.9  # rad, on the shifted heading error.


@click.command(help=__doc__)
@click.option("--seeds", type=click.IntRange(min=1), default=40, show_default=True)
@measured
def main(seeds: int) -> None:
    results = {}
    for preset in ("paper", "robust"):
        with tempfile.TemporaryDirectory(prefix="kitegen-") as folder:
            built = kg.build(preset, folder, backend="standalone")
            flights = [built.simulate("tow-test", seed=seed).figures for seed in range(seeds)]
        results[preset] = {
            "path_rms": statistics.median(x.path_rms for x in flights),
            "within_bound": sum(x.shifted_error_max <= BOUND for x in flights),
            "worst": max(x.shifted_error_max for x in flights),
            "passed": sum(x.passed for x in flights),
        }
    shown = {
        "median path_rms, rad": "{path_rms:.3f}",
        "flights that pass": "{passed}",
        "that keep the bound": "{within_bound}",
        "worst shifted error, rad": "{worst:.2f}",
    }
    rows = [(name, *(cell.format(**x) for cell in shown.values())) for name, x in results.items()]
    report(results, table((f"{seeds} seeds", *shown), rows))


if __name__ == "__main__":
    main()
