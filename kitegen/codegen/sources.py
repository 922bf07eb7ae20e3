"""Where our C and our templates are, in a checkout and in an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the two top-level folders inside the package: see hatch_build.py.
_ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent

RUNTIME = _ROOT / "c_runtime"
TEMPLATES = _ROOT / "templates"

# C that never flies, but is written into a build's folder or its FMU.
PROBE = _PACKAGE / "verify" / "c" / "probe"
SELFTEST = _PACKAGE / "verify" / "c" / "selftest"
FIRMWARE = _PACKAGE / "targets" / "c" / "firmware"
FMU = _PACKAGE / "export" / "c"
