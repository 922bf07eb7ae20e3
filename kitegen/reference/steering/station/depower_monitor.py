"""Whether the depower moves, judged by the model, since it has no sensor.

The filter cannot tell: it takes a pull that fails to fall for a gust. So beside the twin that obeys
the commands flies one whose depower stays where it was last seen. Once their forces lie far apart,
the load cell shows which of them the kite is.
"""

import math

import numpy as np

from kitegen.contract.constants.station import (
    DEPOWER_MEMORY,
    DEPOWER_PAUSE,
    DEPOWER_TRIES,
    JAM_EVIDENCE,
    JAMMED_LACK,
    TELLING_GAP,
    TELLING_TRAVEL,
)
from kitegen.interface import Array
from kitegen.ir.problem import UNBOUNDED, Problem
from kitegen.reference.steering.station.twin import TwinForce, TwinStep


class DepowerMonitor:
    def __init__(self, problem: Problem, name: str) -> None:
        self._first_input = len(problem.states) + 2
        self._depower = self._first_input + problem.input_index(name)  # Its place in a point.
        self.jammed = np.zeros(self._first_input + len(problem.inputs))  # The second twin.
        self.evidence = 0.0  # s for which the kite has pulled like it, times the squared gap
        self.pause = 0.0  # s until a depower that has failed is tried again
        self.failures = 0  # In a row.

    @property
    def is_given_up(self) -> bool:
        """Whether the plan has to do without it."""
        return self.pause > 0 or self.failures >= DEPOWER_TRIES

    @property
    def jammed_share(self) -> float:
        return float(self.jammed[self._depower])

    def is_far_out(self, point: Array) -> bool:
        """Past half its travel, the force is a small difference of large ones, and badly known."""
        return bool(point[self._depower] > 1)

    def begin(self, point: Array) -> None:
        """Both twins start out as this point."""
        self.jammed, self.evidence = point.copy(), 0.0

    def judge(
        self, step: TwinStep, obeying: Array, read: float, expected: TwinForce, least: float
    ) -> bool:
        """Whether a jam has just been found. `obeying` is the first twin, after its step.

        The forces are the load cell's, that twin's, and the least that is told apart, in N.
        """
        twin, depower, held = self.jammed, self._depower, self.jammed_share
        twin[self._first_input :] = obeying[self._first_input :]
        twin[depower] = held
        if self.is_given_up or not abs((jammed := step.fly(twin)).own) <= UNBOUNDED:
            self.begin(obeying)
            return False
        forces = read, expected.at_kites_speed, jammed.at_kites_speed
        read, if_obeying, if_jammed = (max(force, least) for force in forces)
        gap, miss = math.log(if_jammed / if_obeying), math.log(read / if_obeying)
        if abs(gap) < TELLING_GAP:
            if abs(miss) <= abs(miss - gap):
                share = step.time / (DEPOWER_MEMORY + step.time)
                twin[depower] += share * (obeying[depower] - held)
            self.evidence = 0.0
            return False
        if miss / gap < 1 - JAMMED_LACK:
            self.begin(obeying)
            self.failures = 0
        has_moved = abs(obeying[depower] - twin[depower]) > TELLING_TRAVEL
        looks_jammed = miss / gap > JAMMED_LACK and has_moved and not jammed.has_strayed
        self.evidence = self.evidence + step.time * gap**2 if looks_jammed else 0.0
        if self.evidence <= JAM_EVIDENCE:
            return False
        self.failures, self.pause = self.failures + 1, DEPOWER_PAUSE
        return True
