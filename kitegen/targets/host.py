"""Compiling a shared library for this machine."""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from kitegen import shell
from kitegen.codegen.recipe import Recipe
from kitegen.errors import InputError, ToolError
from kitegen.targets import zig
from kitegen.targets.tools import MissingToolError

WARNINGS = ("-Wall", "-Wextra", "-Wpedantic", "-Wconversion")
FLAGS = ("-std=c99", "-O3", "-fno-math-errno")
_CPU_OPTION = "-mcpu" if platform.machine() in ("aarch64", "arm64") else "-march"
NATIVE_FLAGS = (f"{_CPU_OPTION}=native", "-ffp-contract=fast")

SHARED_SUFFIX = {"darwin": ".dylib", "win32": ".dll"}.get(sys.platform, ".so")
# On Windows, clang mostly stands in for Microsoft's compiler, and exports nothing from a DLL.
_COMPILERS = ("cc", "gcc") if sys.platform == "win32" else ("cc", "gcc", "clang")


class CompileError(ToolError):
    """The compiler ran, and refused the sources."""


def find_compiler() -> list[str]:
    """The command in $CC, or else the first of the usual ones, or else that of ziglang."""
    chosen = os.environ.get("CC", "").strip()
    words = [chosen] if shutil.which(chosen) else _words_of("CC")
    for command in [words] if words else [[name] for name in _COMPILERS]:
        if found := shutil.which(command[0]):
            return [str(Path(found).absolute()), *command[1:]]
    if not chosen and (fallback := zig.compiler()):
        return fallback
    names = f"{', '.join(_COMPILERS[:-1])} and {_COMPILERS[-1]} were"
    looked_for = f"CC is set to {chosen!r}, which was" if chosen else names
    otherwise = "set CC to its path" + ("" if chosen else f", or get one by `{zig.INSTALL}`")
    raise MissingToolError(f"no C compiler: {looked_for} not found", "gcc", otherwise)


def user_flags() -> list[str]:
    """$CFLAGS. They follow ours, and so overrule them."""
    return _words_of("CFLAGS")


def _words_of(variable: str) -> list[str]:
    try:
        return shell.split(os.environ.get(variable, ""))
    except ValueError as error:
        raise InputError(f"{variable} cannot be split into words: {str(error).lower()}") from None


def compile_shared(
    folder: Path,
    recipe: Recipe,
    output: Path,
    extra: Sequence[str] = (),
    flags: Sequence[str] = (),
    for_win64: bool = False,
) -> None:
    """Compile `folder`'s sources, and any `extra` ones, as they are now.

    Paths are passed relative to the folder, so that the library's bytes do not depend on it.
    """
    if for_win64:  # Flags that tune for this machine do not apply to a cross build.
        compiler, tuning, system = win64_compiler(), [], "win32"
    else:
        compiler, system = find_compiler(), sys.platform
        tuning = [*(NATIVE_FLAGS if recipe.native else ()), *user_flags()]
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        loadable = () if system == "win32" else ("-fPIC", "-fvisibility=default")
        command = [*compiler, *FLAGS, *tuning, *loadable, *flags]
        objects = compile_objects(command, folder, recipe, Path(scratch), extra)
        link_shared([*compiler, *tuning], folder, recipe, objects, output, system)


def win64_compiler() -> list[str]:
    if compiler := zig.compiler(zig.WIN64):
        return compiler
    raise ToolError(f"a binary for Windows takes the package ziglang: run `{zig.INSTALL}`")


def link_shared(
    compiler: Sequence[str],
    folder: Path,
    recipe: Recipe,
    objects: Sequence[str],
    output: Path,
    system: str = sys.platform,
) -> None:
    link = [*compiler, "-shared", *objects, *recipe.libraries, "-lm", *_link_flags(recipe, system)]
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


def _link_flags(recipe: Recipe, system: str) -> list[str]:
    if system == "win32":  # MinGW exports every function, unless the sources mark some.
        return []
    origin = "@loader_path" if system == "darwin" else "$ORIGIN"
    folders = sorted({library.rpartition("/")[0] for library in recipe.libraries})
    flags = [f"-Wl,-rpath,{origin}/{folder}" for folder in folders]
    # Calls within the library must not bind to another controller's symbol of the same name.
    linux = ["-Wl,-Bsymbolic", "-Wl,--no-undefined"]
    # DT_RPATH, unlike DT_RUNPATH, also applies to the libraries' own dependencies.
    return [*flags, *linux, "-Wl,--disable-new-dtags"] if system == "linux" else flags


def run_tool(command: Sequence[str], folder: Path) -> str:
    """Run a compiler or a similar tool in `folder`, and return what it printed."""
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            # Keep the link time out of a DLL, and keep binutils' output in a form that we can
            # parse.
            env={"SOURCE_DATE_EPOCH": "0", **os.environ, "LC_ALL": "C"},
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
