"""A bound on the stack that a function can take, from the disassembly of a linked image.

Reading the machine code, and not the compiler's notes, brings libm and libgcc in. A function's
frame is the sum of all that it ever pushes, and its depth adds the deepest of its callees. Whatever
would make that unsound (recursion, a call through a pointer, a frame of variable size) is refused.
"""

import bisect
import re
from dataclasses import dataclass, field

_FUNCTION = re.compile(r"([0-9a-f]+) <(.+)>:")
_INSTRUCTION = re.compile(r"\s*[0-9a-f]+:\s+([a-z][\w.]*)\s*(.*?)(?:\s+(?:@|;|//)\s.*)?\s*")
_DESTINATION = re.compile(r"\b(?:0x)?([0-9a-f]+) <([^>]*)>$")
_CONDITION = r"(?:eq|ne|cs|hs|cc|lo|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)?"
_CALL = re.compile(rf"blx?{_CONDITION}|blr")
_JUMP = re.compile(rf"b\.?{_CONDITION}|cbn?z|tbn?z")
_NUMBER = r"#(0x[0-9a-f]+|\d+)"
_PADDING = (("nop", ""), ("movs", "r0, r0"), ("udf", "#0"))
_FORMATS = ("elf32-littlearm", "elf64-littleaarch64")


class UnboundedError(Exception):
    """No bound can be given. The message says why."""


@dataclass
class _Function:
    name: str
    start: int
    code: list[tuple[str, str]] = field(default_factory=list)  # Mnemonics and their operands.


@dataclass(frozen=True)
class Depth:
    size: int  # bytes
    chain: tuple[str, ...]  # The calls that reach it.


class CallGraph:
    def __init__(self, disassembly: str) -> None:
        self._is_understood = any(name in disassembly[:1000] for name in _FORMATS)
        self._functions: list[_Function] = []
        for line in disassembly.splitlines():
            if found := _FUNCTION.fullmatch(line):
                self._functions.append(_Function(found[2], int(found[1], 16)))
            elif self._functions and (found := _INSTRUCTION.fullmatch(line)):
                mnemonic = re.sub(r"\.[nw]$", "", found[1])
                if (mnemonic, found[2]) not in _PADDING:
                    self._functions[-1].code.append((mnemonic, found[2]))
        self._functions.sort(key=lambda function: function.start)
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
            frame = _frame(function)
            deepest = Depth(frame, (function.name,))
            for callee, keeps_frame in self._callees(index):
                below = self._depth(callee, (*callers, index))
                if (size := below.size + frame * keeps_frame) > deepest.size:
                    deepest = Depth(size, (function.name, *below.chain))
            self._known[index] = deepest
        return self._known[index]

    def _callees(self, index: int) -> list[tuple[int, bool]]:
        """Each function that this one goes to, and whether its own frame may still be there."""
        function, callees = self._functions[index], []
        tables = set()  # AArch64 reaches a switch's case through a register that it sums so.
        for mnemonic, operands in function.code:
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
        if function.code and index + 1 < len(self._functions) and _runs_on(*function.code[-1]):
            callees.append((index + 1, True))
        return callees


def _is_indirect(mnemonic: str, operands: str) -> bool:
    return mnemonic == "br" or (mnemonic.startswith("bx") and operands != "lr")


def _runs_on(mnemonic: str, operands: str) -> bool:
    """Whether control can pass from a last instruction into the next function."""
    returns = mnemonic in ("pop", "ldmia", "ldr") and re.search(r"^pc\b|\bpc}", operands)
    return not returns and mnemonic not in ("b", "bx", "ret", "bl", "udf", "brk")


def _frame(function: _Function) -> int:
    size = 0
    constants: dict[str, int] = {}
    for mnemonic, operands in function.code:
        if mnemonic.startswith(("push", "vpush")) or (
            mnemonic.startswith(("stmdb", "vstmdb")) and operands.startswith("sp!")
        ):
            size += _pushed(operands)
        elif found := re.search(r"\[sp, #-(0x[0-9a-f]+|\d+)\]!|\[sp\], #-(\w+)", operands):
            size += int(found[1] or found[2], 0)
        elif mnemonic.startswith("sub") and operands.startswith("sp,"):
            if found := re.fullmatch(rf"sp, (?:sp, )?{_NUMBER}(, lsl #12)?", operands):
                size += int(found[1], 0) << (12 if found[2] else 0)
            elif (register := operands.removeprefix("sp, sp, ")) in constants:
                size += constants[register]
            else:
                raise UnboundedError(f"{function.name} has a frame of variable size")
        elif mnemonic == "mov" and (found := re.fullmatch(rf"(x\d+), {_NUMBER}", operands)):
            constants[found[1]] = int(found[2], 0)  # How AArch64 makes room for a large frame.
        else:
            constants.pop(operands.partition(",")[0], None)
    return size


def _pushed(operands: str) -> int:
    size = 0
    for register in operands.partition("{")[2].rstrip("}").split(", "):
        first, _, last = register.partition("-")
        count = int(last[1:]) - int(first[1:]) + 1 if last else 1
        size += count * (8 if first.startswith("d") else 4)
    return size
