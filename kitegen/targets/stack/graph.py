"""The deepest chain of calls in a linked image."""

import bisect
from dataclasses import dataclass

from kitegen.targets.disassembly import parse
from kitegen.targets.stack import arm, riscv
from kitegen.targets.stack.reading import InstructionSet, UnboundedError

_BY_FORMAT: dict[str, InstructionSet] = {
    "elf32-littlearm": arm,
    "elf64-littleaarch64": arm,
    "elf32-littleriscv": riscv,
}


@dataclass(frozen=True)
class Depth:
    size: int  # bytes
    chain: tuple[str, ...]  # The calls that reach it.


class CallGraph:
    def __init__(self, disassembly: str) -> None:
        known = [reader for name, reader in _BY_FORMAT.items() if name in disassembly[:1000]]
        self._is_understood, self._reader = bool(known), known[0] if known else arm
        self._functions = parse(disassembly)
        for function in self._functions:
            function.code[:] = [i for i in function.code if i[1:3] not in self._reader.PADDING]
        self._starts = [function.start for function in self._functions]
        self._known: dict[int, Depth] = {}

    def depth(self, name: str) -> Depth:
        if not self._is_understood:
            raise UnboundedError("only Arm and 32-bit RISC-V are analysed")
        for index, function in enumerate(self._functions):
            if function.name == name:
                return self._depth(index, ())
        raise UnboundedError(f"{name} is not in the library")

    def _depth(self, index: int, callers: tuple[int, ...]) -> Depth:
        function = self._functions[index]
        if index in callers:
            raise UnboundedError(f"{function.name} is recursive")
        if index not in self._known:
            frame = self._reader.frame_of(function)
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
        for address, is_call in self._reader.transfers(function):
            callee = bisect.bisect_right(self._starts, address) - 1
            if callee < 0:
                continue  # It was left unresolved, and the report lists it as not counted.
            is_entry = address == self._starts[callee]
            if callee != index or (is_call and is_entry):
                # A jump to an entry is a tail call. Hand-written code also jumps inside others.
                callees.append((callee, is_call or not is_entry))
        has_next = index + 1 < len(self._functions)
        if function.code and has_next and self._reader.runs_on(function.code[-1]):
            callees.append((index + 1, True))
        return callees
