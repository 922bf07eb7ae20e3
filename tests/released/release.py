"""A release's stored files and interface, and how today's answers are held to them."""

import functools
import json
import os
import shlex
import shutil
import sys
import tarfile
from pathlib import Path

import pytest

from kitegen.acados import installation
from kitegen.folder.manifest import file_digest, read_manifest
from kitegen.sim.results import Build
from kitegen.targets import host

from released.recording import keys
from support import edit, kitegen_json, run, unavailable

# Another machine's libm rounds otherwise, and a closed loop lets that grow.
same_figures = functools.partial(pytest.approx, rel=1e-5, abs=1e-8)


class Release:
    def __init__(self, name):
        self.name, self.folder = name, Path(__file__).parent / name
        self.interface = json.loads((self.folder / "interface.json").read_text())

    @functools.cached_property
    def files(self):
        with tarfile.open(self.folder / "stored.tar.xz") as archive:
            return {entry.name: archive.extractfile(entry).read() for entry in archive}

    def unpack(self, home, *given):
        """The archive, and those of the files beside it that are named."""
        for name, content in self.files.items():
            (home / name).parent.mkdir(parents=True, exist_ok=True)
            (home / name).write_bytes(content)
        for name in given:
            shutil.copy(self.folder / name, home)

    def answer(self, name, line, status=0, unless=()):
        found = kitegen_json(*shlex.split(line), status=status)
        self.assert_keys(name, found, unless)
        return found

    def assert_keys(self, name, found, unless=()):
        """A command's JSON has to hold all keys that it had, with values of the same kind."""
        old, new = self.interface["keys"][name], keys(found)
        wanted = {key: kind for key, kind in old.items() if not key.startswith(unless)}
        assert wanted.keys() - new.keys() == set()
        changed = {key: new[key] for key, kind in wanted.items() if kind not in ("any", new[key])}
        assert changed == {}


RELEASES = V0_1, V0_2 = Release("v0_1"), Release("v0_2")


def assert_holds(found, old):
    """Everything in the old answer is still there, with the same value."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(found[key], old[key])
    elif isinstance(old, list):
        for pair in zip(found, old, strict=True):
            assert_holds(*pair)
    else:
        assert found == (same_figures(old) if isinstance(old, float) else old)


def lines_of(file):
    return list(map(json.loads, Path(file).read_text().splitlines()))


def copy_stored(stored, folders, destination):
    """The loose files, and those build folders that are named."""
    for source in [stored(name) / name for name in folders]:
        shutil.copytree(source, destination / source.name)
    for file in filter(Path.is_file, stored().iterdir()):
        shutil.copy(file, destination)


def add_library(folder):
    manifest = read_manifest(folder)
    host.compile_shared(folder, manifest.recipe, folder / manifest.library)
    (folder / manifest.library_digest_file).write_text(file_digest(folder / manifest.library))


def add_acados(folder, sizes, scratch):
    if not installation.is_usable():
        unavailable("acados is not bundled for this platform")
    acados, manifest = installation.bundled(), read_manifest(folder)
    environment = os.environ | {
        "ACADOS_SOURCE_DIR": str(acados.root),
        "ACADOS_PYTHON_INTERFACE_PATH": str(acados.python_folder / "acados_template"),
        "TERA_PATH": str(acados.renderer),
        "PYTHONPATH": str(acados.python_folder),
        "MPLBACKEND": "agg",
    }
    generator = folder.parent / "acados_generator.py"
    run(sys.executable, "-B", generator, json.dumps(sizes), cwd=scratch, env=environment)
    for file in manifest.edited_files(folder):
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        origin = scratch if file.startswith("acados/solver/") else acados.root
        shutil.copy(origin / file.removeprefix("acados/"), folder / file)

    # The libraries' bytes depend on the processor, and on the patchelf that renamed them.
    if others := manifest.edited_files(folder):
        assert set(others) <= set(manifest.recipe.libraries)
        edit(folder / "manifest.json", {manifest.files[f]: file_digest(folder / f) for f in others})
        (results,) = (folder / "campaigns").iterdir()
        edit(results, {lines_of(results)[0]["build"]: Build.read(folder).digest})
