"""Running test vectors on a cross build's target, and counting the instructions of each step."""

import os
import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kitegen.acados.installation import is_shared
from kitegen.errors import InputError, ToolError
from kitegen.folder.manifest import Manifest, read_manifest
from kitegen.interface import Array
from kitegen.ir.options import Target
from kitegen.targets import cycles, disassembly, emulator
from kitegen.targets.catalog import target_of
from kitegen.targets.cross import Toolchain
from kitegen.targets.cycles import Core
from kitegen.targets.host import compile_objects, run_tool
from kitegen.targets.programs import LINKER_SCRIPT, STARTUP
from kitegen.verify.probe import Vector
from kitegen.verify.test_vectors import NUMBER_TYPES, PackedVectors

Progress = Callable[[float], None]  # Called with the fraction that is done.

_MOST_BYTES_IN_FLASH = 1 << 20  # bytes
_CALIBRATION = 2_000_000  # instructions: see kg_stopwatch.h


@dataclass(frozen=True)
class TargetRun:
    outputs: list[Array]  # Of each vector that ran.
    failure: str  # Why the remaining vectors did not run.
    passed: bool  # The self-test's own verdict.
    instructions: NDArray[np.int64] | None  # Of each call of kg_step, where QEMU counts them.
    stack: int | None  # bytes: the deepest that a step was seen to go, on a Cortex-M.
    # The estimated least and most cycles of each call, in two columns, on `core`.
    cycles: NDArray[np.int64] | None = None
    core: Core | None = None


def run_on_target(
    folder: str | os.PathLike[str],
    vectors: Sequence[Vector],
    tolerances: Mapping[str, float] | None = None,
    progress: Progress = lambda _: None,
) -> TargetRun:
    """Compile a cross build's sources as they are now, and run any number of vectors on them.

    The vectors share one controller, so the first has to start it.
    """
    folder = Path(folder)
    manifest = read_manifest(folder)
    toolchain = toolchain_of(folder, manifest)
    target, precision = toolchain.target, manifest.options.precision
    emulator.require_runner(target)
    packed = PackedVectors(vectors, tolerances or {}, folder, manifest)
    with tempfile.TemporaryDirectory(prefix="kitegen-") as name:
        scratch, defines = Path(name), ["TRACE"]
        program = scratch / "selftest.elf"
        command, counter = emulator.counting_command(target, program)
        if counter == "plugin":
            defines.append("MARKS")
        if packed.numbers.nbytes > _MOST_BYTES_IN_FLASH and emulator.counter_of(target):
            defines.append("FILE")
            packed.numbers.tofile(scratch / packed.file_name)
        source = packed.source(with_numbers="FILE" not in defines)
        link_selftest(toolchain, folder, manifest, source, program, defines)
        core = cycles.core_of(target) if counter == "systick" else None
        if core:
            command += _weighing_options(toolchain, core, manifest.problem.name, program)

        lines = len(vectors) + sum(vector.block.name == "STEP" for vector in vectors) + 1
        root = toolchain.system_root() if target.system == "linux" else None
        printed, ending = emulator.run(
            command, scratch, root, lambda done: progress(min(1, done / lines))
        )
        steps = np.array(re.findall(r"@step (\d+) (\d+)\s", printed), np.int64).reshape(-1, 2)
        instructions = _instructions(counter, steps[:, 0], printed, scratch)
        estimate = _cycles(scratch / "cycles.txt", len(steps) - 1)

    last_words = "".join(re.findall(r"^[^@\n].*", printed, re.M)[-1:]).strip()
    if "self-test started" not in printed:
        raise ToolError(f"{command[0]} did not start the self-test: it {ending}. {last_words}")
    outputs = [
        np.frombuffer(bytes.fromhex(digits), NUMBER_TYPES[precision]).astype(float)
        for digits in re.findall(r"@results ((?:[0-9a-f]{8})*)\.", printed)
    ]
    return TargetRun(
        outputs=outputs,
        failure=f"the C {ending}: {last_words}" if len(outputs) < len(vectors) else "",
        passed="self-test PASSED" in printed,
        instructions=instructions,
        stack=int(steps[:, 1].max(initial=0)) or None,
        cycles=estimate,
        core=core,
    )


def toolchain_of(folder: Path, manifest: Manifest) -> Toolchain:
    target = target_of(manifest.options)
    if target is None:
        raise InputError(f"{folder} was built for the host: build it with --target")
    return Toolchain(target)


def link_selftest(
    toolchain: Toolchain,
    folder: Path,
    manifest: Manifest,
    vectors_source: str,
    program: Path,
    defines: Sequence[str] = (),
) -> None:
    name, target, recipe = manifest.problem.name, toolchain.target, manifest.recipe
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        vectors = Path(scratch, "vectors.c")
        vectors.write_text(vectors_source, encoding="utf-8")
        sources = [f"selftest/{name}_selftest.c", str(vectors)]
        if target.system == "cortex-m":
            sources, defines = [*sources, STARTUP], [*defines, "SYSTICK", "PAINT"]
        flags = [f"-D{name.upper()}_SELFTEST_{define}" for define in defines]
        compiler = [*toolchain.compiler, *flags, "-iquote", "selftest"]
        objects = compile_objects(compiler, folder, recipe, Path(scratch), sources)
        libraries = [*recipe.libraries, "-lm", *_system_flags(target, folder, manifest)]
        toolchain.link(folder, [*objects, *libraries, *target.link_flags], program)


def _system_flags(target: Target, folder: Path, manifest: Manifest) -> list[str]:
    if target.system == "cortex-m":
        return ["-nostartfiles", "-T", LINKER_SCRIPT]
    if target.system != "linux":
        return []
    shared = {Path(file).parent for file in manifest.recipe.libraries if is_shared(file)}
    places = [place for path in shared for place in ("$ORIGIN", str((folder / path).absolute()))]
    rpaths = [word for place in places for word in ("-Xlinker", f"-rpath={place}")]
    # DT_RPATH also applies to the libraries' own dependencies. Binding at load time keeps symbol
    # look-ups out of a step.
    return [*rpaths, "-Wl,--disable-new-dtags", "-Wl,-z,now"] if shared else ["-static"]


def _weighing_options(toolchain: Toolchain, core: Core, name: str, program: Path) -> list[str]:
    """Empty where cycles cannot be estimated, which is no reason not to verify."""
    try:
        command = [toolchain.objdump, "-d", "--no-show-raw-insn", program.name]
        functions = disassembly.parse(run_tool(command, program.parent))
        costs = cycles.cost_table(core, functions, "measure_call", f"{name}_step")
        return emulator.weighing_options(toolchain.target, costs, program.parent)
    except ToolError:
        return []


def _cycles(sums: Path, steps: int) -> NDArray[np.int64] | None:
    if not sums.is_file() or steps < 1:
        return None
    parts = np.array(sums.read_text().split(), np.int64).reshape(-1, 2)
    parts[:, 1] += cycles.PARTS - 1  # Rounded outward.
    return parts // cycles.PARTS if len(parts) == steps else None


def _instructions(
    counter: emulator.Counter | None, ticks: NDArray[np.int64], printed: str, scratch: Path
) -> NDArray[np.int64] | None:
    """The first call timed is that of an empty function, whose one instruction returns."""
    if counter is None or len(ticks) == 0:
        return None
    if counter == "plugin":
        marks = np.array((scratch / "marks.txt").read_text().split(), np.int64)
        counts = np.diff(marks[: 2 * len(ticks)])[::2].astype(float)
    else:
        ticks_per_instruction = int(re.findall(r"@calibration (\d+)", printed)[0]) / _CALIBRATION
        if ticks_per_instruction == 0:
            return None
        counts = ticks / ticks_per_instruction
    return np.rint(counts[1:] - counts[0] + 1).astype(np.int64)
