"""A linked image's machine code, as `objdump -d --no-show-raw-insn` prints it."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

CONDITION = r"(?:eq|ne|cs|hs|cc|lo|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)"

_FUNCTION = re.compile(r"([0-9a-f]+) <(.+)>:")
_LINE = re.compile(r"\s*([0-9a-f]+):\s+([a-z.][\w.]*)(.*?)(?:\s(?:@|;|//)\s(.*))?")


class Instruction(NamedTuple):
    address: int
    mnemonic: str  # Without its width suffix.
    operands: str
    comment: str


@dataclass
class Function:
    name: str
    start: int
    code: list[Instruction] = field(default_factory=list)
    words: dict[int, int] = field(default_factory=dict)  # Its literal pool, by address.


def parse(disassembly: str) -> list[Function]:
    """In the order of their addresses."""
    functions: list[Function] = []
    for line in disassembly.splitlines():
        if found := _FUNCTION.fullmatch(line):
            functions.append(Function(found[2], int(found[1], 16)))
        elif functions and (found := _LINE.fullmatch(line)):
            address, mnemonic = int(found[1], 16), re.sub(r"\.[nw]$", "", found[2])
            if mnemonic == ".word":
                functions[-1].words[address] = int(found[3], 0)
            elif not mnemonic.startswith("."):
                functions[-1].code.append(
                    Instruction(address, mnemonic, found[3].strip(), found[4] or "")
                )
    return sorted(functions, key=lambda function: function.start)


def listed_words(operands: str) -> int:
    """How many words of 32 bits the registers between the braces hold."""
    words = 0
    for register in operands.partition("{")[2].partition("}")[0].split(", "):
        first, _, last = register.partition("-")
        count = int(last[1:]) - int(first[1:]) + 1 if last else 1
        words += count * (2 if first.startswith("d") else 1)
    return words
