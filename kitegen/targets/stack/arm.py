"""Frames and calls in Thumb and AArch64 code."""

import re
from collections.abc import Iterator

from kitegen.targets.disassembly import CONDITION, Function, Instruction, listed_words
from kitegen.targets.stack.reading import DESTINATION, Transfer, UnboundedError

_CALL = re.compile(rf"blx?{CONDITION}?|blr")
_JUMP = re.compile(rf"b\.?{CONDITION}?|cbn?z|tbn?z")
_NUMBER = r"#(0x[0-9a-f]+|\d+)"
PADDING: tuple[tuple[str, str], ...] = (("nop", ""), ("movs", "r0, r0"), ("udf", "#0"))
_FRAME_POINTERS = ("r7", "fp", "x29")


def transfers(function: Function) -> Iterator[Transfer]:
    tables = set()  # Registers in which AArch64 computes the address of a switch's case.
    for position, (_, mnemonic, operands, _) in enumerate(function.code):
        if mnemonic == "bx" and _has_popped(function.code[:position], operands):
            continue
        if mnemonic == "add" and re.search(r"sxt[bhw] #2$", operands):
            tables.add(operands.partition(",")[0])
        if mnemonic == "br" and operands in tables:
            continue
        is_call, destination = _CALL.fullmatch(mnemonic), DESTINATION.search(operands)
        if _is_indirect(mnemonic, operands) or (is_call and not destination):
            raise UnboundedError(f"{function.name} calls through a pointer")
        # The report lists what is called in a shared library as not counted.
        if destination and (is_call or _JUMP.fullmatch(mnemonic)) and "@plt" not in destination[2]:
            yield Transfer(int(destination[1], 16), bool(is_call))


def _is_indirect(mnemonic: str, operands: str) -> bool:
    return mnemonic == "br" or (mnemonic.startswith("bx") and operands != "lr")


def _has_popped(before: list[Instruction], register: str) -> bool:
    """Thumb-1 returns through a low register, where it has to release arguments first."""
    last = [(i.mnemonic, i.operands) for i in before[-2:]]
    if last and last[-1][0] == "add" and last[-1][1].startswith("sp, #"):
        last.pop()
    return last[-1:] == [("pop", f"{{{register}}}")]


def runs_on(last: Instruction) -> bool:
    _, mnemonic, operands, _ = last
    returns = mnemonic in ("pop", "ldmia", "ldr") and re.search(r"^pc\b|\bpc}", operands)
    return not returns and mnemonic not in ("b", "bx", "ret", "bl", "udf", "brk")


def frame_of(function: Function) -> int:
    size = 0
    # Known register values: a frame too large for an immediate operand is loaded into a register.
    constants: dict[str, int] = {}
    variable = UnboundedError(f"{function.name} has a frame of variable size")
    for instruction in function.code:
        _, mnemonic, operands, _ = instruction
        if mnemonic.startswith(("push", "vpush")) or (
            mnemonic.startswith(("stmdb", "vstmdb")) and operands.startswith("sp!")
        ):
            size += 4 * listed_words(operands)
        elif found := re.search(r"\[sp, #-(0x[0-9a-f]+|\d+)\]!|\[sp\], #-(\w+)", operands):
            size += int(found[1] or found[2], 0)
        elif mnemonic.startswith("sub") and operands.startswith("sp,"):
            if found := re.fullmatch(rf"sp, (?:sp, )?{_NUMBER}(, lsl #12)?", operands):
                size += int(found[1], 0) << (12 if found[2] else 0)
            elif (register := operands.removeprefix("sp, sp, ")) in constants:
                size += constants[register]
            else:
                raise variable
        elif mnemonic == "add" and (found := re.fullmatch(r"sp, (?:sp, )?([^x#]\w+)", operands)):
            if found[1] not in constants:
                raise variable
            size += max(-constants[found[1]], 0)  # Thumb-1 can only add a register to sp.
        elif mnemonic == "mov" and operands.startswith("sp, "):
            if operands.removeprefix("sp, ") not in _FRAME_POINTERS:
                raise variable
        elif (value := _constant(instruction, constants, function)) is not None:
            constants[operands.partition(",")[0]] = value
        elif not mnemonic.startswith(("str", "cmp")):
            constants.pop(operands.partition(",")[0], None)
    return size


def _constant(instruction: Instruction, known: dict[str, int], function: Function) -> int | None:
    """What the instruction puts into its first register, where that is plain to see."""
    _, mnemonic, operands, comment = instruction
    if mnemonic in ("mov", "movs") and (found := re.fullmatch(rf"\w+, {_NUMBER}", operands)):
        return int(found[1], 0)
    if mnemonic == "lsls" and (found := re.fullmatch(r"\w+, (\w+), #(\d+)", operands)):
        return known[found[1]] << int(found[2]) if found[1] in known else None
    is_literal = mnemonic == "ldr" and "[pc" in operands
    if is_literal and (found := re.match(r"\(?(?:0x)?([0-9a-f]+) <", comment)):
        word = function.words.get(int(found[1], 16))
        return None if word is None else word - (word >> 31 << 32)
    return None
