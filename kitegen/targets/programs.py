"""The programs that come with a cross build, the self-test and the example, and linking them."""

import shlex
import tempfile
from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from kitegen.codegen.recipe import Recipe
from kitegen.codegen.render import render_extras
from kitegen.codegen.sources import FIRMWARE, SELFTEST, TEMPLATES
from kitegen.contract import loop
from kitegen.ir.options import Options, Target
from kitegen.ir.problem import Problem
from kitegen.targets import emulator, uarts
from kitegen.targets.cross import Toolchain, flags_for
from kitegen.targets.host import compile_objects

STARTUP, LINKER_SCRIPT = "firmware/startup.c", "firmware/board.ld"
# The systems for which kitegen brings those two files, each with its switch in kg_stopwatch.h.
STOPWATCHES = {"cortex-m": "SYSTICK", "riscv": "MCYCLE"}


def generate(
    problem: Problem, options: Options, target: Target, recipe: Recipe
) -> dict[str, bytes]:
    folders = {
        "selftest": render_extras(problem, options, [SELFTEST], {}),
        "firmware": _firmware(problem, options, target, recipe),
    }
    return {
        f"{folder}/{file}": content
        for folder, files in folders.items()
        for file, content in files.items()
    }


def has_board(target: Target) -> bool:
    """Whether kitegen brings the target's start-up code and its linker script."""
    return target.system in STOPWATCHES


def link_program(
    toolchain: Toolchain,
    folder: Path,
    recipe: Recipe,
    sources: Sequence[str],
    program: Path,
    flags: Sequence[str] = (),
    library: str | None = None,
) -> None:
    """Compile `sources` with these further `flags`, and link them with a build's controller.

    That is the folder's `library` if one is named, and else its sources as they are now.
    """
    target = toolchain.target
    compiled = replace(recipe, sources=(), foreign_sources=()) if library else recipe
    sources = [*sources, *[STARTUP] * has_board(target)]
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        compiler = [*toolchain.compiler, *flags]
        objects = compile_objects(compiler, folder, compiled, Path(scratch), sources)
        libraries = [*([library] if library else []), *recipe.libraries, "-lm"]
        system = _system_flags(target, LINKER_SCRIPT, _shared_places(folder.absolute(), recipe))
        toolchain.link(folder, [*objects, *libraries, *system, *target.link_flags], program)


def _firmware(
    problem: Problem, options: Options, target: Target, recipe: Recipe
) -> dict[str, bytes]:
    system = _system_flags(target, Path(LINKER_SCRIPT).name, _shared_places(Path(".."), recipe))
    uart = uarts.uart_of(target)
    context = {
        "target": target,
        "has_board": has_board(target),
        "stopwatch": STOPWATCHES.get(target.system),
        "uart": uart,
        "baud": uarts.BAUD,
        "loop_protocol": loop,
        "make": {
            "compiler": _for_make([target.compiler]),
            "flags": _for_make(flags_for(target)),
            "link_flags": _for_make([*system, "-Wl,--gc-sections", *target.link_flags]),
            "libraries": _for_make([f"../{library}" for library in recipe.libraries]),
            "run": _for_make(emulator.paced_command(target, "firmware.elf")),
        },
    }
    sources = [FIRMWARE, TEMPLATES / "firmware"]
    sources += [folder / target.system for folder in sources if has_board(target)]
    files = render_extras(problem, options, sources, context)
    # A file that the user has to write is left out, so that a rebuild never replaces it.
    absent = ["uart.c"] * (uart is None) + ["main.c"] * (not has_board(target))
    return {file: content for file, content in files.items() if file not in absent}


def _shared_places(folder: Path, recipe: Recipe) -> list[str]:
    """The folders of the shared libraries that the build needs."""
    shared = (file for file in recipe.libraries if not file.endswith(".a"))
    return sorted({(folder / file).parent.as_posix() for file in shared})


def _system_flags(target: Target, script: str, shared_places: Sequence[str]) -> list[str]:
    if has_board(target):
        return [*["-nostartfiles"] * (target.system == "cortex-m"), "-T", script]
    if target.system != "linux":
        return []
    if not shared_places:
        return ["-static"]
    rpaths = [
        word for place in ("$ORIGIN", *shared_places) for word in ("-Xlinker", f"-rpath={place}")
    ]
    # DT_RPATH also applies to the libraries' own dependencies. Binding at load time keeps symbol
    # look-ups out of a step.
    return [*rpaths, "-Wl,--disable-new-dtags", "-Wl,-z,now"]


def _for_make(words: Sequence[str]) -> str:
    return shlex.join(words).replace("$", "$$").replace("#", r"\#")
