"""The members of the public header's structs, read from its text so that none can be missed."""

import re
from dataclasses import dataclass

from kitegen.contract.black_box import CODES


@dataclass(frozen=True)
class Member:
    name: str  # An array has one for each element, as in "tilt[1]".
    code: str  # Of its type: see CODES.


def recorded_structs(header: str, name: str) -> dict[str, list[Member]]:
    """Those that the black box describes, from the header of the controller with that name."""
    text = re.sub(r"/\*.*?\*/", "", header, flags=re.S)
    return {struct: _members(text, name, struct) for struct in ("input", "output", "parameters")}


def _members(text: str, name: str, struct: str) -> list[Member]:
    (body,) = re.findall(rf"typedef struct \{{([^{{}}]*)\}} {name}_{struct};", text)
    sizes = dict(re.findall(r"^#define (\w+) (\d+)\s*$", text, re.M))
    found = []
    for declaration in body.split(";")[:-1]:
        c_type, declarators = declaration.split(maxsplit=1)
        code = CODES.get(c_type) or CODES[c_type.replace(name, "kg", 1)]
        for member, length in re.findall(r"(\w+)(?:\[(\w+)\])?", declarators):
            elements = [f"{member}[{i}]" for i in range(int(sizes.get(length, length or 0)))]
            found += [Member(each, code) for each in elements or [member]]
    return found
