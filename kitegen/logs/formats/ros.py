"""ROS bags and MCAP files, with messages of ROS 1, ROS 2, JSON or Protobuf."""

import contextlib
import functools
import itertools
import json
import re
import sqlite3
import struct
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from kitegen.logs.formats import containers
from kitegen.logs.formats.messages import Decoder, Messages, Record, Stream, value_at
from kitegen.logs.packing import CUT, ZSTD, decompressed, library, unpacked
from kitegen.logs.source import check_size

_PART = re.compile(r"(.*?)(?:_(\d{1,9}))?\.(?:mcap|db3)(?:\.zstd)?")
_STAMPS = (("header", "stamp"), ("stamp",), ("clock",), ("timestamp",))
# As ROS 2, Foxglove, ROS 1 in JSON, and Protobuf name the parts of a time.
_SECONDS, _NANOSECONDS = ("sec", "secs", "seconds"), ("nanosec", "nsec", "nsecs", "nanos")
# A bag from before ROS 2 Iron holds no definitions, and a few standard types have changed since.
_RELEASES = ("LATEST", "ROS2_HUMBLE", "ROS2_FOXY")


def bag_files(folder: Path) -> list[Path]:
    """The parts of a ROS 2 bag in order. Its metadata is written last, so it may be missing."""
    is_closed = (folder / "metadata.yaml").is_file()
    parts = [_PART.fullmatch(path.name) for path in folder.glob("*")] if folder.is_dir() else []
    own = (p for p in parts if p and (is_closed or p[2] or p[1] == folder.resolve().name))
    # A part is removed only once it is packed, so of the two the plain one is whole.
    found = {(p[1], int(p[2] or 0)): p[0] for p in sorted(own, key=lambda p: -len(p[0]))}
    if not is_closed and len({name for name, _ in found}) > 1:  # These are several bags.
        return []
    return [folder / found[place] for place in sorted(found)]


class Bag(Messages):
    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        files = bag_files(path) or [path]
        check_size(sum(file.stat().st_size for file in files))
        self._parts: list[containers.Part] = []
        for file in files:
            try:
                self._parts.append(containers.opened(unpacked(file, stack)[0], stack))
            except (sqlite3.DatabaseError, struct.error):
                if not self._parts or file != files[-1]:
                    raise
                self._parts.append(containers.Part())  # It was cut within its tables' definitions.
        super().__init__()
        if path.is_dir() and not (path / "metadata.yaml").is_file():
            self._note(CUT)
        if "/clock.stamp" in self._routes:
            self.simulation_clock = "/clock.log_time"

    def _records(self, topics: Collection[str] | None) -> Iterator[Record]:
        size = 0
        for part in self._parts:
            for record in part.records(self._note):
                check_size(size := size + len(record[2]))
                if topics is None or record[0].topic in topics:
                    yield record

    def _declared(self) -> Collection[Stream]:
        return [stream for part in self._parts for stream in part.streams.values()]

    def _candidates(self, stream: Stream) -> list[Decoder]:
        if stream.encoding == "json":
            return [json.loads]
        if stream.encoding == "protobuf":
            decoder = library("mcap_protobuf.decoder", "ros", "Protobuf in MCAP").DecoderFactory()
            schema = library("mcap.records", "ros", "MCAP").Schema(
                id=1, data=stream.schema, encoding=stream.schema_encoding, name=stream.type
            )
            return [decoder.decoder_for(stream.encoding, schema)]
        if stream.encoding not in ("ros1", "cdr"):
            raise ValueError(f"their encoding is {stream.encoding!r}")
        package, _, short = stream.type.replace("/msg/", "/").rpartition("/")
        name = f"{package}/msg/{short}"
        if not stream.schema.strip():
            return [functools.partial(_standard, release, name) for release in _RELEASES]
        store = _defined(stream, name)
        if stream.encoding == "ros1":
            return [lambda data: store.deserialize_ros1(data, name)]
        return [functools.partial(_from_cdr, store, name)]

    def _stamp(self, message: Any) -> int | None:
        for route, unit in itertools.product(_STAMPS, _SECONDS):
            if (seconds := _whole(message, (*route, unit))) is not None:
                fraction = (_whole(message, (*route, name)) for name in _NANOSECONDS)
                return seconds * 10**9 + next(filter(None, fraction), 0)
        # PX4's messages count microseconds. In another unit, their pace rules the stamps out.
        microseconds = _whole(message, ("timestamp",))
        return microseconds and 1000 * microseconds


def _whole(message: Any, route: tuple[str, ...]) -> int | None:
    value = value_at(message, route)
    return value if isinstance(value, int) and value is not message else None


def _defined(stream: Stream, name: str) -> Any:
    typesys = library("rosbags.typesys", "ros", "ROS messages")
    store, text = (
        typesys.get_typestore(typesys.Stores.EMPTY),
        stream.schema.decode(errors="replace"),
    )
    if stream.schema_encoding == "ros2idl":
        for part in filter(str.strip, text.split("=" * 80 + "\n")):
            idl = part.partition("\n")[2] if part.startswith("IDL: ") else part
            store.register(typesys.get_types_from_idl(idl))
    else:
        store.register(typesys.get_types_from_msg(text, name))
    return store


@functools.cache
def _types_of(release: str) -> Any:
    typesys = library("rosbags.typesys", "ros", "ROS messages")
    return typesys.get_typestore(typesys.Stores[release])


def _standard(release: str, name: str, data: bytes) -> Any:
    if name not in _types_of(release).fielddefs:
        raise ValueError(f"the bag does not define {name}")
    return _from_cdr(_types_of(release), name, data)


def _from_cdr(store: Any, name: str, data: bytes) -> Any:
    """A bag may pack each message on its own. CDR itself begins with a zero."""
    data = decompressed(data, "zstd") if data.startswith(ZSTD) else data
    return store.deserialize_cdr(data, name)
