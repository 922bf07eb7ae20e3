"""How high `autopilot` flies each kite, when it is asked for a figure beyond the kite's reach.

python benchmarks/ceilings.py
"""

import tempfile
from pathlib import Path

import click
from published_kites import commissioned

import kitegen as kg
from kitegen.cli.measured import measured
from kitegen.cli.output import report, table
from kitegen.sim.loader import load_scenario

ASKED = 1.3  # rad
DURATION, SETTLED = 240.0, 120.0  # s
SCENARIOS = {"point-mass": "steady", "four-point": "four-point", "v3": "v3"}


@click.command(help=__doc__)
@measured
def main() -> None:
    results = {}
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        preset = kg.build("autopilot", Path(scratch, "preset"), backend="standalone")
        for kite, scenario in SCENARIOS.items():
            built, folder = preset, Path(scratch, kite)
            if kite != "point-mass":
                folder.mkdir()
                built = kg.open_build(commissioned(load_scenario(kite), preset.simulator, folder))
            changes = {"duration": DURATION, "controller.parameters": {"elevation": ASKED}}
            flight = built.simulate(scenario, changes)
            if flight.crashed:
                raise click.ClickException(f"the {kite} kite crashed")
            settled = flight.time >= SETTLED
            results[kite] = {
                "elevation": float(flight["theta"][settled].mean()),
                "ok": float(flight["ok"][settled].mean()),
            }
    rows = [(kite, f"{x['elevation']:.2f}", f"{x['ok']:.0%}") for kite, x in results.items()]
    report(results, table(("kite", "mean elevation, rad", "ok"), rows))


if __name__ == "__main__":
    main()
