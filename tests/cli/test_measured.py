"""A benchmark's `--manual` rewrites the table that is marked with its command, and no other."""

import sys

import click
import pytest
from click.testing import CliRunner

from kitegen.cli.measured import measured
from kitegen.cli.output import report, table

PAGE = """Before.

<!-- measured: python benchmarks/count.py logs/a.csv --flights 9 -->
stale
<!-- end -->

<!-- measured: python benchmarks/count.py logs/b.csv -->
another
<!-- end -->
"""


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = tmp_path / "docs" / "evidence" / "count.md"
    file.parent.mkdir(parents=True)
    file.write_text(PAGE)
    return file


@pytest.fixture
def count(monkeypatch):
    @click.command()
    @click.argument("log")
    @click.option("--flights", default=1)
    @measured
    def main(log, flights):
        click.echo("started", err=True)
        report({}, table(("kite", "flights"), [(r"a|b\1", flights)]), passed=False)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["benchmarks/count.py", *arguments])
        return CliRunner().invoke(main, arguments)

    return run


def test_the_marked_table_is_rewritten_even_if_the_benchmark_fails(page, count):
    assert count("/elsewhere/a.csv", "--manual", "--flights", "9").exit_code == 1
    text = page.read_text()
    assert "| kite | flights |\n| --- | --: |\n| a\\|b\\1 | 9 |\n" in text
    assert "```text\npython benchmarks/count.py logs/a.csv --flights 9\n```" in text
    assert "stale" not in text and "elsewhere" not in text
    assert text.startswith("Before.") and text.endswith("-->\nanother\n<!-- end -->\n")


def test_other_options_are_refused_before_the_work(page, count):
    done = count("a.csv", "--flights", "2", "--manual")
    assert done.exit_code == 2 and "started" not in done.stderr
    assert "<!-- measured: python benchmarks/count.py a.csv --flights 2 -->" in done.stderr
    assert page.read_text() == PAGE


def test_without_the_flag_nothing_is_written(page, count):
    assert "| kite" not in count("a.csv", "--flights", "9").stdout
    assert page.read_text() == PAGE
