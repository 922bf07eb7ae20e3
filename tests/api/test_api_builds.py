"""What kg.build gives, and the flights, campaigns and comparisons of it."""

import copy
import dataclasses
import os
import pickle
import shutil
import sys
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd
import pytest

import kitegen as kg
from kitegen.folder.manifest import Manifest, read_manifest
from kitegen.report.campaign_plots import errors_plot
from kitegen.sim.loader import draw, load_scenario
from kitegen.targets.resources import OverBudgetError

from support import edit, kitegen, kitegen_json, run, spec_with

SHORT = {"duration": 30}


@pytest.fixture(scope="module")
def paper(built, tmp_path_factory):
    """A copy, since campaigns are kept in it."""
    return kg.open_build(shutil.copytree(built(), tmp_path_factory.mktemp("api") / "paper"))


@pytest.fixture(scope="module")
def wary(tmp_path_factory):
    """The same controller, which starts from too long a delay and does not adapt."""
    folder = tmp_path_factory.mktemp("api")
    changes = {"delay=0.7": "delay=1.1", "adapt=True": "adapt=False"}
    return kg.build(spec_with(folder, changes), folder / "<wary> $1$", backend="standalone")


def assert_shows(result):
    assert len(repr(result)) < 350 and "\n" not in repr(result)
    assert result._repr_html_().startswith("<p><b>") and "<wary>" not in result._repr_html_()
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_spec_does_not_wait_for_the_heavy_libraries():
    script = "import sys, kitegen as kg; {}"
    script += "print({{'casadi', 'pandas', 'matplotlib'}} & set(sys.modules))"
    assert run(sys.executable, "-c", script.format("")).strip() == "set()"
    assert run(sys.executable, "-c", script.format("kg.Model, kg.build; ")).strip() == "{'casadi'}"


def test_every_public_call_is_documented():
    ours = [
        x for x in map(kg.__getattr__, kg.__all__) if "kitegen.api" in getattr(x, "__module__", "")
    ]
    members = [m for x in ours if isinstance(x, type) for n, m in vars(x).items() if n[0] != "_"]
    calls = [x for x in (*ours, *members) if callable(x) or isinstance(x, property)]
    assert len(calls) > 40 and [x for x in calls if not x.__doc__] == []


def test_a_build_is_still_its_manifest(wary):
    manifest = read_manifest(wary.folder)
    assert isinstance(wary, Manifest) and wary == manifest and manifest == wary
    assert wary.encode() == manifest.encode() == (wary.folder / "manifest.json").read_bytes()
    assert msgspec.to_builtins(wary) == msgspec.to_builtins(manifest)
    assert wary.edited_files(wary.folder) == [] and wary.resources is None
    for twin in (copy.copy(wary), copy.deepcopy(wary), pickle.loads(pickle.dumps(wary))):
        assert twin == wary and twin.folder == wary.folder and twin in {wary}
    assert (
        repr(wary) == f"<Build of paper in {wary.folder}: standalone, double precision, for host>"
    )


def test_a_build_serves_as_its_folder_from_any_directory(paper, monkeypatch, tmp_path):
    monkeypatch.chdir(paper.folder.parent)
    near = kg.open_build("paper")
    assert near.folder == Path("paper") and os.fspath(near) == str(paper.folder)
    monkeypatch.chdir(tmp_path)
    for controller in (kg.load(near), near.load(), kg.load_reference(near)):
        assert controller.step(0.5, 0.1, 90.0, 1.0).ok and len(repr(controller)) < 80


def test_a_build_whose_folder_holds_another_is_refused(paper, wary, tmp_path):
    old = kg.open_build(shutil.copytree(paper, tmp_path / "kite"))
    shutil.copytree(wary, old.folder, dirs_exist_ok=True)
    methods = kg.Build.simulate, kg.Build.verify, kg.Build.campaign, kg.Build.load
    for call in (*methods, kg.load, kg.load_reference, kg.to_casadi, kg.build):
        with pytest.raises(kg.InputError, match="holds another build now"):
            call(old)
    with pytest.raises(kg.InputError, match="holds another build now"):
        kg.compare(old, wary)
    assert kg.open_build(old) == wary


def test_a_presets_name_means_a_build_of_that_name_but_no_other_folder(wary, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("downloop").mkdir()
    assert kg.load_reference("downloop").problem.name == "downloop"
    shutil.copytree(wary, "paper")
    assert kg.load_reference("paper").parameters["delay"] == 1.1
    named, given = (kg.to_casadi(each).sample_request() for each in ("paper", wary))
    assert named["rate_limit"] == given["rate_limit"]


def test_a_tilde_is_the_home_folder(paper, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(home := tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    built = kg.build(paper, "~/kite")
    (home / "short.toml").write_text("duration = 20")
    flight = kg.open_build("~/kite").simulate("~/short.toml", black_box=Path("~/flight.box"))
    flight.write_recording("~/flight.csv")
    built.replay("~/flight.csv", all_traction=True).plot("~/replay.svg")
    assert kg.load("~/kite").problem == kg.load_reference("~/kite").problem
    assert list(tmp_path.iterdir()) == [home] and len(list(home.iterdir())) == 5


def test_an_error_can_be_pickled():
    error = OverBudgetError("the resources", ["flash", "stack"])
    twin = pickle.loads(pickle.dumps(error))
    assert (type(twin), str(twin), vars(twin)) == (type(error), str(error), vars(error))


def test_a_verification_tells_an_edited_source(paper, tmp_path):
    found = paper.verify()
    assert found and found.passed and found.to_dataframe()["passed"].all()
    assert repr(found) == f"<Verification of paper: all {len(found.checks)} checks passed>"

    edited = kg.open_build(shutil.copytree(paper, tmp_path / "kite"))
    edit(edited.folder / "paper_model.c", {"#include": "#error edited\n#include"})
    found = edited.verify()
    assert not found and "FAILED: compilation" in repr(found) and "edited" in found._repr_html_()


def test_a_flight_is_that_of_the_command(paper):
    changes = {"duration": np.int64(30), "wind.speed": np.array([[0, 5], [30, 6]], np.float32)}
    flight = paper.simulate("gust", changes, seed=np.int64(3))
    flags = "--scenario", "gust", "--set", "duration=30", "--set", "wind.speed=[[0,5],[30,6]]"
    printed = kitegen_json("simulate", paper.folder, *flags, "--seed", 3)
    assert flight.passed and flight.failure is None
    assert flight.figures.path_rms == printed["path_rms"]

    frame = flight.to_dataframe()
    assert len(frame) == 3000 and frame["ok"].dtype == bool and frame["mode"][2999] == "figure"
    assert frame["parameter.delay"].iloc[-1] == printed["parameters"]["delay"]
    assert (frame["theta"] == flight["theta"]).all() and (frame["time"] == flight.time).all()
    assert_shows(flight)


def test_a_flight_has_its_columns_by_name_and_can_be_kept_in_a_list(paper):
    row = pd.Series({np.str_("duration"): 20, "wind.speed": 5.5})
    flight, other = paper.simulate("steady", row), paper.simulate("steady", dict(row))
    assert all(name in flight and len(flight[name]) == 2000 for name in flight.to_dataframe())
    assert [other, flight].index(flight) == 1 and len({flight, other}) == 2 and "x" not in flight
    with pytest.raises(KeyError, match=r"did you mean 'parameter\.gain'"):
        flight["parameters.gain"]


def test_a_table_that_is_given_whole_names_what_it_drops(paper):
    with pytest.warns(kg.KitegenWarning, match=r"wind\.gusts.* name it as wind\.speed") as seen:
        flight = paper.simulate("gust", SHORT | {"wind": {"speed": 6}})
    assert not flight.scenario.wind.gusts and [each.filename for each in seen] == [__file__]


def test_what_has_crashed_is_false_and_shows_no_nan(paper, wary):
    calm = SHORT | {"wind.speed": 0.1}
    found = kg.compare(paper, wary, "steady", calm, flights=2, jobs=1)
    assert list(found.to_dataframe().index) == ["failed", "crashed"]
    campaign, flight = found.first, found.first.flight(0)
    assert not campaign and not flight and "may differ from the spec" in flight._repr_html_()
    for result in (found, campaign, flight):
        assert "nan" not in result._repr_html_()
        assert_shows(result)


def test_a_plant_may_be_a_class_with_arguments(paper):
    class Falling:
        def __init__(self, height):
            self.position = np.array([80.0, 0.0, height])

        def step(self, u, wind, dt):
            self.position = self.position - [0, 0, 10 * dt]

    flight = paper.simulate(changes={"kite.arguments.height": np.float64(30)}, plant=Falling)
    assert not flight.passed and flight.time[-1] == pytest.approx(3, abs=0.2)


def test_a_flights_black_box_replays_exactly(paper, tmp_path):
    paper.simulate(changes={"duration": 10}, black_box=str(tmp_path / "flight.box"))
    replay = paper.replay(tmp_path / "flight.box", exact=True)
    assert replay.passed and replay.duration == 10 and "every bit agrees" in repr(replay)
    assert replay.to_dataframe()["time"].between(1, 10).all()


def test_the_simulator_is_compiled_once_until_a_source_changes(paper, tmp_path):
    assert paper.simulator is paper.simulator
    edited = kg.open_build(shutil.copytree(paper, tmp_path / "kite"))
    assert edited.simulate(changes=SHORT).passed
    edit(edited.folder / "paper_model.c", {"#include": "#error edited\n#include"})
    with pytest.raises(kg.ToolError, match="edited"):
        edited.simulate(changes=SHORT)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b: b.simulate({"wind.speed": 7}), "Its changes come after it"),
        (lambda b: b.simulate("steady", ["wind.speed=7"]), "changes takes a dict"),
        (lambda b: b.simulate("steady", {"wind.sped": 7}), "did you mean 'speed'"),
        (lambda b: b.simulate("steady", np.ones(2)), "changes takes a dict"),
        (lambda b: b.replay("flight.csv", ahead="1"), "ahead takes a number"),
        (lambda b: kg.compare(b, b.problem), "folder takes a path, not Problem"),
        (lambda b: kg.build("paper", target=4), "target takes a name"),
        (lambda b: kg.fit("flight.csv", b), "text, which a Build is not"),
        (lambda b: b.simulate(flight=-1), "flight takes a whole number from 0"),
        (lambda b: b.simulate(like_spec=True, plant=dict), "each choose the kite"),
        (lambda b: b.campaign(flights=0), "flights takes a whole number from 1"),
        (lambda b: b.campaign(flights=2.5), "flights takes a whole number"),
        (lambda b: b.campaign(plant=dict), "it has to be in a file"),
        (lambda b: b.simulate(changes=SHORT).plot("flight.bmp"), "must end in one of"),
        (lambda b: kg.build(pd.DataFrame()), "or what kg.fit gave, not DataFrame"),
        (lambda b: kg.open_build(b.folder.parent), "is not a kitegen build"),
    ],
)
def test_a_mistake_is_named(paper, call, message):
    with pytest.raises(kg.InputError, match=message):
        call(paper)


def test_a_campaign_has_each_flights_conditions_and_shares_the_commands_file(paper):
    campaign = paper.campaign("paper-range", SHORT, flights=3, jobs=1)
    frame, second = campaign.to_dataframe(), draw(campaign.scenario, 2)
    assert list(frame.index) == [0, 1, 2] and campaign.passed == frame["passed"].all()
    assert frame.loc[2, "line.length"] == second.line.length
    assert frame.loc[2, "path_rms"] == campaign.flight(2).figures.path_rms
    assert set(load_scenario("paper-range").ranges) < set(frame)
    assert_shows(campaign)

    printed = kitegen("campaign", paper.folder, "--set", "duration=30", "--flights", 3)
    assert f"3 of 3 flights are already in {campaign.results}" in printed.stderr


def test_a_campaigns_flight_is_flown_again_as_it_was(paper, tmp_path):
    (file := tmp_path / "site.toml").write_text("duration = 20")
    campaign = paper.campaign(file, flights=1, jobs=1)
    file.write_text("duration = 25")
    assert campaign.flight(0).figures.flown == campaign.flights[0].flown == 20


def test_every_flight_of_a_campaign_is_clear_to_see_in_its_plot():
    flights = pd.DataFrame({"path_rms": [0.1, 0.1001, np.nan], "passed": True, "crashed": False})
    (axes,) = errors_plot(flights, [], "").axes
    assert [list(line.get_ydata()) for line in axes.lines] == [[0.1, 0.1001], [0]]
    assert axes.get_ylim()[1] > 0.11


def test_a_script_that_flies_its_own_plant_runs_once(paper, tmp_path):
    (tmp_path / "still.py").write_text(
        "class Kite:\n    position = [80.0, 0.0, 40.0]\n    def step(self, u, wind, dt): pass\n"
    )
    (tmp_path / "study.py").write_text(
        "import sys, kitegen as kg\nbuilt = kg.open_build(sys.argv[1])\n"
        "flown = built.campaign('steady', {'duration': 1}, flights=1, plant='still.py:Kite')\n"
        "print(len(flown.flights))\n"
    )
    assert run(sys.executable, "study.py", paper.folder, cwd=tmp_path) == "1\n"


def test_two_builds_are_compared_over_the_same_flights(paper, wary, tmp_path):
    found = kg.compare(paper, wary, "paper-range", SHORT, flights=6, jobs=1)
    one, other = found.first.to_dataframe(), found.second.to_dataframe()
    assert (one["mean_wind"] == other["mean_wind"]).all() and one["mean_wind"].nunique() == 6
    row = found.to_dataframe().loc["path_rms"]
    assert row["difference"] == pytest.approx((other["path_rms"] - one["path_rms"]).mean())
    assert row["low"] < row["difference"] < row["high"] and row["flights"] == 6
    assert found.failed_alone[1] == list(one.index[one["passed"] & ~other["passed"]])
    assert_shows(found)

    flags = "--set", "duration=30", "--flights", 6
    printed = kitegen_json("compare", paper.folder, wary.folder, *flags)
    assert printed["figures"]["path_rms"] == row.to_dict()
    text = kitegen("compare", paper.folder, wary.folder, *flags, "--plot", tmp_path / "both.svg")
    assert "path error, RMS, rad" in text.stdout and "$1$" in (tmp_path / "both.svg").read_text()


def test_a_build_does_not_differ_from_itself(paper):
    found = kg.compare(paper, paper.folder, "paper-range", SHORT, flights=3, jobs=1)
    table = found.to_dataframe()
    assert found.names == ("first", "second") and found.failed_alone == ([], [])
    assert not table["difference"].any() and set(table["better"]) == {""}
    assert table.loc["failed", "high"] > 0.5  # Three flights say little.


def test_like_spec_gives_both_the_kite_of_the_first(paper, wary):
    found = kg.compare(wary, paper, "steady", SHORT, flights=1, like_spec=True, jobs=1)
    assert found.first.scenario == found.second.scenario and found.second.scenario.kite.delay == 1.1
    assert np.isnan(found.to_dataframe().loc["path_rms", "low"])


def test_a_build_that_pumps_is_compared_with_one_that_cannot(paper, built, tmp_path):
    pumping = shutil.copytree(built("pumping"), tmp_path / "pumping")
    found = kg.compare(pumping, paper, changes=SHORT, flights=1, jobs=1)
    assert repr(found).startswith("<Comparison in paper-range: pumping failed 0 and paper")
    with pytest.raises(kg.InputError, match=r"^paper, flight 0: .* needs a kg\.Pumping"):
        kg.compare(pumping, paper, "pump", SHORT, flights=1, jobs=1)


def test_a_comparison_says_that_flights_are_missing(paper):
    whole = paper.campaign("paper-range", SHORT, flights=3, jobs=1)
    cut = dataclasses.replace(whole, flights={1: whole.flights[1]}, unfinished=2)
    for pair in ((whole, cut), (cut, whole)):
        assert repr(kg.Comparison(*pair, ("a", "b"))).endswith("1 flights, and 2 are UNFINISHED>")
