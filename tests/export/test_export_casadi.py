"""kg.to_casadi: another solver, given the export, finds what the compiled controller finds."""

import pickle

import casadi as ca
import numpy as np
import pytest
from general_support import general_built

import kitegen as kg
from kitegen.ir.evaluation import evaluated

from support import spec_with

TOLERANCE = 1e-6


def worst_error(folder, requests=None, count=12):
    exported, controller = kg.to_casadi(folder), kg.load(folder)
    errors, statuses = [], kg.Status.OK
    for request in requests or map(exported.sample_request, range(count)):
        solution, commands = (
            controller.solve_guidance(**request),
            exported.guidance.solve(**request),
        )
        assert commands.shape == solution.commands.shape
        errors.append(np.abs(commands - solution.commands).max())
        statuses |= solution.status
    assert requests or kg.Status.SOFTENED in statuses
    print(f"worst error {max(errors):.1e} in {len(errors)} problems")
    return max(errors)


@pytest.mark.parametrize("preset", ["paper", "autopilot", "pumping"])
def test_ipopt_agrees_with_solve_guidance(built, preset):
    assert worst_error(built(preset)) < TOLERANCE


@pytest.mark.parametrize("variant", ["three inputs", "circle"])
def test_ipopt_agrees_on_several_inputs_and_on_a_stored_path(variant):
    assert worst_error(general_built(variant)) < TOLERANCE


def test_ipopt_agrees_in_other_conditions(built):
    for preset, line_length in (("paper", 70.0), ("autopilot", 140.0)):
        request = kg.to_casadi(built(preset)).sample_request(0)
        other = request | {
            "parameters": {"alpha_L": 0.25, "gain": -1.3},
            "line_length": line_length,
        }
        plans = [kg.load(built(preset)).solve_guidance(**r).commands for r in (request, other)]
        assert np.abs(plans[0] - plans[1]).max() > 10 * TOLERANCE
        assert worst_error(built(preset), [other, other | {"rate_limit": 0.0}]) < TOLERANCE


def test_ipopt_agrees_where_inputs_are_held_or_have_no_choice():
    folder = general_built("three inputs")
    request = kg.to_casadi(folder).sample_request(1)
    rows = [(-0.5, 0.5, 0.2, 5), (-0.5, 0.5, 0.2, 1000), (-0.5, 0.5, 0, 0), (0.1, 0.1, 0.2, 3)]
    requests = [request | {"input_limits": np.roll(rows, n, axis=0)[:3]} for n in range(2)]
    requests.append(request | {"input_limits": None})
    assert worst_error(folder, requests) < TOLERANCE


def test_the_qp_serves_a_solver_of_qps(built):
    exported = kg.to_casadi("paper")
    guidance, request = exported.guidance, exported.sample_request(2)
    solver = ca.qpsol("other", "qpoases", guidance.qp, {"printLevel": "none"})
    found = guidance.commands(solver(**guidance.arguments(**request))["x"])
    assert found == pytest.approx(
        kg.load(built()).solve_guidance(**request).commands, abs=TOLERANCE
    )


def test_a_request_is_checked_as_solve_guidance_checks_it():
    exported = kg.to_casadi("paper")
    with pytest.raises(kg.InputError, match=r"start must have shape \(2,\)"):
        exported.guidance.solve(**exported.sample_request() | {"start": [0.5]})
    with pytest.raises(kg.ToolError, match="IPOPT ended with"):
        exported.guidance.solve(**exported.sample_request() | {"start": [np.nan, 0.0]})


def test_an_export_can_be_pickled_and_heeds_its_options_at_each_solve():
    exported = kg.to_casadi("autopilot")
    request = exported.sample_request()
    commands = exported.guidance.solve(**request)
    assert (pickle.loads(pickle.dumps(exported)).guidance.solve(**request) == commands).all()
    exported.guidance.ipopt_options["ipopt.max_iter"] = 1
    with pytest.raises(kg.ToolError, match="Maximum_Iterations"):
        exported.guidance.solve(**request)


def test_the_model_of_the_paper_is_its_equations():
    model = kg.to_casadi("paper").model
    assert (model.states, model.inputs) == (("theta", "phi"), ("gamma",))
    p, (theta, phi, gamma) = model.parameters, (0.5, 0.2, 1.0)
    speed = p["alpha_L"] * np.cos(theta) * np.cos(phi) - p["alpha_G"] * np.cos(gamma)
    expected = speed * np.array([np.cos(gamma), np.sin(gamma) / np.cos(theta)])
    found = model.dynamics([theta, phi], gamma, list(p.values()))
    assert found.full().ravel() == pytest.approx(expected)


def test_the_steering_is_in_the_specs_own_unit(tmp_path):
    model = kg.to_casadi(spec_with(tmp_path, {"gain=1.0,": "gain=3.0,"}, "autopilot")).model
    p = model.parameters | {"gain_slope": 0.0, "sag": 0.0, "trim": 0.05}
    assert model.states[-1] == "gamma" and model.inputs == ("steering",)
    rate = model.dynamics([0.5, 0.2, 1.0], 0.2, list(p.values()))
    assert float(rate[-1]) == pytest.approx(3.0 * (0.2 + 0.05))


def test_further_inputs_and_measurements_are_in_the_specs_own_units():
    built = kg.open_build(general_built("three inputs"))
    problem, model = built.problem, kg.to_casadi(built).model
    x = dict(zip(model.states, [*problem.initial_state, 1.0], strict=True))
    u = {"steering": 0.0, "reel_speed": 1.5, "depower": 0.3, "flap": 2.5}
    assert model.inputs == tuple(u)
    given = [list(each.values()) for each in (x, u, model.parameters)]
    rates = dict(zip(model.states, model.dynamics(*given).full().ravel(), strict=True))
    read = dict(zip(model.outputs, model.measurements(*given).full().ravel(), strict=True))
    assert rates["r"] == read["reel_speed"] == pytest.approx(1.5)
    assert read["height"] == pytest.approx(x["r"] * np.sin(x["theta"]))
    point = (
        problem.nominal
        | x
        | u
        | dict.fromkeys(problem.dynamics.symbols - {*problem.nominal, *x, *u}, 0.0)
    )
    assert list(rates.values())[:-1] == pytest.approx(evaluated(problem.dynamics, point).ravel())
