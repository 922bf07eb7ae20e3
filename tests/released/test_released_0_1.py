"""What 0.1.0 offered keeps working, and what it stored opens whole. See README.md."""

import functools
import json
import re
import runpy
import shutil
from pathlib import Path

import msgspec
import numpy as np
import pytest
from fmpy import simulate_fmu

import kitegen as kg
from kitegen.folder import revisions
from kitegen.folder.manifest import read_manifest
from kitegen.sim import loader
from kitegen.sim.simulator import Simulator
from kitegen.spec import load_problem
from kitegen.targets.catalog import CROSS_TARGETS
from kitegen.verify.probe import Block, Vector, step_inputs
from kitegen.verify.selftest import run_on_target

from cross_support import cross_built, require
from released.release import (
    V0_1,
    V0_2,
    add_acados,
    add_library,
    assert_holds,
    copy_stored,
    lines_of,
    same_figures,
)
from released.v0_1 import commands, program
from support import STRICT, contents, kitegen, run, tool

RELEASED, INTERFACE, answer = V0_1.folder, V0_1.interface, V0_1.answer
FOLDERS = ["standalone", "acados", "cortex-m"]
ACADOS_SIZES = {
    "name": "paper_ocp",
    "states": 2,
    "costs": 3,
    "constraints": 2,
    "horizon": 30,
    "blocks": 5,
}


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """The stored files, with what was left out of them. They are shared: change only a copy."""
    home = tmp_path_factory.mktemp("released")
    V0_1.unpack(home, "language.py", "scenario.toml", "target.toml")

    @functools.cache
    def complete(name=None):
        if name == "acados":
            add_acados(home / name, ACADOS_SIZES, tmp_path_factory.mktemp("generator"))
        if name in ("standalone", "acados"):
            add_library(home / name)
        return home

    return complete


@pytest.fixture
def enter(stored, tmp_path, monkeypatch):
    """Goes into a copy of the stored files, with those build folders that are named."""

    def copy(*folders):
        copy_stored(stored, folders, tmp_path)
        monkeypatch.chdir(tmp_path)

    return copy


def on_folder(command, folder, **options):
    line = commands.ON_A_FOLDER[command].format(folder=folder)
    return answer(f"{command} {folder}", line, **options)


# The bench takes long, so test_bench.py checks its keys in the one run that it makes.
@pytest.mark.parametrize("name", [name for name in commands.OTHERS if name != "bench"])
def test_a_command_keeps_its_keys(enter, name):
    if "target" in commands.OTHERS[name] or name == "selftest":
        require("cortex-m4f")
    enter(*["cortex-m"] * (name == "selftest"))
    answer(name, commands.OTHERS[name], {"error": 2, "build over budget": 1}.get(name, 0))


@pytest.mark.parametrize("folder", ["standalone", "cortex-m"])
def test_a_fresh_build_keeps_the_keys(enter, built, folder):
    enter()
    shutil.copytree(
        cross_built("cortex-m4f", "robust") if folder == "cortex-m" else built(), folder
    )
    # Only a cross build has keys of its own.
    for command in commands.ON_A_FOLDER if folder == "standalone" else ["verify"]:
        found = on_folder(command, folder)
    if folder == "cortex-m":  # An old folder's steps are not counted once they have changed.
        V0_2.assert_keys("verify autopilot", found)


@pytest.mark.parametrize("folder", FOLDERS)
def test_an_old_folder_verifies(enter, folder):
    enter(folder)
    if folder == "cortex-m":
        require("cortex-m4f")
    changed = revisions.incomparable({})
    # Steps are only measured where they are compared.
    found = on_folder(
        "verify", folder, unless=("/instructions", "/stack_seen") * ("STEP" in changed)
    )
    assert found["passed"] and not found["edited_files"]
    left_out = {check for block in changed for check in revisions.REVISIONS[block].checks}
    assert set(found["not_compared"]) <= left_out
    named = {check["name"] for check in found["checks"]} | set(found["not_compared"])
    assert named >= set(INTERFACE["checks"])


@pytest.mark.parametrize("folder", FOLDERS)
@pytest.mark.parametrize("command", ["simulate", "replay"])
def test_an_old_folder_answers_as_it_did(enter, command, folder):
    enter(folder)
    old = INTERFACE["answers"][f"{command} {folder}"]
    assert_holds(on_folder(command, folder, status=0 if old.get("passed", True) else 1), old)


@pytest.mark.parametrize("folder", FOLDERS)
def test_an_old_folder_exports_its_own_controller(enter, folder):
    enter(folder)
    on_folder("export", folder)
    given = {"theta": 0.5, "phi": 0.1, "line_length": 90.0, "heading": 1.0}
    start = given | {"has_heading": True}
    flown = simulate_fmu("unit.fmu", stop_time=0.05, output_interval=0.01, start_values=start)
    controller = kg.load(folder)
    assert list(flown["steering"][1:]) == [controller.step(**given).steering for _ in range(5)]


@pytest.mark.parametrize("folder", FOLDERS)
def test_an_old_folder_finds_and_extends_its_campaign(enter, folder):
    enter(folder)
    (file,) = Path(folder, "campaigns").iterdir()
    before = file.read_bytes()
    assert_holds(on_folder("campaign", folder), INTERFACE["answers"][f"campaign {folder}"])
    assert list(file.parent.iterdir()) == [file] and file.read_bytes().startswith(before)
    assert [line["flight"] for line in lines_of(file)[1:]] == [0, 1, 2]


def test_an_old_folder_takes_the_orders_that_it_can(enter):
    enter("standalone")
    simulator, fixed = Simulator("standalone"), {"duration": 2, "controller.adapt": False}
    order = {"time": 1, "parameters": {"gain": 1.2}}
    flight = simulator.fly(
        loader.changed(loader.load_scenario("steady"), fixed | {"orders": [order]})
    )
    assert list(flight.parameters["gain"][99:101]) == [1, 1.2] and not flight.plans
    with pytest.raises(kg.InputError, match="at 40 s, parking needs planned steering"):
        simulator.fly("park")


def test_an_old_results_file_is_extended_by_its_own_campaign_alone(enter):
    enter("standalone")
    before = Path("kept.jsonl").read_bytes()
    words = ["campaign", "standalone", "--scenario", "scenario.toml", "--results", "kept.jsonl"]
    assert "its scenario" in kitegen(*words, "--set", "kite.delay=0.6", status=2).stderr
    assert "2 of 3 flights are already" in kitegen(*words, "--flights", 3).stderr
    assert Path("kept.jsonl").read_bytes().startswith(before) and len(lines_of("kept.jsonl")) == 4


def test_the_simulator_is_still_the_revision_that_flew_the_stored_flights(enter):
    """If this fails, old campaigns would mix flights of two simulators: see SIMULATOR_REVISION."""
    enter("standalone")
    (default,) = Path("standalone/campaigns").iterdir()
    for file, words in ((default, "--set duration=6"), ("kept.jsonl", "--scenario scenario.toml")):
        line = f"campaign standalone --flights 2 --jobs 1 --results again.jsonl {words}"
        kitegen(*line.split())
        assert_holds(lines_of("again.jsonl")[1:], lines_of(file)[1:])
        Path("again.jsonl").unlink()

    line = "simulate standalone --scenario gust --set duration=30 --record again.csv"
    kitegen(*line.split())
    old, new = (
        np.genfromtxt(file, delimiter=",", skip_header=1, names=True)
        for file in ("recording.csv", "again.csv")
    )
    assert new.dtype.names[: len(old.dtype.names)] == old.dtype.names
    for column in old.dtype.names:
        assert new[column] == same_figures(old[column]), column


@pytest.mark.parametrize("folder", [*FOLDERS, "board"])
def test_an_old_folder_is_built_again_with_its_own_options(enter, folder):
    enter(folder)
    old, campaigns = read_manifest(Path(folder)), contents(Path(folder, "campaigns"))
    if old.is_cross:
        require("cortex-m4f")
    Path("target.toml").unlink()
    new = kg.build(folder)
    assert (new.problem, new.options) == (old.problem, old.options)
    assert new.kitegen_version == kg.__version__ and not revisions.incomparable(new.revisions)
    kept = {
        *new.files,
        *new.compiled_files,
        "manifest.json",
        *(f"campaigns/{f}" for f in campaigns),
    }
    assert contents(Path(folder)).keys() == kept
    assert kg.load(folder).step(0.5, 0.1, 90.0, 1.0).ok


def test_an_old_spec_still_means_what_it_did(stored):
    old = json.loads((stored() / "board/manifest.json").read_text())["problem"]
    assert_holds(msgspec.to_builtins(load_problem(RELEASED / "language.py")), old)


@pytest.mark.parametrize("age", ["old", "fresh"])
def test_the_python_program_runs(enter, built, backend, age):
    enter(backend)
    program.main(backend if age == "old" else built("paper", backend))


def test_the_python_calls_that_build_and_run_on_a_target(enter):
    require("cortex-m4f")
    enter("board")
    controller = runpy.run_path("language.py")["controller"]
    options = {"backend": "standalone", "precision": "single", "acados_dir": None, "native": False}
    kg.build(spec=controller, folder="fresh", target="cortex-m4f", **options)
    for folder in ("board", "fresh"):
        vectors = [Vector(Block.START), Vector(Block.STEP, step_inputs((0.5, 0.1, 80.0), 1.0))]
        ran = run_on_target(folder, vectors)
        assert len(ran.outputs) == 2 and len(ran.instructions) == 1 and ran.instructions[0] > 100


@pytest.mark.parametrize("age", ["old", "fresh"])
def test_the_c_program_runs_with_the_header_and_library_alone(
    stored, built, backend, age, tmp_path
):
    folder = stored(backend) / backend if age == "old" else built("paper", backend)
    for file in ("paper.h", "libpaper.so", *read_manifest(folder).recipe.libraries):
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(folder / file, tmp_path / file)
    link = ["-L.", "-lpaper", "-lm", "-Wl,-rpath,$ORIGIN"]
    run(tool("gcc"), *STRICT, "-I.", RELEASED / "program.c", *link, "-o", "program", cwd=tmp_path)
    run(tmp_path / "program")


def test_the_c_program_runs_with_the_sources(built, tmp_path):
    sources = sorted(built().glob("paper*.c"))
    run(tool("gcc"), "-I", built(), RELEASED / "program.c", *sources, "-lm", "-o", tmp_path / "p")
    run(tmp_path / "p")


def test_the_c_program_links_for_a_cortex_m_with_the_header_and_library_alone(tmp_path):
    for file in ("paper.h", "libpaper.a"):
        shutil.copy(cross_built("cortex-m4f") / file, tmp_path)
    target = CROSS_TARGETS["cortex-m4f"]
    inputs = ["-I.", RELEASED / "program.c", "libpaper.a", "-lm"]
    run(target.compiler, *target.flags, "--specs=nosys.specs", *inputs, cwd=tmp_path)


def test_a_block_that_was_not_released_starts_at_revision_two(stored):
    probe = (stored() / "standalone/selftest/paper_probe.c").read_text()
    released = re.findall(r"\w+", re.search(r"enum \{(.*?)\}", probe, re.S)[1])
    assert [block.name for block in Block][: len(released)] == released
    assert all(revisions.REVISIONS[block.name].number > 1 for block in list(Block)[len(released) :])
