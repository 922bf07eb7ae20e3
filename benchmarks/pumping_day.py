"""Pumps for a simulated day in changing wind, in single precision.

    python benchmarks/pumping_day.py [--kite NAME] [--hours H] [--seed N]

Every ten minutes the wind has a new speed from the kite's range, and has turned by up to 0.5 rad.
It has 5 % turbulence. The exit status is 1 if the kite crashes or the line goes slack. A day takes
about 5 GB of memory.
"""

import math
import tempfile
from pathlib import Path
from typing import Any

import click
import numpy as np
from stations import STATIONS, WINDS, scenario_of, simulator_of

from kitegen.cli.measured import measured
from kitegen.cli.output import progress_bar, report, table
from kitegen.sim.flight import Flight
from kitegen.sim.loader import changed
from kitegen.sim.scenario import Scenario

HOUR = 3600.0  # s
CHANGE_TIME = 600.0  # s
TURNS = (-0.3, 0.5)  # rad in that time. Over a day it veers twice round the compass.
TURBULENCE = 0.05
ROWS = (  # The result's key, its label and its format.
    ("hours", "hours without a crash", ".3g"),
    ("whole_cycles", "whole cycles", "d"),
    ("mean_power", "mean power, W", ".0f"),
    ("slack_time", "time with a slack line, s", ".1f"),
    ("least_force_share", "least force over min_force", ".2f"),
    ("peak_force_share", "peak force over max_force", ".2f"),
    ("lowest_height", "lowest, m", ".1f"),
    ("window_excess", "outside the window, rad", ".3f"),
    ("faulty_share", "steps with a fault", ".4%"),
)


def changing_wind(kite: str, duration: float, seed: int) -> Scenario:
    random = np.random.default_rng(seed)
    times = CHANGE_TIME * np.arange(math.ceil(duration / CHANGE_TIME) + 1)
    speeds, turns = (random.uniform(*ends, len(times)) for ends in (WINDS[kite], TURNS))
    speeds[0], turns[0] = WINDS[kite][0], 0  # The spec was made in this wind.
    wind = {
        "wind.speed": np.c_[times, speeds].tolist(),
        "wind.direction": np.c_[times, turns.cumsum()].tolist(),
        "wind.turbulence": TURBULENCE,
    }
    return changed(scenario_of(kite, pumps=True), wind | {"duration": duration, "seed": seed})


def result_of(flight: Flight) -> dict[str, Any]:
    figures, station = flight.figures, flight.limits.station
    return {
        "passed": not (figures.crashed or figures.slack_time),
        "hours": figures.flown / HOUR,
        "crashed": figures.crashed,
        "slack_time": figures.slack_time,
        "whole_cycles": figures.whole_cycles,
        "mean_power": figures.mean_power,
        "least_force_share": float(
            (flight["tension"] / station["min_force"])[flight.settled].min()
        ),
        "peak_force_share": float((flight["tension"] / station["max_force"])[flight.settled].max()),
        "lowest_height": figures.lowest_height,
        "window_excess": figures.window_excess,
        "faulty_share": figures.faulty_steps / len(flight.time),
    }


@click.command(help=__doc__)
@click.option("--kite", type=click.Choice(list(STATIONS)), default="v3", show_default=True)
@click.option("--hours", type=click.FloatRange(0.1, 24), default=24.0, show_default=True)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
@measured
def main(kite: str, hours: float, seed: int) -> None:
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        simulator = simulator_of(kite, "pumping", Path(scratch, kite))
    with progress_bar(round(hours * HOUR), "s") as bar:
        scenario = changing_wind(kite, hours * HOUR, seed)
        result = result_of(simulator.fly(scenario, lambda flown: bar.update(round(flown) - bar.n)))
    rows = [
        (label, "" if result[key] is None else f"{result[key]:{form}}") for key, label, form in ROWS
    ]
    report(result, table(("", kite), rows), result["passed"])


if __name__ == "__main__":
    main()
