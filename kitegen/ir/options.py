"""The choices of a build that are not part of the spec."""

from typing import Annotated, Literal, get_args

from msgspec import Meta, Struct

Backend = Literal["acados", "standalone"]
Precision = Literal["double", "single"]
# With "cortex-m", and with "riscv" for 32 bits and picolibc, kitegen brings start-up code and a
# linker script. With "bare-metal" the toolchain, or the target's link_flags, must.
System = Literal["cortex-m", "riscv", "bare-metal", "linux"]
Address = Annotated[int, Meta(ge=0, lt=2**32)]
Size = Annotated[int, Meta(gt=0, lt=2**32)]

BACKENDS: tuple[Backend, ...] = get_args(Backend)
PRECISIONS: tuple[Precision, ...] = get_args(Precision)

HOST = "host"
TARGETS = (HOST, "cortex-m4f", "cortex-m7", "cortex-m33", "riscv32", "aarch64-linux")
PROGRAM = "{program}"
DEFAULT_CLOCK = 25_000_000  # Hz: that of QEMU's MPS2.


class Memory(Struct, frozen=True, forbid_unknown_fields=True):
    """A board's memory map in bytes, for the linker script. The default is QEMU's MPS2."""

    flash_origin: Address = 0
    flash_size: Size = 4 << 20
    ram_origin: Address = 0x2000_0000
    ram_size: Size = 4 << 20


class Target(Struct, frozen=True, forbid_unknown_fields=True):
    """A processor other than this machine's: how to compile for it, and how to run a program."""

    name: Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.+-]*\Z")]
    system: System
    compiler: Annotated[str, Meta(min_length=1)]
    flags: tuple[str, ...] = ()
    link_flags: tuple[str, ...] = ()  # For the programs, and for the image that is measured.
    run: tuple[str, ...] = ()  # A command, in which PROGRAM stands for the program's file.
    binutils: str | None = None  # The prefix of ar and objdump, if it differs from the compiler's.
    precision: Precision = "double"
    clock_hz: Size = DEFAULT_CLOCK  # Of the core.
    memory: Memory = Memory()

    def command(self, program: str) -> list[str]:
        return [word.replace(PROGRAM, program) for word in self.run]


class Options(Struct, frozen=True, omit_defaults=True):
    backend: Backend
    precision: Precision
    target: str
    own_target: Target | None = None  # Stored whole, so that a build outlives the target's file.
    native: bool = False  # Use every instruction of the machine that compiles it.
    link: bool = False  # Whether the build has the ground link.
