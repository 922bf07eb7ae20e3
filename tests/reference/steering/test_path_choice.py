"""The choice among stored paths, in flights of `optimal` on its own equations."""

import numpy as np
import pytest

import kitegen as kg
from kitegen import Status
from kitegen.contract.modes import FlightMode
from kitegen.ir.path_table import summaries
from kitegen.reference.steering.modes.pilot import Pilot
from kitegen.sim.loader import changed
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator
from kitegen.sim.twin import with_kite_of

WIND, MAX_FORCE = 8.8, 8400.0  # The preset's.


@pytest.fixture(scope="module")
def simulator(built):
    return Simulator(built("optimal"))


@pytest.fixture(scope="module")
def fly(simulator):
    def flown(duration, *orders, wind=WIND, **more):
        changes = {"duration": duration, "wind.speed": wind, "wind.turbulence": 0.02} | more
        scenario = with_kite_of(simulator.problem, Scenario())
        flight = simulator.fly(
            changed(scenario, changes | {"kite.wind": "wind", "orders": list(orders)})
        )
        assert not flight.crashed and flight["ok"][500:].mean() > 0.995
        return flight

    return flown


def between(flight, name, begin, end=np.inf):
    return flight[name][(flight.time >= begin) & (flight.time < end)]


def modes(flight, begin, end=np.inf):
    return {str(list(FlightMode)[number]) for number in between(flight, "mode", begin, end)}


def stored(simulator, order, level):
    own = [path for path in simulator.problem.paths if path.order == order]
    return min(own, key=lambda path: abs(path.level - level))


def last_period(flight):
    return 0.01 * len(flight.paths[max(flight.paths)].headings)


def test_it_starts_pumping_and_shows_each_retraction(fly, simulator):
    flight = fly(200)
    assert simulator.problem.orders == [FlightMode.PUMP, FlightMode.FIGURE, FlightMode.PARK]
    assert modes(flight, 5) == {"figure", "retract"}
    retracts = between(flight, "mode", 30) == FlightMode.RETRACT.number
    reel = between(flight, "reel_speed", 30)
    assert reel[retracts].max() < 0 and reel[~retracts].mean() > 1
    judged = [limit.name for limit in flight.figures.limits if limit.kind != "input"]
    assert judged == [
        "shortest_line",
        "longest_line",
        "min_force",
        "max_force",
        "height",
        "airspeed",
    ]
    laps = 200 / simulator.problem.paths[0].period  # It may skip an eight as it joins.
    assert flight.figures.laps == pytest.approx(laps, abs=0.5)
    best = stored(simulator, "pump", WIND).objective
    assert flight.figures.mean_power == pytest.approx(best, rel=0.05)


@pytest.mark.parametrize("factor", [0.7, 1.3])
def test_a_lasting_change_of_the_wind_brings_that_winds_cycle(fly, simulator, factor):
    flight = fly(240, wind=[[20, WIND], [40, factor * WIND]])
    cycle = stored(simulator, "pump", factor * WIND)
    assert last_period(flight) == pytest.approx(cycle.period, abs=0.02)
    assert between(flight, "path_distance", 160).max() < 0.05


def test_gusts_do_not_change_the_cycle(fly, simulator):
    gusts = [[t, WIND * (1.2 if t % 8 else 0.8)] for t in range(0, 100, 4)]
    periods = {len(path.headings) for path in fly(100, wind=gusts).paths.values()}
    assert len(periods) == 1


@pytest.mark.parametrize("order", [{"mode": "figure"}, {"winch": False}])
def test_a_figure_is_flown_on_whatever_line_is_out(fly, simulator, order):
    flight = fly(110, {"time": 45} | order)
    assert modes(flight, 46) == {"figure"} and not between(flight, "reel_command", 80).any()
    assert last_period(flight) == pytest.approx(stored(simulator, "figure", WIND).period, abs=0.02)
    assert between(flight, "path_distance", 80).max() < 0.04
    assert bool(flight["status"][-1] & Status.WINCH_HELD) == ("winch" in order)


@pytest.mark.parametrize(("factor", "hangs"), [(1.0, False), (1.4, True)])
def test_it_parks_as_the_wind_allows_and_pumps_again(fly, simulator, factor, hangs):
    orders = {"time": 60, "mode": "park"}, {"time": 180, "mode": "pump"}
    flight = fly(300, *orders, wind=[[0, WIND], [20, factor * WIND]])
    assert stored(simulator, "park", factor * WIND).hangs == hangs
    assert (
        modes(flight, 70, 180) == {"park"} and not between(flight, "reel_command", 120, 180).any()
    )
    assert between(flight, "theta", 120, 180).min() > 0.9
    assert (np.ptp(between(flight, "phi", 150, 180)) < 0.3) == hangs
    assert ("dive" in modes(flight, 180)) == hangs and "retract" in modes(flight, 200)
    assert between(flight, "tension", 10).max() < 1.05 * MAX_FORCE


HANG = {"time": 40, "mode": "park"}, {"time": 130, "mode": "figure"}
DRUM_HELD = {"time": 110, "winch": False}, {"time": 112, "winch": True}


@pytest.mark.parametrize("meanwhile", [(), DRUM_HELD])
def test_what_is_fitted_during_a_hang_is_left_there(fly, meanwhile):
    orders = HANG[0], *meanwhile, HANG[1]
    offset = {"kind": "offset", "sensor": "tether_force", "time": 70, "duration": 60, "size": -250}
    flight = fly(131, *orders, wind=[[0, 1.5 * WIND]], faults=[offset])
    before, hanging, after = flight.parameters["lift_0"][[3990, 12990, 13015]]
    assert abs(after - before) < 0.3 * abs(hanging - before) and abs(hanging / before - 1) > 0.08


@pytest.mark.parametrize("adapts", [False, True])
def test_a_value_that_is_set_during_a_hang_is_kept(fly, simulator, adapts):
    lift = 1.02 * simulator.problem.defaults["lift_0"]
    orders = HANG[0], {"time": 100, "parameters": {"lift_0": lift}}, HANG[1]
    flight = fly(131, *orders, wind=[[0, 1.5 * WIND]], **{"controller.adapt": adapts})
    assert flight.parameters["lift_0"][13015] == pytest.approx(lift, rel=0.005 * adapts)


@pytest.mark.parametrize(("shortest", "longest"), [(240, 290), (300, 420)])
def test_a_cycle_moves_between_new_ends_of_the_line(fly, shortest, longest):
    ends = {"shortest_line": shortest, "longest_line": longest}
    flight = fly(300, {"time": 20, "parameters": ends})
    line = between(flight, "line_length", 150)
    assert shortest - 1 < line.min() and line.max() < longest + 1 and np.ptp(line) > 35
    assert between(flight, "path_distance", 150).max() < 0.1


def test_a_lower_force_limit_binds_at_once(fly):
    flight = fly(150, {"time": 30, "parameters": {"max_force": 5000}})
    assert between(flight, "tension", 10, 30).max() > 5500
    assert between(flight, "tension", 33).max() < 5000
    assert np.mean(between(flight, "tension", 33) * between(flight, "reel_speed", 33)) > 3000


def test_under_a_pilot_the_winch_only_keeps_the_force_within_its_limit(fly):
    flight = fly(150, **{"pilot.until": 40, "pilot.gain": 0.13, "pilot.limit": 0.22})
    assert modes(flight, 2, 40) == {"figure"} and "retract" in modes(flight, 40)
    assert between(flight, "reel_command", 3, 40).min() > -1
    force = between(flight, "tension", 3, 40)
    assert force.min() > 2000 and force.max() < MAX_FORCE


def test_an_actuator_that_only_lags_is_no_pilot(simulator):
    pilot, position = Pilot(simulator.problem), 0.0
    for sample in range(1000):
        sent = position + 0.002 * np.sign(np.sin(sample / 50))
        pilot.watch(sent, position := position + 0.1 * (sent - position))
        assert not pilot.is_steering
    for _ in range(31):
        pilot.watch(position + 0.002, position)
    assert pilot.is_steering
    pilot.watch(position, None)
    assert not pilot.is_steering


def test_a_reset_goes_back_to_the_nominal_cycle(built, simulator):
    c = kg.load(built("optimal"))
    c.set_mode("figure")
    assert c.step(0.5, 0.0, 280.0, heading=1.5, tether_force=4000).path_changed
    figure = len(c.path.headings)
    c.reset()
    assert figure < len(c.path.headings) == round(100 * simulator.problem.paths[0].period + 0.25)


def test_a_quiet_path_is_watched_with_its_winds_fastest_turn(simulator):
    """The monitor's thresholds go with that turn, and a hang has none of its own."""
    assert min(path.turn_rate for path in summaries(simulator.problem)) > 0.5
