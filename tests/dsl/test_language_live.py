"""Numbers that change in flight, signals, paths within any constraint, and the plan."""

import math

import numpy as np
import pytest

import kitegen as kg
from kitegen import Status

from support import PaperKite, fly, path_rms, spec_with

DECLARED = """
side = model.parameter("side", 2.0, bounds=(0.1, 50.0))
floor = model.parameter("floor", 0.17, bounds=(0.1, 0.6))
centre = model.parameter("centre", 0.55, bounds=(0.3, 0.9))
airspeed = model.signal("airspeed", nominal=20.0, bounds=(5.0, 60.0))
model.dynamics("""
LIVE = {
    "model.dynamics(": DECLARED,
    "phi: 2.0": "phi: side",
    "within(theta, 0.17": "within(theta, floor",
    "elevation=0.55": "elevation=centre",
    "gain=1.0": "gain=airspeed / 20",
}


@pytest.fixture(scope="module")
def live_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    kg.build(spec_with(folder, LIVE), folder / "out", backend="standalone")
    return folder / "out"


@pytest.fixture
def live(live_folder):
    return kg.load(live_folder)


def guidance_problem(path):
    return {
        "start": path.states[0] + [-0.1, 0.03],
        "previous_command": path.headings[0],
        "rate_limit": 30.0,
        "path_states": path.states,
        "path_headings": path.headings,
    }


@pytest.mark.parametrize(
    ("given", "written"),
    [
        ({"side": 30.0}, {"phi: 2.0": "phi: 30.0"}),
        ({"floor": 0.47}, {"within(theta, 0.17": "within(theta, 0.47"}),
    ],
    ids=["weight", "bound"],
)
@pytest.mark.filterwarnings("ignore::kitegen.KitegenWarning")
def test_a_parameter_plans_as_that_number_would(live, tmp_path, given, written):
    problem = guidance_problem(live.path)
    expected = kg.load_reference(spec_with(tmp_path, written)).solve_guidance(**problem).commands
    assert np.abs(live.solve_guidance(**problem).commands - expected).max() > 0.01
    found = live.solve_guidance(**problem, parameters=given).commands
    assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("call", ["set_parameters", "post_parameters"])
@pytest.mark.parametrize("change", [{"centre": 0.7}, {"floor": 0.5}], ids=["centre", "floor"])
def test_a_figure_moves_in_flight_and_what_was_learnt_stays(live, call, change):
    kite = PaperKite.on_path(live, gain=1.25)
    _, before = fly(live, kite, 2000)
    learnt = live.parameters["gain"]
    assert learnt == pytest.approx(1.25, rel=0.03)

    getattr(live, call)(**change)
    _, soon = fly(live, kite, 100)
    assert live.parameters["gain"] == pytest.approx(learnt, rel=0.01)
    track, later = fly(live, kite, 3500)
    theta = live.path.states[:, 0]
    if "centre" in change:
        assert theta.mean() == pytest.approx(0.7, abs=1e-3)
    else:
        assert theta.min() == pytest.approx(0.5 + 0.1, abs=0.01)  # With the spec's margin.
    assert path_rms(track[2400:], live.path) < 0.04
    assert all(out.ok for out in soon + later)
    jumps = np.abs(np.diff([out.steering for out in before + soon + later]))
    assert jumps[1990:].max() < 2 * jumps[200:1990].max()


def test_a_low_wish_rides_a_floor_that_is_no_bound_on_an_angle(tmp_path):
    floor = "kg.at_least(model.line_length() * sin(theta) - 10 * phi, 40.0),"
    changes = {"elevation=0.55": "elevation=0.2", "# The safety window.": floor}
    changes["margin=0.1"] = "margin=0.0"
    theta, phi = kg.load_reference(spec_with(tmp_path, changes)).path.states.T
    assert 40.0 <= (90 * np.sin(theta) - 10 * phi).min() < 40.5


def first_steering(controller, **signals):
    controller.reset(adapt=False)
    state, heading = controller.path.states[0], controller.path.headings[0]
    return controller.step(*state, 90.0, heading + 0.3, **signals)


def test_a_scheduled_gain_scales_the_steering(live):
    usual, fast = first_steering(live), first_steering(live, airspeed=40.0)
    assert abs(usual.steering) > 0.01
    assert fast.steering == pytest.approx(usual.steering / 2)


@pytest.mark.parametrize("reading", [None, math.nan, 61.0, 4.0, 59.0])
def test_a_signal_holds_while_it_is_left_out_or_refused(live_folder, reading):
    held, given = kg.load(live_folder), kg.load(live_folder)
    for controller in (held, given):
        first_steering(controller, airspeed=25.0)
    measured = (*held.path.states[1], 90.0, held.path.headings[1] + 0.3)
    out = held.step(*measured, airspeed=reading)
    assert out.steering == given.step(*measured, airspeed=25.0).steering
    assert (Status.BAD_MEASUREMENT in out.status) == (reading is not None)
    assert (Status.MEASUREMENT_JUMP in out.status) == (reading == 59.0)


def test_an_unknown_signal_is_named(live, built):
    with pytest.raises(kg.InputError, match=r"airsped.*airspeed"):
        live.step(0.5, 0.0, 90.0, airsped=3.0)
    with pytest.raises(kg.InputError, match="no signals"):
        kg.load(built()).step(0.5, 0.0, 90.0, wind=3.0)


@pytest.mark.parametrize("preset", ["paper", "autopilot"])
def test_the_plan_starts_one_delay_ahead_and_foretells_the_flight(built, preset):
    controller = kg.load(built(preset))
    assert controller.plan.commands.size == controller.plan.states.size == 0
    kite = PaperKite.on_path(controller)
    out = fly(controller, kite, 1501)[1][-1]
    plan, stage = controller.plan, controller.problem.guidance.step or 0.01
    assert plan.commands.shape == (30,) and plan.states.shape == (31, 2)
    assert plan.states[0] == pytest.approx(out.predicted)
    track, _ = fly(controller, kite, 70 + round(15 * stage / 0.01))
    assert plan.states[15] == pytest.approx(track[-1], abs=0.04)
    assert np.abs(plan.states[15] - plan.states[0]).max() > 0.015
