"""The cascade: measurements, position prediction, nearest path point, guidance, tracker."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kitegen.contract.constants.common import FILTER_ZENITH, OTHER_WAY_ROUND
from kitegen.contract.constants.heading import RECOVERY_TURN
from kitegen.contract.modes import FlightMode
from kitegen.contract.saved import RestoreResult
from kitegen.contract.status import Status, summarised
from kitegen.interface import Array, KiteController, Output, Plan, Request, Solution
from kitegen.ir.problem import LINE_LENGTH, UNBOUNDED, Problem
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.crosscheck import Expectation
from kitegen.reference.common.mode import Mode, Situation, mode_after, mode_status
from kitegen.reference.common.monitor import Flight, Monitor, climb_heading, turn_change, way_up
from kitegen.reference.common.numbers import clip, unwrap
from kitegen.reference.common.saving import Identity
from kitegen.reference.common.screen import Sample, Screen
from kitegen.reference.common.signals import Signals
from kitegen.reference.heading import guidance, tracker
from kitegen.reference.heading.adaptation import Adaptation
from kitegen.reference.heading.estimator import Estimator
from kitegen.reference.heading.identifier import Identifier
from kitegen.reference.heading.model import Model
from kitegen.reference.heading.monitor_inputs import monitor_inputs
from kitegen.reference.heading.path import PlannedPath
from kitegen.reference.heading.planner import plan_path
from kitegen.reference.heading.saving import HeadingSaving


@dataclass(frozen=True)
class Command:
    heading: float  # rad
    error: float  # rad, for the tracker to remove
    turn_rate: float = 0.0  # rad/s, to feed forward
    status: Status = Status.OK
    iterations: int = 0


class ReferenceController(KiteController):
    """Offers the calls of a compiled controller, in plain Python."""

    identity: Identity | None = None  # Of the build whose saved states it shares.
    mode: Mode
    adaptation: Adaptation
    last_request: Request  # The guidance problem of the latest step that had one.
    _line_length: float
    _screen: Screen
    _signals: Signals
    _plan: Solution
    _estimator: Estimator
    _identifier: Identifier
    _commands: tracker.DelayLine
    _steering: tracker.DelayLine
    _sag_steering: float  # The sag as equivalent steering: in the latest entry, but not sent.
    _change: float  # The change of the sent steering in the last sample.
    _monitor: Monitor
    _posted: dict[str, float] | None
    _adapt: bool
    _index: int
    _path_changed: bool

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.model, self._setting_names = Model(problem), problem.settings
        self.reset()

    @property
    def parameters(self) -> Mapping[str, float]:
        return dict(self.adaptation.estimates)

    @property
    def path(self) -> PlannedPath:
        return self.adaptation.path

    @property
    def plan(self) -> Plan:
        if not self.mode.is_guided:
            return Plan.empty(self.problem)
        start, commands = self.last_request.start, self._plan.commands
        return Plan(commands, np.vstack([start, self.model.fly(self._conditions, start, commands)]))

    @property
    def gains(self) -> tracker.Gains:
        return self.adaptation.gains

    @property
    def path_status(self) -> Status:
        return Status.OK if self.path.fits else Status.PATH_DOES_NOT_FIT

    @property
    def expected(self) -> Expectation:
        return self._estimator.expected

    @property
    def _conditions(self) -> Conditions:
        return Conditions(self.adaptation.parameters, self._line_length, self._signals.now)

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
        *,
        applied_inputs: Mapping[str, float | None] | None = None,
        **signals: float | None,
    ) -> Output:
        self._applied(applied_inputs)
        of_signals = self._signals.take(self._readings(signals))
        sample = self._screen(
            theta,
            phi,
            line_length,
            heading,
            applied_steering,
            self._estimator.expected,
            self.gains.most_steering,
        )
        status = sample.status | of_signals | self._estimate(sample) | self._keep_up(sample)
        status |= self._watch(sample)

        heading, heading_ahead = self._predict_heading(sample)
        status |= self._change_mode(sample, heading_ahead)
        ahead, of_model = self._look_ahead(sample)

        if self.mode.is_guided:
            command = self._guide(ahead, heading_ahead)
        else:
            command = self._unguided(ahead, heading_ahead)
        steering = self._track(command, heading_ahead)

        path_changed, self._path_changed = self._path_changed, False
        return Output(
            steering=float(steering),
            heading_command=float(command.heading),
            rate_limit=self.gains.rate_limit,
            heading=float(heading),
            speed_ratio=self._estimator.speed_ratio,
            predicted=(float(ahead[0]), float(ahead[1])),
            path_index=self._index,
            iterations=command.iterations,
            status=summarised(status | of_model | command.status | self.path_status),
            path_changed=path_changed,
            mode=self.mode.shown,
        )

    def forecast(self, duration: float, steering: float) -> Array:
        sent = copy.deepcopy(self._steering)
        sent.latest = steering + self._sag_steering
        return self._estimator.forecast(self._conditions, sent, duration)

    def save(self) -> bytes:
        return HeadingSaving(self).save()

    def _estimate(self, sample: Sample) -> Status:
        status = Status.OK
        if sample.applied_steering is not None:
            self._steering.latest = sample.applied_steering + self._sag_steering
        if self.mode != Mode.STARTING:
            felt = self._steering.delayed(self.adaptation.parameters["delay"])
            status = self._estimator.advance(self._conditions, felt)
        self._line_length = sample.line_length or self._line_length
        self._estimator.correct(self._conditions, sample)

        # The kite is steered the short way round to its command. But once it has begun to turn one
        # way, it keeps that direction: with an error near half a turn, noise would otherwise
        # reverse the steering again and again.
        expected = self._commands.in_transit(self.adaptation.parameters["delay"])[0][0]
        if abs(self._estimator.heading - expected) > OTHER_WAY_ROUND:
            self._estimator.heading = unwrap(self._estimator.heading, expected)
        return status

    def _keep_up(self, sample: Sample) -> Status:
        """One step's share of identifying, retuning and planning."""
        verdict, old_path = Status.OK, self.path
        # Posted parameters wait for a running fit, whose result would overwrite them.
        if self._posted is not None and not self._identifier.is_fitting:
            self._aim_for({**self.parameters, **self._posted})
            self._posted = None
        if self._adapt:
            # The fit then finds the gain without its schedule.
            sent = self._sent * self.adaptation.schedule
            row = np.r_[self._estimator.state, self._line_length, self._signals.now, sent]
            row[:2] = sample.angles or row[:2]
            has_line = sample.line_length or LINE_LENGTH not in self.problem.dynamics.symbols
            is_good = bool(sample.angles and has_line and not sample.moved)
            update = self._identifier.step(row, is_good, len(old_path), self.parameters)
            verdict = update.verdict if update else verdict
            if update and Status.PARAMETERS_UPDATED in verdict:
                # A fit's result holds the settings from when it began.
                self.adaptation.update(
                    {**update.estimates, **self._settings(self.parameters)}, update.sag
                )
        status = self.adaptation.step(self._line_length, self._signals)
        if self.path is not old_path:
            self._take_over_from(old_path)
        return verdict | status

    def _settings(self, parameters: Mapping[str, float]) -> dict[str, float]:
        return {name: parameters[name] for name in self._setting_names}

    def _aim_for(self, estimates: Mapping[str, float]) -> None:
        if self.adaptation.aim_for(estimates):
            self._identifier = Identifier(self.model)

    def monitor_inputs(self, is_seen_well: bool) -> Flight:
        sent = self._steering, self._sent, self._change
        return monitor_inputs(self.problem, self._estimator, self.adaptation, *sent, is_seen_well)

    @property
    def way_up(self) -> float:
        parameters = self.adaptation.parameters
        ahead = tracker.predict_heading(self._estimator.heading, self._steering, parameters)
        return way_up(ahead, parameters["gain"] * self._sent, turn_change(self.problem, parameters))

    def _watch(self, sample: Sample) -> Status:
        problem, estimator = self.problem, self._estimator
        if not estimator.has_heading:
            self._monitor = Monitor(problem)
            return Status.OK
        flight = self.monitor_inputs(not sample.status)
        if Status.STEERING_REVERSED in self._monitor.watch(flight):
            self._aim_for({**self.parameters, "gain": -self.parameters["gain"]})
            estimator.drift = 0.0
        if self._monitor.must_climb and problem.figure.centre_heading == 0:
            # Unwrap the heading so that the limits allow the safer way up.
            estimator.heading -= self.way_up
        return self._monitor.alarms

    def _take_over_from(self, old_path: PlannedPath) -> None:
        self._index = self.path.matching_phase(old_path, self._index) if self.mode.is_guided else 0
        self._path_changed = True

    def _predict_heading(self, sample: Sample) -> tuple[float, float]:
        """The heading that this step uses, and its prediction one delay ahead."""
        estimated = self._estimator.heading
        heading = estimated if sample.heading is None else unwrap(sample.heading, estimated)
        return heading, tracker.predict_heading(heading, self._steering, self.adaptation.parameters)

    def _change_mode(self, sample: Sample, heading_ahead: float) -> Status:
        last, wanted = self._commands.latest, clip(heading_ahead, *self.problem.heading_range)
        now = Situation(
            has_heading=self._estimator.has_heading,
            is_lost=Status.MEASUREMENT_LOST in sample.status,
            has_moved=sample.moved,
            must_climb=self._monitor.must_climb,
            command_error=wanted - last,
        )
        is_first, self.mode = self.mode == Mode.STARTING, mode_after(self.mode, now)
        if self.mode == Mode.ENGAGING:
            # The very first command may start at the heading. Later ones must keep the rate limit.
            self._commands = tracker.DelayLine(self.problem, wanted if is_first else last)
        return mode_status(self.mode)

    def _look_ahead(self, sample: Sample) -> tuple[Array, Status]:
        """The state one delay ahead, or the present one if the model gives no finite value."""
        state, ratio = self._estimator.state.copy(), self._estimator.speed_correction
        if len(sample.live) == 2 and sample.heading is not None:
            state[:2] = min(sample.live[0], FILTER_ZENITH), sample.live[1]
        ahead = tracker.predict_state(self.model, self._conditions, state, self._commands, ratio)
        has_answer = np.abs(ahead).sum() <= UNBOUNDED
        is_sound = has_answer and abs(ahead[0]) <= FILTER_ZENITH and abs(ahead[1]) <= math.pi
        return (
            ahead if is_sound else self._estimator.state.copy(),
            Status.OK if has_answer else Status.MODEL_FAILED,
        )

    def _guide(self, ahead: Array, heading_ahead: float) -> Command:
        path, last = self.path, self._commands.latest
        self._index = path.nearest(None if self.mode == Mode.ENGAGING else self._index, ahead, last)
        states, headings = path.ahead(self._index, self.problem.guidance.horizon)
        self.last_request = Request(
            ahead,
            last,
            self.gains.rate_limit,
            states,
            headings,
            {**path.conditions.parameters, **self._settings(self.adaptation.parameters)},
            self._line_length,
            signals=self._signals.now,
        )
        plan = self._plan = guidance.solve(self.model, self.last_request, path.conditions)
        heading, turn_rate = float(plan.commands[0]), 0.0
        if self.problem.steering.feed_forward:
            turn_rate = path.turn_rate(self._index, self.problem.sample_time)
        return Command(heading, heading - heading_ahead, turn_rate, plan.status, plan.iterations)

    def _unguided(self, ahead: Array, heading_ahead: float) -> Command:
        """The command while the guidance is off. A blind or a recovering kite is turned up.

        Once its heading is known again, the command and the kite turn toward each other. Until then
        the steering is neutral.
        """
        last, gains = self._commands.latest, self.gains
        if self.mode.is_neutral:
            return Command(last, 0.0)
        # The heading is unwrapped so that, for up-loops, the safer way up leads to zero.
        up = self.problem.figure.centre_heading and unwrap(
            0, last if self.mode == Mode.BLIND else heading_ahead
        )
        if self.mode == Mode.RECOVERING:
            up += climb_heading(ahead[1] - self.path.centre[1])
        wanted = heading_ahead if self.mode == Mode.JOINING else up
        reach = gains.rate_limit * self.problem.sample_time
        command = clip(clip(wanted, *self.problem.heading_range), last - reach, last + reach)
        most = gains.rate_limit / (gains.tracking_gain * self.adaptation.parameters["gain"])
        # A recovery steers at once, without waiting for the rate-limited command.
        if self.mode == Mode.RECOVERING:
            error, most = (
                clip(up, *self.problem.heading_range) - heading_ahead,
                RECOVERY_TURN * most,
            )
            return Command(command, clip(error, -most, most))
        return Command(command, clip(command - heading_ahead, -most, most))

    def _track(self, command: Command, heading_ahead: float) -> float:
        cancels_sag = self.problem.steering.cancel_sag and not self.mode.is_neutral
        sag = self.adaptation.sag * math.sin(heading_ahead) if cancels_sag else 0.0
        gain, turn_rate = self.adaptation.parameters["gain"], command.turn_rate - sag
        steering = tracker.steer(
            self.problem, self.gains, gain, self._sent, command.error, turn_rate
        )
        # The sag is stored as equivalent steering, so that every prediction includes it.
        self._change, self._sag_steering = steering - self._sent, sag / gain
        self._steering.push(steering + self._sag_steering)
        self._commands.push(command.heading)
        return steering

    def _reset(self, parameters: dict[str, float], adapt: bool) -> Status:
        problem = self.problem
        if not self._adopt(Conditions(parameters, problem.line_length)):
            return Status.PATH_FAILED
        self._line_length, self._adapt = problem.line_length, adapt
        self.mode, self._monitor, self._posted, self._change = (
            Mode.STARTING,
            Monitor(problem),
            None,
            0.0,
        )
        self._index, self._path_changed, self._signals = 0, True, Signals(problem)
        self._screen, self._estimator = Screen(problem), Estimator(self.model)
        self._commands = tracker.DelayLine(problem, problem.figure.centre_heading)
        self._steering, self._sag_steering = tracker.DelayLine(problem, 0.0), 0.0
        return self.path_status

    def _set_parameters(self, parameters: dict[str, float]) -> Status:
        old_path = self.path
        same_kite = {**self.parameters, **self._settings(parameters)}
        conditions = Conditions(parameters, self._line_length, self._signals.lasting)
        if not self._adopt(conditions, bool(self._setting_names) and parameters == same_kite):
            return Status.PATH_FAILED
        self._take_over_from(old_path)
        return self.path_status

    def _post_parameters(self, parameters: dict[str, float]) -> Status:
        if self._posted is not None:
            return Status.BUSY
        self._posted = parameters
        return Status.OK

    def _adopt(self, conditions: Conditions, is_same_kite: bool = False) -> bool:
        rate_limit = tracker.tune(self.problem, conditions.parameters).rate_limit
        path = plan_path(self.model, conditions, rate_limit)
        if path is not None and is_same_kite:
            self.adaptation.take(path)
        elif path is not None:
            self.adaptation, self._identifier = Adaptation(self.model, path), Identifier(self.model)
        return path is not None

    def _set_mode(self, mode: FlightMode) -> None:
        """This scheme only flies the figure, so there is nothing to change."""

    def _restore(self, data: bytes, elapsed: float) -> RestoreResult:
        return HeadingSaving(self).restore(data, elapsed)

    def _solve(self, request: Request) -> Solution:
        return guidance.solve(self.model, request)
