"""What --link adds to a build, and the rules that its C keeps."""

import json
import re
import shutil
import sys
import zipfile

import pytest
from link_support import Desk, linked

import kitegen as kg
from kitegen import compiler, presets
from kitegen.codegen import mavlink
from kitegen.folder.manifest import read_manifest
from kitegen.ir.options import Options
from kitegen.spec import load_problem

from support import ROOT, STRICT, kitegen, kitegen_json, run, spec_with, tool


def test_the_link_only_adds_files_and_a_build_without_has_none_of_it(built):
    plain, more = read_manifest(built("pumping")), read_manifest(linked())
    assert not [file for file in plain.files if "link" in file]
    assert [f for f, digest in plain.files.items() if more.files[f] != digest] == ["CMakeLists.txt"]
    assert plain.build_id == more.build_id
    assert "link" not in json.loads(plain.encode())["options"]
    assert "MIT" in (linked() / "mavlink/COPYING").read_text()


def test_mavlinks_c_holds_no_date_or_path():
    files = mavlink.headers.__wrapped__("MAVLINK_MSG_ID_HEARTBEAT")
    assert b'MAVLINK_BUILD_DATE ""' in files["mavlink/kitegen/version.h"]
    assert files == mavlink.headers.__wrapped__("MAVLINK_MSG_ID_HEARTBEAT")


@pytest.mark.parametrize("preset", presets.NAMES)
def test_every_presets_link_compiles_cleanly_and_as_one_file(preset, tmp_path):
    options = Options("standalone", "single", "host", link=True)
    generated = compiler.generate(load_problem(preset), options)
    for file, content in generated.files.items():
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / file).write_bytes(content)
    sources = generated.recipe.sources
    assert f"{preset}_link.c" in sources
    (tmp_path / "unity.c").write_text("".join(f'#include "{file}"\n' for file in sources))
    run(tool("gcc"), *STRICT, "-fsyntax-only", "unity.c", cwd=tmp_path)


def test_it_has_no_globals_and_no_symbol_without_the_prefix(tmp_path):
    sources = sorted(linked().glob("pumping_link*.c"))
    run(tool("gcc"), *STRICT, "-O0", "-fno-pie", "-c", *sources, cwd=tmp_path)
    symbols = re.findall(r"^(\w\S*) (\w) ", run("nm", "-P", *tmp_path.glob("*.o")), re.M)
    assert {kind for _, kind in symbols} == set("TtUr")
    foreign = {name for name, kind in symbols if kind in "TU" and not name.startswith("pumping_")}
    assert foreign <= {"memcpy", "memset", "memcmp", "fabs", "__stack_chk_fail"}


def test_two_links_serve_one_program_beside_another_mavlink(tmp_path):
    (tmp_path / "both.cpp").write_text("""
        #include "paper_link.h"
        #include "pumping_link.h"
        struct mavlink_message_t { int of_another_dialect; };
        #define SEND(name, id) [] { \\
            static name##_controller controller; static name##_link link; \\
            name##_link_settings settings = {}; settings.system_id = id; \\
            name##_init(&controller); name##_link_init(&link, &settings); \\
            name##_input input = {}; name##_output output; uint8_t bytes[PAPER_LINK_ROOM]; \\
            name##_step(&controller, &input, &output); \\
            return name##_link_send(&link, &controller, &input, &output, bytes, sizeof bytes) \\
                && bytes[5] == id; }()
        int main() { return !(SEND(paper, 3) && SEND(pumping, 4)); }""")
    folders = {name: linked(name) for name in ("paper", "pumping")}
    flags = [x for name, at in folders.items() for x in (f"-I{at}", at / f"lib{name}.so")]
    run(tool("g++"), "-Wall", "-Werror", "both.cpp", *flags, cwd=tmp_path)
    run(tmp_path / "a.out")


def test_long_and_clashing_names_get_through(tmp_path):
    more = """
model.parameter("exactly_16_chars", 1.0, bounds=(0, 9))
model.parameter("exactly_16_chars_and_more", 2.0, bounds=(0, 9))
model.parameter("longer_than_16_chars", 2.5, bounds=(0, 9))
model.parameter("alpha_l", 3.0, bounds=(0, 9))
model.signal("length", 4.0)
model.signal("wind_at_the_mast", 5.0)
model.dynamics("""
    spec = spec_with(tmp_path, {"\nmodel.dynamics(": more})
    built = kitegen_json("build", spec, "--backend", "standalone", "--link", "-o", tmp_path / "out")
    names = built["link"]["parameters"]
    assert names.pop("longer_than_16_chars") == "longer_than_16_c"
    assert set(names) == {"exactly_16_chars", "exactly_16_chars_and_more", "alpha_l", "alpha_L"}
    desk = Desk(tmp_path / "out")
    desk.client.set("exactly_16_chars_and_more", 5.0)  # Cut, it is the other's name.
    assert "no such parameter" in [m.text for m in desk.run(10, "STATUSTEXT")]
    assert desk.controller.parameters == desk.controller.problem.defaults
    wanted = {"exactly_16_chars": 7.0, "exactly_16_chars_and_more": 8.0, "alpha_l": 0.5}
    wanted["longer_than_16_chars"] = 6.0  # By its whole name, which pymavlink cuts.
    for name, value in wanted.items():
        desk.client.set(names.get(name, name), value)
    desk.readings |= {"length": 6.0}
    values = {m.name: m.value for m in desk.run(24, "NAMED_VALUE_FLOAT")}
    assert desk.controller.parameters == desk.controller.problem.defaults | wanted
    length, wind = (values[built["link"]["values"][x]] for x in ("length", "wind_at_the_mast"))
    assert (values["length"], length, str(wind)) == (200.0, 6.0, "nan")


def test_building_again_keeps_the_link_unless_it_is_declined(tmp_path):
    folder = shutil.copytree(linked("paper"), tmp_path / "copy")
    assert compiler.prepare(folder, *[None] * 6).options.link
    kitegen("build", folder, "--no-link")
    assert not list(folder.rglob("*link*"))
    error = kitegen("simulate", folder, "--link", "udpin:127.0.0.1:0", status=2).stderr
    assert "has no ground link" in error and "--link" in error


def test_a_controller_cannot_take_mavlinks_prefix(tmp_path):
    spec = spec_with(tmp_path, {'"paper"': '"mavlink"'})
    with pytest.raises(kg.InputError, match="clash with MAVLink"):
        kg.build(spec, tmp_path / "out", backend="standalone", link=True)


def test_an_fmu_leaves_the_link_out(tmp_path):
    kitegen("export", linked("paper"), "--fmu", tmp_path / "unit.fmu")
    with zipfile.ZipFile(tmp_path / "unit.fmu") as unit:
        assert not [name for name in unit.namelist() if "link" in name]
        assert b"paper_link" not in unit.read("modelDescription.xml")


def test_the_link_under_the_sanitizers(tmp_path):
    tool("clang")
    run(sys.executable, ROOT / "fuzz/link.py", linked(), "-runs=4000", "-seed=1", cwd=tmp_path)
