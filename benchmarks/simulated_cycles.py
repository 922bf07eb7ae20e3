"""Fits `optimal` to five minutes of each simulated kite's cycles: see rigs.py for the kites.

python benchmarks/simulated_cycles.py [--keep FOLDER]

The errors are RMS, 1 s ahead, on the part of the log that the fit has not seen.
"""

import math
import sys
from typing import Any

import click
import rigs
from commands import kitegen

from kitegen.cli.measured import measured
from kitegen.cli.output import report, table

HEIGHT, RIG_HEIGHT = 100.0, 6.0  # m, at which the spec and a rig state their winds.


def wind_aloft(rig: Any) -> float:
    """By the rig's own profile, which is logarithmic or a power law."""
    kite = sys.modules[rig.kite.__module__]
    if roughness := getattr(kite, "ROUGHNESS", None):
        return rig.wind * math.log(HEIGHT / roughness) / math.log(RIG_HEIGHT / roughness)
    return rig.wind * (HEIGHT / RIG_HEIGHT) ** kite.SHEAR


def fit_of(rig: Any, keep: str | None) -> dict[str, float]:
    known = [f"--set={name}={value}" for name, value in rigs.station_of(rig).items()]
    known += [f"--steering-limit={rig.travel}", f"--steering-rate={rig.rate}"]
    known += [f"--least-airspeed={rig.least_airspeed}"] * bool(rig.least_airspeed)
    with rigs.commissioned_optimal(rig, keep) as folder:
        fit = kitegen("identify", folder / "pilot.csv", "--spec=optimal", *known)
    force = fit["measurements"]["tether_force"]
    return {
        "force": force["rms"],
        "held": force["held_rms"],
        "position": fit["prediction_rms"],
        "wind": fit["states"]["wind"]["mean"],
        "true_wind": wind_aloft(rig),
    }


@click.command(help=__doc__)
@rigs.keep_option
@measured
def main(keep: str | None) -> None:
    fits = {name: fit_of(rigs.rig_named(name), keep) for name in rigs.PUMPING_KITES}
    shown = {
        "force, N": "{force:.0f}",
        "by holding the last reading": "{held:.0f}",
        "position, rad": "{position:.3f}",
        "wind at 100 m, m/s": "{wind:.1f}",
        "true wind": "{true_wind:.1f}",
    }
    rows = [(name, *(cell.format(**fit) for cell in shown.values())) for name, fit in fits.items()]
    report(fits, table(("kite", *shown), rows))


if __name__ == "__main__":
    main()
