"""Each messy log reads like the clean one, or is refused with its cause."""

import datetime
import gzip
import io
import math
import re
import warnings
import zipfile

import numpy as np
import pytest

from kitegen.errors import InputError, KitegenWarning
from kitegen.logs import source, table
from kitegen.logs.mapping import Mapping
from kitegen.logs.phase import Phase
from kitegen.logs.reader import read_log

from support import flight_log

pytestmark = pytest.mark.filterwarnings("error")

EPOCH = 1570531585
TIME = np.arange(100) / 10
THETA, PHI = np.round(0.6 + 0.1 * np.sin(TIME), 5), np.round(0.3 * np.cos(TIME), 5)
LENGTH, STEERING = 250 + TIME, np.round(0.3 * np.sin(2 * TIME), 4)
NAMES = ["time", "kite_elevation", "kite_azimuth", "kite_distance", "kite_set_steering"]


def rows(names=NAMES, **changes):
    """A log in Kitepower's layout, with any columns replaced."""
    columns = {
        "time": [f"{EPOCH + t:.1f}" for t in TIME],
        "theta": THETA,
        "phi": PHI,
        "length": LENGTH,
        "steering": np.round(100 * STEERING, 2),
        "note": ["ok"] * len(TIME),
        "phase": ["pp-ro"] * len(TIME),
    } | changes
    body = [[str(cell) for cell in row] for row in zip(*columns.values(), strict=True)]
    return [[*names, "note", "flight_phase"], *body]


def csv(cells, separator=","):
    return "".join(separator.join(row) + "\n" for row in cells)


def with_cells(column, text, *indices):
    cells = rows()
    for index in indices:
        cells[index + 1][column] = text
    return csv(cells)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return data.getvalue()


def iso(form, hours=0):
    zone = datetime.timezone(datetime.timedelta(hours=hours))
    return [datetime.datetime.fromtimestamp(EPOCH + t, zone).strftime(form) for t in TIME]


@pytest.fixture
def read(tmp_path):
    def phases(content, **mapping):
        path = tmp_path / "log.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_log(path, Mapping(**mapping)).phases

    return phases


def assert_clean(phases, kept=slice(None)):
    (phase,) = phases
    found = (phase.time, phase.theta, phase.phi, phase.line_length, phase.steering)
    expected = np.array([TIME, THETA, PHI, LENGTH, STEERING])[:, kept]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


ROWS = rows()
CLEAN = csv(ROWS)
DEGREES = {"theta": np.degrees(THETA), "phi": np.degrees(PHI)}
SAME = {
    "clean": CLEAN,
    "semicolons": csv(ROWS, ";"),
    "tabs": csv(ROWS, "\t"),
    "spaces": csv(ROWS, " "),
    "spaces, empty cells": csv(rows(note=[""] * 100), " "),
    "aligned": csv([[cell.rjust(20) for cell in row] for row in ROWS], " "),
    "numpy's header": "# " + csv(ROWS, " "),
    "padded": csv(ROWS, " , "),
    "decimal commas": csv(ROWS, ";").replace(".", ","),
    "decimal commas, spaces": csv(ROWS, " ").replace(".", ","),
    "decimal commas, quoted": csv([[f'"{c}"'.replace(".", ",") for c in row] for row in ROWS]),
    "typographic minus": CLEAN.replace(",-", ",\N{MINUS SIGN}"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": csv(ROWS, "\t").encode("utf-16"),
    "utf-16, unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp932": CLEAN.replace("ok", "表示").encode("cp932"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "capitals": CLEAN.upper(),
    "words": CLEAN.replace("_", " ").title(),
    "titles": 'sep=,\nFlight "7\n# time, theta, phi, steering and more\n,,,\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,,,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "line break in a cell": with_cells(5, '"a,\nb"', 7),
    "repeated header": csv([*ROWS[:50], ROWS[0], *ROWS[50:]]),
    "repeated rows": csv([ROWS[0], *(row for row in ROWS[1:] for _ in range(2))]),
    "swapped rows": csv([*ROWS[:9], ROWS[10], ROWS[9], *ROWS[11:]]),
    "newest first": csv([ROWS[0], *ROWS[:0:-1]]),
    "columns reversed": csv([row[::-1] for row in ROWS]),
    "empty labels": with_cells(6, "", 40, 41),
    "iso": csv(rows(time=iso("%Y-%m-%dT%H:%M:%S.%fZ"))),
    "iso, no zone": csv(rows(time=iso("%Y-%m-%d %H:%M:%S,%f")), ";"),
    "iso, clocks change": csv(
        rows(time=iso("%Y-%m-%dT%H:%M:%S.%f%z", 2)[:50] + iso("%Y-%m-%dT%H:%M:%S.%f%z", 1)[50:])
    ),
    "time of day": csv(rows(time=iso("%H:%M:%S.%f"))),
    "time of day, past midnight": csv(
        rows(time=[f"{'23:59' if t < 4 else '00:00'}:{(56 + t) % 60:04.1f}" for t in TIME])
    ),
    "minutes and seconds that wrap": csv(
        rows(time=[f"{'59' if t < 4 else '00'}:{(56 + t) % 60:04.1f}" for t in TIME])
    ),
    "whole seconds": csv(rows(time=np.floor(EPOCH + TIME + 0.35))),
    "whole seconds, newest first": csv([ROWS[0], *rows(time=np.floor(TIME + 0.75))[:0:-1]]),
    "unix milliseconds": csv(rows(time=1000 * EPOCH + 100 * np.arange(100))),
    "unix nanoseconds": csv(rows(time=10**9 * EPOCH + 10**8 * np.arange(100))),
    "azimuth from 0 to 2 pi": csv(rows(phi=PHI % math.tau)),
    "units in names": csv(
        rows(
            ["Time/ms", "Elevation [°]", "phi_deg", "line length (m)", "steering %"],
            time=1000 * TIME,
            **DEGREES,
        )
    ).encode("cp1252"),
    "row of units": csv([ROWS[0], ["s", "deg", "[°]", "m", "%", "", ""], *rows(**DEGREES)[1:]]),
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
    "zip": zipped({"a/log.csv": CLEAN, "__MACOSX/._log.csv": "x", "README.txt": "x"}),
}


@pytest.mark.parametrize("form", SAME)
def test_a_messy_log_reads_like_the_clean_one(read, form):
    assert_clean(read(SAME[form]))


RECORDING = "# kitegen recording, format 1\ntime_s,theta_rad,phi_rad,line_length_m,steering,a,b\n"
RECORDING += csv(rows(time=TIME, steering=STEERING)[1:])
REFUSED = {
    "the file is empty": b"",
    "no header row": csv([row[:5] for row in ROWS[1:]]),
    "no rows below the header": csv(ROWS[:1]),
    "no column for theta: say which with --column theta=NAME": CLEAN.replace("elevation", "el"),
    "theta could be any of": CLEAN.replace("note", "kite_elevation"),
    "in degrees, give --unit theta=deg": csv(rows(**DEGREES)),
    "'kite_azimuth' reaches 17": csv(rows(phi=np.degrees(PHI))),
    "in radians, give --unit theta=rad": CLEAN.replace("elevation", "elevation_deg"),
    "unit of column 'kite_azimuth [gon]' is unclear": CLEAN.replace("muth", "muth [gon]"),
    "measured from downwind": csv(rows(phi=PHI + 3)),
    "--unit line_length=mm": csv(rows(length=1000 * LENGTH)),
    "--unit time=ms": csv(rows(time=1000 * TIME)),
    "most times repeat": csv(rows(time=2 * np.floor(TIME / 2))),
    "or an ISO 8601 time": csv(rows(time=iso("%d/%m/%Y %H:%M:%S.%f"))),
    "no traction phase": CLEAN.replace("pp-ro", "pp-ri"),
    "no column tells the traction phase": CLEAN.replace("flight_phase", "mode"),
    "no steering activity": csv(rows(steering=[3] * 100)),
    "'kite_azimuth' has no values": csv(rows(phi=[""] * 100)),
    "no stretch of traction lasts 2 s": csv(ROWS[:12]),
    "line 2 has 12 cells": CLEAN.replace(".", ","),
    "fewer cells than the header's 7": CLEAN.replace(",ok", ""),
    "line 9 has a stray quote": with_cells(5, '"ok', 7),
    "line 102: the columns change": CLEAN + csv([[r[0], r[2], r[1], *r[3:]] for r in ROWS]),
    "line 2: '0.6 rad' in column": csv(rows(theta=[f"{x} rad" for x in THETA])),
    "has format 2": RECORDING.replace("format 1", "format 2"),
    "damaged": gzip.compress(CLEAN.encode(), mtime=0)[:-8] + b"checksum",
    "must hold one log, but holds 2": zipped({"a.csv": CLEAN, "b.csv": CLEAN}),
    "unusual method": zipped({"a.csv": CLEAN}, zipfile.ZIP_BZIP2),
    "this is a spreadsheet": zipped({"[Content_Types].xml": "", "xl/sheet.xml": ""}),
    "a line has over 100,000 characters": gzip.compress(b"x" * 2**21, mtime=0),
    "all blank bytes": gzip.compress(bytes(2**21), mtime=0),
    "a log is a CSV file": bytes(range(256)).replace(b"\n", b"").replace(b"\r", b"") * 9,
    "line 1 has over 100,000 characters": "x" * 200_000,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_an_ambiguous_log_is_refused_with_its_cause(read, cause):
    with pytest.raises(InputError, match=r"log\.csv: .*" + re.escape(cause)):
        read(REFUSED[cause])


@pytest.mark.parametrize("marks", [",.", ".,", "\N{NO-BREAK SPACE},", "'."])
def test_thousands_are_read_where_their_mark_is_clear(read, marks):
    def written(form):
        lengths = [form.format(1000 * length) for length in LENGTH]
        names = [*NAMES[:3], "line_length_mm", NAMES[4]]
        return csv(rows(names, length=lengths), ";").translate(str.maketrans(",.", marks))

    assert_clean(read(written("{:,.1f}")))
    if marks[0] in ",.":
        with pytest.raises(InputError, match=r"line 2: '250.000' .* thousands or a fraction"):
            read(written("{:,.0f}"))


def test_a_recording_is_all_traction(read):
    assert_clean(read(RECORDING))


def test_another_layout_takes_a_mapping(read):
    names = ["t", "Угол", "Az", "L", "u"]
    cells = rows(names, time=1000 * TIME, theta=np.degrees(THETA), phi=-PHI, phase=["2.0"] * 100)
    phases = read(
        csv(cells).encode("cp1251"),
        columns={"time": "T", "theta": "угол", "phi": "az", "line_length": "L", "steering": "u"},
        units={"time": "ms", "theta": "degrees", "phi": "-1", "steering": "percent"},
        traction=("2",),
        encoding="cp1251",
    )
    assert_clean(phases)


def test_a_log_with_no_phase_column_is_traction_with_a_warning(read):
    bare = RECORDING.partition("\n")[2]
    with pytest.warns(KitegenWarning, match="all counts as traction"):
        assert_clean(read(bare))
    assert_clean(read(bare, all_traction=True))


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!", "inf", "about 1", "-999", "3.4e38"])
def test_a_row_with_no_usable_angle_is_skipped_with_a_warning(read, cell):
    with pytest.warns(KitegenWarning, match="skipped 1 row|line 32: 'about 1'"):
        assert_clean(read(with_cells(1, cell, 30)), np.arange(100) != 30)


def test_a_last_row_cut_short_is_skipped_with_a_warning(read):
    with pytest.warns(KitegenWarning, match="from line 101"):
        assert_clean(read(CLEAN[:-20]), slice(99))


def test_missing_steering_keeps_its_last_value(read):
    assert read(with_cells(4, "", 30, 31))[0].steering[29:33] == pytest.approx(
        STEERING[[29, 29, 29, 32]]
    )


def test_phases_end_at_other_labels_long_gaps_and_a_clock_set_back(read):
    def spans(content):
        return [(phase.time[0], phase.time[-1]) for phase in read(content)]

    assert spans(with_cells(6, "pp-ri", 50)) == [(0, 4.9), (5.1, 9.9)]
    assert spans(csv(ROWS[:41] + ROWS[45:])) == [(0, 9.9)]
    assert spans(csv(ROWS[:41] + ROWS[51:])) == [(0, 3.9), (5, 9.9)]
    with pytest.warns(KitegenWarning, match="jumps back 1 time.*line 102"):
        assert spans(csv(ROWS + ROWS[1:])) == [(0, 9.9)] * 2


@pytest.mark.parametrize("form", ["iso", "repeated header", "row of units", "empty rows"])
def test_chunks_leave_no_seams(read, monkeypatch, form):
    monkeypatch.setattr(table, "_CHUNK_ROWS", 7)
    assert_clean(read(SAME[form]))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped({"a.csv": data})])
def test_a_log_past_the_limits_is_refused(read, monkeypatch, pack):
    with pytest.raises(InputError, match="at most 5,000,000 lines"):
        read(pack(CLEAN.encode() + b"\n" * source.MAX_LINES))
    monkeypatch.setattr(source, "MAX_BYTES", len(CLEAN))
    assert_clean(read(pack(CLEAN.encode())))
    with pytest.raises(InputError, match="GiB, unpacked"):
        read(pack(CLEAN.encode() + b"\n"))


def test_damage_gives_sound_phases_or_a_message(read):
    random, forms, outcomes = np.random.default_rng(3), list(SAME.values()), set()
    for form in forms * 3:
        data = bytearray(form.encode() if isinstance(form, str) else form)
        for at in random.integers(len(data), size=4):
            data[at] = random.choice(list(b'",;\n e9-.\0\xff'))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", KitegenWarning)
            try:
                phases = read(bytes(data))
            except InputError:
                phases = []
        outcomes.add(bool(phases))
        for phase in phases:
            assert np.isfinite([phase.theta, phase.phi, phase.steering]).all()
            assert (np.diff(phase.time) > 0).all()
    assert outcomes == {True, False}


@pytest.mark.parametrize(("cycle", "count"), [(1, 969), (20, 942), (50, 721), (65, 740)])
def test_the_real_logs_need_no_mapping(cycle, count):
    (phase,) = read_log(flight_log(cycle)).phases
    assert (len(phase), phase.step) == (count, pytest.approx(0.1))
    assert 0.3 < np.abs(phase.steering).max() < 0.5


def test_uneven_samples_are_interpolated():
    time = np.array([1.0, 1.1, 1.23, 1.24, 1.3])
    even = Phase(time, *[10 * time] * 4).interpolated(0.05)
    assert even.steering == pytest.approx([10, 10.5, 11, 11.5, 12, 12.5, 13])
