"""How much of the C verify reaches, and that its checks without a reference can fail."""

import shutil

import numpy as np
import pytest

import kitegen as kg
from kitegen.folder.manifest import read_manifest
from kitegen.verify.checks import reference_vectors, verify
from kitegen.verify.independent import INDEPENDENT
from kitegen.verify.station import FLAGS, StationVectors

from support import edit, kitegen, kitegen_json, library_sources, tool


@pytest.mark.parametrize("preset", ["paper", "autopilot", "pumping"])
def test_verify_runs_nearly_all_of_the_flight_c(built, preset):
    tool("gcov")
    found = kitegen_json("verify", built(preset), "--coverage")
    coverage = found["coverage"]
    assert coverage["line_share"] >= 0.97 and coverage["branch_share"] >= 0.90
    counted = {file["file"] for file in coverage["files"]}
    sources = {path.name for path in library_sources(built(preset))} | {f"{preset}_math.h"}
    # The black box has no twin in the reference, and the other file holds only a table.
    assert sources - counted == {f"{preset}_box.c", f"{preset}_saved_fields.c"}
    assert not any("probe" in file for file in counted)
    assert {check["name"] for check in found["checks"] if check["independent"]} == set(
        INDEPENDENT
    ) - {"work budget"}


def test_code_that_never_runs_is_named(built, tmp_path):
    tool("gcov")
    folder = shutil.copytree(built(), tmp_path / "copy")
    source = folder / "paper_mode.c"
    line = len(source.read_text().splitlines()) + 1
    source.write_text(source.read_text() + "int idle(int x) { return x > 0 ? x * x : idle(-x); }\n")
    rows = kitegen("verify", folder, "--coverage").stdout.splitlines()
    name, lines, _, branches, _, missed = next(r for r in rows if "paper_mode.c  " in r).split()
    assert (name, missed) == ("paper_mode.c", str(line))
    for counts, idle in ((lines, 1), (branches, 2)):
        run, total = map(int, counts.split("/"))
        assert total - run == idle


def test_coverage_says_what_it_needs(built, tmp_path):
    done = kitegen("verify", built(), "--coverage", status=2, env={"PATH": str(tmp_path)})
    assert "gcov" in done.stderr
    done = kitegen("verify", built(), "--coverage", "--selftest", tmp_path / "x.c", status=2)
    assert "runs nothing" in done.stderr


@pytest.mark.parametrize(
    ("changes", "broken", "unharmed"),
    [
        (
            {
                "paper_solver.c": {"gain > tolerance": "gain > tolerance + 1e9"},
                "paper_trig.c": {"-0.16666657": "-0.16665657"},
                "paper.c": {"PAPER_NOT_READY;": "PAPER_OK;"},
            },
            {"optimality", "arithmetic", "before init"},
            {"hard limits", "closed paths", "window"},
        ),
        (
            {
                "paper_planner.c": {"nearly_closed && gap <= PAPER_PLAN_TOLERANCE": "passes > 1"},
                "paper_command.c": {"rate_limit * PAPER_SAMPLE_TIME": "rate_limit"},
            },
            {"closed paths", "hard limits"},
            {"optimality", "arithmetic", "before init"},
        ),
        (
            {"paper.c": {"output->steering = ": "output->steering = 0.1 + 0 * "}},
            {"window"},
            {"optimality", "closed paths"},
        ),
    ],
)
def test_each_independent_check_can_fail(built, tmp_path, changes, broken, unharmed):
    folder = shutil.copytree(built(), tmp_path / "copy")
    for file, change in changes.items():
        edit(folder / file, change)
    errors = {c.name: c for c in verify(folder).checks if not c.passed}
    assert set(errors) >= broken and not set(errors) & unharmed
    assert not any(errors[name].note for name in broken)  # They measured it: nothing crashed.


def test_softened_steps_are_compared(built):
    vectors, _ = reference_vectors(read_manifest(built()))
    steps = [dict(v.expected)["flight, status"] for v in vectors if v.block.name == "STEP"]
    assert {softened for softened, *_ in steps} == {0, 1}


@pytest.mark.parametrize("is_single", [False, True])
def test_the_winchs_vectors_raise_and_clear_every_fault(is_single):
    vectors = list(StationVectors(kg.load_reference("pumping").model, is_single))
    counts = np.array([dict(v.expected)["winch"] for v in vectors])[:, : len(FLAGS) + 2]
    goes_on = np.array([not v.inputs[0] for v in vectors[1:]])[:, None]
    assert ((counts[:-1] > 0) & (counts[1:] == 0) & goes_on).any(axis=0).all()
    assert np.isnan(counts).mean() <= 0.25 * is_single
