"""Running test vectors on a cross build's target, and counting the instructions of each step."""

import os
import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kitegen.errors import InputError, ToolError
from kitegen.folder.manifest import Manifest, read_manifest
from kitegen.interface import Array
from kitegen.targets import counting, cycles, disassembly, emulator
from kitegen.targets.catalog import target_of
from kitegen.targets.cross import Toolchain
from kitegen.targets.cycles import Core
from kitegen.targets.host import run_tool
from kitegen.targets.programs import has_board, link_program
from kitegen.verify.probe import Block, Vector
from kitegen.verify.test_vectors import NUMBER_TYPES, PackedVectors

Progress = Callable[[float], None]  # Called with the fraction that is done.

_MOST_BYTES_IN_FLASH = 1 << 20  # bytes


@dataclass(frozen=True)
class TargetRun:
    outputs: list[Array]  # Of each vector that ran.
    failure: str  # Why the remaining vectors did not run.
    passed: bool  # The self-test's own verdict.
    instructions: NDArray[np.int64] | None  # Of each call of kg_step, where QEMU counts them.
    stack: int | None  # bytes: the deepest that a step was seen to go, on a microcontroller.
    # The estimated least and most cycles of each call, in two columns, on `core`.
    cycles: NDArray[np.int64] | None = None
    core: Core | None = None
    is_usual: tuple[bool, ...] = ()  # For each step, whether it counts toward a median.

    def median(self, counts: NDArray[np.int64]) -> NDArray[np.int64]:
        """Of `instructions` or `cycles`, over the usual steps. Over all, if none is usual."""
        usual = [count for count, is_usual in zip(counts, self.is_usual, strict=False) if is_usual]
        return np.rint(np.median(usual or counts, axis=0)).astype(np.int64)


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
        room = min(_MOST_BYTES_IN_FLASH, target.memory.flash_size // 2)
        if packed.numbers.nbytes > room and emulator.counter_of(target):
            defines.append("FILE")
            packed.numbers.tofile(scratch / packed.file_name)
        source = packed.source(with_numbers="FILE" not in defines)
        link_selftest(toolchain, folder, manifest, source, program, defines, counter)
        core = cycles.core_of(target) if counter == "clock" else None
        if core:
            command += _weighing_options(toolchain, core, manifest.problem.name, program)

        lines = len(vectors) + sum(vector.block.name == "STEP" for vector in vectors) + 1
        printed, ending = emulator.run(
            command, scratch, toolchain.system_root(), lambda done: progress(min(1, done / lines))
        )
        steps = np.array(re.findall(r"@step (\d+) (\d+)\s", printed), np.int64).reshape(-1, 2)
        instructions = counting.instructions(counter, printed, scratch)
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
        is_usual=usual_steps(vectors),
    )


def usual_steps(vectors: Sequence[Vector]) -> tuple[bool, ...]:
    """A controller that is restored over and over is in no usual flight, so that does not count."""
    is_usual, is_restored = [], False
    for vector in vectors:
        is_restored = vector.block is Block.RESTORE or (
            is_restored and vector.block is not Block.RESET
        )
        is_usual += [not is_restored] * (vector.block is Block.STEP)
    return tuple(is_usual)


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
    counter: emulator.Counter | None = None,
) -> None:
    name = manifest.problem.name
    switches = [*defines, *["PAINT"] * has_board(toolchain.target)]
    flags = [f"-D{name.upper()}_SELFTEST_{switch}" for switch in switches]
    flags += [*counting.stopwatch_flags(toolchain, name, counter), "-iquote", "selftest"]
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        vectors = Path(scratch, "vectors.c")
        vectors.write_text(vectors_source, encoding="utf-8")
        sources = [f"selftest/{name}_selftest.c", str(vectors)]
        link_program(toolchain, folder, manifest.recipe, sources, program, flags)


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
