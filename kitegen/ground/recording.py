"""An MCAP file that is whole after every flush, so that a killed program leaves a good one.

PlotJuggler refuses a file without a summary, which mcap's own writer adds only at the very end.
So each flush writes the new messages over the old summary, and a new summary after them.
"""

import contextlib
import json
import math
from collections import Counter
from pathlib import Path
from typing import Any

from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.writer import MCAP0_MAGIC

from kitegen.errors import InputError
from kitegen.ground.view import FLIGHT
from kitegen.version import __version__

FORMAT_VERSION = 1

_FLUSH_INTERVAL = 0.5  # s
_MOST_TOPICS = 1000  # A kite has some dozens. Names come from the link, so they need a bound.
_NANO = 10**9
_NUMBER, _INTEGER, _TEXT = ({"type": kind} for kind in ("number", "integer", "string"))
_TIME = {"type": "object", "properties": {"sec": _INTEGER, "nsec": _INTEGER}}
_FIELDS: dict[str, tuple[str, dict[str, Any]]] = {
    "/flight": (
        "kitegen.Flight",
        {name: _NUMBER | {"description": unit} for name, unit in FLIGHT.values()}
        | {"mode": _TEXT, "status": _INTEGER, "ok": {"type": "boolean"}},
    ),
    "/orders": ("kitegen.Order", {"order": _TEXT, "outcome": _TEXT, "took": _NUMBER}),
    "/log": (
        "foxglove.Log",
        {"timestamp": _TIME, "level": _INTEGER, "message": _TEXT}
        | {"name": _TEXT, "file": _TEXT, "line": _INTEGER},
    ),
}
_ONE_VALUE = ("kitegen.Value", {"value": _NUMBER})
_LOG_LEVELS = (5, 5, 5, 4, 3, 2, 2, 1)  # Foxglove's, for each of MAVLink's severities.


class Recording:
    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._file = path.open("xb", buffering=0)
        except FileExistsError:
            raise InputError(f"{path} exists, and a recording replaces nothing") from None
        self._schemas: dict[str, records.Schema] = {}
        self._channels: dict[str, records.Channel] = {}
        self._counts: Counter[int] = Counter()
        self._first = self._last = 0  # ns
        self._flushed = -math.inf
        self._end = 0  # Of the messages in the file, where the summary starts.
        self._written_summary = b""
        self._unwritten = RecordBuilder()
        self._unwritten.write(MCAP0_MAGIC)
        records.Header(profile="", library=f"kitegen {__version__}").write(self._unwritten)
        self.flush()

    def add(self, time: float, topic: str, news: dict[str, Any]) -> None:
        """`time` is Unix time, in s."""
        if topic not in self._channels and len(self._channels) >= _MOST_TOPICS:
            return
        channel, self._last = self._channel(topic), int(time * _NANO)
        self._first = self._first or self._last
        if topic == "/log":
            news = _as_foxglove_log(self._last, **news)
        # JSON has no NaN, so a sensor's failure shows as a gap.
        known = {k: v for k, v in news.items() if not isinstance(v, float) or math.isfinite(v)}
        records.Message(
            channel_id=channel.id,
            log_time=self._last,
            publish_time=self._last,
            sequence=self._counts[channel.id],
            data=json.dumps(known, separators=(",", ":")).encode(),
        ).write(self._unwritten)
        self._counts[channel.id] += 1

    def keep_up(self, time: float) -> None:
        if self._unwritten.count and time - self._flushed >= _FLUSH_INTERVAL:
            self._flushed = time
            self.flush()

    def flush(self) -> None:
        """If it fails, the file is closed as the last flush left it."""
        messages = self._unwritten.end()
        summary = self._summary(self._end + len(messages))
        try:
            self._end_with(messages + summary)
        except OSError:
            with self._file, contextlib.suppress(OSError):
                self._end_with(self._written_summary)  # The file has had room for that.
            raise
        self._end, self._written_summary = self._end + len(messages), summary

    def close(self) -> None:
        if not self._file.closed:
            with self._file:
                self.flush()

    def _end_with(self, tail: bytes) -> None:
        """In one write, so that a program which is killed leaves all of it or none."""
        self._file.seek(self._end)
        rest = memoryview(tail)
        while rest:  # A full disk first takes a part, and then raises the error.
            rest = rest[self._file.write(rest) :]
        self._file.truncate()

    def _channel(self, topic: str) -> records.Channel:
        if topic not in self._channels:
            name, fields = _FIELDS.get(topic, _ONE_VALUE)
            if name not in self._schemas:
                text = json.dumps({"title": name, "type": "object", "properties": fields})
                self._schemas[name] = records.Schema(
                    id=len(self._schemas) + 1, name=name, encoding="jsonschema", data=text.encode()
                )
                self._schemas[name].write(self._unwritten)
            self._channels[topic] = records.Channel(
                id=len(self._channels) + 1,
                topic=topic,
                message_encoding="json",
                metadata={"format": "kitegen-ground", "format_version": str(FORMAT_VERSION)},
                schema_id=self._schemas[name].id,
            )
            self._channels[topic].write(self._unwritten)
        return self._channels[topic]

    def _summary(self, at: int) -> bytes:
        """With checksums of zero, which MCAP reads as "not computed"."""
        tail = RecordBuilder()
        records.DataEnd(data_section_crc=0).write(tail)
        start = at + tail.count
        for record in (*self._schemas.values(), *self._channels.values()):
            record.write(tail)
        records.Statistics(
            message_count=self._counts.total(),
            schema_count=len(self._schemas),
            channel_count=len(self._channels),
            attachment_count=0,
            metadata_count=0,
            chunk_count=0,
            message_start_time=self._first,
            message_end_time=self._last,
            channel_message_counts=dict(self._counts),
        ).write(tail)
        records.Footer(summary_start=start, summary_offset_start=0, summary_crc=0).write(tail)
        return tail.end() + MCAP0_MAGIC


def _as_foxglove_log(time: int, severity: int, text: str) -> dict[str, Any]:
    level = _LOG_LEVELS[min(severity, len(_LOG_LEVELS) - 1)]
    stamp = {"sec": time // _NANO, "nsec": time % _NANO}
    return {
        "timestamp": stamp,
        "level": level,
        "message": text,
        "name": "kite",
        "file": "",
        "line": 0,
    }
