"""What is asked of every release alike. See README.md."""

import pytest

from kitegen.cli import main

from released.recording import flags
from released.release import RELEASES
from samples import PAGES, run_samples, samples_of


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_every_flag_and_choice_is_still_there(release):
    found = flags(main)
    for command, old in release.interface["flags"].items():
        for flag, choices in old.items():
            assert set(choices) <= set(found[command][flag]), (command, flag)


def pages_to_run():
    """Running a page's blocks in order also runs any older page that it begins with."""
    covered = [samples_of(page.read_text()) for page in PAGES]  # By test_docs.py.
    for release in reversed(RELEASES):
        for name in (name for name in release.files if name.startswith("manual/")):
            samples = samples_of(release.files[name].decode())
            assert samples, name
            if not any(page[: len(samples)] == samples for page in covered):
                covered.append(samples)
                yield pytest.param(samples, id=f"{release.name}/{name}")


@pytest.mark.parametrize("samples", list(pages_to_run()))
def test_the_old_manuals_samples_run(samples, tmp_path):
    run_samples(samples, tmp_path)
