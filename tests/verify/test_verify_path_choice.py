"""Several stored paths in specs unlike `optimal`, which the presets' tests cover."""

import pytest
from general_support import SPECS

import kitegen as kg
from kitegen.verify.checks import verify

from support import replaced, spec_with

pytestmark = pytest.mark.slow


def assert_verifies(spec, folder):
    kg.build(spec, folder, backend="standalone")
    checks = {check.name: check for check in verify(folder).checks}
    assert not [check for check in checks.values() if not check.passed]
    assert checks["choice of path"].cases > 50


def cannot_park(controller, glide):
    controller.reset(glide=glide)
    controller.set_mode("park")
    outs = [controller.step(theta=0.6, phi=0.002 * k, line_length=400.0) for k in range(20)]
    return kg.Status.CANNOT_PARK in outs[-1].status


def test_one_input_and_paths_that_vary_with_a_parameter(tmp_path):
    paths = """{
    "figure": kg.OptimalPath(maximize=force, vary=glide_ratio, factors=(0.8, 1, 1.2)),
    "park": kg.OptimalPath(
        maximize=theta,
        vary=glide_ratio,
        factors=(0.5, 1),
        constraints=[kg.at_least(theta, 1.3)],  # Half the glide ratio does not get so high.
    ),
}"""
    changes = {
        'glide = model.parameter("glide", 6.0, bounds=(2.0, 10.0))': (
            'glide_ratio = model.parameter("glide", 6.0, bounds=(2.0, 10.0))\nglide = glide_ratio'
        ),
        "kg.FigureEight(elevation=0.5, azimuth=wind_azimuth)": paths,
    }
    spec = tmp_path / "spec.py"
    spec.write_text(replaced((SPECS / "towing.py").read_text(), changes))
    assert_verifies(spec, tmp_path / "out")

    for controller in kg.load(tmp_path / "out"), kg.load_reference(tmp_path / "out"):
        refusals = [cannot_park(controller, glide) for glide in (6.0, 4.7, 4.3)]
        assert refusals == [False, False, True]  # The one way to park reaches half way to 3.


def test_the_built_in_turn_law_and_a_curve_to_park_on(tmp_path):
    changes = {
        "sample_time=0.01": "sample_time=0.02",
        "controller = ": """import numpy as np
t = np.linspace(0, 2 * np.pi, 40)
paths = {
    order: kg.Curve(elevation + 0.08 * np.sin(2 * t), 0.4 * np.cos(t))
    for order, elevation in (("figure", 0.45), ("park", 0.7))
}
controller = """,
        "path=kg.FigureEight(": "path=paths or kg.FigureEight(",
        "delay=0.7": "delay=0.2",
    }
    assert_verifies(spec_with(tmp_path, changes, "autopilot"), tmp_path / "out")
