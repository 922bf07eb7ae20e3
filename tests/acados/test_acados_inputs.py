"""acados solves the guidance of several inputs as the reference does."""

import dataclasses

import numpy as np
import pytest

import kitegen as kg
from kitegen.acados import installation
from kitegen.contract.status import FAULTS
from kitegen.verify.steering_blocks import steering_request

from support import ROOT, unavailable

TOLERANCE = 2e-4  # As in verify.


@pytest.fixture(scope="module")
def controllers(tmp_path_factory):
    if not installation.is_usable():
        unavailable("acados is not bundled for this platform")
    folder = tmp_path_factory.mktemp("three inputs")
    kg.build(ROOT / "tests" / "specs" / "three_inputs.py", folder, backend="acados")
    return kg.load(folder), kg.load_reference(folder)


def solved(controllers, request):
    """acados's plan, once it has been found equal to the reference's."""
    names = ["start", "previous_command", "rate_limit", "path_states", "guess", "input_limits"]
    found, wanted = (
        each.solve_guidance(**{name: getattr(request, name) for name in names})
        for each in controllers
    )
    assert not found.status & FAULTS
    assert found.commands == pytest.approx(wanted.commands, abs=TOLERANCE)
    return found.commands


@pytest.mark.parametrize("spreads", [(0.01, 0.05, 1.0), (0.05, 0.8, 0.1), (0.3, 1.0, 0.6)])
def test_random_problems(controllers, spreads):
    random = np.random.default_rng(22)
    for _ in range(6):
        solved(controllers, steering_request(controllers[1], random, *spreads))


@pytest.mark.parametrize(
    ("limits", "fixed"),
    [
        ((-0.5, 0.5, 0.2, 5), 5),
        ((-0.5, 0.5, 0.2, 1000), 30),
        ((-0.5, 0.5, 0.0, 0), 30),
        ((0.1, 0.1, 0.2, 3), 30),
    ],
    ids=["held", "all held", "no rate", "no range"],
)
def test_commands_that_have_no_choice_stay_and_the_others_are_optimal(controllers, limits, fixed):
    request = steering_request(controllers[1], np.random.default_rng(3), 0.1, 0.5, 1.0)
    start, guess = request.start.copy(), request.guess.copy()
    start[-2:] = guess[1:] = 0.1
    input_limits = np.array([limits, (-0.5, 0.5, 0.3, 0)], float)
    request = dataclasses.replace(
        request, start=start, path_headings=guess, input_limits=input_limits
    )
    plan = solved(controllers, request)
    assert (plan[1, :fixed] == 0.1).all() and (plan[1, fixed:] != 0.1).all()
    assert np.ptp(plan[2]) > 0.01
