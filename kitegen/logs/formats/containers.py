"""The records of MCAP, of a ROS 1 bag and of a ROS 2 bag's database, as far as they were written.

Their libraries go by the index at a file's end, which a loss of power leaves unwritten. So the
records are walked from the start, and the libraries decode what is in them.
"""

import contextlib
import io
import shutil
import sqlite3
import struct
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from kitegen.errors import InputError, KitegenError
from kitegen.logs.formats.messages import Record, Stream
from kitegen.logs.formats.signatures import MCAP, SQLITE
from kitegen.logs.packing import CUT, decompressed, library, scratch, start_of, written_size
from kitegen.logs.source import check_size

Note = Callable[[str], None]

_CORRUPT = "parts of the file are corrupt, and are left out"
_ROS1 = b"#ROSBAG V2.0\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 2, 3, 4, 5, 6, 15  # MCAP's opcodes.
_OPCODE_AND_LENGTH, _MESSAGE_HEAD, _CHUNK_HEAD = map(struct.Struct, ("<BQ", "<H4xQ8x", "<16xQII"))
_BAG_MESSAGE, _BAG_HEADER, _BAG_CHUNK, _BAG_CONNECTION = b"\x02", b"\x03", b"\x05", b"\x07"


class Part:
    """One file of a bag. This base is one that was cut before anything was written."""

    def __init__(self) -> None:
        self.streams: dict[Any, Stream] = {}  # By the file's own id, as far as it has been walked.

    def records(self, note: Note) -> Iterator[Record]:
        """Each call walks the file again."""
        note(CUT)
        return iter(())


def opened(path: Path, stack: contextlib.ExitStack) -> Part:
    file, size = stack.enter_context(path.open("rb")), written_size(path)
    start = file.read(len(SQLITE))
    if start.startswith(MCAP):
        return _Mcap(file, size)
    if start.startswith(_ROS1):
        return _Ros1(file, size)
    if start.startswith(SQLITE):
        return _Database(path, stack)
    if size > len(SQLITE):
        raise ValueError(f"it begins with {start!r}")
    return Part()


def _chunk(data: bytes, method: str, checksum: int, note: Note) -> tuple[IO[bytes], int]:
    """A chunk's content and its size. A corrupt one is empty."""
    try:
        content = decompressed(data, method)
        if checksum not in (0, zlib.crc32(content)):
            raise ValueError
    except KitegenError:
        raise
    except Exception:
        note(_CORRUPT)
        content = b""
    return io.BytesIO(content), len(content)


def _unless_corrupt(note: Note, heed: Callable[..., Record | None], *parts: Any) -> Record | None:
    try:
        return heed(*parts)
    except Exception:
        note(_CORRUPT)
        return None


class _Mcap(Part):
    def __init__(self, file: IO[bytes], size: int) -> None:
        super().__init__()
        self._file, self._size = file, size
        reader, self._kinds, self._streaming = (
            library(f"mcap.{name}", "ros", "MCAP") for name in ("reader", "records", "data_stream")
        )
        self._schemas: dict[int, Any] = {}
        file.seek(0)
        # The summary repeats the definitions, in case the chunk that holds them is corrupt.
        with contextlib.suppress(Exception):
            summary = reader.make_reader(file).get_summary()
            self._schemas |= summary.schemas
            for channel in summary.channels.values():
                self._define(channel)

    def records(self, note: Note) -> Iterator[Record]:
        self._file.seek(len(MCAP))
        unpacked_size = 0
        for opcode, body, is_whole in self._walk(self._file, self._size):
            if opcode in (_DATA_END, _FOOTER):
                return
            if opcode == _CHUNK and len(body) > _CHUNK_HEAD.size:
                _, checksum, length = _CHUNK_HEAD.unpack_from(body)
                method = body[_CHUNK_HEAD.size :][:length].decode(errors="replace")
                data = body[_CHUNK_HEAD.size + length + 8 :]
                content, size = _chunk(data, method, checksum * is_whole, note)
                check_size(unpacked_size := unpacked_size + size)
                inner = self._walk(content, size)
            else:
                inner = iter([(opcode, body, is_whole)])
            for kind, part, is_complete in inner:
                if is_complete and (record := _unless_corrupt(note, self._heed, kind, part)):
                    yield record
        note(CUT)

    def _walk(self, file: IO[bytes], end: int) -> Iterator[tuple[int, bytes, bool]]:
        while (left := end - file.tell() - _OPCODE_AND_LENGTH.size) >= 0:
            opcode, length = _OPCODE_AND_LENGTH.unpack(file.read(_OPCODE_AND_LENGTH.size))
            yield opcode, file.read(min(length, left)), length <= left

    def _heed(self, opcode: int, body: bytes) -> Record | None:
        if opcode == _MESSAGE:
            channel, time = _MESSAGE_HEAD.unpack_from(body)
            stream = self.streams.get(channel)
            return stream and (stream, time, body[_MESSAGE_HEAD.size :])
        if opcode == _SCHEMA:
            schema = self._kinds.Schema.read(self._streaming.ReadDataStream(io.BytesIO(body)))
            self._schemas[schema.id] = schema
        elif opcode == _CHANNEL:
            self._define(self._kinds.Channel.read(self._streaming.ReadDataStream(io.BytesIO(body))))
        return None

    def _define(self, channel: Any) -> None:
        schema = self._schemas.get(channel.schema_id)
        about = (schema.name, schema.encoding, schema.data) if schema else ()
        self.streams[channel.id] = Stream(channel.topic, channel.message_encoding, *about)


class _Ros1(Part):
    def __init__(self, file: IO[bytes], size: int) -> None:
        library("rosbags.typesys", "ros", "a ROS bag")
        super().__init__()
        self._file, self._size = file, size

    def records(self, note: Note) -> Iterator[Record]:
        self._file.seek(len(_ROS1))
        index = unpacked_size = 0
        for header, data in self._walk(self._file, self._size):
            if header.get("op") == _BAG_HEADER:
                if header.get("encryptor"):
                    raise InputError("the bag is encrypted: run `rosbag decrypt`")
                index = int.from_bytes(header["index_pos"], "little")
            elif header.get("op") == _BAG_CHUNK:
                # A chunk's length is zero until it is closed.
                data = data or self._file.read((self._size - self._file.tell()) * (index == 0))
                content, size = _chunk(data, header["compression"].decode(), 0, note)
                check_size(unpacked_size := unpacked_size + size)
                for inner in self._walk(content, size):
                    if record := _unless_corrupt(note, self._heed, *inner):
                        yield record
        if not 0 < index <= self._file.tell():
            note(CUT)

    def _walk(self, file: IO[bytes], end: int) -> Iterator[tuple[dict[str, bytes], bytes]]:
        """Whole records, and a chunk that is cut."""
        while (length := _length(file)) + 4 <= end - file.tell():
            header = _fields(file.read(length))
            length, left = _length(file), end - file.tell()
            if length > left and header.get("op") != _BAG_CHUNK:
                return
            yield header, file.read(min(length, left))

    def _heed(self, header: dict[str, bytes], data: bytes) -> Record | None:
        if header.get("op") == _BAG_CONNECTION:
            about = _fields(data)
            topic, kind = header["topic"].decode(), about["type"].decode()
            stream = Stream(topic, "ros1", kind, "ros1msg", about["message_definition"])
            self.streams[header["conn"]] = stream
        elif header.get("op") == _BAG_MESSAGE and header.get("conn") in self.streams:
            seconds, nanoseconds = struct.unpack("<II", header["time"])
            return self.streams[header["conn"]], seconds * 10**9 + nanoseconds, data
        return None


def _length(file: IO[bytes]) -> int:
    return int.from_bytes(file.read(4), "little")


def _fields(header: bytes) -> dict[str, bytes]:
    fields, file = {}, io.BytesIO(header)
    while field := file.read(_length(file)):
        name, _, value = field.partition(b"=")
        fields[name.decode(errors="replace")] = value
    return fields


def _connected(path: Path, stack: contextlib.ExitStack) -> tuple[sqlite3.Connection, bool]:
    """Also whether it is whole. One that was not closed is mended in a copy, never in place."""
    with path.open("rb") as file:
        page, pages = struct.unpack(">16xH10xI", file.read(32))
    page = 2**16 if page == 1 else page
    size = written_size(path, page)  # A page that is partly blank would give rows of zeros.
    journals = [path.with_name(path.name + ending) for ending in ("-wal", "-journal")]
    journals = [journal for journal in journals if journal.is_file() and journal.stat().st_size]
    is_whole = size >= page * pages and not journals
    if is_whole:
        database = sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)
    else:
        copy = start_of(path, size - size % page, scratch(stack) / path.name)
        for journal in journals:
            shutil.copyfile(journal, copy.with_name(journal.name))
        database = sqlite3.connect(copy)
    stack.callback(database.close)
    database.execute("PRAGMA writable_schema = ON")  # Else a file that lacks pages is refused.
    if not {("topics",), ("messages",)} <= set(database.execute("SELECT name FROM sqlite_master")):
        if size < page * pages:
            raise sqlite3.DatabaseError("it is cut short before its first table")
        raise InputError("this is an SQLite database, but no ROS 2 bag: export its table as CSV")
    return database, is_whole


class _Database(Part):
    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        super().__init__()
        self._database, self._is_whole = _connected(path, stack)
        library("rosbags.typesys", "ros", "a ROS bag")
        definitions = {}
        query = "SELECT topic_type, encoding, encoded_message_definition FROM message_definitions"
        with contextlib.suppress(sqlite3.DatabaseError):  # An old bag has no such table.
            for kind, encoding, text in self._database.execute(query):
                definitions[kind] = encoding, text.encode()
        query = "SELECT id, name, serialization_format, type FROM topics"
        for number, topic, encoding, kind in self._database.execute(query):
            self.streams[number] = Stream(topic, encoding, kind, *definitions.get(kind, ()))

    def records(self, note: Note) -> Iterator[Record]:
        if not self._is_whole:
            note(CUT)
        query = "SELECT topic_id, timestamp, data FROM messages"
        try:
            for number, time, data in self._database.execute(query):
                if number in self.streams and isinstance(data, bytes):
                    yield self.streams[number], time, data
        except sqlite3.DatabaseError:
            note(_CORRUPT if self._is_whole else CUT)
