"""Which of the outside programs that kitegen can use are present."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from kitegen.errors import KitegenError, ToolError
from kitegen.ir.options import Target
from kitegen.targets import emulator, host
from kitegen.targets.cross import Toolchain
from kitegen.targets.tools import MissingToolError


@dataclass(frozen=True)
class Finding:
    target: str
    need: str
    present: bool
    detail: str  # What was found, or what is wrong.
    packages: str = ""  # The Debian packages that would supply it.


def examine(target: str, need: str, look: Callable[[], str]) -> Finding:
    try:
        return Finding(target, need, True, look())
    except KitegenError as error:
        packages = error.packages if isinstance(error, MissingToolError) else ""
        return Finding(target, need, False, str(error), packages)


def host_compiler() -> str:
    return _version_of_working(host.find_compiler())


def cross_compiler(target: Target) -> str:
    return _version_of_working(Toolchain(target).compiler)


def runner(target: Target) -> str:
    emulator.require_runner(target)
    if not emulator.is_qemu(target):
        return target.run[0]  # It may flash a board, so it is not tried.
    machine = emulator.machine_of(target)
    if (
        machine
        and machine not in host.run_tool([target.run[0], "-machine", "help"], Path()).split()
    ):
        raise ToolError(f"{target.run[0]} has no machine {machine}: it may be too old")
    return _version(target.run[:1])


def _version_of_working(compiler: list[str]) -> str:
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        Path(scratch, "trial.c").write_text("#include <math.h>\ndouble pi = 3.14;\n")
        host.run_tool([*compiler, "-c", "trial.c"], Path(scratch))
    return _version(compiler)


def _version(command: list[str] | tuple[str, ...]) -> str:
    return "".join(host.run_tool([*command, "--version"], Path()).splitlines()[:1])
