"""Each command and call of the desk, with a build that plans the steering."""

import sys

import numpy as np
import pytest

import kitegen as kg
from kitegen.report import flight_plots
from kitegen.report.reserve import demand_of
from kitegen.sim.loader import changed
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator
from kitegen.sim.twin import with_kite_of
from kitegen.spec import load_problem

from support import ROOT, contents, flight_log, kitegen, kitegen_json, run, spec_with, tool


def test_the_report_and_the_plot_speak_of_the_steering(built, tmp_path):
    files = ("--report", tmp_path / "flight.html", "--plot", tmp_path / "flight.svg")
    printed = kitegen("simulate", built("autopilot"), "--set", "duration=30", *files).stdout
    page, plot = ((tmp_path / f"flight.{kind}").read_text() for kind in ("html", "svg"))
    for text in (printed, page, plot):
        assert "travel" in text.lower()
        assert not any(words in text.lower() for words in ("shifted", "rate limit", "designed"))


def test_the_plots_have_the_twins_speed_and_delay_in_the_right_places(tmp_path):
    spec = spec_with(tmp_path, {'"drag", 0.0': '"drag", 0.8'}, "autopilot")
    kg.build(spec, tmp_path / "out", backend="standalone")
    simulator = Simulator(tmp_path / "out")
    flight = simulator.fly(changed(with_kite_of(simulator.problem, Scenario()), {"duration": 30}))
    samples = np.arange(1000, 3000, 10)
    modelled = flight_plots.model_speed(flight, samples)
    assert modelled == pytest.approx(flight["speed"][samples], rel=0.03)
    compared = [a.get_ylabel() for a in flight_plots.parameters(flight).axes if len(a.lines) > 1]
    assert compared == ["wind_azimuth,\nrad", "delay + lag, s"]


def test_the_twins_gain_law_does_not_depend_on_the_unit_of_the_specs_speed(tmp_path):
    def twin(changes):
        return with_kite_of(
            load_problem(spec_with(tmp_path, changes, "autopilot")), Scenario()
        ).kite

    in_metres = {
        " speed=speed if model.has_inertia else airspeed": " speed=90 * airspeed",
        "speed=0.18": "speed=16.2",
    }
    assert twin({}).reference_speed == twin(in_metres).reference_speed == pytest.approx(16.2)
    assert (
        twin(
            {" speed=speed if model.has_inertia else airspeed,": "", "reference_speed=0.18,": ""}
        ).reference_speed
        is None
    )


def test_a_campaign_on_the_twin(built, tmp_path):
    options = ("--like-spec", "--flights", 2, "--results", tmp_path / "results.jsonl")
    found = kitegen_json("campaign", built("autopilot"), *options)
    assert found["failures"] == 0 and found["mean_path_rms"] < 0.005


def test_a_recording_replays_to_the_flights_own_estimates(built, tmp_path):
    folder, log = built("autopilot"), tmp_path / "flight.csv"
    kite = ("--like-spec", "--set", "kite.gain=1.3", "--set", "duration=40")
    flown = kitegen_json("simulate", folder, *kite, "--record", log)["parameters"]
    found = kitegen_json("replay", folder, log)
    assert found["parameters"] == pytest.approx(flown, abs=1e-3)
    fixed = kitegen_json("replay", folder, log, "--no-adapt")
    assert found["prediction_rms"] < min(0.008, 0.7 * fixed["prediction_rms"])


@pytest.mark.parametrize("cycle", [1, 20, 50, 65])
def test_real_cycles_are_predicted_from_another_kites_values(built, cycle):
    found = kitegen_json("replay", built("autopilot"), flight_log(cycle))
    assert found["prediction_rms"] < 0.015 and not found["refused_samples"]


def test_tune_tells_what_the_figure_takes(tmp_path):
    found = kitegen_json("tune", "--spec", "autopilot", "--plot", tmp_path / "margins.svg")
    path = kg.load_reference("autopilot").path
    assert found["period"] == pytest.approx(0.01 * len(path.headings))
    assert 0.3 < found["travel_used"] <= 0.65 and found["tracking_gain"] > 0
    assert "reserve" in (tmp_path / "margins.svg").read_text()
    by_hand = kitegen_json("tune", "--gain", 1, "--delay", 0.7)
    assert kitegen_json("tune", "--spec", "paper") == by_hand
    assert "set it there" in kitegen("tune", "--spec", "paper", "--gain", 2, status=2).stderr
    assert "--delay" in kitegen("tune", "--gain", 2, status=2).stderr


def test_a_folder_builds_again_to_the_same_bytes(built, tmp_path):
    kitegen("build", built("autopilot"), "-o", tmp_path / "again")
    assert contents(tmp_path / "again") == contents(built("autopilot"))


def test_the_example_flies_a_figure_without_a_fault(built, tmp_path):
    run(tool("gcc"), "-O1", *built("autopilot").glob("*.c"), "-lm", cwd=tmp_path)
    printed = run("sh", "-c", "./a.out 2>&1", cwd=tmp_path)
    assert "status" not in printed
    _, theta, phi, *_ = np.loadtxt(printed.splitlines()[1:], delimiter=",")[:60].T  # Then it parks.
    assert np.ptp(phi) == pytest.approx(0.9, abs=0.3) and np.abs(theta - 0.55).max() < 0.25


@pytest.mark.parametrize("preset", ["autopilot", "pumping"])
def test_the_step_under_the_sanitizers(tmp_path, preset):
    tool("clang")
    options = (preset, "standalone", "single", "-runs=40", "-seed=1")
    run(sys.executable, ROOT / "fuzz/step.py", *options, cwd=tmp_path)


def test_solve_guidance_plans_the_steering_within_its_limits(built, backend):
    compiled, reference = kg.load(built("autopilot", backend)), kg.load_reference("autopilot")
    demand = demand_of(reference.problem)
    turns = demand.steering  # The gain is 1.
    points = np.c_[demand.motions, turns][::15]
    request = {
        "start": points[0],
        "previous_command": turns[0],
        "rate_limit": 6.0,
        "path_states": points,
        "guess": points[1:31, -1],
    }
    assert compiled.solve_guidance(**request).commands == pytest.approx(request["guess"], abs=0.03)

    request |= {"start": points[0] + [0.1, 0.1, -1.0, 0], "rate_limit": 1.0}
    ours, theirs = (c.solve_guidance(**request).commands for c in (compiled, reference))
    assert ours == pytest.approx(theirs, abs=1e-6 if backend == "standalone" else 2e-4)
    assert np.abs(np.diff(ours, prepend=turns[0])).max() == pytest.approx(0.15, rel=1e-4)
    with pytest.raises(kg.InputError, match="about `guess`"):
        compiled.solve_guidance(**request, path_headings=points[:, 2])
