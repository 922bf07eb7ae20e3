"""Which steps the medians of a run on a target are taken over."""

import numpy as np

from kitegen.verify.probe import Block, Vector
from kitegen.verify.selftest import TargetRun, usual_steps


def test_instructions_and_cycles_leave_out_the_same_flight_through_resets():
    blocks = "RESET STEP RESET RESTORE STEP STEP RESTORE STEP RESET STEP"
    is_usual = usual_steps([Vector(Block[name]) for name in blocks.split()])
    instructions = np.array([10, 900, 900, 900, 20])
    run = TargetRun(
        [], "", True, instructions, None, np.outer(instructions, [2, 3]), None, is_usual
    )
    assert run.median(run.instructions) == 15 and run.median(run.cycles).tolist() == [30, 45]
