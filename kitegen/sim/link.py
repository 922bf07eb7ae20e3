"""A build's own ground link, in a simulated flight."""

import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from kitegen.bindings.library import Library
from kitegen.ground import signing
from kitegen.ground.transport import Transport

_HEADER, _CHECKSUM, _SIGNATURE = 10, 2, 13  # The bytes of a frame around its payload.
_MOST_LAG = 0.25  # s. After a longer stall, the flight goes on at its pace and does not race.


class Link:
    """The C's `kg_link`. `settings` are the fields of `kg_link_settings`."""

    def __init__(self, c: Library, **settings: int) -> None:
        self._c, self._state = c, c.new("link *")
        self._room = c.constant("LINK_ROOM")
        self._sent = c.ffi.new("uint8_t[]", self._room)
        c.link_init(self._state, c.new("link_settings *", settings))

    @property
    def timestamp(self) -> int:
        return self._c.link_timestamp(self._state)

    def sign(self, key: bytes, timestamp: int) -> None:
        self._c.link_sign(self._state, key, timestamp)

    def exchange(self, controller: Any, input: Any, output: Any, received: bytes) -> list[bytes]:
        """What firmware does after a step. Returns the frames to send."""
        c = self._c
        c.link_receive(self._state, controller, received, len(received))
        size = c.link_send(self._state, controller, input, output, self._sent, self._room)
        return list(_frames(c.ffi.buffer(self._sent, size)[:]))


def _frames(sent: bytes) -> Iterator[bytes]:
    while sent:
        size = _HEADER + sent[1] + _CHECKSUM + _SIGNATURE * (sent[2] & 1)
        yield sent[:size]
        sent = sent[size:]


def rehearsal(
    c: Library, way: Transport, key: bytes | None, sample_time: float, is_over: Callable[[], bool]
) -> Callable[[Any, Any, Any], bool]:
    """For `Simulator.fly`: serves the link after each step, at the pace of the clock."""
    link, due = Link(c, baud=way.baud or 0), -math.inf
    if key:
        link.sign(key, signing.timestamp())

    def after_step(controller: Any, input: Any, output: Any) -> bool:
        nonlocal due
        now = time.monotonic()
        due = due + sample_time if now - due < _MOST_LAG + sample_time else now
        time.sleep(max(due - now, 0))
        for frame in link.exchange(controller, input, output, way.read()):
            way.write(frame)
        return not is_over()

    return after_step
