import json
import math
import shlex
import shutil
import sys

import msgspec
import pytest
from scipy.stats import binomtest

from kitegen.errors import InputError, KitegenWarning
from kitegen.sim import campaign, results
from kitegen.sim.scenario import Gust, Scenario, Wind

from support import edit, kitegen, kitegen_json, unavailable

# Short flights, of which those in the least wind fall down.
SHORT = ("--set", "duration=25", "--set", "ranges.wind.speed=[0, 5]", "--set", "wind.speed=4")


def stored(file):
    lines = map(json.loads, file.read_text().splitlines()[1:])
    return sorted((line["flight"], line["figures"]) for line in lines)


@pytest.fixture(scope="module")
def folder(built, tmp_path_factory):
    return shutil.copytree(built(), tmp_path_factory.mktemp("campaign") / "it's a build")


@pytest.fixture(scope="module")
def run(folder):
    return lambda *words, status=0: kitegen_json(
        "campaign", folder, "--flights", 12, *SHORT, *words, status=status
    )


@pytest.fixture(scope="module")
def whole(run, tmp_path_factory):
    file = tmp_path_factory.mktemp("results") / "whole.jsonl"
    return run("--results", file, "--worst", 12), file


@pytest.fixture
def copy(whole, tmp_path):
    return shutil.copy(whole[1], tmp_path / "copy.jsonl")


def test_the_counts_and_the_order_follow_from_the_flights(whole):
    result, _ = whole
    failed = [flight["failure"] is not None for flight in result["worst"]]
    assert result["flights"] == 12 and 0 < result["failures"] == sum(failed) < 12
    assert failed == sorted(failed, reverse=True) and result["worst"][0]["crashed"]
    errors = [flight["path_rms"] for flight in result["worst"] if not flight["crashed"]]
    assert result["mean_path_rms"] == pytest.approx(sum(errors) / len(errors))
    assert result["failure_interval"] == list(campaign.interval(sum(failed), 12))


@pytest.mark.parametrize("failures", [0, 1, 77, 200])
def test_the_interval_is_the_exact_one(failures):
    assert campaign.interval(failures, 200) == pytest.approx(
        binomtest(failures, 200).proportion_ci()
    )


def test_a_listed_command_repeats_its_flight(whole):
    listed = next(flight for flight in whole[0]["worst"] if not flight["failure"])
    again = kitegen_json(*shlex.split(listed["command"])[1:])
    assert all(again[key] == listed[key] for key in listed.keys() - {"flight", "command"})


def test_an_interrupted_campaign_resumes_to_the_same_result(run, whole, folder, monkeypatch):
    flown, fly_one = [], campaign.fly_one

    def interrupted_once(simulator, scenario, number):
        flown.append(number)
        if len(flown) == 6:
            raise KeyboardInterrupt
        return fly_one(simulator, scenario, number)

    monkeypatch.setattr(campaign, "fly_one", interrupted_once)
    run("--jobs", 1, status=130)
    (file,) = (folder / "campaigns").iterdir()
    assert len(stored(file)) == 5
    with file.open("a") as cut_short:
        cut_short.write('{"flight":5,"figu')
    flown.append(None)
    run("--jobs", 3)
    assert sorted(flown[flown.index(None) + 1 :]) == list(range(5, 12))
    assert stored(file) == stored(whole[1])


def test_finished_flights_answer_without_flying(run, whole, folder, copy):
    assert run("--results", copy, "--flights", 3)["flights"] == 3
    failures = whole[0]["failures"]
    run("--results", copy, "--max-failures", failures)
    run("--results", copy, "--max-failures", failures - 1, status=1)
    text = kitegen("campaign", folder, "--flights", 12, *SHORT, "--results", copy).stdout
    assert f"{failures} of 12 flights failed" in text and whole[0]["worst"][0]["command"] in text
    assert copy.read_bytes() == whole[1].read_bytes()


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["--seed", 1], "seed"),
        (["--set", "ranges.kite.mass=[1, 2]"], "ranges"),
        (["--set", "sensors.noise=0"], "scenario"),
        (["--set", "actuator.rate=inf"], "scenario"),
    ],
)
def test_another_campaigns_results_are_refused(run, whole, copy, words, named):
    assert f"differs in its {named}:" in run("--results", copy, *words, status=2)["error"]
    assert copy.read_bytes() == whole[1].read_bytes()


def test_results_of_another_build_or_simulator_are_refused(folder, copy, tmp_path, monkeypatch):
    other = shutil.copytree(folder, tmp_path / "other")
    edit(other / "paper_tracker.c", {"#include": "/* changed */\n#include"})
    monkeypatch.setattr(results, "SIMULATOR_REVISION", results.SIMULATOR_REVISION + 1)
    said = kitegen("campaign", other, *SHORT, "--results", copy, status=2).stderr
    assert "differs in its build and simulator" in said


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({'"format_version":2,"build"': '"format_version":99,"build"'}, "newer kitegen"),
        ({"kitegen-campaign": "notes"}, "holds no campaign's results"),
        ({'"flight":3,': '"flight":'}, "is damaged"),
    ],
)
def test_a_newer_foreign_or_damaged_file_is_refused_and_kept(run, copy, change, message):
    edit(copy, change)
    before = copy.read_bytes()
    assert message in run("--results", copy, status=2)["error"]
    assert copy.read_bytes() == before


def grown(struct, **fields):
    """The struct as a later release might have it."""
    added = [(name, type(default), default) for name, default in fields.items()]
    return msgspec.defstruct(struct.__name__, added, bases=(struct,))


def test_later_keys_at_their_defaults_leave_a_campaign_the_same(tmp_path):
    def later(top=0.0, veer=0.0, shape="round"):
        gust = grown(Gust, shape="round")(1.0, 2.0, 3.0, shape=shape)
        wind = grown(Wind, veer=0.0)(gusts=(gust,), veer=veer)
        return results.Identity("build", grown(Scenario, top=0.0)(wind=wind, top=top))

    now = results.Identity("build", Scenario(wind=Wind(gusts=(Gust(1.0, 2.0, 3.0),))))
    file = results.ResultsFile(tmp_path / now.file_name, now).path
    assert later().file_name != file.name
    assert results.ResultsFile(tmp_path / later().file_name, later()).path == file
    for other in (later(top=1.0), later(veer=0.1), later(shape="square")):
        assert results.ResultsFile(tmp_path / other.file_name, other).path.name == other.file_name
        with pytest.raises(InputError, match="differs in its scenario"):
            results.ResultsFile(file, other)
        with pytest.raises(InputError, match="differs in its scenario"):
            results.ResultsFile(tmp_path / other.file_name, now)


def test_a_default_file_that_cannot_be_read_is_named_and_kept(tmp_path):
    identity, damaged = results.Identity("build", Scenario()), tmp_path / f"campaign-{0:012}.jsonl"
    damaged.write_text("{")
    with pytest.warns(KitegenWarning, match=damaged.name):
        assert results.ResultsFile(tmp_path / identity.file_name, identity).path != damaged
    assert damaged.read_text() == "{"


def test_later_figures_take_their_defaults_in_earlier_lines(whole, tmp_path, monkeypatch):
    figures, identity = stored(whole[1])[0][1], results.Identity("build", Scenario())
    results.ResultsFile(tmp_path / "kept", identity).add(0, results.Figures(**figures))
    monkeypatch.setattr(results, "Figures", grown(results.Figures, later=math.nan))
    kept = results.ResultsFile(tmp_path / "kept", identity)
    kept.add(1, results.Figures(**figures, later=2.0))
    kept.add(2, results.Figures(**figures))
    flights = results.ResultsFile(tmp_path / "kept", identity).flights
    assert [str(flights[number].later) for number in range(3)] == ["nan", "2.0", "nan"]
    assert flights[0].path_rms == figures["path_rms"]


def test_a_dask_cluster_gives_identical_results(run, whole, tmp_path):
    try:
        from distributed import LocalCluster
    except ImportError:
        unavailable("Dask's `distributed` is not installed")
    file = tmp_path / "dask.jsonl"
    quiet = {"dashboard_address": None, "host": "127.0.0.1", "scheduler_port": 0}
    with LocalCluster(n_workers=2, threads_per_worker=1, **quiet) as cluster:
        result = run("--results", file, "--worst", 12, "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks >= 12
    assert stored(file) == stored(whole[1])
    assert result | {"results": ""} == whole[0] | {"results": ""}


def test_a_cluster_that_loses_its_workers_ends_with_the_results_so_far(
    run, whole, tmp_path, monkeypatch
):
    try:
        from distributed import LocalCluster
    except ImportError:
        unavailable("Dask's `distributed` is not installed")
    from kitegen.sim import cluster as on_cluster

    for name in ("_PATIENCE", "_POLL"):
        monkeypatch.setattr(on_cluster, name, 0.2)
    monkeypatch.setattr(on_cluster, "_CONNECT_TIMEOUT", 3)
    file, add = tmp_path / "dask.jsonl", results.ResultsFile.add
    quiet = {"dashboard_address": None, "host": "127.0.0.1", "scheduler_port": 0}
    with LocalCluster(1, 1, processes=False, protocol="tcp", **quiet) as cluster:

        def add_and_lose(kept, number, figures):
            add(kept, number, figures)
            if len(kept.flights) == 2:
                cluster.sync(cluster.workers[0].close)

        with monkeypatch.context() as patched:
            patched.setattr(results.ResultsFile, "add", add_and_lose)
            result = run("--results", file, "--scheduler", cluster.scheduler_address, status=1)
    assert (result["flights"], result["unfinished"]) == (2, 10)
    assert run("--results", file, "--worst", 12) | {"results": ""} == whole[0] | {"results": ""}


def test_without_dask_the_message_says_what_to_install(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    said = run("--results", tmp_path / "r", "--scheduler", "never-used", status=2)["error"]
    assert "pip install distributed" in said
