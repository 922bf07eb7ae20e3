"""Where acados is, and which processor it is for."""

import os
import platform
import re
import sys
from dataclasses import dataclass
from pathlib import Path

from kitegen.errors import InputError, ToolError

VARIABLE = "ACADOS_SOURCE_DIR"
BUNDLED_PREFIX = "libkitegen_"  # Of the bundled libraries' names.
INTERFACE_HEADER = "acados_c/ocp_nlp_interface.h"

_BUNDLED = Path(__file__).parent.parent / "_acados"
_SHARED = re.compile(r"\.(so(\.\d+)*|dylib)$")


@dataclass(frozen=True)
class Installation:
    root: Path  # Holds include/ and lib/.
    python_folder: Path  # Holds acados_template/.

    @property
    def is_bundled(self) -> bool:
        return self.root == _BUNDLED

    @property
    def renderer(self) -> Path:
        return self.root / "bin" / "t_renderer"

    @property
    def libraries(self) -> list[Path]:
        """The libraries in linking order, each once, under its soname."""
        files = [path for path in sorted((self.root / "lib").glob("lib*")) if path.is_file()]
        chosen = {library_name(path): path for path in files if path.suffix == ".a"}
        # A library's soname is the longest of its file names that occurs in its bytes.
        for path in files:
            name = library_name(path)
            if is_shared(path.name) and (
                name not in chosen or path.name.encode() + b"\0" in path.read_bytes()
            ):
                chosen[name] = path
        rank = {"acados": 0, "hpipm": 2, "blasfeo": 3}
        return [chosen[name] for name in sorted(chosen, key=lambda name: rank.get(name, 1))]


def library_name(path: Path) -> str:
    return path.name.removeprefix(BUNDLED_PREFIX).removeprefix("lib").partition(".")[0]


def is_shared(file: str) -> bool:
    return _SHARED.search(file) is not None


def machine_of(binary: Path) -> bytes:
    """The processor of an ELF file, or of an archive's first member. Empty for other formats."""
    content = binary.read_bytes()
    if not content.startswith((b"\x7fELF", b"!<arch>")):
        return b""
    header = content.partition(b"\x7fELF")[2]
    return header[:2] + header[14:16]  # Word size, byte order and instruction set.


def find(folder: Path, origin: str) -> Installation:
    """A source tree after `make install`, or the unpacked wheel comma-deps-acados."""
    folder = folder.expanduser().absolute()
    if not folder.is_dir():
        raise InputError(f"{origin} names {folder}, and there is no such folder")
    for root in (folder, folder / "install", folder / "acados" / "install"):
        if (root / "include" / INTERFACE_HEADER).is_file() and any(root.glob("lib/lib*acados.*")):
            for home in (folder / "interfaces" / "acados_template", root.parent):
                if (home / "acados_template" / "__init__.py").is_file():
                    return Installation(root, home)
            raise InputError(
                f"{origin} names {folder}, which lacks interfaces/acados_template: "
                "name acados's source folder, with the libraries installed into it"
            )
    raise InputError(
        f"{origin} names {folder}, which holds no built acados (include/ and lib/libacados): "
        "run `make install` in acados's build folder"
    )


def from_environment() -> Installation | None:
    folder = os.environ.get(VARIABLE, "").strip()
    return find(Path(folder), VARIABLE) if folder else None


def bundled() -> Installation:
    # Windows may share a checkout with Linux, whose libraries it cannot load.
    if not _BUNDLED.is_dir() or sys.platform == "win32":
        raise ToolError(
            "acados is not bundled for this platform (it is for Linux on x86-64 and aarch64, and "
            "macOS on arm64): use --backend standalone, or name your own with --acados-dir"
        )
    require_capable_processor()
    return Installation(_BUNDLED, _BUNDLED / "interfaces" / "acados_template")


def bundled_renderer() -> Path:
    return _BUNDLED / "bin" / "t_renderer"


def is_usable() -> bool:
    try:
        bundled()
    except ToolError:
        return False
    return True


def require_capable_processor(cpu_info: Path = Path("/proc/cpuinfo")) -> None:
    """Refuse clearly, where loading the bundled libraries would die of an illegal instruction."""
    if platform.machine() == "x86_64" and cpu_info.exists():
        missing = sorted({"avx2", "fma"} - set(cpu_info.read_text().split()))
        if missing:
            raise ToolError(
                f"the bundled acados needs {' and '.join(missing).upper()}, which this processor "
                "lacks: use --backend standalone"
            )
