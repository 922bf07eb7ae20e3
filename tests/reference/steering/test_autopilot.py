"""Guidance that plans the steering, on the small kite and on its own kinematic twin."""

import dataclasses
import math

import numpy as np
import pytest

import kitegen as kg
from kitegen.report.reserve import demand_of
from kitegen.sim.loader import changed, draw, load_scenario
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator
from kitegen.sim.twin import with_kite_of
from kitegen.spec import load_problem

from support import spec_with

# Down-loops through a slow actuator that is wired the other way, with every term of the turn law.
AWKWARD = {
    '"up"': '"down"',
    "heading_limit=2.8": "heading_limit=3.1",
    '"alpha_L", 0.22': '"alpha_L", 0.15',
    '"alpha_W", 0.045': '"alpha_W", 0.025',
    '"drag", 0.0': '"drag", 0.3',
    "nominal=90.0": "nominal=200.0",
    "gain=1.0": "gain=-0.05",
    "delay=0.7": "delay=0.3",
    " limit=3.0": " limit=60.0",
    "rate_limit=6.0": "rate_limit=20.0",
    "lag=0.0": "lag=0.25",
    "trim=0.0": "trim=3.0",
    "reference_speed=0.18": "reference_speed=0.11",
    "gain_slope=1.0": "gain_slope=0.7",
}


@pytest.fixture(scope="module")
def small(built):
    return Simulator(built("autopilot"))


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    kg.build(spec_with(folder, AWKWARD, "autopilot"), folder / "out", backend="standalone")
    return Simulator(folder / "out")


def on_twin(simulator, changes):
    return simulator.fly(changed(with_kite_of(simulator.problem, Scenario()), changes))


def test_it_is_as_precise_as_robust_on_the_small_kite(built, small):
    flights = [draw(load_scenario("paper-range"), number) for number in range(4)]
    robust = Simulator(built("robust"))
    ours, theirs = ([s.fly(flight).figures for flight in flights] for s in (small, robust))
    assert all(figures.passed for figures in ours)
    assert sum(f.path_rms for f in ours) <= sum(f.path_rms for f in theirs)


@pytest.mark.parametrize(("which", "sense"), [("small", 1), ("awkward", -1)])
def test_the_kite_climbs_or_dives_in_the_turns_as_the_spec_says(request, which, sense):
    flight = on_twin(request.getfixturevalue(which), {"startup": 30})
    assert flight.figures.passed and flight.figures.path_rms < 0.005
    phi, climb = flight["phi"][flight.settled], np.cos(flight["heading"][flight.settled])
    assert phi.min() < -0.29 and phi.max() > 0.29
    assert np.all(sense * climb[np.abs(phi) > 0.97 * np.abs(phi).max()] > 0.5)


@pytest.mark.parametrize(("sink", "heading"), [(0.15, math.pi), (0.02, 0.0)])
def test_a_kite_that_starts_high_is_found_to_dive_or_to_hang(built, sink, heading):
    headings = []
    for controller in (kg.load(built("autopilot")), kg.load_reference("autopilot")):
        for step in range(70):
            out = controller.step(1.2 - 0.01 * sink * step, 1e-5 * step, 90.0, None, 0.0)
        assert abs(controller.parameters["wind_azimuth"]) < 0.1
        headings.append(out.heading)
    assert abs(math.remainder(headings[0] - heading, math.tau)) < 0.2
    assert headings[0] == pytest.approx(headings[1], abs=1e-6)


def test_on_its_twin_the_estimates_stay_at_the_specs_values(awkward):
    flight = on_twin(awkward, {"line.reel_speed": 0.5})
    last = {name: values[-1] for name, values in flight.parameters.items()}
    expected = awkward.problem.defaults
    assert last.pop("wind_azimuth") == pytest.approx(expected.pop("wind_azimuth"), abs=0.01)
    assert last == pytest.approx(expected, rel=0.05)


def test_the_estimates_follow_a_kite_that_differs(small):
    truth = {"gain": 1.25, "delay": 0.55, "sag": 0.3}
    changes = {f"kite.{name}": value for name, value in truth.items()}
    flight = on_twin(small, changes | {"actuator.trim": 0.3, "duration": 120, "startup": 90})
    last = {name: flight.parameters[name][-1] for name in [*truth, "trim"]}
    assert last == pytest.approx(truth | {"trim": 0.3}, rel=0.12)
    assert flight.figures.path_rms < 0.006


@pytest.mark.parametrize("which", ["small", "awkward"])
def test_any_start_leads_to_the_figure(request, which):
    simulator = request.getfixturevalue(which)
    for heading in np.linspace(-3.1, 3.1, 12):
        start = {"start.heading": float(heading), "start.theta": 0.75, "start.phi": 0.2}
        flight = on_twin(simulator, start | {"duration": 45, "startup": 35})
        assert flight.figures.passed and flight["theta"].min() > 0.17, heading
        assert flight.figures.path_rms < 0.01, heading


def test_a_hand_over_at_any_moment_leads_straight_to_the_path(small):
    """In mid-turn too. A swing toward straight up would first take the kite further from it."""
    pilot = {"pilot.elevation": 0.45, "pilot.azimuth": 0.45, "pilot.turn_at": 0.25}
    for moment in np.arange(20.0, 32.0, 1.5).tolist():
        flight = on_twin(small, pilot | {"pilot.until": moment, "duration": moment + 8})
        taken = round(moment / 0.01)
        assert abs(flight["steering"][taken] - flight["steering"][taken - 1]) <= 0.06 + 1e-12
        distance = flight["path_distance"][taken:]
        assert distance.max() < distance[:100].max() + 0.03, moment
        assert distance[-200:].max() < 0.03, moment


def test_a_reset_in_mid_turn_keeps_turning(built):
    """Past straight up, where a swing toward that would reverse the steering."""
    controller = kg.load(built("autopilot"))
    demand = demand_of(controller.problem)
    first = int(np.flatnonzero(demand.motions[:, 2] > 0.6)[0])
    held = float(demand.steering[first])
    readings = [(theta, phi, 90.0, heading) for theta, phi, heading in demand.motions[first:][:30]]
    steering = [controller.step(*readings[0], applied_steering=held).steering]
    steering += [controller.step(*reading).steering for reading in readings[1:]]
    assert held > 0.5 and min(steering) > 0.4 * held


def test_the_steering_keeps_travel_and_speed_even_where_they_bind(small):
    weak = {"kite.gain": 0.5, "controller.parameters.gain": 0.5, "sensors.noise": 0.002}
    flight = on_twin(small, weak | {"start.heading": 3.0, "start.theta": 0.6, "duration": 20})
    steering = flight["steering"]
    assert np.abs(steering).max() == pytest.approx(3, rel=1e-12)
    assert np.abs(np.diff(steering)).max() == pytest.approx(0.06, rel=1e-9)
    assert flight.figures.steering_limits_held

    for broken in (steering * 1.001, np.r_[steering[:-1], steering[-2] - np.sign(steering[-2])]):
        figures = dataclasses.replace(flight, signals=flight.signals | {"steering": broken}).figures
        assert not figures.steering_limits_held and not figures.passed


@pytest.mark.parametrize("reserve", [0.2, 0.5])
@pytest.mark.parametrize(
    ("change", "binding"),
    [({" limit=3.0": " limit=4.0"}, 0), ({"rate_limit=6.0": "rate_limit=1.0"}, 1)],
    ids=["travel", "speed"],
)
def test_the_path_leaves_its_reserve(tmp_path, change, binding, reserve):
    loose = {"-0.70, 0.70": "-1.2, 1.2", "size=0.2": "size=0.05", "delay=0.7": "delay=0.1"}
    changes = change | loose | {"reserve=0.35": f"reserve={reserve}"}
    demand = demand_of(load_problem(spec_with(tmp_path, changes, "autopilot")))
    used = [demand.travel_used, demand.speed_used]
    assert used.pop(binding) == pytest.approx(1 - reserve, abs=0.03)
    assert used[0] < 1 - reserve


def test_the_reserve_is_left_in_flight_too(awkward):
    flight = on_twin(awkward, {"startup": 30, "sensors.noise": 0, "sensors.resolution": 0})
    position = flight["actuator"][flight.settled]
    speed = np.abs(position[50:] - position[:-50]).max() / 0.5
    assert speed / 20 == pytest.approx(demand_of(awkward.problem).speed_used, abs=0.1)
    assert speed / 20 < 0.75


def test_a_narrow_window_takes_the_reserve_and_a_high_floor_moves_the_figure(tmp_path):
    def demand(changes):
        changes |= {"rate_limit=6.0": "rate_limit=0.8"}
        return demand_of(load_problem(spec_with(tmp_path, changes, "autopilot")))

    narrow = demand({"-0.70, 0.70": "-0.6, 0.6"})
    assert 0.68 < narrow.speed_used <= 0.85 and narrow.half_width < 0.5
    floor = "kg.at_least(r * sin(theta), 50.0, 1.0, margin=0.02),"
    raised = demand({"kg.within(theta": f"{floor} kg.within(theta"})
    assert 0.015 < raised.motions[:, 0].min() - math.asin(50 / 90) < 0.05  # The figure's is 0.12.
