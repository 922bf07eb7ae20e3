"""What `pumping` learns of its depower from one retraction after another."""

import math

import pytest

from kitegen.reference.steering.kinematic.force_model import ForceModel


@pytest.mark.parametrize(
    ("effects", "is_jammed"),
    [
        ((0.8, 0.7, 0.1), True),
        ((0.8, 0.7, 0.5), False),
        ((0.27, 0.05, 0.17, 0.0), False),  # A weak depower, whose first effect a gust has enlarged.
    ],
)
def test_a_jam_is_an_effect_that_falls_short_by_more_than_its_scatter(effects, is_jammed):
    model, verdicts = ForceModel(0.1), []
    for effect in effects:
        for depower, force, samples in ((0.0, 1.0, 200), (0.5, math.exp(-effect), 50)):
            for _ in range(samples):
                model.learn(force, 1.0, depower, is_on_figure=depower == 0)
        model.learn(force, 1.0, 1.0, is_on_figure=False)
        verdicts.append(model.is_jammed)
    assert verdicts == [False] * (len(effects) - 1) + [is_jammed]
