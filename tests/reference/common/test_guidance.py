import json

import numpy as np
import pytest

import kitegen as kg
from kitegen.bench import harness, steering
from kitegen.bench.stress import HardProblems, HardSteeringProblems
from kitegen.bench.workloads import CASES
from kitegen.contract.status import FAULTS
from kitegen.ir.options import Options

from support import spec_with

GUIDANCE_CASES = [json.loads(line) for line in CASES.read_text().splitlines()]


def arguments(case):
    return {key: case[key] for key in case.keys() - {"id", "kind", "commands"}}


def hard_arguments(problem, count):
    problems = HardProblems(problem, seed=1)
    for row in np.vstack([problems.draw(10) for _ in range(count // 10)]):
        yield {
            "parameters": dict(zip(problem.defaults, row, strict=False)),
            "start": row[5:7],
            "previous_command": row[7],
            "rate_limit": row[8],
            "path_states": row[9:71].reshape(31, 2),
            "path_headings": row[71:],
        }


def assert_within_hard_limits(commands, given):
    previous = np.clip(given["previous_command"], -2.5, 2.5)
    assert np.abs(commands).max() <= 2.5
    assert np.abs(np.diff(commands, prepend=previous)).max() <= given["rate_limit"] * 0.01 + 1e-15


def test_all_guidance_cases(make, kind):
    controller = make()
    assert len(GUIDANCE_CASES) == 180
    for case in GUIDANCE_CASES:
        solution = controller.solve_guidance(**arguments(case))
        error = np.abs(solution.commands - case["commands"]).max()
        assert error < (2e-4 if kind == "acados" else 1e-6), case["id"]
        assert not solution.status & FAULTS
        assert_within_hard_limits(solution.commands, case)
        if case["kind"] == "outside window":
            assert solution.status == kg.Status.SOFTENED


def test_first_command_in_single_precision(built):
    controller = kg.load(built(precision="single"))
    for case in GUIDANCE_CASES:
        solution = controller.solve_guidance(**arguments(case))
        assert solution.commands[0] == pytest.approx(case["commands"][0], abs=1e-4)


def test_degenerate_and_ill_conditioned_problems(built):
    controller, reference = kg.load(built()), kg.load_reference("paper")
    for given in hard_arguments(reference.problem, 1000):
        found, expected = controller.solve_guidance(**given), reference.solve_guidance(**given)
        np.testing.assert_allclose(found.commands, expected.commands, atol=1e-7, rtol=0)
        assert found.status == expected.status
        assert_within_hard_limits(found.commands, given)


@pytest.fixture(scope="module")
def slow_autopilot():
    problem = steering.slow_autopilot()
    return problem, harness.compile_timed(problem, Options("standalone", "double", "host"))


def test_hard_steering_problems(slow_autopilot):
    problem, c = slow_autopilot
    problems = HardSteeringProblems(problem, seed=0)
    rows = problems.draw(2000)
    found = harness.time_solves(c, rows)
    # Projections that undo each other would take hundreds of iterations on some of these.
    assert not (found.statuses & FAULTS).any()
    assert found.iterations.max() < 70
    for index in {*range(200), *np.argsort(found.iterations)[-10:]}:
        expected = problems.answer(rows[index])
        np.testing.assert_allclose(found.commands[index], expected, atol=1e-7, rtol=0)


def test_the_last_plan_is_a_good_first_guess(slow_autopilot):
    problem, c = slow_autopilot
    flight = steering.flight(problem, 12.0)
    found = harness.time_solves(c, flight.rows, warm=True)
    np.testing.assert_allclose(found.commands, flight.answers, atol=1e-9, rtol=0)
    assert 1 < found.iterations.max() <= 10


def test_a_capped_solve_says_so_and_respects_the_hard_limits(tmp_path):
    spec = spec_with(tmp_path, {"horizon=30,": "horizon=30, max_iterations=1,"})
    kg.build(spec, tmp_path / "out", backend="standalone")
    controller, capped = kg.load(tmp_path / "out"), 0
    for given in hard_arguments(controller.problem, 200):
        solution = controller.solve_guidance(**given)
        capped += kg.Status.SOLVER_CAPPED in solution.status
        assert solution.iterations == 1
        assert_within_hard_limits(solution.commands, given)
    assert capped > 50


def test_a_nan_fails_quietly_and_does_not_stick(make, capfd):
    controller, given = make(), arguments(GUIDANCE_CASES[0])
    before = controller.solve_guidance(**given)
    failed = controller.solve_guidance(**given | {"start": [np.nan, 0]})
    assert failed.status == kg.Status.SOLVER_FAILED
    assert_within_hard_limits(failed.commands, given)
    np.testing.assert_array_equal(controller.solve_guidance(**given).commands, before.commands)
    assert capfd.readouterr() == ("", "")


def test_a_previous_command_beyond_the_limit_is_clamped(make):
    given = arguments(GUIDANCE_CASES[0]) | {"previous_command": 3.1}
    assert_within_hard_limits(make().solve_guidance(**given).commands, given)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": [0.5]}, "start must have shape"),
        ({"path_headings": [0.0] * 29}, "path_headings must have shape"),
        ({"rate_limit": -1}, "rate_limit must be"),
        ({"parameters": {"alpha_l": 1}}, "did you mean 'alpha_L'"),
    ],
)
def test_bad_arguments_are_named(built, change, message):
    with pytest.raises(kg.InputError, match=message):
        kg.load(built()).solve_guidance(**arguments(GUIDANCE_CASES[0]) | change)


@pytest.mark.parametrize("side", [1, -1])
def test_each_side_of_a_soft_constraint_at_each_kind_of_stage(tmp_path, backend, side):
    bound = "kg.at_most(phi, 0.7)" if side > 0 else "kg.at_least(phi, -0.7)"
    spec = spec_with(tmp_path, {"kg.within(phi, -0.70, 0.70, penalty=2e5)": bound})
    kg.build(spec, tmp_path / "out", backend=backend)
    controller, reference = kg.load(tmp_path / "out"), kg.load_reference(spec)
    for stage in (1, 15, 30):
        for toward in (side, -side):
            # Straight up, with the path's point at one stage just beyond that side's edge.
            states = np.column_stack([np.linspace(0.5, 0.54, 31), np.full(31, 0.6 * toward)])
            states[stage, 1] = 0.701 * toward
            given = {"start": states[0], "previous_command": 0, "rate_limit": 1.6}
            given |= {"path_states": states, "path_headings": np.zeros(30)}
            found, expected = (c.solve_guidance(**given) for c in (controller, reference))
            np.testing.assert_allclose(found.commands, expected.commands, atol=2e-4)
            assert (side * found.commands[0] < -0.005) == (toward == side)
