"""The line to a board, real or emulated, and the frames that it carries."""

import abc
import contextlib
import os
import select
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from kitegen.contract.loop import Slip
from kitegen.errors import InputError, ToolError

_END, _ESCAPE = bytes([Slip.END]), bytes([Slip.ESCAPE])
_ESCAPED_END, _ESCAPED_ESCAPE = (
    bytes([Slip.ESCAPE, code]) for code in (Slip.ESCAPED_END, Slip.ESCAPED_ESCAPE)
)
_POLL = 0.05  # s that one read waits at most
_LAST_WORDS = 300  # characters


class BoardError(ToolError):
    """The firmware in the loop is silent, or says what it should not."""


class Line(abc.ABC):
    name: str  # Of the board, for messages.

    def __init__(self) -> None:
        self._unread = bytearray()

    def send(self, frame: bytes) -> None:
        escaped = frame.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END)
        self._write(_END + escaped + _END)

    def receive(self, deadline: float) -> bytes | None:
        """The next frame, or None if none is whole by this time of `time.monotonic`."""
        while True:
            frame, end, rest = self._unread.lstrip(_END).partition(_END)
            if end:
                self._unread = rest
                return bytes(frame).replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
            if time.monotonic() > deadline:
                return None
            self._unread += self._read()

    @property
    def leftovers(self) -> bytes:
        """What has come since the last whole frame."""
        return bytes(self._unread.lstrip(_END))

    @abc.abstractmethod
    def _write(self, data: bytes) -> None: ...

    @abc.abstractmethod
    def _read(self) -> bytes:
        """What has come, which is nothing after a short wait."""


class SerialLine(Line):
    def __init__(self, port: str, baud: int) -> None:
        import serial

        super().__init__()
        self.name = f"the board on {port}"
        try:
            self._port = serial.Serial(port, baud, timeout=_POLL, write_timeout=5, exclusive=True)
        except (OSError, ValueError, OverflowError) as error:
            number = getattr(error, "errno", None)
            cause = os.strerror(number) if number else error
            raise InputError(f"{port} cannot be opened at {baud} baud: {cause}") from None

    def close(self) -> None:
        self._port.close()

    def _write(self, data: bytes) -> None:
        with self._in_use():
            self._port.write(data)

    def _read(self) -> bytes:
        with self._in_use():
            return self._port.read(self._port.in_waiting or 1)

    @contextlib.contextmanager
    def _in_use(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise BoardError(f"the line to {self.name} broke: {error}") from None


class EmulatorLine(Line):
    """To a program that has its UART on standard input and output."""

    name = "the emulated firmware"

    def __init__(self, command: Sequence[str], folder: Path, environment: dict[str, str]) -> None:
        super().__init__()
        if sys.platform == "win32":  # There a pipe cannot be waited for.
            raise ToolError("on Windows, give QEMU a serial port, and name its peer with --serial")
        self._log = folder / "printed.txt"
        with self._log.open("wb") as log:
            try:
                self._process = subprocess.Popen(
                    command,
                    cwd=folder,
                    env=environment,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                )
            except OSError as error:
                raise ToolError(f"{command[0]} could not be run: {error.strerror}") from None
        assert self._process.stdin and self._process.stdout
        self._to, self._from = self._process.stdin.fileno(), self._process.stdout.fileno()

    def close(self) -> None:
        with self._process:
            self._process.kill()

    def _write(self, data: bytes) -> None:
        with contextlib.suppress(BrokenPipeError):  # The next read tells how it ended.
            while data:
                data = data[os.write(self._to, data) :]

    def _read(self) -> bytes:
        if not select.select([self._from], [], [], _POLL)[0]:
            return b""
        if data := os.read(self._from, 1 << 16):
            return data
        # A fault handler prints by semihosting, which QEMU may pass to either stream.
        said = (self.leftovers + b" " + self._log.read_bytes()).decode("ascii", "ignore")
        words = " ".join(word for word in said.split() if word.isprintable())[-_LAST_WORDS:]
        ending = f"{self.name} stopped with status {self._process.wait()}"
        raise BoardError(f"{ending}: {words}" if words else ending)
