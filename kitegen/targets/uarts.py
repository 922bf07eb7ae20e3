"""The UARTs for which the example firmware has a driver."""

from dataclasses import dataclass

from kitegen.ir.options import Target
from kitegen.targets.emulator import machine_of

BAUD = 115_200  # bit/s


@dataclass(frozen=True)
class Uart:
    machine: str  # QEMU's name for the board.
    kind: str  # The driver, in templates/firmware/uart.
    address: int = 0
    interrupt: int = 0  # The one for a byte that has come.


_BY_SYSTEM = {
    "cortex-m": (
        *(Uart(f"mps2-an{image}", "cmsdk", 0x4000_4000, 0) for image in (385, 386, 500)),
        Uart("mps2-an505", "cmsdk", 0x5020_0000, 32),
        *(Uart(name, "stm32", 0x4001_1000, 37) for name in ("netduino2", "netduinoplus2")),
    ),
    "riscv": (Uart("virt", "ns16550", 0x1000_0000, 10),),
}


def uart_of(target: Target) -> Uart | None:
    """The first UART of the machine that the target runs on. None if it has no driver here."""
    if target.system == "linux":
        return Uart("", "streams")
    known = _BY_SYSTEM.get(target.system, ())
    return next((uart for uart in known if uart.machine == machine_of(target)), None)
