"""Resets the firmware at random moments on the V3, and restores its saved state each time.

    python benchmarks/resets.py [--case NAME] [--resets N] [--outage SECONDS] [--keep FOLDER]

The specs are identified from simulated logs, and built in single precision. One flight takes all
the resets of a row, 5 to 15 s apart, in 5 % turbulence. Until the next one, a reset has to keep

- the mode: it may change only as it also does in the same flight without resets,
- the rates of the steering, the reel speed and the depower, and
- 1.1 times max_force.

Figures in brackets are of that flight without resets. The exit status is 1 if a reset that was
followed by `restore` does not keep all three.
"""

import collections
import itertools
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import click
import numpy as np
from stations import STATIONS, WINDS, scenario_of, simulator_of

import kitegen as kg
from kitegen.cli.measured import measured
from kitegen.cli.output import report, table
from kitegen.contract.modes import MODES
from kitegen.sim.flight import Flight
from kitegen.sim.loader import changed
from kitegen.sim.recording import write_recording
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator

KITE = "v3"
# The preset, the order, and whether the firmware restores.
CASES = {
    "pumping": ("pumping", "pump", True),
    "parked": ("pumping", "park", True),
    "optimal": ("optimal", "pump", True),
    "unrestored": ("pumping", "pump", False),
}
KNOWN = {"area": 19.75, "mass": 40, "reel_acceleration": 2, "depower_rate": 0.5}  # To `optimal`.
FIRST, GAPS = 60.0, (5.0, 15.0)  # s
FORCE_SHARE = 1.1
ROUNDING = 1e-3  # Of a rate, since the commands are in single precision.


def simulator_for(preset: str, folder: Path) -> Simulator:
    """`optimal` is identified from cycles that `pumping` has flown."""
    if (flown := folder / preset / "flown").exists():
        return Simulator(flown)
    if preset == "pumping":
        return simulator_of(KITE, preset, folder / preset)
    log, spec = flown.with_name("cycles.csv"), flown.with_name("kite.py")
    scenario = changed(scenario_of(KITE, pumps=True), {"duration": 300})
    write_recording(simulator_for("pumping", folder).fly(scenario), log)
    travel, rate = scenario.actuator_limits
    command = ["identify", str(log), f"--spec={preset}", "-o", str(spec)]
    command += [f"--steering-limit={travel}", f"--steering-rate={rate}"]
    command += [f"--set={name}={value}" for name, value in (STATIONS[KITE] | KNOWN).items()]
    subprocess.run([sys.executable, "-m", "kitegen", *command], check=True, stdout=subprocess.PIPE)
    kg.build(spec, flown, backend="standalone", precision="single")
    return Simulator(flown)


def with_resets(case: str, wind: float, count: int, outage: float, seed: int) -> Scenario:
    _, order, restores = CASES[case]
    gaps = outage + np.random.default_rng(seed).uniform(*GAPS, count + 1)
    *times, end = (FIRST + gaps.cumsum()).round(2).tolist()
    changes = {
        "duration": end,
        "seed": seed,
        "wind.speed": [[0, WINDS[KITE][0]], [30, wind]],  # The spec was made in the first.
        "wind.turbulence": 0.05,
        "orders": [{"time": 30, "mode": order}],
        "resets": [{"time": time, "duration": outage, "restores": restores} for time in times],
    }
    return changed(scenario_of(KITE, pumps=True), changes)


def rate_shares(flight: Flight) -> np.ndarray:
    """In each sample, the greatest of the commands' rates, as a share of its limit."""
    figures = flight.parameters | flight.limits.station
    limits = {
        "steering": flight.problem.steering.rate_limit,
        "reel_command": figures["reel_acceleration"],
        "depower_command": figures["depower_rate"],
    }
    moves = [np.abs(np.diff(flight[x], prepend=flight[x][0])) / rate for x, rate in limits.items()]
    return np.max(moves, axis=0) / flight.problem.sample_time


def changes_of(modes: np.ndarray) -> set[tuple[int, int]]:
    return set(itertools.pairwise(mode for mode, _ in itertools.groupby(modes.tolist())))


def judged(flight: Flight, calm: Flight) -> dict[str, Any]:
    """A reset that a crash has forestalled keeps nothing."""
    times = [*(reset.time for reset in flight.scenario.resets), flight.scenario.duration]
    edges = [flight.problem.samples(time) - 1 for time in times]
    spans = [slice(*ends) for ends in itertools.pairwise(edges) if ends[1] < len(flight.time)]
    force, calm_force = (x["tension"] / x.limits.station["max_force"] for x in (flight, calm))
    usual, rates = changes_of(calm["mode"][edges[0] :]), rate_shares(flight)
    kept = {
        "mode": sum(changes_of(flight["mode"][span]) <= usual for span in spans),
        "rates": sum(bool(rates[span].max() <= 1 + ROUNDING) for span in spans),
        "force": sum(bool(force[span].max() <= FORCE_SHARE) for span in spans),
    }
    modes = collections.Counter(str(MODES[flight["mode"][span.start]]) for span in spans)
    return kept | {
        "modes": dict(modes.most_common()),
        "passed": all(count == len(times) - 1 for count in kept.values()),
        "crashed": flight.crashed,
        "with_a_fault": sum(not flight["ok"][span].all() for span in spans),
        "with_a_fault_without": sum(not calm["ok"][span].all() for span in spans),
        "most_force": float(force[edges[0] :].max()),
        "most_force_without": float(calm_force[edges[0] :].max()),
    }


@click.command(help=__doc__)
@click.option("--case", "cases", type=click.Choice(CASES), multiple=True, help="[default: all]")
@click.option("--resets", "count", type=click.IntRange(min=1), default=100, show_default=True)
@click.option("--outage", type=click.FloatRange(0), default=0.1, show_default=True, help="In s.")
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
@click.option(
    "--keep",
    type=click.Path(file_okay=False, path_type=Path),
    help="A folder for the builds. Those that it already has are flown as they are.",
)
@measured
def main(cases: tuple[str, ...], count: int, outage: float, seed: int, keep: Path | None) -> None:
    results, simulators = [], {}
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        for case, wind in itertools.product(cases or CASES, WINDS[KITE]):
            if (preset := CASES[case][0]) not in simulators:
                simulators[preset] = simulator_for(preset, Path(keep or scratch))
            fly, scenario = simulators[preset].fly, with_resets(case, wind, count, outage, seed)
            calm = fly(changed(scenario, {"resets": []}))
            results.append({"case": case, "wind": wind} | judged(fly(scenario), calm))
    header = ("case", "resets in mode", "wind, m/s", "keep mode", "rates", "force")
    rows = [
        (
            x["case"] + ", crashed" * x["crashed"],
            ", ".join(f"{mode} {resets}" for mode, resets in x["modes"].items()),
            *(x[key] for key in ("wind", "mode", "rates", "force")),
            "{with_a_fault} ({with_a_fault_without})".format(**x),
            "{most_force:.2f} ({most_force_without:.2f})".format(**x),
        )
        for x in results
    ]
    passed = all(x["passed"] for x in results if CASES[x["case"]][2])
    text = table((*header, "have a fault", "most force / max_force"), rows, 2)
    report({"passed": passed, "resets": count, "rows": results}, text, passed)


if __name__ == "__main__":
    main()
