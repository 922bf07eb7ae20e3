"""What a cross build takes of its target's flash, RAM and stack."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import msgspec

from kitegen.codegen.budget import WorstStep
from kitegen.codegen.recipe import Recipe
from kitegen.errors import KitegenError, KitegenWarning
from kitegen.ir.problem import Budget
from kitegen.targets.cross import Toolchain, uses_lto
from kitegen.targets.deadline import Deadline
from kitegen.targets.host import CompileError, run_tool
from kitegen.targets.programs import LINKER_SCRIPT
from kitegen.targets.stack import CallGraph, UnboundedError

_ENTRIES = ("step", "init", "reset", "set_parameters")
_LINK_ENTRIES = ("link_receive", "link_send")


class Stack(msgspec.Struct, frozen=True):
    size: int | None  # None where no bound can be given.
    detail: str  # The deepest chain of calls, or why there is no bound.


class Resources(msgspec.Struct, frozen=True, kw_only=True):
    """Sizes are in bytes."""

    format: str = "kitegen-resources"
    format_version: int = 1
    flash: int  # Code, constants and initial values, the libraries' included.
    flash_own: int
    flash_libraries: int
    state: int
    globals_own: int  # Writable.
    globals_libraries: int
    stack: int | None  # The worst of `stacks`.
    stacks: dict[str, Stack]
    external: tuple[str, ...]  # What the controller's object code refers to.
    # The shared libraries that the sizes leave out, acados among them.
    not_counted: tuple[str, ...]
    worst_step: WorstStep | None = None  # None in a build made before work budgets existed.
    deadline: Deadline | None = None
    init_instructions: int | None = None  # None where QEMU could not count them.

    def encode(self) -> bytes:
        return msgspec.json.format(msgspec.json.encode(self), indent=1) + b"\n"

    def excesses(self, budget: Budget) -> list[str]:
        excesses = []
        if budget.instructions and self.worst_step and self.worst_step.instructions is None:
            excesses.append(f"a step has no bound, since {self.worst_step.method}")
        for name in ("flash", "state", "stack"):
            used, limit = getattr(self, name), getattr(budget, name)
            if limit is not None and used is None:
                reason = next(s.detail for s in self.stacks.values() if s.size is None)
                excesses.append(f"the stack has no bound to hold to its budget, since {reason}")
            elif limit is not None and used > limit:
                excesses.append(f"{name} takes {used} bytes, and the budget is {limit}")
        return excesses


class OverBudgetError(KitegenError):
    """The build works, but takes more than its spec allows."""

    def __init__(self, resources: Resources, excesses: list[str]) -> None:
        super().__init__("over budget: " + "; ".join(excesses))
        self.resources, self.excesses = resources, excesses


def measure(
    toolchain: Toolchain, folder: Path, name: str, library: str, recipe: Recipe, scratch: Path
) -> Resources:
    """With the target's link_flags, since those may choose the C library or drop code."""
    flags = toolchain.target.link_flags
    try:
        return _measured(toolchain, folder, name, library, recipe, scratch, flags)
    except CompileError as error:
        # They may name files that only the user's own project has.
        taken = _measured(toolchain, folder, name, library, recipe, scratch, ())
        cause = next(iter(str(error).splitlines()[1:]), str(error))
        message = f"the sizes are without link_flags, since the link fails with them: {cause}"
        warnings.warn(message, KitegenWarning, stacklevel=2)
        return taken


def _measured(
    toolchain: Toolchain,
    folder: Path,
    name: str,
    library: str,
    recipe: Recipe,
    scratch: Path,
    link_flags: Sequence[str],
) -> Resources:
    """Link what the headers offer for a flight, alone and then with what it pulls in."""
    has_link = f"{name}_link.c" in recipe.sources
    headers = [f"{name}.h", *[f"{name}_link.h"] * has_link]
    header = "".join((folder / file).read_text("utf-8") for file in headers)
    header = re.sub(r"/\*.*?\*/", "", header, flags=re.S)
    calls = re.findall(rf"\b({name}_(?!save|restore)\w+)\(", header)  # Saving is optional.
    offered = [f"-Wl,-u,{function}" for function in calls]
    common = ["-nostdlib", f"-Wl,-e,{name}_step", "-Wl,--unresolved-symbols=ignore-all"]
    common += [*offered, library]
    pulled_in = ["-Wl,--start-group", "-lm", "-lc", "-lgcc", "-Wl,--end-group"]
    if toolchain.target.system == "linux":  # There libc picks its routines at run time.
        common.append("-no-pie")
        if "-static" not in link_flags:
            pulled_in = ["-Wl,-Bstatic", "-lm", "-lgcc", "-Wl,-Bdynamic", "-lc"]
    elif toolchain.target.system == "riscv":  # Without a script, picolibc allows 64 KiB.
        common += ["-T", LINKER_SCRIPT]
    own, whole = scratch / "own.elf", scratch / "whole.elf"
    toolchain.link(folder, [*common, *_without_libraries(link_flags)], own)
    if uses_lto(toolchain.target):
        # With LTO, calls such as memcpy appear only during the link, too late for the linker to
        # resolve them unprompted.
        external = _symbols(toolchain, own, "--undefined-only")
        common = [*(f"-Wl,-u,{symbol}" for symbol in sorted(external)), *common]
    else:
        needed = _symbols(toolchain, folder / library, "--undefined-only")
        external = needed - _symbols(toolchain, folder / library, "--defined-only")
    static = [file for file in recipe.libraries if file.endswith(".a")]
    toolchain.link(folder, [*common, *static, *link_flags, *pulled_in], whole)

    flash_own, globals_own = _sizes(toolchain, own)
    flash, writable = _sizes(toolchain, whole)
    graph = CallGraph(
        run_tool([toolchain.objdump, "-d", "--no-show-raw-insn", whole.name], scratch)
    )
    entries = _ENTRIES + _LINK_ENTRIES * has_link
    stacks = {entry: _stack(graph, f"{name}_{entry}", recipe) for entry in entries}
    sizes = [stack.size for stack in stacks.values() if stack.size is not None]
    return Resources(
        flash=flash,
        flash_own=flash_own,
        flash_libraries=flash - flash_own,
        state=_state_size(toolchain, folder, name, scratch),
        globals_own=globals_own,
        globals_libraries=writable - globals_own,
        stack=max(sizes) if len(sizes) == len(stacks) else None,
        stacks=stacks,
        external=tuple(sorted(external)),
        not_counted=tuple(sorted(external & _symbols(toolchain, whole, "--undefined-only"))),
    )


def _without_libraries(link_flags: Sequence[str]) -> list[str]:
    return [
        flag
        for before, flag in zip(["", *link_flags], link_flags, strict=False)
        if before != "-l" and not re.fullmatch(r"-l.*|[^-].*\.(a|so)", flag)
    ]


def _stack(graph: CallGraph, function: str, recipe: Recipe) -> Stack:
    if recipe.libraries:
        return Stack(None, "acados calls through pointers")
    try:
        depth = graph.depth(function)
    except UnboundedError as reason:
        return Stack(None, str(reason))
    return Stack(depth.size, " > ".join(depth.chain))


def _sizes(toolchain: Toolchain, image: Path) -> tuple[int, int]:
    """What an image takes of flash, and what its variables take of RAM."""
    totals = run_tool([toolchain.size, "-B", image.name], image.parent).splitlines()[1]
    text, data = map(int, totals.split()[:2])
    # The totals for RAM would count the linker's padding and tables.
    symbols = run_tool([toolchain.nm, "-P", "-t", "d", image.name], image.parent)
    variables = re.findall(r"^\S+ [bBdDgGsSC] \d+ (\d+)", symbols, re.M)
    return text + data, sum(map(int, variables))


def _symbols(toolchain: Toolchain, file: Path, which: str) -> set[str]:
    listing = run_tool([toolchain.nm, "-P", "-g", which, file.name], file.parent)
    return {
        re.split("[ @]", line)[0]
        for line in listing.splitlines()
        if line and not line.endswith(":")
    }


def _state_size(toolchain: Toolchain, folder: Path, name: str, scratch: Path) -> int:
    source, compiled = scratch / "state.c", scratch / "state.o"
    source.write_text(f'#include "{name}.h"\n{name}_controller instance = {{0}};\n')
    compiler = [*toolchain.compiler, "-fno-lto"]  # Or else the object file would give no sizes.
    run_tool([*compiler, "-w", "-iquote.", "-c", str(source), "-o", str(compiled)], folder)
    listing = run_tool([toolchain.nm, "-P", "-g", "-t", "d", compiled.name], scratch)
    return int(listing.split()[3])
