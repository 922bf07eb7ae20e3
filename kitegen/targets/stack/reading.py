"""What the bound has to read from the code of an instruction set."""

import re
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from kitegen.targets.disassembly import Function, Instruction

DESTINATION = re.compile(r"\b(?:0x)?([0-9a-f]+) <([^>]*)>$")


class UnboundedError(Exception):
    """No bound can be given. The message says why."""


class Transfer(NamedTuple):
    address: int
    is_call: bool  # Or else a jump.


class InstructionSet(Protocol):
    PADDING: tuple[tuple[str, str], ...]  # Mnemonics and operands that only fill gaps.

    def frame_of(self, function: Function) -> int:
        """In bytes."""

    def transfers(self, function: Function) -> Iterator[Transfer]:
        """Its calls and jumps, but for returns and those through a switch's table."""

    def runs_on(self, last: Instruction) -> bool:
        """Whether control can pass from a last instruction into the next function."""
