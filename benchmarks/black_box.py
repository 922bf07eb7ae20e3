"""Records a flight with the firmware in the loop under QEMU, and replays it bit for bit.

    python benchmarks/black_box.py [--spec SPEC] [--target TARGET] [--duration SECONDS]

Sensors fail in it, the firmware is reset, and the crew gives orders and changes a parameter. The
first 30 s are also flown without the box, to count what that costs. The exit status is 1 if a bit
differs, or a step is missing.
"""

import tempfile
from pathlib import Path
from typing import Any

import click
import numpy as np

import kitegen as kg
from kitegen.cli.measured import measured
from kitegen.cli.output import report, table
from kitegen.contract.modes import FlightMode
from kitegen.ir.problem import Problem
from kitegen.replay.exact import replay_exactly
from kitegen.sim.board import Board
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator
from kitegen.targets.counting import CALIBRATION

_COMPARED, _OUTAGE = 30.0, 0.1  # s


def eventful(problem: Problem, name: str, duration: float) -> Scenario:
    """Its moments are shares of the duration, so that a short flight has them all too."""
    faults = [
        {"kind": "dropout", "time": 0.3 * duration, "duration": 0.3},
        {"kind": "spike", "time": 0.4 * duration, "sensor": "phi"},
        {"kind": "stuck", "time": 0.5 * duration, "duration": 1.0, "sensor": "line_length"},
        {"kind": "garbage", "time": 0.9 * duration, "duration": 0.1, "sensor": "theta"},
    ]
    orders: list[dict[str, Any]] = [
        {"time": 0.2 * duration, "parameters": {"gain": 1.05 * problem.defaults["gain"]}}
    ]
    if FlightMode.PARK in problem.orders:
        orders += [{"time": 0.6 * duration, "mode": "park"}]
        orders += [{"time": 0.7 * duration, "mode": str(problem.orders[0])}]
    if problem.has_winch:
        orders += [
            {"time": 0.8 * duration, "winch": False},
            {"time": 0.82 * duration, "winch": True},
        ]
    resets = [{"time": 0.45 * duration, "duration": _OUTAGE}]
    changes = {"duration": duration, "faults": faults, "orders": orders, "resets": resets}
    return changed(load_scenario(name), changes)


def flown(simulator: Simulator, scenario: Scenario, records: bool) -> tuple[np.ndarray, bytes]:
    """The instructions of each step, and the black box."""
    with Board.emulated(simulator.folder, records=records) as board:
        simulator.fly(scenario, board=board, black_box=bytearray() if records else None)
    scale = CALIBRATION / board.calibration if board.calibration else 0
    return scale * np.array(board.step_ticks), bytes(board.recorded)


@click.command(help=__doc__)
@click.option("--spec", default="pumping", show_default=True, help="A spec file or a preset.")
@click.option("--target", default="cortex-m4f", show_default=True)
@click.option("--scenario", default="pump", show_default=True)
@click.option("--duration", default=600.0, show_default=True, help="In s.")
@measured
def main(spec: str, target: str, scenario: str, duration: float) -> None:
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        folder, file = Path(scratch, "build"), Path(scratch, "flight.box")
        problem = kg.build(spec, folder, target=target, backend="standalone").problem
        simulator, whole = Simulator(folder), eventful(problem, scenario, duration)
        counts, recorded = flown(simulator, whole, records=True)
        bare, _ = flown(simulator, changed(whole, {"duration": min(duration, _COMPARED)}), False)
        file.write_bytes(recorded)
        replayed = replay_exactly(folder, file)
    cost, steps = counts[: len(bare)] - bare, problem.samples(duration - _OUTAGE)
    data = {
        "passed": replayed.is_exact and replayed.steps == steps,
        "steps": replayed.steps,
        "differing_bits": replayed.differing_bits,
        "faulty_steps": int((~replayed.box.steps["output"]["ok"]).sum()),
        "bytes_a_second": round(len(recorded) / duration),
        "median_cost": round(np.median(cost)),
        "greatest_cost": round(cost.max()),
        "dearest_step": round(counts[: len(bare)].max()),
        "dearest_step_without": round(bare.max()),
    }
    labels = {
        "steps": "steps replayed",
        "faulty_steps": "of them with a fault",
        "differing_bits": "bits that differ",
        "bytes_a_second": "bytes a second",
        "median_cost": "instructions that the box adds to the median step",
        "greatest_cost": "the most that it adds to a step",
        "dearest_step": "the dearest step",
        "dearest_step_without": "the dearest step without the box",
    }
    rows = [(label, f"{data[key]:,}") for key, label in labels.items()]
    report(data, table((problem.name, target), rows), bool(data["passed"]))


if __name__ == "__main__":
    main()
