"""The licence texts that have to go with acados's binaries, from the packages that hold them.

The wheel's build hook runs this file alone, so it imports nothing of kitegen.
"""

import importlib.util
import re
from collections.abc import Iterable
from pathlib import Path

FOLDER = "licenses"

# Headers that begin with a library's full licence text, as of the installed version.
_HEADERS = {
    "acados": "include/acados_c/ocp_nlp_interface.h",
    "hpipm": "include/hpipm/include/hpipm_common.h",
    "blasfeo": "include/blasfeo/include/blasfeo_common.h",
}
# Libraries whose folder among casadi's licences has a different name.
_IN_CASADI = {"qpOASES_e": "qpOASES"}


def casadi_folder() -> Path | None:
    """Where casadi's wheel keeps the licences of the solvers that it holds too."""
    found = importlib.util.find_spec("casadi")
    return Path(found.origin).parent / "include/licenses" if found and found.origin else None


def collect(root: Path, libraries: Iterable[str], casadi: Path | None) -> dict[str, bytes]:
    """By file name, for each library of the installation in `root` whose licence can be found."""
    texts = {f"{name}.txt": _text_of(name, root, casadi) for name in sorted(libraries)}
    return {file: text.replace(b"\r\n", b"\n") for file, text in texts.items() if text}


def _text_of(library: str, root: Path, casadi: Path | None) -> bytes:
    name = _IN_CASADI.get(library, library)
    own = [root / FOLDER / f"{library}.txt"]
    own += sorted((root if name == "acados" else root / "external" / name.lower()).glob("LICENSE*"))
    if found := next((path for path in own if path.is_file()), None):
        return found.read_bytes()
    if library in _HEADERS and (text := _opening_licence(root / _HEADERS[library])):
        return text
    folders = [casadi / name, casadi / f"{name}-external"] if casadi else []
    files = [path for folder in folders for path in sorted(folder.glob("LICENSE*"))]
    return next((path.read_bytes() for path in files if path.is_file()), b"")


def _opening_licence(header: Path) -> bytes:
    comment = header.read_bytes().partition(b"*/")[0] if header.is_file() else b""
    if b"Redistribution" not in comment:
        return b""
    return b"\n".join(re.sub(rb"^[/ *]+|[ *]+$", b"", line) for line in comment.splitlines()[1:])
