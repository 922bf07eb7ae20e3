"""kitegen inspect, and the file that describes a rig."""

import numpy as np
import pytest
from log_support import TRUTH, flight, saved

from kitegen.errors import InputError
from kitegen.logs.mapping import Mapping
from kitegen.logs.mapping_file import load_mapping, save_mapping

from support import kitegen, kitegen_json

OPTIONS = (
    *("--column=theta=Höhe", "--unit=theta=deg", "--from-zenith", "--column=phase=state"),
    *("--traction=2", "--column=steering=pwm", "--offset=steering=1500", "--unit=steering=0.002"),
)


@pytest.fixture
def rig(tmp_path):
    table = flight()
    rows = table[["time", "phi"]].assign(
        Höhe=(90 - np.degrees(table.theta)).round(2),
        pwm=(1500 + 500 * table.steering).round(),
        battery=np.where(table.index % 10 == 0, 12 - table.time / 100, np.nan),
        state=np.where(table.time < 3, 1, 2),
        note="ok",
    )
    return saved(tmp_path, rows[~rows.time.between(20, 21.45)])


def test_a_log_that_cannot_be_fitted_still_shows_its_channels(rig):
    found = kitegen_json("inspect", rig, status=1)
    assert "--column theta=NAME --column steering=NAME" in found["failure"]
    channels = {channel["name"]: channel for channel in found["channels"]}
    assert channels["Höhe"]["resolution"] == 0.01 and channels["note"]["labels"] == ["ok"]
    assert [channels[name]["rate"] for name in ("phi", "battery")] == pytest.approx([10, 1])
    assert (channels["phi"]["gaps"], channels["phi"]["longest_gap"]) == (1, pytest.approx(1.6))


def test_a_rig_is_described_once(rig, tmp_path):
    stored, plot = tmp_path / "rig.toml", tmp_path / "log.png"
    found = kitegen_json("inspect", rig, *OPTIONS, "--save-mapping", stored, "--plot", plot)
    taken = [channel["taken_for"] for channel in found["channels"]]
    assert taken == ["time", "phi", "theta", "steering", None, "phase", None]
    assert [phase["start"] for phase in found["phases"]] == [3, 21.5]
    assert plot.read_bytes().startswith(b"\x89PNG")
    fitted = kitegen_json("identify", rig, "--mapping", stored)
    assert fitted["parameters"] == pytest.approx(TRUTH, rel=0.02)
    flipped = kitegen_json("identify", rig, "--mapping", stored, "--unit=steering=-0.002")
    assert flipped["parameters"]["gain"] == pytest.approx(-2, rel=0.02)
    assert "0.0 " in kitegen("inspect", rig, "--mapping", stored, "--all-traction").stdout
    assert "already exists" in kitegen("inspect", rig, "--save-mapping", stored, status=2).stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_a_mapping_comes_back_whole(tmp_path, encoding):
    mapping = Mapping(
        columns={"theta": 'Угол "1"', "Airspeed": "v"},
        units={"theta": "deg"},
        offsets={"phi": "40deg"},
        traction=("2", "out"),
        encoding="cp1251",
        from_zenith=True,
        wind_from=0.0,
        anchor=(1.0, 2.0, 3.0),
        sheet="Flight",
        signals=("Airspeed",),
    )
    save_mapping(path := tmp_path / "rig.toml", mapping)
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert load_mapping(path) == mapping


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"format = 2", "upgrade kitegen"),
        (b"[thetta]", "did you mean 'theta'"),
        (b"[theta]\ncolum = 'a'", "did you mean 'theta.column'"),
        (b"[theta]\nunit = 'furlong'", "unknown unit of theta"),
        (b"[phi]\noffset = 'north'", "must be a number"),
        (b"theta = 'El'", "theta must be a table of column, unit and offset"),
        (b"wind_from = 'west'", "wind_from must be a number of degrees"),
        (b"anchor = [1, nan, 3]", "three numbers"),
        (b"\n[theta]\ncolumn = 'H\xf6he'", "theta.column holds .* save the file as UTF-8"),
        (b"[theta", "end of a table declaration"),
    ],
)
def test_a_bad_mapping_is_refused_in_words(tmp_path, content, message):
    (tmp_path / "rig.toml").write_bytes(content)
    with pytest.raises(InputError, match=f"rig.toml: .*{message}"):
        load_mapping(tmp_path / "rig.toml")
