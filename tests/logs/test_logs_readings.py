"""The columns of a spec's measurements and further inputs."""

import numpy as np
import pandas as pd
import pytest
from general_logs import heavy_log, spec
from log_support import saved

from kitegen.dsl.lower import lower
from kitegen.errors import InputError
from kitegen.logs.mapping import Mapping
from kitegen.logs.reader import read_log
from kitegen.spec import controller_of

from support import flight_log, kitegen_json

ENCODER = {"path = kg": 'model.measurement("reel_speed", reel, noise=0.1, unit="m/s")\npath = kg'}


def problem_of(folder, changes=None):
    return lower(controller_of(spec(folder, "three_inputs", changes)))


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    return problem_of(tmp_path_factory.mktemp("spec"))


@pytest.fixture
def table():
    return heavy_log()[:1000]


def phases(folder, table, problem, **mapping):
    return read_log(saved(folder, table), Mapping(**mapping), None, problem).phases_for(problem)


def test_a_line_that_is_a_state_takes_whole_cycles_unless_traction_is_named(
    tmp_path, table, problem
):
    (whole,) = phases(tmp_path, table, problem)
    assert whole.measurements["tether_force"] == pytest.approx(table.tether_force)
    assert whole.inputs["reel_speed"] == pytest.approx(table.reel_speed)
    assert whole.inputs["depower"] == pytest.approx(table.depower)
    parts = phases(tmp_path, table, problem, traction=("traction",))
    assert sum(map(len, parts)) == (table.reel_speed > 0).sum() < len(whole)


@pytest.mark.parametrize("is_held", [False, True])
def test_a_slow_measurement_is_news_once_and_a_command_holds(tmp_path, table, problem, is_held):
    slow = table[["tether_force", "depower"]].where(table.index.to_series() % 10 == 4)
    (phase,) = phases(tmp_path, table.assign(**(slow.ffill() if is_held else slow)), problem)
    assert phase.measurements["tether_force"] == pytest.approx(slow.tether_force, nan_ok=True)
    assert phase.inputs["depower"] == pytest.approx(slow.depower.ffill().bfill())


def test_a_reading_on_a_row_of_its_own_is_kept(tmp_path, table, problem):
    force = table[["time", "tether_force"]][5::50].assign(time=lambda rows: rows.time - 0.005)
    mixed = pd.concat([table.drop(columns="tether_force"), force]).sort_values("time")
    (phase,) = phases(tmp_path, mixed, problem)
    assert phase.measurements["tether_force"][5::50] == pytest.approx(force.tether_force)
    assert np.isfinite(phase.measurements["tether_force"]).sum() == 20


def test_names_and_units(tmp_path, table, problem):
    other = table.rename(columns={"depower": "Depower command", "reel_speed": "Drum"})
    other["Tether force [kN]"] = other.pop("tether_force") / 1e3
    other = other.assign(Drum=-3.6 * other.Drum, depower=0.5)
    options = {"columns": {"reel_speed": "Drum"}, "units": {"reel_speed": "-km/h"}}
    (phase,) = phases(tmp_path, other, problem, **options)
    assert phase.measurements["tether_force"] == pytest.approx(table.tether_force)
    assert phase.inputs["reel_speed"] == pytest.approx(table.reel_speed)
    assert phase.inputs["depower"] == pytest.approx(table.depower)


def test_an_input_that_is_measured_too_has_two_columns(tmp_path, table):
    problem, command = problem_of(tmp_path, ENCODER), table.reel_speed + 0.25
    (phase,) = phases(tmp_path, table.assign(reel_speed_command=command), problem)
    assert phase.inputs["reel_speed"] == pytest.approx(command)
    assert phase.measurements["reel_speed"] == pytest.approx(table.reel_speed)
    assert phases(tmp_path, table, problem)[0].input_names == ("depower",)


def test_a_recording_of_pumping_gives_the_reel_command(tmp_path, table, problem):
    recorded = table.rename(columns={"reel_speed": "reel_command_m_s"})
    (phase,) = phases(tmp_path, recorded.assign(true_reel_speed_m_s=0.0), problem)
    assert phase.inputs["reel_speed"] == pytest.approx(table.reel_speed)


def test_kitepowers_columns_need_no_options(problem):
    (phase,), raw = read_log(flight_log(50), problem=problem).phases, pd.read_csv(flight_log(50))
    assert phase.measurements["tether_force"][:5] == pytest.approx(
        9.80665 * raw.ground_tether_force[:5]
    )
    assert phase.inputs["reel_speed"] == pytest.approx(raw.ground_tether_reelout_speed)
    assert phase.inputs["depower"] == pytest.approx(raw.kite_set_depower / 100)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="depower"), "uses the input depower.*--column depower=NAME"),
        (lambda t: t.drop(columns="line_length"), "uses the line length"),
        (
            lambda t: t.assign(depower=100 * t.depower),
            "bounds of the input depower.*--unit depower",
        ),
    ],
)
def test_what_the_model_needs_is_named(tmp_path, table, problem, change, message):
    with pytest.raises(InputError, match=message):
        phases(tmp_path, change(table), problem)


def test_inspect_shows_what_each_column_is_taken_for(tmp_path, table):
    searched = {"kg.FigureEight(elevation=0.55)": "kg.OptimalPath(maximize=force * reel)"}
    options = "--spec", spec(tmp_path, "three_inputs", searched)
    found = kitegen_json("inspect", saved(tmp_path, table), *options)
    roles = {channel["name"]: channel["taken_for"] for channel in found["channels"]}
    assert all(roles[name] == name for name in ("tether_force", "reel_speed", "depower"))


@pytest.mark.parametrize(("name", "factor"), [("Reel Command M S", 1), ("reel_command_km_h", 3.6)])
def test_a_recorded_command_is_known_in_words_too(tmp_path, table, problem, name, factor):
    (phase,) = phases(tmp_path, table.assign(**{name: 0.5 * factor}), problem)
    assert phase.inputs["reel_speed"] == pytest.approx(0.5)
