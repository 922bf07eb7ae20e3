"""A log that a loss of power has cut gives what it holds, and a bad topic spoils no other."""

import bz2
import gzip
import lzma
import shutil
import sqlite3
import struct
import warnings

import log_support
import numpy as np
import pytest
import zstandard
from log_support import WRITERS, assert_same, flight
from mcap.reader import make_reader
from mcap.writer import CompressionType, IndexType, Writer
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from kitegen.errors import InputError, KitegenWarning
from kitegen.logs.mapping import Mapping
from kitegen.logs.reader import read_log


def assert_start(path, least, words="cut short"):
    """At least so many rows of the flight come back, unharmed, with one warning of the cause."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (phase,) = read_log(path).phases
    assert sum(words in str(warning.message) for warning in caught) == 1
    assert len(phase) >= least
    for name in ("time", "theta", "phi", "steering"):
        count = len(phase) - (name == "steering")  # The cut may part the last row from its own.
        found, expected = getattr(phase, name)[:count], flight()[name][:count]
        np.testing.assert_allclose(found, expected, rtol=0, atol=2e-6)


def mcap(path, **options):
    """The ROS 2 bag's messages, written again with other options."""
    WRITERS["ros2_mcap"](bag := path.with_name("whole"), flight())
    with next(bag.glob("*.mcap")).open("rb") as source, path.open("wb") as file:
        writer, ids = Writer(file, **options), {}
        writer.start()
        for schema, channel, message in make_reader(source).iter_messages():
            if channel.id not in ids:
                kind = writer.register_schema(schema.name, schema.encoding, schema.data)
                ids[channel.id] = writer.register_channel(channel.topic, "cdr", kind)
            writer.add_message(ids[channel.id], message.log_time, message.data, message.log_time)
        writer.finish()


def ros1(path, compression=None):
    writer = rosbag1.Writer(path)
    if compression:
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
        writer.chunk_threshold = 4000
    log_support.bag(writer, True, flight())


def arrow(path, opener):
    import pyarrow as pa

    whole = pa.table(flight())
    with getattr(pa.ipc, opener)(str(path), whole.schema) as writer:
        writer.write_table(whole, max_chunksize=25)


def packed(pack):
    return lambda path: path.write_bytes(pack(flight().to_csv(index=False).encode()))


def packed_binary(path):
    WRITERS["log.BIN"](path, flight())
    path.write_bytes(gzip.compress(path.read_bytes()))


def database(path):
    WRITERS["ros2_sqlite"](bag := path.with_name("whole"), flight())
    shutil.copy(next(bag.glob("*.db3")), path)


CUT = {
    "mcap, one chunk": lambda path: mcap(path, compression=CompressionType.NONE),
    "mcap, zstd": lambda path: mcap(path, chunk_size=3000),
    "mcap, lz4": lambda path: mcap(path, chunk_size=3000, compression=CompressionType.LZ4),
    "mcap, no chunks": lambda path: mcap(path, use_chunking=False),
    "ros 1": ros1,
    "ros 1, bz2": lambda path: ros1(path, "BZ2"),
    "ros 1, lz4": lambda path: ros1(path, "LZ4"),
    "ros 2": database,
    "arrow stream": lambda path: arrow(path, "new_stream"),
    "arrow file": lambda path: arrow(path, "new_file"),
    "gzip": packed(gzip.compress),
    "xz": packed(lzma.compress),
    "gzip of a binary": packed_binary,
}


@pytest.mark.parametrize("form", CUT)
def test_a_cut_file_gives_its_start(tmp_path, form):
    CUT[form](path := tmp_path / "log")
    assert_same(path, flight())
    data = path.read_bytes()
    for share, blanks in ((0.7, b""), (0.61, bytes(5000)), (0.65, b"\xff" * 5000)):
        path.write_bytes(data[: int(share * len(data))] + blanks)
        assert_start(path, 130)


@pytest.mark.filterwarnings("error::kitegen.errors.KitegenWarning")
def test_whole_files_that_have_no_index_or_are_packed_otherwise_need_no_warning(tmp_path):
    bare = {"repeat_channels": False, "repeat_schemas": False, "use_statistics": False}
    mcap(path := tmp_path / "log", index_types=IndexType.NONE, use_summary_offsets=False, **bare)
    assert_same(path, flight())
    for pack in (bz2.compress, zstandard.compress):
        packed(pack)(path)
        assert_same(path, flight())


def test_a_corrupt_chunk_is_left_out(tmp_path):
    mcap(path := tmp_path / "log", chunk_size=8000, compression=CompressionType.NONE)
    data = bytearray(path.read_bytes())
    data[data.index(struct.pack("<d", flight().theta[200])) + 5] ^= 1
    path.write_bytes(data)
    with pytest.warns(KitegenWarning, match="corrupt|skipped"):
        before, after = read_log(path).phases
    assert before.time[-1] < 20 < after.time[0] and len(before) + len(after) > 300


@pytest.mark.parametrize("compression", [None, "LZ4"])
def test_a_ros_1_bag_that_was_never_closed(tmp_path, compression):
    """As `.bag.active`: the index's place and the open chunk's length are still zero."""
    ros1(path := tmp_path / "log.bag.active", compression)
    data = bytearray(path.read_bytes())
    at = data.index(b"index_pos=") + len(b"index_pos=")
    data[at : at + 8] = bytes(8)
    at = data.index(b"size=", data.rindex(b"compression=")) + len(b"size=")
    end = at + 8 + int.from_bytes(data[at + 4 : at + 8], "little")
    data[at : at + 8] = bytes(8)
    path.write_bytes(data[:end])
    assert_start(path, 400)


def test_a_ros_2_bag_with_no_metadata_and_its_messages_still_in_the_journal(tmp_path):
    database(path := tmp_path / "open.db3")
    live, left = sqlite3.connect(path), tmp_path / "left"
    late = live.execute("SELECT * FROM messages WHERE id > 100").fetchall()
    live.executescript("DELETE FROM messages WHERE id > 100; PRAGMA journal_mode = WAL")
    with live:
        live.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", late)
    left.mkdir()
    for ending in ("db3", "db3-wal"):
        shutil.copy(tmp_path / f"open.{ending}", left / f"flight_0.{ending}")
    live.close()
    before = {file: file.read_bytes() for file in left.iterdir()}
    assert_start(left, 400)
    assert {file: file.read_bytes() for file in left.iterdir()} == before


def test_a_bag_in_parts_whose_last_is_empty(tmp_path):
    (bag := tmp_path / "bag").mkdir()
    for number, rows in ((9, slice(200)), (10, slice(200, 400))):
        WRITERS["json.mcap"](bag / f"flight_{number}.mcap", flight()[rows])
    (bag / "flight_11.mcap").touch()
    assert_start(bag, 400)


def test_a_bag_with_no_metadata_whose_one_file_is_named_like_it(tmp_path):
    WRITERS["ros2_mcap"](bag := tmp_path / "bag", flight())
    (bag / "metadata.yaml").unlink()
    assert_start(bag, 400)
    with pytest.raises(InputError, match="nor the folder of one ROS 2 bag"):
        read_log(tmp_path)


@pytest.mark.parametrize("has_checksum", [False, True])
def test_a_cut_in_zstd_is_noticed(tmp_path, has_checksum):
    text, path = flight().to_csv(index=False).encode(), tmp_path / "log.zst"
    packer = zstandard.ZstdCompressor(write_checksum=has_checksum)
    skipped = struct.pack("<II3s", 0x184D2A53, 3, b"abc")
    frames = [packer.compress(text[first : first + 3000]) for first in range(0, len(text), 3000)]
    path.write_bytes(data := skipped.join(frames) + packer.compress(b"\n" * 300_000))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_same(path, flight())
    for size in (len(data) * 7 // 10, len(skipped.join(frames[:6])) + 3):
        path.write_bytes(data[:size])
        assert_start(path, 130)


def test_an_arrow_file_that_is_cut_in_its_only_batch_is_named(tmp_path):
    WRITERS["log.arrows"](path := tmp_path / "log", flight())
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(InputError, match="cut short in its first batch"):
        read_log(path)


@pytest.mark.parametrize("mode", ["FILE", "MESSAGE"])
def test_a_ros_2_bag_that_is_packed(tmp_path, mode):
    writer = rosbag2.Writer(tmp_path / "bag", version=9)
    writer.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
    log_support.bag(writer, False, flight())
    assert_same(tmp_path / "bag", flight())


def test_a_cut_ulog_is_warned_of(tmp_path):
    WRITERS["log.ulg"](path := tmp_path / "log", flight())
    path.write_bytes(path.read_bytes()[:-5])
    assert_start(path, 399)


def test_a_cut_parquet_file_is_named(tmp_path):
    flight().to_parquet(path := tmp_path / "log")
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="cut short, and Parquet describes"):
        read_log(path)


@pytest.mark.parametrize("blank", [b"\0", b"\xff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_text_that_ends_in_reserved_space(tmp_path, blank, encoding):
    text = flight().to_csv(index=False)
    for end, rows in ((len(text), 400), (len(text) - 3, 399)):
        (path := tmp_path / "log").write_bytes(text[:end].encode(encoding) + blank * 2**21)
        with pytest.warns(KitegenWarning, match="cut short"):
            assert_same(path, flight()[:rows])


@pytest.mark.filterwarnings("error::kitegen.errors.KitegenWarning")
def test_a_last_line_with_no_end_is_left_out_only_if_its_last_cell_is_short(tmp_path):
    text = flight()[["flight_phase", "steering", *log_support.PLACE]].to_csv(index=False).strip()
    (path := tmp_path / "log").write_text(text)
    assert_same(path, flight())
    path.write_text(text.removesuffix("00.0"))
    with pytest.warns(KitegenWarning, match="last line seems cut"):
        assert_same(path, flight()[:-1])


@pytest.mark.filterwarnings("ignore::kitegen.errors.KitegenWarning")
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(("between", "has_header"), [(b"", True), (bytes(700), False)])
def test_a_logger_that_restarts_appends_to_a_cut_row(tmp_path, pack, between, has_header):
    first = pack(flight().to_csv(index=False).encode())
    second = pack(flight().to_csv(index=False, header=has_header).encode())
    (path := tmp_path / "log").write_bytes(first[: len(first) // 2] + between + second)
    cut, whole = read_log(path).phases
    assert len(cut) > 150 and cut.steering == pytest.approx(flight().steering[: len(cut)])
    assert whole.steering == pytest.approx(flight().steering)


@pytest.mark.filterwarnings("ignore::kitegen.errors.KitegenWarning")
@pytest.mark.parametrize("name", ["log.ulg", "log.BIN", "ardupilot.log", "log.db3"])
def test_blanks_do_not_complete_a_message_that_was_cut(tmp_path, name):
    table = flight().assign(line_length=200 + flight().time)
    path = tmp_path / name
    database(path) if name == "log.db3" else WRITERS[name](path, table)
    data, theta = path.read_bytes(), table.theta[300]
    at = data.index(str(theta).encode() if name.endswith(".log") else struct.pack("<d", theta))
    for blanks in (bytes(len(data)), b"\xff" * 200_000):
        path.write_bytes(data[: at + 3] + blanks)
        (phase,) = read_log(path).phases
        assert 250 < len(phase) <= 300 and phase.theta == pytest.approx(table.theta[: len(phase)])


def test_zeros_that_pad_a_cell_are_no_cut(tmp_path):
    text = flight()[["flight_phase", "steering", *log_support.PLACE]].to_csv(index=False)
    (path := tmp_path / "log").write_text(text.replace("traction", "traction" + "\0" * 120))
    assert_same(path, flight())


def test_a_bag_whose_last_database_was_cut_at_its_start(tmp_path):
    (bag := tmp_path / "bag").mkdir()
    database(tmp_path / "one.db3")
    data = (tmp_path / "one.db3").read_bytes()
    (bag / "flight_0.db3").write_bytes(data)
    (bag / "flight_0.db3.zstd").write_bytes(zstandard.compress(data)[:900])
    for size in (20, 3000, 5000, 9000):
        (bag / "flight_1.db3").write_bytes(data[:size])
        assert_start(bag, 400)


def test_a_cut_in_the_first_packed_block_is_named(tmp_path):
    packed(bz2.compress)(path := tmp_path / "log")
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="cut short in its first packed block"):
        read_log(path)


def test_topics_that_cannot_be_decoded_spoil_nothing_else(tmp_path):
    """Humble's bags hold no definitions, and its Range lacks a field that later releases have."""
    store = get_typestore(Stores.ROS2_HUMBLE)
    types = store.types
    header = types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](0, 0), "")
    reading = types["sensor_msgs/msg/Range"](header, 0, 0.1, 0.0, 500.0, 123.0)
    database(path := tmp_path / "log.db3")
    with sqlite3.connect(path) as bag:
        start = bag.execute("SELECT min(timestamp) FROM messages").fetchone()[0] - 10**9
        others = {
            "/lidar": ("sensor_msgs/msg/Range", store.serialize_cdr(reading, reading.__msgtype__)),
            "/own": ("rig/msg/Undefined", bytes(12)),
            "/short": ("geometry_msgs/msg/Twist", b"\0\1\0\0"),
        }
        for number, (topic, (kind, data)) in enumerate(others.items(), 50):
            bag.execute("INSERT INTO topics VALUES (?, ?, ?, 'cdr', '', '')", (number, topic, kind))
            bag.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)", (number, start, data))
    bag.close()
    with pytest.warns(KitegenWarning, match=r"\['/own', '/short'\] cannot be decoded.*rig/msg"):
        assert_same(path, flight().assign(line_length=123.0), columns={"line_length": "range"})
    with pytest.raises(InputError, match=r"no column '/own\.x'.*cannot be decoded"):
        read_log(path, Mapping(columns={"theta": "/own.x"}))


def test_a_definition_that_cannot_be_parsed_is_named_even_with_no_message(tmp_path):
    database(path := tmp_path / "log.db3")
    with sqlite3.connect(path) as bag:
        bag.execute("INSERT INTO topics VALUES (50, '/tare', 'rig/srv/Tare', 'cdr', '', '')")
        text = "float32 level\n---\nbool done"
        bag.execute(
            "INSERT INTO message_definitions VALUES (50, 'rig/srv/Tare', 'ros2msg', ?, '')", [text]
        )
    bag.close()
    with pytest.warns(KitegenWarning, match="'/tare'"):
        assert_same(path, flight())
