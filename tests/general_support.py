"""Builds of the specs in tests/specs for the desk's tests: the simulator, the FMU, the examples."""

import functools
import tempfile
from pathlib import Path

import kitegen as kg
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator
from kitegen.sim.twin import with_kite_of

from support import replaced

SPECS = Path(__file__).with_name("specs")
_SCRATCH = tempfile.TemporaryDirectory(prefix="kitegen general ")
_PATH = "path = kg.FigureEight("

# A spec, and changes to it. Each has as many features as go together, since each costs a build.
VARIANTS = {
    "three inputs": (
        "three_inputs",
        {
            _PATH: f"""flap = model.input("flap", (1.0, 3.0), rate=1.0, delay=0.1, nominal=2.0)
model.measurement("reel_speed", reel, noise=0.02, unit="m/s")
model.measurement("height", r * sin(theta), noise=0.5, unit="m")
{_PATH}""",
            'kg.within(r, 150.0, 260.0, name="line"),': """kg.within(r, 150.0, 260.0, name="line"),
            kg.at_most(wind, 20.0, name="calm"),
            kg.at_most(force * reel, 1e5, name="power"),
            kg.at_most(airspeed, 60.0, name="airspeed"),""",
        },
    ),
    "station": (
        "three_inputs",
        {
            "    path=path,": """    path=path,
    station=kg.Station(
        force,
        reel=reel,
        depower=depower,
        shortest_line=model.parameter("shortest_line", 150.0, bounds=(100.0, 500.0)),
        longest_line=model.parameter("longest_line", 260.0, bounds=(100.0, 500.0)),
        min_force=400.0,
        max_force=1.2 * max_force,
        airspeed=airspeed,
        least_airspeed=model.parameter("least_airspeed", 8.0, bounds=(0.0, 50.0)),
    ),""",
            "        constraints=[": """        costs=[
            kg.cost(reel, 0.02, target=model.parameter("wanted_reel", 0.0, (-6.0, 6.0))),
            kg.cost(depower, 0.2, target=model.parameter("wanted_depower", 0.0, (0.0, 1.0))),
        ],
        constraints=[""",
        },
    ),
    "circle": (
        "towing",
        {
            "import kitegen as kg": "import numpy as np\nimport kitegen as kg",
            f"{_PATH}elevation=0.5, azimuth=wind_azimuth)": """
around = np.linspace(0, 2 * np.pi, 40, endpoint=False)
path = kg.Curve(0.55 + 0.2 * np.sin(around), 0.23 * np.cos(around))""",
        },
    ),
}


def general_spec(variant):
    name, changes = VARIANTS[variant]
    file = Path(_SCRATCH.name, f"{variant}.py")
    file.write_text(replaced((SPECS / f"{name}.py").read_text(), changes))
    return file


@functools.cache
def general_built(variant):
    """The folder is shared, so copy it before changing it."""
    folder = Path(_SCRATCH.name, variant)
    kg.build(general_spec(variant), folder, backend="standalone")
    return folder


@functools.cache
def general_simulator(variant):
    return Simulator(general_built(variant))


def like_spec(variant, changes=None):
    simulator = general_simulator(variant)
    return simulator.fly(changed(with_kite_of(simulator.problem, Scenario()), changes or {}))


def on_kite(variant, kite, changes=None, plant=None):
    return general_simulator(variant).fly(changed(load_scenario(kite), changes or {}), plant=plant)
