"""Gives orders at random moments, and looks for a crash, a stuck mode or a broken limit.

    python benchmarks/random_orders.py [--flights N] [--case KITE/PRESET/LOOPS] [--keep FOLDER]

Each flight has a wind from the kite's range, up to 5 % turbulence, and eight orders that come from
one sample to two minutes apart. The last one stands until it must have been obeyed. The exit
status is 1 if any flight has a fault.
"""

import collections
import itertools
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
from stations import STATIONS, WINDS, scenario_of, simulator_of
from tqdm import tqdm

from kitegen.cli.measured import measured
from kitegen.cli.output import report, table
from kitegen.contract.modes import FlightMode
from kitegen.contract.status import Status
from kitegen.ir.problem import Problem
from kitegen.sim.flight import Flight
from kitegen.sim.loader import as_toml, changed
from kitegen.sim.scenario import Scenario

CASES = [
    *(f"{kite}/autopilot/up" for kite in WINDS),
    *(f"{kite}/pumping/up" for kite in STATIONS),
    "point-mass/autopilot/down",
    "point-mass/pumping/down",
]
ORDERS = 8
GAPS = (0.01, 120.0)  # s. Half are even in this range, and half in its logarithm.
PATIENCE = {"figure": 90.0, "park": 90.0, "pump": 240.0}  # s
LONGEST_PASSAGE = 60.0  # s in a mode that only leads to another.
PASSAGES = (FlightMode.ACQUIRING, FlightMode.DIVE, FlightMode.RECOVER, FlightMode.BLIND)
ON_PATH = 0.1  # rad
FLOOR_SHARE = 0.9  # Of min_height.
LINE_RANGE = (0.8, 1.02)  # Times the shortest and the longest. The winch keeps a fifth in reserve.


def random_orders(problem: Problem, kite: str, number: int) -> Scenario:
    random = np.random.default_rng(number)
    even, logarithmic = random.uniform(*GAPS, ORDERS), np.exp(random.uniform(*np.log(GAPS), ORDERS))
    times = np.where(random.random(ORDERS) < 0.5, even, logarithmic).cumsum().round(2).tolist()
    modes = [str(problem.orders[0])]
    for _ in times:
        modes.append(str(random.choice([str(m) for m in problem.orders if m != modes[-1]])))
    changes = {
        "orders": [{"time": t, "mode": mode} for t, mode in zip(times, modes[1:], strict=True)],
        "duration": math.ceil(times[-1] + PATIENCE[modes[-1]]) + 1,
        "seed": number,
        # The spec was made in the first wind of the range.
        "wind.speed": [[0, WINDS[kite][0]], [30, random.uniform(*WINDS[kite])]],
        "wind.turbulence": random.uniform(0, 0.05),
        "sensors.heading": bool(random.random() < 0.5),
    }
    return changed(scenario_of(kite, problem.pumping is not None), changes)


def faults_of(flight: Flight) -> list[str]:
    if flight.crashed:
        return ["crash"]
    return sorted({*_stuck_modes(flight), *_broken_limits(flight)})


def _stuck_modes(flight: Flight) -> Iterator[str]:
    samples, mode, orders = flight.problem.samples, flight["mode"], flight.scenario.orders
    for passage in PASSAGES:
        edges = np.flatnonzero(np.diff(np.r_[False, mode == passage.number, False]))
        if np.any(edges[1::2] - edges[::2] > samples(LONGEST_PASSAGE)):
            yield "stuck mode"
    ends = [order.time for order in orders[1:]] + [flight.figures.flown]
    for order, end in zip(orders, ends, strict=True):
        due = order.time + PATIENCE[str(order.mode)]
        if due <= end and not _has_obeyed(
            flight, str(order.mode), *map(samples, (order.time, due))
        ):
            yield "stuck mode"


def _has_obeyed(flight: Flight, order: str, given: int, due: int) -> bool:
    mode = flight["mode"][given:due]
    if order == "park":
        says_why = flight["status"][due - 1] & Status.CANNOT_PARK
        return bool(mode[-1] == FlightMode.PARK.number or says_why)
    is_on_path = (mode == FlightMode.FIGURE.number) & (flight["path_distance"][given:due] < ON_PATH)
    if order == "figure":
        return bool(is_on_path[-1])
    return bool(is_on_path.any() and np.any(mode == FlightMode.RETRACT.number))


def _broken_limits(flight: Flight) -> Iterator[str]:
    figures, limits, settled = flight.figures, flight.limits, flight.settled
    height = flight["line_length"] * np.sin(flight["theta"])
    floor = FLOOR_SHARE * flight.parameters["min_height"]
    is_low = (flight["theta"] < limits.floor) | (height < floor)
    broken = {
        "steering": not figures.steering_limits_held,
        "floor": is_low[settled].any(),
        "sides": (flight.window_excess * ~is_low)[settled].any(),
        "force": not figures.force_limit_held,
        "slack": figures.slack_time,
    }
    if station := limits.station:
        # The kite's distance has its bridle and the line's stretch in it.
        line = (
            flight.scenario.line.length + flight["reel_speed"].cumsum() * flight.problem.sample_time
        )
        broken["winch"] = (
            np.any(np.abs(flight["reel_command"]) > station["max_reel_speed"] * (1 + 1e-6))
            or np.any(np.abs(flight["depower_command"] - 0.5) > 0.5)
            or np.any(
                np.maximum(line, flight["line_length"])
                < LINE_RANGE[0] * station["shortest_line"] - 1
            )
            or np.any(
                np.minimum(line, flight["line_length"]) > LINE_RANGE[1] * station["longest_line"]
            )
        )
    return itertools.compress(broken, broken.values())


@click.command(help=__doc__)
@click.option("--flights", type=click.IntRange(min=1), default=100, show_default=True)
@click.option("--case", "cases", type=click.Choice(CASES), multiple=True, help="[default: all]")
@click.option(
    "--keep",
    type=click.Path(file_okay=False, path_type=Path),
    help="A new folder for the builds, and the scenarios of the flights with a fault.",
)
@measured
def main(flights: int, cases: tuple[str, ...], keep: Path | None) -> None:
    results: dict[str, dict[str, list[int]]] = {}
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        for case in dict.fromkeys(cases or CASES):
            (kite, preset, loops), folder = case.split("/"), Path(keep or scratch, case)
            simulator = simulator_of(kite, preset, folder, loops)
            results[case] = collections.defaultdict(list)
            for number in tqdm(range(flights), case, leave=False, disable=None):
                scenario = random_orders(simulator.problem, kite, number)
                for fault in faults_of(simulator.fly(scenario)):
                    results[case][fault].append(number)
                    (folder / f"{number}.toml").write_text(as_toml(scenario), encoding="utf-8")
    rows = [
        (
            case,
            ", ".join(f"{kind} {len(x)}" for kind, x in sorted(found.items())),
            len(set().union(*found.values())),
        )
        for case, found in results.items()
    ]
    text = table(("case", "faults", f"flights with any, of {flights}"), rows, 2)
    report(results, text, not any(results.values()))


if __name__ == "__main__":
    main()
