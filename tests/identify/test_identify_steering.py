"""kitegen identify through the actuator, on kites whose figures are known and on real flights."""

import json

import numpy as np
import pytest
from steering_support import pilots_log

import kitegen as kg
from kitegen.identify.track import angle_noise
from kitegen.logs.reader import read_log
from kitegen.sim.simulator import Simulator
from kitegen.spec import load_problem

from support import flight_log, kitegen, kitegen_json, spec_with

HEADER = "time_s,theta_rad,phi_rad,line_length_m,steering"
KITE = {"alpha_L": 0.13, "alpha_G": 0.02, "alpha_W": 0.02, "gain": 4.0, "delay": 0.35, "sag": 0.25}
TRAVEL, RATE, LAG, TRIM, SLOPE, DRAG = 0.5, 0.25, 0.25, 0.03, 0.7, 0.4
RIG = {
    "kite.model": "kinematic",
    "duration": 120,
    "line.length": 200,
    "actuator.rate": RATE,
    "pilot.gain": 0.3,
    "pilot.limit": 0.35,
    "pilot.elevation": 0.55,
} | {f"kite.{name}": value for name, value in KITE.items()}
FULLER_LAW = {
    "actuator.lag": LAG,
    "actuator.trim": TRIM,
    "kite.steering_drag": DRAG / TRAVEL**2,
    "kite.reference_speed": 20.0,
    "kite.gain_slope": SLOPE,
    "kite.gain_feels_climb": False,
}
LIMITS = ("--steering-limit", TRAVEL, "--steering-rate", RATE)


@pytest.fixture(scope="module")
def record(built, tmp_path_factory):
    """The columns of HEADER, for a flight of the pilot."""
    simulator, file = Simulator(built()), tmp_path_factory.mktemp("pilot") / "pilot.csv"

    def rows_of(changes):
        pilots_log(simulator, "steady", file, RIG | changes)
        return np.loadtxt(file, delimiter=",", skiprows=2, usecols=range(5))

    return rows_of


@pytest.fixture(scope="module")
def rows(record):
    return record(FULLER_LAW)


def saved(folder, rows, header=HEADER):
    np.savetxt(folder / "log.csv", rows, "%.8g", ",", header=header, comments="")
    return folder / "log.csv", "--all-traction"


def identified(folder, rows, *options, spec="autopilot", header=HEADER):
    """What identify prints, and the spec that it writes."""
    log, ready = saved(folder, rows, header), folder / "ready.py"
    ready.unlink(missing_ok=True)
    found = kitegen_json("identify", *log, "--spec", spec, "-o", ready, *options)
    return found, load_problem(ready)


def assert_truth(problem, unit=1, within=0.04):
    found = problem.defaults
    growth = SLOPE * problem.steering.turning.reference_speed * 200 / 20.0
    assert found["gain"] * unit == pytest.approx(KITE["gain"] * (1 - SLOPE + growth), rel=0.03)
    # The fit leans toward 1, and the more so the noisier the turn rate is.
    assert found["gain_slope"] == pytest.approx(growth / (1 - SLOPE + growth), abs=3.75 * within)
    assert found["delay"] == pytest.approx(KITE["delay"], abs=within)
    assert found["lag"] == pytest.approx(LAG, abs=1.5 * within)
    assert found["trim"] / unit == pytest.approx(TRIM, abs=0.003)
    assert found["sag"] == pytest.approx(KITE["sag"], abs=0.03)
    for name in ("alpha_L", "alpha_G", "alpha_W"):
        assert found[name] == pytest.approx(KITE[name], abs=0.003)
    # The plant's drag also counts the trim, and the model's does not.
    assert found["drag"] / (problem.steering.limit / unit) ** 2 == pytest.approx(
        DRAG / TRAVEL**2, rel=0.15
    )


@pytest.mark.parametrize(
    ("unit", "every", "within"), [(1, 1, 0.04), (-2000, 1, 0.04), (0.01, 10, 0.07)]
)
def test_a_known_kite_is_recovered_through_a_slow_actuator(tmp_path, rows, unit, every, within):
    limits = ("--steering-limit", TRAVEL * abs(unit), "--steering-rate", RATE * abs(unit))
    # The plant's trim makes its drag lopsided, which passes for 0.04 rad of wind. With the noise of
    # 10 Hz besides, alpha_W would be 0.0031 off, so there the wind is given.
    known_wind = {"0.0, identify=True, wraps": "0.0, wraps"} if every > 1 else {}
    spec = spec_with(tmp_path, known_wind, "autopilot")
    found, ready = identified(tmp_path, rows[::every] * [1, 1, 1, 1, unit], *limits, spec=spec)
    assert_truth(ready, unit, within)
    assert (ready.steering.limit, ready.steering.rate_limit) == pytest.approx(limits[1::2])
    assert ready.line_length == 200 and not found["assumptions"] and not found["warnings"]
    assert ready.estimator == load_problem("autopilot").estimator


def test_without_the_flags_it_goes_by_the_log_and_says_so(tmp_path, rows):
    found, ready = identified(tmp_path, rows * [1, 1, 1, 1, 100])
    assert ready.steering.limit == pytest.approx(35)
    assert ready.steering.rate_limit == pytest.approx(100 * RATE, rel=0.06)
    assert_truth(ready, 100, within=0.06)
    travel, rate = found["assumptions"]
    assert "35, the most in the log" in travel and "explains the turns best" in rate


def test_a_spec_that_plans_the_heading_is_fitted_through_the_actuator_too(tmp_path, record):
    plain = record({"kite.sag": 0, "kite.alpha_W": 0})
    log = saved(tmp_path, plain)
    stated = kitegen_json("identify", *log, "--spec", "robust", *LIMITS)
    assert stated["parameters"]["gain"] == pytest.approx(KITE["gain"], rel=0.03)
    assert stated["parameters"]["delay"] == pytest.approx(KITE["delay"], abs=0.02)
    assert (stated["steering_limit"], stated["steering_rate"]) == (TRAVEL, RATE)
    unaware = kitegen_json(
        "identify", *saved(tmp_path, plain * [1, 1, 1, 1, 20]), "--spec", "robust"
    )
    assert unaware["parameters"]["delay"] > KITE["delay"] + 0.2
    assert unaware["steering_limit"] == pytest.approx(7)  # Not the preset's 3.


def test_a_log_with_no_line_length_keeps_the_specs_and_warns(tmp_path, rows):
    log = saved(tmp_path, rows[:, [0, 1, 2, 4]], HEADER.replace("line_length_m,", ""))
    result = kitegen("identify", *log, "--spec", "autopilot", *LIMITS, "-o", tmp_path / "ready.py")
    assert "has no line length" in result.stderr
    ready = load_problem(tmp_path / "ready.py")
    assert ready.line_length == 90
    assert_truth(ready)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--steering-limit", 0), "must be positive"),
        (("--steering-rate", "nan"), "must be positive"),
        (("--steering-limit", 0.01), "too small for a log whose steering reaches 0.35"),
    ],
)
def test_limits_that_cannot_be_are_refused(tmp_path, rows, options, message):
    assert message in kitegen("identify", *saved(tmp_path, rows), *options, status=2).stderr


@pytest.mark.parametrize("period", [0, 0.05])
@pytest.mark.parametrize("noise", [3e-4, 5e-3])
def test_the_angles_noise_is_measured(tmp_path, record, noise, period):
    sensors = {"sensors.noise": noise, "sensors.resolution": 0, "sensors.period": period}
    log = saved(tmp_path, record(sensors), f"# kitegen recording, format 1\n{HEADER}")[0]
    assert angle_noise(read_log(log).phases) == pytest.approx(noise, rel=0.1)


def test_nothing_of_an_earlier_kite_stops_the_spec_from_flying(tmp_path, record):
    stale = {
        '"up"': '"down"',
        "heading_limit=2.8": "heading_limit=3.14",
        "trim=0.0": "trim=1.0",
        "lag=0.0": "lag=0.9",
        "gain=1.0": "gain=-1.0",
    }
    noisy = record(FULLER_LAW | {"sensors.noise": 0.004})
    fit, ready = identified(tmp_path, noisy, *LIMITS, spec=spec_with(tmp_path, stale, "autopilot"))
    assert ready.heading_range == (-2.8, 2.8)
    assert ready.figure.azimuth == ready.defaults["wind_azimuth"] == pytest.approx(0, abs=0.05)
    assert abs(fit["centre"]["azimuth"] - ready.figure.azimuth) > 0.01
    assert ready.estimator.angle_noise == pytest.approx(0.004, rel=0.1)
    kg.build(tmp_path / "ready.py", tmp_path / "out", backend="standalone")
    rig = [f"--set={key}={json.dumps(value)}" for key, value in (RIG | FULLER_LAW).items()]
    found = kitegen_json("simulate", tmp_path / "out", *rig, "--set=sensors.noise=0.004")
    assert found["path_rms"] < 0.01


@pytest.mark.parametrize("estimator", ["", "estimator=getattr(kg, 'Estimator')(),"])
def test_noise_is_written_or_else_a_warning(tmp_path, record, estimator):
    changes = {"estimator=kg.Estimator(angle_noise=1e-3),": estimator}
    spec, ready = spec_with(tmp_path, changes, "autopilot"), tmp_path / "ready.py"
    log = saved(tmp_path, record({"sensors.noise": 0.003, "duration": 40}))
    result = kitegen("identify", *log, "--spec", spec, *LIMITS, "-o", ready)
    assert ("noisier than the spec says" in result.stderr) == bool(estimator)
    noise = load_problem(ready).estimator.angle_noise
    assert noise == pytest.approx(0.001 if estimator else 0.003, rel=0.1)


@pytest.mark.parametrize("cycle", [1, 20, 50, 65])
def test_real_cycles_show_the_actuators_speed_and_give_a_spec(tmp_path, cycle):
    """By the turns alone: the actuator's position, which moves 0.21 per second, is hidden."""
    log, ready = tmp_path / "log.csv", tmp_path / "ready.py"
    log.write_text(flight_log(cycle).read_text().replace("kite_actual_steering", "hidden"))
    found = kitegen_json("identify", log, "--spec", "autopilot", "-o", ready)
    assert found["steering_rate"] == pytest.approx(0.21, rel=0.25)
    assert found["fit"]["turn"]["r_squared"] > 0.96 and found["loops"] == "down"
    assert found["parameters"]["gain"] == pytest.approx(4.2, rel=0.12)
    assert load_problem(ready).guidance.heading_limit >= 3.1


def test_the_spec_of_a_real_cycle_in_percent_flies_its_twin(tmp_path):
    limits, ready = ("--steering-limit", 60, "--steering-rate", 21), tmp_path / "ready.py"
    found = kitegen_json("identify", flight_log(50), "--spec", "autopilot", *limits, "-o", ready)
    assert (found["steering_limit"], found["steering_rate"]) == pytest.approx((0.6, 0.21))
    kg.build(ready, tmp_path / "out", backend="standalone")
    assert kitegen_json("simulate", tmp_path / "out", "--like-spec")["path_rms"] < 0.01
