"""What stands around any plant: actuator, sensors, faults and pilot."""

import math

import numpy as np
import pytest

import kitegen as kg
from kitegen.folder.manifest import read_manifest
from kitegen.sim.loader import changed, draw, load_scenario
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator
from kitegen.sim.twin import with_kite_of

SENSORS = ("theta", "phi", "line_length", "heading")
EXACT = {"sensors.noise": 0, "sensors.resolution": 0, "sensors.heading_noise": 0}


@pytest.fixture(scope="module")
def simulator(built):
    return Simulator(built())


@pytest.fixture
def fly(simulator):
    base = changed(Scenario(), {"kite.model": "kinematic", "duration": 8, "sensors.heading": True})
    return lambda changes: simulator.fly(changed(base, changes))


def test_the_kite_gets_the_command_late_trimmed_and_scaled(fly):
    given = {"latency": 0.052, "dead_time": 0.1, "trim": 0.3, "scale": -2}
    flight = fly({"actuator": given, "kite.gain": -0.5, "kite.delay": 0.5})
    late = np.r_[[0] * 5, flight["steering"][:-5]]
    assert flight["actuator"] == pytest.approx(late)
    turn = np.diff(np.unwrap(flight["heading"])) / 0.01
    assert turn == pytest.approx(np.r_[[0] * 60, late[:-61] + 0.3], abs=1e-9)
    assert flight["delay"] == pytest.approx(0.65)


def test_the_kinematic_plant_sags_and_turns_faster_with_speed(fly):
    law = {"kite.reference_speed": 15, "kite.speed_exponent": 2, "kite.sag": 0.3, "kite.delay": 0}
    flight = fly(law | {"pilot.until": math.inf})
    heading = np.unwrap(flight["heading"])
    speed, halfway = ((x[1:] + x[:-1]) / 2 for x in (flight["speed"], heading))
    expected = (speed / 15) ** 2 * flight["steering"][:-1] + 0.3 * np.sin(halfway)
    assert np.diff(heading) / 0.01 == pytest.approx(expected, abs=0.002)


def test_slow_angles_are_held_between_readings(fly):
    flight = fly({"sensors.period": 0.05, "sensors.resolution": 0})
    for name in ("theta", "phi"):
        read = flight[f"measured_{name}"].reshape(-1, 5)
        assert np.all(read == read[:, :1]) and np.all(np.diff(read[:, 0]))
        assert np.std(read[:, 0] - flight[name][::5]) == pytest.approx(1e-3, rel=0.2)


@pytest.mark.parametrize("nose", [False, True])
def test_the_heading_sensor_sees_the_course_or_the_nose(fly, nose):
    flight = fly(EXACT | {"kite.model": "towing", "sensors.nose": nose, "duration": 1})
    assert np.array_equal(flight["measured_heading"], flight["nose" if nose else "heading"])
    assert np.abs(flight["nose"] - flight["heading"]).min() > 0.01


@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize("kind", ["stuck", "drift", "offset", "garbage"])
def test_a_fault_spoils_its_own_sensor_for_its_time(fly, kind, sensor):
    fault = {"kind": kind, "sensor": sensor, "time": 2, "duration": 3, "size": 0.02}
    flight = fly(EXACT | {"faults": [fault], "line.reel_speed": 1, "pilot.until": math.inf})
    for name in SENSORS:
        wrong = np.flatnonzero(flight[f"measured_{name}"] != flight[name])
        assert list(wrong) == list(range(200, 500) if name == sensor else [])
    read, true = flight[f"measured_{sensor}"][200:500], flight[sensor][200:500]
    if kind == "garbage":
        highest = {"theta": math.pi / 2, "phi": math.pi / 2, "heading": math.pi, "line_length": 143}
        assert 0.9 < np.abs(read).max() / highest[sensor] <= 1
        assert abs(np.corrcoef(read[1:], read[:-1])[0, 1]) < 0.2
    else:
        drifted = true + 0.02 * np.linspace(0.01, 3, 300)
        expected = {"stuck": flight[sensor][199], "offset": true + 0.02, "drift": drifted}
        assert read == pytest.approx(expected[kind])


def test_a_fault_leaves_the_noise_the_wind_and_the_pilot_alone(fly):
    manual, faults = {"pilot.until": math.inf}, [{"kind": "garbage", "time": 1, "duration": 1}]
    sound, faulty = fly(manual), fly(manual | {"faults": faults})
    assert np.array_equal(sound["steering"], faulty["steering"])
    assert np.array_equal(sound["measured_phi"][200:], faulty["measured_phi"][200:])


def test_a_jammed_actuator_stands_still(fly):
    flight = fly({"faults": [{"kind": "jam", "time": 3, "duration": 1}]})
    assert flight["actuator"][300:400] == pytest.approx(flight["steering"][299])
    assert flight["actuator"][400:] == pytest.approx(flight["steering"][400:])
    assert np.ptp(flight["steering"][300:400]) > 0.1


def test_the_controller_watches_the_pilot_and_then_takes_over(built, fly):
    flight, manual = fly({"pilot.until": 5}), fly({"pilot.until": math.inf})
    controller, sent, own = kg.load(built()), flight["steering"], []
    for k, row in enumerate(np.column_stack([flight[f"measured_{name}"] for name in SENSORS])):
        own.append(controller.step(*row, sent[k - 1] if 0 < k <= 500 else None).steering)
    assert np.array_equal(sent[:500], manual["steering"][:500])
    assert sent[500:] == pytest.approx(own[500:], abs=1e-9)
    assert (flight.scenario.startup_time, manual.scenario.startup_time) == (6.5, 4)


def test_the_pilot_flies_the_small_kite(simulator):
    flight = simulator.fly(changed(load_scenario("steady"), {"pilot.until": math.inf}))
    assert flight.figures.passed and np.count_nonzero(np.diff(np.sign(flight["phi"]))) > 8


def test_the_wind_turns_and_campaigns_draw_each_point(fly):
    turning = {"wind.direction": [[2, 0], [6, 0.8]], "wind.turbulence": 0}
    assert fly(turning)["wind_direction"][[100, 400, 700]] == pytest.approx([0, 0.4, 0.8])
    drawn = draw(changed(Scenario(), turning | {"ranges.wind.direction": [1, 2]}), 0)
    (_, first), (time, second) = drawn.wind.direction
    assert time == 6 and first != second and 1 < min(first, second) < max(first, second) < 2


def test_like_spec_has_the_specs_actuator_unless_the_scenario_gives_one(built):
    def limits(preset, scenario):
        return with_kite_of(read_manifest(built(preset)).problem, scenario).actuator_limits

    assert limits("robust", Scenario()) == limits("robust", load_scenario("v3")) == (3, 6)
    assert limits("robust", changed(Scenario(), {"actuator.rate": 2})) == (3, 2)
    assert limits("paper", Scenario()) == (math.inf, math.inf)
