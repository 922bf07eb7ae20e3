"""The blocks of the flight C: which ones a build needs, and the state that they keep."""

import re
from collections.abc import Mapping

CASCADE = "kg.c"

_INCLUDE = re.compile(r'^#include "(kg_\w+\.h)"', re.MULTILINE)
_STATE = re.compile(r"/\* ---- State ---- \*/\n\n(.*?)\n/\* ---- Calls ---- \*/\n", re.DOTALL)
_MOVED = "/* Its state stands in kg.h, so that the caller can own it. */\n"


def needed(texts: Mapping[str, str]) -> list[str]:
    """The cascade's file and all that it leads to, each after the headers that it includes."""
    found: list[str] = []

    def visit(file: str) -> None:
        if file in texts and file not in found:
            for header in _INCLUDE.findall(texts[file]):
                visit(header)
            found.append(file)

    visit(CASCADE)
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
