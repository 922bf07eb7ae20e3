"""Reads the bytes of `kg_box_read`, as far as they go. It needs no build."""

import contextlib
import math
import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kitegen.contract.black_box import CODES, FORMAT, HEAD, HEADER, SYNC, Arithmetic, Kind
from kitegen.contract.modes import MODES
from kitegen.contract.packing import CHECKSUM, is_intact, layout
from kitegen.contract.status import WORD, Status
from kitegen.errors import InputError
from kitegen.interface import Array
from kitegen.ir.options import Precision
from kitegen.logs.packing import unpacked

_PADDING = b"\0\xff"  # What fills a sector up, or is left of erased flash.
_WORD = layout("I")
_RESULT = layout("I?")  # It leads the payload of a call that takes parameters.
_REFUSALS = Status.BAD_PARAMETERS | Status.PATH_FAILED | Status.NOT_READY
_PRECISIONS: dict[int, Precision] = {4: "single", 8: "double"}
_NEEDED = {
    "input": {"theta", "phi", "line_length", "applied_steering", "has_applied_steering"},
    "output": {"steering", "heading", "status", "more_status", "ok", "mode"},
}


@dataclass(frozen=True)
class Header:
    """Who has recorded."""

    build_id: int
    name: str
    sample_time: float  # s
    precision: Precision
    processor: str
    compiler: str  # Its version.
    arithmetic: Arithmetic
    state_size: int  # bytes. Zero with acados.
    parameters: tuple[str, ...]
    step: np.dtype  # Of `order`, `winch`, `input` and `output`.

    @property
    def real(self) -> np.dtype:
        return np.dtype(layout("r", self.precision).format)


@dataclass(frozen=True)
class Event:
    """What came between two steps."""

    row: int  # That of the step after it.
    time: float  # s


@dataclass(frozen=True)
class Call(Event):
    kind: Kind
    payload: bytes

    @property
    def result(self) -> int:
        return int(_WORD.unpack_from(self.payload)[0])

    @property
    def is_refused(self) -> bool:
        return bool(self.result if self.kind == Kind.RESTORE else self.result & int(_REFUSALS))


@dataclass(frozen=True)
class Gap(Event):
    """Calls are missing."""

    duration: float  # s


@dataclass(frozen=True)
class Start(Event):
    state: bytearray  # The controller's memory. It is shorter if part of it is missing.


@dataclass
class BlackBox:
    header: Header
    steps: np.ndarray  # Of the type header.step.
    time: Array  # s since init, of each step. After a restart it runs on.
    events: list[Event]
    notes: list[str] = field(default_factory=list)

    @property
    def status(self) -> np.ndarray:
        """Both words, of each step."""
        output = self.steps["output"]
        return output["status"].astype(np.int64) | output["more_status"].astype(np.int64) << WORD

    def sent(self, name: str) -> Array:
        """A command after each step: its output, unless the next step was told of another."""
        own: Array = self.steps["output"][name].astype(float)
        if f"applied_{name}" in names_of(self.steps["input"]):
            applied = self.given(f"applied_{name}")[1:]
            own[:-1] = np.where(np.isfinite(applied), applied, own[:-1])
        return own

    def given(self, name: str) -> Array:
        """An input of each step, or NaN where its flag says that there is none."""
        inputs, flag = self.steps["input"], f"has_{name}"
        with np.errstate(invalid="ignore"):  # A failed sensor may give a signalling NaN.
            values = inputs[name].astype(float)
        return np.where(inputs[flag], values, math.nan) if flag in names_of(inputs) else values

    def parameters_of(self, call: Call) -> dict[str, float]:
        """Those that it passes. It may pass none, and a post leaves out those that it keeps."""
        if call.kind == Kind.RESTORE:
            return {}
        values = np.frombuffer(call.payload, self.header.real, offset=_RESULT.size).tolist()
        named = zip(self.header.parameters, values, strict=False)
        return {n: x for n, x in named if call.kind != Kind.POST_PARAMETERS or math.isfinite(x)}


class Frame(NamedTuple):
    start: int  # In the file.
    end: int
    kind: int
    calls: int
    steps: int
    payload: bytes


def names_of(records: np.ndarray) -> tuple[str, ...]:
    return records.dtype.names or ()


def mode_name(number: int) -> str:
    return str(MODES[number]) if 0 <= number < len(MODES) else f"mode {number}"


def frames(data: bytes) -> Iterator[Frame]:
    """Those that are whole, wherever they begin."""
    start = data.find(SYNC)
    while 0 <= start <= len(data) - HEAD.size:
        _, kind, calls, size, steps = HEAD.unpack_from(data, start)
        end = start + HEAD.size + size + CHECKSUM.size
        if end <= len(data) and is_intact(data[start:end]):
            payload = data[start + HEAD.size : end - CHECKSUM.size]
            yield Frame(start, end, kind, calls, steps, payload)
            start = data.find(SYNC, end)
        else:
            start = data.find(SYNC, start + 1)


def is_black_box(start: bytes) -> bool:
    """Whether a file that starts so is one. It may begin in mid-frame."""
    return any(frames(start))


def read_black_box(path: str | os.PathLike[str], build_id: int | None = None) -> BlackBox:
    """Of a file with several builds' recordings: this build's, if it has any, or the first's."""
    try:
        with contextlib.ExitStack() as stack:
            return parsed(unpacked(Path(path), stack)[0].read_bytes(), build_id)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parsed(data: bytes, build_id: int | None = None) -> BlackBox:
    reader = _Reader(data, *_headers(data, build_id))
    for frame in frames(data):
        reader.take(frame)
    return reader.finished()


def _headers(data: bytes, build_id: int | None) -> tuple[Header, Header]:
    """That of the build to be read, and the file's first."""
    first = None
    for header in (_header(frame.payload) for frame in frames(data) if frame.kind == Kind.HEADER):
        first = first or header
        if build_id in (None, header.build_id):
            return header, first
    if first:
        return first, first
    if is_black_box(data) or data.startswith(SYNC):
        raise InputError("this piece of a black box is too short to hold a header")
    raise InputError("this is no black box: kg_box_read and simulate --black-box write those")


def _header(payload: bytes) -> Header:
    try:
        version, build_id, real_size, arithmetic, state_size = HEADER.unpack_from(payload)
        if version > FORMAT:
            raise InputError(
                f"this black box has format {version}, and this kitegen reads up to {FORMAT}: "
                "upgrade kitegen"
            )
        lines = payload[HEADER.size :].decode("ascii", "replace").split("\n")
        printable = ("".join(filter(str.isprintable, line)) for line in lines)
        text = {key: value for key, _, value in (line.partition("=") for line in printable)}
        precision, sample_time = _PRECISIONS[real_size], float(text["sample_time"])
        types = {code: layout(code, precision).format for code in CODES.values()}
        structs = [
            (name, np.dtype([(word[1:], types[word[0]]) for word in text[name].split()]))
            for name in _NEEDED
        ]
        is_whole = all(_NEEDED[name].issubset(fields.names or ()) for name, fields in structs)
        if not (is_whole and 0 < sample_time < math.inf):
            raise ValueError
        return Header(
            *(build_id, text["name"], sample_time, precision, text["processor"], text["compiler"]),
            arithmetic=Arithmetic(arithmetic),
            state_size=state_size,
            parameters=tuple(word[1:] for word in text["parameters"].split()),
            step=np.dtype([("order", "u1"), ("winch", "<u4"), *structs]),
        )
    except InputError:
        raise
    except (struct.error, KeyError, ValueError):
        raise InputError("the header of this black box makes no sense") from None


class _Reader:
    """Follows the frames' counts of steps and calls, which show whatever is missing."""

    def __init__(self, data: bytes, header: Header, first: Header) -> None:
        self._data, self._header = data, header
        self._is_ours = first == header  # A file may begin long before its first header.
        self._payloads, self._numbers, self._events = bytearray(), list[int](), list[Event]()
        self._steps = self._calls = 0  # The counts that the next frame should have.
        self._earlier = 0  # Steps before the last restart.
        self._state: bytearray | None = None  # The starting state that is coming in.
        self._end = self._damaged = self._foreign = 0  # bytes

    def take(self, frame: Frame) -> None:
        if unread := self._unread_before(frame.start):
            self._damaged += unread
            self._state = None
        self._end = frame.end
        if frame.kind == Kind.HEADER:
            self._take_header(_header(frame.payload))
        if not (self._is_ours and self._fits(frame)):
            self._foreign += frame.end - frame.start
            return
        if (frame.steps, frame.calls) != (self._steps, self._calls):
            self._jump_to(frame)
        if frame.kind == Kind.HEADER:
            self._state = bytearray()
            self._events.append(Start(*self._now(), self._state))
        elif frame.kind == Kind.STATE:
            if self._state is not None and _WORD.unpack_from(frame.payload) == (len(self._state),):
                self._state += frame.payload[_WORD.size :]
            else:
                self._state = None
        else:
            self._calls = (self._calls + 1) % 256
            if frame.kind == Kind.STEP:
                self._payloads += frame.payload
                self._numbers.append(self._earlier + self._steps)
                self._steps += 1
            else:
                self._events.append(Call(*self._now(), Kind(frame.kind), frame.payload))
                self._state = None if frame.kind == Kind.INIT else self._state

    def finished(self) -> BlackBox:
        header, gaps = self._header, [event for event in self._events if isinstance(event, Gap)]
        notes = []
        if gaps:
            missing = sum(gap.duration for gap in gaps)
            notes.append(f"{missing:.2f} s are missing, in {len(gaps)} gap(s)")
        if self._damaged:
            notes.append(f"{self._damaged} damaged byte(s) are left out")
        if self._foreign:
            notes.append(f"{self._foreign} bytes of another build are left out")
        if unread := self._unread_before(len(self._data)):
            notes.append(f"the last {unread} byte(s) are no whole frame")
        events = [
            event
            for event in self._events
            if not isinstance(event, Start) or 0 < len(event.state) == header.state_size
        ]
        time = header.sample_time * np.array(self._numbers, float)
        return BlackBox(header, np.frombuffer(self._payloads, header.step), time, events, notes)

    def _unread_before(self, place: int) -> int:
        """The count of bytes since the last frame, unless they are only padding."""
        between = self._data[self._end : place]
        return len(between) if between.strip(_PADDING) else 0

    def _take_header(self, header: Header) -> None:
        self._is_ours = replace(header, arithmetic=self._header.arithmetic) == self._header
        if self._is_ours:  # An interrupt may flush subnormal numbers where `main` does not.
            self._header = replace(header, arithmetic=header.arithmetic | self._header.arithmetic)

    def _fits(self, frame: Frame) -> bool:
        """Whether its size is one that this build gives to its kind."""
        size, header = len(frame.payload), self._header
        if frame.kind == Kind.STEP:
            return size == header.step.itemsize
        if frame.kind in (Kind.HEADER, Kind.STATE, Kind.RESTORE):
            return size >= _WORD.size + header.real.itemsize * (frame.kind == Kind.RESTORE)
        bare, full = _RESULT.size, _RESULT.size + len(header.parameters) * header.real.itemsize
        if frame.kind in (Kind.SET_PARAMETERS, Kind.POST_PARAMETERS):
            return size == full
        return frame.kind in (Kind.INIT, Kind.RESET) and size in (bare, full)

    def _jump_to(self, frame: Frame) -> None:
        missing = frame.steps - self._steps
        if missing < 0 or (frame.steps, frame.calls) == (0, 0):  # The firmware has started again.
            self._earlier, self._steps, missing = self._earlier + self._steps, 0, frame.steps
        if (frame.steps, frame.calls) != (0, 0):
            self._events.append(Gap(*self._now(), missing * self._header.sample_time))
        self._steps, self._calls, self._state = frame.steps, frame.calls, None

    def _now(self) -> tuple[int, float]:
        return len(self._numbers), (self._earlier + self._steps) * self._header.sample_time
