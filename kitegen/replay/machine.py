"""The program that makes a black box's calls again, and where it runs.

Two compilers fuse different multiply-adds, and two libms round differently. So the program is
linked with the very library that the firmware had, and runs on that instruction set.
"""

import platform
import re
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from kitegen.bindings.library import for_host
from kitegen.codegen.prefix import prefixed
from kitegen.contract.black_box import Arithmetic
from kitegen.errors import InputError, ToolError
from kitegen.folder.manifest import Manifest
from kitegen.ir.options import HOST, Target
from kitegen.logs.black_box import Header
from kitegen.targets import emulator, host, programs
from kitegen.targets.catalog import CROSS_TARGETS, target_of
from kitegen.targets.cross import Toolchain

_SOURCE = Path(__file__).parent / "c" / "kg_rerun.c"
# As kg_box.c names them, by how Python's names for them start.
_PROCESSORS = {
    "x86_64": "x86_64",
    "amd64": "x86_64",
    "aarch64": "aarch64",
    "arm64": "aarch64",
    "arm": "arm",
    "riscv": "riscv",
}
# By the number of a Cortex-M, the built-in target whose board runs its code.
_BOARDS = {
    **dict.fromkeys(("0", "1", "3", "7"), "cortex-m7"),
    **dict.fromkeys(("23", "33"), "cortex-m33"),
    "4": "cortex-m4f",
}


@dataclass(frozen=True)
class Firmware:
    """What the firmware was made of, if that is not the build's own library and toolchain."""

    libraries: Sequence[Path] = ()  # The controller's, and then any that it needs, such as libm.
    target: Target | None = None


@dataclass(frozen=True)
class Machine:
    name: str  # "host", or the target's.
    command: list[str]
    root: Path | None = None  # Of a Linux target's own libraries.


def machine_for(
    header: Header, folder: Path, manifest: Manifest, firmware: Firmware, scratch: Path
) -> Machine:
    """Links the program into `scratch`."""
    name, folder = manifest.problem.name, folder.absolute()
    source = scratch / "rerun.c"
    source.write_text(prefixed(_SOURCE.read_text(encoding="utf-8"), name), encoding="utf-8")
    libraries = [str(library.absolute()) for library in firmware.libraries]
    target, is_ours = firmware.target or target_of(manifest.options), _is_this_machine(header)
    # `simulate` flies a cross build on this machine, and only a target's compiler fuses.
    if target and (firmware.target or not is_ours or Arithmetic.FUSES in header.arithmetic):
        return _on_target(target, folder, manifest, libraries, source)
    if not is_ours:
        raise InputError(
            f"this black box is from another processor ({header.processor}), and {folder} is "
            "built for the host: give the firmware's --target and its --library"
        )
    return _on_host(folder, manifest, libraries, source)


def _is_this_machine(header: Header) -> bool:
    machine = platform.machine().lower()
    known = (name for start, name in _PROCESSORS.items() if machine.startswith(start))
    return header.processor == next(known, "other")


def _on_host(folder: Path, manifest: Manifest, libraries: list[str], source: Path) -> Machine:
    recipe, program = for_host(folder, manifest).recipe, source.with_name("rerun.exe")
    is_edited = any("/" not in file and file != "main.c" for file in manifest.edited_files(folder))
    # Elsewhere a library is not found again by the path that it was linked by.
    is_linkable = sys.platform == "linux" and manifest.library.endswith(host.SHARED_SUFFIX)
    if not (libraries or is_edited) and is_linkable and manifest.library_is_intact(folder):
        libraries = [str(folder / manifest.library)]
    if libraries:
        recipe = replace(recipe, sources=(), foreign_sources=())
    tuning = [*(host.NATIVE_FLAGS if recipe.native else ()), *host.user_flags()]
    compiler = [*host.find_compiler(), *host.FLAGS, *tuning, *["-fPIC"] * (sys.platform != "win32")]
    objects = host.compile_objects(compiler, folder, recipe, source.parent, [str(source)])
    needed = [str(folder / file) for file in recipe.libraries]
    places = sorted({str(Path(file).parent) for file in (*libraries, *needed) if ".so" in file})
    paths = [word for place in places for word in ("-Xlinker", f"-rpath={place}")]
    paths += ["-Wl,--disable-new-dtags"] * bool(places)  # acados's libraries need each other.
    link = [*compiler, *objects, *libraries, *needed, "-lm", *paths, "-o", str(program)]
    host.run_tool(link, folder)
    return Machine(HOST, [str(program)])


def _on_target(
    target: Target, folder: Path, manifest: Manifest, libraries: list[str], source: Path
) -> Machine:
    if not libraries and not manifest.library_is_intact(folder):
        raise InputError(f"{folder / manifest.library} is missing or damaged: build it again")
    controller, *further = libraries or [str(folder / manifest.library)]
    emulated = _emulated(target)
    toolchain = Toolchain(emulated)
    emulator.require_runner(emulated)
    # The folder's start-up code and linker script may have been edited to suit a real board.
    staged = shutil.copytree(folder, source.with_name("build"))
    if programs.has_board(emulated):
        files = programs.generate(manifest.problem, manifest.options, emulated, manifest.recipe)
        (staged / programs.STARTUP).parent.mkdir(exist_ok=True)
        for file in (programs.STARTUP, programs.LINKER_SCRIPT):
            (staged / file).write_bytes(files[file])
    recipe = replace(manifest.recipe, libraries=(*further, *manifest.recipe.libraries))
    program = source.with_name("rerun.elf")
    programs.link_program(toolchain, staged, recipe, [str(source)], program, library=controller)
    root = toolchain.system_root() if target.system == "linux" else None
    return Machine(target.name, emulated.command(str(program)), root)


def _emulated(target: Target) -> Target:
    """The target's own toolchain, on an emulator that can run its code."""
    alike = [each for each in CROSS_TARGETS.values() if each.system == target.system]
    # A target with a base inherits its emulator, but may have the memory of a real board.
    has_own_qemu = emulator.is_qemu(target) and all(each.run != target.run for each in alike)
    core = "".join(re.findall(r"-mcpu=cortex-m(\d+)", " ".join(target.flags))[-1:])
    # A real chip's RAM may be too small for the replay, so a built-in board goes first.
    if has_own_qemu and not (target.system == "cortex-m" and core in _BOARDS):
        return target
    if target.system == "cortex-m":
        alike = [CROSS_TARGETS[_BOARDS.get(core, "cortex-m7")]]
    if not alike or (target.system == "linux" and "aarch64" not in target.compiler):
        raise ToolError(
            f"kitegen has no emulator for {target.name}: give a QEMU as `run` in its target file"
        )
    board = alike[0]
    run = (target.run[0], *board.run[1:]) if has_own_qemu else board.run
    return replace(
        board, compiler=target.compiler, flags=target.flags, binutils=target.binutils, run=run
    )
