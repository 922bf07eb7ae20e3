"""Resets of the firmware in a simulated flight, and the black box that such a flight keeps."""

import functools

import numpy as np
import pytest

import kitegen as kg
from kitegen.contract.modes import FlightMode
from kitegen.logs.black_box import parsed
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.simulator import Simulator

from support import kitegen_json

simulator_of = functools.cache(Simulator)


def pumped(folder, resets, **changes):
    scenario = changed(load_scenario("pump"), {"duration": 80, "resets": resets} | changes)
    return simulator_of(folder).fly(scenario)


@pytest.mark.parametrize("order", ["pump", "park"])
def test_restoring_keeps_the_mode_the_rates_and_the_force(built, order):
    resets = [{"time": 30 + 4.9 * k, "is_timed": k % 2 == 0} for k in range(10)]
    flight = pumped(built("pumping"), resets, orders=[{"time": 0, "mode": order}])
    assert flight.figures.passed and flight["ok"][3000:].all()
    for first in (round(100 * reset["time"]) for reset in resets):
        assert np.ptp(flight["steering"][first - 1 : first + 10]) == 0
        assert flight["predicted_phi"][first + 10] != flight["predicted_phi"][first]
        assert flight["mode"][first + 10] == flight["mode"][first - 1]
    assert np.abs(np.diff(flight["reel_command"])).max() <= 0.02 * 1.001
    assert np.abs(np.diff(flight["depower_command"])).max() <= 0.003 * 1.001
    assert (flight["mode"][-1] == FlightMode.PARK.number) == (order == "park")


def test_without_restoring_only_the_starting_parameters_are_left(built):
    orders = [{"time": 1, "mode": "park", "parameters": {"max_force": 1900}}]
    changes = {"orders": orders, "controller.parameters.min_force": 70}
    flight = pumped(built("pumping"), [{"time": 40, "restores": False}], **changes)
    assert flight["mode"][[4009, 4010]].tolist() == [FlightMode.PARK.number, FlightMode.DIVE.number]
    assert flight.parameters["max_force"][[4009, 4010]].tolist() == [1900, 2000]
    assert flight.parameters["min_force"][4010] == 70


def test_resets_that_overlap_are_refused():
    with pytest.raises(kg.InputError, match="has to end before the next"):
        changed(load_scenario("pump"), {"resets": [{"time": 1, "duration": 2}, {"time": 2}]})


def test_a_flight_with_a_reset_replays_exactly_and_is_the_same_without_the_box(built, tmp_path):
    folder, file = built("pumping"), tmp_path / "flight.box"
    settings = ("--set", "duration=30", "--set", "resets=[{time=12}]")
    kitegen_json("simulate", folder, *settings, "--black-box", file)
    result = kitegen_json("replay", folder, file, "--exact")
    assert (result["exact"], result["steps"], result["notes"]) == (True, 2990, [])
    assert {"time": 12, "what": "restore()"} in result["events"]
    plain = pumped(folder, [{"time": 12}], duration=30)["steering"]
    recorded = parsed(file.read_bytes()).steps["output"]["steering"]
    assert (recorded == np.delete(plain, range(1200, 1210))).all()
