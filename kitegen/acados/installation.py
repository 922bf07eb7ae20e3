"""Where acados is, and whether this processor can run it."""

import platform
from dataclasses import dataclass
from pathlib import Path

from kitegen.errors import ToolError

_BUNDLED = Path(__file__).parent.parent / "_acados"


@dataclass(frozen=True)
class Installation:
    """A folder laid out like an acados source tree after `make install`."""

    root: Path

    @property
    def python_folder(self) -> Path:
        return self.root / "interfaces" / "acados_template"

    @property
    def renderer(self) -> Path:
        return self.root / "bin" / "t_renderer"

    @property
    def libraries(self) -> list[Path]:
        return sorted((self.root / "lib").glob("lib*"))


def bundled() -> Installation:
    if not _BUNDLED.is_dir():
        raise ToolError(
            "acados is not bundled for this platform (it is for Linux on x86-64 and aarch64, and "
            "macOS on arm64): use --backend standalone"
        )
    require_capable_processor()
    return Installation(_BUNDLED)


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
