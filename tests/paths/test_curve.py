"""kg.Curve: the flight along a user's curve, and where and why there is none."""

import re

import numpy as np
import pytest
from path_support import also, controls_of, line_of, spec_of, worst_miss
from scipy.spatial import KDTree

import kitegen as kg
from kitegen.spec import load_problem

pytestmark = pytest.mark.filterwarnings("error::kitegen.errors.KitegenWarning")

CIRCLE = "0.55 + 0.2 * np.sin(t)", "0.24 * np.cos(t)"
EIGHT = "0.55 - 0.1 * np.sin(2 * t)", "0.35 * np.sin(t)"
WIDE_EIGHT = "0.6 - 0.2 * np.sin(2 * t)", "0.62 * np.sin(t)"
NO_FORCE = {'kg.at_most(force, max_force, name="force"),': ""}


def curve(angles, given="{}", t="t", more=""):
    thetas, phis = (given.format(re.sub(r"\bt\b", t, angle)) for angle in angles)
    return f"kg.Curve({thetas}, {phis}{more})"


def distance(problem, angles):
    names = {"np": np, "t": np.linspace(0, 2 * np.pi, 20_000)}
    exact = KDTree(np.transpose([eval(angle, names) for angle in angles]))
    return exact.query(np.array(problem.paths[0].states)[:, :2])[0].max()


FLYABLE = {
    "a circle": ("towing", CIRCLE, {}, -1),
    "backward, closed": ("towing", CIRCLE, {"given": "list({})[::-1]", "t": "np.r_[t, 0, 0]"}, 1),
    "a dozen points": ("towing", CIRCLE, {"t": "t[::5]"}, -1),
    "uneven points": ("towing", CIRCLE, {"t": "(t + 0.9 * np.sin(t))"}, -1),
    "dense and rounded": (
        "towing",
        CIRCLE,
        {"given": "np.round({}, 3)", "t": "np.linspace(0, 2 * np.pi, 3000)"},
        -1,
    ),
    "up-loops": ("autopilot", EIGHT, {}, 0),
    "down-loops": ("autopilot", EIGHT, {"given": "({})[::-1]", "more": ", reserve=0"}, 0),
}


@pytest.mark.parametrize("case", FLYABLE)
def test_a_curve_that_can_be_flown_is_kept(tmp_path, case):
    kite, angles, form, turns = FLYABLE[case]
    problem = load_problem(spec_of(tmp_path, curve(angles, **form), kite=kite))
    assert distance(problem, angles) < 6e-4
    assert (problem.paths[0].turns, problem.paths[0].objective) == (turns, None)
    assert worst_miss(problem).max() < 1e-4
    assert problem.figure.centre_heading == (0 if case == "up-loops" else np.pi)


def test_azimuths_may_wrap(tmp_path):
    angles = CIRCLE[0], "(3.1 + 0.24 * np.cos(t) + np.pi) % (2 * np.pi) - np.pi"
    wind = {'"wind_azimuth", 0.0': '"wind_azimuth", 3.1'}
    (path,) = load_problem(spec_of(tmp_path, curve(angles), wind)).paths
    phis = np.array(path.states)[:, 1]
    assert (phis.min(), phis.max()) == pytest.approx((2.86, 3.34), abs=1e-3)


def test_inputs_rest_unless_a_constraint_needs_them(tmp_path):
    free = load_problem(spec_of(tmp_path, curve(CIRCLE), NO_FORCE, "three_inputs"))
    assert np.abs(controls_of(free)[:, 1:]).max() < 0.01
    limited = load_problem(spec_of(tmp_path, curve(CIRCLE), kite="three_inputs"))
    assert controls_of(limited)[:, 2].max() > 0.1  # The depower keeps the force.
    for problem in (free, limited):
        assert distance(problem, CIRCLE) < 6e-4
        assert np.mean(problem.paths[0].states, axis=0)[problem.line_state] == pytest.approx(200)
        assert worst_miss(problem)[:2].max() < 1e-4


def test_a_curve_that_eats_the_reserve_is_kept_with_a_warning(tmp_path):
    spec = spec_of(tmp_path, curve(WIDE_EIGHT))
    told = r"reserve: it comes near the travel of the steering at points 2\d to 2\d \(theta 0.80"
    with pytest.warns(kg.KitegenWarning, match=f"line {line_of(spec, 'kg.Curve')}: .*{told}"):
        assert distance(load_problem(spec), WIDE_EIGHT) < 1e-3


def test_a_curve_just_below_the_floor_is_lifted_with_a_warning(tmp_path):
    low = "0.445 + 0.2 * np.sin(t)", CIRCLE[1]
    with pytest.warns(kg.KitegenWarning, match=r"breaks .*'height'.* at points 4\d to 4\d.*0.007"):
        (path,) = load_problem(spec_of(tmp_path, curve(low))).paths
    assert 400 * np.sin(np.min(path.states, axis=0)[0]) == pytest.approx(100, abs=0.05)


SLOW_STEERING = {"rate_limit=20.0": "rate_limit=1.0"}
REFUSED = [
    (curve(CIRCLE, "0.3 + 0.4 * ({})"), {}, r"more than the travel of the steering .*\(?theta 0"),
    (curve(WIDE_EIGHT), SLOW_STEERING, "more than the rate limit of the steering"),
    (curve(CIRCLE), also("kg.at_most(force, 3e5)"), r"breaks the constraint on force \(line"),
    (curve(CIRCLE, "{} - 0.15"), {}, r"'height' .* at points 38 to 52 \(theta 0.20, phi -0.15"),
    (curve(("1 + 0.43 * np.sin(t)", "0.6 * np.cos(t)")), {}, r"points 1\d to 1\d .*wind window"),
    ("kg.Curve([0.4, 0.5, 0.6], [0, 0.1])", {}, "not 3 thetas and 2 phis"),
    ("kg.Curve([0.4, 0.5, 0.4], [0, 0.1, 0])", {}, "at least 3 different points"),
    ("kg.Curve([], [])", {}, "at least 3 different points"),
    ("kg.Curve([30, 40, 30], [0, 5, 10])", {}, "theta of point 0, in rad, must be below"),
    ("kg.Curve([0.4, 0.5, 0.6], [0, np.nan, 0])", {}, "phi of point 1 must be a finite number"),
    ("kg.Curve(0.5, t)", {}, "thetas takes a list of angles"),
    ("kg.Curve([theta] * 60, t)", {}, "theta of point 0 must be a finite number"),
    ("kg.Curve(0.5 + 0 * t, t)", {}, "round the zenith"),
]  # fmt: skip


@pytest.mark.parametrize(("path", "changes", "message"), REFUSED, ids=map(str, range(len(REFUSED))))
def test_a_curve_that_cannot_be_flown_is_refused_at_its_line(tmp_path, path, changes, message):
    spec = spec_of(tmp_path, path, changes)
    with pytest.raises(kg.SpecError, match=f"line {line_of(spec, 'kg.Curve')}: .*{message}"):
        load_problem(spec)
