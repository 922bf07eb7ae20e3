"""The `robust` preset against `paper`, and the adaptive controller on kites that differ."""

import numpy as np
import pytest

from kitegen.contract.status import Status
from kitegen.sim.loader import changed, draw, load_scenario
from kitegen.sim.simulator import Simulator
from kitegen.tuning import robustness

LAGGING = {
    "kite": {
        "model": "kinematic",
        "delay": 0.62,
        "speed_lag": 0.3,
        "reference_wind": 4.65,
        "reference_length": 90,
    },
    "actuator.lag": 0.08,
}


@pytest.fixture(scope="module")
def paper(built):
    return Simulator(built("paper"))


@pytest.fixture(scope="module")
def robust(built):
    return Simulator(built("robust"))


def test_half_the_path_error_over_the_papers_range(paper, robust):
    scenarios = [draw(load_scenario("paper-range"), flight, seed=1) for flight in range(8)]
    before, after = ([kite.fly(s).figures for s in scenarios] for kite in (paper, robust))
    assert all(figures.passed for figures in after)
    assert all(a.path_rms < b.path_rms / 2 for a, b in zip(after, before, strict=True))


def test_both_adapt_to_a_lagging_kite_through_the_tow_test(paper, robust):
    wrong = {"controller.parameters": {"gain": 1.15, "delay": 0.45}}
    scenario = changed(load_scenario("tow-test"), LAGGING | wrong)
    before, after = paper.fly(scenario).figures, robust.fly(scenario).figures
    assert before.passed and before.path_rms < 0.07
    assert after.passed and after.path_rms < before.path_rms / 2


@pytest.mark.parametrize("gain", [0.8, 1.2])
@pytest.mark.parametrize("delay", [0.8, 1.2])
def test_the_corners_of_the_uncertainty_without_adaptation(robust, gain, delay):
    kite = {"model": "kinematic", "gain": gain, "delay": 0.7 * delay}
    figures = robust.fly(
        changed(load_scenario("steady"), {"kite": kite, "controller.adapt": False})
    ).figures
    assert figures.passed
    assert figures.path_rms < 0.04
    assert figures.shifted_error_max < 0.9


@pytest.mark.parametrize("share", [0.8, 1.0])
def test_feeding_forward_keeps_the_error_on_the_path_within_its_bound(share):
    """It acts as a command (1 + s / a) times the path's heading, outside the loop."""
    needs, amplitude = robustness.Requirements(0.2, 0.2, 2.5, 0.9), 2.256
    a = robustness.best_loop_gain(needs)
    frequency = share * robustness.rate_limit(needs, a) / amplitude
    s, delta = 1j * frequency, np.exp(1j * np.linspace(0, 2 * np.pi, 720))
    loop = a / (s + a * (1 - np.exp(-s))) * np.exp(-s)
    loop *= 1 + robustness.uncertainty_weight(needs, np.array(frequency)) * delta
    response = loop * np.exp(s) / (1 + loop)
    plain, fed = (amplitude * np.abs(1 - response * lead).max() for lead in (1, 1 + s / a))
    assert fed < plain < 0.9 + 0.01


def test_the_actuator_is_never_asked_for_more_than_it_has(robust):
    flight = robust.fly(
        changed(load_scenario("launch"), {"start.heading": -1.5, "start.theta": 0.4})
    )
    assert np.abs(flight["steering"]).max() <= 3
    assert np.abs(np.diff(flight["steering"])).max() == pytest.approx(0.06, abs=1e-12)


@pytest.mark.parametrize("kite", [{}, LAGGING])
def test_a_dropout_a_spike_and_an_infinite_reading(robust, kite):
    faults = [
        {"kind": "dropout", "time": 30, "duration": 0.5},
        {"kind": "spike", "time": 45, "duration": 0.02, "size": 0.9},
        {"kind": "infinity", "time": 60},
    ]
    flight = robust.fly(changed(load_scenario("steady"), kite | {"faults": faults}))
    assert list(np.flatnonzero(flight["ok"] == 0)) == [*range(3000, 3050), 4500, 4501, 6000]
    assert flight["status"][4500] & Status.MEASUREMENT_JUMP
    assert flight.figures.passed and flight.figures.path_rms < 0.02


def test_single_precision_flies_the_tow_test_like_double(built, paper):
    single = Simulator(built("paper", precision="single")).fly("tow-test").figures
    assert single.passed
    assert single.path_rms == pytest.approx(paper.fly("tow-test").figures.path_rms, rel=0.05)


def test_an_hour_in_single_precision_shows_no_drift(built):
    scenario = changed(load_scenario("steady"), {"duration": 3600})
    flight = Simulator(built("paper", precision="single")).fly(scenario)
    assert flight.figures.passed and not flight.figures.faulty_steps
    for signal in (flight["path_distance"], *flight.parameters.values()):
        assert signal[-60_000:].mean() == pytest.approx(signal[6000:66_000].mean(), rel=0.02)
