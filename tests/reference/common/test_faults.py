import math
import sys

import numpy as np
import pytest

import kitegen as kg
from kitegen.contract.status import Status

from support import ROOT, PaperKite, fly, path_rms, run, tool

CHANNELS = ("theta", "phi", "line_length", "heading")


def step(controller, kite, **changes):
    true = {"theta": kite.theta, "phi": kite.phi, "line_length": 90.0, "heading": kite.heading}
    out = controller.step(**true | changes)
    kite.advance(out.steering)
    return out


def under_way(controller, steps=100):
    kite = PaperKite.on_path(controller)
    fly(controller, kite, steps)
    return kite


@pytest.mark.parametrize("channel", CHANNELS)
def test_a_bad_reading_is_refused_for_just_that_step(make, channel):
    controller, undisturbed = make(), make()
    kite, twin = under_way(controller), under_way(undisturbed)
    for value in (math.nan, math.inf, -1e9, "jump"):
        if value == "jump":
            value = getattr(kite, channel, 90.0) + {"line_length": 30, "heading": 2.5}.get(
                channel, 0.9
            )
        out = step(controller, kite, **{channel: value})
        assert not out.ok
        assert Status.BAD_MEASUREMENT in out.status
        assert (Status.MEASUREMENT_JUMP in out.status) == (abs(value) < 1000)
        assert out.steering == pytest.approx(step(undisturbed, twin).steering, abs=1e-3)
        assert step(controller, kite).ok
        step(undisturbed, twin)


@pytest.mark.parametrize("heading", ["measured", None])
def test_a_kite_that_really_is_elsewhere_is_believed(built, backend, heading):
    controller = kg.load(built("paper", backend))
    kite = under_way(controller)
    kite.theta, kite.phi, kite.heading = 0.9, 0.3, -1.0
    track, outputs = fly(controller, kite, 3000, noise=None if heading else 1e-3)
    refused = [Status.BAD_MEASUREMENT in out.status for out in outputs]
    assert refused == [True] * 25 + [False] * 2975
    assert all(out.ok for out in outputs[200:])
    assert path_rms(track[2000:], controller.path) < 0.04


@pytest.mark.parametrize("preset", ["paper", "downloop", "robust"])
@pytest.mark.parametrize("steps_before", [1200, 1500, 1800])
def test_a_long_dropout_parks_the_kite_until_it_is_seen_again(built, preset, steps_before):
    controller = kg.load(built(preset))
    kite = PaperKite.on_path(controller, **controller.parameters)
    fly(controller, kite, steps_before, noise=1e-3)
    outputs, lowest = [], math.inf
    for _ in range(1000):
        outputs.append(step(controller, kite, theta=math.nan, heading=None))
        lowest = min(lowest, kite.theta)
    assert [Status.MEASUREMENT_LOST in out.status for out in outputs] == [False] * 100 + [
        True
    ] * 900
    assert not any(out.ok for out in outputs)
    assert lowest > 0.25
    assert math.cos(kite.heading) > 0.9
    assert abs(outputs[-1].steering) < 1e-3

    track, outputs = fly(controller, kite, 6000, noise=1e-3)
    assert all(out.ok for out in outputs[30:])
    assert path_rms(track[4500:], controller.path) < 0.04


def test_bad_samples_never_reach_identification(built):
    controller = kg.load(built())
    kite = PaperKite.on_path(controller, gain=1.1, delay=0.6, alpha_L=0.2)
    for k in range(5000):
        step(controller, kite, **({"phi": kite.phi + 0.9} if k % 230 > 226 else {}))
    expected = {"alpha_L": 0.2, "alpha_G": 0.03, "gain": 1.1, "delay": 0.6}
    assert controller.parameters == pytest.approx(expected, rel=0.015)


def hostile_stream(random, steps):
    """Stretches of standstill, drift, the zenith, a spinning heading and plain rubbish."""
    rubbish = [math.nan, math.inf, -math.inf, 0.0, 1e300, -1e-300, math.pi / 2, math.pi, 5e3]
    while steps > 0:
        now = np.array([random.uniform(0, 1.6), random.uniform(-2, 2), 90, random.uniform(-7, 7)])
        now[0] = random.choice([now[0], math.pi / 2], p=[0.8, 0.2])
        drift = random.normal(0, [0.003, 0.003, 0.02, 0.1]) * random.integers(2)
        has_heading, share = random.integers(2), random.choice([0, 0.05, 1], p=[0.5, 0.4, 0.1])
        for _ in range(random.integers(1, 150)):
            now, steps = now + drift, steps - 1
            sample = np.where(random.random(4) < share, random.choice(rubbish, 4), now).tolist()
            yield *sample[:3], sample[3] if has_heading else None


@pytest.mark.parametrize(("preset", "seed"), [("paper", 0), ("robust", 1), ("downloop", 2)])
def test_whatever_the_inputs_the_limits_hold(make, kind, preset, seed):
    controller = make(preset)
    problem, last = controller.problem, None
    steps = {"standalone": 40_000, "acados": 4000, "reference": 600}[kind]
    for sample in hostile_stream(np.random.default_rng(seed), steps):
        out = controller.step(*sample)
        assert math.isfinite(out.steering)
        assert abs(out.steering) <= (problem.steering.limit or math.inf)
        assert problem.heading_range[0] <= out.heading_command <= problem.heading_range[1]
        assert not out.ok or all(math.isfinite(value or 0) for value in sample)
        if last:
            assert abs(out.heading_command - last.heading_command) <= out.rate_limit * 0.01 + 1e-14
            reach = (problem.steering.rate_limit or math.inf) * 0.01 + 1e-14
            assert abs(out.steering - last.steering) <= reach
        last = out


def test_the_c_and_the_reference_agree_on_hostile_inputs(built):
    compiled, reference = kg.load(built()), kg.load_reference("paper")
    for sample in hostile_stream(np.random.default_rng(5), 3000):
        found, expected = compiled.step(*sample), reference.step(*sample)
        assert found.status == expected.status
        assert found.steering == pytest.approx(expected.steering, abs=1e-5)


def test_a_reset_after_faults_and_fits_equals_a_fresh_start(built, backend):
    used, fresh = kg.load(built("robust", backend)), kg.load(built("robust", backend))
    fly(used, PaperKite.on_path(used, gain=1.2), 1200)
    for sample in hostile_stream(np.random.default_rng(3), 500):
        used.step(*sample)
    used.reset()
    flights = [fly(c, PaperKite((0.5, 0.1), 1.0), 1500, noise=1e-3)[1] for c in (used, fresh)]
    assert flights[0] == flights[1]


@pytest.mark.parametrize(
    "build", [("robust", "standalone", "single", 120), ("min_height", "acados", "double", 10)]
)
def test_the_step_under_the_sanitizers(tmp_path, build):
    tool("clang")
    *options, runs = build
    run(sys.executable, ROOT / "fuzz/step.py", *options, f"-runs={runs}", "-seed=1", cwd=tmp_path)


@pytest.mark.parametrize("preset", ["paper", "robust"])
def test_a_kite_that_points_straight_down_turns_without_dithering(built, preset):
    controller = kg.load(built(preset))
    for seed in range(20):
        controller.reset()
        track, _ = fly(controller, PaperKite((0.7, 0.0), 3.14), 800 + seed, noise=1e-3)
        assert track[:, 0].min() > 0.3


@pytest.mark.parametrize("share_lost", [0.1, 0.5])
def test_the_heading_is_found_through_gaps(make, share_lost):
    controller, random = make(), np.random.default_rng(0)
    kite = PaperKite((0.55, 0.0), 1.2)
    for _ in range(40):
        theta = math.nan if random.random() < share_lost else random.normal(kite.theta, 1e-3)
        out = step(controller, kite, theta=theta, heading=None)
    assert Status.HEADING_UNKNOWN not in out.status
    assert out.heading == pytest.approx(1.2, abs=0.1)


@pytest.mark.parametrize("steps_before", [1200, 1500, 1800])
def test_a_frozen_sensor_is_a_dropout(built, steps_before):
    controller = kg.load(built("robust"))
    kite = PaperKite.on_path(controller)
    fly(controller, kite, steps_before, noise=1e-3)
    frozen, outputs = {"theta": kite.theta, "phi": kite.phi, "heading": None}, []
    for _ in range(800):
        outputs.append(step(controller, kite, **frozen))
        assert kite.theta > 0.2
    assert all(Status.MEASUREMENT_FROZEN in out.status and not out.ok for out in outputs[26:])
    assert Status.MEASUREMENT_LOST in outputs[-1].status
    assert fly(controller, kite, 100, noise=1e-3)[1][-1].ok


def test_a_slow_sensor_that_holds_its_readings_is_not_frozen(built):
    controller = kg.load(built())
    kite = PaperKite.on_path(controller)
    for sample in range(1500):
        if sample % 10 == 0:
            held = {"theta": kite.theta, "phi": kite.phi, "heading": None}
        assert step(controller, kite, **held).ok


def test_a_kite_that_was_never_seen_is_not_steered(make):
    controller = make("downloop")
    outputs = [controller.step(math.nan, math.nan, 90.0) for _ in range(200)]
    assert all(out.steering == 0 for out in outputs)
    assert Status.MEASUREMENT_LOST | Status.HEADING_UNKNOWN in outputs[-1].status


@pytest.mark.parametrize(
    ("preset", "applied"), [("paper", 1000), ("robust", 5), ("paper", math.nan)]
)
def test_steering_that_cannot_have_been_applied_is_refused(make, preset, applied):
    controller, undisturbed = make(preset), make(preset)
    out = step(controller, under_way(controller, 10), applied_steering=applied)
    assert not out.ok
    assert out.steering == step(undisturbed, under_way(undisturbed, 10)).steering
