"""Frames and calls in 32-bit RISC-V code."""

import re
from collections.abc import Iterator, Sequence

from kitegen.targets.disassembly import Function, Instruction
from kitegen.targets.stack.reading import DESTINATION, Transfer, UnboundedError

PADDING: tuple[tuple[str, str], ...] = (("nop", ""), ("unimp", ""))

_JUMP = re.compile(r"jr?|b(eq|ne|lt|le|gt|ge)[uz]?")
_WRITES_NO_REGISTER = re.compile(rf"f?s[bhwd]|{_JUMP.pattern}")
# Code that is compiled for size has a routine of libgcc push its registers.
_SAVE = re.compile(r"t0,.*<__riscv_save_(\d+)>")


def transfers(function: Function) -> Iterator[Transfer]:
    for position, (_, mnemonic, operands, _) in enumerate(function.code):
        is_call = mnemonic in ("jal", "jalr")
        if not (is_call or _JUMP.fullmatch(mnemonic)) or _SAVE.fullmatch(operands):
            continue
        if destination := DESTINATION.search(operands):
            yield Transfer(int(destination[1], 16), is_call)
        elif is_call or not _is_return_or_switch(function.code[:position], operands):
            raise UnboundedError(f"{function.name} calls through a pointer")


def runs_on(last: Instruction) -> bool:
    return last.mnemonic not in ("j", "jr", "ret", "jal", "ebreak")


def frame_of(function: Function) -> int:
    size = 0
    # Known register values: a frame too large for an immediate operand is loaded into a register.
    constants: dict[str, int] = {}
    for _, mnemonic, operands, _ in function.code:
        written, *read = operands.partition(" #")[0].split(",")
        if saved := _SAVE.fullmatch(operands):
            size += 16 if int(saved[1]) < 4 else 64  # It may take them all, and give some back.
        elif _WRITES_NO_REGISTER.fullmatch(mnemonic):
            continue
        elif written == "sp" and read[:1] != ["s0"]:  # The frame pointer only gives stack back.
            is_added = mnemonic in ("add", "addi") and read[0] == "sp"
            change = _value(read[1], constants) if is_added else None
            if change is None:
                raise UnboundedError(f"{function.name} has a frame of variable size")
            size += max(-change, 0)
        elif (value := _constant(mnemonic, [_value(x, constants) for x in read])) is not None:
            constants[written] = value
        else:
            constants.pop(written, None)
    return size


def _value(operand: str, constants: dict[str, int]) -> int | None:
    is_number = re.fullmatch(r"-?(0x[0-9a-f]+|\d+)", operand)
    return int(operand, 0) if is_number else constants.get(operand)


def _constant(mnemonic: str, values: Sequence[int | None]) -> int | None:
    """What the instruction puts into its first register, where that is plain to see."""
    if mnemonic not in ("li", "lui", "add", "addi") or None in values:
        return None
    total = sum(filter(None, values)) << (12 if mnemonic == "lui" else 0)
    return (total + 2**31) % 2**32 - 2**31


def _is_return_or_switch(before: Sequence[Instruction], register: str) -> bool:
    """A switch loads its case's address from a table, by an index that it has bounded and scaled.

    The frame is still in place then, as it is not at a tail call.
    """
    if register == "t0":  # libgcc's own routines return through it.
        return True
    wanted = ["lw", "sll", "bltu|bgeu"]  # From the jump backward.
    for _, mnemonic, operands, _ in reversed(before):
        if mnemonic in ("add", "addi") and operands.startswith("sp,") and "lw" in wanted:
            return False
        if re.match(wanted[0], mnemonic) and not (wanted := wanted[1:]):
            return True
    return False
