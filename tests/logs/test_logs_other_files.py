"""Telemetry logs, ArduPilot's text, old MATLAB files, Simulink's scopes, and what is no log."""

import gzip
import io
import pickle
import struct
import tarfile

import hdf5storage
import log_support
import numpy as np
import pymap3d
import pytest
from log_support import START, WRITERS, assert_same, flight, positions
from pymavlink.dialects.v10 import common as mavlink_1
from pymavlink.dialects.v20 import common as mavlink_2
from scipy.io import savemat

from kitegen.errors import InputError, KitegenWarning
from kitegen.logs.columns import Wanted
from kitegen.logs.log_summary import summarise_log
from kitegen.logs.mapping import Mapping, factor, units_like
from kitegen.logs.reader import read_log

from support import kitegen

ANCHOR = (-35.3632, 149.1652, 584.0)
NUMBERS = ["time", "theta", "phi", "line_length", "steering"]


def geodetic(table):
    return pymap3d.enu2geodetic(*positions(table), *ANCHOR)


def assert_near(path, **mapping):
    """For a position that is logged to a centimetre."""
    options = {"all_traction": True, "wind_from": 180, "anchor": ANCHOR} | mapping
    (phase,), table = read_log(path, Mapping(**options)).phases, flight()
    for name in ("time", "theta", "phi", "steering"):
        assert getattr(phase, name) == pytest.approx(table[name], abs=1e-4)


def channels_of(path):
    return {channel.name: channel for channel in summarise_log(path, Wanted(Mapping())).channels}


def telemetry(dialect, is_signed=False):
    """Records of a kite that is system 1, beside another aircraft that is system 2."""
    kite, other, table = dialect.MAVLink(None, 1, 1), dialect.MAVLink(None, 2, 1), flight()
    kite.signing.secret_key, kite.signing.sign_outgoing = bytes(32), is_signed
    delays, records = np.random.default_rng(0).integers(0, 8000, len(table)), []
    for time, steering, lat, lon, alt, delay in zip(
        table.time, table.steering, *geodetic(table), delays, strict=True
    ):
        boot, place = (
            round(1000 * time) + 5000,
            (round(lat * 1e7), round(lon * 1e7), round(alt * 1e3)),
        )
        for link, message in (
            (other, other.global_position_int_encode(boot, *[0] * 8)),
            (kite, kite.global_position_int_encode(boot, *place, *[0] * 5)),
            (kite, kite.named_value_float_encode(boot, b"steering", steering)),
            (kite, kite.named_value_float_encode(boot, b"volts", 12)),
        ):
            received = START * 10**6 + round(1e6 * time) + int(delay) * (time % 1 > 0.45)
            records.append(struct.pack(">Q", received) + message.pack(link))
    return records


@pytest.mark.parametrize("form", [(mavlink_1,), (mavlink_2, True)], ids=["1", "2, signed"])
def test_a_telemetry_log(tmp_path, form):
    records = telemetry(*form)
    (path := tmp_path / "log").write_bytes(b"".join(records))
    assert_near(path)
    path.write_bytes(b"".join(records)[11:])
    with pytest.warns(KitegenWarning, match="hold no whole message"):
        assert_near(path)
    records[803] = records[803][:-9] + b"noise\xfd" * 9
    path.write_bytes(b"".join(records)[:-3])
    with pytest.warns(KitegenWarning, match="hold no whole message|cut short"):
        assert_near(path)


def test_ardupilots_text_with_units_instances_and_commas(tmp_path):
    table = flight()
    lines = [
        "1\n\nArduPlane V4.5",
        "FMT,128,89,FMT,BBnNZ,Type,Length,Name,Format,Columns",
        "FMT,10,0,LINE,QBffff,TimeUS,I,El,Az,Len,Steering",
        "FMT,11,0,MSG,QZ,TimeUS,Message",
        "FMT,12,0,MODE,QMB,TimeUS,Mode,ModeNum",
        *(
            f"UNIT,1,{ord(x)},{unit}"
            for x, unit in zip("sdm#", ("s", "deg", "m", "instance"), strict=True)
        ),
        *(f"MULT,1,{ord(x)},{size}" for x, size in zip("F0B2", (1e-6, 1, 0.01, 100), strict=True)),
        "FMTU,1,10,s#ddm-,F-0B2-",
        "MSG,2,Armed, at last",
        "MODE,3,FBWA,5",
        "MODE,2000000,Auto Tune,8",
    ]
    for time, theta, phi, length, steering in table[NUMBERS].itertuples(index=False):
        values = f"{np.degrees(theta)},{np.degrees(phi) * 100},{length / 100},{steering}"
        lines += [f"LINE,{round(1e6 * time)},0,{values}", f"LINE,{round(1e6 * time)},1,0,0,0,0"]
    (path := tmp_path / "log").write_text("\n".join([*lines, "LINE,40000000,0,1,1,1,0."]), "utf-16")
    columns = {
        name: f"LINE.{x}"
        for name, x in zip(NUMBERS[1:], ("El", "Az", "Len", "Steering"), strict=True)
    }
    with pytest.warns(KitegenWarning, match="last line"):
        assert_same(
            path, table[20:], columns=columns | {"phase": "MODE.Mode"}, traction=("auto tune",)
        )
    found = channels_of(path)
    assert found["MSG.Message"].labels == ["Armed, at last"] and found["LINE[1].El"].highest == 0


def test_ardupilots_named_values_in_text(tmp_path):
    lines = [
        "FMT, 10, 0, NVF, QNf, TimeUS,Name,Value",
        "FMT, 11, 0, FMTU, QBNN, TimeUS,FmtType,UnitIds,MultIds",
        "FMTU, 1, 10, s#-, F--",
    ]
    for row in flight().to_dict("records"):
        lines += [f"NVF, {round(1e6 * row['time'])}, {x}, {row[x]}" for x in NUMBERS[1:]]
    (path := tmp_path / "log").write_text("\n".join(lines) + "\n")
    columns = {name: f"NVF[{name}].Value" for name in NUMBERS[1:]}
    assert_same(path, flight(), columns=columns, all_traction=True)


def test_another_aircrafts_topic_gives_no_signal():
    wanted = Wanted(Mapping(), {"heading": "rad"})
    assert wanted.matches("signal heading", ["transponder_report.heading", "kite.heading"]) == [[1]]


def test_an_old_ardupilot_logs_gps_goes_by_the_time_since_boot(tmp_path):
    table = flight()
    lines = [
        "FMT, 130, 45, GPS, BIHLLeI, Status,TimeMS,Week,Lat,Lng,Alt,T",
        "FMT, 131, 45, KITE, If, TimeMS,Steering",
    ]
    for ms, steering, *place in zip(
        (1000 * table.time).round(), table.steering, *geodetic(table), strict=True
    ):
        lines.append(f"GPS, 3, {130040903 + ms}, 1769, {', '.join(map(str, place))}, {ms}")
        lines.append(f"KITE, {ms}, {steering}")
    (path := tmp_path / "log").write_text("\n".join(lines) + "\n")
    assert_near(path)

    older = (line.rpartition(",")[0] if "GPS" in line else line for line in lines)
    path.write_text("\n".join(older).replace("BIHLLeI", "BIHLLe") + "\n")
    with pytest.raises(InputError, match="GPS is left out, since it has no time since boot"):
        read_log(path)


def test_a_padded_dataflash_log_gives_one_warning(tmp_path, capfd):
    WRITERS["log.BIN"](path := tmp_path / "log", flight())
    path.write_bytes(path.read_bytes() + b"\xff" * 4000)
    assert kitegen("inspect", path).output.count("4000 byte(s)") == 1
    assert capfd.readouterr() == ("", "")


@pytest.mark.filterwarnings("error::kitegen.errors.KitegenWarning")
def test_px4s_own_phase_and_other_aircraft_are_not_taken_for_the_kites(tmp_path, monkeypatch):
    table = flight()
    lat, lon, alt = geodetic(table)
    times = table[["time"]]
    parts = {
        "transponder_report": times.assign(lat=lat + 0.1, lon=lon, altitude=3000),
        "sensor_gps": times.assign(latitude_deg=lat.round(4), longitude_deg=lon.round(4)),
        "sensor_baro": times.assign(altitude=alt + 30),
        "vehicle_global_position": times.assign(lat=lat, lon=lon, alt=alt),
        "flight_phase_estimation": times.assign(flight_phase=1),
        "kite": table[["time", "steering"]],
    }
    monkeypatch.setattr(log_support, "topics", lambda _: parts)
    log_support.ulog(path := tmp_path / "log.ulg", table)
    with pytest.warns(KitegenWarning, match="no phase column"):
        assert_near(path, all_traction=False)
    named = {"phase": "flight_phase_estimation.flight_phase"}
    assert_near(path, all_traction=False, columns=named, traction=("1",))


@pytest.mark.parametrize("order", "<>")
def test_matlab_level_4(tmp_path, order):
    table, path = flight(), tmp_path / "log"
    header = struct.pack(f"{order}5i", 1000 * (order == ">"), 5, len(table), 0, 4)
    path.write_bytes(header + b"ans\0" + table[NUMBERS].to_numpy(f"{order}f8").tobytes())
    columns = {name: f"ans[{index}]" for index, name in enumerate(NUMBERS)}
    assert_same(path, table, columns=columns, all_traction=True)


def scope(table, *signals):
    fields = [(name, object) for name in ("values", "dimensions", "label", "blockName")]
    structs = np.empty((1, len(signals)), fields)
    for index, (values, label, block) in enumerate(signals):
        values = np.reshape(np.asarray(values), (len(table), -1))
        structs[0, index] = values, float(values.shape[1]), label, block
    return {"time": table[["time"]].to_numpy(), "signals": structs}


@pytest.mark.parametrize("version", ["7", "7.3"])
def test_simulinks_signals_go_by_their_labels(tmp_path, version):
    table, path = flight(), tmp_path / "log.mat"
    scopes = {
        "out": scope(
            table,
            (np.degrees(table.theta), "theta [deg]", "rig/Scope"),
            (table.phi, "<phi>", "rig/Scope"),
            (table[["steering", "time"]], "servo", "rig/Scope"),
            (table.time, "", ""),
        ),
        "winch": scope(table[::4], (table.line_length[::4], "", "rig/winch/line_length")),
    }
    if version == "7":
        savemat(path, scopes)
    else:
        hdf5storage.savemat(str(path), scopes, store_python_metadata=False)
    mark = "." if version == "7" else "/"
    for name in ("servo[0]", f"out{mark}signals[2]{mark}values[0]"):
        assert_same(path, table, columns={"steering": name}, all_traction=True)
    assert f"out{mark}signals[3]{mark}values" in channels_of(path)


@pytest.mark.parametrize("version", ["7", "7.3"])
def test_a_signal_of_to_workspace_goes_by_its_variable(tmp_path, version):
    table, path = flight(), tmp_path / "log.mat"
    variables = {
        name: scope(table, (table[name], "", "")) | {"blockName": "rig/To Workspace"}
        for name in ("theta", "phi", "line_length", "steering")
    }
    if version == "7":
        savemat(path, variables)
    else:
        hdf5storage.savemat(str(path), variables, store_python_metadata=False)
    assert_same(path, table, all_traction=True)


def test_signals_that_share_a_label_are_not_chosen_between(tmp_path):
    table, path = flight(), tmp_path / "log.mat"
    signals = [(table[name], name, "") for name in NUMBERS[1:]]
    savemat(path, {"out": scope(table, (0.9 * table.theta, "theta", ""), *signals)})
    with pytest.raises(InputError, match="theta could be any of"):
        read_log(path)
    assert_same(path, table, columns={"theta": "out.signals[1].theta"}, all_traction=True)


@pytest.mark.parametrize(
    "lines",
    [
        'time,theta,phi,"line_length,ft",steering',
        "time,theta,phi,line_length{ft},steering",
        "s,rad,rad,ft,-\ntime,theta,phi,line_length,steering",
        "time,theta,phi,line_length,steering\ns,rad,rad,ft,1",
    ],
)
def test_a_unit_is_kept_wherever_the_header_states_it(tmp_path, lines):
    rows = flight()[NUMBERS].assign(line_length=200 / 0.3048).to_csv(index=False, header=False)
    (path := tmp_path / "log.csv").write_text(f"{lines}\n{rows}")
    assert_same(path, flight(), all_traction=True)


def test_kn_is_knots_for_a_speed_and_kilonewtons_for_a_force():
    assert factor("wind", "kn", units_like("m/s")) == pytest.approx(0.514444)
    assert factor("force", "kN", units_like("N")) == 1000


def test_a_struct_states_its_units(tmp_path):
    table = flight()
    columns = {name: table[name].to_numpy() for name in NUMBERS}
    columns["phi"] = {"data": np.degrees(columns["phi"]), "unit": "deg"}
    columns["line_length"] = columns["line_length"] / 0.3048
    savemat(tmp_path / "log.mat", {"log": columns | {"units": {"line_length": "ft"}}})
    assert_same(tmp_path / "log.mat", table, all_traction=True)


def saved_by(write):
    write(file := io.BytesIO())
    return file.getvalue()


def tar(file):
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("log.csv"))


NO_LOGS = {
    "git lfs pull": b"version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n",
    "git annex get": b"/annex/objects/SHA256E-s12--4d7a.ulg\n",
    "web page": b"\n<!DOCTYPE html>\n<html>",
    "TDMS": b"TDSm\x0e\0\0\0",
    "ASAM MDF": b"MDF     4.10    \0",
    "NumPy": saved_by(lambda file: np.save(file, np.zeros(3))),
    "NumPy's arrays": saved_by(lambda file: np.savez(file, time=np.zeros(3), phi=np.zeros(3))),
    "pickle": pickle.dumps({"time": [0.0]}),
    "tar archive": saved_by(tar),
    "an image": b"\x89PNG\r\n\x1a\n\0\0",
    "archive within": gzip.compress(gzip.compress(b"time")),
    "binary file of an unknown format": bytes(range(1, 256)) * 3,
}


@pytest.mark.parametrize("words", NO_LOGS)
def test_what_is_no_log_is_named(tmp_path, words):
    (path := tmp_path / "log.csv").write_bytes(NO_LOGS[words])
    with pytest.raises(InputError, match=f"log.csv: .*{words}"):
        read_log(path)


def test_a_header_that_begins_like_a_signature_is_text(tmp_path):
    table = flight()
    table.assign(MZ=0)[["MZ", *table]].to_csv(tmp_path / "log.csv", index=False)
    assert_same(tmp_path / "log.csv", table)


@pytest.mark.parametrize(("separator", "inner"), [(",", " | "), (";", ", "), ("\t", "; ")])
def test_the_separator_is_the_one_that_the_rows_have(tmp_path, separator, inner):
    names = ["time", *(f"a{inner}{name}{inner}b" for name in ("elevation", "azimuth", "u"))]
    lines = [separator.join(names), *[separator.join("1234")] * 3]
    (tmp_path / "log.csv").write_text("\n".join(lines))
    assert list(channels_of(tmp_path / "log.csv")) == names
