"""A flight's verdict judges each limit that the spec states, on the true flight."""

import dataclasses
import json
import math
from pathlib import Path

import msgspec
import numpy as np
import pytest
from steering_support import pumping_simulator

import kitegen as kg
from kitegen.ir.problem import Problem
from kitegen.sim.judge import limits_of
from kitegen.sim.loader import changed
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator
from kitegen.spec import load_problem

from support import edit, kitegen, kitegen_json, spec_with

SIDES = "kg.within(phi, -0.70, 0.70, penalty=2e5),"
HEIGHT = "kg.at_least(sin(theta), min_height / r, penalty=1e3, margin=0.01),"
ODD_NAME = '<b>pull</b> */ $\\x$ "a",=1'
# `paper`, with a limit on the pull along the ground that its weak penalty does not enforce.
TOWING = {
    "model.dynamics(": (
        'force = model.signal("tether_force", 300.0, bounds=(-1e4, 1e5), unit="N")\n'
        'most = model.parameter("most", 500.0, bounds=(400, 5000))\n'
        "model.dynamics("
    ),
    SIDES: f"{SIDES} kg.at_most(force * cos(theta), most, penalty=1e-9, name={ODD_NAME!r}),",
}


@pytest.fixture(scope="module")
def towing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("towing")
    kg.build(spec_with(folder, TOWING), folder / "build", backend="standalone")
    return Simulator(folder / "build")


@pytest.fixture
def precompiled(towing, monkeypatch):
    for module in ("kitegen.sim.simulator", "kitegen.sim.campaign"):
        monkeypatch.setattr(f"{module}.Simulator", lambda folder: towing)
    return towing.folder


@pytest.fixture
def pumping(built):
    return pumping_simulator(built)


@pytest.fixture
def pumped(pumping):
    return fly(pumping, {"duration": 150})


def fly(simulator, changes, **options):
    return simulator.fly(changed(Scenario(), changes), **options)


def limit(flight, name):
    return next(x for x in flight.figures.limits if x.name == name)


def with_value(flight, name, value, time=100):
    changes = {name: np.where(flight.time == time, value, flight[name])}
    return dataclasses.replace(flight, signals=flight.signals | changes)


def judged_by(flight, folder, constraints):
    """The same flight of `pumping`, as if its spec had had further constraints."""
    spec = spec_with(folder, {HEIGHT: HEIGHT + constraints}, "pumping")
    return dataclasses.replace(flight, problem=load_problem(spec))


def test_a_constraint_on_a_signal_is_judged_by_the_true_value(towing):
    dead = {"kind": "dead", "sensor": "tether_force", "time": 0, "duration": math.inf}
    flight = fly(towing, {"faults": [dead]})
    pull = (flight["tension"] * np.cos(flight["theta"]))[2000:]
    found = limit(flight, ODD_NAME)
    assert not flight.readings["tether_force"].any() and not flight.figures.passed
    assert (found.value, found.excess) == pytest.approx((pull.max(), pull.max() - 500))
    assert (found.time, found.bound, found.tolerance) == ((2000 + pull.argmax()) / 100, 500, 25)
    assert found.broken_time == np.count_nonzero(pull > 525) / 100 > 0
    assert flight.figures.failure.startswith(f'broke "{ODD_NAME}" with {pull.max():.1f} at ')
    assert f"({pull.max() / 5 - 100:.0f} %) above 500" in flight.figures.failure


def test_a_soft_constraint_may_be_passed_by_a_twentieth(towing):
    flight = fly(towing, {})
    peak = limit(flight, ODD_NAME).value
    for share, outcome in ((0.99, "held"), (1.049, "within tolerance"), (1.051, "BROKEN")):
        most = {"most": np.full(len(flight.time), peak / share)}
        other = dataclasses.replace(flight, parameters=flight.parameters | most)
        assert limit(other, ODD_NAME).outcome.startswith(outcome)
        assert other.figures.passed == (outcome != "BROKEN")


def test_a_bound_is_the_one_in_force_and_only_its_own_orders_suspend_it(towing):
    start = {"controller.parameters.most": 5000, "duration": 90}
    assert fly(towing, start).figures.passed
    orders = [{"time": 30, "parameters": {"most": 400}}, {"time": 75, "parameters": {"gain": 1}}]
    flight = fly(towing, start | {"orders": orders})
    (side,) = [*limits_of(flight)][-1].sides
    assert (side.bound[2999], side.bound[3001]) == (5000, 400)
    suspended = flight.time[2000:][~side.is_judged[2000:]]
    assert suspended[0] == 30 and 40 < suspended[-1] < 75
    assert limit(flight, ODD_NAME).bound == 400 and not flight.figures.passed


def test_a_users_plant_gives_the_true_signal_too(towing):
    class Hanging:
        position, tether_force = (72.0, 0.0, 54.0), 1000.0

        def step(self, u, wind, dt):
            pass

    dead = {"kind": "dead", "signal": "tether_force", "time": 0, "duration": math.inf}
    changes = {"duration": 1, "signals.tether_force.source": "plant", "faults": [dead]}
    assert limit(fly(towing, changes, plant=Hanging), ODD_NAME).value == pytest.approx(800)


@pytest.mark.parametrize(
    ("signal", "name", "allowed", "beyond", "words"),
    [
        ("paid_out", "shortest_line", 60.1, 59.9, "59.9 m at 100.0 s, 20.1 m (25 %) below 80 m"),
        ("paid_out", "longest_line", 142.9, 143.1, "143.1 m at 100.0 s, 13.1 m (10 %) above 130 m"),
        ("tension", "max_force", 2199, 3160, "3160 N at 100.0 s, 1160 N (58 %) above 2000 N"),
        ("tension", "min_force", 6.1, 5.9, "5.9 N at 100.0 s, 54.1 N (90 %) below 60 N"),
        ("reel_speed", "max_reel_speed", -4.19, -4.21, "4.21 m/s at 100.0 s, 0.21 m/s (5.2 %)"),
    ],
)
def test_each_limit_of_the_station_has_its_tolerance(pumped, signal, name, allowed, beyond, words):
    assert with_value(pumped, signal, allowed).figures.passed
    assert with_value(pumped, signal, beyond, time=19).figures.passed  # During start-up.
    figures = with_value(pumped, signal, beyond).figures
    assert [x.name for x in figures.broken_limits] == [name]
    assert figures.failure.startswith(f"broke {name} with {words}")


def test_a_runaway_drum_breaks_the_lines_end(pumping):
    runaway = {"kind": "runaway", "size": 1, "time": 30, "duration": math.inf}
    flight = fly(pumping, {"duration": 80, "wind.speed": 7, "faults": [runaway]})
    found = limit(flight, "longest_line")
    assert found.value == flight["line_length"].max() > 150 and not found.held
    assert not flight.crashed and "broke longest_line" in flight.figures.failure


def test_an_end_that_is_moved_past_the_line_waits_for_it(pumping):
    order = {"time": 45, "parameters": {"shortest_line": 50, "longest_line": 70}}
    flight = fly(pumping, {"duration": 120, "orders": [order]})
    assert flight["line_length"][4500] > 100 and limit(flight, "longest_line").held
    back = flight.time[4500 + np.argmax(flight["line_length"][4500:] < 70)]
    assert back > 60 and not limit(with_value(flight, "paid_out", 78, 119), "longest_line").held
    assert not limit(with_value(flight, "paid_out", 135, 50), "longest_line").held


def test_each_mode_keeps_the_constraints_that_apply_to_it(pumped, tmp_path):
    more = """
        kg.at_most(r * sin(theta), 80, name="airspace"), kg.at_most(theta, 1.0, name="ceiling"),
        kg.within(gamma, -2.9, 2.9, name="heading"), kg.at_most(model.steering() ** 2, 4),"""
    flight = judged_by(pumped, tmp_path, more)
    height = pumped["line_length"] * np.sin(pumped["theta"])
    assert limit(flight, "airspace").value == pytest.approx(height.max())
    assert height[pumped.is_on_figure].max() < 80
    assert pumped["theta"].max() > 1 and limit(flight, "ceiling").held
    on_figure = np.abs(pumped["nose"][pumped.is_on_figure & pumped.is_settled]).max()
    assert abs(limit(flight, "heading").value) == pytest.approx(on_figure)
    assert on_figure < np.abs(pumped["nose"]).max()
    travel = np.abs(pumped["actuator"]).max() / 3
    assert flight.figures.limits[-1].value == pytest.approx(travel**2, rel=0.01)
    assert [x.name for x in flight.figures.broken_limits] == ["airspace"]


def test_a_named_edge_of_the_window_is_in_the_verdict(pumped, tmp_path):
    figures = judged_by(pumped, tmp_path, 'kg.at_least(theta, 0.3, name="trees"),').figures
    (found,) = figures.broken_limits
    assert (found.kind, found.tolerance) == ("window", 0)
    assert found.excess == pytest.approx(figures.window_excess) and found.excess > 0.01
    assert 'broke "trees"' in figures.failure and "left the window" in figures.failure


def test_a_constraint_that_turns_with_the_wind_goes_by_the_true_wind(pumping, tmp_path):
    turning = {"duration": 40, "wind.direction": [[0, 3.0], [20, 3.0], [40, 3.4]]}
    flight = judged_by(fly(pumping, turning), tmp_path, 'kg.at_most(aside**2, 0.8, name="aside"),')
    true = np.unwrap(flight["phi"]) - flight["mean_direction"]
    estimated = np.unwrap(flight["phi"]) - flight.parameters["wind_azimuth"]
    assert limit(flight, "aside").value == pytest.approx(np.square(true[2000:]).max())
    assert np.abs(true - estimated)[2000:].max() > 0.05


def test_a_further_state_follows_the_true_flight(towing, tmp_path):
    lagging = {
        "model.dynamics({": 'x = model.state("x", 0.5)\nmodel.dynamics({x: (theta - x) / 2, ',
        SIDES: f'{SIDES} kg.at_least(x, 0.1, name="lagged"),',
    }
    flight = fly(towing, {"duration": 210})  # More samples than one call of CasADi takes.
    flight = dataclasses.replace(flight, problem=load_problem(spec_with(tmp_path, lagging)))
    wanted = [0.5]
    for theta in flight["theta"][:-1]:
        wanted.append(wanted[-1] + 0.01 * (theta - wanted[-1]) / 2)
    assert [*limits_of(flight)][-1].value == pytest.approx(wanted)


def test_a_value_that_is_no_number_breaks_its_constraint(pumped, tmp_path):
    flight = judged_by(pumped, tmp_path, 'kg.at_least(kg.sqrt(1.2 - theta), 0.01, name="root"),')
    assert 'broke "root" with a value that is not finite at' in flight.figures.failure
    assert limit(flight, "root").value is None and pumped["theta"].max() > 1.2


def test_unnamed_constraints_get_labels_and_two_live_sides_stay_one(pumped, tmp_path):
    more = """
        kg.within(r * cos(theta), min_height / 20, 10 * longest_line, penalty=min_force),
        kg.at_least(theta - kg.table([-1, 0, 1], [0.1, 0.15, 0.1])(aside), 0),
        kg.at_least(theta - kg.table([-1, 0, 1], [0.1, 0.12, 0.1])(aside), 0),"""
    flight = judged_by(pumped, tmp_path, more)
    assert [x.name for x in flight.figures.limits if x.kind != "station"] == [
        "0.17 <= theta <= 1.48",
        "-0.7 <= phi-wind_azimuth <= 0.7",
        "sin(theta) >= min_height/r",
        "min_height/20 <= r*cos(theta) <= 10*longest_line",
        "theta >= f(phi, wind_azimuth)",
        "theta >= f(phi, wind_azimuth) (2)",
    ]
    reach = (pumped["line_length"] * np.cos(pumped["theta"]))[2000:].min()
    assert (flight.figures.limits[-3].value, flight.figures.limits[-3].bound) == (reach, 1)


def test_a_manifest_without_the_new_fields_is_judged_alike(pumped):
    stored = msgspec.to_builtins(pumped.problem)
    assert [row.pop("statement", None) for row in stored["guidance"]["constraints"]][2]
    old = dataclasses.replace(pumped, problem=msgspec.convert(stored, Problem))
    assert old.figures.limits == pumped.figures.limits


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("''", "1 to 40 printable characters"),
        ("'a' * 41", "1 to 40 printable characters"),
        ("'two\\nlines'", "not 'two\\nlines'"),
        ("'\\x1b[2J'", "not '\\x1b[2J'"),
        ("' force'", "no space at either end"),
        ("3", "not 3"),
        ("'max_force'", "already that of a limit of kg.Pumping"),
        ("'low'", "already that of the constraint on line"),
    ],
)
def test_a_bad_name_is_refused_at_its_line(tmp_path, name, cause):
    two = f"kg.at_least(theta, 0.1, name='low'),\nkg.at_most(theta, 1.5,\nname={name}),"
    spec = spec_with(tmp_path, {HEIGHT: two}, "pumping")
    line = spec.read_text().splitlines().index(f"name={name}),") + 1
    with pytest.raises(kg.SpecError) as error:
        load_problem(spec)
    assert f"line {line}: " in str(error.value) and cause in str(error.value)


def test_a_name_stays_text_wherever_it_is_shown(precompiled, tmp_path):
    page, log, picture = (tmp_path / name for name in ("page.html", "log.csv", "picture.svg"))
    words = ["simulate", precompiled, "--set", "duration=30"]
    said = kitegen(*words, "--report", page, "--record", log, "--plot", picture, status=1).stdout
    assert said.count(ODD_NAME) == 2 and "BROKEN for" in said
    html = page.read_text(encoding="utf-8")
    assert "<b>pull" not in html and html.count("&lt;b&gt;pull&lt;/b&gt; */ $\\x$") == 3
    assert "&lt;b&gt;pull" in picture.read_text(encoding="utf-8")
    assert not any("pull</b>" in file.read_text() for file in [log, *precompiled.glob("*.[ch]")])

    found = kitegen_json(*words, status=1)
    assert found["broken_limits"] == [ODD_NAME] and found["limits"][2]["excess"] > 25


def test_a_manifest_with_a_bad_name_is_damaged(towing, tmp_path):
    manifest = tmp_path / "manifest.json"
    manifest.write_bytes((towing.folder / "manifest.json").read_bytes())
    edit(manifest, {"<b>pull": "\\u001b[2J"})
    with pytest.raises(kg.InputError, match="is no name for a constraint"):
        Simulator(tmp_path)


def test_a_campaign_names_the_broken_limit_and_keeps_earlier_verdicts(precompiled, tmp_path):
    words = ["campaign", precompiled, "--scenario", "steady", "--set", "duration=30", "--jobs", 1]
    words += ["--set", "ranges.wind.speed=[5,6]", "--results", tmp_path / "kept", "--flights", 3]
    found = kitegen_json(*words)
    breach, worst = found["broken_limits"][0], found["worst"][0]
    assert (breach["name"], breach["flights"], found["failures"]) == (ODD_NAME, 3, 3)
    assert (breach["worst_flight"], breach["worst"]) == (worst["flight"], worst["limits"][2])
    assert breach["worst"]["excess"] == max(f["limits"][2]["excess"] for f in found["worst"])
    assert kitegen_json(*words) == found and not found["flights_without_limits"]

    header, *lines = map(json.loads, Path(found["results"]).read_text().splitlines())
    del next(x for x in lines if not x["figures"]["window_excess"])["figures"]["limits"]
    Path(found["results"]).write_text("".join(json.dumps(x) + "\n" for x in (header, *lines)))
    again = kitegen(*words)
    assert "2 of 3 flights failed" in again.stdout and f"{ODD_NAME}  2  " in again.stdout
    assert "1 of these flights were stored by an earlier kitegen" in again.stderr
