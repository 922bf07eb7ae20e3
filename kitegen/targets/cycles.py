"""What each instruction may cost a Cortex-M, in cycles, with memory that has no wait states.

Each cost is a range, since it depends on the operands, the alignment and the neighbours.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from kitegen.errors import ToolError
from kitegen.ir.options import Target
from kitegen.targets.disassembly import CONDITION, Function, Instruction, listed_words

Range = tuple[float, float]

PARTS = 2  # The plugin counts in this many parts of a cycle.

_IT = re.compile(r"it[te]{0,3}")
_LISTS = re.compile(r"v?(push|pop|ldm|stm)")


@dataclass(frozen=True)
class Core:
    name: str
    source: str  # The document that the costs come from.
    # By prefix of "mnemonic operands". The first match counts.
    costs: tuple[tuple[str, Range], ...]
    plain: Range  # The cost of any other instruction.
    refill: Range  # The cost of refilling the pipeline after a taken branch.
    word: Range = (1, 1)  # The cost of each word in a register list, on top of `plain`.

    def cost(self, instruction: Instruction) -> Range:
        """An instruction's cost, without the pipeline's refill."""
        text = f"{instruction.mnemonic} {instruction.operands}"
        if _LISTS.match(text):
            words = listed_words(text)
            return self.plain[0] + words * self.word[0], self.plain[1] + words * self.word[1]
        return next((cost for start, cost in self.costs if re.match(start, text)), self.plain)


_ARITHMETIC = r"v(add|sub|n?mul|cvt)"
_ACCUMULATING = r"v(n?ml[as]|fn?m[as])"
_DOUBLE = r"\w*\.f64"

# Arm DDI 0439D, tables 3-1 and 7-1 with their notes. A load or a store may overlap its neighbour.
# A result of the FPU is a cycle late for the next instruction. Its division takes 14 cycles, unless
# only integer instructions follow, which in a controller is too rare to count on.
_M4_COSTS = (
    (r"v(div|sqrt)", (14, 15)),
    (_ACCUMULATING, (3, 4)),
    (_ARITHMETIC, (1, 2)),
    (r"v(ldr|str)\w* d", (2, 3)),
    (r"v(ldr|str)", (1, 2)),
    (r"vmov\w* .*\b(r\d+|sl|fp|ip|lr)\b", (1, 2)),
    (r"(ldr|str)d", (3, 3)),
    (r"ldr\w* \w+, \[pc", (1, 3)),
    (r"ldr|str", (1, 2)),
    (r"[su]div", (2, 12)),
    (r"tb[bh]", (2, 3)),
    (r"it[te]* ", (0, 1)),
)
_M4 = Core("Cortex-M4", "Arm's Technical Reference Manual", _M4_COSTS, (1, 1), (1, 3))

# Arm DDI 0484C, table 3-1. The chip's maker chooses the multiplier.
_M0_PLUS_COSTS = (
    (r"ldr|str", (2, 2)),
    (r"mul", (1, 32)),
    (r"bl ", (2, 2)),
    (r"[di]sb|dmb|mrs|msr", (3, 3)),
)
_M0_PLUS = Core("Cortex-M0+", "Arm's Technical Reference Manual", _M0_PLUS_COSTS, (1, 1), (1, 1))

# Arm publishes no timings for the M7, so these are from GCC's cortex-m7.md. At best two
# instructions issue together, each unit is held for no longer than it must, and every branch is
# foreseen. At worst each waits for the last one's result, and a branch empties all six stages.
_M7_COSTS = (
    (rf"v(div|sqrt){_DOUBLE}", (4, 31)),
    (r"v(div|sqrt)", (5, 16)),
    (_ACCUMULATING + _DOUBLE, (4, 10)),
    (_ACCUMULATING, (1, 6)),
    (rf"vn?mul{_DOUBLE}", (3, 6)),
    (r"v(ldr|str)\w* d", (1, 3)),
    (r"v(ldr|str)", (0.5, 2)),
    (r"v", (0.5, 3)),
    (r"(ldr|str)d", (1, 2)),
    (r"ldr|[su]?m[ul]", (0.5, 2)),
    (r"[su]div", (4, 12)),
)
_M7 = Core("Cortex-M7", "GCC's model of its pipeline", _M7_COSTS, (0.5, 1), (0, 6), (0.5, 1))

CORES = {"cortex-m0plus": _M0_PLUS, "cortex-m4": _M4, "cortex-m7": _M7}


def core_of(target: Target) -> Core | None:
    """By the last -mcpu among its flags."""
    named = [found[1] for flag in target.flags if (found := re.match(r"-mcpu=([\w-]+)", flag))]
    return CORES.get(named[-1]) if named and target.system == "cortex-m" else None


def cost_table(core: Core, functions: Sequence[Function], caller: str, callee: str) -> str:
    """What the plugin reads: see weigh_instructions.c."""

    def named(name: str) -> Function:
        """Link-time optimisation may add to a name, and split a part off under a longer one."""
        kin = [function for function in functions if function.name.partition(".")[0] == name]
        if not kin:
            raise ToolError(f"the program has no symbol {name}")
        return min(kin, key=lambda function: len(function.name))

    code = [instruction for function in functions for instruction in function.code]
    span = f"{named(caller).start} {named(caller).code[-1].address}"
    lines, conditional = [f"{named(callee).start} {_parts(core.refill)} {span} {len(code)}"], 0
    for instruction in code:
        least, most = core.cost(instruction)
        if conditional and re.search(rf"{CONDITION}(\.|$)", instruction.mnemonic):
            # An instruction whose condition fails costs no more than this.
            least = min(least, core.plain[0])
        is_it = _IT.fullmatch(instruction.mnemonic)
        conditional = len(instruction.mnemonic) - 1 if is_it else max(conditional - 1, 0)
        lines.append(f"{instruction.address} {_parts((least, most))}")
    return "\n".join(lines) + "\n"


def _parts(cost: Range) -> str:
    return " ".join(str(round(PARTS * cycles)) for cycles in cost)
