"""Signals from the log, a scheduled gain, and the wind's direction."""

import math

import numpy as np
import pytest
from log_support import TRUTH, flight, fly, saved

import kitegen as kg
from kitegen.spec import load_problem

from support import kitegen, kitegen_json, spec_with

SPEED = "speed = alpha_L * cos(theta)"
WIND = 'wind = model.signal("wind", nominal=5.0, bounds=(1, 20), unit="m/s")\n'
WINDY = {SPEED: f"{WIND}speed = alpha_L * wind / 5 * cos(theta)", "gain=1.0": "gain=0.2 * wind"}
LIMITS = ("--steering-limit", 2, "--steering-rate", 20)
KITE = {name: TRUTH[name] for name in ("alpha_L", "alpha_G", "gain")}


def lean(folder, changes=None):
    """The options for an autopilot that is quick to fit: with no drag, and a known actuator."""
    no_drag = {"(0.0, 1.0), identify=True": "(0.0, 1.0)"}
    return "--spec", spec_with(folder, no_drag | (changes or {}), "autopilot"), *LIMITS


def wind(time):
    return 6 + 1.5 * np.sin(time / 4)


@pytest.fixture(scope="module")
def gusty():
    """The speed is TRUTH's at 5 m/s, and so is the gain."""
    table = fly(50, lift=lambda time: wind(time) / 5, schedule=lambda time: wind(time) / 5)
    return table.assign(wind=wind(table.time))


def test_a_signal_drives_the_speed_and_the_gain_and_its_mean_becomes_nominal(tmp_path, gusty):
    spec, ready, mean = spec_with(tmp_path, WINDY), tmp_path / "ready.py", gusty.wind.mean()
    found = kitegen_json("identify", saved(tmp_path, gusty), "--spec", spec, "-o", ready)
    truth = TRUTH | {"gain": 2 * mean / 5}
    assert found["parameters"] == pytest.approx(truth, rel=0.02)
    assert found["signals"] == {"wind": pytest.approx(mean)}
    problem = load_problem(ready)
    assert problem.defaults == pytest.approx(found["parameters"], rel=2e-3)
    assert problem.signals[0].nominal == pytest.approx(mean, rel=1e-3)
    assert problem.steering.schedule is not None

    kg.build(ready, tmp_path / "out", backend="standalone")
    told = kitegen_json("replay", tmp_path / "out", tmp_path / "log.csv", "--no-adapt")
    untold = kitegen(
        "replay", tmp_path / "out", saved(tmp_path, gusty.drop(columns="wind")), "--no-adapt"
    )
    assert "no values of the signal wind" in untold.stderr and "--column wind=NAME" in untold.stderr
    assert told["prediction_rms"] < 0.6 * float(untold.stdout.split("ahead: ")[1].split()[0])


def test_a_signal_is_found_by_its_name_and_unit_or_mapped(tmp_path, gusty):
    spec, bare = spec_with(tmp_path, WINDY), gusty.drop(columns="wind")
    for name, values, options in (
        ("Wind [km/h]", 3.6 * gusty.wind, ()),
        ("signal_wind", gusty.wind, ()),
        ("wind_m_s", gusty.wind.where(gusty.index % 2 == 0), ()),
        (
            "cups",
            100 + 10 * gusty.wind,
            ("--column=wind=cups", "--unit=wind=0.1", "--offset=wind=100"),
        ),
    ):
        path = saved(tmp_path, bare.assign(**{name: values}))
        found = kitegen_json("identify", path, "--spec", spec, *options)
        assert found["signals"]["wind"] == pytest.approx(gusty.wind.mean(), rel=1e-3)
    refused = kitegen("identify", path, "--spec", spec, "--column=wind=cups", status=2).stderr
    assert "outside the bounds of the signal wind" in refused


def test_a_measured_speed_is_not_corrected_by_the_speed_ratio(tmp_path, gusty):
    """The dynamics know nothing of the wind, so the ratio follows it, and would count twice."""
    changes = {
        "shortness = 1": f"{WIND}shortness = 1",
        "speed=speed if model.has_inertia else airspeed": "speed=wind",
    }
    options, ready = lean(tmp_path, changes), tmp_path / "ready.py"
    found = kitegen_json("identify", saved(tmp_path, gusty), *options, "-o", ready)
    reference = load_problem(ready).steering.turning.reference_speed
    assert reference == pytest.approx(gusty.wind.mean(), rel=0.03)
    assert found["parameters"]["gain_slope"] == pytest.approx(1, abs=0.05)
    assert found["parameters"]["gain"] == pytest.approx(2 * reference / 5, rel=0.03)


@pytest.mark.parametrize(("direction", "lowest"), [(3.0, -math.pi), (-0.1, 0)])
def test_the_wind_is_found_all_round_the_compass(tmp_path, built, direction, lowest):
    table, ready = fly(wind=lambda time: direction, centre=lambda time: 0.15), tmp_path / "ready.py"
    path = saved(tmp_path, table.assign(phi=(table.phi - lowest) % math.tau + lowest))
    found = kitegen_json("identify", path, *lean(tmp_path), "-o", ready)
    assert load_problem(ready).defaults["wind_azimuth"] == pytest.approx(direction, abs=0.01)
    assert {name: found["parameters"][name] for name in KITE} == pytest.approx(KITE, rel=0.03)
    assert found["parameters"]["elevation"] == load_problem(ready).defaults["elevation"] != 0.55
    assert not found["warnings"]
    replayed = kitegen_json("replay", built("autopilot"), path)
    assert replayed["prediction_max"] < 0.1 and not replayed["refused_samples"]


def test_gusts_do_not_throw_the_direction_of_a_figure_that_is_off_the_wind(tmp_path):
    """These keep time with the figure, and so look just like a wind from far to one side."""
    calm = fly(60, 0.01, centre=lambda time: 0.1)
    table = fly(
        60,
        centre=lambda time: 0.1,
        lift=lambda t: 1 + 0.2 * math.sin(t) + 0.5 * calm.phi[round(100 * t)],
    )
    found = kitegen_json("identify", saved(tmp_path, table), *lean(tmp_path))
    assert abs(found["parameters"]["wind_azimuth"]) < 0.25


def test_a_wind_that_turns_during_the_log_is_followed(tmp_path):
    table = fly(150, 0.2, wind=lambda time: 2.8 + 0.006 * time)
    path = saved(tmp_path, table.assign(phi=(table.phi + math.pi) % math.tau - math.pi))
    found = kitegen_json("identify", path, *lean(tmp_path))
    assert "the wind turned" in found["assumptions"][0]
    assert found["parameters"]["alpha_L"] == pytest.approx(0.18, rel=0.03)
    assert found["parameters"]["wind_azimuth"] == pytest.approx(2.8, abs=0.15)


def test_a_vane_leaves_only_its_own_error_to_find(tmp_path):
    vane = 'vane = model.signal("vane", 0.0, wraps=True, unit="rad")\nwind_azimuth = vane + model.'
    options = lean(tmp_path, {"wind_azimuth = model.": vane})
    table = fly(60, wind=lambda time: -0.3 + 0.01 * time)
    rows = table.assign(vane_deg=np.degrees(-0.5 + 0.01 * table.time) % 360)
    found = kitegen_json("identify", saved(tmp_path, rows), *options, "-o", tmp_path / "new.py")
    assert found["parameters"]["wind_azimuth"] == pytest.approx(0.2, abs=0.01)
    assert load_problem(tmp_path / "new.py").signals[0].nominal == 0


def test_pumping_is_fitted_and_replayed_without_a_force(tmp_path, built):
    path, ready = saved(tmp_path, flight()), tmp_path / "ready.py"
    assert not kitegen("identify", path, "--spec", "pumping", *LIMITS, "-o", ready).stderr
    preset, fitted = load_problem("pumping"), load_problem(ready)
    assert fitted.signals == preset.signals
    assert fitted.defaults["elevation"] == preset.defaults["elevation"] < flight().theta.min()
    # The line is longer than the preset's longest, at which it would retract if it were pumping.
    for table in (flight(), flight().assign(tether_force=900.0)):
        replayed = kitegen("replay", built("pumping"), saved(tmp_path, table))
        assert not replayed.stderr
        assert float(replayed.stdout.split("fit: ")[1].split()[0]) < 0.02
