"""What the crew can ask of a kite, and which message asks it."""

import math
import re
import struct
from dataclasses import dataclass

from pymavlink.dialects.v20 import common as mavlink

from kitegen.contract.modes import FlightMode
from kitegen.errors import InputError, unknown

MODE_ORDERS = (FlightMode.FIGURE, FlightMode.PARK, FlightMode.PUMP)
WINCH_ORDERS = {"hold": mavlink.WINCH_HOLD, "release": mavlink.WINCH_RATE_CONTROL}
WORDS = (*map(str, MODE_ORDERS), *WINCH_ORDERS)


@dataclass(eq=False)
class Order:
    """A command with its choice, or else a parameter with its value."""

    text: str
    command: int = 0
    choice: int = 0
    parameter: str = ""
    value: float = 0.0

    given: float = math.nan  # s
    sent: float = -math.inf  # When it was last sent.
    outcome: str = ""  # Empty while it is open.
    took: float = math.nan  # s

    @property
    def is_accepted(self) -> bool:
        return self.outcome == "accepted"

    def replaces(self, other: "Order") -> bool:
        return (self.command, self.parameter.lower()) == (other.command, other.parameter.lower())

    def as_command(self, system: int, component: int) -> mavlink.MAVLink_message:
        # Its first parameter is the flag for a custom mode, or the winch's number.
        rate = math.nan if self.command == mavlink.MAV_CMD_DO_WINCH else 0.0
        is_repeat = math.isfinite(self.sent)
        return mavlink.MAVLink_command_long_message(
            system, component, self.command, is_repeat, 1, self.choice, 0, rate, 0, 0, 0
        )


def parse_order(text: str) -> Order:
    """From a mode, "hold", "release" or NAME=VALUE."""
    word = text.strip().lower()
    if word in MODE_ORDERS:
        return Order(word, mavlink.MAV_CMD_DO_SET_MODE, FlightMode(word).number)
    if word in WINCH_ORDERS:
        return Order(word, mavlink.MAV_CMD_DO_WINCH, WINCH_ORDERS[word])
    if "=" not in text:
        raise InputError(unknown("order", text.strip(), (*WORDS, "NAME=VALUE")))
    return parse_setting(text)


def parse_setting(text: str) -> Order:
    name, equals, number = (part.strip() for part in text.partition("="))
    if not equals or not re.fullmatch(r"[\w~]+", name, re.ASCII):
        raise InputError(f"a parameter is set by NAME=VALUE, not by {text!r}")
    try:
        (value,) = struct.unpack("<f", struct.pack("<f", float(number)))  # As it will be echoed.
    except (ValueError, OverflowError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{name} needs a finite number such as 0.5, not {number!r}")
    return Order(f"{name}={number}", parameter=name, value=value)
