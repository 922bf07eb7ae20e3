"""What 0.2.0 offered keeps working, and what it stored opens whole. See README.md."""

import dataclasses
import functools
import json
import re
import shlex
import shutil
from pathlib import Path

import msgspec
import pytest
from click.testing import CliRunner
from fmpy import simulate_fmu

import kitegen as kg
from kitegen.cli import main
from kitegen.folder import revisions
from kitegen.folder.manifest import read_manifest
from kitegen.logs.mapping_file import load_mapping
from kitegen.sim import results
from kitegen.sim.loader import load_scenario
from kitegen.spec import load_problem
from kitegen.targets.catalog import CROSS_TARGETS

from cross_support import require
from released.release import (
    V0_2,
    add_acados,
    add_library,
    assert_holds,
    copy_stored,
    lines_of,
    same_figures,
)
from released.v0_2 import commands, observe, program
from support import STRICT, contents, kitegen, run, tool

INTERFACE = V0_2.interface
FOLDERS = list(commands.FOLDERS)
STORED_SIMULATOR = 1
# A later simulator may give other figures and verdicts. The folders' own outputs are held anyway.
IS_SAME_SIMULATOR = results.SIMULATOR_REVISION == STORED_SIMULATOR


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """The stored files, with what was left out of them. They are shared: change only a copy."""
    home = tmp_path_factory.mktemp("released")
    V0_2.unpack(home, "language.py", "live.py", "scenario.toml")

    @functools.cache
    def complete(name=None):
        if name == "live":
            sizes = json.loads((home / "acados_sizes.json").read_text())
            add_acados(home / name, sizes, tmp_path_factory.mktemp("generator"))
        if name in ("pumping", "live"):
            add_library(home / name)
        return home

    return complete


@pytest.fixture(scope="session")
def rebuilt(stored, tmp_path_factory):
    """A stored folder after today's kitegen has built it again in place. It is shared too."""

    @functools.cache
    def folder_of(name):
        if name == "autopilot":
            require("cortex-m4f")
        folder = shutil.copytree(stored(name) / name, tmp_path_factory.mktemp("rebuilt") / name)
        kg.build(folder)
        return folder

    return folder_of


@pytest.fixture(params=["old", "fresh"])
def aged(request, stored, rebuilt):
    return rebuilt if request.param == "fresh" else lambda name: stored(name) / name


@pytest.fixture
def enter(stored, tmp_path, monkeypatch):
    """Goes into a copy of the stored files, with those build folders that are named."""

    def copy(*folders):
        copy_stored(stored, folders, tmp_path)
        monkeypatch.chdir(tmp_path)

    return copy


def on_folder(command, folder, **options):
    return V0_2.answer(f"{command} {folder}", commands.on_folder(command, folder), **options)


def simulated(folder):
    """The answer of `simulate`, whichever its verdict."""
    words = [*shlex.split(commands.on_folder("simulate", folder)), "--json"]
    done = CliRunner().invoke(main, words, catch_exceptions=False)
    found = json.loads(done.stdout)
    V0_2.assert_keys(f"simulate {folder}", found)
    assert done.exit_code == (not found["passed"]) and not found["crashed"]
    return found


def test_the_names_and_arguments_of_python_are_still_there():
    assert set(kg.__all__) >= set(INTERFACE["names"]["kitegen"])
    program.use_the_names()
    signatures = observe.signatures()
    for call, old in INTERFACE["signatures"].items():
        new = {name: (place, *rest) for place, (name, *rest) in enumerate(signatures[call])}
        for place, (name, kind, default) in enumerate(old):
            new_place, new_kind, new_default = new.pop(name)
            assert kind == "KEYWORD_ONLY" or (new_place, new_kind) == (place, kind), (call, name)
            # None leaves the choice to kitegen, and the stored specs show what it chooses.
            assert default == "required" or new_default in (default, "None"), (call, name)
        for name, (_, kind, default) in new.items():
            assert default != "required" or kind.startswith("VAR_"), (call, name)


def test_the_presets_and_scenarios_keep_their_names():
    for preset, parameters in INTERFACE["presets"].items():
        assert load_problem(preset).defaults.keys() >= set(parameters)
    assert all(load_scenario(name).duration > 0 for name in INTERFACE["names"]["scenarios"])


# The bench takes long, so test_bench.py checks its keys in the one run that it makes.
@pytest.mark.parametrize("name", [name for name in commands.OTHERS if name != "bench"])
def test_a_command_keeps_its_keys(enter, name):
    if "--target" in commands.OTHERS[name]:
        require("cortex-m4f")
    enter()
    V0_2.answer(name, commands.OTHERS[name])


def test_a_fresh_build_keeps_the_keys(enter, rebuilt):
    """test_released_0_1.py checks those of `verify`, on the fresh build that it verifies."""
    enter()
    shutil.copytree(rebuilt("pumping"), "pumping")
    simulated("pumping")
    on_folder("campaign", "pumping")
    on_folder("replay", "pumping")


@pytest.mark.parametrize("spec", commands.SPECS)
def test_an_old_spec_still_means_what_it_did(stored, spec):
    old = json.loads(V0_2.files["problems.json"])[spec]
    assert_holds(msgspec.to_builtins(load_problem(stored() / spec)), old)


def test_an_old_scenario_opens_whole(stored):
    kites = sorted((stored() / "kites").iterdir())
    assert len(kites) == 5
    for file in kites:
        found = msgspec.to_builtins(load_scenario(str(file)))
        assert_holds(found, msgspec.toml.decode(file.read_bytes()))


@pytest.mark.parametrize("file", commands.MAPPINGS)
def test_an_old_mapping_file_reads_its_log_as_it_did(enter, file):
    enter()
    assert_holds(dataclasses.asdict(load_mapping(Path(file))), INTERFACE["mappings"][file])
    name = f"inspect {file}"
    found = V0_2.answer(name, commands.OTHERS[name])
    assert_holds(found["phases"], INTERFACE["answers"][name]["phases"])


@pytest.mark.parametrize("folder", FOLDERS)
def test_an_old_manifest_opens_whole(stored, folder):
    old = json.loads(V0_2.files[f"{folder}/manifest.json"])
    assert old.pop("format_version") == 2
    del old["revisions"]  # Their blocks may be renamed. `verify` shows that they are understood.
    assert_holds(msgspec.to_builtins(read_manifest(stored() / folder)), old)


@pytest.mark.parametrize("folder", FOLDERS)
def test_an_old_folder_loads_and_steers_as_it_did(enter, folder):
    enter(folder)
    assert_holds(observe.outputs(folder), INTERFACE["outputs"][folder])


@pytest.mark.parametrize("folder", FOLDERS)
def test_an_old_folder_verifies(enter, folder):
    if folder == "autopilot":
        require("cortex-m4f")
    enter(folder)
    changed = revisions.incomparable(read_manifest(Path(folder)).revisions)
    # Steps are only measured where they are compared.
    unmeasured = ("/instructions", "/estimated_cycles", "/stack_seen") * ("STEP" in changed)
    found = on_folder("verify", folder, unless=unmeasured)
    assert found["passed"] and not found["edited_files"]
    left_out = {check for block in changed for check in revisions.REVISIONS[block].checks}
    assert set(found["not_compared"]) <= left_out
    compared = {check["name"] for check in found["checks"]}
    assert "model" in compared
    assert compared | set(found["not_compared"]) >= set(INTERFACE["checks"][folder])


@pytest.mark.parametrize("folder", FOLDERS)
def test_an_old_folder_simulates(enter, folder):
    enter(folder)
    found, old = simulated(folder), INTERFACE["answers"][f"simulate {folder}"]
    assert_holds(found, old if IS_SAME_SIMULATOR else {"flown": old["flown"]})


def test_an_old_folder_refuses_an_order_for_its_winch(enter):
    enter("pumping")
    order = "orders=[{time=5, winch=false}]"
    refusal = kitegen("simulate", "pumping", "--set", order, status=2).stderr
    assert "order at 5 s, this build is older than set_winch: build its folder again" in refusal


@pytest.mark.parametrize("folder", FOLDERS)
def test_an_old_folder_replays_as_it_did(enter, folder):
    enter(folder)
    assert_holds(on_folder("replay", folder), INTERFACE["answers"][f"replay {folder}"])


def test_a_recording_keeps_its_columns(enter):
    enter("pumping")
    kitegen("simulate", "pumping", *commands.RECORDED.split(), "--record", "again.csv")
    old, new = map(observe.recording, ("recording.csv", "again.csv"))
    assert [name for name in new.dtype.names if name in old.dtype.names] == list(old.dtype.names)
    for column in old.dtype.names if IS_SAME_SIMULATOR else ["time_s"]:
        assert new[column] == same_figures(old[column]), column


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_unit_keeps_its_variables_and_holds_the_folders_controller(enter, aged, folder):
    enter()
    shutil.copytree(aged(folder), folder)
    on_folder("export", folder)
    assert_holds(observe.fmu_variables("unit.fmu"), INTERFACE["units"][folder])

    signals = {"pumping": {"tether_force": 900.0}, "live": {"airspeed": 24.0}}.get(folder, {})
    given = {"theta": 0.5, "phi": 0.1, "line_length": 90.0, "heading": 1.0} | signals
    controller = kg.load(folder)
    sample_time, start = controller.problem.sample_time, given | {"has_heading": True}
    flown = simulate_fmu(
        "unit.fmu", stop_time=5 * sample_time, output_interval=sample_time, start_values=start
    )
    outputs = [controller.step(**given) for _ in range(5)]
    assert list(flown["steering"][1:]) == [out.steering for out in outputs]
    assert list(flown["mode"][1:]) == [out.mode.number for out in outputs]


@pytest.fixture
def stored_simulator(monkeypatch):
    """A file from another simulator is refused unread, which would hide a fault in reading it."""
    monkeypatch.setattr(results, "SIMULATOR_REVISION", STORED_SIMULATOR)


@pytest.mark.parametrize("folder", FOLDERS)
def test_an_old_folder_finds_and_extends_its_campaign(enter, stored_simulator, folder):
    enter(folder)
    (file,) = Path(folder, "campaigns").iterdir()
    before = file.read_bytes()
    found = on_folder("campaign", folder)
    assert list(file.parent.iterdir()) == [file] and file.read_bytes().startswith(before)
    header, *lines = lines_of(file)
    assert header["format_version"] == 2 and [line["flight"] for line in lines] == [0, 1, 2]
    assert_holds(found, INTERFACE["answers"][f"campaign {folder}"] if IS_SAME_SIMULATOR else {})


def test_an_old_results_file_is_read_whole_and_extended(enter, stored_simulator):
    enter("pumping")
    before, old = Path("kept.jsonl").read_bytes(), lines_of("kept.jsonl")[1:]
    identity = results.Identity.of(
        results.Build.read(Path("pumping")), load_scenario("scenario.toml")
    )
    flights = results.ResultsFile(Path("kept.jsonl"), identity).flights
    assert_holds(msgspec.to_builtins(flights), {line["flight"]: line["figures"] for line in old})

    words = ["campaign", "pumping", "--scenario", "scenario.toml", "--results", "kept.jsonl"]
    assert "its scenario" in kitegen(*words, "--set", "pilot.until=6", status=2).stderr
    assert "2 of 3 flights are already" in kitegen(*words, "--flights", 3, "--jobs", 1).stderr
    assert Path("kept.jsonl").read_bytes().startswith(before) and len(lines_of("kept.jsonl")) == 4


def test_flights_of_two_simulators_are_never_mixed(enter):
    """If the figures differ, SIMULATOR_REVISION has to be raised."""
    enter("pumping")
    words = ["campaign", "pumping", "--scenario", "scenario.toml", "--jobs", 1, "--results"]
    if IS_SAME_SIMULATOR:
        kitegen(*words, "again.jsonl", "--flights", 2)
        assert_holds(lines_of("again.jsonl")[1:], lines_of("kept.jsonl")[1:])
    else:
        assert "simulator" in kitegen(*words, "kept.jsonl", "--flights", 3, status=2).stderr
        assert Path("kept.jsonl").read_bytes() == V0_2.files["kept.jsonl"]


@pytest.mark.parametrize("folder", FOLDERS)
def test_an_old_folder_is_built_again_with_its_own_options(stored, rebuilt, folder):
    old, new = read_manifest(stored(folder) / folder), read_manifest(rebuilt(folder))
    assert (new.problem, new.options) == (old.problem, old.options)
    assert new.kitegen_version == kg.__version__ and not revisions.incomparable(new.revisions)
    campaigns = (f"campaigns/{file}" for file in contents(stored() / folder / "campaigns"))
    kept = {*new.files, *new.compiled_files, "manifest.json", *campaigns}
    assert contents(rebuilt(folder)).keys() == kept


@pytest.mark.parametrize("folder", ["pumping", "live"])
def test_the_python_program_runs(enter, aged, folder):
    enter()
    for controller in (kg.load(aged(folder)), kg.load_reference(aged(folder))):
        {"pumping": program.use_pumping, "live": program.use_live}[folder](controller)
    if folder == "pumping":
        program.use_the_simulator(aged(folder))
        program.use_a_mapping()


def test_the_c_program_runs_with_the_header_and_library_alone(aged, tmp_path):
    for file in ("pumping.h", "libpumping.so"):
        shutil.copy(aged("pumping") / file, tmp_path)
    inputs = ["-I.", V0_2.folder / "program.c", "-L.", "-lpumping", "-lm", "-Wl,-rpath,$ORIGIN"]
    run(tool("gcc"), *STRICT, *inputs, "-o", "program", cwd=tmp_path)
    run(tmp_path / "program")


def header_check(name):
    """C that compiles only if today's header has all that the stored one made public.

    It declares the old functions and plain types again, and compares each struct with a copy of
    the old one, field by field. So new fields may only follow the old ones.
    """
    public = V0_2.files[f"{name}/{name}.h"].decode().partition("Private from here on")[0]
    code = re.sub(r"/\*.*?(\*/|$)", "", public, flags=re.S)
    constants = re.findall(r"^#define (\w+) (\S+)", code, re.M)
    structs = re.findall(r"^typedef struct \{(.*?)\} (\w+);", code, re.M | re.S)
    declarations = re.findall(r"^\w[^;{}#]*;", code, re.M)
    assert len(constants) > 40 and len(structs) == 7 and len(declarations) == 19

    lines, facts = [f'#include "{name}.h"', "#include <stddef.h>", *declarations], []
    for constant, value in constants:
        released_bits = " & 0x1fffffffu" * constant.endswith("_FAULTS")
        facts.append(f"({constant}{released_bits}) == {value}")
    for body, struct in structs:
        for _, inner in structs:
            body = re.sub(rf"\b{inner}\b", f"old_{inner}", body)
        lines.append(f"typedef struct {{{body}}} old_{struct};")
        for kind, field in fields_of(body):
            new, old = (f"(({prefix}{struct} *)0)->{field}" for prefix in ("", "old_"))
            facts.append(f"offsetof({struct}, {field}) == offsetof(old_{struct}, {field})")
            if not kind.startswith("old_"):
                facts.append(f"__builtin_types_compatible_p(typeof({new}), typeof({old}))")
    lines += [f'_Static_assert({fact}, "{fact}");' for fact in facts]
    return "\n".join([*lines, "int main(void) {", *uses(declarations), "}", ""])


def fields_of(body):
    for kind, names in re.findall(r"(\w+) ([^;]+);", re.sub(r"\[.*?\]", "", body)):
        yield from ((kind, name.strip()) for name in names.split(","))


def uses(declarations):
    """Statements that make the linker look for each function."""
    functions = re.findall(r"(\w+)\(", "".join(declarations))
    return [f"void *volatile use_{function} = {function};" for function in functions]


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_fresh_header_keeps_the_constants_layouts_and_functions(rebuilt, folder, tmp_path):
    (tmp_path / "check.c").write_text(header_check(folder))
    fresh, compiler = rebuilt(folder), [tool("gcc")]
    if read_manifest(fresh).is_cross:
        target = CROSS_TARGETS["cortex-m4f"]
        compiler = [target.compiler, *target.flags, "--specs=nosys.specs"]
    inputs = ["-I", fresh, "check.c", fresh / read_manifest(fresh).library, "-lm"]
    run(*compiler, "-std=gnu11", *inputs, cwd=tmp_path)
