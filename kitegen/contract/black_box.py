"""The black box's format. docs/formats.md describes it, and a kind never changes its number."""

import enum

from kitegen.contract.packing import layout

FORMAT = 1
SYNC = b"\xc5K"
# The sync, the kind, the calls so far modulo 256, the payload's size and the steps so far. Every
# format keeps this head, so that a reader can find the header and its version.
HEAD = layout("2sBBHI")
# The format, the build, the bytes of a real, the Arithmetic and the bytes of a starting state.
HEADER = layout("HIBBI")
ORDERS = layout("BI")  # They lead a step: the mode that was ordered, and the winch's changes.

INTERVAL = 10.0  # s between starting states, unless the firmware sets another.
PATIENCE = 16  # Steps for which a starting state that is due waits for a light step.
SLICE = 128  # Bytes of a starting state that one step sends.

# The codes with which a header names the types of fields. They are those of `packing.layout`.
CODES = {"kg_real": "r", "bool": "?", "int": "i", "kg_status": "I", "uint32_t": "I"}


class Kind(enum.IntEnum):
    meaning: str

    def __new__(cls, number: int, meaning: str = "") -> "Kind":
        kind = int.__new__(cls, number)
        kind._value_, kind.meaning = number, meaning
        return kind

    HEADER = 1, "Who records, and the moment of a starting state"
    STATE = 2, "An offset, and that slice of the last header's starting state"
    STEP = 3, "The order, the count of winch orders, the input and the output"
    INIT = 4, "The result, and whether to adapt"
    RESET = 5, "The result, whether to adapt, and any parameters"
    SET_PARAMETERS = 6, "The result, a zero, and the parameters"
    POST_PARAMETERS = 7, "Five zeros, and what the next step finds posted"
    RESTORE = 8, "The result, the time elapsed, and the saved bytes unless refused"


class Arithmetic(enum.IntFlag):
    """What the recording processor was seen to do."""

    FUSES = 1  # A product and a sum are rounded once.
    FLUSHES = 2  # Subnormal numbers become zero.
