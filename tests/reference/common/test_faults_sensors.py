"""One sensor fails on the simulated kite. It is flagged, and the kite flies on with the rest."""

import functools
import math

import numpy as np
import pytest

import kitegen as kg
from kitegen.contract.status import Status
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.simulator import Simulator

from support import PaperKite, fly

PRESETS = ["paper", "robust", "autopilot"]
NOSE = {"sensors.heading": True, "sensors.nose": True, "sensors.heading_noise": 0.02}
BEGINS, ENDS = 30.0, 38.0  # s


@pytest.fixture(scope="module")
def flown(built):
    simulator_of = functools.cache(lambda preset: Simulator(built(preset)))

    def flight(preset, changes=None, **fault):
        faults = [{"time": BEGINS, "duration": ENDS - BEGINS} | fault] if fault else []
        settings = {"duration": 70, "faults": faults} | (changes or {})
        return simulator_of(preset).fly(changed(load_scenario("steady"), settings))

    return flight


def during(flight, begins, ends):
    return (flight.time >= begins) & (flight.time < ends)


def assert_flagged_and_survived(flight, status, within):
    assert not flight.crashed
    assert flight["ok"][during(flight, 5, BEGINS)].all()
    flagged = during(flight, BEGINS + within, BEGINS + flight.scenario.faults[0].duration)
    assert np.all(flight["status"][flagged] & status) and not flight["ok"][flagged].any()
    last = during(flight, 62, 70)
    assert flight["ok"][last].all() and flight["path_distance"][last].max() < 0.12


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    ("sensor", "changes"),
    [("theta", {}), ("theta", NOSE), ("phi", {}), ("phi", NOSE), ("heading", NOSE)],
    ids=["theta", "theta beside a nose", "phi", "phi beside a nose", "heading"],
)
def test_one_stuck_sensor(flown, preset, sensor, changes):
    flight = flown(preset, changes, kind="stuck", sensor=sensor)
    assert_flagged_and_survived(flight, Status.MEASUREMENT_FROZEN, within=1)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("sensor", ["theta", "phi", "heading"])
def test_a_sensor_that_is_stuck_from_the_start(flown, preset, sensor):
    flight = flown(preset, NOSE, kind="stuck", sensor=sensor, time=0, duration=70)
    later = during(flight, 6, 70)
    assert later.any() and not flight["ok"][later].any()
    assert np.any(flight["status"][~later] & Status.MEASUREMENT_FROZEN)


@pytest.mark.parametrize("preset", PRESETS)
def test_garbage_within_range_is_a_dropout(flown, preset):
    flight = flown(preset, kind="garbage", sensor="angles", duration=4)
    assert_flagged_and_survived(flight, Status.MEASUREMENT_LOST, within=1.2)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    ("fault", "within"),
    [
        ({"kind": "offset", "sensor": "theta", "size": 0.3}, 0.5),
        ({"kind": "offset", "sensor": "heading", "size": 1.2}, 1.5),
        ({"kind": "drift", "sensor": "heading", "size": 0.25}, 5),
    ],
    ids=["theta slips", "the heading slips", "the heading drifts"],
)
def test_a_biased_sensor(flown, preset, fault, within):
    assert_flagged_and_survived(flown(preset, NOSE, **fault), Status.MEASUREMENT_BIASED, within)


@pytest.mark.parametrize("preset", PRESETS)
def test_an_elevation_that_drifts_up_is_flagged_well_before_the_ground(flown, preset):
    flight = flown(preset, kind="drift", sensor="theta", size=0.1)
    first = np.flatnonzero(flight["status"] & Status.MEASUREMENT_BIASED)[0]
    assert BEGINS < flight.time[first] < BEGINS + 6
    assert flight["theta"][: first + 1].min() > 0.05


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    "changes",
    [
        {"sensors.resolution": 0.01},
        {"sensors.period": 0.2},
        {"sensors.noise": 0},
        {"sensors.period": 0.05, "sensors.resolution": 0.005} | NOSE,
    ],
    ids=["coarse", "slow", "free of noise", "coarse and slow beside a nose"],
)
def test_a_sensor_that_repeats_its_readings_is_not_stuck(flown, preset, changes):
    flight = flown(preset, changes)
    assert not flight.crashed and not np.any(flight["status"] & Status.BAD_MEASUREMENT)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_kite_at_rest_is_not_stuck(built, preset):
    controller = kg.load(built(preset))
    statuses = {controller.step(0.1, 0.0, 90.0).status for _ in range(1000)}
    assert statuses == {Status.HEADING_UNKNOWN}


@pytest.mark.parametrize("preset", PRESETS)
def test_angles_that_stand_still_in_mid_window_from_the_start_are_a_fault(built, preset):
    controller = kg.load(built(preset))
    outputs = [controller.step(0.55, 0.0, 90.0) for _ in range(200)]
    assert [out.ok for out in outputs] == [True] * 101 + [False] * 99
    assert outputs[-1].status == Status.HEADING_UNKNOWN | Status.HEADING_LOST


@pytest.mark.parametrize("preset", ["paper", "robust"])
def test_a_blind_kite_with_a_heading_sensor_flies_no_loop(built, preset):
    controller, trim = kg.load(built(preset)), 0.1
    kite = PaperKite.on_path(controller)
    fly(controller, kite, 500)
    headings = []
    for _ in range(9000):
        kite.advance(controller.step(math.nan, math.nan, 90.0, kite.heading).steering + trim)
        headings.append(kite.heading)
    assert np.abs(headings[1000:]).max() < 0.3


@pytest.mark.parametrize("preset", PRESETS)
def test_a_heading_that_is_lost_in_flight_is_a_fault(flown, preset):
    flight = flown(preset, kind="offset", sensor="phi", size=0.4, duration=1)
    unknown = (flight["status"] & Status.HEADING_UNKNOWN) != 0
    at_first, again = unknown & (flight.time < BEGINS), unknown & (flight.time > BEGINS)
    assert at_first.any() and flight["ok"][at_first].all()
    assert again.any() and np.all(flight["status"][again] & Status.HEADING_LOST)
    assert not flight["ok"][again].any()
