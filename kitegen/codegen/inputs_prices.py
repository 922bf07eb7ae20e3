"""What the pieces of the solver for several inputs cost at most, as in prices.py."""

from kitegen.contract.constants.common import FEEDBACK_TRIALS, MAX_LINE_SEARCH
from kitegen.ir.problem import Problem

_LEAST_TRIALS = 3  # With fewer shortened steps, a hard problem can take hundreds of iterations.


class InputsSolverPrices:
    def __init__(self, problem: Problem, priced: dict[str, int]) -> None:
        horizon, inputs = problem.guidance.horizon, 1 + len(problem.inputs)
        costs, soft = len(problem.guidance.costs), len(problem.guidance.constraints)
        size, forward = problem.guidance_states, priced["stage_forward"]

        def sweep(*per_stage: int) -> int:
            return 80 + horizon * sum(per_stage)

        choose = priced["stage_add_square"] + 10 * size + 130
        stiff = (soft + inputs) * priced["stage_backward_row"] + soft * priced["stage_add_square"]
        backward = sweep(40 * soft, priced["stage_backward_costs"] * 3 // 2, inputs * choose, stiff)
        follow = sweep(forward, inputs * (priced["stage_feed_back"] + 110))
        compare = sweep(20 + 10 * costs + 50 * soft)
        confirm, move = sweep(70 * soft), sweep(15 * inputs + 8 * (costs + soft))
        self.newton = backward + follow + compare + confirm + sweep(100 * inputs) + move
        self.feedback_trial = follow + compare
        self.line_trial = sweep(10 + 40 * soft)
        self.search = (
            self.feedback_trial + sweep(45 * inputs) + (MAX_LINE_SEARCH + 1) * self.line_trial
        )
        self.interior = 2 * self.newton
        self.guess = sweep(forward, 8 * costs + 50 * soft, 75 * inputs)
        self.solve = self.newton + _LEAST_TRIALS * self.feedback_trial + self.search
        self.most = problem.guidance.max_iterations * (
            self.newton + FEEDBACK_TRIALS * self.feedback_trial + self.search
        )

    @property
    def pieces(self) -> dict[str, tuple[int, str]]:
        return {
            "NEWTON": (self.newton, "a Riccati sweep, and its full step"),
            "FEEDBACK_TRIAL": (self.feedback_trial, "trying a shorter step"),
            "SEARCH": (self.search, "a direction, and all of its line search"),
            "INTERIOR": (self.interior, "a step of the interior-point method"),
            "LINE_TRIAL": (self.line_trial, "one trial of that"),
        }
