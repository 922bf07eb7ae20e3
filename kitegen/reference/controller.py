"""The cascade: measurements, position prediction, nearest path point, guidance, tracker."""

import copy
import math
from collections.abc import Mapping

import numpy as np

from kitegen.interface import Array, KiteController, Output, Request, Solution
from kitegen.ir import scheme
from kitegen.ir.problem import LINE_LENGTH, Problem
from kitegen.ir.status import Status
from kitegen.reference import guidance, tracker
from kitegen.reference.adaptation import Adaptation
from kitegen.reference.estimator import Estimator
from kitegen.reference.identifier import Identifier
from kitegen.reference.model import Conditions, Model
from kitegen.reference.numbers import clip, unwrap
from kitegen.reference.path import PlannedPath
from kitegen.reference.planner import plan_path
from kitegen.reference.screen import Sample, Screen


class ReferenceController(KiteController):
    """Offers the calls of a compiled controller, in plain Python."""

    adaptation: Adaptation
    last_request: Request  # The guidance problem of the latest step that had one.
    _line_length: float
    _screen: Screen
    _estimator: Estimator
    _identifier: Identifier
    _commands: tracker.DelayLine
    _steering: tracker.DelayLine
    _sag_steering: float  # The part of the latest in that line that was not sent.
    _adapt: bool
    _started: bool
    _engaged: bool  # The command has met the kite's heading, so the guidance is in charge.
    _located: bool
    _index: int
    _path_changed: bool

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.model = Model(problem)
        self.reset()

    @property
    def parameters(self) -> Mapping[str, float]:
        return dict(self.adaptation.estimates)

    @property
    def path(self) -> PlannedPath:
        return self.adaptation.path

    @property
    def gains(self) -> tracker.Gains:
        return self.adaptation.gains

    @property
    def path_status(self) -> Status:
        return Status.OK if self.path.fits else Status.PATH_DOES_NOT_FIT

    @property
    def _conditions(self) -> Conditions:
        return Conditions(self.adaptation.parameters, self._line_length)

    @property
    def _sent(self) -> float:
        return self._steering.latest - self._sag_steering

    def step(
        self,
        theta: float,
        phi: float,
        line_length: float,
        heading: float | None = None,
        applied_steering: float | None = None,
    ) -> Output:
        sample = self._screen(
            theta, phi, line_length, heading, applied_steering, self.gains.tracking_gain
        )
        self._estimate(sample)
        status = sample.status | self._keep_up(sample)

        estimator, parameters = self._estimator, self.adaptation.parameters
        heading = (
            estimator.heading
            if sample.heading is None
            else unwrap(sample.heading, estimator.heading)
        )
        predicted_heading = tracker.predict_heading(heading, self._steering, parameters)
        if sample.moved or not estimator.converged:
            self._engaged = self._located = False
        if estimator.converged and not self._engaged:
            self._try_to_engage(predicted_heading)
        elif not estimator.converged and not (
            estimator.has_ever_converged and Status.MEASUREMENT_LOST in status
        ):
            status |= Status.HEADING_UNKNOWN

        ahead, turn_rate, iterations = self._look_ahead(sample), 0.0, 0
        if self._engaged:
            plan = self._guide(ahead)
            command, status, iterations = (
                float(plan.commands[0]),
                status | plan.status,
                plan.iterations,
            )
            error = command - predicted_heading
            if self.problem.steering.feed_forward:
                turn_rate = self.path.turn_rate(self._index, self.problem.sample_time)
        else:
            command, error = self._unguided(status, predicted_heading)
        cancels_sag = self.problem.steering.cancel_sag and Status.HEADING_UNKNOWN not in status
        sag = self.adaptation.sag * math.sin(predicted_heading) if cancels_sag else 0.0
        gain = parameters["gain"]
        steering = tracker.steer(self.problem, self.gains, gain, self._sent, error, turn_rate - sag)
        # The sag is kept as so much more steering, so that every prediction allows for it.
        self._sag_steering = sag / gain
        self._steering.push(steering + self._sag_steering)
        self._commands.push(command)

        path_changed, self._path_changed, self._started = self._path_changed, False, True
        return Output(
            steering=float(steering),
            heading_command=float(command),
            rate_limit=self.gains.rate_limit,
            heading=float(heading),
            speed_ratio=estimator.speed_ratio,
            predicted=(float(ahead[0]), float(ahead[1])),
            path_index=self._index,
            iterations=iterations,
            status=status | self.path_status,
            path_changed=path_changed,
        )

    def forecast(self, duration: float, steering: float) -> Array:
        sent = copy.deepcopy(self._steering)
        sent.latest = steering + self._sag_steering
        return self._estimator.forecast(self._conditions, sent, duration)

    def _estimate(self, sample: Sample) -> None:
        if sample.applied_steering is not None:
            self._steering.latest = sample.applied_steering + self._sag_steering
        if self._started:
            felt = self._steering.delayed(self.adaptation.parameters["delay"])
            self._estimator.advance(self._conditions, felt)
        self._line_length = sample.line_length or self._line_length
        self._estimator.correct(self._conditions, sample)

        # The kite is steered the short way round to its command. But once it has set off one way,
        # it keeps to that: half a turn away, noise would else reverse the steering again and again.
        expected = self._commands.in_transit(self.adaptation.parameters["delay"])[0][0]
        if abs(self._estimator.heading - expected) > scheme.OTHER_WAY_ROUND:
            self._estimator.heading = unwrap(self._estimator.heading, expected)

    def _keep_up(self, sample: Sample) -> Status:
        """One step's share of identifying, retuning and planning."""
        verdict, old_path = Status.OK, self.path
        if self._adapt:
            row = np.r_[self._estimator.state, self._line_length, self._sent]
            row[:2] = sample.angles or row[:2]
            has_line = sample.line_length or LINE_LENGTH not in self.problem.dynamics.symbols
            is_good = bool(sample.angles and has_line and not sample.moved)
            update = self._identifier.step(row, is_good, len(old_path), self.parameters)
            verdict = update.verdict if update else verdict
            if update and Status.PARAMETERS_UPDATED in verdict:
                self.adaptation.update(update.estimates, update.sag)
        status = self.adaptation.step(self._line_length)
        if self.path is not old_path:
            self._take_over_from(old_path)
        return verdict | status

    def _take_over_from(self, old_path: PlannedPath) -> None:
        self._index = self.path.matching_phase(old_path, self._index) if self._located else 0
        self._path_changed = True

    def _try_to_engage(self, predicted_heading: float) -> None:
        """The very first command can be the heading; later ones get there at the rate limit."""
        last, wanted = self._commands.latest, clip(predicted_heading, *self.problem.heading_range)
        if not self._started or abs(wanted - last) <= scheme.ENGAGE_WITHIN:
            self._commands = tracker.DelayLine(self.problem, last if self._started else wanted)
            self._engaged = True

    def _look_ahead(self, sample: Sample) -> Array:
        """The state one delay ahead; or the present one, where the model has no answer."""
        state, ratio = self._estimator.state.copy(), self._estimator.speed_correction
        if sample.angles is not None and sample.heading is not None:
            state[:2] = min(sample.angles[0], scheme.FILTER_ZENITH), sample.angles[1]
        ahead = tracker.predict_state(self.model, self._conditions, state, self._commands, ratio)
        is_sound = abs(ahead[0]) <= scheme.FILTER_ZENITH and abs(ahead[1]) <= math.pi
        return ahead if is_sound else self._estimator.state.copy()

    def _guide(self, ahead: Array) -> Solution:
        path, last = self.path, self._commands.latest
        self._index = path.nearest(self._index if self._located else None, ahead, last)
        self._located = True
        states, headings = path.ahead(self._index, self.problem.guidance.horizon)
        self.last_request = Request(
            ahead,
            last,
            self.gains.rate_limit,
            states,
            headings,
            path.conditions.parameters,
            self._line_length,
        )
        return guidance.solve(self.model, self.last_request, path.conditions.line_length)

    def _unguided(self, status: Status, predicted_heading: float) -> tuple[float, float]:
        """A command and a tracking error.

        A blind kite is turned straight up, where it stops by itself. One that has been found again
        meets the command half way. Until then the steering is neutral.
        """
        last, gains = self._commands.latest, self.gains
        if Status.HEADING_UNKNOWN in status:
            return last, 0.0
        wanted = unwrap(0, last) if Status.MEASUREMENT_LOST in status else predicted_heading
        reach = gains.rate_limit * self.problem.sample_time
        command = clip(clip(wanted, *self.problem.heading_range), last - reach, last + reach)
        most = gains.rate_limit / (gains.tracking_gain * self.adaptation.parameters["gain"])
        return command, clip(command - predicted_heading, -most, most)

    def _reset(self, parameters: dict[str, float], adapt: bool) -> Status:
        problem = self.problem
        if not self._adopt(Conditions(parameters, problem.line_length)):
            return Status.PATH_FAILED
        self._line_length, self._adapt = problem.line_length, adapt
        self._started = self._engaged = self._located = False
        self._index, self._path_changed = 0, True
        self._screen, self._estimator = Screen(problem), Estimator(self.model)
        self._commands = tracker.DelayLine(problem, problem.figure.centre_heading)
        self._steering, self._sag_steering = tracker.DelayLine(problem, 0.0), 0.0
        return self.path_status

    def _set_parameters(self, parameters: dict[str, float]) -> Status:
        old_path = self.path
        if not self._adopt(Conditions(parameters, self._line_length)):
            return Status.PATH_FAILED
        self._take_over_from(old_path)
        return self.path_status

    def _adopt(self, conditions: Conditions) -> bool:
        rate_limit = tracker.tune(self.problem, conditions.parameters).rate_limit
        path = plan_path(self.model, conditions, rate_limit)
        if path is not None:
            self.adaptation, self._identifier = Adaptation(self.model, path), Identifier(self.model)
        return path is not None

    def _solve(self, request: Request) -> Solution:
        return guidance.solve(self.model, request)
