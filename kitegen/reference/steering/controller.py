"""The cascade: measurements, prediction, a plan for the steering, tracker."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from kitegen.contract.constants.kinematic import ALOFT_SPEED_LIMIT, ALOFT_SWING, LEAST_AIRSPEED
from kitegen.contract.constants.steering import (
    OUT_OF_WIND,
)
from kitegen.contract.modes import FlightMode
from kitegen.contract.saved import RestoreResult
from kitegen.contract.status import Status, summarised
from kitegen.interface import (
    Array,
    KiteController,
    Output,
    Path,
    Plan,
    Request,
    Solution,
    SteeringRequest,
)
from kitegen.ir.problem import UNBOUNDED, Problem
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.crosscheck import Expectation
from kitegen.reference.common.mode import Mode, Situation, mode_after, mode_status
from kitegen.reference.common.monitor import Flight, Monitor
from kitegen.reference.common.numbers import clip, unwrap
from kitegen.reference.common.saving import Identity
from kitegen.reference.common.screen import Sample, Screen
from kitegen.reference.common.signals import Signals
from kitegen.reference.steering.actuator import Actuator
from kitegen.reference.steering.estimation import predictor
from kitegen.reference.steering.estimation.compass import Compass, aligned
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.estimation.measurements import Measurements
from kitegen.reference.steering.estimation.predictor import Outlook
from kitegen.reference.steering.guidance import guidance, input_plan
from kitegen.reference.steering.guidance.tracker import fastest_turn
from kitegen.reference.steering.kinematic.heading_sensor import HeadingSensor
from kitegen.reference.steering.kinematic.pumping import Pumping, PumpingSample
from kitegen.reference.steering.kinematic.stall import Stall, speed_ahead
from kitegen.reference.steering.kinematic.station_monitor import StationSample
from kitegen.reference.steering.line_monitor import LineMonitor
from kitegen.reference.steering.model import Disturbance, SteeringModel
from kitegen.reference.steering.modes.ordered_path import take_ordered_path
from kitegen.reference.steering.modes.orders import Orders
from kitegen.reference.steering.modes.own_orders import OwnOrders
from kitegen.reference.steering.modes.pilot import Pilot
from kitegen.reference.steering.monitor_inputs import monitor_inputs, safer_way_up
from kitegen.reference.steering.outer_loop import OuterLoop
from kitegen.reference.steering.paths.choice import choice_for
from kitegen.reference.steering.paths.route import route_for
from kitegen.reference.steering.paths.stored import AnyPath
from kitegen.reference.steering.saving import SteeringSaving
from kitegen.reference.steering.station.winch_monitor import (
    WinchMonitor,
    WinchSample,
    foreseen_stage,
)


class SteeringReference(KiteController):
    """Offers the calls of a compiled controller, in plain Python."""

    identity: Identity | None = None  # Of the build whose saved states it shares.
    mode: Mode
    estimator: Estimator
    _screen: Screen
    _heading_sensor: HeadingSensor
    _compass: Compass
    _signals: Signals
    _actuator: Actuator
    _measurements: Measurements
    _line: LineMonitor
    _outer: OuterLoop
    _monitor: Monitor
    _pilot: Pilot
    _stall: Stall
    orders: Orders | OwnOrders
    _pumping: Pumping
    _winch_monitor: WinchMonitor | None
    _posted: dict[str, float] | None
    _heading_command: float
    _reported: AnyPath | None  # The path at the last output.

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.model, self._sought = SteeringModel(problem), problem.sought_direction
        self._route = route_for(self.model)
        self.choice = choice_for(self.model, self._route)
        self.reset()

    @property
    def parameters(self) -> Mapping[str, float]:
        return dict(self.estimator.parameters)

    @property
    def last_request(self) -> SteeringRequest:
        """The guidance problem of the latest step that had one."""
        return self._outer.request

    @property
    def expected(self) -> Expectation:
        return self.estimator.expected

    @property
    def figure(self) -> AnyPath:
        return self._route.path

    @property
    def states(self) -> Mapping[str, float]:
        return self._named_states(self._compass.shown(self.estimator.motion))

    @property
    def queued_inputs(self) -> list[float]:
        """What was last planned for each further input. It may not have been sent yet."""
        return self._actuator.inputs.newest

    @property
    def path_conditions(self) -> Conditions:
        return self._path_conditions(self.estimator.parameters)

    @property
    def path(self) -> Path:
        path = self.figure.sampled(self.problem.sample_time)
        return Path(self._compass.shown(path.states), path.headings)

    @property
    def plan(self) -> Plan:
        if self.mode == Mode.STARTING or self.mode.is_neutral:
            return Plan.empty(self.problem)
        request, commands, size = (
            self.last_request,
            self._outer.plan.commands,
            len(self.problem.states),
        )
        states = np.vstack([request.start[:size], self._outer.rollout.expected(commands)[:, :size]])
        turns, *shares = np.atleast_2d(commands)
        pairs = zip(self.problem.inputs, shares, strict=True)
        inputs = {each.name: each.nominal + each.scale * share for each, share in pairs}
        return Plan(turns / request.parameters["gain"], self._compass.shown(states), inputs)

    @property
    def path_status(self) -> Status:
        return Status.OK if self.figure.fits else Status.PATH_DOES_NOT_FIT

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
        last_mode, estimator, readings = self.mode, self.estimator, self._readings(signals)
        problem, applied = self.problem, self._applied(applied_inputs)
        phi = self._compass.read(phi, self.figure.centre[1])
        is_judged = not problem.has_own_turn_law  # Its model holds for a kite that hangs, too.
        if (
            is_judged
            and heading is not None
            and not self._heading_sensor.is_used(estimator, heading, self._screen.had_angles)
        ):
            heading = None
        sample = self._screen(
            theta, phi, line_length, heading, applied_steering, estimator.expected, math.inf
        )
        length = sample.line_length
        if self._winch_monitor and self._winch_monitor.doubts_length:
            sample.line_length = None
        sample.status |= self._signals.take(readings[: len(problem.signals)])
        estimator.signals = self._signals.now
        if problem.inputs:
            is_first = self.mode == Mode.STARTING
            sample.status |= self._actuator.inputs.take_applied(
                self.model.input_limits(estimator.conditions), applied, is_first
            )
        status = sample.status | self._estimate(sample)
        status |= self._measurements.take(
            readings[len(problem.signals) :], estimator, self._actuator
        )
        if problem.line_state:
            status |= self._watch_line(length)
        status |= self._adapt() | self._watch(sample) | self._change_mode(sample)
        ahead = predictor.look_ahead(*self._known)
        status |= self._pump(ahead) if self.problem.pumping else Status.OK

        iterations, steering = 0, -estimator.parameters["trim"]
        if not self.mode.is_neutral:
            status |= self._watch_for_stall(ahead)
            iterations = self._outer.step(
                last_mode, self.mode, ahead, self._actuator, self._stall.drop
            )
            status, steering = (
                status | self._outer.plan.status,
                self._outer.tracker.track(ahead.heading),
            )
        rate_limit = self._report_command(is_first=last_mode == Mode.STARTING)

        path_changed, self._reported = self.figure is not self._reported, self.figure
        length = self.figure.length(self.problem.sample_time)
        return Output(
            steering=float(self._actuator.send(steering)),
            heading_command=float(self._heading_command),
            rate_limit=rate_limit,
            heading=float(estimator.motion[-1]),
            speed_ratio=estimator.disturbance.speed_ratio,
            predicted=(float(ahead.point[0]), float(self._compass.shown(ahead.point)[1])),
            path_index=int(self._route.phase * length) % length,
            iterations=iterations,
            status=summarised(status | ahead.status | self.path_status),
            path_changed=path_changed,
            mode=self.choice.shown(self.mode) if self.choice else self.mode.shown,
            reel_speed=float(self._pumping.winch.reel_speed),
            depower=float(self._pumping.winch.depower),
            inputs=self._send_inputs() if problem.inputs else {},
        )

    def forecast(self, duration: float, steering: float) -> Array:
        return self._compass.shown(predictor.look_further(*self._known, duration, steering))

    def save(self) -> bytes:
        return SteeringSaving(self).save()

    @property
    def _known(self) -> tuple[SteeringModel, Conditions, Array, Disturbance, Actuator]:
        now = self.estimator
        return self.model, now.conditions, now.motion, now.disturbance, self._actuator

    def _path_conditions(self, parameters: Mapping[str, float]) -> Conditions:
        """The conditions to plan a path for: these parameters, and the signals' means."""
        parameters = aligned(self.problem, parameters, self.estimator.parameters)
        return Conditions(parameters, self.estimator.line_length, self._signals.lasting)

    def _face_the_wind(self, sample: Sample) -> None:
        """Until the kite is first steered, the figure turns at once to its requested azimuth."""
        estimator, name = self.estimator, self._sought
        azimuth = self.model.wish(self._path_conditions(estimator.parameters)).centre[1]
        aside = sample.read[1] - azimuth
        if name and estimator.adapts and sample.angles and abs(unwrap(aside, 0)) > OUT_OF_WIND:
            estimator.change(estimator.parameters | {name: estimator.parameters[name] + aside})
        self._route.face(self._path_conditions(estimator.parameters))

    def _estimate(self, sample: Sample) -> Status:
        status = Status.OK
        if self._compass.is_used and self.mode in (Mode.STARTING, Mode.ACQUIRING):
            self._face_the_wind(sample)
        if self.mode == Mode.STARTING:
            # A pilot who hands over in mid-turn has held the steering there for some time.
            self._actuator = Actuator(
                self.problem, sample.applied_steering or 0.0, self._actuator.inputs
            )
        else:
            self._pilot.watch(self._actuator.sent, sample.applied_steering)
            if sample.applied_steering is not None:
                self._actuator.sent = sample.applied_steering
            self._actuator.move(self.estimator.parameters["lag"])
            status = self.estimator.advance(self._actuator)
        self.estimator.correct(sample)
        return status

    def _adapt(self) -> Status:
        estimator, has_news = self.estimator, False
        status, (posted, self._posted) = Status.OK, (self._posted, None)
        if posted is not None and self.problem.disorder(estimator.parameters | posted):
            status = Status.BAD_PARAMETERS  # Bounds alone do not order the line's ends.
        elif posted is not None:
            self._change(self._path_conditions(estimator.parameters | posted).parameters)
            has_news = True
        conditions = self._path_conditions(estimator.parameters)
        return status | self._route.keep_up(conditions, estimator, self._signals, has_news)

    @property
    def _must_turn_up(self) -> bool:
        """Once the kite points above level, the plans along the path climb on.

        Held straight up, a heavy kite on a slow actuator swings from side to side ever more widely.
        """
        return self._monitor.must_climb and not self.orders.alarms.has_turned_up

    def monitor_inputs(self, is_seen_well: bool) -> Flight:
        return monitor_inputs(
            self.problem, self.estimator, self._actuator, self.figure, is_seen_well
        )

    @property
    def way_up(self) -> float:
        return safer_way_up(self.problem, self.estimator, self._actuator)

    def _watch(self, sample: Sample) -> Status:
        problem, estimator = self.problem, self.estimator
        if not estimator.has_heading or Status.MEASUREMENT_LOST in sample.status:
            self._monitor = Monitor(problem)
            return Status.OK
        flight = self.monitor_inputs(not sample.status)
        alarms = self._monitor.watch(flight)
        if Status.STEERING_REVERSED in alarms:
            estimator.reverse()
        estimator.is_misled = Status.NOT_FOLLOWING in self._monitor.alarms
        self.orders.alarms.note(self._monitor.alarms, alarms, flight.heading)
        if self._must_turn_up and (problem.figure.centre_heading == 0 or estimator.is_aloft):
            # Whole turns are taken off, so that the safer way up lies within the heading limit.
            estimator.motion[-1] -= self.way_up
        return self._monitor.alarms

    @property
    def _committed_heading(self) -> float:
        """Where the turn would end, if the steering were taken back at the pace of a plan aloft."""
        steering, sent = self.problem.steering, self._actuator.sent
        rate = min(steering.rate_limit or math.inf, (steering.limit or math.inf) / ALOFT_SWING)
        turn = self.estimator.parameters["gain"] * sent * abs(sent) / (2 * rate)
        return self._heading_command + turn

    def _change_mode(self, sample: Sample) -> Status:
        last, orders = self.mode, self.orders
        now = Situation(
            has_heading=self.estimator.has_heading,
            is_lost=Status.MEASUREMENT_LOST in sample.status,
            has_moved=sample.moved,
            must_climb=self._must_turn_up,
            wants_parking=self._pumping.must_park,
            must_retract=self._pumping.must_retract,
            can_park=True,
            committed_heading=self._committed_heading,
        )
        # On the figure, once a plan is often enough.
        is_due = last != Mode.FIGURE or self._outer.tracker.age == 1
        if isinstance(orders, Orders) and is_due and not self.estimator.is_aloft:
            is_first = last in (Mode.STARTING, Mode.ACQUIRING)
            orders.wind.update(self.estimator, self.figure, self._pumping.search.speed, is_first)
        order = orders.order
        if self.choice:
            order, now = take_ordered_path(
                self.choice, orders, self.estimator, self._actuator.inputs, self._pilot, now
            )
        else:
            now = replace(now, wants_parking=now.wants_parking or orders.alarms.wants_parking)
        now = orders.assess(order, last, self.figure, now)
        self.mode = mode_after(last, now)
        orders.enter(last, self.mode, self.figure)
        cannot_park = order == FlightMode.PARK and not now.can_park
        return mode_status(self.mode) | (Status.CANNOT_PARK if cannot_park else Status.OK)

    def _watch_for_stall(self, ahead: Outlook) -> Status:
        if self.problem.has_own_turn_law:
            return Status.OK
        if self.estimator.is_aloft:
            return self._stall.watch_aloft(ahead.disturbance.speed_ratio)
        return self._stall.watch(speed_ahead(self.model, self.estimator.conditions, ahead))

    def _watch_line(self, length: float | None) -> Status:
        """And with a kg.Station, the rest of the station."""
        faults = self._line.watch(self.estimator.reel_speed, length, self._screen.line_age)
        if self._winch_monitor is None:
            self._actuator.inputs.holds_line = bool(faults)
            return faults
        foreseen, size = None, len(self.problem.states) + 2 + len(self.problem.inputs)
        if self.mode != Mode.STARTING and not self.mode.is_neutral:
            foreseen = self._outer.rollout.states[foreseen_stage(self.problem) - 1, :size]
        now = WinchSample(faults, self._screen.shows_motion, foreseen, self.mode == Mode.PARKING)
        return self._winch_monitor.step(self._actuator, now)

    def _pump(self, ahead: Outlook) -> Status:
        problem, conditions = self.problem, self.estimator.conditions
        assert isinstance(self.orders, Orders)
        is_seen, age = self._signals.age(problem.force_index)
        load_cell = self._signals.stuck[problem.force_index]
        is_lost = age > problem.samples(problem.faults.max_dropout) or load_cell.is_stuck
        station = StationSample(
            mode=self.mode,
            force=conditions.signals[problem.force_index] if is_seen and not is_lost else None,
            is_force_lost=is_lost,
            is_moving=self._screen.shows_motion,
            force_run=load_cell.run,
            force_hold=load_cell.hold,
            line_length=conditions.line_length,
            line_age=self._screen.line_age,
            elevation=float(self.estimator.motion[0]),
            airspeed=clip(ahead.speed, LEAST_AIRSPEED, ALOFT_SPEED_LIMIT),
        )
        now = PumpingSample(
            station,
            is_ordered=self.orders.order == FlightMode.PUMP,
            wind=self.orders.wind.speed,
            ease=self._stall.ease,
            period=self.figure.duration,
            effort=abs(self._actuator.sent) / (problem.steering.limit or UNBOUNDED),
        )
        return self._pumping.step(self.model.station(conditions), now)

    def _send_inputs(self) -> dict[str, float]:
        plan = (
            None
            if self.mode.is_neutral
            else (self._outer.rollout, self._outer.plan.commands, self._outer.tracker.age)
        )
        return input_plan.send(self.model, self.estimator.conditions, self._actuator.inputs, plan)

    def _report_command(self, is_first: bool) -> float:
        """Hold the planned heading to the limits that a commanded one would have. Gives l_r."""
        problem, estimator = self.problem, self.estimator
        rate_limit = fastest_turn(problem, estimator.parameters, estimator.disturbance.speed_ratio)
        if not self.mode.is_neutral:
            last, reach = (
                self._heading_command,
                math.tau if is_first else rate_limit * problem.sample_time,
            )
            last = unwrap(last, self._outer.tracker.heading) if problem.path_winds else last
            planned = clip(self._outer.tracker.heading, *problem.heading_range)
            self._heading_command = clip(planned, last - reach, last + reach)
        return rate_limit

    def _reset(self, parameters: dict[str, float], adapt: bool) -> Status:
        problem = self.problem
        conditions = Conditions(parameters, problem.line_length)
        if self.choice:
            self.choice.reset(conditions)
        if not self._route.plan(conditions, np.array(problem.initial_state)):
            return Status.PATH_FAILED
        self.mode, self._screen, self._actuator = Mode.STARTING, Screen(problem), Actuator(problem)
        self.estimator = Estimator(self.model, parameters, adapt)
        self._monitor, self._pilot, self._posted = Monitor(problem), Pilot(problem), None
        self._heading_sensor = HeadingSensor(problem.sample_time)
        self._compass, self._signals = Compass(problem), Signals(problem)
        self._measurements, self._line = Measurements(self.model), LineMonitor(problem)
        if problem.has_own_turn_law:
            self.orders = OwnOrders(problem, self.estimator)
        else:
            self.orders = Orders(self.model, self.estimator)
        self._pumping, self._winch_monitor = Pumping(problem), None
        if problem.station:
            load_cell, reel = self._measurements.channels[problem.force_index], self._line.reel
            self._winch_monitor = WinchMonitor(self.model, self.estimator, load_cell, reel)
        if problem.inputs:
            self._actuator.inputs.rest(self.model.input_limits(conditions))
        self._stall = Stall(problem.sample_time, self.model.stall_speed, problem.is_rigid_wing)
        self._outer = OuterLoop(self.model, self.estimator, self.orders, self._route, self.choice)
        self._route.phase, self._heading_command = 0.0, problem.figure.centre_heading
        self._reported = None
        return self.path_status

    def _set_parameters(self, parameters: dict[str, float]) -> Status:
        conditions = self._path_conditions(parameters)
        if not self._route.plan(conditions, self.estimator.motion):
            return Status.PATH_FAILED
        self._change(conditions.parameters)
        return self.path_status

    def _change(self, parameters: Mapping[str, float]) -> None:
        """Takes up parameters that the user has set."""
        if self._winch_monitor:
            self._winch_monitor.pull.trust(parameters)
        self.estimator.change(parameters)

    def _post_parameters(self, parameters: dict[str, float]) -> Status:
        if self._posted is not None:
            return Status.BUSY
        self._posted = parameters
        return Status.OK

    def _set_mode(self, mode: FlightMode) -> None:
        self.orders.order = mode

    def _set_winch(self, is_enabled: bool) -> None:
        (self._winch_monitor or self._pumping).enable(is_enabled)

    def _restore(self, data: bytes, elapsed: float) -> RestoreResult:
        return SteeringSaving(self).restore(data, elapsed)

    def _solve(self, request: Request) -> Solution:
        assert isinstance(request, SteeringRequest)
        return guidance.solve(self.model, request)
