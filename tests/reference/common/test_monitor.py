"""Loss of control has a status, makes `ok` false in time, and leads to a climb."""

import functools
import math

import numpy as np
import pytest

import kitegen as kg
from kitegen.contract.status import ALARMS, Status
from kitegen.sim.loader import changed, draw, load_scenario
from kitegen.sim.simulator import Simulator

from support import PaperKite, fly, path_rms

PRESETS = ["paper", "robust", "autopilot"]


@pytest.fixture(scope="module")
def simulator_of(built):
    return functools.cache(lambda preset: Simulator(built(preset)))


@pytest.fixture
def flown(simulator_of):
    return lambda preset, changes: simulator_of(preset).fly(
        changed(load_scenario("steady"), {"duration": 70} | changes)
    )


def assert_resumed(flight):
    last = flight.time > flight.scenario.duration - 8
    assert not flight.crashed and flight["ok"][last].all()
    assert flight["path_distance"][last].max() < 0.12


@pytest.mark.parametrize("preset", PRESETS)
def test_ordinary_flights_raise_no_alarm(simulator_of, preset):
    for number in range(3):
        flight = simulator_of(preset).fly(draw(load_scenario("paper-range"), number))
        assert flight["ok"][flight.settled].all()


@pytest.mark.parametrize("preset", PRESETS)
def test_steering_that_acts_the_wrong_way_is_reversed(flown, preset):
    flight = flown(preset, {"actuator.scale": -1, "start.theta": 0.9, "start.heading": 0.5})
    raised = (flight["status"] & Status.STEERING_REVERSED) != 0
    assert flight.time[raised][0] < 6 and not flight["ok"][raised].any()
    assert flight.parameters["gain"][-1] < 0
    assert_resumed(flight)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("time", [30, 32, 34, 36])
def test_a_jam_is_told_over_a_second_before_the_crash(flown, preset, time):
    flight = flown(preset, {"faults": [{"kind": "jam", "time": time, "duration": 70}]})
    assert np.any(flight["status"] & Status.NOT_FOLLOWING)
    assert flight["ok"][(flight.time > 10) & (flight.time < time)].all()
    assert not flight["ok"][-150:].any()


@pytest.mark.parametrize("preset", PRESETS)
def test_the_figure_resumes_after_a_short_jam(flown, preset):
    flights = [
        flown(preset, {"faults": [{"kind": "jam", "time": time, "duration": 2.5}]})
        for time in (30, 31.5, 33)
    ]
    alarmed = [f for f in flights if np.any(f["status"] & ALARMS) and not f.crashed]
    assert alarmed
    for flight in alarmed:
        assert_resumed(flight)


@pytest.mark.parametrize("preset", ["robust", "autopilot"])
def test_an_actuator_that_stays_at_its_stop(built, preset):
    controller = kg.load(built(preset))
    limit, kite = controller.problem.steering.limit, PaperKite((0.8, 0.0), 1.5)
    outputs = []
    for _ in range(700):
        outputs.append(
            controller.step(kite.theta, kite.phi, 90.0, kite.heading, applied_steering=limit)
        )
        kite.advance(limit)
    raised = [Status.SATURATED in out.status for out in outputs]
    assert not any(raised[:200]) and all(raised[-100:]) and not outputs[-1].ok


@pytest.mark.parametrize("preset", PRESETS)
def test_a_whole_turn_twists_the_lines(built, preset):
    controller, kite = kg.load(built(preset)), PaperKite((0.8, 0.0), 0.0)
    kite.queue = [1.0] * len(kite.queue)
    while True:
        out = controller.step(kite.theta, kite.phi, 90.0, kite.heading, applied_steering=1.0)
        if Status.LINES_TWISTED in out.status or kite.heading > 7:
            break
        kite.advance(1.0)
    assert kite.heading == pytest.approx(2 * math.pi, abs=0.1) and not out.ok


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("side", [-1, 1])
def test_a_dive_ends_in_a_climb_the_shorter_way_round(built, preset, side):
    controller, kite = kg.load(built(preset)), PaperKite((0.33, 0.0), side * 2.7)
    track, outputs = fly(controller, kite, 3000)
    alarmed = [out for out in outputs if Status.GROUND_AHEAD in out.status]
    assert outputs[1] in alarmed and not any(out.ok for out in alarmed)
    assert all(side * out.heading > -0.5 for out in alarmed) and abs(alarmed[-1].heading) < 1
    assert track[:, 0].min() > 0.03
    assert all(out.ok for out in outputs[1000:])
    assert path_rms(track[2200:], controller.path) < 0.06
