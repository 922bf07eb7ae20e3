"""The inputs that are planned beside the steering, each behind its own delay.

A plan starts one steering delay ahead. An input with a shorter delay therefore waits in a queue
until it is due, and one with a longer delay has sent the first part of every plan already.
"""

import math
from collections.abc import Sequence

import numpy as np

from kitegen.contract.constants.common import LONGEST_LINE
from kitegen.contract.constants.station import DRUM_LAG, PLANNED_BRAKING
from kitegen.contract.status import Status
from kitegen.interface import Array
from kitegen.ir.problem import UNBOUNDED, Input, Problem
from kitegen.reference.common.numbers import clip


class Inputs:
    """Wherever a call takes `limits`, they are those of SteeringModel.input_limits.

    A `delay` is the steering's, in s.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._inputs, self._delays = problem, problem.inputs, problem.input_delays
        self._reels = problem.reeling_inputs
        self.holds_line = False  # The line does not follow, so what moves it is brought to rest.
        self.powers_up = False  # The line is about to go slack, so the depower is taken back.
        # With a kg.Station: the m that the drum may still take in, and pay out.
        self.line_left: tuple[float, float] = LONGEST_LINE, LONGEST_LINE
        # The kite feels a jammed depower at this share, whatever is sent.
        self.is_jammed, self.jammed_share = False, 0.0
        self.resting = 0  # A bit for each input that the path holds at its nominal value.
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
        shares = np.array([self._share(j, float(value)) for j, value in enumerate(values)])
        if self.is_jammed and (station := self._problem.station):
            shares[self._problem.input_index(station.depower)] = self.jammed_share
        return shares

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
        for j, (each, (lower, upper, rate)) in enumerate(
            zip(self._inputs, limits.tolist(), strict=True)
        ):
            if not lower <= upper:  # The spec's expressions have no answer here.
                lower = upper = each.nominal
            if (self.holds_line and self._reels[j]) or self.resting >> j & 1:
                lower = upper = clip(each.nominal, lower, upper)
            rate, station = clip(rate, 0, UNBOUNDED), self._problem.station
            if station and each.name == station.reel:
                inward, outward = (self._stopping_speed(each, rate, x) for x in self.line_left)
                lower, upper = clip(-inward, lower, upper), clip(outward, lower, upper)
            elif station and each.name == station.depower and (self.is_jammed or self.powers_up):
                share = self.jammed_share if self.is_jammed else 0.0
                lower = upper = clip(each.nominal + each.scale * share, lower, upper)
            usable.append((lower, upper, rate))
        return usable

    def _stopping_speed(self, reel: Input, acceleration: float, distance: float) -> float:
        """The fastest, in m/s, from which the drum still stops within so many m."""
        braking, delay = PLANNED_BRAKING * acceleration, self._delays[self._inputs.index(reel)]
        late = braking * (DRUM_LAG + self._problem.sample_time * delay)
        return math.sqrt(late**2 + 2 * braking * clip(distance, 0, math.inf)) - late

    def _share(self, j: int, value: float) -> float:
        return (value - self._inputs[j].nominal) / self._inputs[j].scale

    def _samples(self, time: float) -> int:
        return int(time / self._problem.sample_time + 0.25)
