"""Where our C and our templates are, in a checkout and in an installed wheel."""

from collections.abc import Iterable, Mapping
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the two top-level folders inside the package: see hatch_build.py.
_ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent

RUNTIME = _ROOT / "c_runtime"
TEMPLATES = _ROOT / "templates"
LINK = RUNTIME / "link"

# C that never flies, but is written into a build's folder or its FMU.
PROBE = _PACKAGE / "verify" / "c" / "probe"
SELFTEST = _PACKAGE / "verify" / "c" / "selftest"
FIRMWARE = _PACKAGE / "targets" / "c" / "firmware"
FMU = _PACKAGE / "export" / "c"

# A folder of such a name counts only where its feature has this value, and its files then replace
# the others of their names.
OVERLAYS = {
    "several_inputs": ("INPUTS", True),
    "stored": ("STORED_PATH", True),
    "own_model": ("KINEMATIC", False),
}


def chosen_files(folders: Iterable[Path], features: Mapping[str, bool]) -> dict[str, Path]:
    """The C of these folders that a build with these features may use, by file name."""
    found = [
        ([OVERLAYS[part] for part in path.relative_to(folder).parts if part in OVERLAYS], path)
        for folder in folders
        for path in folder.rglob("kg*")
    ]
    return {
        path.name: path
        for needs, path in sorted(found, key=lambda each: len(each[0]))
        if all(features.get(feature) == value for feature, value in needs)
    }
