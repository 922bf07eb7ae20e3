"""Compiling libraries and programs for another processor."""

import re
from collections.abc import Sequence
from pathlib import Path

from kitegen.codegen.recipe import Recipe
from kitegen.ir.options import Target
from kitegen.targets.host import CompileError, compile_objects, run_tool
from kitegen.targets.tools import MissingToolError, require

# A section for each function lets the user's linker drop those that are not called.
_SECTIONS = ("-ffunction-sections", "-fdata-sections")
FLAGS = ("-std=c99", "-O3", "-fno-math-errno", "-ffp-contract=fast", *_SECTIONS)
# Keep machine code in the objects too, so that the library also links without LTO.
_FOR_LTO = ("-ffat-lto-objects",)


def flags_for(target: Target) -> list[str]:
    """The target's own come last, so that they win."""
    loadable = ["-fPIC"] if target.system == "linux" else []
    return [*FLAGS, *loadable, *(_FOR_LTO if uses_lto(target) else ()), *target.flags]


def uses_lto(target: Target) -> bool:
    chosen = [flag for flag in target.flags if re.fullmatch(r"-flto(=.*)?|-fno-lto", flag)]
    return bool(chosen) and chosen[-1] != "-fno-lto"


class Toolchain:
    """A target's compiler and binutils. Making one fails clearly where any is missing."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.compiler = [require(target.compiler, f"the compiler for {target.name}")]
        self.compiler += flags_for(target)
        prefix = target.binutils
        if prefix is None:
            prefix = re.sub(r"(gcc|clang|cc)(-[\d.]+)?(\.exe)?$", "", target.compiler)
        self.ar, self.nm, self.objdump, self.size = (
            require(prefix + tool, f"one of the binutils for {target.name}")
            for tool in ("ar", "nm", "objdump", "size")
        )
        self._require_c_library()

    def archive(self, folder: Path, recipe: Recipe, scratch: Path, output: Path) -> None:
        objects = compile_objects(self.compiler, folder, recipe, scratch)
        run_tool([self.ar, "rcsD", str(output.absolute()), *objects], folder)  # D: no dates.

    def link(self, folder: Path, inputs: Sequence[str], output: Path) -> None:
        command = [*self.compiler, *inputs, "-Wl,--gc-sections", "-o", str(output.absolute())]
        run_tool(command, folder)

    def compile_nothing(self, scratch: Path) -> Path:
        """An empty object file, whose header names the processor."""
        run_tool([*self.compiler, "-w", "-c", "-x", "c", "-", "-o", "empty.o"], scratch)
        return scratch / "empty.o"

    def system_root(self) -> Path | None:
        """Where a Linux target's own /lib is on this machine. Other targets have none."""
        if self.target.system != "linux":
            return None
        library = run_tool([*self.compiler, "-print-file-name=libc.so.6"], Path()).strip()
        return Path(library).resolve().parent.parent

    def _require_c_library(self) -> None:
        """Debian's cross compilers only recommend their C library, so it is often absent."""
        try:
            run_tool([*self.compiler, "-E", "-include", "math.h", "-x", "c", "-"], Path())
        except CompileError as error:
            if not re.search(r"math\.h|picolibc\.specs", str(error)):
                raise
            problem = f"the C library of {self.target.compiler} was not found"
            raise MissingToolError(problem, self.target.compiler) from None
