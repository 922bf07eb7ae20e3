"""A station joined to a transport, the clock and a recording."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pymavlink.dialects.v20 import common as mavlink

from kitegen.contract.constants.link import LINK_TIMEOUT
from kitegen.ground import transport
from kitegen.ground.recording import Recording
from kitegen.ground.station import Station

POLL_INTERVAL = 0.02  # s


class Session:
    def __init__(self, way: transport.Transport, station: Station) -> None:
        self.address, self.station, self._way = way.name, station, way
        self.recording: Recording | None = None
        self.has_failed_to_record = self._is_lost = False
        station.listeners.append(self._record)

    def poll(self) -> None:
        station = self.station
        station.advance(time.monotonic(), self._way.read())
        is_lost = station.kite is not None and station.silence > LINK_TIMEOUT / 1000
        if is_lost != self._is_lost:
            self._is_lost = is_lost
            self._warn("the kite is no longer heard" if is_lost else "the kite is heard again")
        if self.recording:
            try:
                self.recording.keep_up(station.now)
            except OSError as error:  # A full disk must not take the kite's controls away.
                self.recording, self.has_failed_to_record = None, True
                self._warn(f"the recording has stopped: {error.strerror}")

    def close(self) -> None:
        if self.recording:
            self.recording.close()

    def _record(self, topic: str, news: dict[str, Any]) -> None:
        if self.recording:
            self.recording.add(self.station.epoch + self.station.now, topic, news)

    def _warn(self, text: str) -> None:
        self.station.tell("/log", {"severity": mavlink.MAV_SEVERITY_ERROR, "text": text})


@contextlib.contextmanager
def connected(
    address: str, key: bytes | None, system: int | None, timeout: float, record: Path | None
) -> Iterator[Session]:
    with transport.opened(address) as way:
        station = Station(way.write, time.time() - time.monotonic(), key, system, timeout)
        with contextlib.closing(Session(way, station)) as session:
            session.recording = Recording(record) if record else None
            yield session


def line_for(topic: str, news: dict[str, Any]) -> str | None:
    """What a person should read of this news, if anything."""
    if topic == "/orders":
        return f"{news['order']}: {news['outcome']}"
    return news["text"] if topic == "/log" else None
