"""A user's route on each published kite: the pilot's log, identify, build, and no edit."""

import functools

import numpy as np
import pytest
from steering_support import pilots_log

import kitegen as kg
from kitegen.contract.modes import FlightMode
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.simulator import Simulator

from support import kitegen

KITES = ["towing", "v3", "four-point"]


@pytest.fixture(scope="module")
def identified(built, tmp_path_factory):
    """The result of identify, the spec that it wrote, and the pilot's flight."""
    watcher, folder = Simulator(built()), tmp_path_factory.mktemp("published")
    log_of = functools.cache(lambda kite: pilots_log(watcher, kite, folder / f"{kite}.csv"))

    def spec_of(kite, preset):
        (log, flight), spec = log_of(kite), folder / f"{kite}-{preset}.py"
        travel, rate = flight.scenario.actuator_limits
        limits = ["--steering-limit", travel, *["--steering-rate", rate] * (rate < np.inf)]
        return kitegen("identify", log, "--spec", preset, *limits, "-o", spec), spec, flight

    return spec_of


@pytest.fixture(scope="module")
def commissioned(identified):
    """The simulator, and the pilot's flight."""

    @functools.cache
    def route(kite):
        _, spec, flight = identified(kite, "autopilot")
        kg.build(spec, spec.with_suffix(""), backend="standalone")
        return Simulator(spec.with_suffix("")), flight

    return route


def flown(simulator, kite, changes):
    short = {"duration": 55, "startup": 35}
    flight = simulator.fly(changed(load_scenario(kite), short | changes))
    assert flight.figures.passed, flight.figures.failure
    assert flight["theta"].min() > 0.17 and not flight.figures.faulty_steps
    return flight


@pytest.mark.parametrize("kite", KITES)
def test_the_users_route_ends_in_a_precise_flight(commissioned, kite):
    simulator, manual = commissioned(kite)
    figures = flown(simulator, kite, {"pilot.until": 20, "duration": 70}).figures
    assert figures.path_rms <= 0.015
    assert figures.mean_tension >= 0.95 * manual.figures.mean_tension


@pytest.mark.parametrize("kite", KITES)
@pytest.mark.parametrize(
    "changes",
    [
        {"start.heading": -1.9, "wind.turbulence": 0.1},
        {"sensors.resolution": 0.01},
        {"sensors.period": 0.05},
        {"sensors.heading": True},
    ],
    ids=["a dive in turbulence", "coarse angles", "held angles", "a nose sensor"],
)
def test_real_air_and_sensors(commissioned, kite, changes):
    assert flown(commissioned(kite)[0], kite, changes).figures.path_rms <= 0.02


@pytest.mark.parametrize("kite", KITES)
def test_a_wind_that_rises_by_six_tenths(commissioned, kite):
    wind = load_scenario(kite).wind.speed
    flight = flown(commissioned(kite)[0], kite, {"wind.speed": [[20, wind], [30, 1.6 * wind]]})
    assert flight.figures.path_rms <= 0.05


@pytest.mark.parametrize("heading", [-1.1, -0.45, 0.9])
def test_a_late_actuator_at_the_start_does_not_pass_for_another_wind(commissioned, heading):
    changes = {"start.heading": heading, "actuator.latency": 0.18, "actuator.rate": 12}
    flight = commissioned("towing")[0].fly(changed(load_scenario("towing"), changes))
    assert flight.figures.passed and np.abs(flight.parameters["wind_azimuth"]).max() < 0.25


def watched_by_the_reference(flight, spec):
    """The reference's status and `ok` on the same readings, and with the same steering applied."""
    reference, applied, outputs = kg.load_reference(spec), None, []
    names = ("measured_theta", "measured_phi", "measured_line_length", "steering")
    for *readings, steering in zip(*(flight[name] for name in names), strict=True):
        outputs.append(reference.step(*readings, applied_steering=applied))
        applied = steering
    return np.array([out.status for out in outputs]), np.array([out.ok for out in outputs])


@pytest.mark.parametrize("watcher", ["C", "reference"])
@pytest.mark.parametrize("lull", [0.0, 1.8])
def test_a_heavy_kite_is_too_slow_in_a_lull_and_only_then(commissioned, watcher, lull):
    simulator, _ = commissioned("v3")
    changes = {"duration": 45, "wind.gusts": [{"time": 20, "duration": 20, "speed": -lull}]}
    flight = simulator.fly(changed(load_scenario("v3"), changes))
    assert not flight.crashed
    status, ok = flight["status"], flight["ok"].astype(bool)
    if watcher == "reference":
        status, ok = watched_by_the_reference(flight, simulator.folder)

    raised = (status & kg.Status.TOO_SLOW) != 0
    assert raised.sum() > 50 if lull else not raised.any()
    assert np.all(np.abs(flight.time[raised] - 30) < 8)  # The wind is least at 30 s.
    assert np.array_equal(ok, ~raised)


def parked(simulator, kite, changes):
    """The flight, and the samples in which it has to be up."""
    order = {"orders": [{"time": 40, "mode": "park"}], "duration": 300, "wind.turbulence": 0.05}
    flight = simulator.fly(changed(load_scenario(kite), order | changes))
    assert not flight.crashed
    return flight, flight.time > 90


@pytest.mark.parametrize("wind", [7.6, 8, 8.4])
def test_a_heavy_kite_sways_through_the_lulls_that_it_is_parked_in(commissioned, wind):
    flight, up = parked(commissioned("v3")[0], "v3", {"wind.speed": [[0, 6.17], [20, wind]]})
    is_parked = flight["mode"][up] == FlightMode.PARK.number
    assert is_parked.mean() > 0.7 and np.median(flight["theta"][up]) > 1
    assert np.median(flight["tension"][up]) < 0.3 * flight["tension"][2500:4000].mean()


@pytest.mark.parametrize(("kite", "turn"), [("towing", 0.8), ("four-point", -0.8)])
def test_a_parked_kite_follows_the_wind_round(commissioned, kite, turn):
    flight, up = parked(commissioned(kite)[0], kite, {"wind.direction": [[60, 0], [260, turn]]})
    assert set(flight["mode"][up]) == {FlightMode.PARK.number}
    assert flight.parameters["wind_azimuth"][-1] == pytest.approx(turn, abs=0.35)


def test_with_no_delay_at_all_the_steering_does_not_chatter(commissioned):
    simulator, _ = commissioned("towing")
    assert simulator.problem.steering.delay.value < 0.03
    flight = flown(simulator, "towing", {})
    steering = flight["steering"][flight.settled]
    chatter = (steering - np.convolve(steering, np.ones(51) / 51, "same"))[25:-25]
    assert chatter.std() < 0.02 * simulator.problem.steering.limit


@pytest.mark.parametrize("kite", KITES)
def test_a_spec_that_plans_the_heading_is_warned_of_a_slow_actuator(identified, kite):
    result = identified(kite, "robust")[0]
    assert ("Start from the preset autopilot" in result.stderr) == (kite != "towing")
    assert "the preset to start from is autopilot" in result.stdout


@pytest.mark.parametrize(("kite", "lowest"), [("v3", 0.65), ("four-point", 0.8)])
def test_a_heavy_kite_that_is_sent_too_high_stays_clear_of_a_stall(commissioned, kite, lowest):
    orders = [{"time": 35, "parameters": {"elevation": 1.3}}]
    flight = flown(commissioned(kite)[0], kite, {"duration": 120, "orders": orders})
    assert flight["theta"][flight.time > 80].min() > lowest
