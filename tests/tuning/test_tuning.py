import numpy as np
import pytest

from kitegen.reference.heading.tracker import scheduled_gains
from kitegen.tuning import robustness

from support import kitegen, kitegen_json

PAPER = robustness.Requirements(0.2, 0.2, 2.5, 0.9)


@pytest.mark.parametrize(
    ("uncertainty", "loop_gain", "rate_limit"),
    [(0.1, 8.53, 2.497), (0.2, 3.25, 1.119), (0.3, 1.97, 0.700)],
)
@pytest.mark.parametrize(("gain", "delay"), [(1.0, 0.7), (-2.7, 0.4)])
def test_tuning_table(uncertainty, loop_gain, rate_limit, gain, delay):
    found = kitegen_json(
        *("tune", "--gain", gain, "--delay", delay),
        *("--gain-uncertainty", uncertainty, "--delay-uncertainty", uncertainty),
    )
    assert found["rate_limit"] * delay == pytest.approx(rate_limit, rel=0.002)
    assert found["tracking_gain"] * gain * delay == pytest.approx(loop_gain, rel=0.02)


def swept_sensitivity(loop_gain, frequency):
    """The paper's own formula, with Delta swept round the unit circle."""
    s, delta = 1j * frequency[:, None], np.exp(1j * np.linspace(0, 2 * np.pi, 1500))
    loop = loop_gain / (1 + loop_gain / s * (1 - np.exp(-s))) * np.exp(-s) / s
    weight = np.where(frequency < np.pi / 0.2, abs(1.2 * np.exp(-0.2j * frequency) - 1), 2.2)
    perturbed = loop * (1 + weight[:, None] * delta)
    return np.abs((1 + perturbed * (1 - np.exp(s))) / (1 + perturbed)).max(axis=1)


def test_worst_sensitivity_agrees_with_a_sweep():
    frequency = np.geomspace(0.01, 100, 300)
    exact = robustness.worst_sensitivity(PAPER, 3.25, frequency)
    np.testing.assert_allclose(exact, swept_sensitivity(3.25, frequency), rtol=1e-4)


@pytest.mark.parametrize("delay", [0.7, 0.05, 0.0123])
def test_the_rate_limit_just_meets_the_papers_condition(delay):
    gains = scheduled_gains(robustness.schedule(PAPER, 0.01, 0.01), 1.0, delay)
    assert gains.tracking_gain * 0.01 <= 0.5
    frequency = np.geomspace(0.01, 100, 2000)
    weight = np.minimum(2.5, gains.rate_limit * delay / frequency) / 0.9
    peak = (weight * swept_sensitivity(gains.tracking_gain * delay, frequency)).max()
    assert 0.99 < peak <= 1


def test_a_certain_plant_is_limited_by_the_sample_time():
    found = kitegen_json(
        "tune", "--gain", 2, "--delay", 0.7, "--gain-uncertainty", 0, "--delay-uncertainty", 0
    )
    assert found["tracking_gain"] == 25
    assert found["rate_limit"] == pytest.approx(0.9 * 50 / np.sqrt(1 - 0.36**2), rel=1e-3)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("--gain", 0),
        ("--gain", "nan"),
        ("--delay", -1),
        ("--delay", "inf"),
        ("--gain-uncertainty", 1),
        ("--gain-uncertainty", -0.1),
        ("--delay-uncertainty", 1.5),
        ("--tracking-error", 0),
        ("--tracking-error", 3),
    ],
)
def test_an_impossible_requirement_is_named(option, value):
    result = kitegen("tune", "--gain", 1, "--delay", 0.7, option, value, status=2)
    assert result.stderr.startswith(f"error: {option} must")
