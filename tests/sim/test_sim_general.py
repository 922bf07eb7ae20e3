"""Flights of specs in the general language: inputs, measurements, estimates and stored paths."""

import dataclasses
import functools
import json
import math
import re

import numpy as np
import pandas as pd
import pytest
from general_support import general_built, general_simulator, like_spec, on_kite
from msgspec.structs import replace

from kitegen.errors import InputError
from kitegen.report.page import write_report
from kitegen.sim.loader import as_toml, load_scenario
from kitegen.sim.recording import write_recording
from kitegen.sim.summary import summary

from support import kitegen, kitegen_json

THREE, CIRCLE, STEP = "three inputs", "circle", 0.02
NO_FLAP = {"inputs.flap.drive": "none"}
SHORT = {"duration": 4, "startup": 0}


@functools.cache
def twin():
    return like_spec(THREE, {"duration": 40, "kite.states.wind": [[20, 8], [21, 9.6]]})


@functools.cache
def v3():
    changes = {"duration": 4, "startup": 1, "line.length": 200, "signals.tether_force.noise": 0}
    return on_kite(THREE, "v3", NO_FLAP | changes)


def limit_of(flight, name):
    return next(limit for limit in flight.figures.limits if limit.name == name)


class Recorder:
    """Drifts across the sky, and keeps what it is told."""

    def __init__(self):
        self.position, self.force = np.array([170.0, 0.0, 105.0]), 3000.0
        self.height, self.wind = 77.0, 25.0
        self.set_depower = self.set_reel = 0.0
        self.told, self.flaps = [], []
        Recorder.last = self

    def set_flap(self, value):
        self.flaps.append(value)

    def step(self, u, wind, dt):
        self.told.append((self.set_reel, self.set_depower))
        self.position = self.position + dt * np.array([0, 10.0, 0])
        self.force += dt


def test_the_specs_kite_obeys_the_specs_equations():
    flight = twin()
    theta, phi, nose, line = (flight[name] for name in ("theta", "phi", "nose", "line_length"))
    speed, wind = flight.true_states["speed"], flight.true_states["wind"]
    climb = (speed * np.cos(nose) - wind * np.sin(theta) * np.cos(phi)) / line
    assert np.diff(theta) / STEP == pytest.approx((climb[1:] + climb[:-1]) / 2, abs=2e-4)
    assert np.diff(line) / STEP == pytest.approx(flight.inputs["reel_speed"][:-1], abs=1e-9)
    assert flight.true_measurements["height"] == pytest.approx(line * np.sin(theta))
    assert flight["tension"] is flight.true_measurements["tether_force"]
    assert wind[[0, 999, 1025, -1]] == pytest.approx([8, 8, 8.8, 9.6])
    assert not flight.crashed


def test_each_input_reaches_the_specs_kite_after_its_own_delay():
    sent, felt = twin().inputs, twin().felt_inputs
    assert np.ptp(sent["depower"]) > 0.01
    assert np.array_equal(felt["depower"], np.r_[np.zeros(30), sent["depower"][:-30]])
    assert np.array_equal(felt["flap"], np.r_[np.full(5, 2.0), sent["flap"][:-5]])
    late = like_spec(THREE, SHORT | {"inputs.reel_speed.dead_time": 2.5 * STEP})
    reel = late.inputs["reel_speed"]
    assert late.felt_inputs["reel_speed"][3:] == pytest.approx((reel[1:-2] + reel[:-3]) / 2)


def test_the_figures_hold_the_inputs_the_measurements_and_the_estimates():
    flight = twin()
    figures, settled = flight.figures, flight.settled
    reel, wind = figures.inputs[0], next(s for s in figures.states if s.name == "wind")
    assert (reel.name, reel.held) == ("reel_speed", True) and reel.fastest <= 2 + 1e-9
    assert reel.lowest == flight.inputs["reel_speed"][settled].min()
    assert wind.last == pytest.approx(9.6, abs=0.3) and 0 < wind.error_rms < 0.5
    assert [m.readings for m in figures.measurements] == [2000] * 3
    assert {"Input flap", "Measured height", "Estimated r"} <= dict(summary(flight)).keys()


@pytest.mark.parametrize(("name", "speed", "end"), [("flap", 0.9, 3.01), ("depower", 0.33, 0.9)])
def test_a_command_beyond_its_bounds_or_its_rate_fails_the_flight(name, speed, end):
    sent = twin().inputs[name].copy()
    sent[:] = np.minimum(sent[0] + speed * STEP * np.arange(len(sent)), end)
    flight = dataclasses.replace(twin(), inputs=twin().inputs | {name: sent})
    assert f"broke the bounds or the rate of {name}" in flight.figures.failure
    assert [each.name for each in flight.figures.inputs if not each.held] == [name]


def test_a_bound_that_an_order_moves_is_followed_and_judged():
    order = {"time": 2, "parameters": {"max_reel_speed": 0.01}}
    flight = like_spec(THREE, SHORT | {"orders": [order], "duration": 6, "line.length": 180})
    reel = np.abs(flight.inputs["reel_speed"])
    assert reel[:100].max() > 0.1 and reel[-1] <= 0.01 + 1e-12
    assert flight.figures.inputs[0].held
    lingering = flight.inputs["reel_speed"].copy()
    lingering[100:] = lingering[99]
    stuck = dataclasses.replace(flight, inputs=flight.inputs | {"reel_speed": lingering})
    assert not stuck.figures.inputs[0].held


def test_a_built_in_kite_reels_and_depowers_as_planned():
    flight = v3()
    assert np.ptp(flight.inputs["reel_speed"]) > 0.1
    assert np.array_equal(flight["reel_command"], flight.inputs["reel_speed"])
    assert np.array_equal(flight["depower_command"], flight.inputs["depower"])
    assert flight["reel_speed"][1:] == pytest.approx(flight.inputs["reel_speed"][:-1], abs=0.05)
    assert np.array_equal(flight.felt_inputs["depower"], flight["depower"])
    jam = {"kind": "jam", "drive": "drum", "time": 0, "duration": math.inf}
    jammed = on_kite(THREE, "v3", NO_FLAP | SHORT | {"faults": [jam]})
    assert jammed.inputs["reel_speed"].any() and not jammed.felt_inputs["reel_speed"].any()


def test_measurements_read_the_plant_or_else_its_geometry():
    flight = v3()
    assert flight.from_plant == ("tether_force", "reel_speed")
    assert np.array_equal(flight.measurements["tether_force"], flight["tension"])
    height = flight["line_length"] * np.sin(flight["theta"])
    assert np.std(flight.measurements["height"] - height) == pytest.approx(0.5, rel=0.15)


def test_a_slow_sensor_is_left_out_between_its_readings_and_has_faults():
    feeds = {"signals.tether_force.period": 0.1, "signals.height.dropouts": 0.3}
    faults = [
        {"kind": "dead", "sensor": "tether_force", "time": 1, "duration": 0.5},
        {"kind": "offset", "signal": "reel_speed", "time": 2, "duration": 1, "size": 3},
    ]
    flight = like_spec(THREE, SHORT | feeds | {"faults": faults})
    force = flight.measurements["tether_force"]
    assert np.array_equal(np.flatnonzero(np.isfinite(force)), np.arange(0, 200, 5))
    assert np.array_equal(np.flatnonzero(force == 0), np.arange(50, 75, 5))
    assert np.isnan(flight.measurements["height"]).mean() == pytest.approx(0.3, abs=0.1)
    error = flight.measurements["reel_speed"] - flight.true_measurements["reel_speed"]
    assert np.array_equal(np.flatnonzero(error > 2), np.arange(100, 150))
    assert flight["ok"][:50].all()  # A reading that is left out is no fault.


def test_an_own_plant_gets_each_input_and_gives_what_it_knows_by_name():
    changes = SHORT | {"inputs.flap.scale": 10, "signals.tether_force.noise": 0}
    flight, plant = on_kite(THREE, "steady", changes, Recorder), Recorder.last
    sent = flight.inputs
    assert np.array_equal(plant.told, np.c_[sent["reel_speed"], sent["depower"]])
    assert np.array_equal(plant.flaps, 10 * sent["flap"])
    assert flight.measurements["tether_force"] == pytest.approx(3000 + flight.time)
    assert set(flight.true_measurements["height"]) == {77}
    calm = limit_of(flight, "calm")
    assert (calm.value, calm.held, calm.is_true) == (25, False, True)


def test_limits_are_judged_on_what_the_plant_knows_and_the_verdict_says_where_not():
    flight = v3()
    tension, reel = flight["tension"][flight.settled], flight["reel_speed"][flight.settled]
    force, power, calm = (limit_of(flight, name) for name in ("force", "power", "calm"))
    assert (force.value, force.judged_by) == (tension.max(), "the plant's tether_force")
    assert power.value == pytest.approx((tension * reel).max()) and power.is_true
    assert limit_of(flight, "airspeed").value == flight["airspeed"][flight.settled].max()
    assert (calm.value, calm.is_true) == (flight.states["wind"][flight.settled].max(), False)
    assert '"calm" was judged by the controller\'s estimate of wind' in flight.figures.verdict
    assert all(limit.is_true and not limit.judged_by for limit in twin().figures.limits)
    assert limit_of(twin(), "calm").value == 9.6


def test_a_scenario_says_what_a_state_or_a_constraint_truly_is():
    truths = {"wind": {"source": "wind_at_kite"}, "line": {"source": "kite_speed", "offset": 300}}
    unfed = {"signals.tether_force.source": "none", "truths": truths}
    flight = on_kite(THREE, "v3", NO_FLAP | SHORT | unfed)
    assert limit_of(flight, "calm").value == flight["wind_at_kite"].max()
    assert limit_of(flight, "line").value == flight["speed"].max() + 300
    assert limit_of(flight, "force").value == flight["tension"].max()  # By its name alone.
    assert flight.figures.measurements[0].readings == 0

    known = flight.known["force"]
    in_other_unit = {"force": dataclasses.replace(known, values=1000 * known.values)}
    assert not limit_of(dataclasses.replace(flight, known=in_other_unit), "force").is_true


@pytest.mark.parametrize(
    ("kite", "changes", "message"),
    [
        ("v3", {}, "nothing that the input 'flap' could move"),
        ("towing", NO_FLAP, "towing kite has no depower for the input 'depower'"),
        ("v3", {"inputs.flap.drive": "drum"}, "would both command the drum"),
        ("v3", {"inputs.flaps.drive": "none"}, "did you mean 'flap'"),
        ("v3", NO_FLAP | {"signals.tether_force.source": "spec"}, "needs speed, wind, which only"),
        ("v3", NO_FLAP | {"signals.height.source": "airspeed"}, "is in m, and the simulator's"),
        ("v3", NO_FLAP | {"truths.calms.source": "airspeed"}, "did you mean 'calm'"),
        ("v3", NO_FLAP | {"truths.wind.source": "plant"}, "needs a Python plant with a `wind`"),
        (
            "steady",
            NO_FLAP | {"kite.model": "kinematic", "inputs.depower.drive": "none"},
            "measurement 'tether_force' is the tether force, and the kinematic kite has no forces",
        ),
        ("steady", {"kite.model": "spec", "kite.parameters.aera": 9}, "did you mean 'area'"),
        ("steady", {"kite.model": "spec", "kite.states.r": 90}, "set line.length"),
        ("steady", {"kite.model": "spec", "kite.wind": "gust"}, "in kite.wind, unknown"),
        ("steady", {"kite.model": "spec", "kite.states.wind": "high"}, "a number, or a list"),
        ("steady", {"inputs.flap.scale": 0}, "in [inputs.flap], scale must not be 0"),
    ],
)
def test_what_the_plant_cannot_serve_is_refused_before_the_flight(kite, changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        on_kite(THREE, kite, changes)


def test_an_own_plant_without_an_inputs_member_is_refused():
    class Plain:
        position, force, set_reel, set_depower = (170.0, 0.0, 105.0), 0.0, 0.0, 0.0
        step = None

    with pytest.raises(InputError, match="no `set_flap`, which the input 'flap' needs"):
        on_kite(THREE, "steady", plant=Plain)


def test_the_specs_kite_ends_where_its_equations_do():
    flight = like_spec(THREE, SHORT | {"kite.parameters.mass": [[1, 25], [1.02, 0]]})
    assert flight.crashed and "not finite" in flight.crash_reason and flight.time[-1] < 1.1


def test_a_circle_has_its_path_error_and_its_laps_in_a_wind_that_turns():
    turning = {"duration": 80, "wind.direction": [[20, 0], [60, 0.1]]}
    flight = like_spec(CIRCLE, turning | {"kite.wind": "wind", "wind.speed": 11})
    assert flight.true_parameters["wind_azimuth"][-1] == 0.1
    assert np.array_equal(flight.true_states["wind"], flight["wind"]) and np.ptp(flight["wind"])
    assert flight.figures.states[0].error_rms < 0.2
    assert flight.figures.passed and flight.figures.path_rms < 0.015
    turned = np.ptp(np.unwrap(flight["nose"])) / math.tau
    assert turned > 5 and flight.figures.laps == pytest.approx(turned, abs=0.6)

    path = flight.paths[max(flight.paths)].states
    gaps = np.hypot(flight["theta"][-1] - path[:, 0], flight["phi"][-1] - path[:, 1])
    assert flight["path_distance"][-1] == pytest.approx(gaps.min(), abs=2e-3)


def test_a_stored_path_that_reels_has_cycles():
    flight, problem = twin(), twin().problem
    path = general_simulator(CIRCLE).problem.paths[0]
    path = replace(path, states=((0.5, 0, 20, 8, 190), (0.5, 0, 20, 8, 210)))
    phase = math.tau * flight.time / 10
    stroke = {"line_length": 200 - 10 * np.cos(phase), "reel_speed": math.tau * np.sin(phase)}
    stroke["tension"] = np.where(np.sin(phase) > 0, 3000.0, 1000.0)
    problem = replace(problem, paths=(path,))
    figures = dataclasses.replace(flight, problem=problem, signals=flight.signals | stroke).figures
    assert figures.whole_cycles == 2
    assert figures.mean_power == pytest.approx(2000 * 20 / 10, rel=1e-3)


def test_the_recording_and_the_report_carry_it_all(tmp_path):
    flight = like_spec(THREE, SHORT | {"signals.height.period": 0.5})
    write_recording(flight, tmp_path / "flight.csv")
    table = pd.read_csv(tmp_path / "flight.csv", comment="#")
    for column, values in {
        "reel_speed": flight.measurements["reel_speed"],
        "reel_speed_command": flight.inputs["reel_speed"],
        "felt_depower": flight.felt_inputs["depower"],
        "height": flight.measurements["height"],
        "true_height": flight.true_measurements["height"],
        "estimated_wind": flight.states["wind"],
        "true_speed": flight.true_states["speed"],
    }.items():
        assert table[column].to_numpy() == pytest.approx(values, nan_ok=True), column

    write_report(flight, general_simulator(THREE).manifest.options, "test", tmp_path / "f.html")
    sections = dict(
        re.findall(r"<h2>(.*?)</h2>(.*?)</section>", (tmp_path / "f.html").read_text(), re.S)
    )
    assert ">flap<" in sections["Further inputs"] and ">wind, m/s<" in sections["Estimated states"]
    assert ">height, m<" in sections["Measurements"]
    (tmp_path / "again.toml").write_text(as_toml(flight.scenario))
    assert load_scenario(tmp_path / "again.toml") == flight.scenario


def test_a_campaign_stores_and_sums_up_the_inputs_and_the_estimates(tmp_path):
    results = tmp_path / "results.jsonl"
    words = ["campaign", general_built(THREE), "--like-spec", "--flights", 2, "--jobs", 1]
    words += ["--results", results, "--set", "duration=6", "--set", "ranges.kite.states.wind=[7,9]"]
    found = kitegen_json(*words)
    flights = [json.loads(line)["figures"] for line in results.read_text().splitlines()[1:]]
    assert found["inputs"][0]["highest"] == max(f["inputs"][0]["highest"] for f in flights)
    errors = [flight["states"][1]["error_rms"] for flight in flights]
    assert found["states"][1]["mean_error_rms"] == pytest.approx(np.mean(errors))
    assert "Input            flap from" in kitegen(*words).stdout  # From the stored flights.
