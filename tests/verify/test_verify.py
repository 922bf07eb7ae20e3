import shutil

import pytest
from steering_support import STEERING_VARIANTS

import kitegen as kg
from kitegen import presets
from kitegen.acados import installation
from kitegen.verify.checks import verify

from support import (
    STRICT,
    edit,
    kitegen,
    kitegen_json,
    library_sources,
    run,
    spec_with,
    tool,
    unavailable,
)

WINDOW = {
    "kg.within(theta, 0.17, 1.40, penalty=1e5),": "",
    "kg.within(phi, -0.70, 0.70, penalty=2e5),": "",
}
VARIANTS = {
    "third state": {
        "speed = alpha_L": "speed = model.state('speed', 0.2)\nsteady = alpha_L",
        "{theta: speed": "{speed: (steady - speed) / 0.3, theta: speed",
        "gamma: 5e-3": "gamma: 5e-3, speed: 0.1",
        "constraints=[": "constraints=[kg.at_most(speed, 0.2, penalty=1e3),",
    },
    "a state that never changes": {
        "speed = alpha_L": "bias = model.state('bias', 0.01)\nspeed = bias + alpha_L",
        "{theta: speed": "{bias: 0, theta: speed",
    },
    "no constraints": WINDOW,
    "horizon 1": {"horizon=30": "horizon=1"},
    "horizon 300": {"horizon=30": "horizon=300", "sample_time=0.01": "sample_time=0.01"},
    "one-sided and nonlinear terms": {
        "kg.within(theta, 0.17, 1.40, penalty=1e5)": "kg.at_least(theta, 0.44)",
        "kg.within(phi, -0.70, 0.70, penalty=2e5)": "kg.at_most(phi * sin(gamma), 0.3, 1e3)",
        "terminal_factor=5.0": "costs=[kg.cost(cos(theta) * cos(phi), 0.5, target=1)]",
    },
    "dynamics that use the line length": {
        "speed = alpha_L": "speed = 90 / model.line_length() * alpha_L"
    },
    "no parameters, off centre, negative gain": {
        "speed = alpha_L * cos(theta) * cos(phi) - alpha_G * cos(gamma)": "speed = 0.15",
        "alpha_L = ": "# ",
        "alpha_G = ": "# ",
        "azimuth=0.0": "azimuth=0.15",
        "gain=1.0": "gain=-2.0, limit=0.7",
        "horizon=30": "horizon=7, rate_limit=1.5",
        "sample_time=0.01": "sample_time=0.02",
    },
    "names that C also uses": {'"alpha_L"': '"cos"', '"alpha_G"': '"state"', '"paper"': '"T0"'},
}
BUILDS = [("standalone", "double"), ("standalone", "single"), ("acados", "double")]


def failures(report):
    return [check for check in report.checks if not check.passed]


@pytest.mark.parametrize("preset", presets.NAMES)
def test_presets_verify(built, backend, preset):
    found = kitegen_json("verify", built(preset, backend))
    assert found["passed"]
    assert all(check["cases"] > 0 for check in found["checks"])


@pytest.mark.parametrize("preset", presets.NAMES)
def test_presets_verify_in_single_precision(built, preset):
    assert not failures(verify(built(preset, precision="single")))


@pytest.mark.parametrize("variant", VARIANTS)
def test_other_specs_verify_without_their_file(tmp_path, backend, variant):
    # Fewer steps to a figure. The presets have the usual sample time.
    spec = spec_with(tmp_path, {"sample_time=0.01": "sample_time=0.02"} | VARIANTS[variant])
    kg.build(spec, tmp_path / "out", backend=backend)
    spec.unlink()
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    assert not failures(verify(moved))
    if backend == "standalone":
        run(tool("gcc"), *STRICT, "-O1", "-c", *library_sources(moved), cwd=tmp_path)


@pytest.mark.parametrize("turn", [0, 1])
@pytest.mark.parametrize("variant", STEERING_VARIANTS)
def test_other_specs_that_plan_the_steering_verify(tmp_path, variant, turn):
    """Each on two of the three kinds of build."""
    solver, precision = BUILDS[(list(STEERING_VARIANTS).index(variant) + turn + 1) % len(BUILDS)]
    if solver == "acados" and not installation.is_usable():
        unavailable("acados is not bundled for this platform")
    spec = spec_with(tmp_path, STEERING_VARIANTS[variant], "autopilot")
    kg.build(spec, tmp_path / "out", backend=solver, precision=precision)
    assert not failures(verify(tmp_path / "out"))
    if solver == "standalone":
        run(tool("gcc"), *STRICT, "-c", *library_sources(tmp_path / "out"), cwd=tmp_path)


@pytest.mark.parametrize(
    ("file", "change", "block", "unharmed"),
    [
        ("paper_model.h", {"{1.0, 2.0,": "{1.0, 2.01,"}, "weights", "model"),
        ("paper_model.h", {"{1.0, 2.0,": "{1.0, 2.1,"}, "QP, easy", "model"),
        ("paper_model.c", {"a[1][0] = ": "a[1][0] = 1.001 * "}, "Jacobians", "tracker"),
        ("paper_model.c", {"state[1] = ": "state[1] = 1e-7 + "}, "model", "Jacobians"),
        ("paper_tracker.c", {"heading + turn": "heading - turn"}, "tracker", "predictor"),
        ("paper_model.h", {"DELAY 3.247": "DELAY 3.25"}, "tuning", "predictor"),
        ("paper_predictor.c", {"age >= 0": "age > 0"}, "predictor", "tracker"),
        ("paper_model.h", {"FRACTION 0.8": "FRACTION 0.81"}, "path", "tracker"),
        ("paper.c", {"output->steering = ": "output->steering = -"}, "flight, steering", "tracker"),
        ("paper_model.h", {"TURN_NOISE 0.05": "TURN_NOISE 0.06"}, "estimator", "tracker"),
        ("paper_search.c", {"total = 0": "total = 1"}, "solver's steps", "QP, easy"),
        ("paper_identifier.c", {"PAPER_FIT_CLEAN_TURN > 1": "4 > 1"}, "fits", "identification"),
        ("paper_steering_fit.c", {"lag + share": "lag + share / 2"}, "identification", "tracker"),
    ],
)
def test_corruption_is_found_and_named(built, tmp_path, file, change, block, unharmed):
    folder = shutil.copytree(built(), tmp_path / "copy")
    edit(folder / file, change)
    lines = kitegen("verify", folder, status=1).stdout.splitlines()
    failed = lines[-1].removeprefix("FAILED: ").split("; ")
    assert block in failed
    assert unharmed not in failed
    assert f"{file} has changed since the build" in lines


@pytest.mark.parametrize(
    ("new", "block", "note"),
    [
        ("NAN * (heading + turn)", "tracker", ""),
        ("(heading + turn + *(volatile int *)8)", "tracker", "the C stopped"),
        ("(heading + turn + 0 * history->steering[-1])", "tracker", "may have left its array"),
        ("(heading + + )", "compilation", "paper_tracker.c"),
    ],
)
def test_c_that_gives_nan_crashes_or_does_not_compile(built, tmp_path, new, block, note):
    folder = shutil.copytree(built(), tmp_path / "copy")
    edit(folder / "paper_tracker.c", {"heading + turn": new})
    check = next(
        c for c in kitegen_json("verify", folder, status=1)["checks"] if c["name"] == block
    )
    assert not check["passed"]
    assert note in check["note"]


def test_a_damaged_library_is_found(built, tmp_path):
    folder = shutil.copytree(built(), tmp_path / "copy")
    (folder / "libpaper.so").write_bytes((folder / "libpaper.so").read_bytes()[:5000])
    assert [check.name for check in failures(verify(folder))] == ["library"]
    with pytest.raises(kg.InputError, match="damaged"):
        kg.load(folder)


def test_a_corrupt_weight_reaches_acados_too(built, tmp_path):
    folder = shutil.copytree(built("paper", "acados"), tmp_path / "copy")
    edit(folder / "paper_model.h", {"{1.0, 2.0,": "{1.0, 2.1,"})
    assert {"weights", "flight, command"} <= {check.name for check in failures(verify(folder))}


@pytest.mark.parametrize(
    ("file", "change", "block"),
    [
        ("robust_tracker.c", {"-ROBUST_STEERING_LIMIT, ROBUST_STEERING_LIMIT": "-9, 9"}, "tracker"),
        ("robust_report.h", {"output->ok = ": "output->ok = true || "}, "flight, status"),
        (
            "robust.c",
            {"readings->applied_steering": "-readings->applied_steering"},
            "flight, steering",
        ),
        ("robust.c", {"predicted_theta = ": "predicted_theta = -"}, "flight, command"),
        ("robust_model.c", {"return false": "return true"}, "limits"),
        ("robust_model.h", {"20.0, 2.0}": "20.0, 200.0}"}, "limits"),
        ("robust_qp.c", {"plan[k] = qp->stage[k].command": "plan[k] = 3"}, "QP, fallback"),
        ("robust_screen.c", {"<= ROBUST_HIGHEST_ELEVATION": "<= 9"}, "flight, status"),
    ],
)
def test_corrupt_safeguards_are_found(built, tmp_path, file, change, block):
    folder = shutil.copytree(built("robust"), tmp_path / "copy")
    edit(folder / file, change)
    assert block in [check.name for check in failures(verify(folder))]
