"""ROS bags and MCAP files. A channel is `topic.field`, and `topic.log_time` is its clock."""

import abc
import array
import collections
import dataclasses
import json
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kitegen.logs.formats.channels import Channel, Source, check_rows, library
from kitegen.logs.source import check_size

_CLOCK = "log_time"
_LONGEST_ARRAY = 64  # A longer one is an image or a scan, and no set of channels.
_DEEPEST = 8
_FIELDS_SOUGHT_IN = 20  # Fields are sought in this many messages, since JSON may omit one.
_SAME_CLOCK = 1.0  # s between a header's stamp and its logging
_STAMP = ("header", "stamp")

Route = tuple[str | int, ...]  # From a message to one of its values.


class _Messages(Source):
    def __init__(self, topics: Collection[str]) -> None:
        self._routes: dict[str, tuple[str, Route]] = {}
        self.channels = []
        for topic in topics:
            routes: dict[Route, None] = {}
            for _, (_, _, message) in zip(
                range(_FIELDS_SOUGHT_IN), self._messages([topic]), strict=False
            ):
                routes |= dict.fromkeys(_routes(message, ()))
            clock = f"{topic}.{_CLOCK}"
            self._routes[clock] = topic, ()
            self.channels += [Channel(clock, None, "s", clock)] if routes else []
            for route in routes:
                name = topic + "".join(f"[{x}]" if isinstance(x, int) else f".{x}" for x in route)
                if name not in self._routes:
                    self._routes[name] = topic, route
                    self.channels.append(Channel(name, clock=clock))

    def read(self, names: Sequence[str]) -> dict[str, Any]:
        fields: dict[str, list[tuple[str, Route]]] = collections.defaultdict(list)
        for name in names:
            topic, route = self._routes[name]
            fields[topic] += [(name, route)] if route else []
        logged, stamped = ({topic: array.array("q") for topic in fields} for _ in range(2))
        values: dict[str, Any] = {name: array.array("d") for name in names}
        texts: dict[str, str] = {}  # So that each label is held once.
        for topic, time, message in self._messages(list(fields)):
            logged[topic].append(time)
            stamped[topic].append(_stamp(message))
            check_rows(len(logged[topic]))
            for name, route in fields[topic]:
                value = _value(message, route)
                if isinstance(value, str):
                    value = texts.setdefault(value, value)
                    if not isinstance(values[name], list):
                        values[name] = list(values[name])
                values[name].append(value)
        start = min((times[0] for times in logged.values() if times), default=0)
        for topic in fields:
            received, made = ((np.asarray(x[topic]) - start) / 1e9 for x in (logged, stamped))
            # A stamp is free of the transport's jitter, but may be unset or by another clock.
            is_stamped = len(made) and np.abs(made - received).max() < _SAME_CLOCK
            values[f"{topic}.{_CLOCK}"] = made if is_stamped and np.diff(made).any() else received
        return {
            n: values[n] if isinstance(values[n], list) else np.asarray(values[n]) for n in names
        }

    @abc.abstractmethod
    def _messages(self, topics: list[str]) -> Iterator[tuple[str, int, Any]]:
        """Each message's topic, its time in ns, and the message."""


class Bag(_Messages):
    """A ROS 1 bag, or a ROS 2 bag's folder or SQLite file."""

    def __init__(self, path: Path, stack: Any) -> None:
        highlevel = library("rosbags.highlevel", "ros", "a ROS bag")
        typesys = library("rosbags.typesys", "ros", "a ROS bag")
        check_size(sum(file.stat().st_size for file in path.glob("*")) if path.is_dir() else 0)
        # Bags from before ROS 2 Iron hold no definitions, so only the standard types are known.
        standard = typesys.get_typestore(typesys.Stores.LATEST)
        self._bag = stack.enter_context(highlevel.AnyReader([path], default_typestore=standard))
        known = self._bag.typestore.fielddefs
        self._connections = [c for c in self._bag.connections if c.msgtype in known]
        if strange := sorted({c.topic for c in self._bag.connections if c.msgtype not in known}):
            self.notes = [
                f"the bag does not define the messages of {strange[:5]}, which are left out"
            ]
        super().__init__(dict.fromkeys(connection.topic for connection in self._connections))

    def _messages(self, topics: list[str]) -> Iterator[tuple[str, int, Any]]:
        size = 0
        for connection, time, data in self._bag.messages(
            [connection for connection in self._connections if connection.topic in topics]
        ):
            check_size(size := size + len(data))
            yield connection.topic, time, self._bag.deserialize(data, connection.msgtype)


class Mcap(_Messages):
    """With messages of ROS 1, ROS 2, JSON or Protobuf."""

    def __init__(self, path: Path, stack: Any) -> None:
        self._mcap = library("mcap.reader", "ros", "MCAP")
        self._reader = self._mcap.make_reader(stack.enter_context(path.open("rb")))
        summary = self._reader.get_summary()
        if summary is None:
            raise ValueError("it has no index, which `mcap recover` can add")
        check_size(sum(chunk.uncompressed_size for chunk in summary.chunk_indexes))
        self._decoders: dict[int, Callable[[bytes], Any]] = {}
        topics: dict[str, None] = {}
        strange = []
        for number, channel in summary.channels.items():
            decoder = _decoder(channel.message_encoding, summary.schemas.get(channel.schema_id))
            if decoder:
                self._decoders[number], topics[channel.topic] = decoder, None
            else:
                strange.append(channel.topic)
        if strange:
            self.notes = [f"the messages of {strange[:5]} are in an unknown encoding, and left out"]
        super().__init__(topics)

    def _messages(self, topics: list[str]) -> Iterator[tuple[str, int, Any]]:
        for _, channel, message in self._reader.iter_messages(topics):
            if decode := self._decoders.get(channel.id):
                yield channel.topic, message.log_time, decode(message.data)


def _decoder(encoding: str, schema: Any) -> Callable[[bytes], Any] | None:
    if encoding == "json":
        return json.loads
    if encoding == "protobuf":
        protobuf = library("mcap_protobuf.decoder", "ros", "Protobuf in MCAP")
        return protobuf.DecoderFactory().decoder_for(encoding, schema)
    if schema is None or schema.encoding not in ("ros1msg", "ros2msg", "ros2idl"):
        return None
    typesys = library("rosbags.typesys", "ros", "ROS messages")
    store, text = typesys.get_typestore(typesys.Stores.EMPTY), schema.data.decode()
    package, _, short = schema.name.replace("/msg/", "/").rpartition("/")
    name = f"{package}/msg/{short}"
    if schema.encoding == "ros2idl":
        for part in filter(str.strip, text.split("=" * 80 + "\n")):
            idl = part.partition("\n")[2] if part.startswith("IDL: ") else part
            store.register(typesys.get_types_from_idl(idl))
    else:
        store.register(typesys.get_types_from_msg(text, name))
    decode = store.deserialize_ros1 if encoding == "ros1" else store.deserialize_cdr
    return lambda data: decode(data, name)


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


def _value(message: Any, route: Route) -> Any:
    if isinstance(message, str | int | float):  # JSON of one value.
        return message
    try:
        for step in route:
            is_item = isinstance(step, int) or isinstance(message, dict)
            message = message[step] if is_item else getattr(message, step)  # type: ignore[arg-type]
    except (LookupError, AttributeError, TypeError):
        return math.nan
    return message if isinstance(message, str | int | float | np.number) else math.nan


def _stamp(message: Any) -> int:
    """A message's stamp in ns, or a time long past if it has none."""
    stamp = getattr(getattr(message, _STAMP[0], None), _STAMP[1], None)
    return stamp.sec * 10**9 + stamp.nanosec if hasattr(stamp, "nanosec") else -(10**18)  # type: ignore[union-attr]
