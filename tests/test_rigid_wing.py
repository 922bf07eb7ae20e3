"""`optimal` with a least airspeed has the line's stretch. Here it flies the simulator's AP2."""

import re

import numpy as np
import pytest

import kitegen as kg
from kitegen.errors import SpecError
from kitegen.spec import load_model, spec_file

from support import replaced

pytestmark = pytest.mark.slow

KNOWN = {
    "area": 3.0, "mass": 37.0, "shortest_line": 250.0, "longest_line": 400.0, "min_height": 80.0,
    "min_force": 300.0, "max_force": 1800.0, "max_reel_speed": 12.0, "reel_acceleration": 2.4,
    "depower_rate": 0.9,
}  # fmt: skip
FITTED = {
    "least_airspeed": 12.0, "lift_0": 1.04, "turn_gain": 0.0437, "lift_slope": 0.12,
    "lift_depower": 0.91, "lift_steering": 0.54, "drag_0": 0.088, "drag_lift": 0.022,
    "drag_steering": 0.004, "drag_line": 0.75, "turn_depower": 1.0, "sag": 1.03, "bounce": 3.4,
    "damping": 0.14,
}  # fmt: skip
WINDY = {"wind.speed": 5.5, "wind.turbulence": 0.08, "line.length": 290.0, "duration": 150.0}


@pytest.fixture(scope="module")
def wing(tmp_path_factory):
    text, folder = spec_file("optimal").read_text(), tmp_path_factory.mktemp("wing")
    for name, value in (KNOWN | FITTED).items():
        text, count = re.subn(rf'(parameter\("{name}", )[\d.]+', rf"\g<1>{value}", text)
        assert count == 1
    changes = {
        "nominal=280.0": "nominal=325.0",
        "initial=8.8": "initial=8.0",
        "initial=20.0": "initial=28.0",
        "noise=100.0": "noise=40.0",
        "delay=0.3, limit=0.6, rate_limit=0.2": "delay=0.0, limit=0.9, rate_limit=0.87",
        "lag=0.1,": "lag=0.15,",
        "(0.7, 0.85, 1, 1.15, 1.3, 1.55)": "(1,)",  # One wind is searched sooner.
        "(0.75, 0.87, 1, 1.25, 1.55)": "(1,)",
        "(0.75, 0.87, 1, 1.2, 1.4, 1.65)": "(1,)",
    }
    (folder / "wing.py").write_text(replaced(text, changes))
    return kg.build(folder / "wing.py", folder / "build", backend="standalone")


@pytest.fixture(scope="module")
def flight(wing):
    return wing.simulate("ap2", WINDY)


def test_it_pumps_without_bouncing(flight):
    assert flight.passed, flight.failure
    frame = flight.to_dataframe().query("time > 20")
    assert frame.ok.all() and 0.3 * KNOWN["min_force"] < frame.tension.min()
    assert frame.tension.max() < KNOWN["max_force"]
    assert np.mean(frame.tension * frame.reel_speed) > 1800


def test_a_least_airspeed_gives_the_fit_the_stretch(flight, tmp_path):
    flight.write_recording(tmp_path / "log.csv")
    fit = kg.fit(
        tmp_path / "log.csv",
        "optimal",
        steering_limit=0.9,
        steering_rate=0.87,
        known=KNOWN | {"damping": 0.14},
        least_airspeed=12.0,
    )
    force = fit.identification.forecasts.measurements["tether_force"]
    assert fit.passed and force.fit.rms < force.held_rms / 2  # The gusts are unforeseen.
    # The line alone gives 3.5 rad/s. The fit is lower, since it takes up the depower's lag too.
    assert 3.0 < fit.parameters["bounce"] < 3.4
    assert "load" in [state.name for state in load_model(fit.controller()).states]
    assert "load" not in [state.name for state in load_model("optimal").states]


def test_a_depower_without_a_rate_needs_no_drive(wing):
    briefly = {"duration": 1.0, "startup": 0.0}
    with pytest.raises(kg.InputError, match="has no depower"):
        wing.simulate("two-line", briefly)
    flight = wing.simulate("two-line", briefly | {"controller.parameters": {"depower_rate": 0.0}})
    assert not flight.to_dataframe().depower.any()


def test_only_a_quick_bounce_takes_the_stiff_step(wing, tmp_path):
    assert wing.problem.stiffness is None
    text = (wing.folder.parent / "wing.py").read_text()
    (tmp_path / "stiff.py").write_text(replaced(text, {'"bounce", 3.4': '"bounce", 9.0'}))
    assert load_model(tmp_path / "stiff.py").stiffness.coupled


def test_it_verifies(wing):
    assert not [check for check in wing.verify().checks if not check.passed]


def test_only_a_parameter_has_a_value():
    model = kg.Model()
    mass, wind = model.parameter("mass", 3.0), model.state("wind", 8.0)
    assert model.value_of(mass) == 3.0
    for other in (wind, 2 * mass, kg.Model().parameter("mass", 1.0)):
        with pytest.raises(SpecError, match=r"value_of takes what model\.parameter has returned"):
            model.value_of(other)
