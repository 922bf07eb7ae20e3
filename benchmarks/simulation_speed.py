"""How many times faster than real time a flight of 180 s simulates. The target is 200.

A flight's processor time covers the wind, the closed loop and the key figures. It is the least
of three. The pilot flies the published kites, while the controller watches and does all its work.
"""

import math
import tempfile
import time
import timeit

import click

import kitegen as kg
from kitegen.acados import installation
from kitegen.cli.measured import measured
from kitegen.cli.output import report, table
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.simulator import Simulator

TARGET = 200
PUBLISHED = ("towing", "v3", "four-point")


def measure(backend: str, kite: str) -> tuple[float, float, float]:
    """The seconds that compiling takes, that the flight takes, and that it covers."""
    scenario = changed(load_scenario("steady"), {"duration": 180, "kite.model": kite})
    if kite in PUBLISHED:
        scenario = changed(scenario, {"pilot.until": math.inf})
    with tempfile.TemporaryDirectory() as folder:
        kg.build("paper", folder, backend=backend)
        start = time.perf_counter()
        simulator = Simulator(folder)
        compiling = time.perf_counter() - start
    timer = timeit.Timer(lambda: simulator.fly(scenario).figures, timer=time.process_time)
    flying = min(timer.repeat(repeat=3, number=1))
    return compiling, flying, simulator.fly(scenario).figures.flown


@click.command(help=__doc__)
@measured
def main() -> None:
    cases = [("standalone", kite) for kite in ("point-mass", *PUBLISHED)]
    cases += [("acados", "point-mass")] * installation.is_usable()
    results = {case: measure(*case) for case in cases}
    rows = [
        (*case, f"{compiling:.2f}", f"{flying:.3f}", f"{flown:g}", f"{flown / flying:.0f}")
        for case, (compiling, flying, flown) in results.items()
    ]
    header = ("backend", "kite", "compiling s", "flying s", "simulated s", "times real time")
    speeds = {"/".join(case): flown / flying for case, (_, flying, flown) in results.items()}
    report(speeds, table(header, rows, text_columns=2), speeds["standalone/point-mass"] >= TARGET)


if __name__ == "__main__":
    main()
