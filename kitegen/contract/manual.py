"""The manual's tables. `python -m kitegen.contract.manual docs` writes them into its pages."""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from kitegen.contract import black_box, loop, saved, status
from kitegen.contract.constants import declared
from kitegen.contract.filter import HEADING_FILTER, STEERING_FILTER
from kitegen.contract.modes import Mode
from kitegen.contract.outputs import FIELDS

_MARKED = re.compile(r"(<!-- table: ([\w ]+) -->\n).*?(<!-- end -->\n)", re.DOTALL)
CONSTANTS_MARK = re.compile(r"<!-- constants: (\w+) -->")
# Which builds have the output fields of a feature. Every further input is an output field too.
_ONLY = {"PUMPING": "Only with `kg.Pumping`, or with an input of this name, as in `optimal`."}


def tables() -> dict[str, str]:
    def statuses(word: int, prefix: str) -> str:
        rows = (
            (f"`{prefix}{flag.name}`", f"0x{bit:04x}", meaning, "yes" * (flag in status.FAULTS))
            for flag, meaning in status.MEANINGS.items()
            if (bit := status.words(flag)[word])
        )
        return _table(("Bit", "Value", "Meaning", "Fault"), rows)

    fields = (
        (f"`{f.name}`", f.unit, f"{f.meaning} {_ONLY[f.feature]}" if f.feature else f.meaning)
        for f in FIELDS
    )
    states = ((f"`{mode.name}`", f"`{mode.shown}`", mode.meaning) for mode in Mode)
    results = ((f"`{x.name}`", x.meaning.capitalize()) for x in saved.RestoreResult)
    frames = ((str(kind.value), f"`{kind.name}`", kind.meaning) for kind in black_box.Kind)
    messages = ((str(kind.value), f"`{kind.name}`", *ways) for kind, ways in loop.CONTENTS.items())
    components = (
        (f"`{c.name}`", c.unit, c.meaning, "yes" * (c in HEADING_FILTER)) for c in STEERING_FILTER
    )
    return {
        "status": statuses(0, ""),
        "more status": statuses(1, "MORE_"),
        "outputs": _table(("Field", "Unit", "Meaning"), fields),
        "states": _table(("State", "`output.mode`", "Meaning"), states),
        "filter": _table(("Component", "Unit", "Meaning", "In the paper's scheme"), components),
        "restore results": _table(("Result", "Meaning"), results),
        "black box frames": _table(("Kind", "Name", "Payload"), frames),
        "loop": _table(("Kind", "Name", "The desk sends", "The board answers"), messages),
    }


def filled(page: str) -> str:
    """The page, with today's table between each pair of marks."""
    known = tables()
    return _MARKED.sub(lambda found: found[1] + known[found[2]] + found[3], page)


def with_constants(page: str) -> str:
    """These tables are long, so they are made when the manual is built, and are not committed."""
    return CONSTANTS_MARK.sub(lambda found: _constants(found[1]), page)


def _constants(room: str) -> str:
    rows = (
        (f"`{name}`", f"{value:g}", value.unit, value.meaning, value.origin)
        for name, value in declared(room).items()
    )
    return _table(("Constant", "Value", "Unit", "Meaning", "Origin"), rows)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n" + "".join(f"| {' | '.join(cells)} |\n" for cells in lines) + "\n"


if __name__ == "__main__":
    for path in Path(sys.argv[1]).rglob("*.md"):
        path.write_text(filled(path.read_text(encoding="utf-8")), encoding="utf-8")
