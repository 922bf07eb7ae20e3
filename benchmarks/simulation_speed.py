"""How many times faster than real time a flight of 180 s simulates. The target is 200.

A flight's processor time covers the wind, the closed loop and the key figures. It is the least
of three.
"""

import sys
import tempfile
import time
import timeit

import kitegen as kg
from kitegen.acados import installation
from kitegen.cli.output import table
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.simulator import Simulator

TARGET = 200


def measure(backend: str) -> tuple[float, float, float]:
    """The seconds that compiling takes, that the flight takes, and that it covers."""
    scenario = changed(load_scenario("steady"), {"duration": 180})
    with tempfile.TemporaryDirectory() as folder:
        kg.build("paper", folder, backend=backend)
        start = time.perf_counter()
        simulator = Simulator(folder)
        compiling = time.perf_counter() - start
    timer = timeit.Timer(lambda: simulator.fly(scenario).figures, timer=time.process_time)
    flying = min(timer.repeat(repeat=3, number=1))
    return compiling, flying, simulator.fly(scenario).figures.flown


def main() -> int:
    backends = ["standalone", *["acados"] * installation.is_usable()]
    results = {backend: measure(backend) for backend in backends}
    rows = [
        (backend, f"{compiling:.2f}", f"{flying:.3f}", f"{flown:g}", f"{flown / flying:.0f}")
        for backend, (compiling, flying, flown) in results.items()
    ]
    print(table(("backend", "compiling s", "flying s", "simulated s", "times real time"), rows))
    _, flying, flown = results["standalone"]
    return 0 if flown / flying >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
