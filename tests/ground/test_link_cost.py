"""The link and the black box keep to their share of a Cortex-M4F."""

import numpy as np
import pytest
from link_cost_support import (
    SECONDS,
    TARGET,
    added_flash,
    added_steps,
    build,
    link_stack,
    resources,
)

from cross_support import cross_built, require


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    require(TARGET.name)
    return build(tmp_path_factory.mktemp("linked"))


def test_together_they_fit_16_kib_of_flash(folder):
    link, both = added_flash(folder, "_link"), added_flash(folder, "_link", "_box")
    plain = resources(cross_built(TARGET.name, "pumping"))
    assert resources(folder)["flash"] - plain["flash"] == pytest.approx(link, abs=256)
    assert 200 < link_stack(folder) <= 1024
    assert 4096 < link <= 11 * 1024 and link < both <= 16 * 1024


def test_together_they_take_3000_instructions_in_the_median_step(folder):
    box, *links = added_steps(folder)
    for link in links:
        assert link.has_obeyed.sum() == SECONDS and link.sent.sum() > 1000 * SECONDS
        assert 50 < np.median(link.instructions) <= 1300
        assert np.median(link.instructions + box) <= 3000
