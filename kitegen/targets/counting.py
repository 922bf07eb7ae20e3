"""Turning what kg_stopwatch.h measures under QEMU into instructions, and counting those of init."""

import re
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kitegen.codegen.prefix import prefixed
from kitegen.codegen.recipe import Recipe
from kitegen.errors import ToolError
from kitegen.targets import emulator, programs
from kitegen.targets.cross import Toolchain

CALIBRATION = 2_000_000  # instructions: see kg_stopwatch.h

_TIME_INIT = Path(__file__).parent / "c" / "time_init.c"
_INIT_SILENCE = 20  # s. A program that cannot start must not hold a build up for long.


def stopwatch_flags(toolchain: Toolchain, name: str, counter: emulator.Counter | None) -> list[str]:
    """The compiler's options that give a program the stopwatch which its target has."""
    switch = "MARKS" if counter == "plugin" else programs.STOPWATCHES.get(toolchain.target.system)
    return [f"-D{name.upper()}_SELFTEST_{switch}"] if switch else []


def instructions(
    counter: emulator.Counter | None, printed: str, scratch: Path
) -> NDArray[np.int64] | None:
    """Of each call that a program has timed but the first, which is of an empty function."""
    ticks = np.array(re.findall(r"@step (\d+) \d+\s", printed), np.int64)
    if counter is None or len(ticks) == 0:
        return None
    if counter == "plugin":
        marks = np.array((scratch / "marks.txt").read_text().split(), np.int64)
        counts = np.diff(marks[: 2 * len(ticks)])[::2].astype(float)
    else:
        ticks_per_instruction = int(re.findall(r"@calibration (\d+)", printed)[0]) / CALIBRATION
        if ticks_per_instruction == 0:
            return None
        counts = ticks / ticks_per_instruction
    # The empty function's one instruction returns.
    return np.rint(counts[1:] - counts[0] + 1).astype(np.int64)


def count_init(
    toolchain: Toolchain, folder: Path, name: str, library: str, recipe: Recipe
) -> int | None:
    """The instructions of kg_init. It has no input, so one run tells them.

    None where QEMU cannot run it, which is no reason not to build. No other runner is tried, since
    that may flash a board.
    """
    target = toolchain.target
    if emulator.counter_of(target) is None:
        return None
    with tempfile.TemporaryDirectory(prefix="kitegen-") as temporary:
        scratch = Path(temporary)
        source, program = scratch / _TIME_INIT.name, scratch / "init.elf"
        source.write_text(prefixed(_TIME_INIT.read_text("utf-8"), name), "utf-8")
        try:
            emulator.require_runner(target)
            command, counter = emulator.counting_command(target, program)
            flags = stopwatch_flags(toolchain, name, counter)
            programs.link_program(toolchain, folder, recipe, [str(source)], program, flags, library)
            printed, _ = emulator.run(
                command, scratch, toolchain.system_root(), silence=_INIT_SILENCE
            )
        except ToolError:
            return None
        counts = instructions(counter, printed, scratch) if "@done" in printed else None
    return None if counts is None else int(counts[0])
