"""Fits of other kites, on bases that move, and to logs as people make them."""

import functools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from log_support import fly, saved
from steering_support import pilots_log

from kitegen.identify import aliases, figures
from kitegen.identify.aliases import Optimum
from kitegen.identify.track import make_track
from kitegen.logs.reader import read_log
from kitegen.sim.loader import load_scenario
from kitegen.sim.simulator import Simulator
from kitegen.spec import load_problem

from support import kitegen, kitegen_json

COLUMNS = ["time", "theta", "phi", "line_length", "steering"]
SHIP = {"base.pitch": 0.035, "base.roll": 0.035, "base.heave": 0.8, "base.period": 8.0}
TRUCK = {"base.pitch": 0.008, "base.roll": 0.008, "base.period": 0.8}


@pytest.fixture(scope="module")
def flown(built, tmp_path_factory):
    """The log of a kite's pilot."""
    simulator, file = Simulator(built()), tmp_path_factory.mktemp("pilot") / "pilot.csv"

    def log_of(kite, changes=None):
        pilots_log(simulator, kite, file, {"duration": 120} | (changes or {}))
        rows = np.loadtxt(file, delimiter=",", skiprows=2, usecols=range(5))
        return pd.DataFrame(rows, columns=COLUMNS).assign(flight_phase="traction")

    return log_of


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """What identify prints for that kite's log, and the spec that it writes."""

    def fit(kite, log, *options):
        folder, (travel, rate) = tmp_path_factory.mktemp("fit"), load_scenario(kite).actuator_limits
        limits = "--steering-limit", travel, "--steering-rate", rate
        options = "--spec", "autopilot", *limits, "-o", folder / "ready.py", *options
        found = kitegen_json("identify", saved(folder, log), *options)
        return found, load_problem(folder / "ready.py")

    return fit


@pytest.fixture(scope="module")
def calm(flown, fitted):
    """The fit to a steady log from a base that stands still."""
    return functools.cache(lambda kite: fitted(kite, flown(kite)))


def assert_same_turns(found, clean, within=0.03):
    def lateness(fit):
        return fit["parameters"]["delay"] + fit["parameters"]["lag"]

    assert lateness(found) == pytest.approx(lateness(clean), abs=within)
    assert found["parameters"]["gain"] == pytest.approx(clean["parameters"]["gain"], rel=0.06)


def test_the_earliest_good_optimum_is_taken_and_its_rival_named():
    causal, alias = Optimum(0.0, 18.0, 0.004), Optimum(1.0, -17.4, 0.003)
    assert aliases.causal([alias, causal]) == (1, alias)
    assert aliases.causal([causal, alias._replace(unexplained=0.03)]) == (0, None)
    assert aliases.causal([causal._replace(unexplained=0.2), alias]) == (1, None)


def test_a_steady_log_of_a_quick_kite_gives_the_causal_delay_and_a_spec_of_its_pace(calm):
    found, ready = calm("short-line")
    assert ready.defaults["gain"] == pytest.approx(18.5, rel=0.05)
    assert ready.defaults["delay"] < 0.03
    (warning,) = found["warnings"]
    assert re.search(r"opposite gain, -1[78].*delay of 1.0", warning)
    (lift,) = (p for p in ready.parameters if p.name == "alpha_L")
    assert lift.value == pytest.approx(5.6 * 4 / 30, rel=0.05) and lift.upper > 2 * lift.value
    assert ready.guidance.step == pytest.approx(0.04, abs=0.01)
    weight = re.search(r"\n {8}turn_weight=(.*),\n", Path(found["spec"]).read_text())[1]
    assert float(weight) == pytest.approx(4e-3 * (ready.guidance.step / 0.15) ** 2, rel=0.05)


# The speed over the wind along the line, at the kite's height.
@pytest.mark.parametrize(("kite", "truth"), [("short-line", 5.6), ("v3", 3.2), ("two-line", 5.1)])
def test_a_soft_kite_gets_its_glide_ratio_and_no_inertia(calm, kite, truth):
    found, ready = calm(kite)
    assert ready.steering.turning.glide_ratio == found["glide_ratio"]
    assert found["glide_ratio"] == pytest.approx(truth, rel=0.25)
    assert not ready.has_inertia and not ready.estimator.base_period


def test_a_rigid_wing_gets_inertia_and_keeps_what_the_user_knows(flown, fitted):
    known = "--least-airspeed", 12, "--set", "glide_ratio=8"
    found, ready = fitted("ap2", flown("ap2", {"duration": 70}), *known)
    # A climb slows it at the rate of gravity, on 300 m of line at 0.55 rad.
    slowing = ready.defaults["alpha_G"] / ready.defaults["speed_time"]
    assert slowing == pytest.approx(9.81 * np.cos(0.55) / 300, rel=0.3)
    assert ready.defaults["speed_time"] > 3 and found["fit"]["speed"]["r_squared"] > 0.98
    assert ready.least_airspeed == 12 == pytest.approx(found["stall_speed"])
    assert ready.steering.turning.glide_ratio == 8


def test_a_stall_speed_is_unknown_until_it_is_stated(tmp_path):
    log, ready = saved(tmp_path, fly(alpha_G=0.0)), tmp_path / "ready.py"
    options = "--spec", "pumping", "--steering-limit", 3, "--steering-rate", 50
    assert "The stall speed is unknown" in kitegen("identify", log, *options).stdout
    stated = kitegen("identify", log, *options, "--least-airspeed", 9, "-o", ready)
    assert "The stall speed is 9 m/s, as stated" in stated.stdout
    assert load_problem(ready).least_airspeed == 9
    assert "has no effect" in kitegen("identify", log, "--least-airspeed", 9).stderr


def test_a_trucks_bounce_is_not_the_kites(flown, fitted, calm):
    found, ready = fitted("two-line", flown("two-line", TRUCK))
    assert ready.estimator.base_motion == pytest.approx(0.008 / np.sqrt(2), rel=0.2)
    assert 0.8 <= ready.estimator.base_period <= 1.1 and not ready.estimator.base_heave
    assert ready.estimator.angle_noise == 0.001
    assert_same_turns(found, calm("two-line")[0])


def test_a_ships_sway_is_taken_out_of_the_fit(flown, fitted, calm):
    found, ready = fitted("v3", flown("v3", SHIP))
    assert ready.estimator.base_motion == pytest.approx(0.035 / np.sqrt(2), rel=0.2)
    assert ready.estimator.base_period == pytest.approx(8, rel=0.03)
    assert_same_turns(found, calm("v3")[0], within=0.15)
    assert (ready.estimator.speed_noise, ready.estimator.drift_noise) == (0.2, 0.8)


def test_a_swell_is_told_from_gusts(flown, fitted):
    _, ready = fitted("v3", flown("v3", {"base.heave": 1.5, "base.period": 8.0}))
    # The wind's profile makes the heave 1.44 times as strong at the kite's height.
    assert ready.estimator.base_heave == pytest.approx(1.44 * 1.5 / np.sqrt(2), rel=0.2)
    assert ready.estimator.base_period == pytest.approx(8, rel=0.03)
    found, ready = fitted("v3", flown("v3", {"wind.turbulence": 0.1}))
    assert not (ready.estimator.base_period or found["warnings"] or ready.has_inertia)


def test_a_logged_tilt_is_taken_out_and_read_in_flight(flown, fitted, calm):
    log = flown("two-line", SHIP | {"base.heave": 0.0})
    pitch = 0.035 * np.sin(2 * np.pi * log.time / 8)
    roll = 0.035 * np.sin(2 * np.pi * log.time / (1.37 * 8) + 1)
    found, ready = fitted("two-line", log.assign(base_roll=roll, base_pitch=pitch))
    assert ready.estimator.base_tilt == ("base_roll", "base_pitch")
    assert not ready.estimator.base_motion and not found["warnings"]
    assert_same_turns(found, calm("two-line")[0])
    found, _ = fitted("two-line", log.assign(base_roll=-roll, base_pitch=-pitch))
    assert any("check the signs" in warning for warning in found["warnings"])


def test_a_dead_steering_channel_is_named_and_left_out(flown, fitted, calm):
    log = flown("v3")
    log.loc[log.time > 90, "steering"] = 0.0
    found, _ = fitted("v3", log)
    (warning,) = found["warnings"]
    start, end = re.match(r"from (\d+) to (\d+) s .*steering stands still", warning).groups()
    assert 82 <= int(start) <= 90 and int(end) >= 118
    assert_same_turns(found, calm("v3")[0])


def test_a_strong_wind_gives_a_gain_that_falls_with_the_speed(flown, fitted):
    _, ready = fitted("v3", flown("v3", {"wind.speed": 10.0}))
    assert ready.defaults["gain_slope"] == pytest.approx(1, abs=0.15)


def test_rounded_angles_do_not_bias_the_delay():
    log = Path(__file__).parents[1] / "logs" / "cases" / "angles_rounded.csv"
    found = kitegen_json("identify", log, "--spec", "autopilot")["parameters"]
    assert found["delay"] + found["lag"] == pytest.approx(0.45, abs=0.04)
    assert found["gain"] == pytest.approx(4, rel=0.02)


def test_a_rest_near_the_zenith_neither_raises_the_figure_nor_hides_its_loops(tmp_path):
    log = fly(80)
    clean = make_track(read_log(saved(tmp_path, log)).phases)
    resting = np.interp(log.time, [25, 30, 50, 55], [0, 1, 1, 0])
    log["theta"] += resting * (1.3 + 0.01 * np.sin(3 * log.time) - log.theta)
    log["phi"] += resting * (0.03 * np.sin(1.5 * log.time) - log.phi)
    track = make_track(read_log(saved(tmp_path, log)).phases)
    assert figures.elevation(track) == pytest.approx(figures.elevation(clean), abs=0.01)
    assert figures.loops(track) == figures.loops(clean) == "up"


def test_a_slow_wing_on_a_long_line_gets_the_bounds_and_the_stage_that_it_needs(tmp_path):
    """The usual kite, with all its times five times as long: its delay is 3 s."""
    log, ready = fly(60), tmp_path / "ready.py"
    log = saved(tmp_path, log.assign(time=5 * log.time, line_length=1500.0))
    limits = "--steering-limit", 3, "--steering-rate", 10
    found = kitegen_json("identify", log, "--spec", "autopilot", *limits, "-o", ready)
    ready = load_problem(ready)
    assert ready.defaults["delay"] + ready.defaults["lag"] == pytest.approx(3, abs=0.1)
    assert ready.defaults["gain"] == pytest.approx(2 / 5, rel=0.03)
    assert ready.defaults["alpha_L"] == pytest.approx(0.18 / 5, rel=0.03)
    assert ready.guidance.step > 0.25 and not found["warnings"]
