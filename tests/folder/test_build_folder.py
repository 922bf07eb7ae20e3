import itertools
import json
import pathlib
import shutil
import warnings

import msgspec
import pytest

import kitegen as kg
from kitegen.acados.installation import require_capable_processor
from kitegen.compiler import prepare
from kitegen.errors import KitegenWarning
from kitegen.folder.install import install
from kitegen.folder.manifest import read_manifest
from kitegen.ir.options import Options
from kitegen.presets import preset_file

from support import ROOT, contents, edit, kitegen, kitegen_json, spec_with


@pytest.fixture
def folder(built, tmp_path):
    return shutil.copytree(built(), tmp_path / "out")


def rebuild(folder, spec="constant_speed", **options):
    return kitegen("build", spec, "-o", folder, "--backend", "standalone", **options)


@pytest.mark.parametrize("preset", ["paper", "autopilot", "pumping"])
def test_the_golden_copy_is_current(built, preset):
    def sources(folder):
        return {name: text for name, text in contents(folder).items() if not name.startswith("lib")}

    assert sources(built(preset)) == sources(ROOT / "generated" / preset), "run `make golden`"


def test_the_same_spec_gives_the_same_bytes(built, backend, tmp_path):
    spec = spec_with(tmp_path, {"import kitegen": "# A comment moves every line.\nimport kitegen"})
    folder = tmp_path / "it's a \\ $folder; [1]"
    kitegen("build", spec, "-o", folder, "--backend", backend)
    assert contents(folder) == contents(built("paper", backend))
    assert kg.load(folder).step(0.5, 0, 90, 0).ok


def test_a_rebuild_is_what_the_same_process_loads(backend, tmp_path):
    loaded = []
    for gain in ("1.0", "2.0"):
        kg.build(
            spec_with(tmp_path, {"gain=1.0": f"gain={gain}"}), tmp_path / "out", backend=backend
        )
        loaded.append(kg.load(tmp_path / "out"))
    assert [controller.parameters["gain"] for controller in loaded] == [1.0, 2.0]


def test_edited_sources_are_what_is_loaded(folder):
    edit(folder / "paper_model.c", {".gain = 1.0": ".gain = 3.0"})
    with pytest.warns(kg.KitegenWarning, match="has changed since the build"):
        assert kg.load(folder).parameters["gain"] == 3.0


def test_a_folder_without_its_library_loads(folder):
    (folder / "libpaper.so").unlink()
    assert kg.load(folder).parameters["gain"] == 1.0


def test_a_rebuild_removes_only_its_own_files(built, backend, tmp_path):
    folder = shutil.copytree(built("paper", backend), tmp_path / "out")
    mine = {"notes.txt": b"mine", "selftest/mine.c": b"also mine"}
    for name, content in mine.items():
        (folder / name).write_bytes(content)
    rebuild(folder)
    assert contents(folder) == contents(built("constant_speed")) | mine
    assert not (folder / "acados").exists()


def test_an_edited_file_is_kept(folder):
    for text, backup in (("first", "main.c.edited"), ("second", "main.c.edited2")):
        (folder / "main.c").write_text(text)
        assert f"kept as {backup}" in rebuild(folder).stderr
        assert (folder / backup).read_text() == text


@pytest.mark.parametrize("name", ["main.c", "manifest.json"])
def test_a_foreign_file_is_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("{}")
    assert name in rebuild(tmp_path, status=2).stderr
    assert contents(tmp_path) == {name: b"{}"}


@pytest.mark.parametrize(
    ("compiler", "message"), [("no-such-cc", "no C compiler"), ("false", "failed")]
)
def test_a_missing_or_broken_compiler_changes_nothing(folder, compiler, message):
    before = contents(folder)
    assert message in rebuild(folder, status=2, env={"CC": compiler}).stderr
    assert message in kitegen("verify", folder, status=2, env={"CC": compiler}).stderr
    assert contents(folder) == before


@pytest.mark.parametrize("failing_call", [1, 9, 30])
@pytest.mark.parametrize(
    ("error", "status"), [(OSError(28, "No space left"), 2), (KeyboardInterrupt, 130)]
)
def test_a_build_that_fails_midway_is_undone(folder, monkeypatch, failing_call, error, status):
    (folder / "main.c").write_text("edited")
    before, rename, calls = contents(folder), pathlib.Path.rename, []

    def failing(source, target):
        calls.append(source)
        if len(calls) == failing_call:
            raise error
        return rename(source, target)

    monkeypatch.setattr(pathlib.Path, "rename", failing)
    rebuild(folder, status=status)
    assert contents(folder) == before


def test_a_kill_at_any_rename_leaves_a_folder_that_is_recovered(tmp_path, built, monkeypatch):
    """A copy of the folder before a rename is what a kill at that moment would leave."""
    old, new, rename, killed = built(), built("constant_speed"), pathlib.Path.rename, []
    folder = shutil.copytree(old, tmp_path / "out")
    (folder / "main.c").write_text("mine")
    (folder / "notes.txt").write_text("mine too")
    calls = itertools.count()

    def copying(source, target):
        if next(calls) % 25 == 2 or {source.name, target.name} & {"manifest.json", "arriving"}:
            killed.append(shutil.copytree(folder, tmp_path / str(len(killed))))
        return rename(source, target)

    with monkeypatch.context() as patched, pytest.warns(KitegenWarning):
        patched.setattr(pathlib.Path, "rename", copying)
        install(new, read_manifest(new), folder)
    assert len(killed) > 5
    assert "was cut short" in kitegen("verify", killed[1], status=2).stderr
    names = [prepare(str(left), *[None] * 6).problem.name for left in killed[::2]]
    assert (names[0], names[-1]) == ("paper", "constant_speed")
    for left in killed:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            install(new, read_manifest(new), left)
        assert contents(left) == contents(folder) and not list(left.glob(".*"))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda m: m.update(format_version=99), "newer kitegen"),
        (lambda m: m.update(format="other"), "not a kitegen build"),
        (lambda m: m.pop("problem"), "damaged"),
        (lambda m: m["problem"]["dynamics"].update(outputs=[999]), "damaged"),
        (lambda m: m["files"].update({"../outside.txt": ""}), "damaged"),
    ],
)
def test_a_bad_manifest_is_named(folder, damage, message):
    manifest = json.loads((folder / "manifest.json").read_text())
    damage(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))
    assert message in kitegen("verify", folder, status=2).stderr
    assert message in rebuild(folder, status=2).stderr


def change_manifest(folder, **fields):
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | fields))


def test_a_folder_is_built_again_in_place(built, folder):
    (folder / "main.c").write_text("mine")
    (folder / "paper.h").unlink()
    assert kitegen_json("build", folder)["folder"] == str(folder)
    assert contents(folder) == contents(built()) | {"main.c.edited": b"mine"}


def test_a_folder_is_built_again_elsewhere_with_other_options(built, folder, tmp_path):
    (folder / "main.c").write_text("mine")
    before = contents(folder)
    with pytest.warns(kg.KitegenWarning, match="main.c has changed"):
        kg.build(folder, tmp_path / "other", precision="single")
    assert contents(tmp_path / "other") == contents(built(precision="single"))
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("stored", "given", "expected"),
    [
        ("standalone single host native", {}, "standalone single host native"),
        ("standalone double host native", {"native": False}, "standalone double host"),
        ("standalone double host native", {"target": "cortex-m7"}, "standalone double cortex-m7"),
        ("standalone single cortex-m7", {}, "standalone single cortex-m7"),
        ("standalone single cortex-m4f", {"target": "host"}, "standalone single host"),
        ("standalone single host", {"backend": "acados"}, "acados double host"),
        ("acados double host", {}, "acados double host"),
        ("acados double host", {"precision": "single"}, "standalone single host"),
        ("acados double host", {"target": "cortex-m7"}, "standalone double cortex-m7"),
    ],
)
def test_a_folders_options_stay_unless_overruled(folder, stored, given, expected):
    def options(words):
        return Options(*words.split()[:3], native="native" in words)

    change_manifest(folder, options=msgspec.to_builtins(options(stored)))
    open_choices = dict.fromkeys(["backend", "precision", "target", "acados_dir", "native"])
    assert prepare(folder, None, **open_choices | given).options == options(expected)


def test_a_presets_name_means_the_preset_beside_such_a_folder(folder, tmp_path, monkeypatch):
    folder.rename(tmp_path / "robust")
    monkeypatch.chdir(tmp_path)
    done = kitegen("build", "robust", "--backend", "standalone")
    assert "Built robust" in done.stdout and "`kitegen build ./robust`" in done.stderr
    assert kitegen_json("build", "./robust")["name"] == "paper"
    assert prepare(pathlib.Path("robust"), *[None] * 6).problem.name == "paper"


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"kitegen_version": "0.100.0"}, "upgrade kitegen"),
        (
            {
                "options": {"backend": "acados", "precision": "double", "target": "host"},
                "recipe": {"libraries": ["acados/lib/libacados.so"]},
            },
            "--acados-dir",
        ),
    ],
)
def test_a_folder_is_not_built_again_at_a_loss(folder, fields, message):
    change_manifest(folder, **fields)
    before = contents(folder)
    assert message in kitegen("build", folder, status=2).stderr
    assert contents(folder) == before


def test_another_folder_is_no_spec(tmp_path):
    assert "it has no manifest.json" in kitegen("build", tmp_path, status=2).stderr


def test_init_copies_a_preset_and_overwrites_nothing(tmp_path):
    file = tmp_path / "new folder" / "kite.py"
    kitegen("init", file, "--preset", "min_height")
    assert "already exists" in kitegen("init", file, status=2).stderr
    assert file.read_text() == preset_file("min_height").read_text()


def test_json_stands_alone_on_standard_output(tmp_path):
    spec = spec_with(tmp_path, {"model = kg.Model()": "print('hello')\nmodel = kg.Model()"})
    assert kitegen_json("build", spec, "-o", tmp_path / "out")["name"] == "paper"
    assert "no such folder" in kitegen_json("verify", tmp_path / "absent", status=2)["error"]


def test_an_old_processor_is_refused_before_acados_loads(tmp_path, monkeypatch):
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    (tmp_path / "cpuinfo").write_text("flags : sse2 avx fma")
    with pytest.raises(kg.ToolError, match="AVX2"):
        require_capable_processor(tmp_path / "cpuinfo")


def test_a_native_build_has_the_same_sources_and_verifies(built, tmp_path):
    kitegen("build", "paper", "--backend", "standalone", "--native", "-o", tmp_path)
    native, portable = contents(tmp_path), contents(built())
    assert all(native[file] == portable[file] for file in native if file.endswith((".c", ".h")))
    assert native["libpaper.so"] != portable["libpaper.so"]
    assert kitegen_json("verify", tmp_path)["passed"]
    assert (
        "for the host"
        in kitegen("build", "paper", "--native", "--target", "cortex-m7", status=2).stderr
    )


def test_a_full_disk_is_named_and_leaves_nothing(tmp_path, monkeypatch):
    def full(source, _):
        raise OSError(28, "No space left on device", str(source))

    monkeypatch.setattr(shutil, "copy", full)
    assert (
        rebuild(tmp_path / "out", status=2).stderr
        == f"error: {tmp_path / 'out'}: No space left on device\n"
    )
    assert not any(tmp_path.iterdir())
