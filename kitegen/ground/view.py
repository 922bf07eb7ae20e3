"""What the ground knows of the kite, from the messages that it has had."""

import itertools
import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from kitegen.contract import link
from kitegen.contract.constants.link import LINK_VERSION
from kitegen.contract.modes import MODES
from kitegen.contract.status import FAULTS, MEANINGS, WORD, Status

# The telemetry that means the same for every spec: its name in a log, and its unit.
FLIGHT = {
    "theta": ("theta", "rad"),
    "phi": ("phi", "rad"),
    "length": ("line_length", "m"),
    "heading": ("heading", "rad"),
    "steering": ("steering", ""),
    "force": ("tether_force", "N"),
    "reel_speed": ("reel_speed", "m/s"),
    "depower": ("depower", ""),
}
_TRACK_LENGTH = 120  # Rounds of telemetry, which is 30 s.
_MOST_VALUES = 200  # Their names come from the link, so they need a bound.
_CANDIDATES = 8  # Of a long name. To need more, it would have to clash as many times.

Listener = Callable[[str, dict[str, Any]], None]  # Takes a topic and its news.


class View:
    def __init__(self, tell: Listener) -> None:
        self.mode = ""
        self.status = Status.OK
        self.rounds = 0  # Of telemetry, so far.
        self.values: dict[str, float] = {}
        self.track: deque[tuple[float, float]] = deque(maxlen=_TRACK_LENGTH)  # theta and phi
        self.parameter_count: int | None = None
        self.build_id: int | None = None
        self._parameters: dict[int, tuple[str, float]] = {}
        self._round: dict[str, Any] = {}
        self._words: set[int] = set()  # Those of the status that this round has brought.
        self._is_active = False  # By the last heartbeat.
        self._tell = tell

    @property
    def ok(self) -> bool:
        """A heartbeat tells of a fault at once, where the status may be late or lost."""
        return self._is_active and not self.status & FAULTS

    @property
    def status_names(self) -> list[str]:
        return [str(flag.name) for flag in MEANINGS if flag & self.status]

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self._parameters[index] for index in sorted(self._parameters))

    @property
    def missing_parameters(self) -> list[int]:
        return [i for i in range(self.parameter_count or 0) if i not in self._parameters]

    @property
    def has_all_parameters(self) -> bool:
        return self.parameter_count is not None and len(self._parameters) == self.parameter_count

    def wire_name(self, name: str) -> str | None:
        """A parameter's name as the kite knows it, if it has been listed."""
        listed = {short.lower(): short for short, _ in self._parameters.values()}
        tried = itertools.islice(link.candidates(name, link.PARAMETER_NAME), _CANDIDATES)
        return next((listed[each.lower()] for each in tried if each.lower() in listed), None)

    def take(self, message: Any) -> None:
        match message.get_type():
            case "HEARTBEAT":
                number = message.custom_mode
                self.mode = str(MODES[number]) if number < len(MODES) else f"mode {number}"
                self._is_active = message.system_status == mavlink.MAV_STATE_ACTIVE
            case "NAMED_VALUE_FLOAT":
                self._take_value(printable(message.name), plain(message.value))
            case "NAMED_VALUE_INT" if message.name in link.STATUS_NAMES:
                self._take_status(link.STATUS_NAMES.index(message.name), message.value)
            case "PARAM_VALUE" if message.param_index < message.param_count:
                self._take_parameter(message)
            case "STATUSTEXT":
                self._tell("/log", {"severity": message.severity, "text": printable(message.text)})
            case "AUTOPILOT_VERSION":
                self._take_version(message)

    def _take_value(self, name: str, value: float) -> None:
        if name not in FLIGHT:
            if name in self.values or len(self.values) < _MOST_VALUES:
                self.values[name] = value
                self._tell(f"/values/{name}", {"value": value})
            return
        name = FLIGHT[name][0]
        if name in self._round:  # The end of the last round was lost.
            self._end_round()
        self.values[name] = self._round[name] = value

    def _take_status(self, word: int, bits: int) -> None:
        shift, mask = word * WORD, (1 << WORD) - 1
        self.status = Status(int(self.status) & ~(mask << shift) | (bits & mask) << shift)
        self._words.add(word)
        if word == len(link.STATUS_NAMES) - 1:
            self._end_round()

    def _end_round(self) -> None:
        row: dict[str, Any] = self._round | {"mode": self.mode}
        if len(self._words) == len(link.STATUS_NAMES):
            row |= {"status": int(self.status), "ok": not self.status & FAULTS}
        self._round, self._words = {}, set()
        self.rounds += 1
        point = row.get("theta", math.nan), row.get("phi", math.nan)
        if all(map(math.isfinite, point)):
            self.track.append(point)
        self._tell("/flight", row)

    def _take_parameter(self, message: Any) -> None:
        name, value = printable(message.param_id), plain(message.param_value)
        if message.param_count != self.parameter_count:  # At first, or with other firmware.
            self.parameter_count, self._parameters = message.param_count, {}
        self._parameters[message.param_index] = name, value
        self._tell(f"/parameters/{name}", {"value": value})

    def _take_version(self, message: Any) -> None:
        self.build_id = int.from_bytes(bytes(message.flight_custom_version[:4]), "little")
        severity, text = mavlink.MAV_SEVERITY_INFO, f"build 0x{self.build_id:08x}"
        if message.middleware_sw_version > LINK_VERSION:
            severity = mavlink.MAV_SEVERITY_WARNING
            text += ", with a newer link than this kitegen's: upgrade kitegen"
        self._tell("/log", {"severity": severity, "text": text})


def printable(text: str) -> str:
    """Text from the link must not be able to steer a terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def plain(value: float) -> float:
    """The shortest decimal that gives the same float in single precision."""
    return float(str(np.float32(value)))
