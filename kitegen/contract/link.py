"""What the kite and the ground have to agree on, beyond MAVLink itself."""

import hashlib
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator

PARAMETER_NAME, VALUE_NAME = 16, 10  # The characters that MAVLink has room for.
KEY_SIZE = 32  # bytes
STATUS_NAMES = ("status", "more")  # Of the two words, as NAMED_VALUE_INT.
REFUSED = " refused: "  # Follows a parameter's name in a STATUSTEXT.


def wire_names(names: Iterable[str], room: int, reserved: Iterable[str] = ()) -> dict[str, str]:
    """Names that fit, and that differ in more than case, since some ground stations capitalise.

    Names that clash all move on to their next candidate. So a name on the wire is never also an
    earlier candidate of another, and the ground can find it without the spec.
    """
    options = {name: candidates(name, room) for name in names}
    chosen = {name: next(each) for name, each in options.items()}
    barred = {name.lower() for name in reserved}
    while True:
        uses = Counter(short.lower() for short in chosen.values())
        barred |= {short for short, count in uses.items() if count > 1}
        clashing = [name for name, short in chosen.items() if short.lower() in barred]
        if not clashing:
            return chosen
        chosen |= {name: next(options[name]) for name in clashing}


def candidates(name: str, room: int) -> Iterator[str]:
    """The name if it fits, and then its start with a hash. No name in a spec holds a tilde.

    A client cuts a parameter's name to fit, without a word. So that start comes first, and where
    two parameters share it, it stands for neither.
    """
    if len(name) <= room or room == PARAMETER_NAME:
        yield name[:room]
    for attempt in itertools.count():
        digest = hashlib.sha256(f"{name}{'~' * attempt}".encode(errors="replace")).hexdigest()
        yield f"{name[: room - 4]}~{digest[:3]}"
