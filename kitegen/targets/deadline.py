"""Whether a build's worst step ends within its sample time."""

import math
from collections.abc import Sequence
from typing import Literal

from msgspec import Struct

from kitegen.ir.options import DEFAULT_CLOCK, Target
from kitegen.targets.cycles import core_of

# Cycles an instruction: the most that `verify` estimates for a preset on a Cortex-M4F, rounded up.
_MOST_CYCLES = 2.5

Outcome = Literal["met", "at risk", "missed"]


class Deadline(Struct, frozen=True):
    sample_time: float  # s
    cycles_per_instruction: tuple[float, float]  # The least and the most that are reckoned with.
    needed_clock_hz: tuple[int, int]  # For the worst step, at those two paces.
    clock_hz: int | None  # None for a built-in target, which stands for no particular chip.
    outcome: Outcome | None = None  # At that clock.

    def duration_of(self, instructions: float) -> str:
        assert self.clock_hz is not None
        least, most = (instructions * pace / self.clock_hz for pace in self.cycles_per_instruction)
        return f"{_figure(1e3 * least)} to {_figure(1e3 * most)} ms"

    @property
    def summary(self) -> str:
        sample = f"a sample time of {1e3 * self.sample_time:g} ms"
        if self.clock_hz is None:
            least, most = (_figure(clock / 1e6) for clock in self.needed_clock_hz)
            return f"To fit {sample}, the worst step needs a clock of {least} to {most} MHz"
        instructions = self.needed_clock_hz[0] * self.sample_time / self.cycles_per_instruction[0]
        return (
            f"At a clock_hz of {self.clock_hz / 1e6:g} MHz, the worst step takes "
            f"{self.duration_of(instructions)}, for {sample}"
        )

    def warning(self, least_budget: int) -> str | None:
        """`least_budget` is the fewest instructions that the controller's budget can be cut to."""
        if self.clock_hz is None or self.outcome == "met":
            return None
        outcome = "may miss its deadline"
        if self.outcome == "missed":
            overrun = self.needed_clock_hz[0] / self.clock_hz
            outcome = f"misses its deadline, at {overrun:.1f} times the sample time"
        affordable = math.floor(self.clock_hz * self.sample_time / self.cycles_per_instruction[1])
        remedy = (
            f"cut the step's work with kg.Budget(instructions={affordable:_})"
            if affordable >= least_budget
            else f"shorten the horizon. The clock affords {affordable:,} instructions, and no "
            f"budget cuts this controller's step below {least_budget:,}"
        )
        return (
            f"the worst step {outcome}. {self.summary}. Take a faster processor or one with an "
            f"FPU, lengthen the sample time, or {remedy}"
        )


def deadline_of(
    target: Target, is_own: bool, instructions: int | None, sample_time: float
) -> Deadline | None:
    """None where a step has no bound, and under Linux unless the target states its clock."""
    if instructions is None or (target.system == "linux" and target.clock_hz == DEFAULT_CLOCK):
        return None
    core = core_of(target)
    paces = (core.plain[0] if core else 1.0, _MOST_CYCLES)
    least, most = (math.ceil(instructions * pace / sample_time) for pace in paces)
    if not is_own:
        return Deadline(sample_time, paces, (least, most), None)
    clock = target.clock_hz
    return Deadline(sample_time, paces, (least, most), clock, _outcome(clock, least, most))


def overrun_seen(clock_hz: int, cycles: Sequence[int], sample_time: float) -> str | None:
    """A warning, unless a step that ran fits. `cycles` are its estimate, a least and a most."""
    least, most = (count / clock_hz for count in cycles)
    outcome = _outcome(sample_time, least, most)
    if outcome == "met":
        return None
    return (
        f"the longest step that ran {'misses' if outcome == 'missed' else 'may miss'} its "
        f"deadline. At a clock_hz of {clock_hz / 1e6:g} MHz it takes {_figure(1e3 * least)} to "
        f"{_figure(1e3 * most)} ms, for a sample time of {1e3 * sample_time:g} ms"
    )


def _outcome(available: float, least_needed: float, most_needed: float) -> Outcome:
    if available >= most_needed:
        return "met"
    return "at risk" if available >= least_needed else "missed"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
