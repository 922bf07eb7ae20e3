"""A figure that is asked for higher than the kite can fly lies as high as it can."""

import math

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.optimize import brentq
from scipy.special import j0

import kitegen as kg
from kitegen.contract.constants.kinematic import WARY_SPEED
from kitegen.contract.constants.steering import LEAST_AMPLITUDE
from kitegen.contract.status import FAULTS, Status
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.paths import planner
from kitegen.reference.steering.paths.ceiling import Ceiling
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.scenario import Order
from kitegen.sim.simulator import Simulator
from kitegen.spec import load_problem

from support import spec_with

DOWN_LOOPS = {'"up"': '"down"', "heading_limit=2.8": "heading_limit=3.1"}
HEAVY = {'"alpha_G", 0.01': '"alpha_G", 0.055', '"alpha_W", 0.045': '"alpha_W", 0.02'}


def model_of(folder, changes, preset="autopilot"):
    return SteeringModel(load_problem(spec_with(folder, changes, preset)))


def planned(model, line_length=90.0, **parameters):
    problem = model.problem
    signals = tuple(signal.nominal for signal in problem.signals)
    conditions = Conditions(problem.defaults | parameters, line_length, signals)
    return planner.plan_figure(model, conditions)


def test_the_ceiling_is_where_the_narrowest_swing_just_makes_up_for_the_sinking(tmp_path):
    """On a long line the figure is small, and its mean climb is a sum of Bessel functions."""

    def climb(theta, swing=LEAST_AMPLITUDE):
        lift = 0.22 * math.cos(theta) * j0(swing)
        return lift - 0.01 * (1 + j0(2 * swing)) / 2 - 0.045 * math.sin(theta)

    figure = planned(model_of(tmp_path, {}), 900.0, elevation=1.3)
    assert figure.centre[0] == pytest.approx(brentq(climb, 0.5, 1.5), abs=0.01)
    assert figure.amplitude == pytest.approx(LEAST_AMPLITUDE, abs=0.005) and figure.fits


@pytest.mark.parametrize(
    ("changes", "preset"),
    [({}, "pumping"), (HEAVY, "autopilot"), (DOWN_LOOPS, "autopilot")],
    ids=["light", "heavy", "down-loops"],
)
def test_every_elevation_has_a_figure_and_a_higher_request_no_lower_one(tmp_path, changes, preset):
    model = model_of(tmp_path, changes, preset)
    for line_length in (10.0, 45.0, 90.0, 1000.0):
        figures = [planned(model, line_length, elevation=x) for x in (0, 0.6, 0.9, 1.2, 1.3)]
        assert all(figures)
        heights = np.array([figure.centre[0] for figure in figures])
        assert np.all(np.diff(heights[1:]) > -0.03)  # The first one rides the floor.
        if line_length >= 90:  # On a shorter line, even the tightest figure is very wide.
            assert heights[-1] > 0.7 and all(figure.fits for figure in figures)


def test_a_heavy_kite_is_kept_clear_of_a_stall(tmp_path):
    model = model_of(tmp_path, HEAVY)
    theta, phi = planned(model, elevation=1.3).points[0]
    speed = 0.22 * math.cos(theta) * math.cos(phi) / 0.18
    assert speed == pytest.approx(WARY_SPEED * model.stall_speed, abs=0.01)


@pytest.mark.parametrize(("changes", "floor"), [(HEAVY, 0.85), (DOWN_LOOPS, 0.78)])
def test_a_floor_counts_for_more_than_the_stall_margin_and_the_heading_limit(
    tmp_path, changes, floor
):
    model = model_of(tmp_path, changes)
    assert planned(model, elevation=1.3).lowest < floor
    assert planned(model, min_height=90 * math.sin(floor)).lowest > floor


@pytest.mark.parametrize("preset", ["autopilot", "pumping"])
def test_ordinary_figures_do_not_feel_the_ceiling(tmp_path, monkeypatch, preset):
    model = model_of(tmp_path, {}, preset)
    cases = [(r, elevation) for r in (60.0, 90.0, 300.0) for elevation in (0.0, 0.55, 0.9)]
    figures = [planned(model, r, elevation=elevation) for r, elevation in cases]
    monkeypatch.setattr(planner, "ceiling_of", lambda *_: Ceiling(math.inf, math.inf))
    for figure, (r, elevation) in zip(figures, cases, strict=True):
        assert np.array_equal(figure.points, planned(model, r, elevation=elevation).points)


@pytest.mark.parametrize("precision", ["double", "single"])
def test_the_c_takes_what_the_kite_can_do_and_refuses_a_kite_that_cannot_climb(built, precision):
    controller = kg.load(built("autopilot", precision=precision))
    controller.set_parameters(elevation=1.2)
    assert controller.path.states[:, 0].mean() == pytest.approx(1.11, abs=0.01)
    assert not controller.step(0.55, 0.0, 90.0).status & Status.PATH_DOES_NOT_FIT
    controller.set_parameters(elevation=0.55, min_height=88.0)  # A floor above the ceiling.
    assert controller.path.states[:, 0].mean() > 1.05
    assert controller.step(0.55, 0.0, 90.0).status & Status.PATH_DOES_NOT_FIT
    with pytest.raises(kg.InputError):
        controller.set_parameters(min_height=0.0, alpha_L=0.03, alpha_W=0.2)


def test_a_kite_that_is_sent_too_high_flies_on_without_a_fault(built):
    orders = [Order(time=20, parameters={"elevation": 1.2})]
    scenario = replace(changed(load_scenario("steady"), {"duration": 90}), orders=orders)
    flight = Simulator(built("autopilot")).fly(scenario)
    assert flight.figures.passed and flight["theta"][flight.time > 60].min() > 1.05
    assert not np.any(flight["status"].astype(int) & int(FAULTS | Status.PATH_FAILED))
