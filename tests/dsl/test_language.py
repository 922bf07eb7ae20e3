"""Matrix weights, fast states, and controllers as Python objects."""

import copy
import math
import pickle
import shutil

import casadi as ca
import numpy as np
import pytest

import kitegen as kg
from kitegen.spec import load_problem

from support import PaperKite, edit, fly, path_rms, spec_with

WEIGHTS = "weights={theta: 1.0, phi: 2.0, gamma: 5e-3}"
CASADI = {"import kitegen as kg": "import kitegen as kg, casadi, numpy"}
MATRIX = [[5e-3, 0.01, -0.02], [0.01, 1.0, 0.2], [-0.02, 0.2, 2.0]]


def cost_at(problem, point):
    symbols = {name: ca.SX(value) for name, value in point.items()}
    return sum(
        cost.weight * (float(cost.expression.to_casadi(symbols)) - (cost.target or 0)) ** 2
        for cost in problem.guidance.costs
    )


@pytest.mark.parametrize(
    ("written", "target"),
    [
        (f"weights={{casadi.vertcat(gamma, theta, phi): numpy.array({MATRIX})}}", 0),
        (f"weights={{(gamma, theta, phi): casadi.DM({MATRIX})}}", 0),
        (f"weights={{}}, costs=[kg.cost([gamma, theta, phi], {MATRIX}, [1, 2, 3])]", [1, 2, 3]),
    ],
    ids=["a vector", "a tuple", "a cost with a target"],
)
def test_a_matrix_weight_is_its_quadratic_form(tmp_path, written, target):
    problem = load_problem(spec_with(tmp_path, CASADI | {WEIGHTS: written}))
    for point in np.random.default_rng(0).normal(size=(5, 3)):
        found = cost_at(problem, dict(zip(("gamma", "theta", "phi"), point, strict=True)))
        assert found == pytest.approx((point - target) @ MATRIX @ (point - target), rel=1e-12)


def test_a_diagonal_or_singular_matrix_gives_no_more_terms_than_it_needs(tmp_path):
    def costs(weights):
        return load_problem(spec_with(tmp_path, {WEIGHTS: f"weights={weights}"})).guidance.costs

    assert costs("{(theta, phi, gamma): [1, 2, 5e-3]}") == load_problem("paper").guidance.costs
    assert len(costs("{(theta, phi): [[0.1, 0.3], [0.3, 0.9]], gamma: 5e-3}")) == 2


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ("[[1, 2], [2, 1]]", "positive semidefinite"),
        ("[[0, 1], [1, 0]]", "positive semidefinite"),
        ("[1, -1]", "positive semidefinite"),
        ("[[1, 0.2], [0, 1]]", "symmetric"),
        ("[1, 2, 3]", "2 by 2 matrix"),
        ("1.0", "2 by 2 matrix"),
    ],
)
def test_a_mistake_in_a_matrix_is_named(tmp_path, matrix, message):
    with pytest.raises(kg.SpecError, match=message):
        load_problem(spec_with(tmp_path, {"theta: 1.0, phi: 2.0": f"(theta, phi): {matrix}"}))


def with_states(folder, declarations, rates, preset="paper"):
    opening = "theta: speed *" if preset == "paper" else "theta: shortness"
    changes = {
        "model.dynamics(": f"{declarations}\nsteady, speed = speed, v\nmodel.dynamics(",
        opening: f"{rates}, {opening}",
    }
    return spec_with(folder, changes, preset)


LAG = "v = model.state('v', 0.2)\ntau = model.parameter('tau', {}, bounds=(1e-4, 1.0))"


@pytest.mark.parametrize("preset", ["paper", "autopilot"])
def test_a_fast_state_flies_at_any_value_within_its_bounds(tmp_path, preset):
    spec = with_states(tmp_path, LAG.format(0.3), "v: (steady - v) / tau", preset)
    kg.build(spec, tmp_path / "out", backend="standalone")
    controller = kg.load(tmp_path / "out")
    for tau in (0.004, 1e-4):
        controller.reset(tau=tau)
        track, outputs = fly(controller, PaperKite.on_path(controller), 3000)
        assert all(out.ok for out in outputs)
        assert path_rms(track[2000:], controller.path) < 0.05


@pytest.mark.parametrize("tau", [1e-4, 0.004, 0.02, 0.3])
def test_a_step_of_a_fast_state_is_close_to_the_true_motion(tmp_path, tau):
    problem = load_problem(with_states(tmp_path, LAG.format(tau), "v: (0.2 - v) / tau"))
    values = problem.defaults | {"theta": 0.5, "phi": 0, "gamma": 0, "v": 1.2}
    rate = problem.dynamics.to_casadi({name: ca.SX(value) for name, value in values.items()})[2]
    assert 1 + 0.01 * float(rate) == pytest.approx(
        math.exp(-0.01 / tau), abs=0.07 * min(1, 0.01 / tau)
    )


def test_a_slow_state_is_left_as_it_was_written(tmp_path):
    problem = load_problem(with_states(tmp_path, "v = model.state('v', 0.2)", "v: (0.2 - v) / 0.5"))
    values = problem.defaults | {"theta": 0.5, "phi": 0, "gamma": 0, "v": 1.2}
    rate = problem.dynamics.to_casadi({name: ca.SX(value) for name, value in values.items()})[2]
    assert float(rate) == pytest.approx(-2, abs=1e-15)


def test_a_fast_swing_is_refused_by_the_states_name(tmp_path):
    declarations = (
        "v, push = model.state('v', 0.2), model.state('push')\n"
        "pace = model.parameter('pace', 5.0, bounds=(1, 300))"
    )
    spec = with_states(
        tmp_path, declarations, "v: push, push: pace**2 * (steady - v) - pace * push"
    )
    with pytest.raises(kg.SpecError, match=r"state push .* of 0\.0033 s at pace = 300"):
        load_problem(spec)


def pickled(controller):
    return pickle.loads(pickle.dumps(controller))


@pytest.mark.parametrize("preset", ["robust", "autopilot"])
@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickled])
def test_a_copy_is_independent_and_in_the_same_state(make, kind, preset, duplicate):
    original = make(preset)
    kite = PaperKite.on_path(original)
    fly(original, kite, 30)
    if kind == "acados":
        with pytest.raises(kg.InputError, match="acados cannot be copied"):
            duplicate(original)
        return
    twin = duplicate(original)
    expected = fly(original, copy.deepcopy(kite), 30)[1]
    original.reset(gain=1.3)
    assert fly(twin, kite, 30)[1] == expected


@pytest.mark.parametrize("preset", ["robust", "autopilot"])
@pytest.mark.parametrize("duplicate", [copy.deepcopy, pickled])
def test_a_reference_can_be_copied_while_it_plans_a_path(preset, duplicate):
    original = kg.load_reference(preset)
    kite = PaperKite.on_path(original)
    original.reset(adapt=False)
    fly(original, kite, 5)
    original.post_parameters(alpha_L=0.25)
    assert not any(out.path_changed for out in fly(original, kite, 20)[1])
    twin = duplicate(original)
    expected = fly(original, copy.deepcopy(kite), 150)[1]
    assert any(out.path_changed for out in expected)
    assert fly(twin, kite, 150)[1] == expected


def test_a_pickle_is_refused_once_its_build_has_changed(built, tmp_path):
    folder = shutil.copytree(built(), tmp_path / "build")
    saved = pickle.dumps(kg.load(folder))
    edit(folder / "paper_mode.c", {"    switch (mode) {": "    switch ((mode)) {"})
    with pytest.warns(kg.KitegenWarning), pytest.raises(kg.InputError, match="has changed"):
        pickle.loads(saved)
