"""The protocol between the simulator and firmware in the loop.

A frame holds the version, the kind of message, a sequence number, the content and a CRC-32, and is
delimited as in SLIP (RFC 1055). The desk asks, and the board answers with the same kind and number.
The header's structs travel as they lie in memory, so a field that they gain needs no change here.
"""

from enum import IntEnum

VERSION = 1  # It is the first byte of a frame in every version.


class Slip(IntEnum):
    END = 0xC0
    ESCAPE = 0xDB
    ESCAPED_END = 0xDC
    ESCAPED_ESCAPE = 0xDD


class Message(IntEnum):
    HELLO = 0
    STEP = 1
    GET_PATH = 2
    GET_PLAN = 3
    INIT = 4
    RESET = 5
    SET_PARAMETERS = 6
    POST_PARAMETERS = 7
    SET_MODE = 8
    SET_WINCH = 9
    SAVE = 10
    RESTORE = 11
    RECORD = 128
    REFUSAL = 129


class Refusal(IntEnum):
    SPOILT_FRAME = 0
    OTHER_VERSION = 1
    UNKNOWN_REQUEST = 2


_OUTCOME = "The status, and `kg_parameters` as they are then"
# What the desk sends, and what the board does. Numbers are little-endian, and take 32 bits.
CONTENTS = {
    Message.HELLO: (
        "Nothing",
        "`KG_BUILD_ID`; the sizes of `kg_input`, `kg_output`, `kg_parameters` and `kg_plan`; the "
        "stopwatch's calibration; 1 as a `kg_real`",
    ),
    Message.STEP: (
        "`kg_input`",
        "The step's ticks, `kg_output`, `kg_parameters`, and `kg_states` where the header has them",
    ),
    Message.GET_PATH: (
        "Nothing",
        "For each member of the controller that holds the path: its name, a zero byte, its size "
        "and itself",
    ),
    Message.GET_PLAN: ("Nothing", "`kg_plan`, or nothing if there is none"),
    Message.INIT: ("Nothing", _OUTCOME),
    Message.RESET: ("`kg_parameters`, and `adapt` in a byte", _OUTCOME),
    Message.SET_PARAMETERS: ("`kg_parameters`", _OUTCOME),
    Message.POST_PARAMETERS: ("`kg_parameters`", _OUTCOME),
    Message.SET_MODE: ("The mode in a byte", _OUTCOME),
    Message.SET_WINCH: ("0 or 1 in a byte", _OUTCOME),
    Message.SAVE: ("Nothing", "The status, and the saved state"),
    Message.RESTORE: (
        "`elapsed` as a `kg_real`, and a saved state",
        "The result, and `kg_parameters` as they are then",
    ),
    Message.RECORD: ("", "Bytes for the desk to keep, ahead of any answer"),
    Message.REFUSAL: (
        "",
        "In place of an answer, a byte: 0 for a spoilt frame, 1 for another version, 2 for an "
        "unknown request",
    ),
}
