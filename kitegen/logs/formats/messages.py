"""A log of messages. A channel is `topic.field`, and `topic.log_time` is its clock of receipt."""

import abc
import array
import collections
import dataclasses
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from kitegen.logs.formats.channels import Channel, Source, check_rows

_CLOCK, _STAMP = "log_time", "stamp"
_LONGEST_ARRAY = 64  # A longer one is an image or a scan, and no set of channels.
_DEEPEST = 8
_FIRST_SAMPLED, _THEN_EVERY = 20, 50  # The messages in which fields are sought: JSON may omit one.
_SAME_ERA = 10**17  # ns. A stamp further from the log's start counts from its own zero.

Route = tuple[str | int, ...]  # From a message to one of its values.
Decoder = Callable[[bytes], Any]


class Stream(NamedTuple):
    """A topic's messages of one type."""

    topic: str
    encoding: str = ""
    type: str = ""
    schema_encoding: str = ""
    schema: bytes = b""


Record = tuple[Stream, int, bytes]  # With its time of receipt in ns.


class Messages(Source):
    def __init__(self) -> None:
        self.notes: list[str] = []
        self.channels = []
        self._start: int | None = None  # ns. Times count from here, which keeps their digits.
        self._decoders: dict[Stream, list[Decoder]] = {}
        self._routes: dict[str, tuple[str, Route | str]] = {}
        routes: dict[str, dict[Route, None]] = {}
        failures: dict[str, Exception] = {}
        stamped, counts = set(), collections.Counter[Stream]()
        for stream, time, data in self._records(None):
            self._start = time if self._start is None else self._start
            counts[stream] += 1
            if counts[stream] <= _FIRST_SAMPLED or counts[stream] % _THEN_EVERY == 0:
                try:
                    message = self._decoded(stream, data)
                except Exception as error:
                    failures.setdefault(stream.topic, error)
                    continue
                routes.setdefault(stream.topic, {}).update(dict.fromkeys(_routes(message, ())))
                if self._stamp(message) is not None:
                    stamped.add(stream.topic)
        for stream in (stream for stream in self._declared() if stream not in counts):
            try:
                self._candidates(stream)
            except Exception as error:
                failures.setdefault(stream.topic, error)
        for topic in filter(routes.get, routes):
            self._add_topic(topic, routes[topic], topic in stamped)
        if lost := [topic for topic in failures if topic not in routes]:
            reason = " ".join(str(failures[lost[0]]).split())[:100] or "they are cut short"
            self._note(
                f"the messages of {lost[:5]}{' and more' * bool(lost[5:])} cannot be decoded, and "
                f"are left out ({reason})"
            )

    def read(self, names: Sequence[str]) -> dict[str, Any]:
        fields: dict[str, list[tuple[str, Route | str]]] = collections.defaultdict(list)
        for name in names:
            topic, route = self._routes[name]
            fields[topic].append((name, route))
        values: dict[str, Any] = {name: array.array("d") for name in names}
        texts: dict[str, str] = {}  # So that each label is held once.
        spoilt, start = collections.Counter[str](), self._start or 0
        for stream, time, data in self._records(fields):
            try:
                message = self._decoded(stream, data)
            except Exception:
                spoilt[stream.topic] += 1
                continue
            for name, route in fields[stream.topic]:
                if isinstance(route, tuple):
                    value = value_at(message, route)
                elif route == _CLOCK:
                    value = (time - start) / 1e9
                    check_rows(len(values[name]) + 1)
                elif stamp := self._stamp(message):
                    value = (stamp - start * (abs(stamp - start) < _SAME_ERA)) / 1e9
                else:
                    value = math.nan
                if isinstance(value, str):
                    value = texts.setdefault(value, value)
                    if not isinstance(values[name], list):
                        values[name] = list(values[name])
                values[name].append(value)
        for topic, count in spoilt.items():
            self._note(f"{count} message(s) of {topic!r} cannot be decoded, and are left out")
        return {name: x if isinstance(x, list) else np.asarray(x) for name, x in values.items()}

    @abc.abstractmethod
    def _records(self, topics: Collection[str] | None) -> Iterator[Record]:
        """Those of these topics, or of all. Each topic's come in the order of the file."""

    @abc.abstractmethod
    def _candidates(self, stream: Stream) -> list[Decoder]:
        """The decoders that may fit, likeliest first."""

    @abc.abstractmethod
    def _stamp(self, message: Any) -> int | None:
        """The sender's time in ns: zero if it is unset, and None if the message has no such."""

    def _declared(self) -> Collection[Stream]:
        """The streams that the log defines, which may have no message."""
        return ()

    def _unit(self, topic: str, route: Route) -> str | None:
        return None

    def _note(self, note: str) -> None:
        self.notes += [note] * (note not in self.notes)

    def _decoded(self, stream: Stream, data: bytes) -> Any:
        if stream not in self._decoders:
            self._decoders[stream] = []  # A definition that fails is not parsed again.
            self._decoders[stream] = self._candidates(stream)
        decoders, errors = self._decoders[stream], []
        for index, decode in enumerate(decoders):
            try:
                message = decode(data)
            except Exception as error:
                errors.append(error)
            else:
                decoders[0], decoders[index] = decode, decoders[0]
                return message
        raise errors[0] if errors else ValueError("their definition cannot be read")

    def _add_topic(self, topic: str, routes: Collection[Route], is_stamped: bool) -> None:
        clock, stamps = f"{topic}.{_CLOCK}", f"{topic}.{_STAMP}" if is_stamped else None
        self._routes[clock] = topic, _CLOCK
        self.channels.append(Channel(clock, None, "s", clock, stamps))
        if stamps:
            self._routes[stamps] = topic, _STAMP
            self.channels.append(Channel(stamps, None, "s", clock))
        for route in routes:
            name = topic + "".join(f"[{x}]" if isinstance(x, int) else f".{x}" for x in route)
            if name not in self._routes:
                self._routes[name] = topic, route
                self.channels.append(Channel(name, None, self._unit(topic, route), clock))


def _routes(value: Any, route: Route) -> Iterator[Route]:
    parts: Any = ()
    if isinstance(value, str | int | float | np.number):
        yield route or ("data",)
    elif isinstance(value, dict):
        parts = value.items()
    elif dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value))
        parts = ((name, getattr(value, name)) for name in names if not name.startswith("__"))
    elif hasattr(value, "DESCRIPTOR"):
        parts = ((field.name, getattr(value, field.name)) for field in value.DESCRIPTOR.fields)
    elif (
        hasattr(value, "__len__") and not isinstance(value, bytes) and len(value) <= _LONGEST_ARRAY
    ):
        parts = enumerate(value)
    for step, part in parts if len(route) < _DEEPEST else ():
        yield from _routes(part, (*route, step))


def value_at(message: Any, route: Route) -> Any:
    if isinstance(message, str | int | float):  # JSON of one value.
        return message
    try:
        for step in route:
            is_item = isinstance(step, int) or isinstance(message, dict)
            message = message[step] if is_item else getattr(message, step)  # type: ignore[arg-type]
    except (LookupError, AttributeError, TypeError):
        return math.nan
    return message if isinstance(message, str | int | float | np.number) else math.nan
