"""What is asked of every release alike. See README.md."""

import pytest

from kitegen.cli import main

from released.recording import flags
from released.release import RELEASES
from samples import PAGES, run_samples, samples_of

OLD_PAGES = [
    pytest.param(samples_of(text.decode()), id=f"{release.name}/{name}")
    for release in RELEASES
    for name, text in release.files.items()
    if name.startswith("manual/")
]


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_every_flag_and_choice_is_still_there(release):
    found = flags(main)
    for command, old in release.interface["flags"].items():
        for flag, choices in old.items():
            assert set(choices) <= set(found[command][flag]), (command, flag)


def is_run_by_todays_manual(samples):
    """test_docs.py runs a page's blocks in order, and so also any page that it begins with."""
    return any(samples_of(page.read_text())[: len(samples)] == samples for page in PAGES)


@pytest.mark.parametrize(
    "samples", [page for page in OLD_PAGES if not is_run_by_todays_manual(*page.values)]
)
def test_the_old_manuals_samples_run(samples, tmp_path):
    assert samples
    run_samples(samples, tmp_path)
