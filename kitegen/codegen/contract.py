"""The declarations of `kitegen.contract`, as far as one build's C uses them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from kitegen.contract import status
from kitegen.contract.constants import declared

_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_MACRO = re.compile(r"\bKG_([A-Z_]+)\b")


@dataclass(frozen=True)
class Define:
    name: str
    value: int | float
    meaning: str


def macros_in(text: str) -> list[str]:
    """Without the prefix, in the order of their first use."""
    return list(dict.fromkeys(_MACRO.findall(_COMMENT.sub("", text))))


def constants_by_block(
    rooms: Sequence[str], files: Mapping[str, str], state: str
) -> tuple[list[Define], dict[str, list[Define]]]:
    """The constants that size the state, and the others under the first block that uses them."""
    unplaced = declared(*rooms)

    def taken_by(text: str) -> list[Define]:
        used = {name: unplaced.pop(name) for name in macros_in(text) if name in unplaced}
        return [
            Define(name, value + 0, f"In {value.unit}. " * bool(value.unit) + value.meaning)  # type: ignore[operator]
            for name, value in used.items()
        ]

    of_state = taken_by(state)
    blocks: dict[str, list[Define]] = {}
    for file, text in files.items():
        blocks.setdefault(file.partition(".")[0], []).extend(taken_by(text))
    return of_state, {block: defines for block, defines in blocks.items() if defines}


def further_statuses(texts: Iterable[str]) -> list[status.Status]:
    """Those of the second word that this C can raise. Without any, it carries one word only."""
    used = {name for text in texts for name in macros_in(text)}
    return [flag for flag in status.MEANINGS if status.words(flag)[1] and flag.name in used]
