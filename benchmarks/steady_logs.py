"""Fits `autopilot` to steady logs of the short-line kite, whose delay is easily aliased.

    python benchmarks/steady_logs.py [--logs N]

The pilot flies two minutes in each of N steady winds from 3 to 7 m/s. The kite's gain is positive
and it has no dead time, but the opposite gain half a figure later explains its turns as well. A fit
is aliased if it takes that one, and refused if it gives no spec.
"""

import math
import tempfile
import warnings
from pathlib import Path
from typing import Any

import click
import numpy as np
from tqdm import tqdm

import kitegen as kg
from kitegen.cli.measured import measured
from kitegen.cli.output import report, table
from kitegen.errors import InputError, KitegenWarning
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.recording import write_recording
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator

WINDS = (3.0, 7.0)  # m/s
LONGEST_DELAY = 0.2  # s. Half a figure takes over 0.5 s in the strongest wind.
SHOWN = ("gain", "delay", "lag", "glide_ratio")


def fitted(watcher: Simulator, scenario: Scenario, folder: Path) -> dict[str, Any]:
    log, spec, (travel, rate) = folder / "pilot.csv", folder / "kite.py", scenario.actuator_limits
    write_recording(watcher.fly(scenario), log)
    spec.unlink(missing_ok=True)
    try:
        fit = kg.fit(log, "autopilot", steering_limit=travel, steering_rate=rate)
        fit.write_spec(spec)
    except InputError as error:
        return {"verdict": "refused", "reason": str(error)}
    values = fit.parameters | {"glide_ratio": fit.identification.glide_ratio}
    is_causal = values["gain"] > 0 and values["delay"] < LONGEST_DELAY
    return {name: values[name] for name in SHOWN} | {
        "verdict": "causal" if is_causal else "aliased",
        "names_rival": fit.identification.turn.rival is not None,
    }


@click.command(help=__doc__)
@click.option("--logs", type=click.IntRange(1), default=40, show_default=True)
@measured
def main(logs: int) -> None:
    warnings.simplefilter("ignore", KitegenWarning)
    fits = []
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        folder = Path(scratch)
        kg.build("paper", folder / "watcher", backend="standalone")
        watcher, kite = Simulator(folder / "watcher"), load_scenario("short-line")
        for seed, wind in enumerate(tqdm(np.linspace(*WINDS, logs).tolist(), disable=None)):
            scenario = changed(kite, {"pilot.until": math.inf, "wind.speed": wind, "seed": seed})
            fits.append({"wind": wind} | fitted(watcher, scenario, folder))
    verdicts = [fit["verdict"] for fit in fits]
    counts = {verdict: verdicts.count(verdict) for verdict in ("causal", "aliased", "refused")}
    counts["with a warning of the alias"] = sum(fit.get("names_rival", False) for fit in fits)
    found = {name: [fit[name] for fit in fits if fit.get(name) is not None] for name in SHOWN}
    ranges = [(name, len(x), f"{min(x):.3f}", f"{max(x):.3f}") for name, x in found.items() if x]
    parts = (
        table(("logs", *counts), [(logs, *counts.values())]),
        table(("parameter", "fits", "least", "most"), ranges),
    )
    report({"counts": counts, "fits": fits}, "\n\n".join(parts), passed=counts["causal"] == logs)


if __name__ == "__main__":
    main()
