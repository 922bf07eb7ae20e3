"""The standalone solver for several inputs, on a seeded share of the worst-case search."""

import functools
import subprocess
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from kitegen import compiler
from kitegen.bench.stress import hard_problems
from kitegen.bench.workloads import with_penalty
from kitegen.codegen.prefix import prefixed
from kitegen.contract.status import FAULTS, Status
from kitegen.ir.options import Options
from kitegen.spec import load_problem

from support import ROOT, STRICT, run, tool

COUNT = 48
BLOCKS = (
    "guidance",
    "model",
    "trig",
    "qp",
    "solver",
    "riccati",
    "cost_to_go",
    "search",
    "interior",
)
TOLERANCES = {"double": 1e-6, "single": 1e-3}
SOLVED, FIXED, UNSOLVABLE = slice(0, -2), -2, -1


@functools.cache
def posed(spec):
    """Hard problems. In the last but one no command can move, and the last starts at a NaN."""
    with warnings.catch_warnings(action="ignore"):  # Whether the figure fits is of no concern.
        problem = with_penalty(load_problem(ROOT / "tests" / "specs" / f"{spec}.py"), 1e5)
    problems = hard_problems(problem, seed=7)
    rows, columns = problems.draw(COUNT), problems.columns
    rows[FIXED, columns.rate_limit] = 0
    rows[FIXED, columns.input_limits[:, 3]] = problem.guidance.horizon
    rows[UNSOLVABLE, columns.start[0]] = np.nan
    return problem, problems, rows, np.array([problems.answer(row) for row in rows])


@pytest.fixture(
    scope="module",
    params=[("three_inputs", "double"), ("three_inputs", "single"), ("five_inputs", "double")],
    ids="-".join,
)
def solves(request, tmp_path_factory):
    (spec, precision), folder = request.param, tmp_path_factory.mktemp("solver")
    problem, problems, rows, answers = posed(spec)
    for file, content in compiler.generate(
        problem, Options("standalone", precision, "host")
    ).files.items():
        if "/" not in file:
            (folder / file).write_bytes(content)
    (folder / "solve.c").write_text(prefixed(Path(__file__).with_suffix(".c").read_text(), spec))
    sources = ["solve.c", *(f"{spec}_{block}.c" for block in (*BLOCKS, "estimator"))]
    unused = ("-ffunction-sections", "-Wl,--gc-sections")
    run(tool("gcc"), *STRICT, *unused, *sources, "-lm", cwd=folder)
    real = np.dtype(np.float32 if precision == "single" else float)
    done = subprocess.run(
        folder / "a.out", input=rows.astype(real).tobytes(), capture_output=True, check=True
    )
    table = np.frombuffer(done.stdout, real).astype(float).reshape(-1, 4 + answers.shape[1])
    is_whole, plans = table[:, 0] < 0, table[:, 4:]
    numbers = np.cumsum(is_whole) - 1
    return SimpleNamespace(
        cap=problem.guidance.max_iterations,
        tolerance=TOLERANCES[precision],
        whole=np.flatnonzero(is_whole),
        last_piece=np.flatnonzero(np.roll(is_whole, -1)),
        statuses=table[:, 1].astype(int),
        iterations=table[:, 2],
        left=table[:, 3],
        errors=np.abs(plans - answers[numbers]).max(axis=1),
        broken=problems.broken(
            rows.astype(real).astype(float)[numbers], plans, float(np.finfo(real).eps)
        ),
    )


def test_hard_problems_are_solved_as_by_the_reference(solves):
    assert len(solves.whole) == COUNT
    assert solves.errors[solves.whole].max() < solves.tolerance
    statuses = solves.statuses[solves.whole[SOLVED]]
    assert set(statuses) == {Status.OK, Status.SOFTENED}
    assert 20 < solves.iterations.max() < 0.7 * solves.cap


def test_a_solve_in_pieces_ends_at_the_same_plan(solves):
    assert not (solves.statuses[solves.last_piece[SOLVED]] & (FAULTS | Status.WORK_DEFERRED)).any()
    assert solves.errors[solves.last_piece].max() < solves.tolerance


def test_wherever_it_is_stopped_it_has_kept_the_hard_limits_and_its_budget(solves):
    assert np.count_nonzero(solves.statuses & Status.WORK_DEFERRED) > 10 * COUNT
    assert not solves.broken.any()
    assert solves.left.min() >= 0


def test_a_plan_that_cannot_move_takes_one_sweep_and_a_nan_fails(solves):
    assert solves.iterations[solves.whole[FIXED]] == 1
    assert solves.statuses[solves.whole[UNSOLVABLE]] == Status.SOLVER_FAILED


def test_the_search_sees_a_sent_command_that_has_moved():
    problem, problems, rows, answers = posed("three_inputs")
    held = rows[:, problems.columns.input_limits[-1, 3]]
    moved = answers.copy()
    moved[:, -problem.guidance.horizon] += 1e-4
    broken = problems.broken(rows, moved, float(np.finfo(np.float32).eps))
    assert broken[held > 0].all() and not broken.all()
