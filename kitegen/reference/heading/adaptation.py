"""The parameters in use, and the tuning and path that follow from them."""

from collections.abc import Mapping

from kitegen.contract.constants.common import STALE_AFTER
from kitegen.contract.constants.heading import PLAN_LINE_CHANGE, PLAN_SLICE
from kitegen.contract.status import Status
from kitegen.ir.problem import LINE_LENGTH
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.resumable import Resumable
from kitegen.reference.common.signals import Signals
from kitegen.reference.heading.model import Model
from kitegen.reference.heading.path import PlannedPath
from kitegen.reference.heading.planner import planning
from kitegen.reference.heading.tracker import tune


class Adaptation:
    """Starts from the conditions that `path` was planned for."""

    def __init__(self, model: Model, path: PlannedPath) -> None:
        self._model, self._problem = model, model.problem
        self.parameters = self._eased = path.conditions.parameters
        self.schedule = 1.0  # The gain in `parameters` over the unscheduled gain.
        self.gains = tune(self._problem, self.parameters)
        self.sag = self._estimated_sag = 0.0  # rad/s
        self._ramp = 0  # Steps until the parameters in use have ramped to the estimates.
        self._points_owed = 0
        self._path_uses_line = LINE_LENGTH in self._problem.path_symbols
        self.take(path)

    def take(self, path: PlannedPath) -> None:
        """Switch to a path for the same kite, and to the settings that it was planned for."""
        settings = {name: path.conditions.parameters[name] for name in self._problem.settings}
        self.path, self.estimates, self._planned = path, path.conditions.parameters, path.conditions
        self.parameters, self._eased = {**self.parameters, **settings}, {**self._eased, **settings}
        self._is_outdated = False
        self._planning: Resumable[int] | None = None
        self._failures = self._retry_in = 0  # Planning's failures in a row; steps to a restart.

    @property
    def is_planning(self) -> bool:
        return self._planning is not None

    def update(self, estimates: Mapping[str, float], sag: float) -> None:
        self._estimated_sag = sag
        self.estimates, self._ramp, self._is_outdated = estimates, self._problem.ramp_length, True

    def aim_for(self, estimates: Mapping[str, float]) -> bool:
        """Ramp toward values that the caller gives. Returns whether they reverse the gain."""
        is_reversed = estimates["gain"] * self.parameters["gain"] < 0
        if is_reversed:  # The gain must not ramp through zero.
            self.parameters = {**self.parameters, "gain": -self.parameters["gain"]}
            self._eased = {**self._eased, "gain": -self._eased["gain"]}
            self.gains = tune(self._problem, self.parameters)
        self.update(estimates, 0.0 if is_reversed else self._estimated_sag)
        return is_reversed

    def step(self, line_length: float, signals: Signals) -> Status:
        if self._ramp > 0:
            self.parameters = self._eased = {
                name: value + (self.estimates[name] - value) / self._ramp
                for name, value in self._eased.items()
            }
            self.gains = tune(self._problem, self.parameters)
            self.sag += (self._estimated_sag - self.sag) / self._ramp
            self._ramp -= 1
        if self._problem.steering.schedule:
            self.schedule = self._model.schedule(Conditions(self._eased, line_length, signals.now))
            self.parameters = {**self._eased, "gain": self._eased["gain"] * self.schedule}
            self.gains = tune(self._problem, self.parameters)
        status = self._keep_path_current(line_length, signals)
        return status | (Status.PATH_STALE if self._failures >= STALE_AFTER else Status.OK)

    def _keep_path_current(self, line_length: float, signals: Signals) -> Status:
        """Plan a new path at the C's pace, if the estimates or the measurements call for one."""
        if self._planning is None:
            change = abs(line_length / self._planned.line_length - 1) * self._path_uses_line
            self._is_outdated |= signals.differ_from(self._planned)
            is_retry, self._retry_in = self._retry_in == 1, max(self._retry_in - 1, 0)
            if not (self._is_outdated or is_retry or change > PLAN_LINE_CHANGE):
                return Status.OK
            self._is_outdated, self._points_owed = False, 0
            conditions = self._planned = Conditions(self.estimates, line_length, signals.lasting)
            rate_limit = tune(self._problem, self.estimates).rate_limit
            self._planning = Resumable(
                planning, self._model, conditions, rate_limit, None if is_retry else self.path
            )
        self._points_owed -= PLAN_SLICE
        try:
            while self._points_owed <= 0:
                self._points_owed += next(self._planning)
        except StopIteration as finished:
            self._planning = None
            if finished.value is None:
                self._failures, self._retry_in = self._failures + 1, self._problem.ramp_length
                return Status.PATH_FAILED
            self.path, self._failures, self._retry_in = finished.value, 0, 0
        return Status.OK
