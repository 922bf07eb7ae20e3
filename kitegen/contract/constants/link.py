"""The constants of the ground link, which its C and `kitegen ground` share."""

from kitegen.contract.constants.constant import Count, Real

_RADIO = "derived: for a telemetry radio at 57,600 baud"

LINK_VERSION = Count(
    1, "", "The version of what the link's messages mean.", "derived: raised with each change"
)
LINK_BAUD = Count(57600, "bit/s", "The line's speed, unless the settings give one.", _RADIO)
LINK_SHARE = Real(
    0.5, "", "The share of the line that may be filled. The rest is kept for answers.", _RADIO
)
LINK_BURST = Real(
    0.2, "s", "The time over which unused capacity is saved up. It bounds an answer's wait.", _RADIO
)
LINK_FRAME_RATE = Count(
    400, "1/s", "The most frames that are sent. It bounds the work of one call.", _RADIO
)
LINK_LONGEST_PAYLOAD = Count(
    96,
    "bytes",
    "A longer frame is dropped at once, so that a damaged length swallows little.",
    "derived: above the longest message that the link uses",
)
LINK_REPLIES = Count(8, "", "The acknowledgements that can wait to be sent.", _RADIO)
LINK_HEARTBEAT_PERIOD = Count(
    1000, "ms", "The time between heartbeats.", "from MAVLink's usual rate"
)
LINK_TELEMETRY_PERIOD = Count(250, "ms", "The least time between rounds of telemetry.", _RADIO)
LINK_REMINDER = Count(
    5,
    "heartbeats",
    "A lasting fault is told again after so many, in case its text was lost.",
    _RADIO,
)
LINK_TIMEOUT = Count(
    5000,
    "ms",
    "The silence after which the link is lost, unless the settings give one.",
    "derived: five heartbeats",
)
LINK_FRAME_GAP = Count(250, "ms", "The silence after which half a frame is dropped.", _RADIO)
