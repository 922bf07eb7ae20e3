"""Whether the depower moves, judged by the model, since it has no sensor.

The filter cannot tell: it takes a pull that fails to fall for a gust. So two twins of the kite fly
along with it, at its angles and heading, and follow its other states only slowly. One has the
commanded depower, and the other one that stays where it was last seen. Once their forces lie far
apart, the load cell shows which of them the kite is.
"""

import math

import numpy as np

from kitegen.contract.constants.station import (
    DEPOWER_PAUSE,
    DEPOWER_TRIES,
    JAM_TIME,
    JAMMED_LACK,
    TELLING_GAP,
    TWIN_MEMORY,
    TWIN_STEP,
)
from kitegen.interface import Array
from kitegen.ir.problem import UNBOUNDED
from kitegen.ir.steering import CALM
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.numbers import samples
from kitegen.reference.steering.model import SteeringModel


class DepowerMonitor:
    def __init__(self, model: SteeringModel, name: str) -> None:
        self._model, problem = model, model.problem
        self._time, self._turn = problem.sample_time, len(problem.states) + 1
        self._depower = self._turn + 1 + problem.input_index(name)  # Its place in a point.
        self.own = slice(2, problem.line_state)  # The states that a twin has for itself.
        self.obeying = self.jammed = np.empty(0)  # The twins, as points.
        self.evidence = 0.0  # s for which the kite has pulled like the jammed one
        self._pause = 0.0  # s until a depower that has failed is tried again
        self.failures = 0  # In a row.
        self._age, self._has_twins = 0, False

    @property
    def is_given_up(self) -> bool:
        """Whether the plan has to do without it."""
        return self._pause > 0 or self.failures >= DEPOWER_TRIES

    @property
    def jammed_share(self) -> float:
        return float(self.jammed[self._depower])

    def step(self, conditions: Conditions, point: Array, force: float, least: float) -> bool:
        """Whether a jam has just been found.

        `force` is in N, and zero without a good reading. Forces below `least` are not told apart.
        """
        self._pause = max(self._pause - self._time, 0)
        if self.is_given_up or not force > 0:
            self._has_twins = False
            return False
        if not self._has_twins:
            self.obeying, self.jammed = point.copy(), point.copy()
            self.evidence, self._age, self._has_twins = 0.0, 0, True
        self._age += 1
        if self._age < samples(TWIN_STEP, self._time):
            return False
        time, self._age = self._time * self._age, 0
        if not self._compare_twins(conditions, point, force, least, time):
            return False
        self.failures, self._pause = self.failures + 1, DEPOWER_PAUSE
        return True

    def _compare_twins(
        self, conditions: Conditions, point: Array, force: float, least: float, time: float
    ) -> bool:
        # While a jam is suspected, the filter's states may be misled by it.
        share, depower = 0 if self.evidence else time / (TWIN_MEMORY + time), self._depower
        self.obeying[depower] = point[depower]
        pulls = [self._fly(conditions, point, time, share, x) for x in (self.obeying, self.jammed)]
        if not all(abs(pull) <= UNBOUNDED for pull in pulls):
            self._has_twins = False
            return False
        # The ratio of small forces is mostly the model's error.
        obeying, jammed, force = (max(each, least) for each in (*pulls, force))
        gap = math.log(jammed / obeying)
        if abs(gap) < TELLING_GAP:
            self.jammed[depower] += share * (point[depower] - self.jammed[depower])
            self.evidence = 0.0
            return False
        lack = math.log(force / obeying) / gap
        if lack < 1 - JAMMED_LACK:
            self.jammed, self.failures = self.obeying.copy(), 0
        self.evidence = self.evidence + time if lack > JAMMED_LACK else 0.0
        return self.evidence > JAM_TIME

    def _fly(
        self, conditions: Conditions, point: Array, time: float, share: float, twin: Array
    ) -> float:
        """Gives the twin's force, and then moves it on."""
        own, turn = self.own, self._turn
        kept = twin[own] + share * (point[own] - twin[own]), twin[self._depower]
        twin[:] = point
        twin[own], twin[self._depower] = kept
        force = self._model.pull(conditions, twin).force
        twin[:turn] = self._model.move(conditions, twin[:turn], CALM, twin[None, turn:], time)[0]
        return force
