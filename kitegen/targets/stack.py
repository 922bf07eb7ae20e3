"""A bound on the stack that a function can take, from the disassembly of a linked image.

Reading the machine code, and not the compiler's notes, brings libm and libgcc in. A function's
frame is the sum of all that it ever pushes, and its depth adds the deepest of its callees. Whatever
would make that unsound (recursion, a call through a pointer, a frame of variable size) is refused.
"""

import bisect
import re
from dataclasses import dataclass

from kitegen.targets.disassembly import CONDITION, Function, Instruction, listed_words, parse

_DESTINATION = re.compile(r"\b(?:0x)?([0-9a-f]+) <([^>]*)>$")
_CALL = re.compile(rf"blx?{CONDITION}?|blr")
_JUMP = re.compile(rf"b\.?{CONDITION}?|cbn?z|tbn?z")
_NUMBER = r"#(0x[0-9a-f]+|\d+)"
_PADDING = (("nop", ""), ("movs", "r0, r0"), ("udf", "#0"))
_FRAME_POINTERS = ("r7", "fp", "x29")
_FORMATS = ("elf32-littlearm", "elf64-littleaarch64")


class UnboundedError(Exception):
    """No bound can be given. The message says why."""


@dataclass(frozen=True)
class Depth:
    size: int  # bytes
    chain: tuple[str, ...]  # The calls that reach it.


class CallGraph:
    def __init__(self, disassembly: str) -> None:
        self._is_understood = any(name in disassembly[:1000] for name in _FORMATS)
        self._functions = parse(disassembly)
        for function in self._functions:
            function.code[:] = [i for i in function.code if i[1:3] not in _PADDING]
        self._starts = [function.start for function in self._functions]
        self._known: dict[int, Depth] = {}

    def depth(self, name: str) -> Depth:
        if not self._is_understood:
            raise UnboundedError("only Arm's instruction sets are analysed")
        for index, function in enumerate(self._functions):
            if function.name == name:
                return self._depth(index, ())
        raise UnboundedError(f"{name} is not in the library")

    def _depth(self, index: int, callers: tuple[int, ...]) -> Depth:
        function = self._functions[index]
        if index in callers:
            raise UnboundedError(f"{function.name} is recursive")
        if index not in self._known:
            frame = frame_of(function)
            deepest = Depth(frame, (function.name,))
            for callee, keeps_frame in self._callees(index):
                below = self._depth(callee, (*callers, index))
                if (size := below.size + frame * keeps_frame) > deepest.size:
                    deepest = Depth(size, (function.name, *below.chain))
            self._known[index] = deepest
        return self._known[index]

    def _callees(self, index: int) -> list[tuple[int, bool]]:
        """Each function that this one calls or jumps to, and whether its own frame may remain."""
        function, callees = self._functions[index], []
        tables = set()  # Registers in which AArch64 computes the address of a switch's case.
        for position, (_, mnemonic, operands, _) in enumerate(function.code):
            if mnemonic == "bx" and _has_popped(function.code[:position], operands):
                continue
            if mnemonic == "add" and re.search(r"sxt[bhw] #2$", operands):
                tables.add(operands.partition(",")[0])
            if mnemonic == "br" and operands in tables:
                continue
            is_call, destination = _CALL.fullmatch(mnemonic), _DESTINATION.search(operands)
            if _is_indirect(mnemonic, operands) or (is_call and not destination):
                raise UnboundedError(f"{function.name} calls through a pointer")
            if destination and (is_call or _JUMP.fullmatch(mnemonic)):
                address = int(destination[1], 16)
                callee = bisect.bisect_right(self._starts, address) - 1
                if callee < 0 or "@plt" in destination[2]:
                    continue  # In a shared library, which the report lists as not counted.
                is_entry = address == self._starts[callee]
                if callee != index or (is_call and is_entry):
                    # A jump to an entry is a tail call. Hand-written code also jumps inside others.
                    callees.append((callee, bool(is_call) or not is_entry))
        if function.code and index + 1 < len(self._functions) and _runs_on(*function.code[-1][1:3]):
            callees.append((index + 1, True))
        return callees


def _is_indirect(mnemonic: str, operands: str) -> bool:
    return mnemonic == "br" or (mnemonic.startswith("bx") and operands != "lr")


def _has_popped(before: list[Instruction], register: str) -> bool:
    """Thumb-1 returns through a low register, where it has to release arguments first."""
    last = [(i.mnemonic, i.operands) for i in before[-2:]]
    if last and last[-1][0] == "add" and last[-1][1].startswith("sp, #"):
        last.pop()
    return last[-1:] == [("pop", f"{{{register}}}")]


def _runs_on(mnemonic: str, operands: str) -> bool:
    """Whether control can pass from a last instruction into the next function."""
    returns = mnemonic in ("pop", "ldmia", "ldr") and re.search(r"^pc\b|\bpc}", operands)
    return not returns and mnemonic not in ("b", "bx", "ret", "bl", "udf", "brk")


def frame_of(function: Function) -> int:
    """In bytes."""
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
