"""The targets that kitegen knows by name, and finding one by its name or file."""

import os
from pathlib import Path

from msgspec.structs import replace

from kitegen.errors import InputError, unknown
from kitegen.ir.options import HOST, PROGRAM, TARGETS, Memory, Options, Precision, Target
from kitegen.targets.target_file import read_target

_NO_CONSOLE = ("-display", "none", "-monitor", "none", "-serial", "none")


def _cortex_m(name: str, core: str, fpu: str, machine: str, precision: Precision) -> Target:
    emulator = ("qemu-system-arm", "-machine", machine, "-semihosting")
    return Target(
        name=name,
        system="cortex-m",
        compiler="arm-none-eabi-gcc",
        flags=(f"-mcpu={core}", "-mthumb", f"-mfpu={fpu}", "-mfloat-abi=hard"),
        link_flags=("--specs=rdimon.specs",),
        run=(*emulator, *_NO_CONSOLE, "-kernel", PROGRAM),
        precision=precision,
    )


# It starts in the secure state, whose addresses these are.
_CORTEX_M33 = replace(
    _cortex_m("cortex-m33", "cortex-m33", "fpv5-sp-d16", "mps2-an505", "single"),
    clock_hz=20_000_000,
    memory=Memory(flash_origin=0x1000_0000, ram_origin=0x3800_0000),
)
_VIRT = ("qemu-system-riscv32", "-machine", "virt", "-bios", "none", "-semihosting")
_RISCV32 = Target(
    name="riscv32",
    system="riscv",
    compiler="riscv64-unknown-elf-gcc",
    flags=("-march=rv32imafc", "-mabi=ilp32f", "--specs=picolibc.specs"),
    link_flags=("--crt0=semihost", "--oslib=semihost"),
    run=(*_VIRT, *_NO_CONSOLE, "-kernel", PROGRAM),
    precision="single",
    memory=Memory(flash_origin=0x8000_0000, ram_origin=0x8040_0000),
)

CROSS_TARGETS = {
    target.name: target
    for target in (
        _cortex_m("cortex-m4f", "cortex-m4", "fpv4-sp-d16", "mps2-an386", "single"),
        _cortex_m("cortex-m7", "cortex-m7", "fpv5-d16", "mps2-an500", "double"),
        _CORTEX_M33,
        _RISCV32,
        Target("aarch64-linux", "linux", "aarch64-linux-gnu-gcc", run=("qemu-aarch64", PROGRAM)),
    )
}


def find_target(name_or_file: str | os.PathLike[str]) -> Target | None:
    """None stands for the host."""
    name = os.fspath(name_or_file)
    if name in TARGETS:
        return None if name == HOST else CROSS_TARGETS[name]
    if name.lower().endswith(".toml") or Path(name).is_file():
        return read_target(Path(name), CROSS_TARGETS)
    raise InputError(unknown("target", name, TARGETS))


def target_of(options: Options) -> Target | None:
    return options.own_target or find_target(options.target)
