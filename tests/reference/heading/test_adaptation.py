import itertools
import math

import numpy as np
import pytest

import kitegen as kg

from support import PaperKite, fly, path_rms, spec_with

FITS = kg.Status.PARAMETERS_UPDATED | kg.Status.FIT_REJECTED


class LaggingKite(PaperKite):
    """Its actuator and its speed lag, which the controller's model knows nothing of."""

    actuator, speed = 0.0, 0.18

    def advance(self, steering):
        self.queue.append(steering)
        self.actuator += (self.queue.pop(0) - self.actuator) * 0.01 / 0.08
        self.speed += (self.steady_speed() - self.speed) * 0.01 / 0.3
        self.move(self.speed, self.actuator)


def fly_blind(controller, kite, steps):
    return fly(controller, kite, steps, noise=1e-3)


def verdicts(outputs):
    return [out.status for out in outputs if out.status & FITS]


@pytest.mark.parametrize("heading", np.linspace(-3.1, 3.1, 7))
def test_the_heading_is_found_before_steering_depends_on_it(built, heading):
    kite = PaperKite((0.8, 0.1), heading)
    _, outputs = fly_blind(kg.load(built()), kite, 60)
    first = next(i for i, out in enumerate(outputs) if kg.Status.HEADING_UNKNOWN not in out.status)
    assert 10 <= first <= 30
    assert all(out.steering == 0 and out.ok for out in outputs[:first])
    assert math.remainder(outputs[first].heading - heading, math.tau) == pytest.approx(0, abs=0.2)
    assert math.remainder(outputs[-1].heading - heading, math.tau) == pytest.approx(0, abs=0.06)


@pytest.mark.parametrize(("gain", "delay"), [(1.3, 1.3), (0.7, 0.7), (1.3, 0.7), (0.7, 1.3)])
def test_estimates_converge_on_a_kite_that_differs(built, gain, delay):
    controller = kg.load(built())
    controller.reset(gain=gain, delay=0.7 * delay)
    kite = LaggingKite((0.55, 0.0), 1.0, delay=0.63)  # With its lag, 0.7 s.
    _, outputs = fly_blind(controller, kite, 3330)
    assert controller.parameters["gain"] == pytest.approx(1.0, rel=0.05)
    assert controller.parameters["delay"] == pytest.approx(0.7, rel=0.1)
    assert controller.parameters["alpha_L"] == pytest.approx(0.22, rel=0.05)
    assert 5 <= len(verdicts(outputs)) <= 7
    assert outputs[-1].rate_limit == pytest.approx(1.119 / controller.parameters["delay"], rel=0.05)
    for before, after in itertools.pairwise(outputs):
        change = abs(after.heading_command - before.heading_command)
        assert change <= after.rate_limit * 0.01 + 1e-15


def test_the_delay_is_found_to_better_than_a_sample(built):
    class BetweenSamples(PaperKite):
        def advance(self, steering):
            self.queue.append(steering)
            self.move(self.steady_speed(), 0.5 * (self.queue.pop(0) + self.queue[0]))

    controller = kg.load(built())
    kite = BetweenSamples.on_path(controller, gain=-1.2, delay=0.64, alpha_L=0.25, alpha_G=0.04)
    controller.reset(gain=-1.0)
    fly(controller, kite, 4000)
    expected = {"alpha_L": 0.25, "alpha_G": 0.04, "gain": -1.2, "delay": 0.635}
    assert controller.parameters == pytest.approx(expected, rel=0.01)
    assert controller.parameters["delay"] == pytest.approx(0.635, abs=0.002)


def test_an_update_does_not_kick_the_steering(built):
    controller = kg.load(built())
    controller.reset(gain=1.3, delay=0.9)
    _, outputs = fly(controller, PaperKite.on_path(controller), 3000)
    assert sum(out.path_changed for out in outputs[1:]) >= 3
    assert np.abs(np.diff([out.steering for out in outputs[300:]])).max() < 0.15


def test_nonlinear_parameters_are_fitted_and_unmarked_ones_are_not(tmp_path):
    changes = {
        "speed = alpha_L * cos(theta) * cos(phi)": (
            "power = model.parameter('power', 1.6, bounds=(0.2, 3), identify=True)\n"
            "speed = alpha_L * (cos(theta) * cos(phi)) ** power"
        ),
        "0.2), identify=True": "0.2)",
    }
    kg.build(spec_with(tmp_path, changes), tmp_path / "out", backend="standalone")
    controller = kg.load(tmp_path / "out")
    fly(controller, PaperKite.on_path(controller, alpha_L=0.2), 4000)
    assert controller.parameters["power"] == pytest.approx(1, abs=0.03)
    assert controller.parameters["alpha_L"] == pytest.approx(0.2, rel=0.01)
    assert controller.parameters["alpha_G"] == 0.03


def test_parameters_are_fitted_through_a_further_state(tmp_path):
    changes = {
        "speed = alpha_L": "speed = model.state('speed', 0.2)\nsteady = alpha_L",
        "{theta: speed": "{speed: (steady - speed) / 0.3, theta: speed",
    }
    kg.build(spec_with(tmp_path, changes), tmp_path / "out", backend="standalone")
    controller = kg.load(tmp_path / "out")
    fly_blind(controller, LaggingKite((0.55, 0), 1.0, alpha_L=0.26, alpha_G=0.045), 4500)
    assert controller.parameters["alpha_L"] == pytest.approx(0.26, rel=0.02)
    assert controller.parameters["alpha_G"] == pytest.approx(0.045, rel=0.1)


def test_straight_flight_is_no_ground_for_a_fit(built):
    controller = kg.load(built())
    outputs = [controller.step(0.3 + 4e-4 * k, 0.0, 90.0, None, 0.0) for k in range(2000)]
    assert verdicts(outputs)
    assert not any(kg.Status.PARAMETERS_UPDATED in out.status for out in outputs)
    assert controller.parameters == controller.problem.defaults


def test_a_gain_outside_its_bounds_is_rejected(tmp_path):
    spec = spec_with(tmp_path, {"gain=1.0,": "gain=1.0, gain_bounds=(0.9, 1.1),"})
    kg.build(spec, tmp_path / "out", backend="standalone")
    controller = kg.load(tmp_path / "out")
    _, outputs = fly(controller, PaperKite.on_path(controller, gain=1.25), 2500)
    assert [kg.Status.FIT_REJECTED in status for status in verdicts(outputs)] == [True] * 4
    assert (controller.parameters["gain"], controller.parameters["delay"]) == (1.0, 0.7)


def test_a_gust_leaves_the_estimates_within_their_uncertainty(built):
    """Taken whole, its fits would put the gain 44 % and the delay 40 % off."""

    class Buffeted(PaperKite):
        steps = 0

        def advance(self, steering):
            self.steps += 1
            if 2300 < self.steps < 2700:
                self.heading += 0.015 * math.sin(self.steps / 30)
            self.alpha_L = 0.45 if 2400 < self.steps < 2550 else 0.22
            super().advance(steering)

    controller = kg.load(built())
    kite = Buffeted.on_path(controller)
    fly_blind(controller, kite, 2300)
    statuses = []
    for _ in range(12):
        statuses += verdicts(fly_blind(controller, kite, 100)[1])
        for name, truth in (("gain", 1.0), ("delay", 0.7), ("alpha_L", 0.22)):
            assert controller.parameters[name] == pytest.approx(truth, rel=0.15)
    assert any(status & (kg.Status.FIT_REJECTED | kg.Status.FIT_DAMPED) for status in statuses)
    fly_blind(controller, kite, 1200)
    assert controller.parameters == pytest.approx(controller.problem.defaults, rel=0.05)


def test_without_adaptation_nothing_changes(built):
    controller = kg.load(built())
    controller.reset(adapt=False)
    _, outputs = fly_blind(controller, PaperKite.on_path(controller, gain=1.2), 2000)
    assert controller.parameters == controller.problem.defaults
    assert not verdicts(outputs)


def test_down_loops_with_the_real_kites_figures(built, backend):
    controller = kg.load(built("downloop", backend))
    kite = PaperKite((0.55, 0.0), 1.5, gain=2.7, delay=0.8, alpha_L=0.082, alpha_G=0.02)
    track, _ = fly_blind(controller, kite, 5000)
    assert path_rms(track[2000:], controller.path) < 0.035
    at_edge = 2000 + np.abs(track[2000:-1, 1]).argmax()
    assert track[at_edge + 1, 0] < track[at_edge, 0]


def test_a_figure_off_the_wind_axis(tmp_path):
    kg.build(
        spec_with(tmp_path, {"azimuth=0.0": "azimuth=0.2"}), tmp_path / "out", backend="standalone"
    )
    controller = kg.load(tmp_path / "out")
    track, _ = fly_blind(controller, PaperKite((0.55, 0), 1.0), 4000)
    assert controller.path.states[:, 1].mean() == pytest.approx(0.2, abs=1e-8)
    assert path_rms(track[1500:], controller.path) < 0.04


def test_the_path_follows_the_line_length_if_the_model_uses_it(tmp_path):
    spec = spec_with(tmp_path, {"speed = alpha_L": "speed = 90 / model.line_length() * alpha_L"})
    kg.build(spec, tmp_path / "out", backend="standalone")
    controller = kg.load(tmp_path / "out")
    controller.reset(adapt=False)
    kite = PaperKite.on_path(controller, alpha_L=0.11)
    track, _ = fly(controller, kite, 4000, line_length=180.0)
    assert np.ptp(controller.path.states[:, 1]) < 0.55
    assert path_rms(track[2500:], controller.path) < 0.025


@pytest.mark.parametrize(
    ("pin", "truth"),
    [
        ("delay_bounds=(0.7, 0.7)", {"gain": 1.2, "delay": 0.7}),
        ("gain_bounds=(1, 1)", {"gain": 1.0, "delay": 0.6}),
    ],
)
def test_pinning_the_gain_or_the_delay_leaves_the_other_to_adapt(tmp_path, pin, truth):
    kg.build(
        spec_with(tmp_path, {"gain=1.0,": f"gain=1.0, {pin},"}), tmp_path, backend="standalone"
    )
    controller = kg.load(tmp_path)
    fly_blind(controller, PaperKite.on_path(controller, **truth), 3000)
    assert {name: controller.parameters[name] for name in truth} == pytest.approx(truth, rel=0.04)
