"""Faults of the ground station and of sensors aloft, in flights of the C on the small kite."""

import math

import numpy as np
import pytest
from steering_support import pumping_simulator

import kitegen as kg
from kitegen import Status
from kitegen.contract.modes import FlightMode
from kitegen.sim.loader import changed, load_scenario

SAMPLE_TIME = 0.01
SHORTEST, LONGEST, MAX_FORCE = 80.0, 130.0, 2000.0  # The preset's station.
NOISY = {"wind.turbulence": 0.03, "signals": {"tether_force": {"noise": 10.0}}}
PARKED = {"orders": [{"time": 20, "mode": "park"}]}


@pytest.fixture(scope="module")
def fly(built):
    def flown(changes):
        return pumping_simulator(built).fly(changed(load_scenario("steady"), NOISY | changes))

    return flown


@pytest.fixture(scope="module")
def moments(fly):
    """For each phase, the changes that lead to it and a time within it."""
    sound = fly({"duration": 130})
    assert sound["ok"][1000:].all()
    retracts = sound.time[sound["mode"] == FlightMode.RETRACT.number][0]
    return {"traction": ({}, 25.0), "retraction": ({}, retracts + 12), "park": (PARKED, 60.0)}


def with_fault(fly, moments, phase, span=25, **fault):
    changes, time = moments[phase]
    faults = [{"time": time, "duration": math.inf} | fault]
    flight = fly(changes | {"duration": time + span, "faults": faults})
    return flight, round(time / SAMPLE_TIME)


def seconds_until(flight, begin, bit):
    is_set = flight["status"][begin:] & bit != 0
    assert is_set.any() and not np.any(flight["status"][begin - 500 : begin] & bit)
    return is_set.argmax() * SAMPLE_TIME


@pytest.mark.parametrize("phase", ["traction", "retraction"])
@pytest.mark.parametrize(
    ("fault", "bit", "within"),
    [
        ({"kind": "stuck", "sensor": "line_length"}, Status.REEL_NOT_FOLLOWING, 5),
        ({"kind": "dropout", "sensor": "line_length"}, Status.LINE_LENGTH_LOST, 1.1),
        ({"kind": "jam", "drive": "drum"}, Status.REEL_NOT_FOLLOWING, 5),
        ({"kind": "dead", "sensor": "tether_force"}, Status.FORCE_LOST, 1),
        ({"kind": "stuck", "sensor": "tether_force"}, Status.FORCE_LOST, 1),
    ],
)
def test_a_fault_of_the_station_holds_the_drum_and_the_kite_flies_on(
    fly, moments, phase, fault, bit, within
):
    flight, begin = with_fault(fly, moments, phase, **fault)
    flagged = seconds_until(flight, begin, bit)
    assert flagged <= within
    assert not flight["ok"][begin + round(flagged / SAMPLE_TIME) :].any()
    assert not flight.crashed and flight["mode"][-1] == FlightMode.FIGURE.number
    assert not flight["reel_command"][-1000:].any() and flight["status"][-1] & Status.WINCH_HELD
    assert 0.75 * SHORTEST < flight["line_length"].min() < flight["line_length"].max() < LONGEST + 5
    assert flight["tension"][begin:].max() < MAX_FORCE


@pytest.mark.parametrize("fault", [{"kind": "slow", "size": 0.2}, {"kind": "runaway", "size": 3}])
def test_a_drum_that_turns_at_another_speed_is_noticed(fly, moments, fault):
    flight, begin = with_fault(fly, moments, "traction", **fault)
    assert seconds_until(flight, begin, Status.REEL_NOT_FOLLOWING) < 10


def test_a_load_cell_that_comes_back_is_used_again(fly, moments):
    flight, begin = with_fault(
        fly, moments, "traction", kind="dead", sensor="tether_force", duration=5
    )
    assert flight["reel_command"][begin + 400] == 0
    assert flight["ok"][-1000:].all() and abs(flight["reel_command"][-1000:]).mean() > 0.2


def test_without_a_load_cell_the_models_force_still_limits_the_pull(fly):
    dead = {"kind": "dead", "sensor": "tether_force", "time": 25, "duration": math.inf}
    storm = {"wind.speed": [[25, 4.65], [45, 10.0]], "duration": 80}
    flight = fly(storm | {"faults": [dead]})
    assert not flight.crashed and flight["depower"][4000:].max() > 0.3
    assert flight["tension"][-2000:].max() < 1.1 * MAX_FORCE


def test_a_jammed_depower_is_noticed_in_the_next_retraction(fly):
    jam = {"kind": "jam", "drive": "depower", "time": 150, "duration": math.inf}
    flight = fly({"duration": 330, "faults": [jam]})
    assert seconds_until(flight, 15000, Status.DEPOWER_JAMMED) < 150


@pytest.mark.parametrize("phase", ["retraction", "park"])
def test_angles_that_freeze_aloft_are_flagged_at_once(fly, moments, phase):
    flight, begin = with_fault(fly, moments, phase, span=5, kind="stuck", sensor="angles")
    assert seconds_until(flight, begin, Status.MEASUREMENT_FROZEN) < 0.5
    assert not flight["ok"][begin + 50 :].any()


@pytest.mark.parametrize("phase", ["retraction", "park"])
def test_an_elevation_that_drifts_aloft_is_flagged_for_good(fly, moments, phase):
    flight, begin = with_fault(fly, moments, phase, kind="drift", sensor="theta", size=0.1)
    # The drift is told from a gust only as it adds up, but in time: the kite is still high.
    flagged = begin + round(seconds_until(flight, begin, Status.MEASUREMENT_BIASED) / SAMPLE_TIME)
    assert flight["theta"][begin:flagged].min() > flight["theta"][begin] / 2
    assert not flight["ok"][flagged:].any() and flight.time[-1] - flight.time[flagged] > 2


def test_a_kite_that_falls_while_parked_is_too_slow_until_it_could_be_back(built):
    c, random = kg.load(built("pumping", precision="single")), np.random.default_rng(0)
    c.set_mode("park")
    sinking = np.r_[np.zeros(1000), np.full(100, 0.06), np.zeros(1300)]  # rad/s
    thetas = 1.25 - SAMPLE_TIME * sinking.cumsum()
    readings = random.normal(np.c_[thetas, 0 * thetas, 0 * thetas + 200], (1e-3, 1e-3, 10))
    steps = (c.step(theta, phi, 100.0, tether_force=force) for theta, phi, force in readings)
    is_slow = np.array([Status.TOO_SLOW in out.status for out in steps])
    assert not is_slow[:1000].any() and is_slow[1100:2000].all() and not is_slow[-1]


def test_a_line_that_the_drum_can_soon_not_hold_is_slack_before_the_drum_is_at_full_speed(built):
    c, random = kg.load(built("pumping", precision="single")), np.random.default_rng(0)
    length = 120.0
    for theta, phi, force in random.normal((1.2, 0, 50), (1e-3, 1e-3, 1), (600, 3)):
        out = c.step(theta, phi, length, tether_force=force)  # Under min_force, but not by half.
        length += SAMPLE_TIME * out.reel_speed
        if Status.LINE_SLACK in out.status:
            break
    assert out.reel_speed == pytest.approx(-3.0, abs=0.05)  # Its full 4 m/s are 0.5 s away.


@pytest.mark.parametrize("wind", [5.5, 6.5, 8.0])
def test_a_fast_climb_is_not_taken_for_a_drift(fly, wind):
    orders = [{"time": 19 + 17 * i, "mode": ("park", "figure")[i % 2]} for i in range(7)]
    sensors = {"sensors.heading": True, "sensors.nose": True, "sensors.period": 0.02}
    flight = fly({"duration": 140, "wind.speed": wind, "orders": orders} | sensors)
    assert not flight.crashed and not np.any(flight["status"] & Status.MEASUREMENT_BIASED)


def test_the_power_lasts_in_a_steady_wind(fly):
    """One cycle in four makes a tenth less, at random, so three of one flight say little."""
    early = late = 0.0
    for seed in range(4):
        flight = fly({"duration": 1500, "wind.turbulence": 0, "seed": seed})
        retracts = flight["mode"] == FlightMode.RETRACT.number
        starts = np.flatnonzero(retracts[1:] & ~retracts[:-1])
        power = flight["tension"] * flight["reel_speed"]
        assert len(starts) > 10
        early += power[starts[2] : starts[5]].mean()
        late += power[starts[-4] : starts[-1]].mean()
    assert late > 0.97 * early > 0


def test_a_short_stroke_does_not_chatter(fly):
    station = {"shortest_line": 100.0, "longest_line": 105.0}
    flight = fly({"duration": 150, "line.length": 101, "controller.parameters": station})
    changes = np.flatnonzero(np.diff(flight["mode"][1000:]))
    assert not flight.crashed and 3 <= len(changes) <= 75


def on_the_ground(controller, seconds):
    readings = np.random.default_rng(0).normal((0.02, 0, 5), (1e-3, 1e-3, 1), (100 * seconds, 3))
    return [controller.step(theta, phi, 100.0, tether_force=f) for theta, phi, f in readings]


@pytest.mark.parametrize("load", [kg.load, kg.load_reference])
def test_a_kite_on_the_ground_is_left_there(built, load):
    outputs = on_the_ground(load(built("pumping")), 3)
    assert not any(out.reel_speed or out.ok for out in outputs[1:])
    assert Status.ON_GROUND in outputs[-1].status


def test_a_fault_in_the_second_word_shows_in_the_first(built):
    out = on_the_ground(kg.load(built("pumping")), 1)[-1]
    assert Status.ON_GROUND >= 2**32 and Status.FAULT_IN_MORE in out.status
