"""One budget for each step's work."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from general_support import SPECS

import kitegen as kg
from kitegen import Status
from kitegen.targets.catalog import CROSS_TARGETS
from kitegen.targets.processor import processor_of
from kitegen.verify.worst_step import search

from support import PaperKite, fly, kitegen, path_rms, replaced, spec_with, tool


def with_budget(folder, preset, instructions):
    budget = f"budget=kg.Budget(instructions={instructions}),\n    sample_time="
    return spec_with(folder, {"sample_time=": budget}, preset)


def with_least_budget(folder, preset, **options):
    """Too small a budget is refused, and the message has the least one."""
    with pytest.raises(kg.InputError, match="1,000 instructions is too small") as refusal:
        kg.build(with_budget(folder, preset, 1000), folder / "out", backend="standalone", **options)
    least = int(re.search(r"at least ([\d,]+)", str(refusal.value))[1].replace(",", ""))
    return with_budget(folder, preset, least), least


@pytest.mark.parametrize("preset", ["robust", "autopilot"])
def test_on_the_least_budget_work_is_deferred_and_the_flight_is_as_good(built, tmp_path, preset):
    kg.build(with_least_budget(tmp_path, preset)[0], tmp_path / "out", backend="standalone")
    errors, deferred = [], []
    for folder in (built(preset), tmp_path / "out"):
        controller = kg.load(folder)
        track, outputs = fly(controller, PaperKite((0.5, 0.65), 1.8, gain=0.8), 4000)
        errors.append(path_rms(track[2500:], controller.path))
        deferred.append(sum(Status.WORK_DEFERRED in out.status for out in outputs))
        assert not any(Status.SOLVER_CAPPED in out.status for out in outputs)
        assert np.abs(np.diff([out.steering for out in outputs])).max() <= 6.0 * 0.01 + 1e-12
        assert controller.parameters["gain"] < 0.9
    assert deferred[0] == 0 and deferred[1] > 20
    assert errors[1] < errors[0] + 2e-4  # rad: a tenth of the way from one path point to the next.


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["paper", "autopilot"])
def test_no_step_on_the_target_exceeds_the_budget(tmp_path, preset):
    tool("arm-none-eabi-gcc"), tool("qemu-system-arm")
    (spec, least), out = with_least_budget(tmp_path, preset, target="cortex-m4f"), tmp_path / "out"
    printed = kitegen("build", spec, "-o", out, "--target", "cortex-m4f").stdout
    assert f"Worst step: {least:,} instructions, by the spec's budget" in printed
    assert json.loads((out / "resources.json").read_text())["worst_step"]["instructions"] == least
    assert least / 2 < search(out, rounds=1, flights=12, steps=150).max() <= least


def test_a_target_is_priced_by_its_arithmetic():
    m4f, m7 = CROSS_TARGETS["cortex-m4f"], CROSS_TARGETS["cortex-m7"]
    in_order = [(m4f, "single"), (m7, "double"), (m4f, "double")]
    first, second, third = (processor_of(*each).slowness for each in in_order)
    assert first == processor_of(m7, "single").slowness == 1 < second < 10 < third


def test_with_several_inputs_the_last_plan_stands_until_the_next_is_finished(tmp_path):
    budget = {"sample_time=": "budget=kg.Budget(instructions=450_000),\n    sample_time="}
    (tmp_path / "spec.py").write_text(replaced((SPECS / "three_inputs.py").read_text(), budget))
    built = kg.build(tmp_path / "spec.py", tmp_path / "out", backend="standalone")
    gusty = {"duration": 30, "wind.speed": 10.0, "wind.turbulence": 0.1, "kite.wind": "wind"}
    built.simulate(None, gusty, like_spec=True).write_recording(tmp_path / "log.csv")
    controller, plan, stands = built.load(), None, []
    for row in pd.read_csv(tmp_path / "log.csv", comment="#").itertuples():
        out = controller.step(
            row.theta_rad, row.phi_rad, row.line_length_m, tether_force=row.tether_force
        )
        last, plan = plan, controller.plan.commands.copy()
        if out.iterations and out.status & kg.Status.WORK_DEFERRED and out.mode == "figure":
            stands.append(np.array_equal(plan, last))
    assert len(stands) > 10 and np.mean(stands) > 0.7  # A draft that is too old is taken.
