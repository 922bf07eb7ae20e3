"""Flies `optimal` on four kites: a campaign, a park of two minutes, and on to the first crash.

python benchmarks/optimal_kites.py [--flights N] [--sweep-flights N] [--keep FOLDER]

Each kite is logged, fitted and built as in rigs.py. The flights are of kitegen's own simulator.
"""

import statistics
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import rigs
from published_kites import beyond, tables

from kitegen.cli.measured import measured
from kitegen.cli.output import report
from kitegen.contract.modes import FlightMode
from kitegen.sim.figures import Figures
from kitegen.sim.loader import changed, draw, load_scenario
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator

DURATION = 240.0  # s, which is two cycles or more of each kite.
PARKED = (100.0, 220.0)  # s
TURBULENCE = (0.0, 0.1)
# Over the logged wind. The V3 was logged in the least wind in which it pumps well.
WINDS = {"v3": (1.0, 1.5), "four-point": (0.85, 1.5), "two-line": (0.85, 1.5), "ap2": (0.85, 1.5)}
# The key, the end of its range that a sweep starts from, and the factor from value to value.
SWEEPS = {
    "less wind, m/s": ("wind.speed", 0, 0.9),
    "more wind, m/s": ("wind.speed", 1, 1.15),
    "turbulence": ("wind.turbulence", 1, 1.3),
}


@dataclass(frozen=True)
class Kite:
    simulator: Simulator
    scenario: Scenario  # In the logged wind, with the campaign's ranges.
    max_force: float  # N


def kite_of(rig: Any, build: Path) -> Kite:
    name, wind = rig.name, rig.wind
    ranges = {
        "wind.speed": [factor * wind for factor in WINDS[name]],
        "wind.turbulence": TURBULENCE,
        "start.phi": (-0.2, 0.2),
        "start.heading": (-1.5, 1.5),
    }
    changes = {
        "duration": DURATION,
        "startup": 35.0,
        "wind.speed": wind,
        "line.length": rigs.starting_length(rig),
        "start.theta": 0.45,
        "ranges": ranges,
    }
    scenario = changed(load_scenario(name), changes)
    return Kite(Simulator(build), scenario, rigs.station_of(rig)["max_force"])


def campaign_of(kite: Kite, count: int) -> dict[str, Any]:
    flights = [kite.simulator.fly(draw(kite.scenario, n)).figures for n in range(count)]
    peaks = [(each.peak_tension or 0.0) / kite.max_force for each in flights]
    return {
        "winds": kite.scenario.ranges["wind.speed"],
        "flights": count,
        "crashes": [number for number, each in enumerate(flights) if each.crashed],
        "overloaded": sum(peak > 1.1 for peak in peaks),
        "peak": max(peaks),
        "share_of_optimum": statistics.median(_shares_of_optimum(flights)),
    }


def _shares_of_optimum(flights: list[Figures]) -> list[float]:
    return [x.mean_power / x.optimal_power for x in flights if x.mean_power and x.optimal_power]


def parks_and_resumes(kite: Kite) -> dict[str, Any]:
    orders = [{"time": PARKED[0], "mode": "park"}, {"time": PARKED[1], "mode": "pump"}]
    changes = {"duration": PARKED[1] + DURATION, "wind.turbulence": 0.05, "orders": orders}
    flight = kite.simulator.fly(changed(kite.scenario, changes))
    is_parked = flight["mode"] == FlightMode.PARK.number
    retracts = flight["mode"] == FlightMode.RETRACT.number
    return {
        "parked": float(is_parked.sum() * kite.simulator.problem.sample_time),
        "resumed": bool(retracts[flight.time > PARKED[1]].any()) and not flight.crashed,
    }


def sweep_of(kite: Kite, key: str, end: int, factor: float, count: int) -> dict[str, Any]:
    """The other quantities keep their ranges."""
    others = {name: ends for name, ends in kite.scenario.ranges.items() if name != key}
    last = kite.scenario.ranges[key][end]
    for value in beyond(last, factor):
        varied = changed(kite.scenario, {"ranges": others, key: value})
        if any(kite.simulator.fly(draw(varied, number)).crashed for number in range(count)):
            return {"flies": last, "crashes": value}
        last = value
    return {"flies": last, "crashes": None}


def described(results: dict[str, Any]) -> str:
    def limit(found: dict[str, Any]) -> str:
        crash = f"{found['crashes']:g}" if found["crashes"] else "none"
        return f"{found['flies']:.3g} / {crash}"

    kites = results.values()
    rows = [
        ("wind at 6 m, m/s", *("{:.1f} to {:.1f}".format(*kite["winds"]) for kite in kites)),
        ("flights", *(kite["flights"] for kite in kites)),
        ("crashes", *(len(kite["crashes"]) for kite in kites)),
        ("flights over 1.1 max_force", *(kite["overloaded"] for kite in kites)),
        ("peak force over max_force", *(f"{kite['peak']:.2f}" for kite in kites)),
        ("median power over the model's optimum", *(f"{x['share_of_optimum']:.2f}" for x in kites)),
        ("parked, s of 120", *(f"{kite['parked']:.0f}" for kite in kites)),
        ("pumped again", *("yes" if kite["resumed"] else "no" for kite in kites)),
    ]
    return tables(results, rows, SWEEPS, limit)


@click.command(help=__doc__)
@click.option("--flights", type=click.IntRange(min=1), default=300, show_default=True)
@click.option(
    "--sweep-flights",
    type=click.IntRange(min=0),
    default=3,
    show_default=True,
    help="At each value of a sweep. 0 leaves the sweeps out.",
)
@click.option("--kite", "names", type=click.Choice(list(WINDS)), multiple=True)
@rigs.keep_option
@measured
def main(flights: int, sweep_flights: int, names: tuple[str, ...], keep: str | None) -> None:
    results = {}
    for rig in map(rigs.rig_named, names or WINDS):
        with rigs.commissioned_optimal(rig, keep) as folder:
            name, kite = rig.name, kite_of(rig, folder / "build")
            sweeps = SWEEPS if sweep_flights else {}
            results[name] = campaign_of(kite, flights) | parks_and_resumes(kite)
            results[name]["sweeps"] = {
                label: sweep_of(kite, *sweep, sweep_flights) for label, sweep in sweeps.items()
            }
    report(results, described(results))


if __name__ == "__main__":
    main()
