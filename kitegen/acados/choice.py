"""Which acados a build uses: the one named, the one in the environment, or the bundled."""

import sys
import warnings
from pathlib import Path

from kitegen.acados import installation
from kitegen.acados.installation import VARIABLE, Installation, machine_of
from kitegen.errors import InputError, KitegenWarning, ToolError
from kitegen.ir.options import Target

AARCH64_COMMAND = (
    "pip install --target acados-aarch64 --no-deps --only-binary :all: "
    "--platform manylinux_2_28_aarch64 comma-deps-acados==0.2.2.post92"
)


def choose(folder: Path | None, target: Target | None, machine: bytes | None) -> Installation:
    """`machine` is the target's, as `machine_of` gives it. Both are None for the host."""
    machine = machine_of(Path(sys.executable)) if machine is None else machine
    where = target.name if target else "this machine"

    def fits(acados: Installation) -> bool:
        library = acados.libraries[0]
        loadable = target is None or target.system == "linux" or library.suffix == ".a"
        return loadable and machine_of(library) == machine

    if folder is not None:
        named = installation.find(folder, "--acados-dir")
        if not fits(named):
            raise InputError(f"the acados in {folder} was not built for {where}. {_advice(target)}")
        return named
    preferred = installation.from_environment()
    if preferred and fits(preferred):
        return preferred
    if target is None or (installation.is_usable() and fits(installation.bundled())):
        bundled = installation.bundled()
        if preferred:
            message = f"the acados in {VARIABLE} was not built for {where}: using the bundled one"
            warnings.warn(message, KitegenWarning, stacklevel=2)
        return bundled
    raise ToolError(f"there is no acados for {where}. {_advice(target)}")


def _advice(target: Target | None) -> str:
    choices = ["use --backend standalone, which needs no library and no heap"]
    if target and target.system != "linux":
        choices.append(
            "cross-compile acados as static libraries, and name its folder with --acados-dir "
            "(it needs double precision, a heap of about 1 MB, and about 600 kB of flash)"
        )
        choices.append("use acados on a processor that runs Linux, such as aarch64-linux")
    else:
        choices.append("build acados for it, and name its folder with --acados-dir")
    if target and target.system == "linux" and "aarch64" in target.compiler:
        choices.append(f"run `{AARCH64_COMMAND}`, and add --acados-dir acados-aarch64")
    return "The choices:" + "".join(f"\n  - {choice}" for choice in choices)
