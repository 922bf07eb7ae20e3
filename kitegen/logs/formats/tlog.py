"""A ground station's MAVLink log: each frame follows its time of receipt, in microseconds.

A channel is `MESSAGE.field`, `MESSAGE[1].field` for a further instance, `MESSAGE.name.field` for a
named value, and `MESSAGE@2:1.field` for a further system and component.
"""

import array
import collections
import contextlib
import mmap
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from kitegen.logs.formats.messages import Decoder, Messages, Record, Route, Stream
from kitegen.logs.packing import CUT, library

_TIME, _LONGEST_RECORD = 8, 288  # bytes
_RECORD = re.compile(rb"\0[\0-\x0e].{6}[\xfd\xfe]..", re.DOTALL)  # Its time is before 2100.
_VERSION_1, _SIGNED = 0xFE, 1
_STAMPS = {"time_usec": 10**3, "time_boot_ms": 10**6}  # ns


def begins(start: bytes) -> bool:
    """A log that was split, or begun while the link was up, may begin within a record."""
    firsts = (at for at in range(_LONGEST_RECORD) if _RECORD.match(start, at))
    return any(_RECORD.match(start, _end(start, at)) for at in firsts)


def _end(data: Any, at: int) -> int:
    marker, length, flags = data[at + _TIME : at + _TIME + 3]
    return at + _TIME + length + (8 if marker == _VERSION_1 else 12 + 13 * (flags & _SIGNED))


class Tlog(Messages):
    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        self._dialect = library("pymavlink.dialects.v20.all", "ardupilot", "a telemetry log")
        self._link = self._dialect.MAVLink(None)
        file = stack.enter_context(path.open("rb"))
        self._data = stack.enter_context(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        self._places: dict[str, array.array[int]] = {}
        self._units: dict[str, dict[str, str]] = {}
        notes = self._index()
        super().__init__()
        self.notes += notes

    def _index(self) -> list[str]:
        """Find each topic's records. Returns the notes on what else the file holds."""
        data, kinds, at, lost = self._data, self._dialect.mavlink_map, 0, 0
        places: dict[Any, array.array[int]] = collections.defaultdict(lambda: array.array("q"))
        unknown = set()
        while (found := _RECORD.search(data, at)) and _end(data, found.start()) <= len(data):
            first, end = found.start(), _end(data, found.start())
            if first > at and not _RECORD.match(data, end):  # It only looks like a record.
                lost, at = lost + first + 1 - at, first + 1
                continue
            lost, at, frame = lost + first - at, end, data[first + _TIME : end]
            is_old = frame[0] == _VERSION_1
            sender = frame[3:5] if is_old else frame[5:7]
            number = frame[5] if is_old else int.from_bytes(frame[7:10], "little")
            if number not in kinds:
                unknown.add(number)
                continue
            try:
                field = kinds[number].instance_field
                instance = getattr(self._link.decode(bytearray(frame)), field) if field else 0
            except self._dialect.MAVError:
                lost += end - first
            else:
                places[number, tuple(sender), instance].append(first)
        for number, sender, instance in sorted(places):
            own = f".{instance}" if isinstance(instance, str) else f"[{instance}]" * bool(instance)
            topic = kinds[number].msgname + own
            if topic in self._places:
                topic = "{}@{}:{}{}".format(kinds[number].msgname, *sender, own)
            self._places[topic] = places[number, sender, instance]
            self._units[topic] = kinds[number].fieldunits_by_name
        return [
            *[f"{lost} byte(s) hold no whole message, and are left out"] * bool(lost),
            *[f"messages of the unknown ids {sorted(unknown)[:5]} are left out"] * bool(unknown),
            *[CUT] * (at < len(data)),
        ]

    def _records(self, topics: Collection[str] | None) -> Iterator[Record]:
        for topic in self._places if topics is None else topics:
            stream = Stream(topic)
            for at in self._places[topic]:
                time = int.from_bytes(self._data[at : at + _TIME], "big")
                yield stream, 1000 * time, self._data[at + _TIME : _end(self._data, at)]

    def _candidates(self, stream: Stream) -> list[Decoder]:
        def decode(frame: bytes) -> dict[str, Any]:
            fields = self._link.decode(bytearray(frame)).to_dict()
            del fields["mavpackettype"]
            return fields

        return [decode]

    def _stamp(self, message: Any) -> int | None:
        return next((message[name] * ns for name, ns in _STAMPS.items() if name in message), None)

    def _unit(self, topic: str, route: Route) -> str | None:
        return self._units[topic].get(str(route[0]))
