"""Carrying the link's bytes, to an address that is written as pymavlink writes it.

pymavlink's own `mavlink_connection` is not used, since it takes some names for logs to read or for
programs to run, and its `udpout` listens to every sender.
"""

import contextlib
import os
import re
import select
import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import serial

from kitegen.errors import InputError

FORMS = "udpin:HOST:PORT, udpout:HOST:PORT, tcpin:HOST:PORT, tcp:HOST:PORT, or a serial DEVICE,BAUD"

_DEFAULT_BAUD = 115_200  # pymavlink's.
_MOST_PEERS = 8
_MOST_READS = 64  # In one call, so that a flood cannot hold up its caller.
_CHUNK = 65_535
_CONNECT_TIMEOUT = 5.0  # s
_CALL_AGAIN = 1.0  # s


class Transport(ABC):
    """Neither `read` nor `write` waits. What cannot be sent is lost, as on a radio."""

    name: str
    baud: int | None = None

    @abstractmethod
    def read(self) -> bytes: ...

    @abstractmethod
    def write(self, frame: bytes) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


@contextlib.contextmanager
def opened(address: str) -> Iterator[Transport]:
    try:
        transport = _open(address)
    except OSError as error:
        number = error.errno or 0
        cause = os.strerror(number) if number > 0 else error.strerror or error
        raise InputError(f"{address} cannot be opened: {cause}") from None
    with contextlib.closing(transport):
        yield transport


def _open(address: str) -> Transport:
    if address and (":" not in address or address.startswith(("/", "."))):
        return _Serial(address)
    found = re.fullmatch(r"(?:(udpin|udp|udpout|tcpin|tcp):)?([\w.-]+):([0-9]{1,5})", address, re.A)
    # A missing host must not come to mean every interface.
    if (
        not found
        or int(found[3]) > 0xFFFF
        or (found[2].startswith(("udp", "tcp")) and not found[1])
    ):
        raise InputError(f"{address!r} is no address: write {FORMS}")
    kind, place = found[1] or "udp", (found[2], int(found[3]))
    if kind in ("udpout", "tcp") and place[1] == 0:
        raise InputError(f"{address} needs the port of the other side, which cannot be 0")
    try:
        if "udp" in kind:
            return _Udp(place, kind != "udpout")
        return _TcpListener(place) if kind == "tcpin" else _TcpCaller(place)
    except UnicodeError:
        raise InputError(f"{place[0]!r} is no host's name") from None


class _Udp(Transport):
    """Listening, it answers the latest senders. Calling, it hears only the one that it calls."""

    def __init__(self, place: tuple[str, int], listens: bool) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._listens = listens
        self._peers: dict[Any, None] = {}
        with contextlib.ExitStack() as undo:
            undo.callback(self.close)
            (self._socket.bind if listens else self._socket.connect)(place)
            undo.pop_all()
        self._socket.setblocking(False)
        port = self._socket.getsockname()[1] if listens else place[1]
        self.name = f"{'udpin' if listens else 'udpout'}:{place[0]}:{port}"

    def read(self) -> bytes:
        received = b""
        for _ in range(_MOST_READS):
            try:
                datagram, peer = self._socket.recvfrom(_CHUNK)
            except BlockingIOError:
                break
            except OSError:  # An earlier datagram found nobody listening.
                continue
            received += datagram
            self._peers.pop(peer, None)
            self._peers[peer] = None
            if len(self._peers) > _MOST_PEERS:
                del self._peers[next(iter(self._peers))]
        return received

    def write(self, frame: bytes) -> None:
        for peer in self._peers if self._listens else [None]:
            with contextlib.suppress(OSError):
                self._socket.sendto(frame, peer) if peer else self._socket.send(frame)

    def close(self) -> None:
        self._socket.close()


class _Tcp(Transport):
    """It has one peer at a time, or none."""

    _peer: socket.socket | None = None

    @abstractmethod
    def _newcomer(self) -> socket.socket | None: ...

    def read(self) -> bytes:
        with contextlib.suppress(OSError):
            if newcomer := self._newcomer():
                self._take(newcomer)
        try:
            if self._peer and (received := self._peer.recv(_CHUNK)):
                return received
        except BlockingIOError:
            return b""
        except OSError:
            pass
        self._take(None)
        return b""

    def write(self, frame: bytes) -> None:
        if self._peer:
            with contextlib.suppress(OSError):
                self._peer.send(frame)

    def _take(self, peer: socket.socket | None) -> None:
        if self._peer:
            self._peer.close()
        self._peer = peer
        if peer:
            peer.setblocking(False)
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


class _TcpListener(_Tcp):
    """A newcomer takes the place of the last peer."""

    def __init__(self, place: tuple[str, int]) -> None:
        self._listener = socket.create_server(place)
        self._listener.setblocking(False)
        self.name = f"tcpin:{place[0]}:{self._listener.getsockname()[1]}"

    def _newcomer(self) -> socket.socket:
        return self._listener.accept()[0]

    def close(self) -> None:
        self._take(None)
        self._listener.close()


class _TcpCaller(_Tcp):
    """A peer that has gone, as when a radio's bridge restarts, is called until it is back."""

    def __init__(self, place: tuple[str, int]) -> None:
        peer = socket.create_connection(place, _CONNECT_TIMEOUT)
        self._family, self._place = peer.family, peer.getpeername()  # Looking it up again may wait.
        self._take(peer)
        self._call: socket.socket | None = None  # One that has not been answered yet.
        self._since = time.monotonic()  # When it last had a peer, or began a call.
        self.name = f"tcp:{place[0]}:{place[1]}"

    def _newcomer(self) -> socket.socket | None:
        now, call = time.monotonic(), self._call
        if self._peer:
            self._since = now
        elif call is None:
            if now - self._since >= _CALL_AGAIN:
                self._since, self._call = now, socket.socket(self._family)
                self._call.setblocking(False)
                self._call.connect_ex(self._place)
        elif select.select([], [call], [], 0)[1]:  # If it was refused, the first read shows that.
            self._call = None
            return call
        elif now - self._since >= _CONNECT_TIMEOUT:
            self.close()
        return None

    def close(self) -> None:
        self._take(None)
        if self._call:
            self._call.close()
        self._call = None


class _Serial(Transport):
    """A port that has gone, as when a radio is unplugged, is opened again once it is back."""

    def __init__(self, address: str) -> None:
        device, comma, baud = address.rpartition(",")
        if not comma:
            device, baud = address, str(_DEFAULT_BAUD)
        if not re.fullmatch(r"[1-9][0-9]{2,7}", baud):
            raise InputError(f"{baud!r} is no baud rate: write the address as in {device},57600")
        self.name, self.baud = f"{device},{baud}", int(baud)
        try:
            self._port = serial.Serial(device, self.baud, timeout=0, write_timeout=0.02)
        except ValueError as error:
            raise InputError(f"{address} cannot be opened: {error}") from None

    def read(self) -> bytes:
        try:
            if not self._port.is_open:
                self._port.open()
            return self._port.read(_CHUNK)
        except OSError:
            self._port.close()
            return b""

    def write(self, frame: bytes) -> None:
        with contextlib.suppress(OSError):
            self._port.write(frame)

    def close(self) -> None:
        self._port.close()
