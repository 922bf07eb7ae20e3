"""Wheel build hook: ship the top-level C and templates, and bundle acados as `kitegen/_acados`.

The acados wheel also holds a cut-down casadi that would overwrite the user's, so it is only a
build requirement, and its `acados/` folder alone is copied from it.
"""

import importlib.util
import platform
import runpy
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

LIBRARIES = ("acados", "hpipm", "blasfeo", "qpOASES_e")
SHIPPED = ("c_runtime", "templates")


class Bundle(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":  # An editable install reads them where they are.
            for folder in SHIPPED:
                build_data["force_include"][folder] = f"kitegen/_shipped/{folder}"
        found = importlib.util.find_spec("acados")
        if found is None or found.origin is None:
            return  # No acados wheel for this platform: the standalone backend still works.
        target = Path(self.root, "kitegen", "_acados")
        bundle(Path(found.origin).parent, target)
        add_licences(target)
        build_data["artifacts"].append("/kitegen/_acados")
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + platform_tag()


def platform_tag() -> str:
    if sys.platform == "darwin":
        return f"macosx_11_0_{platform.machine()}"
    return sysconfig.get_platform().replace("-", "_").replace(".", "_")


def bundle(source: Path, target: Path) -> None:
    """Lay the wheel's files out as in an acados source tree."""
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(
        source / "acados_template",
        target / "interfaces" / "acados_template" / "acados_template",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    for folder in ("bin", "include", "lib"):
        shutil.copytree(source / "install" / folder, target / folder)
    if sys.platform == "linux":
        make_private(target / "lib")


def add_licences(target: Path) -> None:
    """The acados wheel has none, and its libraries may not be passed on without them."""
    finder = runpy.run_path(str(target.parent / "acados" / "licences.py"))
    texts = finder["collect"](target, LIBRARIES, finder["casadi_folder"]())
    if len(texts) < len(LIBRARIES):
        raise RuntimeError(f"of the licences of {LIBRARIES}, only {list(texts)} were found")
    (target / finder["FOLDER"]).mkdir()
    for file, text in texts.items():
        (target / finder["FOLDER"] / file).write_bytes(text)


def make_private(folder: Path) -> None:
    """Rename the libraries, since casadi loads its own libhpipm.so and libblasfeo.so."""
    renames = {
        path.name: f"libkitegen_{name}.so"
        for name in LIBRARIES
        for path in sorted(folder.glob(f"lib{name}.so*"))
    }
    for old, new in renames.items():
        (folder / old).replace(folder / new)
    for new in set(renames.values()):
        edits = [["--set-soname", new], ["--set-rpath", "$ORIGIN"]]
        edits += [["--replace-needed", *rename] for rename in renames.items()]
        for edit in edits:
            subprocess.run(["patchelf", *edit, str(folder / new)], check=True)
