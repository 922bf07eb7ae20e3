"""Progress is for a person at a terminal, and stays out of logs and pipes."""

import itertools
import sys

import pytest
import tqdm.std

from kitegen.logs import source
from kitegen.logs.mapping import Mapping
from kitegen.logs.options import read_with_progress
from kitegen.progress import progress_bar


@pytest.fixture(params=[True, False], ids=["terminal", "pipe"])
def is_terminal(request, monkeypatch, capsys):
    """Also makes all work look slow, since quick work shows no progress anywhere."""
    monkeypatch.setattr(tqdm.std, "time", itertools.count(step=10).__next__)
    monkeypatch.setattr(type(sys.stderr), "isatty", lambda _: request.param, raising=False)
    return request.param


def test_a_bar_shows_on_a_terminal_only(is_terminal, capsys):
    with progress_bar(4, "flight") as bar:
        bar.set_description("flying")
        bar.update(2)
    printed = capsys.readouterr()
    assert "2/4" in printed.err if is_terminal else not printed.err
    assert not printed.out


def test_reading_a_log_shows_on_a_terminal_only(is_terminal, capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(source, "_PROGRESS_LINES", 50)
    rows = "".join(f"{i / 10},{0.5 + i / 1000},{i / 1000},90,{i % 7 / 10}\n" for i in range(199))
    (tmp_path / "log.csv").write_text("time,theta,phi,line_length,steering\n" + rows)
    read_with_progress(tmp_path / "log.csv", Mapping(all_traction=True))
    printed = capsys.readouterr().err
    assert "reading log.csv:  50%" in printed if is_terminal else not printed
