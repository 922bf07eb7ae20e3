"""The statistics of a comparison."""

import numpy as np
import pytest
from scipy import stats

from kitegen.sim import pairs
from kitegen.sim.figures import Figures

PLAIN = dict.fromkeys(Figures.__struct_fields__[:13], 0) | {
    "heading_limit_held": True,
    "rate_limit_held": True,
}


def flights(name, values):
    return {number: Figures(**PLAIN | {name: value}) for number, value in enumerate(values)}


def row(name, first, second):
    return next(d for d in pairs.differences(first, second) if d.figure.name == name)


def test_the_interval_is_that_of_the_paired_t_test():
    random = np.random.default_rng(0)
    first = random.uniform(20, 80, 12)
    second = first + random.normal(0.5, 0.3, 12)
    found = row("lowest_height", *(flights("lowest_height", x) for x in (first, second)))
    assert found.interval == pytest.approx(
        tuple(stats.ttest_rel(second, first).confidence_interval())
    )
    assert found.better == 1


def test_a_crash_counts_as_one_and_spoils_no_other_figure():
    first, second = flights("path_rms", [0.1, 0.2, 0.3]), flights("path_rms", [0.1, 0.2, 0.3])
    second[1] = Figures(**PLAIN | {"crashed": True, "path_rms": 9.0})
    assert row("path_rms", first, second).numbers == (0, 2)
    assert row("crashed", first, second).mean == pytest.approx(1 / 3)
    assert pairs.failed_alone(first, second) == ([], [1])
    assert "mean_power" not in [d.figure.name for d in pairs.differences(first, second)]


@pytest.mark.parametrize(("gained", "lost"), [(0.02, 0.0), (0.2, 0.05), (0.4, 0.4), (0.9, 0.05)])
def test_the_interval_of_a_share_keeps_its_confidence(gained, lost):
    count, covered = 20, 0.0
    for up in range(count + 1):
        for down in range(count + 1 - up):
            first = (0,) * up + (1,) * down + (0,) * (count - up - down)
            second = (1,) * up + (0,) * (count - up)
            low, high = pairs.Difference(pairs.FIGURES[0], (), first, second).interval
            counts, shares = (up, down, count - up - down), (gained, lost, 1 - gained - lost)
            covered += (low <= gained - lost <= high) * stats.multinomial.pmf(counts, count, shares)
    assert covered >= 0.95
