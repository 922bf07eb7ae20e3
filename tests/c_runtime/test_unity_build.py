"""A controller compiles as one file, as CMAKE_UNITY_BUILD and many firmware trees have it."""

import re
from collections import defaultdict

import pytest

from kitegen import compiler, presets
from kitegen.codegen.sources import RUNTIME
from kitegen.folder.manifest import read_manifest
from kitegen.ir.options import BACKENDS, Options
from kitegen.spec import load_problem

from support import STRICT, run, tool


def private_names(source):
    """What a C file declares for itself alone, whichever features a spec turns on."""
    text = re.sub(r"/\*.*?\*/", "", source.read_text(), flags=re.S)
    names = re.findall(r"^static [^(=;\[]*?(\w+) *[(=;\[]", text, re.M)
    names += re.findall(r"^#define (\w+)", text, re.M)
    names += re.findall(r"^(?:\}|typedef [^(\n]*) (\w+);", text, re.M)
    for members in re.findall(r"^(?:typedef )?enum *\{(.*?)\}", text, re.M | re.S):
        names += re.findall(r"(?:^|,)\s*(\w+)", re.sub(r"(?m)^#.*", "", members))
    return set(names)


@pytest.mark.parametrize("cascade", sorted(path.parent.name for path in RUNTIME.glob("*/kg.c")))
@pytest.mark.parametrize("solver", BACKENDS)
def test_no_two_files_of_a_controller_share_a_private_name(cascade, solver):
    owners = defaultdict(set)
    for folder in (RUNTIME / "common", RUNTIME / cascade, RUNTIME / solver):
        for source in folder.rglob("*.c"):
            for name in private_names(source):
                owners[name].add(source.name)
    assert len(owners) > 100
    assert {name: files for name, files in owners.items() if len(files) > 1} == {}


def compile_as_one(folder, recipe, scratch):
    flags = [f"-isystem{folder / include}" for include in recipe.include_folders]
    for sources in ([*recipe.sources, "main.c"], ["main.c", *reversed(recipe.sources)]):
        (scratch / "unity.c").write_text("".join(f'#include "{file}"\n' for file in sources))
        run(tool("gcc"), *STRICT, *flags, "-iquote", folder, "-fsyntax-only", scratch / "unity.c")


@pytest.mark.parametrize("preset", presets.NAMES)
def test_each_preset_compiles_as_one_file(tmp_path, preset):
    generated = compiler.generate(load_problem(preset), Options("standalone", "single", "host"))
    for file, content in generated.files.items():
        if "/" not in file:
            (tmp_path / file).write_bytes(content)
    compile_as_one(tmp_path, generated.recipe, tmp_path)


@pytest.mark.parametrize("preset", ["paper", "autopilot"])
def test_it_does_with_acados_too(built, tmp_path, preset):
    folder = built(preset, "acados")
    compile_as_one(folder, read_manifest(folder).recipe, tmp_path)
