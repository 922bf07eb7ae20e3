"""The blocks of the flight C: which ones a build needs, and the state that they keep."""

import re
from collections.abc import Mapping

# The cascade, and the files that it does not lead to. Only firmware that calls those links them.
ROOTS = ("kg.c", "kg_saved.c", "kg_box.c")

_FEATURE = re.compile(r"#if (!?)KG_HAS_(\w+)\n")
_INCLUDE = re.compile(r'^#include "(kg_\w+\.h)"', re.MULTILINE)
_STATE = re.compile(r"/\* ---- State ---- \*/\n\n(.*?)\n/\* ---- Calls ---- \*/\n", re.DOTALL)
_MOVED = "/* Its state stands in kg.h, so that the caller can own it. */\n"


def specialised(text: str, features: Mapping[str, bool]) -> str:
    """Without the lines that `#if KG_HAS_...` leaves out, so that a build shows only what flies."""
    lines: list[str] = []
    levels: list[bool | None] = []  # Whether each open condition holds; None if it is not ours.
    for line in text.splitlines(keepends=True):
        if ours := _FEATURE.fullmatch(line):
            levels.append(features[ours[2]] != bool(ours[1]))
            continue
        if line.startswith("#if"):
            levels.append(None)
        elif line.startswith("#else") and levels[-1] is not None:
            levels[-1] = not levels[-1]
            continue
        elif line.startswith("#endif") and levels.pop() is not None:
            continue
        if False not in levels:
            lines.append(line)
    return re.sub(r"\n{3,}", "\n\n", "".join(lines))


def needed(texts: Mapping[str, str]) -> list[str]:
    """The roots and all that they lead to, each after the headers that it includes."""
    found: list[str] = []

    def visit(file: str) -> None:
        if file in texts and file not in found:
            for header in _INCLUDE.findall(texts[file]):
                visit(header)
            found.append(file)

    for root in ROOTS:
        visit(root)
    for file in found:  # It grows on the way.
        visit(file.removesuffix(".h") + ".c")
    return found


def gather_state(texts: Mapping[str, str]) -> tuple[dict[str, str], str]:
    """The needed files without their state, and all that state.

    It goes into the public header, which firmware can then take along with nothing but the library.
    """
    files = {file: texts[file] for file in needed(texts)}
    states = [
        f"/* {file} */\n\n{state[1]}"
        for file, text in files.items()
        if (state := _STATE.search(text))
    ]
    return {file: _STATE.sub(_MOVED, text) for file, text in files.items()}, "\n".join(states)
