"""The inputs that are planned beside the steering, each behind its own delay.

A plan starts one steering delay ahead. An input with a shorter delay therefore waits in a queue
until it is due, and one with a longer delay has sent the first part of every plan already.
"""

import math
from collections.abc import Sequence

import numpy as np

from kitegen.contract.status import Status
from kitegen.interface import Array
from kitegen.ir.problem import UNBOUNDED, Problem
from kitegen.reference.common.numbers import clip


class Inputs:
    """Wherever a call takes `limits`, they are those of SteeringModel.input_limits.

    A `delay` is the steering's, in s.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._inputs, self._delays = problem, problem.inputs, problem.input_delays
        self._reels = problem.reeling_inputs
        self.holds_line = (
            False  # The line does not follow, so whatever moves it is brought to rest.
        )
        # What the kite feels in the last sample and each one to come, in the input's own unit.
        self._due = [[u.nominal] * (n + 1) for u, n in zip(self._inputs, self._delays, strict=True)]

    @property
    def newest(self) -> list[float]:
        return [due[-1] for due in self._due]

    def rest(self, limits: Array) -> None:
        """At their nominal values, as far as the bounds allow."""
        for j, (lower, upper, _) in enumerate(self._usable(limits)):
            self._due[j] = [clip(self._inputs[j].nominal, lower, upper)] * (self._delays[j] + 1)

    def take_applied(
        self, limits: Array, applied: Sequence[float | None], is_first: bool
    ) -> Status:
        """What was really sent. At the first step, it has been sent for some time."""
        status = Status.OK
        for j, value in enumerate(applied):
            if value is None:
                continue
            due, scale = self._due[j], self._inputs[j].scale
            if not limits[j, 0] - scale <= value <= limits[j, 1] + scale:
                status = Status.BAD_MEASUREMENT
                continue
            sent, first = due[self._delays[j]], 0 if is_first else self._delays[j]
            due[first:] = [value + (x - sent) for x in due[first:]]  # The queue goes on from there.
        return status

    def shares(self, time: float) -> Array:
        """What the kite will feel `time` seconds from now."""
        place = time / self._problem.sample_time
        values = (np.interp(place, range(len(due)), due) for due in self._due)
        return np.array([self._share(j, float(value)) for j, value in enumerate(values)])

    def leads(self, delay: float) -> list[float]:
        """How far into a plan, in s, each input has been sent."""
        time, steering = self._problem.sample_time, self._samples(delay)
        return [time * max(own - steering, 0) for own in self._delays]

    def plan_limits(self, limits: Array, delay: float) -> Array:
        """A row for each input: its lowest and highest share, its rate, and the commands sent."""
        step, rows = self._problem.guidance.step, []
        for j, (lower, upper, rate) in enumerate(self._usable(limits)):
            # A quarter of a sample keeps rounding from deciding how many whole stages that is.
            held = math.floor((self.leads(delay)[j] + self._problem.sample_time / 4) / step)
            rows.append(
                [self._share(j, lower), self._share(j, upper), rate / self._inputs[j].scale, held]
            )
        return np.array(rows)

    def send(self, limits: Array, delay: float, wanted: Sequence[float]) -> dict[str, float]:
        """Queue as much of each wanted share as the limits allow, and give what is due."""
        sent = {}
        for j, (lower, upper, rate) in enumerate(self._usable(limits)):
            each, own, old = self._inputs[j], self._delays[j], self._due[j]
            last, reach = max(own, self._samples(delay)), rate * self._problem.sample_time
            due = [*(old[1:] + old[-1:] * last)[:last], each.nominal + each.scale * wanted[j]]
            before = old[own]
            for i in range(own, last + 1):  # Limits that have just changed bind all that waits.
                before = due[i] = clip(clip(due[i], lower, upper), before - reach, before + reach)
            self._due[j], sent[each.name] = due, float(due[own])
        return sent

    def _usable(self, limits: Array) -> list[tuple[float, float, float]]:
        usable = []
        for each, reels, (lower, upper, rate) in zip(
            self._inputs, self._reels, limits.tolist(), strict=True
        ):
            if not lower <= upper:  # The spec's expressions have no answer here.
                lower = upper = each.nominal
            if self.holds_line and reels:
                lower = upper = clip(each.nominal, lower, upper)
            usable.append((lower, upper, clip(rate, 0, UNBOUNDED)))
        return usable

    def _share(self, j: int, value: float) -> float:
        return (value - self._inputs[j].nominal) / self._inputs[j].scale

    def _samples(self, time: float) -> int:
        return int(time / self._problem.sample_time + 0.25)
