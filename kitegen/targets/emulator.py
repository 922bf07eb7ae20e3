"""Running a target's program, and having QEMU count its instructions."""

import itertools
import os
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal

from kitegen.errors import ToolError
from kitegen.ir.options import PROGRAM, Target
from kitegen.targets import host
from kitegen.targets.tools import require

SILENCE_LIMIT = 120  # s

# The clocks under which a system's stopwatch counts instructions. At 2**7 ns for each, even a
# 20 MHz SysTick has several ticks for one. QEMU's mcycle counts ns.
_COUNTING_CLOCKS = {"cortex-m": ("-icount", "shift=7"), "riscv": ("-icount", "shift=0")}
# 125 million instructions a second, and no waiting while the processor sleeps.
_BOARD_CLOCK = ("-icount", "shift=3,sleep=off")
# Version 7 of QEMU's interface has changed the callbacks' arguments: see qemu_plugin.h.
_PLUGIN_VERSIONS = range(1, 7)
PLUGINS_TAKE = f"a host compiler, and QEMU's plugin interface up to version {_PLUGIN_VERSIONS[-1]}"
COUNTING_TAKES = f"QEMU, and for Linux {PLUGINS_TAKE}"

Counter = Literal["clock", "plugin"]


def is_qemu(target: Target) -> bool:
    return bool(target.run) and Path(target.run[0]).name.startswith("qemu-")


def machine_of(target: Target) -> str | None:
    """The board that QEMU is told to emulate."""
    options = itertools.pairwise(target.run) if is_qemu(target) else ()
    named = [value for option, value in options if option in ("-machine", "--machine", "-M")]
    return named[0].partition(",")[0].removeprefix("type=") if named else None


def counter_of(target: Target) -> Counter | None:
    """How the target's runner can count instructions, if it is a QEMU."""
    if not is_qemu(target):
        return None
    if Path(target.run[0]).name.startswith("qemu-system-"):
        return "clock" if target.system in _COUNTING_CLOCKS else None
    return "plugin" if target.system == "linux" else None


def paced_command(target: Target, program: str) -> list[str]:
    """Under QEMU, time then follows the instructions and not this machine's clock."""
    return _with_clock(target, target.command(program), _BOARD_CLOCK)


def wired_command(target: Target, program: Path) -> list[str]:
    """The command that runs `program` with its UART on standard input and output.

    A microcontroller's stopwatch then follows the instructions.
    """
    command = target.command(str(program))
    if counter_of(target) != "clock":
        return command
    for option in ("-serial", "-monitor"):
        while option in command[:-1]:
            del command[command.index(option) : command.index(option) + 2]
    uart = ["-chardev", "stdio,id=uart,signal=off", "-serial", "chardev:uart", "-monitor", "none"]
    return _with_clock(target, command + uart, _COUNTING_CLOCKS[target.system])


def environment(root: Path | None) -> dict[str, str]:
    """`root` is where a Linux target's own /lib is."""
    return ({"QEMU_LD_PREFIX": str(root)} if root else {}) | os.environ


def require_runner(target: Target) -> None:
    if not target.run:
        raise ToolError(
            f"the target {target.name} does not say how to run a program: add `run` to its file "
            "and build again, or write the self-test out with --selftest"
        )
    if PROGRAM not in target.run[0]:
        require(target.run[0], f"which runs programs for {target.name}")


def counting_command(target: Target, program: Path) -> tuple[list[str], Counter | None]:
    """The command that runs `program`, and the counter that it turns on."""
    command, counter = target.command(str(program)), counter_of(target)
    if counter != "plugin":
        return _with_clock(target, command, _COUNTING_CLOCKS.get(target.system, ())), counter
    plugin = _compile_plugin("count_instructions", command[0], program.parent)
    return ([command[0], "-plugin", plugin, *command[1:]], counter) if plugin else (command, None)


def weighing_options(target: Target, costs: str, folder: Path) -> list[str]:
    """QEMU's options for writing cycles.txt to `folder`. Empty if it cannot load the plugin."""
    plugin = _compile_plugin("weigh_instructions", target.run[0], folder)
    (folder / "costs.txt").write_text(costs, encoding="ascii")
    return ["-plugin", plugin] if plugin else []


def run(
    command: Sequence[str],
    folder: Path,
    root: Path | None,
    progress: Callable[[int], None] = lambda lines: None,
    silence: float = SILENCE_LIMIT,
) -> tuple[str, str]:
    """What the program printed, and how it ended. `progress` gets the count of lines so far."""
    log, ending = folder / "printed.txt", ""
    with log.open("ab") as written, log.open("rb") as read:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment(root),
                stdin=subprocess.DEVNULL,
                stdout=written,
                stderr=subprocess.STDOUT,  # Debug probes differ in where a board's text goes.
            )
        except OSError as error:
            raise ToolError(f"{command[0]} could not be run: {error.strerror}") from None
        try:
            lines, last_heard = 0, time.monotonic()
            while not ending:
                try:
                    ending = f"stopped with status {process.wait(0.25)}"
                except subprocess.TimeoutExpired:
                    if news := read.read():
                        lines, last_heard = lines + news.count(b"\n"), time.monotonic()
                        progress(lines)
                    elif time.monotonic() - last_heard > silence:
                        ending = f"was silent for {silence:g} s"
        finally:
            process.kill()
            process.wait()
    return log.read_text("utf-8", "replace"), ending


def _with_clock(target: Target, command: list[str], clock: Sequence[str]) -> list[str]:
    wanted = counter_of(target) == "clock" and "-icount" not in command
    return [*command, *clock] if wanted else command


def _compile_plugin(name: str, qemu: str, folder: Path) -> str | None:
    """None where this QEMU takes no plugins, or is too new for ours.

    QEMU loads only a plugin that claims a version within its own range, and will not tell that
    range beforehand. So each version is tried in turn.
    """
    source, plugin = Path(__file__).parent / f"c/qemu/{name}.c", "./plugin.so"
    nothing = ["-machine", "none", "-display", "none"] if "qemu-system-" in qemu else ["absent"]
    for version in _PLUGIN_VERSIONS:
        compiler = [*host.find_compiler(), *host.FLAGS, "-fPIC", f"-DPLUGIN_VERSION={version}"]
        host.run_tool([*compiler, "-shared", str(source), "-o", plugin], folder)
        trial = subprocess.run(
            [qemu, "-plugin", f"{plugin},trial=on", *nothing],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
        if b"plugin loaded" in trial.stdout:
            return plugin
    return None
