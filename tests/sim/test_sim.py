"""The plants against closed forms, and the loop against the Python bindings."""

import math
import shutil

import numpy as np
import pytest

import kitegen as kg
from kitegen.contract.status import Status
from kitegen.sim import world
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.recording import write_recording
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator

from support import edit, kitegen, kitegen_json, spec_with

CALM = {"wind.turbulence": 0, "wind.shear": 0}
FIXED = {"sensors.heading": True, "controller.adapt": False}
EXACT = {"sensors.noise": 0, "sensors.resolution": 0, "sensors.heading_noise": 0}
KINEMATIC = {"kite.model": "kinematic"}


@pytest.fixture(scope="module")
def simulator(built):
    return Simulator(built())


@pytest.fixture(scope="module")
def tow_test(simulator):
    return simulator.fly(changed(load_scenario("tow-test"), {"duration": 40}))


@pytest.fixture
def fly(simulator):
    return lambda changes: simulator.fly(changed(Scenario(), changes))


def test_the_papers_controller_flies_the_tow_test(simulator):
    tow_test = simulator.fly("tow-test")
    figures = tow_test.figures
    assert figures.passed and figures.flown == 180
    assert figures.shifted_error_max < 0.9
    assert tow_test["line_length"][[0, -1]] == pytest.approx([79, 100], abs=0.01)
    assert [tow_test["wind"].min(), tow_test["wind"].max()] == pytest.approx([2.7, 6.6], rel=0.06)


@pytest.mark.parametrize("name", ["steady", "gust", "launch"])
def test_it_flies_the_other_scenarios(simulator, name):
    flight = simulator.fly(name)
    assert flight.figures.passed
    assert (flight.window_excess[0] > 0) == (name == "launch")


def test_an_unsteered_kite_parks_where_its_forces_balance(fly):
    start = {"start.theta": 1.2, "start.heading": 0, "kite.roll_per_steering": 0}
    flight = fly(CALM | start | {"wind.speed": 6})
    pressure = 0.5 * 1.2 * 6**2
    lift = pressure * 5 * 0.8 - 9.81 * (1 + 2 * 0.0015 * 90 / 2)
    drag = pressure * (5 * 0.17 + 1.1 * 2 * 0.0015 * 90 / 4)
    assert flight["theta"][-1] == pytest.approx(math.atan2(lift, drag), abs=1e-4)
    assert flight["tension"][-1] == pytest.approx(math.hypot(lift, drag), rel=1e-3)


@pytest.mark.parametrize(("shear", "reel_speed"), [(0, 0), (0.2, 0), (0, 1)])
def test_a_light_kite_flies_at_loyds_speed(fly, shear, reel_speed):
    light = {"kite.mass": 0.05, "kite.enclosed_air": 0.1, "kite.line_density": 0}
    conditions = {"wind.shear": shear, "line.reel_speed": reel_speed, "kite.line_diameter": 0}
    start = {"start.theta": 0.1, "start.heading": 0, "kite.roll_per_steering": 0, "duration": 2}
    flight = fly(CALM | light | conditions | start)
    theta, length = flight["theta"][-1], flight["line_length"][-1]
    wind = 4.65 * (length * math.sin(theta) / 50) ** shear
    expected = 0.8 / 0.17 * (wind * math.cos(theta) - reel_speed) - wind * math.sin(theta)
    assert flight["speed"][-1] == pytest.approx(expected, rel=0.01)


def test_in_a_vacuum_the_line_goes_slack_and_the_kite_falls_freely(fly):
    bare = {"kite.enclosed_air": 0, "kite.line_density": 0, "wind.air_density": 1e-12}
    flight = fly(bare | {"start.speed": 0, "start.theta": 0.5})
    assert flight.crashed and flight["tension"].max() < 1e-6
    assert flight.figures.flown == pytest.approx(math.sqrt(180 * math.sin(0.5) / 9.81), abs=0.02)


def test_in_mid_range_the_kite_has_the_presets_parameters(fly):
    flight = fly(CALM | FIXED)
    time, part = flight.time, flight.settled
    theta, phi, heading = (flight[name][part] for name in ("theta", "phi", "heading"))
    steering = np.interp(time[part] - 0.7, time, flight["steering"])
    turn = np.gradient(np.unwrap(heading), 0.01)
    (gain, _), *_ = np.linalg.lstsq(np.c_[steering, np.sin(heading)], turn, rcond=None)
    speed_terms = np.c_[np.cos(theta) * np.cos(phi), np.cos(heading)]
    (alpha_L, _), *_ = np.linalg.lstsq(speed_terms, flight["speed"][part] / 90, rcond=None)
    assert [gain, flight["delay"][part].mean(), alpha_L] == pytest.approx([1, 0.7, 0.22], rel=0.04)


def test_the_delay_grows_with_the_line_and_falls_with_tension(fly):
    def delay(wind, length):
        return fly({"wind.speed": wind, "line.length": length, "duration": 3})["delay"].mean()

    assert delay(6.6, 79) < delay(6.6, 100) < delay(2.7, 100)


def test_the_kinematic_plant_scales_and_delays(fly):
    kite = {"kite.gain": 1.1, "kite.delay": 0.615, "kite.alpha_L": 0.2, "kite.alpha_G": 0.02}
    scaling = {"kite.reference_wind": 5, "kite.reference_length": 80, "wind.speed": 4}
    flight = fly(CALM | FIXED | KINEMATIC | kite | scaling)
    time, theta, phi, heading = flight.time, flight["theta"], flight["phi"], flight["heading"]
    arrived = np.interp(time - 0.615 * 90 / 80, np.r_[-0.01, time], np.r_[0, flight["steering"]])
    assert np.diff(np.unwrap(heading)) == pytest.approx(0.01 * 1.1 * 0.8 * arrived[:-1], abs=1e-12)
    speed = 80 * (0.2 * 0.8 * np.cos(theta) * np.cos(phi) - 0.02 * np.cos(heading))
    assert flight["speed"] == pytest.approx(speed, abs=0.01)


def test_the_lags_have_their_time_constants(fly):
    lags = {"kite.speed_lag": 0.3, "actuator.lag": 0.2, "start.speed": 0, "duration": 5}
    flight = fly(FIXED | KINEMATIC | lags | {"kite.alpha_G": 0, "start.theta": 0.05})
    assert flight["speed"][30] == pytest.approx(0.22 * 90 * (1 - math.exp(-1)), rel=0.01)
    gap = (flight["steering"] - flight["actuator"])[1:] + np.diff(flight["actuator"]) / 2
    assert np.polyfit(np.diff(flight["actuator"]) / 0.01, gap, 1)[0] == pytest.approx(0.2, rel=0.1)


def test_the_actuator_keeps_its_limits(fly):
    position = fly(FIXED | {"actuator.travel": 0.9, "actuator.rate": 0.8})["actuator"]
    assert np.abs(position).max() == pytest.approx(0.9)
    assert np.abs(np.diff(position)).max() == pytest.approx(0.008)


def test_sensors_are_noisy_and_quantised(tow_test):
    measured, step = np.r_[tow_test["measured_theta"], tow_test["measured_phi"]], math.tau / 2**14
    assert measured / step == pytest.approx(np.rint(measured / step), abs=1e-9)
    spread = np.std(measured - np.r_[tow_test["theta"], tow_test["phi"]])
    assert spread == pytest.approx(math.sqrt(1e-6 + step**2 / 12), rel=0.03)


def test_faults_come_at_their_times_and_are_flagged(fly):
    faults = [
        {"kind": "dropout", "time": 25, "duration": 0.5},
        {"kind": "spike", "time": 30, "duration": 0.02, "sensor": "phi"},
        {"kind": "infinity", "time": 35, "sensor": "line_length"},
    ]
    flight = fly(KINEMATIC | {"faults": faults})
    assert list(np.flatnonzero(np.isnan(flight["measured_theta"]))) == list(range(2500, 2550))
    assert list(np.flatnonzero(flight["measured_phi"] - flight["phi"] > 0.8)) == [3000, 3001]
    assert list(np.flatnonzero(np.isinf(flight["measured_line_length"]))) == [3500]
    assert all(flight["status"][[2500, 2549, 3500]] & Status.BAD_MEASUREMENT)
    assert flight.figures.faulty_steps >= 51 and flight.figures.passed


def test_the_wind_has_the_stated_statistics_at_any_sample_time():
    wind = {"wind.speed": 5, "wind.turbulence": 0.1, "wind.turbulence_time": 2}
    scenario = changed(Scenario(), wind)
    fine, coarse = (world.conditions(scenario, np.arange(0, 2e4, t), t) for t in (0.1, 0.5))
    along = fine["wind_x"]
    assert along[::5] == pytest.approx(coarse["wind_x"])
    assert [along.mean(), along.std(), fine["wind_z"].std()] == pytest.approx([5, 0.5, 0.25], 0.05)
    assert np.corrcoef(along[20:], along[:-20])[0, 1] == pytest.approx(math.exp(-1), abs=0.03)


def test_a_gust_rises_and_falls():
    scenario = changed(load_scenario("gust"), {"wind.turbulence": 0})
    wind = world.conditions(scenario, np.array([44, 47.5, 50, 56, 90]), 0.01)["wind_x"]
    assert wind == pytest.approx([4.65, 5.625, 6.6, 4.65, 2.7])


def test_a_seed_decides_the_flight(fly):
    first, again, other = (fly({"seed": seed, "duration": 5})["steering"] for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_the_loop_runs_the_shipped_controller_on_the_measurements(built, tow_test):
    controller = kg.load(built())
    inputs = np.column_stack([tow_test[f"measured_{n}"] for n in ("theta", "phi", "line_length")])
    steering = [controller.step(*row).steering for row in inputs[:3000]]
    assert steering == pytest.approx(tow_test["steering"][:3000], abs=1e-9)
    assert controller.parameters == {k: v[2999] for k, v in tow_test.parameters.items()}


def test_the_path_error_is_from_the_path_of_the_moment(tow_test):
    assert len(tow_test.paths) > 3
    for sample in range(0, 4000, 13):
        points = tow_test.paths[max(k for k in tow_test.paths if k <= sample)].states
        nearest = np.hypot(*(points - [tow_test["theta"][sample], tow_test["phi"][sample]]).T).min()
        spacing = np.hypot(*np.diff(points, axis=0).T).max()
        assert 0 <= nearest**2 - tow_test["path_distance"][sample] ** 2 + 1e-12 <= spacing**2


def test_on_its_own_model_the_controller_has_the_known_errors(fly):
    flight = fly(FIXED | EXACT | KINEMATIC)
    assert flight.figures.path_rms == pytest.approx(0.031, rel=0.1)
    # The tracker's prediction is exact here, so it steers by C0 times the shifted error.
    error = flight["steering"][2000:-71] / (3.25 / 0.7)
    assert flight.shifted_error[2000:-71] == pytest.approx(error, abs=2e-3)
    assert flight.figures.shifted_error_max == pytest.approx(np.abs(error).max(), abs=2e-3)


def test_a_scenario_sets_the_start_parameters_and_adaptation(fly):
    given = KINEMATIC | {"controller.parameters.gain": 1.25, "duration": 40}
    fixed, adapting = (fly(given | {"controller.adapt": on}).parameters for on in (False, True))
    assert set(fixed["gain"]) == {1.25} and adapting["gain"][0] == 1.25
    assert adapting["gain"][-1] == pytest.approx(1, abs=0.15)
    with pytest.raises(kg.InputError, match=r"controller.parameters.*'gian'.*'gain'"):
        fly({"controller.parameters.gian": 1})


def test_it_flies_down_loops_with_a_real_kites_figures(built):
    real = {"gain": 2.7, "delay": 0.8, "alpha_L": 0.082, "alpha_G": 0.02}
    kite = {f"kite.{name}": value for name, value in real.items()}
    scenario = changed(Scenario(), KINEMATIC | kite | {"controller.parameters": real})
    flight = Simulator(built("downloop")).fly(scenario)
    assert flight.figures.passed and flight.figures.shifted_error_max < 0.9
    assert np.unwrap(flight["heading"])[flight.settled].mean() == pytest.approx(math.pi, abs=0.5)


def test_any_name_precision_sample_time_and_number_of_states(tmp_path):
    changes = {
        '"paper",': '"sim",',
        "sample_time=0.01": "sample_time=0.02",
        "model.dynamics({theta: speed * cos(gamma),": 'v = model.state("v", 0.15)\n'
        "model.dynamics({v: 5 * (speed - v), theta: v * cos(gamma),",
    }
    folder = tmp_path / "a build"
    kg.build(spec_with(tmp_path, changes), folder, backend="standalone", precision="single")
    fixed = ("--set", "controller.adapt=false")
    result = kitegen_json("simulate", folder, *fixed, "--report", tmp_path / "report.html")
    assert result["flown"] == 90 and 0 < result["path_rms"] < 0.1


def test_both_backends_fly_alike(built, simulator):
    scenario = changed(Scenario(), FIXED | {"duration": 8})
    other = Simulator(built(backend="acados")).fly(scenario)
    assert other["phi"] == pytest.approx(simulator.fly(scenario)["phi"], abs=1e-3)


def test_broken_limits_in_edited_sources_are_caught(built, tmp_path):
    folder = shutil.copytree(built(), tmp_path / "build")
    doubled = "output->heading_command *= 2;\n    output->ok ="
    edit(folder / "paper_report.h", {"output->ok =": doubled})
    result = kitegen_json("simulate", folder, status=1)
    assert not result["heading_limit_held"] and not result["rate_limit_held"]


def test_the_second_status_word_reaches_the_flight_and_its_recording(built, simulator, tmp_path):
    folder = shutil.copytree(built(), tmp_path / "build")
    edit(
        folder / "paper_report.h",
        {"output->ok =": "output->more_status = 0x40000001;\noutput->ok ="},
    )
    scenario = changed(Scenario(), {"duration": 1})
    plain, flight = simulator.fly(scenario), Simulator(folder).fly(scenario)
    assert list(flight["status"]) == [int(word) | 0x40000001 << 32 for word in plain["status"]]
    columns = []
    for flown in (plain, flight):
        write_recording(flown, tmp_path / "log.csv")
        columns.append(
            np.genfromtxt(tmp_path / "log.csv", delimiter=",", skip_header=1, names=True)
        )
    assert columns[1].dtype.names == (*columns[0].dtype.names, "more_status")
    assert np.all(columns[1]["more_status"] == 0x40000001)
    assert np.array_equal(columns[1]["status"], plain["status"]) and plain["status"].any()


def test_leaving_the_window_is_measured(simulator):
    flight = simulator.fly(changed(load_scenario("launch"), {"startup": 0}))
    assert flight.figures.window_excess == pytest.approx(np.abs(flight["phi"]).max() - 0.7)
    assert "left the window" in flight.figures.failure


def test_a_crash_is_a_result_and_is_recorded(built, tmp_path):
    file = tmp_path / "flight.csv"
    result = kitegen("simulate", built(), "--set", "wind.speed=0", "--record", file, status=1)
    assert result.stdout.startswith("Failed: crashed after")
    title, header, *rows = file.read_text().splitlines()
    assert title == "# kitegen recording, format 1"
    assert header.startswith("time_s,theta_rad,phi_rad,line_length_m,steering,")
    table = np.loadtxt(rows, delimiter=",")
    assert table[:2, 0] == pytest.approx([0, 0.01])
    assert table[[0, -1], 1] == pytest.approx([0.55, 0], abs=0.005)


def test_a_feather_in_a_gale_is_integrated_in_finer_steps(fly):
    feather = {"kite.mass": 0.02, "kite.enclosed_air": 0, "kite.line_density": 0}
    start = {"start.heading": 0, "kite.roll_per_steering": 0, "wind.speed": 25, "duration": 10}
    drag = 0.17 + 1.1 * 2 * 0.0015 * 90 / 4 / 5
    assert fly(CALM | feather | start)["theta"][-1] == pytest.approx(math.atan2(0.8, drag), 1e-3)


def test_a_kite_that_cannot_be_integrated_is_refused_and_not_reported_as_a_crash(fly):
    with pytest.raises(kg.InputError, match=r"kite\.mass"):
        fly({"kite.mass": 0.001, "kite.enclosed_air": 0, "kite.line_density": 0, "kite.area": 1e5})
