"""What the pieces of the solver for several inputs cost at most, as in prices.py."""

from kitegen.contract.constants.common import FEEDBACK_TRIALS, MAX_LINE_SEARCH
from kitegen.ir.problem import Problem

_KEPT_TRIALS = 2  # With fewer shortened steps, a hard problem can take hundreds of iterations.


class InputsSolverPrices:
    def __init__(self, problem: Problem, priced: dict[str, int]) -> None:
        guidance, inputs, size = problem.guidance, 1 + len(problem.inputs), problem.guidance_states
        costs, soft = len(guidance.costs), len(guidance.constraints)
        forward, square = priced["stage_forward"], priced["stage_add_square"]

        def along(*per_stage: int) -> int:
            return 80 + guidance.horizon * sum(per_stage)

        backward = sum(priced[f"stage_{part}"] for part in ("load", "spread", "gather", "add_rest"))
        choose = square + 10 * size + 170
        self.stage = backward * 9 // 8 + inputs * choose + 35 * soft + 80
        self.soft_row = priced["stage_backward_row"] + square + (8 * inputs + 8) * size + 40
        self.rotation = 10 * size + 40
        kept = inputs + 1  # As KG_MOST_STIFF_ROWS. The dearest stage has those and every soft row.
        rotations = (inputs + kept) * (kept + soft - 1) - kept * (kept - 1) // 2
        dearest = self.stage + (kept + soft) * self.soft_row + rotations * self.rotation
        sweep = guidance.horizon * dearest

        follow = along(forward, inputs * (priced["stage_feed_back"] + 105))
        self.trial = follow + along(20 + 7 * costs + 38 * soft)
        self.full_step = self.trial + along(70 * soft, 130 * inputs, 6 * (costs + soft))
        self.full_step += 2 * size * (size + kept + soft)  # The next sweep's start.
        self.line_trial = along(15 + 28 * soft)
        self.search = self.trial + along(35 * inputs) + (MAX_LINE_SEARCH + 2) * self.line_trial
        self.shortening = _KEPT_TRIALS * self.trial + self.search
        self.interior = sweep + self.full_step + along(500 * (4 * inputs + 2 * soft))
        self.guess = along(forward * 2, 6 * costs + 45 * soft, 70 * inputs)

        # A sweep can stop at any stage, so the samples that a plan leaves the solver share one.
        finish, samples = self.full_step + self.shortening, guidance.interval - 2
        self.solve = (
            max(finish, sweep // (samples - 1) + dearest) if samples > 1 else sweep + finish
        )
        longest = sweep + self.full_step + FEEDBACK_TRIALS * self.trial + self.search
        self.most = (guidance.max_iterations + 2) * max(longest, self.interior)

    @property
    def pieces(self) -> dict[str, tuple[int, str]]:
        return {
            "SWEEP_STAGE": (self.stage, "one stage of a Riccati sweep"),
            "SOFT_ROW": (self.soft_row, "each soft row that it carries"),
            "ROTATION": (self.rotation, "each rotation of two such rows"),
            "FULL_STEP": (self.full_step, "trying and taking the step of a sweep"),
            "SHORTENING": (self.shortening, "the least with which to begin shortening it"),
            "FEEDBACK_TRIAL": (self.trial, "trying a shorter step"),
            "SEARCH": (self.search, "a direction, and all of its line search"),
            "LINE_TRIAL": (self.line_trial, "one trial of that"),
            "INTERIOR": (self.interior, "a step of the interior-point method"),
        }
