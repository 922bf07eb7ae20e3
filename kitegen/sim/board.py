"""Firmware in the loop: starting or reaching it, and asking it things by contract/loop.py."""

import contextlib
import itertools
import os
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from kitegen.compiler import rebuild_command
from kitegen.contract import packing
from kitegen.contract.loop import VERSION, Message, Refusal
from kitegen.errors import InputError, ToolError
from kitegen.folder.manifest import Manifest, read_manifest
from kitegen.ir.options import Target
from kitegen.sim.board_line import BoardError, EmulatorLine, Line, SerialLine
from kitegen.targets import emulator, programs, uarts
from kitegen.targets.catalog import target_of
from kitegen.targets.cross import Toolchain

GREETING_TIME = 10.0  # s that a board has to start and answer
ANSWER_TIME = 30.0  # s. Planning a path without an FPU takes several.
_GREETING_INTERVAL = 0.25  # s
_MAIN, _UART = "firmware/in_the_loop.c", "firmware/uart.c"
_HEAD = packing.layout("BBB")  # The version, the kind and the sequence number.
_IDENTITY = packing.layout("IIIIII")
_SIZED = ("input", "output", "parameters", "plan")
_LINE_ADVICE = "check the cable and the baud rate"


class Board:
    """A board that has answered, and runs the build in `folder`."""

    def __init__(self, folder: Path, manifest: Manifest, line: Line) -> None:
        self.folder, self.manifest, self.target = folder, manifest, _target_of(folder, manifest)
        self.name, self.is_emulated = line.name, isinstance(line, EmulatorLine)
        self.recorded = bytearray()  # What the firmware has given to kg_loop_record.
        self.step_ticks: list[int] = []  # Of its stopwatch, in each step of the last flight.
        self._line, self._sequence = line, 0
        identity = self._greet()
        build_id, *sizes, self.calibration = _IDENTITY.unpack_from(identity)
        self.sizes = dict(zip(_SIZED, sizes, strict=True))  # Of the header's structs, in bytes.
        if build_id != manifest.build_id:
            raise BoardError(
                f"{self.name} runs the build 0x{build_id:08x}, and {folder} is "
                f"0x{manifest.build_id:08x}: link its firmware/in_the_loop.elf again, and load that"
            )
        if identity[_IDENTITY.size :] != packing.layout("r", manifest.options.precision).pack(1):
            raise BoardError(f"{self.name} stores numbers otherwise: it has to be little-endian")

    @classmethod
    @contextlib.contextmanager
    def emulated(
        cls, folder: str | os.PathLike[str], defines: Sequence[str] = (), records: bool = False
    ) -> Iterator["Board"]:
        """Link a cross build's example firmware as it is now, and run it under QEMU.

        Each of `defines` is given to the compiler after -D. With `records` it keeps a black box.
        """
        folder = Path(folder)
        manifest = read_manifest(folder)
        target = _target_of(folder, manifest)
        defines = [*defines, *[box_define(manifest)] * records]
        if emulator.counter_of(target) is None:
            raise ToolError(
                f"the target {target.name} does not run under a QEMU that kitegen can wire up: "
                "start its firmware yourself, and name the port with --serial"
            )
        emulator.require_runner(target)
        toolchain = Toolchain(target)
        with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
            program = Path(scratch, "in_the_loop.elf")
            _link(toolchain, folder, manifest, program, defines)
            command = emulator.wired_command(target, program)
            environment = emulator.environment(toolchain.system_root())
            with contextlib.closing(EmulatorLine(command, program.parent, environment)) as line:
                yield cls(folder, manifest, line)

    @classmethod
    @contextlib.contextmanager
    def on_port(
        cls, folder: str | os.PathLike[str], port: str, baud: int = uarts.BAUD
    ) -> Iterator["Board"]:
        """Reach a board that runs the build's firmware, over a serial port."""
        folder = Path(folder)
        manifest = read_manifest(folder)
        _target_of(folder, manifest)  # Fail before the port is touched.
        with contextlib.closing(SerialLine(port, baud)) as line:
            yield cls(folder, manifest, line)

    def ask(self, kind: Message, content: bytes = b"") -> bytes:
        """The content of the answer. Nothing is asked twice, since a call may have been made."""
        self._sequence = self._sequence % 255 + 1  # Zero is the greetings'.
        self._line.send(self._frame(kind, content))
        deadline = time.monotonic() + ANSWER_TIME
        while (frame := self._line.receive(deadline)) is not None:
            if not _is_whole(frame):
                raise BoardError(
                    f"{self.name} answered {kind.name} with a spoilt frame: {_LINE_ADVICE}"
                )
            _, answered, sequence = _HEAD.unpack_from(frame)
            answer = _content_of(frame)
            if answered == Message.RECORD:
                self.recorded += answer
            elif answered == Message.REFUSAL:
                raise BoardError(f"{self.name} {_reason(kind, answer)}")
            elif (answered, sequence) == (kind, self._sequence):
                return answer
            elif answered != Message.HELLO:  # A slow start leaves several greetings to answer.
                raise BoardError(f"{self.name} answered another request than {kind.name}")
        how = "broke off its answer to" if self._line.leftovers else "did not answer"
        raise BoardError(
            f"{self.name} {how} {kind.name}, and was silent for {ANSWER_TIME:g} s: it may have "
            "hung, or lost power"
        )

    def _frame(self, kind: Message, content: bytes) -> bytes:
        return packing.sealed(_HEAD.pack(VERSION, kind, self._sequence) + content)

    def _greet(self) -> bytes:
        """A board that is starting loses bytes, and one that has flown may hold half a frame.

        While it refuses that half, a UART without a FIFO keeps only a part of the greeting, which
        is half a frame again. So an empty frame goes between any two greetings.
        """
        end, has_heard = time.monotonic() + GREETING_TIME, False
        frames = itertools.cycle((self._frame(Message.HELLO, b""), b""))
        while (now := time.monotonic()) < end:
            self._line.send(next(frames))
            while (frame := self._line.receive(min(now + _GREETING_INTERVAL, end))) is not None:
                has_heard = True
                if not _is_whole(frame):
                    continue
                version, kind, _ = _HEAD.unpack_from(frame)
                if version != VERSION:
                    raise BoardError(
                        f"{self.name} speaks version {version} of the protocol, and this kitegen "
                        f"version {VERSION}: build the firmware again with this one"
                    )
                if kind == Message.HELLO and len(_content_of(frame)) > _IDENTITY.size:
                    return _content_of(frame)
        if has_heard or self._line.leftovers:
            raise BoardError(
                f"{self.name} sends, but no sound answer: {_LINE_ADVICE}, and that it runs "
                "firmware/in_the_loop.elf"
            )
        raise BoardError(
            f"{self.name} was silent for {GREETING_TIME:g} s: check that it runs "
            "firmware/in_the_loop.elf, and that firmware/uart.c drives the UART that is connected"
        )


def box_define(manifest: Manifest) -> str:
    """The macro with which the example firmware keeps a black box."""
    return f"{manifest.problem.name.upper()}_LOOP_BLACK_BOX"


def _is_whole(frame: bytes) -> bool:
    return len(frame) >= _HEAD.size + packing.CHECKSUM.size and packing.is_intact(frame)


def _content_of(frame: bytes) -> bytes:
    return frame[_HEAD.size : -packing.CHECKSUM.size]


def _reason(kind: Message, refusal: bytes) -> str:
    if refusal == bytes([Refusal.SPOILT_FRAME]):
        return f"got {kind.name} in a spoilt frame: {_LINE_ADVICE}"
    return f"does not know the request {kind.name}: build the firmware again"


def _target_of(folder: Path, manifest: Manifest) -> Target:
    target = target_of(manifest.options)
    if target is None:
        raise InputError(f"{folder} was built for the host: build it with --target")
    if _MAIN not in manifest.files:
        raise InputError(
            f"{folder} is older than the firmware in the loop: run `{rebuild_command(folder)}`"
        )
    return target


def _link(
    toolchain: Toolchain, folder: Path, manifest: Manifest, program: Path, defines: Sequence[str]
) -> None:
    """With the folder's library, which is what ships, unless that is no longer the sources'."""
    name = manifest.problem.name
    if not (folder / _UART).is_file():
        raise InputError(
            f"kitegen has no driver for the UART of {toolchain.target.name}: write "
            f"{folder / _UART}, with the three functions that {name}_loop.h declares"
        )
    flown = [file for file in manifest.edited_files(folder) if not file.startswith("firmware/")]
    is_current = manifest.library_is_intact(folder) and not flown
    programs.link_program(
        toolchain,
        folder,
        manifest.recipe,
        [_MAIN, f"firmware/{name}_loop.c", _UART],
        program,
        [f"-D{define}" for define in defines],
        manifest.library if is_current else None,
    )
