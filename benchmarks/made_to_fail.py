"""Flies simulated flights that are made to fail, and measures how early `ok` is false in a crash.

    python benchmarks/made_to_fail.py [--flights 1000] [--seed 0]

The warning is the time for which `ok` has been false without a break when the flight ends. A flight
is saved if it stays up, and crashes when it is flown again with the monitor cut out of the C. The
exit status is 1 if a crash has under 1 s of warning, or more than 5 % have under 2 s.
"""

import itertools
import math
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import click
import numpy as np
from published_kites import KITES, commissioned

import kitegen as kg
from kitegen.cli.output import json_option, report, table
from kitegen.contract.status import ALARMS
from kitegen.sim.flight import Flight
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator

PRESETS = ("paper", "robust", "autopilot")  # These fly the small kite.
DURATION = 70.0  # s
LEAST_WARNING, USUAL_WARNING, USUAL_SHARE = 1.0, 2.0, 0.95  # s, s, and of the crashes

Changes = dict[str, Any]
Failure = Callable[[np.random.Generator, float, float], Changes]  # Of its time, and the wind speed.


def _wind_times(lowest: float, highest: float) -> Failure:
    def change(random: np.random.Generator, time: float, wind: float) -> Changes:
        end = [time + random.uniform(1, 10), wind * random.uniform(lowest, highest)]
        return {"wind.speed": [[time, wind], end]}

    return change


def _jam(random: np.random.Generator, time: float, _: float) -> Changes:
    return {"faults": [{"kind": "jam", "time": time, "duration": float(random.choice([3, 70]))}]}


def _stuck(random: np.random.Generator, time: float, _: float) -> Changes:
    sensor = str(random.choice(["theta", "phi", "heading", "angles"]))
    start = time if random.random() < 2 / 3 else 0.0
    return {
        "faults": [{"kind": "stuck", "sensor": sensor, "time": start, "duration": DURATION}],
        "sensors.heading": sensor == "heading" or random.random() < 0.5,
        "sensors.nose": True,
    }


FAILURES: dict[str, Failure] = {
    "wrong sign": lambda *_: {"actuator.scale": -1},
    "jammed actuator": _jam,
    "wind falls to 10-50 %": _wind_times(0.1, 0.5),
    "wind rises to 250-400 %": _wind_times(2.5, 4),
    "stuck sensor": _stuck,
}


@dataclass(frozen=True)
class Rig:
    name: str
    scenario: Scenario
    simulator: Simulator
    unwatched: Simulator


@dataclass(frozen=True)
class Outcome:
    number: int
    rig: str
    failure: str
    warning: float | None  # s. None if there was no crash.
    cause: str | None  # Of a crash that was not the ground: a plant's model ends at a stall.
    saved: bool
    harmed: bool  # It crashed, and would not have without the monitor.


def rig_of(name: str, folder: Path, scenario: str) -> Rig:
    simulator = Simulator(folder)
    prefix, copy = simulator.problem.name, shutil.copytree(folder, f"{folder} unwatched")
    source = Path(copy, f"{prefix}_monitor.c")
    text, opening = source.read_text(), "    if (!monitor->is_watching) {"
    if opening not in text:
        raise click.ClickException(f"the monitor's opening line is not in {source.name}")
    source.write_text(text.replace(opening, f"    return 0;\n{opening}"))
    return Rig(name, load_scenario(scenario), simulator, Simulator(copy))


def warning_of(flight: Flight) -> float:
    well = flight.time[flight["ok"] != 0]
    return float(flight.time[-1] - (well[-1] if well.size else 0))


def scenario_of(rig: Rig, failure: str, seed: int, number: int) -> Scenario:
    random = np.random.default_rng([seed, number])
    common = {"duration": DURATION, "seed": number, "wind.turbulence": 0.04}
    start = {"start.heading": random.uniform(-1.5, 1.5)}
    fault = FAILURES[failure](random, random.uniform(25, 40), rig.scenario.wind.speed)
    return changed(rig.scenario, common | start | fault)


def fly(rig: Rig, failure: str, seed: int, number: int) -> Outcome:
    scenario = scenario_of(rig, failure, seed, number)
    flight = rig.simulator.fly(scenario)
    was_alarmed = bool(np.any(flight["status"] & ALARMS))
    would_crash = rig.unwatched.fly(scenario).crashed if was_alarmed else flight.crashed
    warning = warning_of(flight) if flight.crashed else None
    saved, harmed = would_crash and not flight.crashed, flight.crashed and not would_crash
    return Outcome(number, rig.name, failure, warning, flight.crash_reason, saved, harmed)


def row(label: str, outcomes: list[Outcome]) -> tuple[str, ...]:
    warnings = np.array([o.warning for o in outcomes if o.warning is not None])
    counts = (
        len(outcomes),
        warnings.size,
        np.sum(warnings < USUAL_WARNING),
        np.sum(warnings < LEAST_WARNING),
        sum(o.saved for o in outcomes),
        sum(o.harmed for o in outcomes),
    )
    return label, *map(str, counts), f"{warnings.min(initial=math.inf):.1f}"


@click.command(help=__doc__)
@click.option("--flights", type=click.IntRange(1), default=1000, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@json_option
def main(flights: int, seed: int) -> None:
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        folder, rigs = Path(scratch), []
        for preset in PRESETS:
            kg.build(preset, folder / preset, backend="standalone")
            rigs.append(rig_of(f"{preset}, small kite", folder / preset, "steady"))
        for kite in KITES:
            (folder / kite).mkdir()
            build = commissioned(load_scenario(kite), rigs[0].simulator, folder / kite)
            rigs.append(rig_of(f"autopilot, {kite}", build, kite))
        cases = itertools.islice(itertools.cycle(itertools.product(rigs, FAILURES)), flights)
        outcomes = [fly(rig, failure, seed, n) for n, (rig, failure) in enumerate(cases)]

    warnings = np.array([o.warning for o in outcomes if o.warning is not None])
    passed = bool(
        np.all(warnings >= LEAST_WARNING)
        and np.sum(warnings >= USUAL_WARNING) >= USUAL_SHARE * warnings.size
    )
    rows = [row(name, [o for o in outcomes if o.failure == name]) for name in FAILURES]
    rows += [row(rig.name, [o for o in outcomes if o.rig == rig.name]) for rig in rigs]
    rows.append(row("ended in a stall", [o for o in outcomes if o.cause]))
    heads = ("", "flights", "crashes", "under 2 s", "under 1 s", "saved", "harmed", "least, s")
    text = table(heads, [*rows, row("all", outcomes)])
    report({"passed": passed, "flights": list(map(asdict, outcomes))}, text, passed)


if __name__ == "__main__":
    main()
