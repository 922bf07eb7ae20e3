"""A figure finds room that exists, where the constraints' slopes do not lead to it."""

import numpy as np
import pytest

import kitegen as kg
from kitegen.contract.status import Status
from kitegen.dsl.lower import lower
from kitegen.ir.room import searches_room
from kitegen.reference.nominal import nominal_path
from kitegen.spec import controller_of, load_problem
from kitegen.verify.checks import verify
from kitegen.verify.schemes import model_kite

from support import ROOT, replaced, spec_with

DISC = "kg.at_least((theta - 0.55) ** 2 + aside**2 - {}**2, 0, margin=0.02)"


def autopilot_with(folder, constraint):
    radius = 'radius = model.parameter("radius", 0.0, bounds=(0.0, 2.0))\nelevation = model'
    changes = {"constraints=[": f"constraints=[{constraint},", "elevation = model": radius}
    return spec_with(folder, changes, "autopilot")


def spec_like(folder, name, changes):
    file = folder / "spec.py"
    file.write_text(replaced((ROOT / "tests" / "specs" / name).read_text(), changes))
    return file


def planned(spec):
    """The path, and the share of the last constraint's upper bound that it reaches."""
    problem = load_problem(spec)
    path = nominal_path(problem)
    assert path.fits
    return path, path.values[:, -2].max() / (problem.row_bounds[-2][1] or 1)


def distance_from_disc(states):
    return np.hypot(states[:, 0] - 0.55, states[:, 1]).min()


@pytest.mark.parametrize("radius", [0.1, 0.2, 0.3])
def test_a_disc_on_the_centre_lifts_the_figure_just_clear_of_it(tmp_path, radius):
    path, _ = planned(autopilot_with(tmp_path, DISC.format(radius)))
    assert radius < distance_from_disc(path.states) < radius + 0.06
    assert path.states[:, 0].mean() > 0.55 and abs(path.states[:, 1].mean()) < 0.01


@pytest.mark.parametrize("limit", [400e3, 200e3, 100e3])
def test_a_force_limit_lifts_the_towing_kite_no_higher_than_it_must(tmp_path, limit):
    floor = 'name="height")'
    _, share = planned(
        spec_like(tmp_path, "towing.py", {floor: f"{floor}, kg.at_most(force, {limit})"})
    )
    assert 0.9 < share < 1.07  # That is with no steering, which takes some 5 % off the pull.


def test_a_limit_on_a_state_has_room_though_it_has_no_slope_across_the_sky(tmp_path):
    changes = {'kg.at_most(force, max_force, name="force")': "kg.at_most(v, 22.0)"}
    path, _ = planned(spec_like(tmp_path, "three_inputs.py", changes))
    assert 19 < path.states[:, 2].max() <= 22


@pytest.mark.parametrize(
    ("constraint", "is_kept"),
    [
        ("kg.at_most(kg.tanh(200 * (0.7 - theta)), 0)", lambda theta, phi: theta > 0.7),
        ("kg.at_least((aside + 0.03) ** 2, 0.01)", lambda theta, phi: phi > 0.07),
        (
            "kg.at_most((theta - 0.8) ** 2 + (aside - 0.3) ** 2, 0.09)",
            lambda theta, phi: np.hypot(theta - 0.8, phi - 0.3) < 0.3,
        ),
    ],
    ids=["flat at the request", "room to one side", "room for a smaller figure"],
)
def test_other_kinds_of_room_are_found(tmp_path, constraint, is_kept):
    path, _ = planned(autopilot_with(tmp_path, constraint))
    assert is_kept(*path.states[:, :2].T).all()


@pytest.mark.parametrize(
    ("constraint", "searches"),
    [
        ("kg.at_least(r * sin(theta), 30)", False),
        ("kg.at_most(2 * aside - radius, 1)", False),
        ("kg.at_most(cos(gamma), 2)", False),
        ("kg.at_least(radius * (theta - 0.5) ** 2 + theta, 0.1)", True),
        ("kg.at_most(r * cos(theta) * sin(aside), 60)", True),
    ],
)
def test_only_a_constraint_that_is_no_straight_edge_brings_the_search(
    tmp_path, constraint, searches
):
    assert searches_room(lower(controller_of(autopilot_with(tmp_path, constraint)))) == searches


def test_a_preset_carries_none_of_the_search(built):
    assert not list(built("autopilot").glob("*_room.*"))


@pytest.fixture(scope="module")
def with_disc(tmp_path_factory):
    folder = tmp_path_factory.mktemp("disc")
    kg.build(autopilot_with(folder, DISC.format("radius")), folder / "out", backend="standalone")
    return folder / "out"


def test_a_disc_that_comes_and_goes_in_flight_is_flown_round(with_disc):
    controller = kg.load(with_disc)
    problem, first = controller.problem, controller.path
    kite = model_kite(problem, problem.defaults, first.states[0], first.headings[0])

    def fly(seconds):
        flown, centres = [], []
        for _ in range(problem.samples(seconds)):
            out = controller.step(*kite.measurements())
            kite.advance(out.steering)
            assert not out.status & (Status.PATH_FAILED | Status.PATH_DOES_NOT_FIT)
            flown.append(kite.state[:2].copy())
            if out.path_changed:
                centres.append(controller.path.states[:, :2].mean(axis=0))
        return np.array(flown), np.array(centres)

    controller.post_parameters(radius=0.2)
    fly(25)
    flown, centres = fly(25)
    assert distance_from_disc(flown) > 0.2
    assert len(centres) > 3 and np.ptp(centres, axis=0).max() < 0.04
    controller.post_parameters(radius=0.0)
    assert fly(10)[1][-1] == pytest.approx((0.55, 0), abs=0.04)


def test_the_c_searches_as_the_reference_does(with_disc):
    assert not [check for check in verify(with_disc).checks if not check.passed]
