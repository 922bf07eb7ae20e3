import dataclasses

import numpy as np
import pytest
from log_support import flight, fly, saved

import kitegen as kg
from kitegen.logs.reader import read_log
from kitegen.replay import run

from support import flight_log, kitegen, kitegen_json


@pytest.fixture(scope="module")
def recording(built, tmp_path_factory):
    path = tmp_path_factory.mktemp("recording") / "flight.csv"
    kite = ("--set", "kite.model=kinematic", "--set", "kite.gain=1.2", "--set", "kite.delay=0.6")
    kitegen("simulate", built(), *kite, "--set", "duration=45", "--record", path)
    return path


@pytest.mark.parametrize("cycle", [1, 20, 50, 65])
@pytest.mark.parametrize("preset", ["downloop", "robust"])
def test_real_cycles_are_predicted(built, preset, cycle):
    found = kitegen_json("replay", built(preset), flight_log(cycle))
    assert 0.005 < found["prediction_rms"] <= 0.0105
    assert found["predictions"] > 500
    assert found["parameters"]["gain"] == pytest.approx(2.8, rel=0.2)
    assert found["parameters"]["delay"] == pytest.approx(0.8, abs=0.25)


def test_autopilot_fitted_to_one_real_cycle_predicts_them_all(tmp_path):
    """Cycle 50 begins high up in a dive, with the actuator on the far side of its command."""
    fit = kitegen_json(
        "identify", flight_log(50), "--spec", "autopilot", "-o", tmp_path / "kite.py"
    )
    assert fit["actuator"]["rate"] == pytest.approx(0.21, rel=0.12)
    kg.build(tmp_path / "kite.py", tmp_path / "out", backend="standalone")
    assert kg.load(tmp_path / "out").parameters["gain_slope"] > 0.8
    for cycle, most in {1: 0.007, 20: 0.007, 50: 0.009, 65: 0.0075}.items():
        found = kitegen_json("replay", tmp_path / "out", flight_log(cycle))
        assert found["prediction_rms"] <= most and found["prediction_rms_from_start"] < 2 * most


def test_a_recording_gives_its_kite_back(built, recording):
    truth = {"alpha_L": 0.22, "alpha_G": 0.03, "gain": 1.2, "delay": 0.6}
    found = kitegen_json("replay", built(), recording)
    assert found["parameters"] == pytest.approx(truth, rel=0.05)
    assert found["prediction_rms"] < 0.008
    assert kitegen_json("replay", built(), recording, "--no-adapt")["prediction_rms"] > 0.015
    assert kitegen_json("identify", recording)["parameters"] == pytest.approx(truth, rel=0.03)
    assert "taken" in kitegen("replay", built(), recording).stdout


def thinned(phase, rows):
    return dataclasses.replace(phase, **{k: v[rows] for k, v in dataclasses.asdict(phase).items()})


def test_predictions_use_past_samples_only(built, recording):
    """Whatever is logged after a row must not change the forecast made at that row."""
    random = np.random.default_rng(0)
    phase = thinned(read_log(recording).phases[0], slice(0, 2000, 10))
    phase = dataclasses.replace(phase, time=phase.time + random.uniform(0, 0.004, len(phase)))
    later = np.arange(len(phase)) > 120
    altered = dataclasses.replace(
        phase, phi=phase.phi + 0.05 * later, steering=phase.steering + later
    )

    def forecasts(phase):
        controller, made = kg.load(built()), []
        forecast = controller.forecast
        controller.forecast = lambda *given: made.append(forecast(*given)) or made[-1]
        run.replay(controller, [phase])
        return np.array(made)

    original, changed = forecasts(phase), forecasts(altered)
    rows_unused = len(phase) - len(original) - 10  # While the heading is being found.
    assert 1 <= rows_unused <= 4
    first_change = np.flatnonzero((original != changed).any(axis=1))[0]
    assert first_change + rows_unused in (121, 122)


def test_long_logs_and_several_phases(built, recording, monkeypatch):
    phase, controller = read_log(recording).phases[0], kg.load(built())
    whole = run.replay(controller, [phase])
    monkeypatch.setattr(run, "_ROWS_AT_ONCE", 37)
    in_pieces = run.replay(controller, [phase])
    assert in_pieces.errors.count == whole.errors.count
    assert in_pieces.errors.rms == pytest.approx(whole.errors.rms, rel=1e-9)
    halves = run.replay(
        controller, [thinned(phase, slice(2500)), thinned(phase, slice(2500, None))]
    )
    assert halves.errors.rms == pytest.approx(whole.errors.rms, rel=0.5)


def test_the_reference_replays_alike(built, recording):
    phases = [thinned(read_log(recording).phases[0], slice(1300))]
    compiled, reference = (
        run.replay(c, phases) for c in (kg.load(built()), kg.load_reference("paper"))
    )
    assert compiled.errors.rms == pytest.approx(reference.errors.rms, rel=1e-6)


def test_a_horizon_beyond_the_log_is_refused(built, recording):
    assert "too short" in kitegen("replay", built(), recording, "--ahead", 50, status=2).stderr
    assert "--ahead" in kitegen("replay", built(), recording, "--ahead", 0, status=2).stderr


def test_coarse_angles_give_the_truth_and_a_warning_about_flight(built, tmp_path):
    table = fly(80, alpha_L=0.07, alpha_G=0.01).round({"theta": 2, "phi": 2})
    found = kitegen_json("replay", built(), saved(tmp_path, table))
    assert found["fitted_by"] == "identify" and "would not adapt in flight" in found["warnings"][0]
    assert found["parameters"]["gain"] == pytest.approx(2, rel=0.05)
    assert found["parameters"]["delay"] == pytest.approx(0.6, abs=0.05)
    assert found["refused_samples"] < 80


def test_it_says_when_no_fit_of_the_steering_was_accepted(built, tmp_path):
    table = flight().assign(steering=np.random.default_rng(0).normal(0, 0.1, 400))
    assert "never accepted a fit" in kitegen("replay", built(), saved(tmp_path, table)).stderr
    assert not kitegen("replay", built(), saved(tmp_path, flight())).stderr


def test_a_jump_of_the_gps_reaches_the_controller_as_one(built, tmp_path):
    table = flight()
    table.loc[table.time > 20, "phi"] += 0.3
    assert 20 < kitegen_json("replay", built(), saved(tmp_path, table))["refused_samples"] < 60
