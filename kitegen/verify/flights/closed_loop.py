"""The reference and a kite in a closed loop, which records each call and its answer."""

import dataclasses
import math
from collections.abc import Iterator, Mapping

import numpy as np

from kitegen.codegen.schemes import features_of
from kitegen.contract.modes import FlightMode
from kitegen.contract.outputs import fields_with
from kitegen.contract.status import Status
from kitegen.ir.problem import LINE_LENGTH
from kitegen.reference.choice import Reference
from kitegen.reference.common.numbers import unwrap
from kitegen.verify.blocks import nearby_parameters
from kitegen.verify.general import Sensors, Ties
from kitegen.verify.plant import ModelKite
from kitegen.verify.probe import Block, Vector
from kitegen.verify.schemes import checks_for, model_kite
from kitegen.verify.signals import readings
from kitegen.verify.step import Step

MOST_STEPS = 4000  # The most steps of the adapting flight, however slow the figure.
EDGE_STEPS = 15
USUAL_HORIZON = 30
_MONITOR_INPUT_STEPS = 40

Calls = Iterator[Vector | Step]


class ClosedLoop:
    """A kite that differs from the model starts off the path, and reels out."""

    kite: ModelKite

    def __init__(self, reference: Reference, is_stand_in: bool = False) -> None:
        fields = fields_with(features_of(reference.problem))
        self._checked_fields = [field for field in fields if field.check]
        self._is_stand_in = is_stand_in
        self.reference, self.problem = reference, reference.problem
        self.random = np.random.default_rng(7025)
        self.truth = nearby_parameters(self.problem, self.random, 0.1)
        self._has_replanned, self._steps = False, 0
        # rad: the middle of the range in which the azimuth's sensor wraps.
        self.middle: float | None = None

    def start(self, adapt: bool, phase: float, gain_sign: int = 1) -> Vector:
        reference, problem = self.reference, self.problem
        reference.reset(adapt=adapt)
        path = reference.path
        index = int(phase * len(path.headings))
        start = path.states[index].copy()
        start[:2] += (0.04, -0.05)
        start *= [1.05 if s.noise and s.name != LINE_LENGTH else 1 for s in problem.states]
        truth = self.truth | {"gain": gain_sign * self.truth["gain"]}
        self.kite = model_kite(problem, truth, start, path.headings[index] + 0.3)
        self._has_replanned, self.signals = False, readings(problem)
        self.sensors, self._ties = Sensors(problem, self.random), Ties(problem)
        return Vector(
            Block.RESET, [*problem.defaults.values(), adapt], [("path", [reference.path_status])]
        )

    def step(
        self,
        theta: float,
        phi: float,
        line_length: float,
        heading: float | None,
        applied_steering: float | None = None,
        *,
        applied_inputs: Mapping[str, float | None] | None = None,
    ) -> Step:
        reference = self.reference
        signals = next(self.signals) | self.sensors.read(self.kite.sensed())
        applied = {u.name: (applied_inputs or {}).get(u.name) for u in self.problem.inputs}
        phi = phi if self.middle is None else unwrap(phi, self.middle)
        out = reference.step(
            theta, phi, line_length, heading, applied_steering, applied_inputs=applied, **signals
        )
        self.kite.advance(out.steering, out.inputs)
        self.kite.line_length *= 1 if self.problem.line_state else 1.0001
        self._has_replanned |= Status.STEERING_REVERSED in out.status
        expected = reference.expected
        notes = checks_for(self.problem).step_notes(reference, out)
        estimates = [*reference.parameters.values(), *notes.further_estimates]
        self._has_replanned |= notes.is_planning
        self._steps += 1
        monitor_inputs = []
        if self._steps % _MONITOR_INPUT_STEPS == 0:
            monitor_inputs = [
                *dataclasses.astuple(reference.monitor_inputs(True)),
                reference.way_up,
            ]
        return Step(
            (theta, phi, line_length),
            heading,
            applied_steering,
            [*signals.values(), *applied.values()],
            out,
            [*estimates, out.rate_limit],
            float(np.dot(expected.change, (1, 2, 3)))
            + expected.speed_ratio
            + expected.climb_error
            + 4 * expected.carried,
            self._is_stand_in,
            self._ties.matter(reference.parameters["delay"], notes.azimuths) or self._has_replanned,
            notes.is_tie,
            self._checked_fields,
            monitor_inputs,
            notes.states,
            notes.inputs,
            notes.azimuths[:1],
        )

    def noisy_angles(self) -> tuple[float, float]:
        theta, phi = self.random.normal(self.kite.state[:2], self.problem.estimator.angle_noise)
        return theta, phi

    def post(self, values: Mapping[str, float], status: Status | None = None) -> Vector:
        if status is None:
            status = Status.OK if self.reference.post_parameters(**values) else Status.BUSY
        given = [values.get(name, math.nan) for name in self.problem.defaults]
        return Vector(Block.POST_PARAMETERS, given, [("flight, status", [status])])

    def order(self, mode: FlightMode) -> Vector:
        self.reference.set_mode(mode)
        return Vector(Block.SET_MODE, [mode.number], [("modes", [Status.OK])])

    def plan(self) -> Vector:
        plan = self.reference.plan
        expected = np.concatenate(
            [[len(plan.commands) > 0], plan.commands, plan.states.ravel(), *plan.inputs.values()]
        )
        return Vector(Block.PLAN, (), [("flight, plan", expected)])

    def closure(self) -> Vector:
        path = self.reference.path
        shape = [len(path.headings), *path.states[3], path.headings[3]]
        return Vector(Block.CLOSURE, (), [("closed paths", 0), ("path", shape)])
