"""kitegen identify, where the model has states that the log does not show."""

import numpy as np
import pytest
from general_logs import HEAVY, TOWING, heavy_log, heavy_wind, spec, towing_log, towing_wind
from log_support import TRUTH, flight, fly, saved

from kitegen.identify.filtering.samples import shortened
from kitegen.logs.phase import Phase
from kitegen.spec import load_model

from support import kitegen, kitegen_json, spec_with

GLIDE = {'"glide", 6.0, bounds=(2.0, 10.0)': '"glide", 4.0, bounds=(2.0, 10.0), identify=True'}
SEARCHED = {"kg.FigureEight(elevation=0.5, azimuth=wind_azimuth)": "kg.OptimalPath(maximize=force)"}
UNKNOWN = {
    '25.0, unit="kg"': '15.0, bounds=(5.0, 80.0), identify=True, unit="kg"',
    '"area", 20.0': '"area", 12.0',
    "bounds=(0.0, 2.0))": "bounds=(0.0, 2.0), identify=True)",
    "1.0 * depower": 'model.parameter("unloading", 1.0, (0.0, 3.0), identify=True) * depower',
    "kg.FigureEight(elevation=0.55)": "kg.OptimalPath(maximize=force * reel)",
}


@pytest.fixture(autouse=True)
def no_search(monkeypatch):
    monkeypatch.setattr("kitegen.spec._with_paths", lambda *_: pytest.fail("a path is sought"))


def identify(folder, table, changes, *options, name="towing", status=0):
    arguments = saved(folder, table), "--spec", spec(folder, name, changes), *options
    return kitegen_json("identify", *arguments, status=status)


def assert_towing(found):
    values = found["parameters"]
    assert values["glide"] == pytest.approx(TOWING["glide"], rel=0.015)
    assert values["wind_azimuth"] == pytest.approx(TOWING["wind_azimuth"], abs=0.01)
    assert values["delay"] + values["lag"] == pytest.approx(TOWING["delay"], abs=0.02)
    assert values["trim"] == pytest.approx(TOWING["trim"], abs=0.05)


def test_the_towing_kite_comes_back_in_a_wind_that_is_not_logged(tmp_path):
    table, ready, plot = towing_log(), tmp_path / "ready.py", tmp_path / "fit.svg"
    found = identify(tmp_path, table, GLIDE | SEARCHED, "-o", ready, "--plot", plot)
    assert_towing(found)
    wind = towing_wind(table.time[table.time >= 5])
    estimated = [found["states"]["wind"][figure] for figure in ("mean", "lowest", "highest")]
    assert estimated == pytest.approx([wind.mean(), 7.5, 10.5], abs=0.15)
    force = found["measurements"]["tether_force"]
    assert force["r_squared"] > 0.97 and force["rms"] < force["held_rms"] / 3
    assert found["unseen"] == pytest.approx(65 / 4, abs=0.3)
    assert found["undetermined"] == found["warnings"] == []
    assert found["fit"]["turn"]["r_squared"] > 0.98 and found["fit"]["speed"]["r_squared"] > 0.95
    assert "tether_force, N" in plot.read_text(encoding="utf-8")

    problem = load_model(ready)
    for name in (*TOWING, "lag"):
        assert problem.defaults[name] == pytest.approx(
            found["parameters"][name], rel=1e-3, abs=1e-5
        )
    assert problem.states[2].initial == pytest.approx(wind.mean(), abs=0.15)
    assert (problem.steering.limit, problem.steering.rate_limit) == (10, 20)


def test_a_slow_sensor_with_a_dropout_and_spikes_and_an_azimuth_from_north(tmp_path):
    table = towing_log()
    force = table.pop("tether_force").where(table.index % 35 == 3) / 1e3
    force[(table.time > 20) & (table.time < 28)] = np.nan
    force[[35 * 15 + 3, 35 * 70 + 3]] *= 3
    table = table.assign(Pull=force, phi=(table.phi + 2.7 + np.pi) % (2 * np.pi) - np.pi)
    options = "--column", "tether_force=Pull", "--unit", "tether_force=kN"
    found = identify(tmp_path, table, GLIDE, *options)
    found["parameters"]["wind_azimuth"] -= 2.7
    assert_towing(found)


def test_an_actuator_that_is_slower_than_its_commands_is_found(tmp_path):
    """The log has the pilot's wishes, which the actuator follows at 15 per second."""
    table = towing_log(with_wish=True)[:2500]
    found = identify(tmp_path, table.assign(steering=table.wish), GLIDE)
    assert found["steering_rate"] == pytest.approx(15, rel=0.05)
    assert_towing(found)


def test_a_kite_with_inertia_on_a_line_that_is_reeled(tmp_path):
    table, ready = heavy_log(), tmp_path / "ready.py"
    known = "--set", "area=20", "--set", "max_force=7000", "--set", "lag=0"
    found = identify(tmp_path, table, UNKNOWN, *known, "-o", ready, name="three_inputs")
    values = found["parameters"]
    assert (found["phases"], found["duration"]) == (1, pytest.approx(70, abs=0.1))
    for name, tolerance in {
        "turn_gain": 0.02,
        "sag": 0.05,
        "mass": 0.05,
        "unloading": 0.05,
    }.items():
        assert values[name] == pytest.approx(HEAVY[name], rel=tolerance)
    assert values["delay"] == pytest.approx(HEAVY["delay"], abs=0.015)
    assert values["trim"] == pytest.approx(HEAVY["trim"], abs=0.002)
    assert found["states"]["wind"]["mean"] == pytest.approx(heavy_wind(table.time).mean(), rel=0.02)
    problem = load_model(ready)
    assert [problem.defaults[name] for name in ("area", "max_force", "lag")] == [20, 7000, 0]
    assert problem.defaults["sag"] == pytest.approx(values["sag"], rel=1e-3)
    assert problem.line_length == 200


def test_without_the_force_its_parameter_is_named_and_stays(tmp_path):
    area = {"150 * along": 'model.parameter("area", 200.0, (50.0, 900.0), identify=True) * along'}
    arguments = saved(tmp_path, towing_log().drop(columns="tether_force")[:2000]), "--spec"
    done = kitegen("identify", *arguments, spec(tmp_path, "towing", area))
    assert "no values of the measurement tether_force" in done.stderr
    assert "the logs do not determine area" in done.stderr
    assert "determine" not in done.stderr.replace("determine area", "")
    assert ["area", "200", "inf"] in [line.split() for line in done.stdout.splitlines()]


def test_the_unseen_stretches_decide_and_a_bad_fit_writes_nothing(tmp_path):
    """The force is wrong only where the fit does not look."""
    table, ready = towing_log()[:2250], tmp_path / "ready.py"
    is_unseen = table.time.between(20.2, 24.8) | (table.time > 40.2)
    table.loc[is_unseen, "tether_force"] *= 1 + 0.6 * np.sin(3 * table.time[is_unseen])
    found = identify(tmp_path, table, GLIDE, "-o", ready, status=1)
    assert "of tether_force" in found["failure"] and not ready.exists()


def test_a_rig_that_is_wired_the_other_way_is_named(tmp_path):
    table = towing_log()[:2000]
    found = identify(tmp_path, table.assign(steering=-table.steering), {}, status=1)
    assert "turns the other way" in found["failure"]


def test_the_built_in_turn_law_beside_an_estimated_state(tmp_path):
    gust = {
        "airspeed = alpha_L *": 'gust = model.state("gust", noise=0.03)\n'
        "airspeed = (1 + gust) * alpha_L *",
        "        theta: shortness": "        gust: -gust / 5,\n        theta: shortness",
        "(0.0, 1.0), identify=True": "(0.0, 1.0)",
        "gain_slope=1.0": "gain_slope=0.0",
    }
    table = fly(60, lift=lambda time: 1 + 0.1 * np.sin(time / 2.3))
    ready, limits = tmp_path / "ready.py", ("--steering-limit", 2, "--steering-rate", 20)
    options = "--spec", spec_with(tmp_path, gust, "autopilot"), *limits, "-o", ready
    values = kitegen_json("identify", saved(tmp_path, table), *options)["parameters"]
    assert values["gain"] == pytest.approx(TRUTH["gain"], rel=0.03)
    assert values["delay"] + values["lag"] == pytest.approx(TRUTH["delay"], abs=0.03)
    assert values["alpha_L"] == pytest.approx(TRUTH["alpha_L"], rel=0.05)
    assert load_model(ready).defaults == pytest.approx(values, rel=2e-3, abs=1e-5)


def test_a_known_parameter_of_a_plain_spec_is_held_and_written(tmp_path):
    known, ready = TRUTH["alpha_G"] + 0.001, tmp_path / "ready.py"
    log = saved(tmp_path, flight())
    found = kitegen_json("identify", log, "--set", f"alpha_G={known}", "-o", ready)
    assert found["parameters"] == pytest.approx(TRUTH | {"alpha_G": known}, rel=0.02)
    assert load_model(ready).defaults["alpha_G"] == found["parameters"]["alpha_G"] == known
    assert "alpha_G" not in found["standard_errors"]


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        (["glide"], "a pair such as"),
        (["glid=5"], "did you mean 'glide'"),
        (["glide=5,5"], "takes a number"),
        (["glide=nan"], "takes a number"),
        (["glide=11"], "outside the spec's bounds, 2 to 10"),
        (["glide=5", "glide=6"], "given twice"),
        (["trim=0"], "follows from the log's steering"),
    ],
)
def test_a_bad_setting_is_refused(tmp_path, pairs, message):
    options = [f"--set={pair}" for pair in pairs]
    assert message in identify(tmp_path, towing_log()[:9], SEARCHED, *options, status=2)["error"]


def test_too_short_a_log_is_refused(tmp_path):
    assert "15 s are needed" in identify(tmp_path, towing_log()[:800], SEARCHED, status=2)["error"]


def test_a_long_log_is_sampled_from_end_to_end():
    time = np.arange(30_000) / 10
    pieces = shortened([Phase(time, *[np.zeros(len(time))] * 4)])
    assert sum(piece.duration for piece in pieces) == pytest.approx(400, abs=1)
    assert (pieces[0].time[0], pieces[-1].time[-1]) == (0, time[-1])
