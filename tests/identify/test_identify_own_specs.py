"""Fits of specs that use inertia and a moving base in other ways than the presets do."""

import numpy as np
import pytest
from log_support import fly

import kitegen as kg
from kitegen import presets
from kitegen.errors import InputError
from kitegen.spec import load_model

INERTIA = 'speed = model.with_inertia("speed", airspeed - alpha_G * cos(gamma), time=0.0)'
STEADY = "speed = airspeed - alpha_G * cos(gamma)"
GAIN_SPEED = "speed=speed if model.has_inertia else airspeed"
BOOST = 'model.parameter("boost", 1.0, bounds=(0.5, 2.0))'
LIMITS = {"steering_limit": 3, "steering_rate": 50}


@pytest.fixture
def autopilot_with(tmp_path):
    def changed(changes):
        text = presets.preset_file("autopilot").read_text()
        for old, new in changes.items():
            assert text.count(old) == 1
            text = text.replace(old, new)
        (tmp_path / "kite.py").write_text(text)
        return tmp_path / "kite.py"

    return changed


@pytest.mark.parametrize(
    "physics",
    [
        f'{STEADY}\nif False:\n    speed = model.with_inertia("speed", speed, time=3.0)',
        f"{INERTIA}\nif model.has_inertia:\n    speed *= {BOOST}",
    ],
    ids=["a call that is not reached", "a parameter that comes with inertia"],
)
def test_inertia_is_tried_whatever_the_spec_does_around_its_call(autopilot_with, physics):
    fit = kg.fit(fly(20), autopilot_with({INERTIA: physics}), least_airspeed=5, **LIMITS)
    assert fit.parameters["gain"] == pytest.approx(2, rel=0.03)
    assert "speed_time" not in fit.parameters


def test_inertia_is_tried_on_the_physics_that_the_known_values_choose(autopilot_with):
    """The wing's speed follows its steady value with a lag of 1.5 s."""
    log = fly(40)
    path = np.hypot(np.gradient(log.theta), np.cos(log.theta) * np.gradient(log.phi))
    time, speed = [0.0], path[0] / 0.1
    for steady, way in zip(path[1:] / 0.1, path[1:], strict=True):
        speed += (steady - speed) * (1 - np.exp(-way / speed / 1.5))
        time.append(time[-1] + way / speed)
    physics = (
        'kind = model.parameter("kind", 0.0, bounds=(0.0, 1.0))\n'
        f"airspeed *= 1 + 0 * kind if model.value_of(kind) else {BOOST} + 0 * kind\n{INERTIA}"
    )
    spec = autopilot_with({INERTIA: physics})
    fit = kg.fit(log.assign(time=time), spec, known={"kind": 1}, least_airspeed=5, **LIMITS)
    assert fit.parameters["speed_time"] == pytest.approx(1.5, rel=0.3)
    assert "boost" not in fit.parameters


def test_an_inertia_that_only_the_turns_feel_is_fitted(autopilot_with):
    physics = f'{STEADY}\nfelt = model.with_inertia("felt", airspeed, time=0.5)'
    spec = autopilot_with({INERTIA: physics, GAIN_SPEED: "speed=felt"})
    with pytest.warns(kg.KitegenWarning, match="do not determine felt_time"):
        fit = kg.fit(fly(20), spec, **LIMITS)
    assert fit.parameters["gain"] == pytest.approx(2, rel=0.03)


def test_a_turn_gain_that_has_no_value_along_the_log_is_named(autopilot_with):
    spec = autopilot_with({GAIN_SPEED: "speed=airspeed * kg.sqrt(1 - alpha_G / 0.025)"})
    with pytest.raises(InputError, match=r"speed of kg\.Steering is not finite"):
        kg.fit(fly(20), spec, **LIMITS)


@pytest.mark.parametrize(("stated", "written"), [((0.05, 8.0),) * 2, ((0.002, 8.0), (0.006, 0.8))])
def test_a_log_raises_the_bases_motion_but_never_lowers_it(autopilot_with, stated, written):
    log = fly(30, step=0.05)
    log["theta"] += 0.01 * np.sin(2 * np.pi * log.time / 0.8)
    arguments = "base_motion={}, base_period={}, ".format(*stated)
    spec = autopilot_with({"kg.Estimator(": f"kg.Estimator({arguments}"})
    ready = load_model(kg.fit(log, spec, **LIMITS).controller()).estimator
    assert (ready.base_motion, ready.base_period) == pytest.approx(written, rel=0.2)


@pytest.mark.parametrize(("column", "name"), [("theta", "elevation"), ("phi", "azimuth")])
def test_a_line_angle_that_stands_still_is_named(column, name):
    with pytest.raises(InputError, match=f"the {name} does not vary"):
        kg.fit(fly(20).assign(**{column: 0.5}), "autopilot", **LIMITS)
