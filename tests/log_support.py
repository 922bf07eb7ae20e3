"""A flight whose truth is known, and that flight as each format's own library writes it."""

import functools
import json
import math
import struct

import numpy as np
import pandas as pd

from kitegen.logs.mapping import Mapping
from kitegen.logs.reader import read_log

TRUTH = {"alpha_L": 0.18, "alpha_G": 0.03, "gain": 2.0, "delay": 0.6}
PLACE = ["time", "theta", "phi", "line_length"]
START = 1_760_000_000  # s, as Unix time


def fly(
    seconds=40.0,
    step=0.1,
    alpha_L=0.18,
    alpha_G=0.03,
    gain=2.0,
    delay=0.6,
    centre=lambda time: 0.0,
    wind=lambda time: 0.0,
    lift=lambda time: 1.0,
    schedule=lambda time: 1.0,
    down=False,
):
    """The paper's kite, with a pilot who keeps its figures about `centre` off the wind."""
    theta, phi, gamma, rows = 0.55, wind(0) + centre(0), math.pi / 2, []
    steering, wanted, side, kept = [0.0] * round(delay / 0.01), gamma, 1, round(step / 0.01)
    for time in np.arange(round(seconds * 100)) / 100:
        aside = phi - wind(time)
        side = -side if side * (aside - centre(time)) > 0.1 else side
        aim = math.atan2(side * 0.3, 0.55 + (0.1 if down else -0.1) - theta)
        aim += math.tau * (down and aim < 0)
        wanted += 0.01 * min(max(3 * (aim - wanted), -1.6), 1.6)
        ahead = gamma + 0.01 * gain * schedule(time) * sum(steering[-round(delay / 0.01) :])
        steering.append(3 * (wanted - ahead) / gain / schedule(time))
        rows.append((time, theta, phi, 200.0, steering[-1]))
        speed = alpha_L * lift(time) * math.cos(theta) * math.cos(aside) - alpha_G * math.cos(gamma)
        phi += 0.01 * speed * math.sin(gamma) / math.cos(theta)
        theta += 0.01 * speed * math.cos(gamma)
        gamma += 0.01 * gain * schedule(time) * steering[-1 - round(delay / 0.01)]
    table = pd.DataFrame(rows[::kept], columns=[*PLACE, "steering"])
    return table.assign(flight_phase="traction")


@functools.cache
def _usual():
    return fly()


def flight():
    return _usual().copy()


def saved(folder, table, name="log.csv"):
    table.to_csv(folder / name, index=False)
    return folder / name


def assert_same(path, table, **mapping):
    log = read_log(path, Mapping(**mapping))
    (phase,) = log.phases
    traction = table[table.flight_phase == "traction"]
    for name in ("time", "theta", "phi", "line_length", "steering"):
        np.testing.assert_allclose(getattr(phase, name), traction[name], rtol=0, atol=2e-6)
    return log


def positions(table, downwind=0.0):
    """East, north and up, for a wind that blows toward this bearing in rad."""
    level, bearing = table.line_length * np.cos(table.theta), table.phi + downwind
    return level * np.sin(bearing), level * np.cos(bearing), table.line_length * np.sin(table.theta)


def topics(table):
    """As an autopilot logs it: each part on its own clock, and the mode when it changes."""
    changes = table.flight_phase != table.flight_phase.shift()
    return {
        "kite": table[["time", "theta", "phi"]],
        "winch": table[["time", "line_length"]][::5],
        "control": table[["time", "steering"]],
        "mode": table[["time", "flight_phase"]][changes],
    }


def xlsx(path, table):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    book.create_sheet("About").append(["A test flight"])
    sheet = book.create_sheet("Flight")
    for row in (["Flight 7"], list(table)):
        sheet.append(row)
    for row in table.itertuples(index=False):
        sheet.append(row)
    book.save(path)


def xls(path, table):
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("Flight")
    for number, row in enumerate([list(table), *table.itertuples(index=False)]):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell)
    book.save(path)


def parquet(path, table):
    time = pd.to_datetime(START, unit="s", utc=True) + pd.to_timedelta(table.time, unit="s")
    table.assign(time=time, flight_phase=table.flight_phase.astype("category")).to_parquet(path)


def feather(path, table):
    table.to_feather(path)


def arrow_stream(path, table):
    import pyarrow as pa

    kite = pa.StructArray.from_arrays(
        [pa.array(table.theta), pa.array(table.phi)], ["theta", "phi"]
    )
    whole = pa.table(table.drop(columns=["theta", "phi"])).append_column("kite", kite)
    with pa.ipc.new_stream(str(path), whole.schema) as stream:
        stream.write_table(whole, max_chunksize=50_000)


def matlab(path, table):
    from scipy import io

    columns = {name: table[name].to_numpy() for name in [*PLACE, "steering"]}
    labels = table.flight_phase.to_numpy(dtype=object)
    io.savemat(path, columns | {"flight_phase": labels}, appendmat=False, do_compression=True)


def matlab_73(path, table):
    import hdf5storage

    def struct_of(part):
        return {
            name: part[name].to_numpy(dtype=object if name == "flight_phase" else float)
            for name in part
        }

    parts = topics(table)
    last = table[["time", "flight_phase"]][-1:]  # A vector has at least two entries.
    parts["mode"] = pd.concat([parts["mode"], last])
    structs = {name: struct_of(part) for name, part in parts.items()}
    hdf5storage.savemat(str(path), structs, appendmat=False, store_python_metadata=False)


def hdf5(path, table):
    import h5py

    with h5py.File(path, "w") as file:
        for name, part in topics(table).items():
            for column in part:
                values = part[column].to_numpy(dtype="S" if column == "flight_phase" else float)
                is_angle = column in ("theta", "phi")
                file[f"{name}/{column}"] = np.degrees(values) if is_angle else values
                if is_angle:
                    file[f"{name}/{column}"].attrs["units"] = "degrees"


def hdf5_records(path, table):
    import h5py

    with h5py.File(path, "w") as file:
        records = table.to_records(index=False, column_dtypes={"flight_phase": "S12"})
        file.create_dataset("flight", data=records, compression="gzip")


def ulog(path, table):
    """Pyulog writes only what it has read, so it is first given the messages by the spec."""
    from pyulog import ULog

    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    parts = topics(table)
    with path.open("wb") as file:
        file.write(b"ULog\x01\x12\x35\x01" + bytes(8) + message("B", bytes(40)))
        for name, part in parts.items():
            kind = "char[12]" if name == "mode" else "double"
            fields = "".join(f"{kind} {column};" for column in list(part)[1:])
            file.write(message("F", f"{name}:uint64_t timestamp;{fields}".encode()))
        for number, (name, part) in enumerate(parts.items()):
            file.write(message("A", struct.pack("<BH", 0, number) + name.encode()))
            form = struct.Struct("<HQ" + ("12s" if name == "mode" else "d" * (part.shape[1] - 1)))
            for time, *values in part.itertuples(index=False):
                values = [x.encode() if isinstance(x, str) else x for x in values]
                file.write(message("D", form.pack(number, round(1e6 * (time + 90)), *values)))
    ULog(str(path)).write_ulog(str(path))


def ardupilot(path, table):
    from pymavlink.DFReader import DFFormat, DFReader_binary

    names = b"Type,Length,Name,Format,Columns"
    path.write_bytes(b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", 128, 89, b"FMT", b"BBnNZ", names))
    with DFReader_binary(str(path)) as writer, path.open("ab") as file:
        rows = []
        for number, (name, part) in enumerate(topics(table).items()):
            kinds = "Q" + ("N" if name == "mode" else "d" * (part.shape[1] - 1))
            columns = ",".join(["TimeUS", *list(part)[1:]])
            form = DFFormat(200 + number, "K" + name[:3].upper(), 0, kinds, columns)
            file.write(writer.make_format_msgbuf(form))
            rows += [(row, form) for row in part.itertuples(index=False, name=None)]
        for (time, *values), form in sorted(rows, key=lambda row: row[0][0]):
            values = [x.encode() if isinstance(x, str) else x for x in values]
            file.write(writer.make_msgbuf(form, [round(1e6 * (time + 90)), *values]))


def ardupilot_text(path, table):
    lines = ["FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns"]
    rows = []
    for number, (name, part) in enumerate(topics(table).items()):
        kinds = "Q" + ("M" if name == "mode" else "d" * (part.shape[1] - 1))
        kind, columns = "K" + name[:3].upper(), ",".join(["TimeUS", *list(part)[1:]])
        lines.append(f"FMT, {200 + number}, 0, {kind}, {kinds}, {columns}")
        rows += [(round(1e6 * (t + 90)), kind, x) for t, *x in part.itertuples(index=False)]
    lines += [", ".join(map(str, (kind, time, *values))) for time, kind, values in sorted(rows)]
    path.write_text("\n".join(lines) + "\n", newline="\r\n")


def _messages(table):
    """Each one's time in ns, topic and fields, in the order of time."""
    rows = [
        (START * 10**9 + round(1e9 * time), name, dict(zip(list(part)[1:], values, strict=True)))
        for name, part in topics(table).items()
        for time, *values in part.itertuples(index=False, name=None)
    ]
    return sorted(rows, key=lambda row: row[0])


def mcap_json(path, table):
    from mcap.writer import Writer

    with path.open("wb") as file:
        writer = Writer(file)
        writer.start()
        schema = writer.register_schema("any", "jsonschema", b'{"type": "object"}')
        channels = {n: writer.register_channel(f"/{n}", "json", schema) for n in topics(table[:1])}
        for time, name, fields in _messages(table):
            writer.add_message(channels[name], time, json.dumps(fields).encode(), time)
        writer.finish()


def mcap_protobuf(path, table):
    from google.protobuf.wrappers_pb2 import DoubleValue, StringValue
    from mcap_protobuf.writer import Writer

    with path.open("wb") as file, Writer(file) as writer:
        for time, _, fields in _messages(table):
            for name, value in fields.items():
                kind = StringValue if isinstance(value, str) else DoubleValue
                writer.write_message(f"/{name}", kind(value=value), time, time)


def bag(writer, is_ros1, table):
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.LATEST)
    angles = "std_msgs/Header header\nfloat64 theta\nfloat64 phi"
    store.register(get_types_from_msg(angles, "kite_msgs/msg/Angles"))
    serialise, types = store.serialize_ros1 if is_ros1 else store.serialize_cdr, store.types
    connections, jitter = {}, np.random.default_rng(0)
    with writer:
        for time, name, fields in _messages(table):
            if name == "kite":  # It arrives late, but has its stamp.
                stamp = types["builtin_interfaces/msg/Time"](*divmod(time, 10**9))
                header = types["std_msgs/msg/Header"](*[0] * is_ros1, stamp, "")
                topic, message = "/kite", types["kite_msgs/msg/Angles"](header, **fields)
                time += int(jitter.integers(10**7))
            else:
                ((field, value),) = fields.items()
                kind = "std_msgs/msg/String" if name == "mode" else "std_msgs/msg/Float64"
                topic, message = f"/{name}/{field}", types[kind](value)
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], time, serialise(message, kind))


def ros1(path, table):
    from rosbags.rosbag1 import Writer

    bag(Writer(path), True, table)


def ros2(path, table, storage="SQLITE3"):
    from rosbags.rosbag2 import StoragePlugin, Writer

    bag(Writer(path, version=9, storage_plugin=StoragePlugin[storage]), False, table)


WRITERS = {  # By the name of the file or folder.
    "log.xlsx": xlsx,
    "log.xls": xls,
    "log.parquet": parquet,
    "log.feather": feather,
    "log.arrows": arrow_stream,
    "log.mat": matlab,
    "log73.mat": matlab_73,
    "log.h5": hdf5,
    "records.h5": hdf5_records,
    "log.ulg": ulog,
    "log.BIN": ardupilot,
    "ardupilot.log": ardupilot_text,
    "json.mcap": mcap_json,
    "protobuf.mcap": mcap_protobuf,
    "log.bag": ros1,
    "ros2_sqlite": ros2,
    "ros2_mcap": functools.partial(ros2, storage="MCAP"),
}
