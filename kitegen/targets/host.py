"""Compiling a shared library for this machine."""

import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from kitegen.codegen.recipe import Recipe
from kitegen.errors import ToolError
from kitegen.targets.tools import MissingToolError

WARNINGS = ("-Wall", "-Wextra", "-Wpedantic", "-Wconversion")
FLAGS = ("-std=c99", "-O3", "-fno-math-errno")
_CPU_OPTION = "-mcpu" if platform.machine() in ("aarch64", "arm64") else "-march"
NATIVE_FLAGS = (f"{_CPU_OPTION}=native", "-ffp-contract=fast")

SHARED_SUFFIX = {"darwin": ".dylib", "win32": ".dll"}.get(sys.platform, ".so")


class CompileError(ToolError):
    """The compiler ran, and refused the sources."""


def find_compiler() -> list[str]:
    """The command in $CC, or else the first of cc, gcc and clang."""
    chosen = os.environ.get("CC", "").strip()
    words = [chosen] if shutil.which(chosen) else shlex.split(chosen)
    for command in [words] if words else [["cc"], ["gcc"], ["clang"]]:
        if found := shutil.which(command[0]):
            return [str(Path(found).absolute()), *command[1:]]
    looked_for = f"CC is set to {chosen!r}, which was" if chosen else "cc, gcc and clang were"
    raise MissingToolError(f"no C compiler: {looked_for} not found", "gcc", "set CC to its path")


def compile_shared(
    folder: Path, recipe: Recipe, output: Path, extra: Sequence[str] = (), flags: Sequence[str] = ()
) -> None:
    """Compile `folder`'s sources, and any `extra` ones, as they are now.

    Paths are passed relative to the folder, so that the library's bytes do not depend on it.
    """
    compiler = find_compiler()
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        command = [*compiler, *FLAGS, "-fPIC", *(NATIVE_FLAGS if recipe.native else ()), *flags]
        objects = compile_objects(command, folder, recipe, Path(scratch), extra)
        link_shared(compiler, folder, recipe, objects, output)


def link_shared(
    compiler: Sequence[str], folder: Path, recipe: Recipe, objects: Sequence[str], output: Path
) -> None:
    link = [*compiler, "-shared", *objects, *recipe.libraries, "-lm", *_link_flags(recipe)]
    run_tool([*link, "-o", str(output.absolute())], folder)


def compile_objects(
    compiler: Sequence[str], folder: Path, recipe: Recipe, scratch: Path, extra: Sequence[str] = ()
) -> list[str]:
    """An object file in `scratch` for each source. `compiler` is a command with its flags."""
    includes = [word for path in recipe.include_folders for word in ("-isystem", path)]
    jobs = [(source, list(WARNINGS)) for source in (*recipe.sources, *extra)]
    jobs += [(source, ["-w"]) for source in recipe.foreign_sources]
    objects = [
        str(scratch / f"{number:02d}-{Path(source).stem}.o")
        for number, (source, _) in enumerate(jobs)
    ]
    commands = [
        [*compiler, *includes, *warnings, "-iquote", ".", "-c", source, "-o", target]
        for (source, warnings), target in zip(jobs, objects, strict=True)
    ]
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda command: run_tool(command, folder), commands))
    return objects


def _link_flags(recipe: Recipe) -> list[str]:
    origin = "@loader_path" if sys.platform == "darwin" else "$ORIGIN"
    folders = sorted({library.rpartition("/")[0] for library in recipe.libraries})
    flags = [f"-Wl,-rpath,{origin}/{folder}" for folder in folders]
    # Calls within the library must not go to a namesake in another controller.
    linux = ["-Wl,-Bsymbolic", "-Wl,--no-undefined"]
    # The old tag's path also serves the libraries' own needs.
    return [*flags, *linux, "-Wl,--disable-new-dtags"] if sys.platform == "linux" else flags


def run_tool(command: Sequence[str], folder: Path) -> str:
    """Run a compiler or one of its kin in `folder`, and return what it printed."""
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=os.environ | {"LC_ALL": "C"},  # What binutils print is read by a program.
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
        )
    except OSError as error:
        raise ToolError(f"the compiler {command[0]} could not be run: {error.strerror}") from None
    if done.returncode != 0:
        report = "\n".join(done.stderr.strip().splitlines()[:20])
        raise CompileError(
            f"the compiler {command[0]} failed (status {done.returncode})\n{report}".strip()
        )
    return done.stdout
