"""Whatever a spec uses of the general language, the C has to equal the reference."""

import json
import runpy

import pytest
from general_specs import general_controller

import kitegen as kg
from kitegen.dsl.lower import lower
from kitegen.verify.checks import verify
from kitegen.verify.worst_step import search

from cross_support import require
from support import ROOT, edit, tool

pytestmark = pytest.mark.filterwarnings("ignore::kitegen.errors.KitegenWarning")

# The seeds 17 and 6 have tests of their own.
CASES = {16: {}, 18: {"precision": "single"}, 25: {"backend": "acados"}}


def failed(report):
    return {check.name for check in report.checks if not check.passed}


def test_the_seeds_draw_every_feature():
    controllers = [general_controller(seed) for seed in (*CASES, 17, 6)]
    problems = [lower(controller) for controller in controllers]
    assert {type(c.path) for c in controllers} == {kg.FigureEight, kg.Curve, kg.OptimalPath}
    assert {p.has_own_turn_law for p in problems} == {p.line_state is None for p in problems}
    assert {len(p.inputs) for p in problems} >= {0, 1, 2}
    assert {len(p.measurements) for p in problems} >= {1, 2, 3}
    assert {u.delay > p.steering.delay.value for p in problems for u in p.inputs} == {False, True}
    assert any(limit.symbols for p in problems for u in p.inputs for limit in u.limits)
    assert any(p.stiffness and p.stiffness.coupled for p in problems)


@pytest.mark.parametrize("seed", CASES)
def test_a_random_general_spec_verifies(tmp_path, seed):
    kg.build(general_controller(seed), tmp_path, **{"backend": "standalone", **CASES[seed]})
    report = verify(tmp_path)
    assert not failed(report)
    assert seed != 25 or report.manifest.problem.paths[0].turns, "this seed should draw a circle"


def test_verify_reaches_the_new_blocks_and_finds_a_fault_in_each(tmp_path):
    tool("gcov")
    kg.build(general_controller(17), tmp_path, backend="standalone")
    report = verify(tmp_path, coverage=True)
    assert not failed(report) and report.coverage.total.line_share >= 0.93
    shares = {file.file: file.line_share for file in report.coverage.files}
    for block in ("inputs", "measurements", "orders", "pursuit", "reel_monitor", "heading_hold"):
        assert shares[f"general17_{block}.c"] >= 0.97

    edit(tmp_path / "general17_inputs.c", {"before + reach": "before + 2 * reach"})
    edit(tmp_path / "general17_measurements.c", {"probation = 1;": "probation = 9;"})
    edit(tmp_path / "general17_reel_monitor.c", {"GENERAL17_REEL_SLIP": "0"})
    edit(tmp_path / "general17_orders.c", {"way < 0": "way > 0"})
    edit(tmp_path / "general17_path.c", {"2 * second": "second"})
    assert failed(verify(tmp_path)) >= {
        *("inputs", "hard limits", "measurements", "line", "parking", "path"),
        *("flight, states", "flight, inputs"),
    }


def test_a_general_spec_verifies_on_a_cortex_m4f_within_the_prices_of_its_work(tmp_path):
    require("cortex-m4f")
    kg.build(general_controller(6), tmp_path, backend="standalone", target="cortex-m4f")
    report = verify(tmp_path)
    assert not failed(report)
    priced = json.loads((tmp_path / "resources.json").read_text())["worst_step"]["instructions"]
    counted = max(report.run.instructions.max(), search(tmp_path, 1, 8, 100).max())
    assert counted <= priced


def test_inputs_keep_their_limits_under_the_sanitizers(tmp_path, monkeypatch):
    tool("clang")
    monkeypatch.chdir(tmp_path)
    fuzz = runpy.run_path(str(ROOT / "fuzz/step.py"))["main"]
    assert fuzz(general_controller(17), "standalone", "single", "-runs=150", "-seed=1") == 0
