"""One flight, written by each format's library, reads the same."""

import gzip
import sys
import warnings
import zipfile

import log_support
import numpy as np
import pandas as pd
import pytest
from log_support import TRUTH, WRITERS, assert_same, flight, saved

from kitegen.errors import InputError, KitegenError, KitegenWarning
from kitegen.logs import source
from kitegen.logs.columns import Wanted
from kitegen.logs.log_summary import summarise_log
from kitegen.logs.mapping import Mapping
from kitegen.logs.reader import read_log

from support import kitegen, kitegen_json

FILES = [name for name in WRITERS if "." in name]


@pytest.fixture(scope="module")
def table():
    table = flight()
    table.loc[table.time < 2, "flight_phase"] = "retraction"
    return table


@pytest.fixture(scope="module")
def written(table, tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")

    def file(name):
        if not (folder / name).exists():
            WRITERS[name](folder / name, table)
        return folder / name

    return file


@pytest.mark.filterwarnings("error::kitegen.errors.KitegenWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_same_flight(written, table, name):
    assert_same(written(name), table)
    channels = summarise_log(written(name), Wanted(Mapping())).channels
    theta = [channel for channel in channels if "theta" in channel.name][-1]
    assert (theta.count, theta.rate, theta.gaps) == (400, pytest.approx(10, rel=1e-4), 0)
    assert ["retraction", "traction"] in [channel.labels for channel in channels]


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_gives_a_message_or_sound_phases(written, tmp_path, name, capfd):
    data, random = written(name).read_bytes(), np.random.default_rng(1)
    spoilt = bytearray(data)
    spoilt[len(data) // 2 : len(data) // 2 + 40] = random.bytes(40)
    for content in (data[:40], data[: len(data) // 2], spoilt):
        (tmp_path / name).write_bytes(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                phases = read_log(tmp_path / name).phases
            except InputError as error:
                assert name in str(error)
                continue
        assert all(np.isfinite([p.theta, p.phi, p.steering]).all() for p in phases)
    assert not capfd.readouterr().out  # Which would spoil --json.


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "log.xls"])
def test_the_limits_hold_in_each_format(written, monkeypatch, name):
    path = written(name)
    with monkeypatch.context() as patched:
        patched.setattr(source, "MAX_LINES", 300)
        with pytest.raises(InputError, match=r"at most 300 (rows|lines)"):
            read_log(path)
    monkeypatch.setattr(source, "MAX_BYTES", 3000)
    with pytest.raises(InputError, match="GiB, unpacked"):
        read_log(path)


def test_a_small_file_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    import h5py
    from scipy import io

    monkeypatch.setattr(source, "MAX_BYTES", 100_000)
    zeros = {name: np.zeros(100_000) for name in ("time", "theta", "phi", "steering")}
    io.savemat(tmp_path / "a.mat", {"log": zeros}, do_compression=True)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for name in zeros:
            file.create_dataset(name, (100_000,), float, chunks=True)
    pd.DataFrame(zeros).to_feather(tmp_path / "a.feather", compression="zstd")
    pd.DataFrame(zeros).to_parquet(tmp_path / "a.parquet")
    for path in tmp_path.iterdir():
        assert path.stat().st_size < 100_000
        with pytest.raises(InputError, match="GiB, unpacked"):
            read_log(path)


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [
        ("log.parquet", "pyarrow.parquet", "arrow"),
        ("log73.mat", "h5py", "hdf5"),
        ("log.BIN", "pymavlink.DFReader", "ardupilot"),
        ("json.mcap", "mcap.reader", "ros"),
        ("log.bag", "rosbags.typesys", "ros"),
    ],
)
def test_a_missing_library_gives_the_line_that_installs_it(
    written, monkeypatch, name, module, extra
):
    path = written(name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(KitegenError, match=rf'pip install "kitegen\[{extra}\]"'):
        read_log(path)


def test_the_content_tells_the_format_even_when_packed(written, table, tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(written("log.ulg").read_bytes()))
    (tmp_path / "b.dat").write_bytes(written("log.bag").read_bytes())
    with zipfile.ZipFile(tmp_path / "c.zip", "w") as archive:
        archive.write(written("log.mat"), "flight/log.mat")
        archive.writestr("README.txt", "x")
    for path in (*tmp_path.iterdir(), next(written("ros2_sqlite").glob("*.db3"))):
        assert_same(path, table)


def test_channels_at_different_rates_give_the_truth(tmp_path):
    import h5py

    fine = log_support.fly(step=0.01)
    fine["phi"] %= 2 * np.pi
    parts = {"el": (2, 0, "theta"), "az": (4, 1, "phi"), "servo": (5, 3, "steering")}
    with h5py.File(tmp_path / "log.h5", "w") as file:
        for group, (every, first, name) in parts.items():
            file[f"{group}/time_ms"] = 1000 * fine.time[first::every]
            file[f"{group}/{name}"] = fine[name][first::every]
    found = kitegen_json("identify", tmp_path / "log.h5", "--all-traction")
    assert found["parameters"] == pytest.approx(TRUTH, rel=0.015)


def test_a_command_that_is_logged_when_it_changes_is_held(tmp_path, table):
    import h5py

    steps = table.assign(steering=table.steering.round(0))
    changes = steps[steps.steering != steps.steering.shift()]
    with h5py.File(tmp_path / "log.h5", "w") as file:
        for name in ("time", "theta", "phi"):
            file[name] = steps[name]
        file["steering"], file["steering_time"] = changes.steering, changes.time
    (phase,) = read_log(tmp_path / "log.h5", Mapping(all_traction=True)).phases
    assert phase.steering.tolist() == steps.steering.tolist()


def test_the_columns_of_a_matrix_take_a_mapping(tmp_path, table):
    from scipy import io

    io.savemat(tmp_path / "log.mat", {"data": table.iloc[:, :5].to_numpy()})
    with pytest.raises(InputError, match=r"'data\[0\]', 'data\[1\]'"):
        read_log(tmp_path / "log.mat")
    columns = {name: f"data[{index}]" for index, name in enumerate(list(table)[:5])}
    everything = table.assign(flight_phase="traction")
    assert_same(tmp_path / "log.mat", everything, columns=columns, all_traction=True)


def test_a_workbook_with_two_logs_asks_which_and_reads_dates(tmp_path, table):
    dated = table.assign(
        time=pd.Timestamp("2025-10-09 23:59:40") + pd.to_timedelta(table.time, "s")
    )
    with pd.ExcelWriter(tmp_path / "log.xlsx", engine="openpyxl") as book:
        table.assign(theta=0.3).to_excel(book, sheet_name="One", index=False)
        dated.to_excel(book, sheet_name="Two", index=False, startrow=2, startcol=1)
    with pytest.raises(InputError, match=r"\['One', 'Two'\].*--sheet"):
        read_log(tmp_path / "log.xlsx")
    assert_same(tmp_path / "log.xlsx", table, sheet="Two")


def test_an_autopilots_own_topics_need_only_the_steering_named(tmp_path, monkeypatch):
    """PX4 counts north, east and down from where it was switched on: here, beside the kite."""
    table = flight()
    east, north, up = log_support.positions(table, downwind=2.0)
    parts = {
        "vehicle_local_position": table[["time"]].assign(x=north + 80, y=east - 180, z=-up),
        "actuator_servos": table[["time"]].assign(control=table.steering),
    }
    monkeypatch.setattr(log_support, "topics", lambda _: parts)
    log_support.ulog(tmp_path / "log.ulg", table)
    listed = kitegen("inspect", tmp_path / "log.ulg", status=1).stdout
    assert "actuator_servos.control" in listed and "--column steering=NAME" in listed
    options = ("--column", "steering=actuator_servos.control", "--all-traction")
    found = kitegen_json("identify", tmp_path / "log.ulg", *options)
    assert found["parameters"] == pytest.approx(TRUTH, rel=0.03)
    assert "-180.0,80.0," in found["assumptions"][0]


def test_what_only_matlab_can_read_is_named(tmp_path):
    import h5py

    with h5py.File(tmp_path / "log.mat", "w", userblock_size=512) as file:
        file["T"] = np.zeros((1, 6), np.uint32)
        file["T"].attrs.update(MATLAB_class=np.bytes_("table"), MATLAB_object_decode=3)
    with pytest.raises(InputError, match="table2struct"):
        read_log(tmp_path / "log.mat")


def test_text_and_a_table_of_text_agree_on_what_is_unreadable(tmp_path, table):
    spoilt = table.astype({"theta": str})
    spoilt.loc[100, "theta"] = "about 1"
    spoilt.to_parquet(tmp_path / "log.parquet")
    for path in (saved(tmp_path, spoilt), tmp_path / "log.parquet"):
        with pytest.warns(KitegenWarning, match="'about 1' in column 'theta'|skipped 1 row"):
            assert len(read_log(path).phases[0]) == 379
