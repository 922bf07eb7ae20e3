"""The C compiler of the package ziglang, which runs on any system and compiles for any other."""

import importlib.util
import shutil
from pathlib import Path

INSTALL = 'pip install "kitegen[compiler]"'
WIN64 = "x86_64-windows-gnu"


def _home() -> Path | None:
    found = importlib.util.find_spec("ziglang")
    return Path(found.origin).parent if found and found.origin else None


def compiler(target: str | None = None) -> list[str] | None:
    """The command, for this machine unless a `target` is named. None if it is not installed."""
    home = _home()
    program = home and (shutil.which(str(home / "zig.exe")) or shutil.which(str(home / "zig")))
    if not program:
        return None
    # Unlike other compilers it would use all of this processor, and record paths for a debugger.
    return [program, "cc", *(("-target", target) if target else ()), "-mcpu=baseline", "-g0", "-s"]


def windows_licences() -> dict[str, bytes]:
    """The licences of the run-time code that zig links into a DLL."""
    home = _home()
    assert home is not None
    return {
        "mingw-w64.txt": (home / "lib/libc/mingw/COPYING").read_bytes(),
        "zig.txt": (home / "LICENSE").read_bytes(),
    }
