"""Runs each page's sh and python blocks, in order, in an empty folder."""

import re

import pytest

from kitegen.contract import manual

from samples import PAGES, run_samples, samples_of


@pytest.mark.parametrize(
    "page", [p for p in PAGES if samples_of(p.read_text())], ids=lambda p: p.name
)
def test_the_samples_run(page, tmp_path):
    run_samples(samples_of(page.read_text()), tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_generated_tables_are_current(page):
    assert manual.filled(page.read_text()) == page.read_text(), "run `make golden`"


def test_every_generated_table_stands_once():
    marks = [m for page in PAGES for m in re.findall(r"<!-- table: (.*) -->", page.read_text())]
    assert sorted(marks) == sorted(manual.tables())
