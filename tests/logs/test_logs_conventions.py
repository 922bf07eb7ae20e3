"""Each convention gives the truth, or a message whose flags then do."""

import math
import re
import warnings

import numpy as np
import pandas as pd
import pymap3d
import pytest
from log_support import TRUTH, flight, fly, positions, saved

from kitegen.errors import InputError, KitegenWarning
from kitegen.logs.mapping import Mapping
from kitegen.logs.reader import read_log
from kitegen.spec import load_problem

from support import ROOT, kitegen, kitegen_json, spec_with

ANCHOR = (54.1265, -9.7811, 21.0)


def assert_truth(found, rel=0.02, **changes):
    truth = TRUTH | changes
    assert {name: found["parameters"][name] for name in truth} == pytest.approx(truth, rel=rel)


def assert_angles(path, table, within=1e-9, **mapping):
    log = read_log(path, Mapping(**mapping))
    (phase,) = log.phases
    for name in ("theta", "phi"):
        np.testing.assert_allclose(getattr(phase, name), table[name], rtol=0, atol=within)
    return log


def placed(table, downwind=0.0, form="enu"):
    """With a position in place of the angles and the line length."""
    east, north, up = positions(table, downwind)
    columns = {
        "enu": {"east": east, "north": north, "height": up},
        "ned": {"pos_north": north, "pos_east": east, "pos_down": -up},
        "geodetic": dict(
            zip(("lat", "lon", "alt"), pymap3d.enu2geodetic(east, north, up, *ANCHOR), strict=True)
        ),
    }
    return table[["time", "steering", "flight_phase"]].assign(**columns[form])


@pytest.mark.parametrize("form", ["enu", "ned", "geodetic"])
@pytest.mark.parametrize("upwind", [2, 185, 358])
def test_a_position_gives_the_angles(tmp_path, form, upwind):
    table, anchor = flight(), ANCHOR if form == "geodetic" else ()
    rows = placed(table, math.radians(upwind + 180), form)
    log = assert_angles(saved(tmp_path, rows), table, 1e-8, wind_from=upwind, anchor=anchor)
    assert log.phases[0].line_length == pytest.approx(200)
    vane = (upwind + 15 * np.sin(np.arange(len(rows)) * math.tau / 8)) % 360
    assert_angles(saved(tmp_path, rows.assign(wind_direction=vane)), table, 1e-8, anchor=anchor)
    log = assert_angles(saved(tmp_path, rows), table, 0.02, anchor=anchor)
    assert f"come from {upwind} degrees" in log.choices[0]


def test_a_vane_in_radians_is_known_and_one_that_points_downwind_is_refused(tmp_path):
    rows = placed(flight(), 1.0)
    assert_angles(saved(tmp_path, rows.assign(wind_direction=1 + math.pi)), flight())
    toward = saved(tmp_path, rows.assign(wind_direction=math.degrees(1)))
    with pytest.raises(InputError, match="--offset wind_direction=180deg"):
        read_log(toward)
    assert_angles(toward, flight(), offsets={"wind_direction": "180deg"})


def test_the_anchor_comes_from_columns_or_from_the_flight_or_is_asked_for(tmp_path):
    table = flight()
    rows = placed(table, form="geodetic")
    names = ("ground_pos_latitude", "ground_pos_longitude", "ground_pos_altitude")
    with_anchor = rows.assign(**dict(zip(names, ANCHOR, strict=True)))
    assert_angles(saved(tmp_path, with_anchor), table, 1e-8, wind_from=180)
    log = assert_angles(saved(tmp_path, rows), table, 1e-4, wind_from=180)
    assert "54.126500,-9.781100,21.0" in log.choices[0]
    reeled = table.assign(line_length=200 + 2 * table.time)
    rows = placed(reeled, form="geodetic")
    with pytest.raises(InputError, match="--anchor LAT,LON,ALT"):
        read_log(saved(tmp_path, rows))
    rows["line_length"] = reeled.line_length
    assert_angles(saved(tmp_path, rows), table, 1e-4, wind_from=180)


def test_a_height_that_counts_downward_is_named(tmp_path):
    rows = placed(flight())
    with pytest.raises(InputError, match="give --column down=height"):
        read_log(saved(tmp_path, rows.assign(height=-rows.height)))
    assert_angles(tmp_path / "log.csv", flight(), columns={"down": "height"}, wind_from=180)


@pytest.mark.parametrize("sense", [1, -1])
def test_the_finer_of_angles_and_position_is_taken_in_the_frame_of_the_angles(tmp_path, sense):
    table = flight()
    fine = placed(table.assign(phi=sense * table.phi), 2.0)
    both = fine.assign(theta=table.theta.round(2), phi=table.phi.round(2))
    assert "from the position" in assert_angles(saved(tmp_path, both), table, 5e-4).choices[0]
    named = read_log(tmp_path / "log.csv", Mapping(columns={"theta": "theta"}))
    assert named.phases[0].theta.tolist() == both.theta.tolist()
    coarse = fine.round({"east": 0, "north": 0}).assign(theta=table.theta, phi=table.phi)
    assert not assert_angles(saved(tmp_path, coarse), table).choices


def test_an_azimuth_from_north_takes_the_winds_direction(tmp_path):
    table = flight()
    rows = table.drop(columns="phi").assign(
        azimuth_deg=(np.degrees(table.phi) + 175) % 360, vane=355
    )
    path = saved(tmp_path, rows)
    with pytest.raises(InputError, match=r"--offset phi=17[56]deg"):
        read_log(path)
    assert_angles(path, table, wind_from=355)
    assert_angles(path, table, offsets={"phi": "175"})
    assert_angles(path, table, columns={"wind_direction": "vane"})
    anticlockwise = saved(tmp_path, rows.assign(azimuth_deg=360 - rows.azimuth_deg))
    assert_angles(anticlockwise, table, units={"phi": "-deg"}, wind_from=355)


def test_pitch_and_roll_are_told_from_the_line_angles(tmp_path):
    table = flight()
    rows = table.rename(columns={"theta": "elevation", "phi": "azimuth"})
    attitude = {"theta": 0.3 + 0.1 * np.abs(table.steering), "phi": 0.4 * table.steering}
    log = assert_angles(saved(tmp_path, rows.assign(**attitude)), table)
    assert (log.columns["theta"], log.columns["phi"]) == ("elevation", "azimuth")
    assert "theta is column 'elevation'" in log.choices[0]
    assert not assert_angles(saved(tmp_path, rows.assign(theta=table.theta)), table).choices
    with pytest.raises(InputError, match=r"'(elevation|theta)' or '(elevation|theta)'.*--column"):
        read_log(saved(tmp_path, rows.assign(theta=table.theta + 0.1)))


def actuated(table, lag, rate, step=0.01):
    position, positions = table.steering[0], []
    for command in table.steering:
        position += np.clip(step / (lag + step) * (command - position), -rate * step, rate * step)
        positions.append(position)
    return np.array(positions)


@pytest.mark.parametrize(
    ("command", "position"), [("set_steering", "steering"), ("steering", "steering_position")]
)
@pytest.mark.parametrize(("lag", "rate"), [(0.3, None), (0.1, 0.8)])
def test_the_command_is_told_from_the_position_which_gives_the_actuator(
    tmp_path, command, position, lag, rate
):
    table = fly(step=0.01)
    columns = {command: table.steering, position: 500 * actuated(table, lag, rate or 1e9) + 1500}
    rows = table.drop(columns="steering").assign(**columns)[::10]
    found = kitegen_json("identify", saved(tmp_path, rows))
    assert_truth(found)
    assert (found["columns"]["steering"], found["columns"]["actuator"]) == (command, position)
    assert found["actuator"]["lag"] == pytest.approx(lag, abs=0.04)
    assert found["actuator"]["rate"] == (rate and pytest.approx(rate, rel=0.05))


def changed(table, theta=lambda x: x, phi=lambda x: x, steering=lambda x: x):
    return table.assign(
        theta=theta(table.theta), phi=phi(table.phi), steering=steering(table.steering)
    )


def from_zenith(theta):
    return math.pi / 2 - theta


MISREAD = {
    "from the zenith": ("zenith", {"theta": from_zenith}),
    "offset": ("-46 degrees", {"phi": lambda phi: phi - 0.8}),
    "pulse widths": ("neutral", {"steering": lambda x: x + 3}),
    "all three": (
        "neutral.*zenith.*offset",
        {"theta": from_zenith, "phi": lambda phi: phi + 0.7, "steering": lambda x: x - 2},
    ),
}


@pytest.mark.parametrize("down", [False, True])
@pytest.mark.parametrize("kind", MISREAD)
def test_an_implausible_fit_writes_no_spec_and_names_the_flags_that_mend_it(tmp_path, kind, down):
    cause, changes = MISREAD[kind]
    path, ready = saved(tmp_path, changed(fly(down=down), **changes)), tmp_path / "ready.py"
    failure = kitegen_json("identify", path, "-o", ready, status=1)["failure"]
    assert re.search(f"Most likely.*{cause}", failure) and not ready.exists()
    flags = re.findall(r"--from-zenith|--offset|\w+=[-\w.]+", failure.partition("Give")[2])
    assert_truth(kitegen_json("identify", path, *flags), rel=0.03)


def test_steering_from_zero_to_one_is_no_trim_and_a_large_trim_is_named(tmp_path):
    table = flight()
    share = table.steering.clip(-0.6, 0.6) / 1.2
    failed = kitegen_json(
        "identify", saved(tmp_path, table.assign(steering=0.49 + share)), status=1
    )
    assert "Most likely the steering's neutral" in failed["failure"]
    (warning,) = kitegen_json("identify", saved(tmp_path, table.assign(steering=0.3 + share)))[
        "warnings"
    ]
    assert "much for a trim" in warning and "--offset steering=0.3" in warning


def test_swapped_angles_are_named(tmp_path):
    table = flight()
    path = saved(tmp_path, table.assign(theta=table.phi, phi=table.theta))
    failure = kitegen_json("identify", path, status=1)["failure"]
    assert "below the horizon" in failure
    assert_truth(kitegen_json("identify", path, *failure.partition("Give")[2].split()))


def test_a_small_offset_that_gusts_hide_is_still_warned_of(tmp_path):
    table = fly(lift=lambda time: 1 + 0.15 * math.sin(time / 3))
    found = kitegen_json("identify", saved(tmp_path, table.assign(phi=table.phi + 0.35)))
    assert any("flown to one side, or the azimuth has an offset" in w for w in found["warnings"])


def test_a_weightless_kite_that_its_steering_slows_in_dives_is_plausible(tmp_path):
    turns = fly(down=True, alpha_G=0, step=0.01).steering.shift(60).fillna(0).to_numpy()
    table = fly(
        down=True, alpha_G=0, lift=lambda time: 1 / (1 + 0.15 * turns[round(100 * time)] ** 2)
    )
    assert kitegen_json("identify", saved(tmp_path, table))["passed"]


@pytest.mark.parametrize("step", [0.1, 0.02])
def test_coarse_angles_are_smoothed_to_suit_and_their_noise_goes_into_the_spec(tmp_path, step):
    slow = {"alpha_L": 0.055, "alpha_G": 0.01, "delay": 0.45}
    path = saved(tmp_path, fly(100, step, **slow).round({"theta": 2, "phi": 2}))
    found = kitegen_json("identify", path, "-o", tmp_path / "ready.py")
    truth = TRUTH | slow
    assert found["parameters"] == pytest.approx(truth, rel=0.03, abs=1e-3)
    assert found["angle_resolution"] == 0.01 and found["smoothing"] > 0.8
    ready = load_problem(tmp_path / "ready.py")
    assert 0.0028 < ready.estimator.angle_noise < 0.005 and not ready.adapt


def test_a_jump_of_the_gps_leaves_the_fit_alone(tmp_path):
    table = flight()
    table.loc[table.time.between(15, 22), "phi"] += 0.4
    assert_truth(kitegen_json("identify", saved(tmp_path, table)), rel=0.1)


def test_whole_seconds_at_an_uneven_rate_give_way_to_a_finer_clock(tmp_path):
    table = flight()[np.random.default_rng(0).random(400) > 0.1].reset_index(drop=True)
    clock = [f"{(59 + t // 60) % 60:02.0f}:{t % 60:04.1f}" for t in table.time + 40]
    rows = table.assign(time=1760000000 + np.floor(table.time), time_of_day=clock)
    (phase,) = read_log(saved(tmp_path, rows)).phases
    assert phase.time == pytest.approx(table.time - table.time[0])


def test_retractions_are_left_out_of_a_pumping_log_with_no_phase_column(tmp_path):
    cycles = []
    for number in range(3):
        out = flight().assign(line_length=lambda rows: 200 + rows.time)
        back = out[:100].assign(theta=1.2, phi=0, line_length=lambda rows: 240 - 4 * rows.time)
        cycles += [
            out.assign(time=out.time + 50 * number),
            back.assign(time=back.time + 50 * number + 40),
        ]
    path = saved(tmp_path, pd.concat(cycles).drop(columns="flight_phase"))
    log = read_log(path)
    assert len(log.phases) == 3 and "pumping cycles" in log.choices[0]
    assert all(phase.duration > 28 and phase.theta.max() < 1 for phase in log.phases)
    assert_truth(kitegen_json("identify", path))
    assert len(read_log(path, Mapping(all_traction=True)).phases) == 1


@pytest.mark.parametrize(
    ("name", "options", "truth"),
    [
        ("angles_rounded", (), {"gain": 4, "delay": 0.45, "alpha_L": 0.055, "alpha_G": 0.02}),
        ("whole_second_time", (), {}),
        ("set_steering", (), {}),
        ("azimuth_from_north", ("--spec", "autopilot"), {"wind_azimuth": math.radians(40)}),
        ("theta_from_zenith", ("--from-zenith",), {}),
        ("steering_pwm", ("--unit", "steering=0.002", "--offset", "steering=1500"), {}),
        ("enu_position", (), {}),
    ],
)
def test_the_stored_cases(name, options, truth):
    path = ROOT / "tests" / "logs" / "cases" / f"{name}.csv"
    assert_truth(kitegen_json("identify", path, *options), rel=0.03, **truth)
    if options:
        kitegen("identify", path, status=1)


def test_an_anchor_is_in_degrees_or_in_metres_by_the_log(tmp_path):
    table = flight()
    local = placed(table).assign(
        east=lambda rows: rows.east + 54, north=lambda rows: rows.north - 9
    )
    both = saved(tmp_path, local.assign(**placed(table, form="geodetic")))
    assert "latitude" in assert_angles(both, table, 1e-8, anchor=ANCHOR, wind_from=180).columns
    log = assert_angles(both, table, anchor=(54, -9, 0), wind_from=180)
    assert "EAST,NORTH,UP" in log.choices[0]
    for rows in (placed(table), placed(table).assign(line_length=200)):
        with pytest.raises(InputError, match="looks like LAT,LON,ALT"):
            read_log(rows, Mapping(anchor=ANCHOR))
    assert_angles(local, table, 1e-4, anchor=(54.0001, -9.0001, 0), wind_from=180)


def test_an_anchor_in_rough_or_swapped_degrees_is_refused():
    table = flight()
    local = dict(zip(("east", "north", "up"), positions(table), strict=True))
    rows = table.drop(columns=["theta", "phi"])
    with pytest.raises(InputError, match="looks like LAT,LON,ALT"):
        read_log(rows.assign(**local), Mapping(anchor=(54.1, -9.8, 0)))
    lat, lon, alt = pymap3d.enu2geodetic(*local.values(), *ANCHOR)
    with pytest.raises(InputError, match=r"flies near 54\.12\d+,-9\.78"):
        read_log(rows.assign(lat=lat, lon=lon, alt=alt), Mapping(anchor=(-9.7811, 54.1265, 21)))


@pytest.mark.parametrize("form", ["enu", "geodetic"])
def test_an_anchor_is_held_against_the_line_length_or_the_sphere(form):
    rows, (*place, height) = (
        placed(flight(), form=form),
        ANCHOR if form == "geodetic" else (0, 0, 0),
    )
    far, near = (Mapping(anchor=(*place, height + error)) for error in (47, -15))
    with pytest.raises(InputError, match=r"contradicts the line length.* -47\.0 m above"):
        read_log(rows.assign(line_length=200), far)
    with pytest.warns(KitegenWarning, match=r"contradicts the line length.* 15\.0 m above"):
        read_log(rows.assign(line_length=200), near)
    with pytest.warns(KitegenWarning, match=r"contradicts the flight.* -47\.0 m above"):
        read_log(rows, far)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        read_log(rows.assign(line_length=202), Mapping(anchor=(*place, height)))


def test_an_origin_beside_the_anchor_is_told_by_the_line_length():
    rows, mapping = placed(flight()).assign(line_length=200), Mapping(wind_from=180)
    with pytest.warns(KitegenWarning, match=r"give --anchor 30\.0,5\.0,0\.0"):
        read_log(rows.assign(east=rows.east + 30, north=rows.north + 5), mapping)
    noise = np.random.default_rng(0).normal(0, 0.5, len(rows))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for length in (200 + noise, 188 + noise, 188):  # The last two end at a bridle.
            read_log(rows.assign(line_length=length), mapping)


@pytest.mark.parametrize(
    ("column", "wraps", "factor", "said"),
    [
        ("vane [deg]", True, math.pi / 180, ""),
        ("Vane_mrad", True, 1e-3, ""),
        ("vane (km/h)", False, 1 / 3.6, "from km/h into m/s"),
        ("vane_deg", False, math.pi / 180, "from deg into rad"),
        ("vane [hPa]", False, 1, "stays in hpa"),
    ],
)
def test_a_stated_unit_counts_for_a_signal_that_names_none(tmp_path, column, wraps, factor, said):
    line = f'vane = model.signal("vane", 0.0, wraps={wraps})\nmodel.dynamics('
    problem = load_problem(spec_with(tmp_path, {"model.dynamics(": line}))
    rows = flight().assign(**{column: 20.0, "vane_n": 5.0})
    log = read_log(rows, problem=problem)
    assert log.phases[0].signals["vane"] == pytest.approx(20 * factor)
    assert said in "".join(log.choices) and bool(said) == bool(log.choices)
    kept = read_log(rows, Mapping(units={"vane": "1"}), problem=problem)
    assert kept.phases[0].signals["vane"] == pytest.approx(20)


def test_an_unknown_unit_is_refused_in_a_row_of_units_and_said_of_the_steering(tmp_path):
    table = flight()
    units = pd.DataFrame([["s", "rad", "rad", "yd", "V", ""]], columns=table.columns)
    path = saved(tmp_path, pd.concat([units, table]))
    with pytest.raises(InputError, match="unit of column 'line_length' is unclear"):
        read_log(path)
    log = read_log(path, Mapping(units={"line_length": "0.9144"}))
    assert log.choices == ["column 'steering' stays in V, so the gain is per V"]
