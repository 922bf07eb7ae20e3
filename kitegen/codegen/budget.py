"""A step's budget of work, and the worst step that follows from it on the build's processor."""

import math
from dataclasses import dataclass

from msgspec import Struct

from kitegen.codegen.prices import Prices
from kitegen.errors import InputError
from kitegen.ir.options import Options
from kitegen.ir.problem import Problem

NO_LIMIT = 2**31 - 1


@dataclass(frozen=True)
class Processor:
    """The host counts as a Cortex-M4F, so that a budget cuts flights on the desk as there."""

    slowness: float = 1.0  # Its instructions, for each that a Cortex-M4F takes in single precision.
    is_microcontroller: bool = False


class WorstStep(Struct, frozen=True):
    instructions: int | None  # None where no bound can be given.
    method: str
    least_budget: int | None = None  # The fewest instructions that kg.Budget may allow.


@dataclass(frozen=True)
class WorkBudget:
    prices: Prices
    allowed: int  # In the units of the prices.
    worst_step: WorstStep

    @property
    def constants(self) -> list[tuple[str, int, str]]:
        pieces = self.prices.pieces.items()
        return [
            ("BUDGET", self.allowed, "no limit" if self.allowed == NO_LIMIT else "of each step"),
            ("LEAST_BUDGET", min(self.prices.least, NO_LIMIT), "with which all work gets done"),
            *((f"PRICE_{name}", price, meaning) for name, (price, meaning) in pieces),
        ]


def work_budget(
    problem: Problem, options: Options, processor: Processor, prices: Prices
) -> WorkBudget:
    wanted, least = problem.budget.instructions, math.ceil(prices.least * processor.slowness)
    if wanted is not None:
        allowed, source = min(int(wanted / processor.slowness), NO_LIMIT), "the spec's budget"
        if allowed < prices.least:
            raise InputError(
                f"a budget of {wanted:,} instructions is too small: for {options.target} in "
                f"{options.precision} precision, this controller needs at least {least:,}. "
                "Raise it, or shorten the horizon or the longest delay"
            )
    elif processor.is_microcontroller:
        allowed, source = min(prices.usual, NO_LIMIT), "the default budget"
    else:
        allowed, source = NO_LIMIT, "the iteration cap"
    worst = WorstStep(
        math.floor(min(allowed, prices.unlimited) * processor.slowness),
        f"{source}, with each piece of work priced by its operations",
        least,
    )
    if options.backend == "acados":
        worst = WorstStep(None, "acados cannot be stopped within a solve")
    return WorkBudget(prices, allowed, worst)
