"""Finding the outside programs that a target needs, and saying how to install the missing."""

import shutil
from pathlib import Path

from kitegen.errors import ToolError

# Debian's packages, by how their programs' names start. The first match counts.
_PACKAGES = {
    "gcc": "gcc",
    "arm-none-eabi-": "gcc-arm-none-eabi libnewlib-arm-none-eabi",
    "aarch64-linux-gnu-": "gcc-aarch64-linux-gnu libc6-dev-arm64-cross",
    "arm-linux-gnueabihf-": "gcc-arm-linux-gnueabihf libc6-dev-armhf-cross",
    "riscv64-unknown-elf-": "gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf",
    "qemu-system-riscv": "qemu-system-misc",
    "qemu-system-arm": "qemu-system-arm",
    "qemu-aarch64": "qemu-user",
    "qemu-arm": "qemu-user",
}


class MissingToolError(ToolError):
    def __init__(self, problem: str, program: str, otherwise: str = "put it on the PATH") -> None:
        known = (
            names for start, names in _PACKAGES.items() if Path(program).name.startswith(start)
        )
        self.packages = next(known, "")
        advice = f" (on Debian: apt install {self.packages})" if self.packages else ""
        super().__init__(f"{problem}. Install it{advice}, or {otherwise}")


def require(program: str, purpose: str) -> str:
    """The program's absolute path."""
    found = shutil.which(program)
    if found is None:
        raise MissingToolError(f"{program}, {purpose}, was not found", program)
    return str(Path(found).absolute())
