"""Flies the examples of docs/paths.md on the towing kite, and compares them with their paths.

python benchmarks/stored_paths.py

The pull is taken over whole laps, and the power over whole cycles.
"""

import math
import sys
import tempfile
from pathlib import Path
from typing import Any

import click
from commands import kitegen

import kitegen as kg
from kitegen.cli.measured import measured
from kitegen.cli.output import report, table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from samples import run_samples_installed, samples_of

PAGE = Path(__file__).parents[1] / "docs" / "paths.md"
DURATION, SETTLED = 300.0, 40.0  # s


def write_specs(folder: Path) -> None:
    samples = samples_of(PAGE.read_text("utf-8"))
    run_samples_installed(samples, folder, Path(sys.executable).parent)
    text = (folder / "tow.py").read_text("utf-8")
    limited = text.replace("limits = [", "limits = [kg.at_most(force, 200e3), ")
    (folder / "limited.py").write_text(limited, "utf-8")


def figures_of(spec: Path) -> dict[str, Any]:
    (path,) = kitegen("optimize", spec)["paths"]
    built = kg.build(spec, spec.with_suffix(""), backend="standalone")
    flight = built.simulate("towing", {"duration": DURATION})
    laps = math.floor((DURATION - SETTLED) / path["period"])
    pull = flight["tension"][flight.time >= DURATION - laps * path["period"]]
    pumps = flight.figures.mean_power is not None
    return {
        "period": path["period"],
        "unit": "kW" if pumps else "kN",
        "planned": path["objective"],
        "flown": flight.figures.mean_power if pumps else float(pull.mean()),
        "peak": float(pull.max()),
        "lowest": flight.figures.lowest_height,
        "path_rms": flight.figures.path_rms,
        "passed": flight.passed,
    }


def row_of(name: str, x: dict[str, Any]) -> tuple[str, ...]:
    means = (f"{x[key] / 1e3:.1f} {x['unit']}" if x[key] else "" for key in ("planned", "flown"))
    rest = f"{x['peak'] / 1e3:.1f}", f"{x['lowest']:.1f}", f"{x['path_rms']:.3f}"
    return name, f"{x['period']:.1f}", *means, *rest


@click.command(help=__doc__)
@measured
def main() -> None:
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        write_specs(Path(scratch))
        specs = ("tow.py", "limited.py", "pump.py", "circle.py")
        results = {name: figures_of(Path(scratch, name)) for name in specs}
    header = (
        "spec",
        "period, s",
        "the path's mean",
        "simulated",
        "peak, kN",
        "lowest, m",
        "path_rms, rad",
    )
    rows = [row_of(*each) for each in results.items()]
    report(results, table(header, rows), all(x["passed"] for x in results.values()))


if __name__ == "__main__":
    main()
