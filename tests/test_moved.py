"""The modules that have moved since 0.2.0 still import, with their classes and functions."""

import importlib
import sys

import pytest

from kitegen.moved import MOVED

from support import run

RELEASED = {
    "ir.modes": "FlightMode",
    "ir.status": "Status",
    "logs.survey": "Survey survey Summary",
    "reference.adaptation": "Adaptation",
    "reference.controller": "Command ReferenceController",
    "reference.course": "Course",
    "reference.crosscheck": "Expectation Crosscheck",
    "reference.estimator": "Estimator",
    "reference.fits": "FlightPoint Fit fit_steering fit_model",
    "reference.gate": "Passage Gate",
    "reference.guidance": "Affine Limits Stages solve posed optimise",
    "reference.identifier": "Update Identifier Judge",
    "reference.least_squares": "one_thread constrained_least_squares",
    "reference.mode": "Mode Events next_mode",
    "reference.model": "Conditions Wish Model Repeated",
    "reference.monitor": "Flight Monitor turn_change climb_heading way_up",
    "reference.numbers": "clip unwrap last_finite samples",
    "reference.path": "PlannedPath",
    "reference.planner": "plan_path planning",
    "reference.repeat": "Repeat",
    "reference.room": "Edge Room",
    "reference.screen": "Sample Screen",
    "reference.shooting": "miss newton_step is_figure",
    "reference.signals": "Signals",
    "reference.steering.aloft": "PARKING_SPEED",
    "reference.steering.cadence": "Cadence",
    "reference.steering.compass": "Compass aligned",
    "reference.steering.estimator": "Estimator",
    "reference.steering.guidance": "Rollout rollout_of solve aged",
    "reference.steering.haul": "Haul",
    "reference.steering.orders": "Orders",
    "reference.steering.path": "Figure",
    "reference.steering.planner": "plan_figure Planner",
    "reference.steering.predictor": "Outlook look_ahead look_further",
    "reference.steering.pumping": "PumpingSample Pumping",
    "reference.steering.pursuit": "first_guess along_path at_heading",
    "reference.steering.stall": "Stall",
    "reference.steering.survey": "survey safer_way_up",
    "reference.steering.tracker": "loop_gain fastest_turn Tracker",
    "reference.steering.vane": "Vane",
    "reference.steering.winch": "WinchWish Winch",
    "reference.survey": "survey",
    "reference.tracker": "Gains scheduled_gains tune DelayLine predict_heading steer predict_state",
    "verify.tape": "Tape",
}


def test_every_module_that_moved_is_listed():
    assert set(MOVED) == set(RELEASED)


@pytest.mark.parametrize("module", RELEASED)
def test_an_old_module_has_its_old_names(module):
    old = importlib.import_module(f"kitegen.{module}")
    for name in RELEASED[module].split():
        assert getattr(old, name) is not None
    with pytest.raises(AttributeError, match=module):
        old.no_such_name  # noqa: B018


def test_an_old_name_is_the_very_same_object():
    program = (
        "from kitegen.ir.status import Status; from kitegen.reference import controller; "
        "import kitegen as kg; "
        "assert Status is kg.Status; "
        "assert isinstance(kg.load_reference('paper'), controller.ReferenceController)"
    )
    run(sys.executable, "-c", program)
