"""Whether the pull fits the commands and the kite's motion.

This is for the faults that the filter would take up unnoticed: a load cell that drifts, and a
depower that is jammed. The filter fits its parameters to either within seconds, so the twin that
they are judged by has the parameters' lasting means. Those replace the estimates when a fault is
found, and after a hang: the lift that fits a kite at rest can be a third off for a fast one.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kitegen.contract.constants.station import (
    CROSSWIND_SHARE,
    TRUSTED_MEMORY,
    TWIN_MEMORY,
    TWIN_STEP,
)
from kitegen.interface import Array
from kitegen.ir.problem import UNBOUNDED
from kitegen.ir.steering import fitted_parameters
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.numbers import samples
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.inputs import Inputs
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.station.depower_monitor import DepowerMonitor
from kitegen.reference.steering.station.force_drift import ForceDrift
from kitegen.reference.steering.station.twin import TwinForce, TwinStep, forward_speed


@dataclass(frozen=True)
class PullSample:
    point: Array  # The filter's.
    force: float  # N. Zero without a reading that could tell anything.
    least_force: float  # N. Smaller ones tell nothing: they are slack, or within the noise.
    airspeed: float  # m/s by the model
    is_moving: bool  # The line angles show the kite in motion.
    hangs: bool  # It is parked, or on its way up.


class PullCheck:
    def __init__(self, model: SteeringModel, estimator: Estimator) -> None:
        self._model, self._problem, self._estimator = model, model.problem, estimator
        problem, own = model.problem, {p.name for p in model.problem.parameters}
        assert problem.station is not None
        # A direction is the weather's, and no part of the kite.
        self._fitted = [p for p in fitted_parameters(problem) if p.name in own and p.share > 0]
        self.trusted: dict[str, float] = {}  # Each estimate's lasting mean.
        self._flown, self._age, self._has_twin, self._has_hung = 0.0, 0, False, False
        self.twin = np.zeros(len(problem.states) + 2 + len(problem.inputs))
        self.drift, name = ForceDrift(), problem.station.depower
        self.depower = DepowerMonitor(problem, name) if name else None

    def trust(self, given: Mapping[str, float]) -> None:
        """A value that the user sets replaces its mean. Call it before the filter takes `given`."""
        names, estimated = (fitted.name for fitted in self._fitted), self._estimator.parameters
        self.trusted |= {name: given[name] for name in names if given[name] != estimated[name]}

    def restarted(self) -> "PullCheck":
        """In a hang it keeps the means, since new ones would be those of a kite at rest."""
        fresh = PullCheck(self._model, self._estimator)
        if self._has_hung:
            fresh.trusted, fresh._flown, fresh._has_hung = self.trusted, self._flown, True
        return fresh

    def step(self, inputs: Inputs, now: PullSample) -> None:
        """One sample. It tells the inputs of a jam."""
        time, self._age = self._problem.sample_time, self._age + 1
        if self._age >= samples(TWIN_STEP, time):
            self._check(inputs, now, time * self._age)
            self._age = 0
        if self.depower:
            self.depower.pause = max(self.depower.pause - time, 0)
            inputs.is_jammed = self.depower.is_given_up

    def _trusted_conditions(self, time: float, hangs: bool) -> Conditions:
        conditions = self._estimator.conditions
        is_first = not self._flown
        learnt = 0 if hangs and not is_first else time
        self._flown = min(self._flown + learnt, 2 * TRUSTED_MEMORY)
        for fitted in self._fitted:
            name, value = fitted.name, conditions.parameters[fitted.name]
            if is_first:
                self.trusted[name] = value
            # The first part of a flight is left behind, since the estimates still converge.
            self.trusted[name] += learnt / (self._flown / 2 + time) * (value - self.trusted[name])
        return dataclasses.replace(conditions, parameters={**conditions.parameters, **self.trusted})

    def _check(self, inputs: Inputs, now: PullSample, time: float) -> None:
        conditions, depower = self._trusted_conditions(time, now.hangs), self.depower
        comes_down, self._has_hung = self._has_hung and not now.hangs, now.hangs
        if comes_down:
            self._unlearn(conditions)
        if comes_down or not now.force > 0:
            self._has_twin = False
            return
        first_input = len(self._problem.states) + 2
        first = first_input if self._has_twin else 0
        self.twin[first:] = now.point[first:]
        if depower and not self._has_twin:
            depower.begin(now.point)
        # While a jam is suspected, the filter's states may be misled by it.
        share = 0 if depower and depower.evidence else time / (TWIN_MEMORY + time)
        change = self._estimator.expected.change[:2]
        speed = forward_speed(self._problem, now.point, change, self._problem.sample_time)
        step = TwinStep(self._model, conditions, now.point, time, share, speed)
        force = step.fly(self.twin)
        size = np.abs(self.twin[: first_input - 1]).sum()
        self._has_twin = abs(force.own) <= UNBOUNDED and bool(size <= UNBOUNDED)
        if not self._has_twin:
            return
        if depower and depower.judge(step, self.twin, now.force, force, now.least_force):
            # The jammed twin is the best guess of the kite, and accounts for what seemed a drift.
            own = slice(2, self._problem.line_state)
            self._estimator.motion[own] = depower.jammed[own]
            inputs.jammed_share = depower.jammed_share
            self.drift, self._has_twin = ForceDrift(), False
        elif (depower and depower.evidence) or not self._begins_to_drift(step, now, force):
            return  # A jam would pass for a drift.
        self._unlearn(conditions)

    def _unlearn(self, trusted: Conditions) -> None:
        self._estimator.change(trusted.parameters)
        self._estimator.reopen()

    def _begins_to_drift(self, step: TwinStep, now: PullSample, twin: TwinForce) -> bool:
        had_drifted, expected = self.drift.has_drifted, twin.at_kites_speed
        is_fast = now.is_moving and step.speed > CROSSWIND_SHARE * now.airspeed
        is_powered = not (self.depower and self.depower.is_far_out(now.point))
        if is_fast and is_powered and expected > now.least_force and not twin.has_strayed:
            self.drift.judge(now.force, expected, step.time)
        return self.drift.has_drifted and not had_drifted
