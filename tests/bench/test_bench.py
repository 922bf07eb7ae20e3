"""The bench's answers, bookkeeping and messages. No test here depends on how long work takes."""

import importlib.metadata
import importlib.util
import json
import shlex
import sys

import numpy as np
import pytest
from click.testing import CliRunner

from kitegen.bench import cycle, entries, harness, peers, run, steering, step, workloads
from kitegen.bench.harness import Pass
from kitegen.bench.peers import Basis, Daqp, Start
from kitegen.bench.stress import HardProblems, HardSteeringProblems, breaks_limits
from kitegen.contract.status import Status
from kitegen.folder.manifest import read_manifest
from kitegen.ir.options import Options
from kitegen.spec import load_problem

from released.release import V0_1, V0_2
from support import ROOT, kitegen, unavailable

# PIQP and OSQP are tuned to just reach 1e-6 rad, which another processor's rounding may tip.
SOLVERS = {"standalone": 1e-6, "acados": 2e-4, "daqp": 1e-6, "piqp": 3e-6, "osqp": 3e-6}
OPTIONS = Options("standalone", "double", "host")


@pytest.fixture(scope="module")
def all_peers():
    for peer in peers.CHECKED_VERSIONS:
        if reason := peers.why_unusable(peer):
            unavailable(f"{peer} cannot be used: {reason}")


@pytest.fixture(scope="module")
def paper():
    return load_problem("paper")


@pytest.fixture(scope="module")
def timed(paper):
    return harness.compile_timed(paper, OPTIONS, (*peers.FILES, "kg_floor.c"))


@pytest.fixture
def cycle_found(built, monkeypatch):
    """The session's build has searched the cycle already."""
    problem = read_manifest(built("optimal")).problem
    monkeypatch.setattr(cycle, "nominal_cycle", lambda: problem)


@pytest.fixture(scope="module")
def worst_case():
    spec = importlib.util.spec_from_file_location("worst_case", ROOT / "benchmarks/worst_case.py")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def hard_problems(problem, count):
    problems = HardProblems(problem, seed=3)
    rows = np.vstack([problems.draw(10) for _ in range(count // 10)])
    return rows, np.array([problems.answer(row) for row in rows])


def test_bench_reports_every_solver_the_floor_the_step_and_the_horizons(
    all_peers, cycle_found, tmp_path
):
    plot = tmp_path / "new folder" / "bench.png"
    results = V0_1.answer("bench", f"bench --quick --repeats 1 --plot {shlex.quote(str(plot))}")
    V0_2.assert_keys("bench", results)
    assert plot.read_bytes().startswith(b"\x89PNG")

    assert list(results["workloads"]) == [
        *("cold", "flight", "steering_cold", "steering_flight"),
        *("cycle_cold", "cycle_flight", "cycle_plan"),
    ]
    for load, timings in results["workloads"].items():
        assert (
            list(timings) == list(SOLVERS)[: {"cold": 5, "flight": 5, "cycle_plan": 2}.get(load, 3)]
        )
        for solver, timing in timings.items():
            assert 0 < timing["median_us"] <= timing["p99_us"] <= timing["max_us"]
            assert timing["max_error"] < SOLVERS[solver], solver
            assert timing["median_iterations"] <= timing["max_iterations"] > 0
    assert results["step"]["floors"] == results["step"]["median_us"] / results["floor_us"]
    assert list(results["step"]["blocks"]) == [*step.BLOCKS, "other"]
    sizes = [results["horizons"][horizon]["guidance_bytes"] for horizon in ("30", "100", "300")]
    assert sizes[0] < sizes[1] < sizes[2] <= 12 * sizes[0]


def test_a_missing_or_unchecked_peer_is_left_out_with_the_cure(cycle_found, monkeypatch):
    real_version = importlib.metadata.version

    def version(package):
        if package in ("piqp", "osqp"):
            raise importlib.metadata.PackageNotFoundError(package)
        return "99.0" if package == "daqp" else real_version(package)

    monkeypatch.setattr(importlib.metadata, "version", version)
    monkeypatch.setattr(run.installation, "is_usable", lambda: False)
    monkeypatch.setattr(run, "HORIZONS", (10,))
    monkeypatch.setattr(run, "QUICK_SHARE", 0.04)
    done = kitegen("bench", "--quick", "--markdown")
    assert "daqp was left out, as version 99.0 is installed" in done.stderr
    assert "osqp was left out, as it is not installed" in done.stderr
    assert "pip install '.[bench]'" in done.stderr
    assert "| cold | standalone |" in done.stdout
    assert "| steering_flight | standalone |" in done.stdout
    assert "| cycle_plan | standalone |" in done.stdout
    assert "qp" not in done.stdout
    assert "timing" not in done.stderr


def test_the_extra_pins_the_checked_versions():
    for peer, version in peers.CHECKED_VERSIONS.items():
        assert f'"{peer}=={version}"' in (ROOT / "pyproject.toml").read_text()


def test_a_bad_plot_name_is_refused_before_the_work(monkeypatch):
    monkeypatch.setattr(run, "run", lambda *_: pytest.fail("the bench was run"))
    assert ".png" in kitegen("bench", "--plot", "figures.txt", status=2).stderr


@pytest.mark.parametrize("preset", ["paper", "min_height"])
def test_every_formulation_keeps_the_optimum_of_hard_problems(all_peers, timed, preset):
    """They graze the window and end runs on the heading limit, where a wrong presolve shows."""
    problem = load_problem(preset)
    c = timed if preset == "paper" else harness.compile_timed(problem, OPTIONS, peers.FILES)
    rows, answers = hard_problems(problem, 200)
    for basis in Basis:
        for start in Start:
            found = Daqp(basis, start)(c, rows)
            assert not found.statuses.any(), (basis, start)
            np.testing.assert_allclose(found.commands, answers, rtol=0, atol=1e-6)


def test_daqps_first_guesses_save_it_iterations(all_peers, paper, timed):
    cold, flight = workloads.cold(paper).rows, workloads.flight(paper, 0.6).rows
    for rows, start in ((cold, Start.GUESSED), (flight, Start.WARM)):
        helped, unhelped = (Daqp(Basis.WHITENED, s)(timed, rows) for s in (start, Start.EMPTY))
        assert helped.iterations.sum() < unhelped.iterations.sum() / 2


def test_the_rate_limit_binds_in_most_steering_problems():
    problem = steering.slow_autopilot()
    for load in (steering.cold(problem, 40), steering.flight(problem, 12.0)):
        binds = [
            np.abs(np.diff(plan, prepend=request.previous_command)).max()
            > request.rate_limit * problem.guidance.step - 1e-9
            for request, plan in zip(load.requests, load.answers, strict=True)
        ]
        assert np.mean(binds) > 0.5


def test_a_solve_that_starts_on_the_last_limits_saves_iterations():
    problem = steering.slow_autopilot()
    load, c = steering.flight(problem, 6.0), harness.compile_timed(problem, OPTIONS)
    cold, warm = (harness.time_solves(c, load.rows, warm) for warm in (False, True))
    np.testing.assert_allclose(warm.commands, load.answers, rtol=0, atol=1e-9)
    assert warm.iterations.sum() < 0.7 * cold.iterations.sum()


def test_no_solver_starts_warm_on_unrelated_problems():
    assert not any(method.warm for s in SOLVERS for method in entries.methods(s, False))


def test_the_floor_solves_the_problem_where_no_limit_binds(paper, timed):
    load = workloads.flight(paper, 4.0)
    swept = harness.time_requests(timed, load.rows, timed.time_floor)
    np.testing.assert_allclose(swept.commands[-50:], load.answers[-50:], rtol=0, atol=1e-9)


def test_every_block_is_called_in_the_timed_flight(paper, timed):
    flight = step.Flight(paper, OPTIONS, timed, 30.0)
    calls = dict(zip(step.BLOCKS, flight.time_blocks().calls.T, strict=True))
    assert [block for block, counts in calls.items() if not counts.any()] == []
    assert calls["solver"].max() == np.median(calls["solver"]) == 1


def test_repeats_take_turns_and_each_problem_keeps_its_least_time():
    order = []
    jobs = {name: lambda name=name: order.append(name) for name in "ab"}
    run.in_turns(jobs, 2, lambda items, _: items)
    assert order == list("abab")

    commands, statuses = np.array([[0.0], [0.25], [0.0]]), np.array([0, Status.SOLVER_CAPPED, 0])
    passes = [
        Pass(np.array(times), commands, np.array([1, 2, 9]), statuses)
        for times in ([2.0, 90.0, 8.0], [70.0, 4.0, 9.0])
    ]
    timing = run.summarise(passes, np.zeros((3, 1)), False, clock_us=1)
    assert (timing.median_us, timing.max_us, timing.max_error) == (3, 7, 0.25)
    assert (timing.median_iterations, timing.max_iterations, timing.unsolved) == (2, 9, 1)


def test_a_hard_problem_survives_flattening(paper):
    problems = HardProblems(paper, seed=0)
    for row in problems.draw(5):
        request = problems.request(row)
        np.testing.assert_array_equal(request.flatten(), row)
        assert request.line_length == paper.line_length
        assert request.path_states.shape == (31, 2)


def test_a_hard_steering_problem_survives_flattening():
    problems = HardSteeringProblems(steering.slow_autopilot(), seed=0)
    for row in problems.draw(5):
        request = problems.request(row)
        np.testing.assert_array_equal(request.flatten(), row)
        assert request.path_states.shape == (31, 4)
        assert request.previous_command == request.start[-1]


def test_the_search_sees_a_broken_limit(paper):
    plans = np.array([[2.49, 2.5], [2.5, 2.5001], [2.4899, 2.49], [2.5, np.nan]])
    problems = HardProblems(paper, seed=0)
    rows = problems.draw(4)
    rows[:, problems.columns.rate_limit] = 1
    broken = breaks_limits(problems.limits(rows), np.full(4, 2.5), plans, 1e-16)
    assert broken.tolist() == [False, True, True, True]


@pytest.mark.parametrize(
    ("spec", "cap", "status"), [("--slow-actuator", 100, 0), ("--spec=paper", 2, 1)]
)
def test_the_search_fails_only_if_a_solve_does(worst_case, monkeypatch, spec, cap, status):
    monkeypatch.setattr(worst_case, "RAISED_CAP", cap)
    done = CliRunner().invoke(
        worst_case.main, [spec, "--problems", "1500", "--checks", "20", "--json"]
    )
    assert done.exit_code == status, done.output
    for precision in ("double", "single"):
        found = json.loads(done.stdout)[precision]
        assert (found["problems"], found["limits_broken"]) == (1500, 0)
        assert bool(found["not_converged"]) == bool(found["failed"]) == bool(status)
        assert found["iterations"]["50"] <= found["max_iterations"] <= cap
