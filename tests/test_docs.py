"""The manual's samples run, its links resolve, and its tables are current.

`make manual` checks the rest, by building it strictly.
"""

import re

import casadi
import pytest

from kitegen import api
from kitegen.cli.measured import MARKED
from kitegen.contract import manual
from kitegen.contract.constants import ROOMS

from samples import PAGES, README, run_samples, samples_of
from support import ROOT, run


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/") if page != README else "README"


# test_package.py runs the README's, from an installed wheel.
@pytest.mark.parametrize(
    "page", [p for p in PAGES if p != README and samples_of(p.read_text())], ids=name_of
)
def test_the_samples_run(page, tmp_path):
    run_samples(samples_of(page.read_text()), tmp_path)


def resolves(file, anchor):
    if not (file.exists() and anchor):
        return file.exists()
    headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
    return anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        assert resolves(page.parent / target if target else page, anchor), (target, anchor)


def test_the_pages_that_messages_headers_and_comments_name_exist():
    lines = run("git", "grep", "-IoE", "docs/[a-z/-]+[.]md(#[a-z0-9-]+)?", cwd=ROOT).splitlines()
    assert any(line.startswith("kitegen/") for line in lines)
    for line in lines:
        page, _, anchor = line.partition(":")[2].partition("#")
        assert resolves(ROOT / page, anchor), line


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_generated_tables_are_current(page):
    assert manual.filled(page.read_text()) == page.read_text(), "run `make golden`"


def test_every_generated_table_stands_once():
    marks = [m for page in PAGES for m in re.findall(r"<!-- table: (.*) -->", page.read_text())]
    assert sorted(marks) == sorted(manual.tables())


def test_the_constants_of_every_room_stand_once():
    rooms = [room for page in PAGES for room in manual.CONSTANTS_MARK.findall(page.read_text())]
    assert sorted(rooms) == sorted(ROOMS)


def test_the_reference_has_every_public_name():
    page = (ROOT / "docs" / "reference" / "python.md").read_text()
    listed = set(re.findall(r"^::: kitegen\.api\.(\w+)$", page, re.MULTILINE))
    ours = {name for name in api.__all__ if getattr(api, name) is not getattr(casadi, name, None)}
    assert listed == ours - {"Status"}  # Its bits have a table.
    assert [name for name in listed if not getattr(api, name).__doc__] == []


def test_every_benchmark_writes_a_table_and_every_table_has_its_benchmark():
    commands = [mark[2] for page in PAGES for mark in MARKED.finditer(page.read_text())]
    assert len(commands) == len(set(commands))
    scripts = (ROOT / "benchmarks").glob("*.py")
    measuring = {f"benchmarks/{s.name}" for s in scripts if "@measured" in s.read_text()}
    assert {command.split()[1] for command in commands} == measuring | {"bench"}
