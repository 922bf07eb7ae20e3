"""Fits `optimal` to one of Kitepower's cycles, and replays the others on the compiled build.

python benchmarks/real_cycles.py LOG... [--fitted LOG]

It compares the force, foretold 1 s ahead, with holding the last reading, and the estimated airspeed
with the pitot's, which neither the fit nor the filter sees. The logs are those of 8 October 2019.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import click
import numpy as np
import pandas as pd

import kitegen as kg
from kitegen.cli.measured import measured
from kitegen.cli.output import report, table
from kitegen.interface import KiteController
from kitegen.ir.evaluation import evaluated
from kitegen.logs.reader import read_log
from kitegen.replay.run import replay

KNOWN = "--set=area=19.75", "--set=mass=40"
PITOT = "airspeed_apparent_windspeed"
RUN_IN = 3.0  # s in which the filter finds the states, as `replay` allows for the force.
LOG = click.Path(exists=True, dir_okay=False, path_type=Path)


def built_from(log: Path, folder: Path) -> KiteController:
    command = ["identify", str(log), "--spec=optimal", *KNOWN, "-o", str(folder / "kite.py")]
    subprocess.run([sys.executable, "-m", "kitegen", *command], check=True, stdout=subprocess.PIPE)
    kg.build(folder / "kite.py", folder / "build", backend="standalone")
    return kg.load(folder / "build")


def errors_on(controller: KiteController, log: Path) -> dict[str, float]:
    problem = controller.problem
    assert problem.station and problem.station.airspeed
    (phase,) = read_log(log, problem=problem).phases_for(problem)
    result = replay(controller, [phase])
    times, states = (np.array(column) for column in zip(*result.estimates, strict=True))

    at = {state.name: states[:, index] for index, state in enumerate(problem.states)}
    at |= {name: np.interp(times, phase.time, phase.inputs[name]) for name in phase.input_names}
    updated = [update.time for update in result.updates]
    for name in problem.defaults:
        at[name] = np.interp(times, updated, [u.parameters[name] for u in result.updates])
    rows = pd.read_csv(log)
    pitot = np.interp(times - phase.time[0], rows["time"] - rows["time"][0], rows[PITOT])
    misses = (evaluated(problem.station.airspeed, at)[0] - pitot)[times >= times[0] + RUN_IN]
    force = result.measurements[problem.station.force]
    return {
        "force": force.rms,
        "held": force.held_rms,
        "airspeed": float(np.sqrt(np.mean(misses**2))),
    }


@click.command(help=__doc__)
@click.argument("logs", nargs=-1, required=True, type=LOG)
@click.option("--fitted", multiple=True, type=LOG, help="A log to fit.  [default: each in turn]")
@measured
def main(logs: tuple[Path, ...], fitted: tuple[Path, ...]) -> None:
    results = {}
    for seen in fitted or logs:
        with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
            controller = built_from(seen, Path(scratch))
            results[seen.stem] = {x.stem: errors_on(controller, x) for x in logs if x != seen}
    rows = [
        (seen, other, f"{e['force']:.0f}", f"{e['held']:.0f}", f"{e['airspeed']:.2f}")
        for seen, others in results.items()
        for other, e in others.items()
    ]
    header = "fitted", "replayed", "force, N RMS", "last reading's", "airspeed, m/s RMS"
    report(results, table(header, rows, text_columns=2))


if __name__ == "__main__":
    main()
