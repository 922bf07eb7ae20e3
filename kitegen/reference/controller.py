"""The cascade: position prediction, nearest path point, guidance, tracker."""

import math
from collections.abc import Mapping

import numpy as np

from kitegen.interface import Array, KiteController, Output, Request, Solution
from kitegen.ir import scheme
from kitegen.ir.problem import LINE_LENGTH, Problem
from kitegen.ir.status import Status
from kitegen.reference import guidance, tracker
from kitegen.reference.model import Conditions, Model
from kitegen.reference.path import PlannedPath
from kitegen.reference.planner import Planning, plan_path, planning


class ReferenceController(KiteController):
    """Offers the calls of a compiled controller, in plain Python."""

    gains: tracker.Gains
    last_request: Request  # The guidance problem of the latest step.
    _parameters: Mapping[str, float]
    _line_length: float
    _state: Array
    _commands: tracker.DelayLine
    _steering: tracker.DelayLine
    _path: PlannedPath
    _index: int | None
    _planning: Planning | None
    _planned_line_length: float

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.model = Model(problem)
        self.reset()

    @property
    def parameters(self) -> Mapping[str, float]:
        return dict(self._parameters)

    @property
    def path(self) -> PlannedPath:
        return self._path

    def step(
        self, theta: float, phi: float, line_length: float, heading: float | None = None
    ) -> Output:
        problem = self.problem
        status, heading = self._measure(theta, phi, line_length, heading)
        conditions = Conditions(self._parameters, self._line_length)
        status |= self._keep_path_current(conditions)

        ahead = tracker.predict_state(self.model, conditions, self._state, self._commands)
        self._index = self._path.nearest(self._index, ahead, self._commands.latest)
        states, headings = self._path.ahead(self._index, problem.guidance.horizon)
        self.last_request = Request(
            ahead,
            self._commands.latest,
            self.gains.rate_limit,
            states,
            headings,
            self._path.conditions.parameters,
            self._line_length,
        )
        plan = guidance.solve(self.model, self.last_request, self._path.conditions.line_length)
        command = float(plan.commands[0])

        predicted_heading = tracker.predict_heading(heading, self._steering, self._parameters)
        steering = tracker.steer(problem, self.gains, command, predicted_heading)
        self._commands.push(command)
        self._steering.push(steering)
        self._state = self.model.fly(conditions, self._state, [heading])[0]
        return Output(
            steering=steering,
            heading_command=command,
            rate_limit=self.gains.rate_limit,
            heading=heading,
            predicted=(float(ahead[0]), float(ahead[1])),
            path_index=self._index,
            iterations=plan.iterations,
            status=status | plan.status | self.path_status,
        )

    def _measure(
        self, theta: float, phi: float, line_length: float, heading: float | None
    ) -> tuple[Status, float]:
        expected = self._commands.in_transit(self._parameters["delay"])[0][0]
        if heading is None or not math.isfinite(theta + phi + line_length + heading):
            return Status.BAD_MEASUREMENT, float(expected)
        self._state[:2], self._line_length = (theta, phi), line_length
        heading = tracker.unwrap(heading, near=expected)
        if self._index is None:
            first_command = float(np.clip(heading, *self.problem.heading_range))
            self._commands = tracker.DelayLine(self.problem, first_command)
        return Status.OK, heading

    def _keep_path_current(self, conditions: Conditions) -> Status:
        """Work on a new path, at the C's pace, if the line length has outdated the old one."""
        if self._planning is None:
            change = abs(conditions.line_length / self._planned_line_length - 1)
            if (
                LINE_LENGTH not in self.problem.dynamics.symbols
                or change <= scheme.PLAN_LINE_CHANGE
            ):
                return Status.OK
            self._planned_line_length, self._planning_debt = conditions.line_length, 0
            self._planning = planning(self.model, conditions, self.gains.rate_limit, self._path)
        self._planning_debt -= scheme.PLAN_SLICE
        try:
            while self._planning_debt <= 0:
                self._planning_debt += next(self._planning)
        except StopIteration as finished:
            self._planning = None
            if finished.value is None:
                return Status.PATH_FAILED
            self._take_path(finished.value)
        return Status.OK

    def _take_path(self, path: PlannedPath) -> None:
        if self._index is not None:
            self._index = path.matching_phase(self._path, self._index)
        self._path = path

    @property
    def path_status(self) -> Status:
        return Status.OK if self._path.fits else Status.PATH_DOES_NOT_FIT

    def _reset(self, parameters: dict[str, float]) -> Status:
        problem, figure = self.problem, self.problem.figure
        path = self._plan(parameters, problem.line_length)
        if path is None:
            return Status.PATH_FAILED
        self._index = None
        self._line_length = problem.line_length
        self._state = np.array(problem.initial_state)
        self._commands = tracker.DelayLine(problem, figure.centre_heading)
        self._steering = tracker.DelayLine(problem, 0.0)
        return self._adopt(path)

    def _set_parameters(self, parameters: dict[str, float]) -> Status:
        path = self._plan(parameters, self._line_length)
        return Status.PATH_FAILED if path is None else self._adopt(path)

    def _plan(self, parameters: dict[str, float], line_length: float) -> PlannedPath | None:
        rate_limit = tracker.tune(self.problem, parameters).rate_limit
        return plan_path(self.model, Conditions(parameters, line_length), rate_limit)

    def _adopt(self, path: PlannedPath) -> Status:
        self._parameters = path.conditions.parameters
        self.gains = tracker.tune(self.problem, self._parameters)
        self._planning = None
        self._planned_line_length = path.conditions.line_length
        self._take_path(path)
        return self.path_status

    def _solve(self, request: Request) -> Solution:
        return guidance.solve(self.model, request)
