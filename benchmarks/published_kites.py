"""Flies `autopilot` on each published kite, by a user's route: a pilot's log, identify and build.

python benchmarks/published_kites.py [--flights N] [--sweep-flights N] [--kite NAME]

First a campaign over the ranges of the kite's scenario, with a wider range of first headings.
Then one quantity at a time goes beyond its range, with the same build, until a flight crashes.
"""

import math
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

import kitegen as kg
from kitegen.cli.measured import measured
from kitegen.cli.output import report, table
from kitegen.sim import campaign
from kitegen.sim.loader import changed, draw, load_scenario
from kitegen.sim.recording import write_recording
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator

KITES = ("towing", "v3", "four-point")
STARTUP = 35.0  # s, for a slow kite to come round from any heading.
# In a dive the V3's model may start with its wing stalled, and then stays so under any pilot.
STEEPEST_START = {"towing": math.pi, "v3": 1.5, "four-point": math.pi}  # rad
# The key, the end of its range that the sweep starts from, and the factor from value to value.
SWEEPS = {
    "less wind, m/s": ("wind.speed", 0, 0.9),
    "more wind, m/s": ("wind.speed", 1, 1.15),
    "turbulence": ("wind.turbulence", 1, 1.25),
    "shorter line, m": ("line.length", 0, 0.85),
    "longer line, m": ("line.length", 1, 1.2),
    "latency, s": ("actuator.latency", 1, 1.4),
    "slower actuator, 1/s": ("actuator.rate", 0, 0.8),
}
SWEEP_STEPS = 8


def commissioned(
    scenario: Scenario,
    watcher: Simulator,
    folder: Path,
    preset: str = "autopilot",
    precision: str = "double",
) -> Path:
    """The user knows the actuator's travel and speed, and edits nothing."""
    log, spec, (travel, rate) = folder / "pilot.csv", folder / "kite.py", scenario.actuator_limits
    write_recording(watcher.fly(changed(scenario, {"pilot.until": math.inf})), log)
    limits = [f"--steering-limit={travel}", *[f"--steering-rate={rate}"] * (rate < math.inf)]
    command = ["identify", str(log), "--spec", preset, *limits, "-o", str(spec)]
    subprocess.run([sys.executable, "-m", "kitegen", *command], check=True, stdout=subprocess.PIPE)
    kg.build(spec, folder / "build", backend="standalone", precision=precision)
    return folder / "build"


def campaign_of(build: Path, scenario: Scenario, steepest: float, count: int) -> dict[str, Any]:
    scenario = changed(scenario, {"ranges.start.heading": (-steepest, steepest)})
    flying = campaign.fly_here(build, scenario, range(count))
    flights = dict(tqdm(flying, total=count, leave=False, disable=None))
    crashed = sorted(number for number, figures in flights.items() if figures.crashed)
    errors = [figures.path_rms for figures in flights.values() if not figures.crashed] or [math.nan]
    return {
        "flights": count,
        "crashes": crashed,
        "left_window": campaign.odds(flights).left_window,
        "median_path_rms": statistics.median(errors),
        "worst_path_rms": max(errors),
    }


def beyond(start: float, factor: float) -> Iterator[float]:
    return (float(f"{start * factor**step:.2g}") for step in range(1, SWEEP_STEPS + 1))


def sweep_of(
    simulator: Simulator, scenario: Scenario, key: str, end: int, factor: float, count: int
) -> dict[str, Any]:
    """The starts are the scenario's own, and all else is as it was in the logged flight."""
    starts = {name: ends for name, ends in scenario.ranges.items() if name.startswith("start.")}
    last = scenario.ranges[key][end]
    for value in beyond(last, factor):
        varied = changed(scenario, {"ranges": starts, key: value})
        for flight in (draw(varied, number) for number in range(count)):
            if simulator.fly(flight).crashed:
                manual = simulator.fly(changed(flight, {"pilot.until": math.inf}))
                return {"flies": last, "crashes": value, "pilot_crashes": manual.crashed}
        last = value
    return {"flies": last, "crashes": None, "pilot_crashes": None}


def tables(
    results: dict[str, Any],
    rows: Iterable[Sequence[object]],
    sweeps: Iterable[str],
    limit: Callable[[dict[str, Any]], str],
) -> str:
    """The campaign's `rows`, and where each kite stops flying, if that was sought."""
    kites = results.values()
    lines = [table(("campaign", *results), rows)]
    if all(kite["sweeps"] for kite in kites):
        limits = [(name, *(limit(kite["sweeps"][name]) for kite in kites)) for name in sweeps]
        lines.append(table(("flies / crashes", *results), limits))
    return "\n\n".join(lines)


def described(results: dict[str, Any]) -> str:
    def limit(found: dict[str, Any]) -> str:
        crash = f"{found['crashes']:g}" if found["crashes"] else "none"
        return f"{found['flies']:g} / {crash}" + " (pilot too)" * bool(found["pilot_crashes"])

    kites = results.values()
    rows = [
        ("flights", *(kite["flights"] for kite in kites)),
        ("crashes", *(len(kite["crashes"]) for kite in kites)),
        ("left the window", *(kite["left_window"] for kite in kites)),
        ("median path_rms, rad", *(f"{kite['median_path_rms']:.4f}" for kite in kites)),
        ("worst path_rms, rad", *(f"{kite['worst_path_rms']:.4f}" for kite in kites)),
    ]
    return tables(results, rows, SWEEPS, limit)


@click.command(help=__doc__)
@click.option("--flights", type=click.IntRange(min=1), default=1000, show_default=True)
@click.option(
    "--sweep-flights",
    type=click.IntRange(min=0),
    default=5,
    show_default=True,
    help="At each value of a sweep. 0 leaves the sweeps out.",
)
@click.option("--kite", "kites", type=click.Choice(KITES), multiple=True, help="[default: all]")
@measured
def main(flights: int, sweep_flights: int, kites: tuple[str, ...]) -> None:
    results = {}
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        kg.build("autopilot", Path(scratch, "watcher"), backend="standalone")
        watcher = Simulator(Path(scratch, "watcher"))
        for kite in dict.fromkeys(kites or KITES):
            Path(scratch, kite).mkdir()
            scenario = changed(load_scenario(kite), {"startup": STARTUP})
            build = commissioned(scenario, watcher, Path(scratch, kite))
            results[kite] = campaign_of(build, scenario, STEEPEST_START[kite], flights)
            simulator, sweeps = Simulator(build), SWEEPS if sweep_flights else {}
            results[kite]["sweeps"] = {
                name: sweep_of(simulator, scenario, *sweep, sweep_flights)
                for name, sweep in tqdm(sweeps.items(), leave=False, disable=None)
            }
    report(results, described(results))


if __name__ == "__main__":
    main()
