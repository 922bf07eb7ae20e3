"""kitegen identify, on real flights and on kites whose parameters are known."""

import math

import numpy as np
import pytest

import kitegen as kg
from kitegen.dsl.controller import FigureEight
from kitegen.errors import InputError
from kitegen.identify import motion
from kitegen.identify.spec_text import as_utf8, with_argument
from kitegen.spec import load_problem

from support import PaperKite, flight_log, kitegen, kitegen_json, spec_with

HEADER = "# kitegen recording, format 1\ntime_s,theta_rad,phi_rad,line_length_m,steering"
SPEED = "speed = alpha_L * cos(theta) * cos(phi) - alpha_G * cos(gamma)"
DYNAMICS = "{theta: speed * cos(gamma), phi: speed * sin(gamma) / cos(theta)}"
TRUTH = {"alpha_L": 0.18, "alpha_G": 0.04}


def paper_speed(theta, phi, gamma, r):
    return 0.18 * math.cos(theta) * math.cos(phi) - 0.04 * math.cos(gamma)


def flown(speed=paper_speed, gain=1.5, delay=0.634, down=False, period=10.0, lag=0.01, drift=0.0):
    """A minute of figures of eight at 100 Hz: time, theta, phi, line length and steering."""
    theta, phi, gamma, moving, rows = 0.6, 0.0, math.pi * down, 0.15, []
    steering, (whole, fraction) = [0.0] * 200, divmod(delay / 0.01, 1)
    for time in np.arange(6000) / 100:
        ahead = gamma + 0.01 * gain * sum(steering[-int(whole) :])
        swing = 2.4 + (1 - 2 * down) * (theta - 0.6)
        wanted = math.pi * down + swing * math.sin(math.tau * time / period) - 0.3 * phi
        steering.append(min(max(10 * (wanted - ahead), -8), 8) / gain)
        r = 80 + time / 2
        rows.append((time, theta, phi, r, steering[-1]))
        phi += 0.01 * moving * math.sin(gamma) / math.cos(theta)
        theta += 0.01 * (moving * math.cos(gamma) - drift)
        late, later = steering[-1 - int(whole)], steering[-2 - int(whole)]
        gamma += 0.01 * gain * ((1 - fraction) * late + fraction * later)
        moving += 0.01 / lag * (speed(theta, phi, gamma, r) - moving)
    return np.array(rows)


def saved(folder, rows, noise=1e-3, name="log.csv", header=HEADER):
    rows = rows.copy()
    if noise:
        noisy = rows[:, 1:3] + np.random.default_rng(1).normal(0, noise, (len(rows), 2))
        rows[:, 1:3] = np.round(noisy / noise) * noise
    np.savetxt(folder / name, rows, "%.8g", ",", header=header, comments="")
    return folder / name


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("log"), flown())


def assert_fit(result, gain=1.5, delay=0.634, rel=0.03, within=0.005, **model):
    found = result["parameters"]
    assert found["gain"] == pytest.approx(gain, rel=0.02)
    assert found["delay"] == pytest.approx(delay, abs=within)
    assert {name: found[name] for name in model} == pytest.approx(model, rel=rel)


@pytest.mark.parametrize(
    ("cycle", "gain", "alpha_L", "alpha_G"),
    [
        (1, 2.58, 0.0858, 0.0212),
        (20, 2.59, 0.0799, 0.0188),
        (50, 2.81, 0.0890, 0.0285),
        (65, 2.80, 0.0814, 0.0201),
    ],
)
def test_real_cycles_agree_with_independent_fits(cycle, gain, alpha_L, alpha_G):
    result = kitegen_json("identify", flight_log(cycle))
    assert result["parameters"] == {
        "alpha_L": pytest.approx(alpha_L, rel=0.1),
        "alpha_G": pytest.approx(alpha_G, rel=0.3),
        "gain": pytest.approx(gain, rel=0.1),
        "delay": pytest.approx(0.8, abs=0.15),
    }
    assert result["loops"] == "down" and result["fit"]["turn"]["r_squared"] > 0.85


@pytest.mark.parametrize("every", [1, 10])
@pytest.mark.parametrize(("gain", "delay", "down"), [(1.5, 0.634, False), (-2.7, 1.247, True)])
def test_a_known_kite_is_recovered_from_noisy_angles(tmp_path, gain, delay, down, every):
    rows = flown(gain=gain, delay=delay, down=down)[::every]
    result = kitegen_json("identify", saved(tmp_path, rows))
    assert_fit(result, gain, delay, within=0.005 * every, **TRUTH)
    assert result["loops"] == ("down" if down else "up") and not result["warnings"]
    tuned = kitegen_json("tune", "--gain", gain, "--delay", delay)
    for name in ("tracking_gain", "rate_limit"):
        assert result[name] == pytest.approx(tuned[name], rel=0.05)


def test_a_kite_that_turns_fast_is_recovered(tmp_path):
    rows = flown(period=3.0, delay=0.2)
    assert_fit(kitegen_json("identify", saved(tmp_path, rows, 1e-4)), delay=0.2, **TRUTH)


def test_a_flight_of_the_compiled_controller_on_noisy_angles_is_recovered(tmp_path, built):
    controller, random, rows = kg.load(built()), np.random.default_rng(2), []
    kite = PaperKite.on_path(controller, gain=1.15, delay=0.62, alpha_L=0.2, alpha_G=0.04)
    for step in range(6000):
        theta, phi = np.round(random.normal([kite.theta, kite.phi], 1e-3), 3)
        steering = controller.step(theta, phi, 90.0).steering
        rows.append((step / 100, theta, phi, 90.0, steering))
        kite.advance(steering)
    result = kitegen_json("identify", saved(tmp_path, np.array(rows), noise=0))
    assert_fit(result, 1.15, 0.62, alpha_L=0.2, alpha_G=0.04)


def test_spikes_gaps_uneven_times_and_trim_leave_the_fit_alone(tmp_path):
    rows = flown()
    rows[1000:1002, 1] += 0.9
    rows[2000:2030, 1:3] = math.nan
    rows[:, 4] += 0.4
    kept = (np.random.default_rng(4).random(len(rows)) > 0.3) & (np.abs(rows[:, 0] - 40) > 1)
    result = kitegen_json("identify", saved(tmp_path, rows[kept]))
    assert_fit(result, **TRUTH)
    assert result["phases"] == 2 and result["turn_bias"] == pytest.approx(-0.6, abs=0.02)


def test_several_logs_at_different_rates_are_fitted_together(tmp_path, log):
    slow = saved(tmp_path, flown(gain=1.7)[::10])
    assert_fit(kitegen_json("identify", log, slow), gain=1.6, within=0.02, **TRUTH)


def parameter(name, value, lower, upper):
    return f'{name} = model.parameter("{name}", {value}, ({lower}, {upper}), identify=True)\n'


def test_a_nonlinear_parameter_is_fitted_and_a_fixed_one_kept(tmp_path):
    law = "r = model.line_length()\nspeed = alpha_L * (90 / r) ** n - alpha_G * cos(gamma)"
    fixed = "0.03, bounds=(0.0, 0.2)"
    changes = {SPEED: parameter("n", 0.2, 0, 4) + law, f"{fixed}, identify=True": fixed}
    spec, ready = spec_with(tmp_path, changes), tmp_path / "ready.py"
    rows = flown(lambda theta, phi, gamma, r: 0.15 * (90 / r) ** 1.3 - 0.03 * math.cos(gamma))
    result = kitegen_json("identify", saved(tmp_path, rows), "--spec", spec, "-o", ready)
    assert_fit(result, alpha_L=0.15, n=1.3)
    assert result["parameters"]["alpha_G"] == 0.03 and "alpha_G" not in result["standard_errors"]
    assert load_problem(ready).line_length == pytest.approx(95, abs=0.1)


def test_a_further_state_is_carried_by_the_model(tmp_path, monkeypatch):
    monkeypatch.setattr(motion, "_BLOCK", 50)
    dynamics = "{theta: v * cos(gamma), phi: v * sin(gamma) / cos(theta), v: (speed - v) / lag}"
    law = parameter("lag", 0.3, 0.05, 3) + 'v = model.state("v", 0.1)\n' + SPEED
    spec = spec_with(tmp_path, {SPEED: law, DYNAMICS: dynamics})
    result = kitegen_json("identify", saved(tmp_path, flown(lag=0.8)), "--spec", spec)
    assert_fit(result, lag=0.8, **TRUTH)


def test_the_heading_is_not_the_course_in_a_model_that_drifts(tmp_path):
    law = "speed = alpha_L * cos(theta) * cos(phi)"
    spec = spec_with(tmp_path, {SPEED: law, "speed * cos(gamma),": "speed * cos(gamma) - alpha_G,"})
    rows = flown(lambda theta, phi, *_: 0.2 * math.cos(theta) * math.cos(phi), drift=0.025)
    result = kitegen_json("identify", saved(tmp_path, rows), "--spec", spec)
    assert_fit(result, alpha_L=0.2, alpha_G=0.025)


def test_doubtful_parameters_are_named(tmp_path, log):
    law = parameter("twin", 1, 0.5, 2) + SPEED.replace("alpha_L", "twin * alpha_L")
    spec = spec_with(tmp_path, {SPEED: law, "(0.0, 0.2)": "(0.0, 0.032)"})
    doubts = kitegen("identify", log, "--spec", spec).stderr
    assert "do not determine twin" in doubts and "alpha_G ended on its bounds" in doubts
    assert "|gain| lies outside" in kitegen("identify", log, "--unit", "steering=100").stderr


def test_the_line_length_is_needed_only_by_a_model_that_uses_it(tmp_path):
    header = HEADER.replace("line_length_m,", "")
    short = saved(tmp_path, flown()[:, [0, 1, 2, 4]], header=header)
    assert_fit(kitegen_json("identify", short), **TRUTH)
    spec = spec_with(tmp_path, {SPEED: SPEED + " * 90 / model.line_length()"})
    assert "--column line_length=" in kitegen("identify", short, "--spec", spec, status=2).stderr


def test_options_map_another_layout(tmp_path):
    rows = flown() * [1000, 180 / math.pi, 180 / math.pi, 1, 100]
    other = saved(tmp_path, rows, noise=0, header="t,El,Az,line_length,steering")
    columns = ["--column=time=t", "--column=theta=el", "--column=phi=az", "--all-traction"]
    units = ["--unit=time=ms", "--unit=theta=deg", "--unit=phi=deg", "--unit=steering=%"]
    assert_fit(kitegen_json("identify", other, *columns, *units), **TRUTH)
    for option, cause in {
        "--column=theta": "takes a pair",
        "--column=thetta=El": "did you mean 'theta'",
        "--unit=theta=furlong": "unknown unit of theta",
        "--encoding=morse": "unknown encoding",
    }.items():
        assert cause in kitegen("identify", other, option, status=2).stderr


def test_steering_that_does_not_explain_the_turns_fails_and_writes_no_spec(tmp_path):
    rows, ready = flown(), tmp_path / "ready.py"
    rows[:, 4] = np.random.default_rng(5).normal(0, 0.01, len(rows))
    result = kitegen_json("identify", saved(tmp_path, rows), "-o", ready, status=1)
    assert "too little steering activity" in result["failure"] and not ready.exists()


def test_too_little_flight_is_refused(tmp_path):
    brief, still = flown()[:400], flown() * [1, 0, 0, 1, 1] + [0, 0.5, 0, 0, 0]
    for rows in (brief, still):
        assert "too little flight" in kitegen("identify", saved(tmp_path, rows, 0), status=2).stderr


def test_the_ready_spec_differs_in_its_values_alone(tmp_path, log):
    spec, ready = spec_with(tmp_path, {"# The safety window.": "# Öresund"}), tmp_path / "ready.py"
    before = spec.read_text("utf-8")
    result = kitegen_json("identify", log, "--spec", spec, "-o", ready)
    assert load_problem(ready).defaults == pytest.approx(result["parameters"], rel=1e-3)
    lines = zip(before.splitlines(), ready.read_text("utf-8").splitlines(), strict=True)
    assert sum(old != new for old, new in lines) == 4
    assert "already exists" in kitegen("identify", log, "--spec", spec, "-o", spec, status=2).stderr
    assert spec.read_text("utf-8") == before


def test_the_ready_spec_of_a_real_flight_builds_and_flies_down_loops(tmp_path):
    ready, plot = tmp_path / "ready.py", tmp_path / "fit.png"
    found = kitegen_json("identify", flight_log(65), "-o", ready, "--plot", plot)["parameters"]
    assert plot.read_bytes().startswith(b"\x89PNG")
    kitegen("build", ready, "-o", tmp_path / "build", "--backend", "standalone")
    controller = kg.load(tmp_path / "build")
    kite, track = PaperKite.on_path(controller, **found), []
    for _ in range(3000):
        kite.advance(controller.step(kite.theta, kite.phi, 250.0, kite.heading).steering)
        track.append((kite.theta, kite.phi, kite.heading))
    middle = (np.min(track, axis=0) + np.max(track, axis=0)) / 2
    assert middle == pytest.approx([0.63, -0.02, math.pi], abs=0.1)
    assert np.ptp(track, axis=0)[2] > 4


def test_up_loops_do_not_inherit_the_heading_limit_of_down_loops(tmp_path, log):
    kitegen("identify", log, "--spec", "downloop", "-o", tmp_path / "ready.py")
    ready = load_problem(tmp_path / "ready.py")
    assert ready.heading_range == (-2.5, 2.5)


def test_a_spec_that_cannot_be_edited_is_refused_with_the_fit(tmp_path, log):
    spec = spec_with(tmp_path, {'parameter("alpha_G"': 'parameter("alpha" + "_G"'})
    message = kitegen("identify", log, "--spec", spec, "-o", tmp_path / "new.py", status=2).stderr
    assert "gain = 1.5" in message and "exactly one call parameter('alpha_G', ...)" in message
    assert list(tmp_path.iterdir()) == [spec]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("é = FigureEight(0.5, (A + B))", "é = FigureEight(0.5, (0.1))"),
        ("kg.FigureEight((0.5),  # :)\n)", "kg.FigureEight((0.5), azimuth=0.1,  # :)\n)"),
        ("FigureEight(elevation=(0.5))", "FigureEight(elevation=(0.5), azimuth=0.1)"),
        ("FigureEight(0.5, azimuth=-A)", "FigureEight(0.5, azimuth=0.1)"),
    ],
)
def test_an_argument_is_set_however_the_call_is_written(before, after):
    assert with_argument(before, FigureEight, "azimuth", 0.1) == after


def test_hidden_arguments_are_refused_and_a_declared_encoding_follows_the_file():
    with pytest.raises(InputError, match="written out"):
        with_argument("FigureEight(**place)", FigureEight, "azimuth", 0.1)
    assert as_utf8("#!/bin/python\n# coding: cp1252\n") == "#!/bin/python\n# coding: utf-8\n"
