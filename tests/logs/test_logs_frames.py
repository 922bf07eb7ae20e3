"""Logs in memory, and the angles of a base that moves."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from log_support import assert_same, flight, saved, topics

from kitegen.errors import InputError, KitegenWarning
from kitegen.logs.columns import Wanted
from kitegen.logs.log_summary import summarise_log
from kitegen.logs.mapping import Mapping
from kitegen.logs.reader import read_log

pytestmark = pytest.mark.filterwarnings("error::kitegen.errors.KitegenWarning")


def in_degrees(table):
    table = table.assign(theta=np.degrees(table.theta))
    table.attrs["units"] = {"theta": "deg"}
    return table


def indexed(table, index):
    return table.drop(columns="time").set_axis(index)


SPANS = pd.to_timedelta(np.arange(400) * 100, unit="ms")
DATES = pd.Timestamp("2025-06-01 09:59:50") + SPANS
FORMS = {
    "index of spans": lambda table: indexed(table, SPANS),
    "index of periods": lambda table: indexed(table, DATES.to_period("ms")),
    "index of Unix times": lambda table: indexed(table, DATES.as_unit("ns").asi8),
    "dates of any name": lambda table: indexed(table, DATES.rename("received")),
    "dates and a temperature": lambda table: indexed(table.assign(T=table.time / 3), DATES),
    "backed by Arrow": lambda table: table.assign(
        time=DATES.as_unit("ns").tz_localize("CET")
    ).convert_dtypes(dtype_backend="pyarrow"),
    "joined": lambda table: pd.concat([table, table[["time", "phi"]]], axis=1),
    "plain": lambda table: table,
    "named index": lambda table: table.set_index("time"),
    "index of seconds": lambda table: table.set_index("time").rename_axis(None),
    "index of dates": lambda table: table.drop(columns="time").set_axis(
        pd.date_range("2025-03-30 01:59:50", periods=len(table), freq="100ms", tz="Europe/Berlin")
    ),
    "repeated index": lambda table: table.set_axis([7] * len(table)),
    "two levels": lambda table: pd.concat({"kite": table}, axis=1),
    "nullable": lambda table: table.convert_dtypes(),
    "text": lambda table: table.astype(str),
    "units": in_degrees,
    "lists": lambda table: table.to_dict("list") | {"line_length": 200},
    "tables": topics,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_log_in_memory_reads_as_its_file(form):
    log = FORMS[form](flight())
    assert_same(log, flight())
    channels = summarise_log(log, Wanted(Mapping())).channels
    assert [c.rate for c in channels if c.name.endswith("phi")] == [pytest.approx(10)]


@pytest.mark.parametrize("form", ["index of dates", "index of seconds", "index of spans", "units"])
def test_parquet_keeps_a_frames_index_and_units(tmp_path, form):
    FORMS[form](flight()).to_parquet(tmp_path / "log")
    assert_same(tmp_path / "log", flight())


@pytest.mark.parametrize("index", [SPANS, DATES, DATES.strftime("%H:%M:%S.%f").str.lstrip("0")])
def test_the_index_in_a_csv_file_can_be_named(tmp_path, index):
    indexed(flight(), index).to_csv(tmp_path / "log")
    assert_same(tmp_path / "log", flight(), columns={"time": "index"})


def test_a_missing_label_of_a_nullable_column_is_no_label():
    table = flight().convert_dtypes()
    table.loc[100, "flight_phase"] = pd.NA
    assert_same(table, flight())


def test_a_frame_is_left_as_it_was():
    table = flight().set_index("time")
    assert read_log(table).path is None
    pd.testing.assert_frame_equal(table, flight().set_index("time"))


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (np.zeros((9, 4)), "a mapping of columns, not ndarray"),
        ({"time": [1, 2], "theta": [1]}, "the DataFrame: .*same length"),
        (pd.DataFrame(), "no channels"),
        (flight().drop(columns="phi"), "the DataFrame: no column for phi"),
        (flight().drop(columns="time"), "--column time=NAME"),
        (pd.concat([flight(), 2 * flight().theta], axis=1), "theta could be any of"),
        (pd.concat([flight(), 2 * flight().time], axis=1), "columns 'time' differ"),
        (pa.table(flight()), "Table of pyarrow: give its to_pandas"),
    ],
)
def test_what_is_no_log_is_refused_in_words(log, message):
    with pytest.raises(InputError, match=message):
        read_log(log)


def test_the_base_angles_are_optional_and_take_units(tmp_path):
    table = flight()
    assert np.isnan(read_log(table).phases[0].base_roll).all()
    swell = 0.05 * np.sin(table.time)
    path = saved(tmp_path, table.assign(base_roll=swell, base_pitch_deg=np.degrees(-swell)))
    (phase,) = read_log(path).phases
    for part in (phase, phase.interpolated(0.05), phase[10:]):
        assert part.base_roll == pytest.approx(0.05 * np.sin(part.time), abs=1e-4)
        assert part.base_pitch == pytest.approx(-part.base_roll)
    with pytest.warns(KitegenWarning, match="--unit base_roll=deg"):
        (phase,) = read_log(table.assign(base_roll=np.degrees(swell))).phases
    assert np.isnan(phase.base_roll).all()
