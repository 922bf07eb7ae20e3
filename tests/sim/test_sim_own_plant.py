"""A user's own plant, as a Python class."""

import math
import shlex

import numpy as np
import pytest

import kitegen as kg
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.plant_source import Source
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator

from support import edit, kitegen, kitegen_json, replaced, unavailable

PLANT = """\
from math import cos, sin

from parts.figures import GAIN


class Kite:
    def __init__(self, length=90.0):
        print("launching")
        self.length, self.theta, self.phi, self.heading, self.time = length, 0.55, 0, 1.2, 0
        self.force = 700

    @property
    def position(self):
        level = self.length * cos(self.theta)
        return level * cos(self.phi), level * sin(self.phi), self.length * sin(self.theta)

    def step(self, u, wind, dt):
        self.time += dt
        for _ in range(5):
            rate = 0.22 * cos(self.theta) * cos(self.phi) - 0.03 * cos(self.heading)
            self.phi += dt / 5 * rate * sin(self.heading) / cos(self.theta)
            self.theta += dt / 5 * rate * cos(self.heading)
            self.heading += dt / 5 * GAIN * u
"""
SCENARIO = """\
duration = 4
actuator.dead_time = 0.7
kite = { plant = "my kite.py:Kite", arguments = { length = 80 } }
ranges.kite.arguments.length = [60, 70]
"""
LATE = "if self.time > 1: {}\n        self.time += dt"


@pytest.fixture(scope="module")
def simulator(built):
    return Simulator(built())


@pytest.fixture
def file(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "figures.py").write_text("GAIN = 1\n")
    (tmp_path / "mine.toml").write_text(SCENARIO)
    (tmp_path / "my kite.py").write_text(PLANT)
    return tmp_path / "my kite.py"


@pytest.fixture
def fly(simulator, file):
    return lambda changes: simulator.fly(changed(load_scenario(file.parent / "mine.toml"), changes))


def test_it_flies_as_the_same_equations_do_in_c(simulator, fly):
    theirs = fly({"duration": 25, "kite.arguments.length": 90})
    ours = simulator.fly(changed(Scenario(), {"kite.model": "kinematic", "duration": 25}))
    for name, tolerance in (("theta", 1e-6), ("phi", 1e-6), ("heading", 0.02), ("speed", 0.03)):
        assert theirs[name][1:] == pytest.approx(ours[name][1:], abs=tolerance)
    assert theirs.figures.passed and theirs.figures.mean_tension == 700


def test_a_class_from_python_gets_the_wind_and_the_set_points(simulator):
    calls = []

    class Falling:
        position, nose, set_reel, set_depower = np.array([50.0, 0, 10]), (0, 1, 0), 0, 0

        def step(self, u, wind, dt):
            calls.append((*wind, dt, self.set_reel, self.set_depower))
            self.position -= (0, 0, 1)

    given = {"wind.direction": math.pi / 2, "line.reel_speed": -2, "actuator.depower": 0.5}
    scenario = changed(load_scenario("steady"), given | {"kite.model": "python"})
    flight = simulator.fly(scenario, plant=Falling)
    assert flight.figures.failure == "crashed after 0.1 s" and flight.figures.mean_tension is None
    assert calls == [pytest.approx((0, 4.65, 0, 0.01, -2, 0.5))] * 10
    assert flight["nose"] == pytest.approx(math.pi / 2)


def test_a_plant_can_end_the_flight_with_a_reason(fly, file):
    edit(file, {"self.time += dt": LATE.format("raise FloatingPointError('it tore')")})
    assert fly({}).figures.failure == "crashed after 1.0 s: it tore"


@pytest.mark.parametrize(
    ("edits", "changes", "message"),
    [
        ({"class Kite:": "class Kite"}, {}, r"cannot be read as Python.*line 6"),
        ({"from math": "from maths"}, {}, r"kite.py, line 1: ModuleNotFoundError.*'maths'"),
        ({"class Kite": "class Kyte"}, {}, "unknown class 'Kite'; did you mean 'Kyte'"),
        ({}, {"kite.plant": "kite.py"}, "FILE.py:CLASS"),
        ({}, {"kite.plant": "absent.py:Kite"}, "absent.py does not exist"),
        ({}, {"kite.arguments.lenght": 1}, r"kite.arguments.*'lenght'"),
        ({}, {"start.theta": 0.3}, "places itself"),
        ({}, {"line.reel_speed": 1}, "no `set_reel`, which line.reel_speed needs"),
        ({}, {"sensors.heading": True, "sensors.nose": True}, "no `nose`"),
        ({"def position": "def place"}, {}, "no `position`"),
        ({"    @property\n": ""}, {}, "`position` must be three finite numbers, not <bound"),
        ({"= 700": "= [1, 2]"}, {}, "`force` must be one number"),
        ({"0.55": "-0.55"}, {}, "below the ground"),
        ({"u, wind, dt": "u, dt"}, {}, "after 0 s: TypeError.*step"),
        ({"self.time += dt": LATE.format("1 / 0")}, {}, r"after 1 s: .*line 18: ZeroDivision"),
        ({"self.time += dt": LATE.format("exit(0)")}, {}, "SystemExit"),
        ({"self.time += dt": LATE.format("self.phi = float('nan')")}, {}, "after 1 s.*finite"),
    ],
)
def test_a_mistake_is_named(fly, file, edits, changes, message):
    file.write_text(replaced(PLANT, edits))
    with pytest.raises(kg.InputError, match=message):
        fly(changes)


def test_an_edit_to_an_imported_file_is_flown_and_changes_the_identity(fly, file):
    before, identity = fly({})["phi"], Source.read(f"{file}:Kite").identity
    edit(file.parent / "parts" / "figures.py", {"1": "1.5"})
    assert Source.read(f"{file}:Kite").identity != identity
    assert not np.allclose(fly({})["phi"], before)


def test_the_flag_flies_it_with_a_report_and_a_recording(built, file):
    words = ["--plant", f"{file}:Kite", "--set", "duration=4", "--set", "kite.arguments.length=70"]
    page, log = file.with_suffix(".html"), file.with_suffix(".csv")
    assert kitegen_json("simulate", built(), *words, "--report", page, "--record", log)["passed"]
    assert "my kite.py:Kite" in page.read_text()
    assert np.loadtxt(log, delimiter=",", skiprows=2)[:, 3] == pytest.approx(70)
    assert "one of them" in kitegen("simulate", built(), *words, "--like-spec", status=2).stderr


def test_a_campaign_is_the_same_on_cores_and_a_cluster_and_belongs_to_the_source(built, file):
    try:
        from distributed import LocalCluster
    except ImportError:
        unavailable("Dask's `distributed` is not installed")

    def run(results, *more, status=0):
        words = ["--scenario", file.parent / "mine.toml", "--results", file.parent / results]
        return kitegen_json("campaign", built(), "--flights", 3, *words, *more, status=status)

    here = run("here", "--jobs", 2)["worst"]
    assert len({flight["lowest_height"] for flight in here}) == 3
    again = kitegen_json(*shlex.split(here[0]["command"])[1:])
    assert again["lowest_height"] == here[0]["lowest_height"]
    quiet = {"dashboard_address": None, "host": "127.0.0.1", "scheduler_port": 0}
    with LocalCluster(n_workers=1, threads_per_worker=2, **quiet) as cluster:
        assert run("there", "--scheduler", cluster.scheduler_address)["worst"] == here

    assert str(file.parent) not in (file.parent / "here").read_text()
    edit(file.parent / "parts" / "figures.py", {"1": "1.5"})
    assert "differs in its plant" in run("here", status=2)["error"]


def test_a_plant_that_kills_its_process_is_reported(built, file):
    edit(file, {"from math": "import os; os._exit(1)\nfrom math"})
    words = ["--plant", f"{file}:Kite", "--results", file.parent / "results", "--flights", 1]
    assert "a process died" in kitegen("campaign", built(), *words, status=2).stderr
