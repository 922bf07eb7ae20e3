import csv
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import kitegen as kg

from support import PaperKite, flight_log, fly, path_rms, spec_with


def test_the_papers_path(make):
    controller = make()
    path, kite = controller.path, PaperKite.on_path(controller)
    assert len(path.headings) == 1110
    assert np.ptp(path.headings) / 2 == pytest.approx(2.256, abs=1e-3)
    assert np.ptp(path.states[:, 1]) / 2 == pytest.approx(0.46, abs=5e-3)
    np.testing.assert_allclose(path.states.mean(axis=0), [0.55, 0], atol=1e-9)
    for heading, following in zip(path.headings, np.roll(path.states, -1, axis=0), strict=True):
        kite.heading = heading
        kite.advance(0)
        assert (kite.theta, kite.phi) == pytest.approx(following, abs=1e-9)


def test_a_small_figure_at_constant_speed_has_the_bessel_amplitude(built):
    controller = kg.load(built("constant_speed"))
    controller.reset(alpha_L=0.02)
    assert controller.path.headings.max() == pytest.approx(2.405, abs=1e-3)


@pytest.mark.parametrize(
    ("gain", "delay", "expected"),
    [(1, 1, 0.031), (1.2, 1.2, 0.019), (0.8, 0.8, 0.056), (0.8, 1.2, 0.062), (1.2, 0.8, 0.009)],
)
def test_closed_loop_path_error(built, backend, gain, delay, expected):
    controller = kg.load(built("paper", backend))
    controller.reset(adapt=False)
    track, outputs = fly(
        controller, PaperKite.on_path(controller, gain=gain, delay=0.7 * delay), 5000
    )
    assert path_rms(track[1200:], controller.path) == pytest.approx(expected, rel=0.1)
    commands = np.array([out.heading_command for out in outputs])
    assert np.abs(np.diff(commands)).max() <= outputs[0].rate_limit * 0.01 + 1e-15
    assert all(out.ok for out in outputs)


@pytest.mark.parametrize("start", [(0.3, -0.6), (1.1, 0.0), (0.55, 0.0), (0.8, 0.9)])
@pytest.mark.parametrize("heading", [-2.0, 0.0, 1.5, 3.1])
def test_the_figure_is_found_from_anywhere(built, start, heading):
    controller = kg.load(built())
    controller.reset(adapt=False)
    track, _ = fly(controller, PaperKite(start, heading), 4500)
    assert path_rms(track[3300:], controller.path) < 0.04


def test_real_line_angles_give_the_same_steering(built, backend):
    """Cycle 65 of TU Delft and Kitepower's flight of 8 October 2019."""
    with flight_log(65).open() as file:
        rows = [row for row in csv.DictReader(file) if row["flight_phase"] == "pp-ro"]
    names = ("time", "kite_elevation", "kite_azimuth", "kite_distance", "kite_course")
    time, theta, phi, length, course = np.array([[row[n] for row in rows] for n in names], float)
    grid = np.arange(0, time[-1] - time[0], 0.01)
    samples = [np.interp(grid, time - time[0], x) for x in (theta, phi, length, -np.unwrap(course))]
    compiled, reference = kg.load(built("paper", backend)), kg.load_reference("paper")
    compiled.reset(adapt=False)
    reference.reset(adapt=False)
    differences = [
        compiled.step(*sample).steering - reference.step(*sample).steering
        for sample in zip(*samples, strict=True)
    ]
    assert len(differences) > 5000
    assert np.abs(differences).max() < (1e-3 if backend == "acados" else 1e-6)


def test_a_rig_wired_the_other_way_steers_the_other_way(built):
    flights = []
    for gain in (1.0, -1.0):
        controller = kg.load(built())
        controller.reset(gain=gain)
        flights.append(fly(controller, PaperKite.on_path(controller, gain=gain), 500)[1])
    assert [out.steering for out in flights[0]] == [-out.steering for out in flights[1]]


def test_the_delay_is_interpolated_between_samples(built):
    def predicted(delay):
        controller = kg.load(built())
        controller.reset(delay=delay)
        return controller.step(0.55, 0.0, 90.0, 1.0).predicted[1]

    assert predicted(0.705) == pytest.approx((predicted(0.70) + predicted(0.71)) / 2, abs=1e-6)


def test_whole_turns_of_the_heading_do_not_matter(make):
    plain, turned = make(), make()
    for step in range(30):
        heading = 2.9 + 0.02 * step
        expected = plain.step(0.6, 0.1, 90, heading).steering
        found = turned.step(0.6, 0.1, 90, heading + math.tau * (step % 3 - 1)).steering
        assert found == pytest.approx(expected, abs=1e-4)


def test_a_reset_equals_a_fresh_start(make):
    used, fresh = make(), make()
    used.reset(gain=2.0, delay=0.5)
    fly(used, PaperKite((0.9, 0.8), 2.0), 100)
    used.step(math.nan, 0, 90, 0)
    used.reset()
    flights = [fly(c, PaperKite((0.5, 0.1), 1.0), 100)[1] for c in (used, fresh)]
    assert flights[0] == flights[1]


def test_new_parameters_take_over_at_the_matching_phase(make):
    controller = make()
    kite = PaperKite.on_path(controller)
    before = fly(controller, kite, 400)[1][-1]
    controller.set_parameters(delay=0.6)
    after = fly(controller, kite, 1)[1][0]
    assert controller.parameters == {"alpha_L": 0.22, "alpha_G": 0.03, "gain": 1.0, "delay": 0.6}
    assert after.rate_limit == pytest.approx(1.119 / 0.6, rel=1e-3)
    assert after.path_index / len(controller.path.headings) == pytest.approx(
        before.path_index / 1110, abs=0.01
    )
    assert abs(after.heading_command - before.heading_command) <= after.rate_limit * 0.01 + 1e-15


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"alpha_L": 5.0}, "alpha_L must lie within"),
        ({"gain": 0.0}, "gain"),
        ({"delay": math.nan}, "delay must lie within"),
        ({"alpha_L": 0.02, "alpha_G": 0.2}, "path cannot close"),
        ({"dealy": 0.5}, "did you mean 'delay'"),
    ],
)
def test_refused_parameters_change_nothing(make, given, message):
    controller, untouched = make(), make()
    for c in (controller, untouched):
        c.step(0.5, 0.1, 90, 1.0)
    for call in (controller.reset, controller.set_parameters):
        with pytest.raises(kg.InputError, match=message):
            call(**given)
    assert controller.step(0.5, 0.1, 90, 1.0) == untouched.step(0.5, 0.1, 90, 1.0)


@pytest.mark.parametrize(("alpha_L", "fits"), [(0.4, True), (0.6, False)])
def test_a_large_figure_uses_more_of_the_rate_limit(make, alpha_L, fits):
    controller = make()
    controller.reset(alpha_L=alpha_L)
    out, path = controller.step(0.55, 0, 90, 0), controller.path
    assert 0.82 < np.abs(np.diff(path.headings)).max() / (0.01 * out.rate_limit) <= 1
    assert (np.abs(path.states[:, 1]).max() <= 0.7) == fits
    assert (kg.Status.PATH_DOES_NOT_FIT in out.status) != fits
    assert out.ok


def test_the_height_floor_lifts_the_kite(built, backend):
    lowest = {}
    for preset in ("paper", "min_height"):
        controller = kg.load(built(preset, backend))
        track, _ = fly(controller, PaperKite.on_path(controller), 3000, line_length=42.0)
        lowest[preset] = 42 * np.sin(track[1200:, 0].min())
    assert lowest["paper"] < 17.5 < 18 < lowest["min_height"]


def test_the_steering_limit_holds(tmp_path):
    kg.build(spec_with(tmp_path, {"gain=1.0,": "gain=1.0, limit=1.2,"}), tmp_path / "out")
    controller = kg.load(tmp_path / "out")
    track, outputs = fly(controller, PaperKite((0.55, 0.0), 3.0), 4000)
    assert max(abs(out.steering) for out in outputs) == 1.2
    assert outputs[0].rate_limit == pytest.approx(0.9 * 1.2)
    assert path_rms(track[2500:], controller.path) < 0.06


def test_two_instances_on_two_threads(built, backend):
    def flight(start):
        return fly(kg.load(built("paper", backend)), PaperKite(start, 0.5), 500)[1]

    starts = [(0.5, 0.1), (0.8, -0.4)]
    alone = [flight(start) for start in starts]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(flight, starts)) == alone
