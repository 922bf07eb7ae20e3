"""The ground station in a scenario: faults of its drives and its sensors, and a base that moves."""

import math

import numpy as np
import pytest
from steering_support import pumping_simulator

import kitegen as kg
from kitegen.sim.loader import as_toml, changed, draw, load_scenario
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator

from support import kitegen_json

DURING, AFTER = slice(700, 900), slice(1100, None)  # Of a fault from 5 to 9 s, less 2 s to settle.
MANUAL = {"pilot.until": math.inf}


def fault(kind, **keys):
    return {"faults": [{"kind": kind, "time": 5, "duration": 4} | keys]}


@pytest.fixture
def pump(built):
    def fly(changes, scenario="steady", **options):
        chosen = changed(load_scenario(scenario), {"duration": 12} | changes)
        return pumping_simulator(built).fly(chosen, **options)

    return fly


@pytest.fixture(scope="module")
def tow(built):
    """A controller without a winch: the scenario commands the drum."""
    simulator = Simulator(built("robust"))
    return lambda changes, **options: simulator.fly(
        changed(Scenario(), MANUAL | {"duration": 12} | changes), **options
    )


@pytest.mark.parametrize("model", ["point-mass", "kinematic", "towing", "v3", "two-line"])
@pytest.mark.parametrize(
    ("changes", "speed"),
    [
        (fault("jam", drive="drum"), 0),
        (fault("slow", size=0.4), 0.2),
        (fault("runaway", size=-1), -1),
    ],
)
def test_a_faulty_drum_moves_the_line_at_its_own_speed(tow, model, changes, speed):
    flight = tow({"kite.model": model, "line.reel_speed": 0.5} | changes)
    assert np.all(flight["reel_command"] == 0.5)
    # The V3's integration shortens its line by v^2 dt / 2r a second, as its original's does.
    drift = -0.01 * flight["speed"] ** 2 / (2 * flight["line_length"]) * (model == "v3")
    for part, wanted in ((DURING, speed), (AFTER, 0.5)):
        assert flight["reel_speed"][part] == pytest.approx(wanted)
        reeled = np.diff(flight["measured_line_length"][part]).mean() / 0.01
        assert reeled == pytest.approx(wanted + drift[part].mean(), abs=0.005)


def test_a_stalled_drum_ignores_a_controller_that_pumps(pump):
    flight = pump(fault("jam", drive="drum", duration=math.inf))
    assert flight["reel_speed"][499] > 0.3 and flight["reel_command"][500:600].min() > 0.3
    assert not flight["reel_speed"][600:].any() and np.ptp(flight["line_length"][600:]) == 0


@pytest.mark.parametrize("model", ["point-mass", "kinematic", "short-line", "two-line"])
def test_a_drum_that_winds_the_whole_line_in_ends_the_flight(tow, model):
    runaway = fault("runaway", size=-3, time=0, duration=math.inf)
    hanging = {"start": {"theta": 1.2, "phi": 0, "heading": 0, "speed": 1}, "pilot.gain": 0}
    hanging |= {"wind.turbulence": 0, "wind.speed": 8}
    flight = tow({"kite.model": model, "line.length": 12} | hanging | runaway)
    assert flight.crash_reason == "the drum reeled the whole line in"
    assert flight["paid_out"][-1] < 3 and flight.figures.flown < 4.5


def test_a_jammed_depower_stays_where_it_was(tow):
    flight = tow({"actuator.depower": 0.4} | fault("jam", drive="depower", time=0.2, duration=8.8))
    assert flight["depower"][20:900] == pytest.approx(0.1)
    assert flight["depower"][AFTER] == pytest.approx(0.4) and np.ptp(flight["actuator"][DURING]) > 0


class Reeled:
    """A plant that stands still, and shows what it is told."""

    position, force, set_reel, set_depower = (70.0, 0.0, 50.0), 500.0, 0.0, 0.0

    def step(self, u, wind, dt):
        self.reel, self.airspeed = self.set_reel, float(wind[2])


def test_a_users_plant_meets_the_drums_faults_and_the_heave(tow):
    changes = {"line.reel_speed": 0.5, "wind.turbulence": 0, "base.heave": 1.5, "base.period": 4}
    flight = tow(changes | fault("jam", drive="drum"), plant=Reeled)
    assert not flight["reel_speed"][DURING].any() and np.all(flight["reel_speed"][AFTER] == 0.5)
    assert flight["airspeed"][1:] == pytest.approx(-1.5 * np.cos(math.pi / 2 * flight.time[:-1]))


@pytest.mark.parametrize("sensor", ["tether_force", "line_length"])
@pytest.mark.parametrize("kind", ["dead", "stuck", "dropout", "infinity", "offset", "drift"])
def test_the_force_and_the_line_length_fail_as_other_sensors_do(pump, sensor, kind):
    quiet = {"signals.tether_force.noise": 0}
    flight = pump(MANUAL | quiet | fault(kind, sensor=sensor, size=30))
    read, true = {
        "tether_force": (flight.readings["tether_force"], flight["tension"]),
        "line_length": (flight["measured_line_length"], flight["line_length"]),
    }[sensor]
    wanted = {
        "dead": 0,
        "stuck": read[499],
        "dropout": math.nan,
        "infinity": math.inf,
        "offset": true[500:900] + 30,
        "drift": true[500:900] + 0.3 * np.arange(1, 401),
    }[kind]
    assert read[500:900] == pytest.approx(wanted, nan_ok=True) and np.ptp(true[500:900]) > 0
    assert np.r_[read[:500], read[900:]] == pytest.approx(np.r_[true[:500], true[900:]])


def test_a_tilted_base_turns_the_measured_angles_and_not_the_kite(tow):
    exact = {"sensors.noise": 0, "sensors.resolution": 0}
    base = {"pitch": 0.05, "roll": 0.03, "period": 4, "roll_period": 3}
    flight = tow(exact | {"base": base}, plant=Reeled)
    theta, time = math.atan2(50, 70), flight.time
    pitch, roll = 0.05 * np.sin(math.tau * time / 4), 0.03 * np.sin(math.tau * time / 3 + 1)
    assert flight["theta"] == pytest.approx(theta) and not flight["phi"].any()
    assert flight["measured_theta"] == pytest.approx(theta + pitch, abs=5e-4)
    assert flight["measured_phi"] == pytest.approx(-roll * np.tan(theta + pitch), abs=5e-5)


def test_faults_and_the_base_can_be_set_drawn_and_saved(built, tmp_path):
    ranges = {"faults.0.time": [2, 4], "faults.0.size": [0.1, 0.5], "base.heave": [0.2, 0.9]}
    scenario = changed(Scenario(), fault("slow", duration=math.inf, size=0.3) | {"ranges": ranges})
    drawn = draw(scenario, 3)
    assert 2 < drawn.faults[0].time < 4 and 0.1 < drawn.faults[0].size < 0.5 and drawn.base.heave
    (tmp_path / "saved.toml").write_text(as_toml(drawn))
    assert load_scenario(tmp_path / "saved.toml") == drawn

    stall = 'faults=[{kind="jam", drive="drum", time=0, duration=inf}]'
    settings = [stall, "duration=4", "line.reel_speed=-8", "base.roll=0.01"]
    words = [word for setting in settings for word in ("--set", setting)]
    assert kitegen_json("simulate", built("robust"), *words)["lowest_height"] > 35


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (fault("jam", drive="winch"), "faults.0.drive 'winch'"),
        (fault("stuck", drive="drum"), '"stuck" is a fault of a sensor'),
        (fault("slow", drive="depower"), 'only the drum can be "slow"'),
        (fault("slow", size=1.5), "from 0 to 1"),
        (fault("runaway", size=50), "within ±30 m/s"),
        (fault("runaway", sensor="theta"), "takes no sensor"),
        (fault("jam", sensor="tether_force"), "takes no sensor"),
        (fault("dead", duration=math.nan), "duration"),
        (fault("dead", sensor="tether_force"), "no signal of this spec is fed with that force"),
        (fault("jam", drive="depower") | {"kite.model": "two-line"}, "has no depower"),
        ({"actuator.depower": 0.2, "kite.model": "short-line"}, "has no actuator.depower"),
        ({"base.heave": 1, "kite.model": "kinematic"}, "cannot feel base.heave"),
        ({"base.roll": 2}, "base.roll"),
        ({"base.period": 0}, "base.period"),
    ],
)
def test_a_mistake_is_named(tow, changes, cause):
    with pytest.raises(kg.InputError) as error:
        tow(changes)
    assert cause in str(error.value)


def test_an_order_holds_the_drum_and_another_lets_it_go(pump):
    orders = [{"time": 10, "winch": False}, {"time": 16, "winch": True}]
    flight = pump({"duration": 22, "orders": orders})
    is_held = flight["status"] & kg.Status.WINCH_HELD != 0
    assert np.flatnonzero(is_held).tolist() == list(range(1000, 1600))
    assert flight["reel_command"][999] > 0.1 and flight["reel_command"][-1] > 0.1
    assert np.all(flight["reel_command"][1200:1600] == 0)
    assert flight["ok"][1000:].all()


@pytest.mark.parametrize("is_enabled", [False, True])
def test_an_order_for_the_winch_needs_a_controller_that_has_one(tow, is_enabled):
    with pytest.raises(kg.InputError, match=r"order at 900 s, a winch needs a kg\.Pumping"):
        tow({"orders": [{"time": 900, "winch": is_enabled}]})
