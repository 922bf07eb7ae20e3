"""The monitor of a winch that is planned.

It judges the station by the spec's own model, and sets what the plan may do with the drum and the
depower. After a fault of the station, or on the crew's order, the drum is held. A force that is
lost is replaced by the model's, which the filter then keeps true by the kite's motion alone.
"""

from dataclasses import dataclass

import numpy as np

from kitegen.contract.constants.common import GROUND_CLEARANCE, LINE_AT_REST
from kitegen.contract.constants.station import (
    FORCE_LEAD,
    FORESIGHT,
    IDLE_FORCE,
    QUICK_TIME,
    REELING_SHARE,
    SLACK_SHARE,
    STALL_MEMORY,
    STALL_TIME,
    STALLING_SHARE,
    TREND_TIME,
)
from kitegen.contract.status import Status
from kitegen.interface import Array
from kitegen.ir.problem import UNBOUNDED, Problem
from kitegen.reference.common.numbers import clip
from kitegen.reference.common.reel_monitor import ReelMonitor
from kitegen.reference.steering.actuator import Actuator
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.estimation.measurements import Channel
from kitegen.reference.steering.model import Pull, Station, SteeringModel
from kitegen.reference.steering.station.force_monitor import ForceMonitor
from kitegen.reference.steering.station.pull_check import PullCheck, PullSample
from kitegen.reference.steering.station.station_faults import (
    STOPS_DRUM,
    is_on_ground,
    is_steady_too_long,
)


@dataclass(frozen=True)
class WinchSample:
    """What the rest of the controller knows in this sample."""

    line_faults: Status
    is_moving: bool  # The line angles show the kite in motion.
    foreseen: Array | None  # The plan's point at foreseen_stage, if there is a plan.
    hangs: bool  # The kite is parked, or on its way up.


def foreseen_stage(problem: Problem) -> int:
    return int(clip(FORESIGHT / problem.guidance.step, 1, problem.guidance.horizon))


class WinchMonitor:
    def __init__(
        self, model: SteeringModel, estimator: Estimator, load_cell: Channel, reel: ReelMonitor
    ) -> None:
        self._model, self._problem, self._time = model, model.problem, model.problem.sample_time
        self._estimator, self._load_cell, self._reel = estimator, load_cell, reel
        self._force_monitor, self.pull = ForceMonitor(self._time), PullCheck(model, estimator)
        self.force = 0.0  # N, smoothed: the load cell's, or failing that the model's
        self._slow_force = 0.0  # N, smoothed more, which gives its trend
        self.slow_time = 0.0  # s for which a stall has been foreseen, net of the time without
        self._doubted_length = 0.0  # m at which the reading stands against the commands
        self._is_enabled, self._has_new_order = True, False
        self._is_steady_too_long = self._is_on_ground = False

    @property
    def doubts_length(self) -> bool:
        """A length that stands still against the commands is kept from the filter."""
        return self._doubted_length > 0

    def enable(self, is_enabled: bool) -> None:
        self._has_new_order |= is_enabled != self._is_enabled
        self._is_enabled = is_enabled

    def step(self, actuator: Actuator, now: WinchSample) -> Status:
        """One sample, after the filter has taken all readings."""
        estimator, load_cell, inputs = self._estimator, self._load_cell, actuator.inputs
        conditions, gate = estimator.conditions, load_cell.gate
        turn = estimator.parameters["gain"] * actuator.past(estimator.parameters["delay"])
        point = np.r_[estimator.motion, turn, inputs.shares(0)]
        station, pull = self._model.station(conditions), self._model.pull(conditions, point)
        if self._has_new_order:  # Any change starts the drives' and the pull's judgement afresh.
            self._reel.forget()
            self.pull, self._has_new_order = self.pull.restarted(), False
        self._judge_length()

        predicted = pull.force if estimator.has_heading and abs(pull.force) <= UNBOUNDED else 0.0
        status = now.line_faults | self._judge_load_cell(station, predicted, now.is_moving)
        is_read = gate.seen and Status.FORCE_LOST not in status
        load_cell.is_withheld = Status.FORCE_LOST in status or self.pull.drift.has_drifted
        is_lost = load_cell.is_withheld or load_cell.is_at_fault
        is_measured = is_read and not is_lost
        force = gate.accepted[0] if is_measured else predicted
        self.force += self._time / (QUICK_TIME + self._time) * (force - self.force)
        # The best cycle may fly low and slowly at min_force, so less than that counts as a pull.
        pulls = self.force > SLACK_SHARE * station.min_force
        is_flying = now.is_moving or (pulls and point[0] >= GROUND_CLEARANCE)
        self._is_on_ground = is_on_ground(self._is_on_ground, point[0], is_flying, pulls)

        flies = not self._is_on_ground
        is_slack = self._force_monitor.force < self._slack_force(station, estimator.reel_speed)
        for flag, holds in (
            (Status.FORCE_LOST, is_lost),
            (Status.ON_GROUND, not flies),
            (Status.LINE_SLACK, flies and is_measured and is_slack),
            (Status.OVERLOAD, self.force > station.max_force),
            (Status.TOO_SLOW, self._is_too_slow(station, pull, now.foreseen if flies else None)),
        ):
            if holds:
                status |= flag
        # A drum that does not follow changes the pull too.
        is_reeled_well = not (self.doubts_length or now.line_faults)
        is_taut = is_read and flies and not is_slack
        is_telling = is_taut and is_reeled_well and estimator.has_heading
        reading = gate.accepted[0] if is_telling else 0.0
        noise = self._problem.measurements[self._problem.force_index].noise
        seen = PullSample(
            point, reading, max(station.min_force, noise), pull.airspeed, now.is_moving, now.hangs
        )
        self.pull.step(inputs, seen)
        if self.pull.depower and self.pull.depower.failures:
            status |= Status.DEPOWER_JAMMED
        if self.pull.depower:
            inputs.powers_up = self._is_going_slack(station) and flies and is_measured
            inputs.powers_up &= not is_reeled_well

        length = float(point[self._problem.line_state])
        inputs.line_left = length - station.shortest_line, station.longest_line - length
        inputs.holds_line = not self._is_enabled or bool(status & STOPS_DRUM) or not gate.seen
        return status | (Status.WINCH_HELD if inputs.holds_line else Status.OK)

    def _judge_length(self) -> None:
        reel, unanswered = self._reel, abs(self._reel.unanswered)
        if not self.doubts_length:
            self._doubted_length = reel.last_length if unanswered > 2 * LINE_AT_REST else 0.0
        elif abs(reel.last_length - self._doubted_length) > LINE_AT_REST or (
            not reel.has_failed and unanswered < LINE_AT_REST
        ):
            self._doubted_length = 0.0

    def _judge_load_cell(self, station: Station, predicted: float, is_moving: bool) -> Status:
        """The tests for one that is dead. One that merely disagrees is the filter's to judge."""
        gate, stuck, problem = self._load_cell.gate, self._load_cell.stuck, self._problem
        self._is_steady_too_long = is_steady_too_long(
            self._is_steady_too_long, is_moving, stuck.run * self._time, stuck.hold * self._time
        )
        is_missing = gate.age > problem.samples(problem.faults.max_dropout)
        if is_missing or stuck.is_stuck or self._is_steady_too_long:
            return Status.FORCE_LOST
        if not gate.seen:
            return Status.OK
        least = IDLE_FORCE * station.min_force
        return self._force_monitor.judge(gate.accepted[0], least, predicted, not self._is_on_ground)

    def _slack_force(self, station: Station, reel_speed: float) -> float:
        """A kite at rest pulls little. One that is reeled has to keep the line taut on the drum."""
        problem = self._problem
        assert problem.station is not None
        scale = problem.inputs[problem.input_index(problem.station.reel)].scale
        is_reeled = abs(reel_speed) > REELING_SHARE * scale
        return SLACK_SHARE * (1 if is_reeled else IDLE_FORCE) * station.min_force

    def _is_going_slack(self, station: Station) -> bool:
        """The plan would reel in faster. That does not help if it is the drum that has failed."""
        self._slow_force += self._time / (TREND_TIME + self._time) * (self.force - self._slow_force)
        soon = self.force + FORCE_LEAD * (self.force - self._slow_force) / TREND_TIME
        slack = self._slack_force(station, self._estimator.reel_speed)
        return bool(self.force < station.min_force and soon < slack)

    def _is_too_slow(self, station: Station, pull: Pull, foreseen: Array | None) -> bool:
        stalls = False
        if foreseen is not None:
            soon = self._model.pull(self._estimator.conditions, foreseen)
            airspeed = pull.airspeed if pull.airspeed < soon.airspeed else soon.airspeed
            stalls = (
                soon.force < self._slack_force(station, 0)
                or airspeed < STALLING_SHARE * station.least_airspeed
            )
        change = self._time if stalls else -self._time
        self.slow_time = clip(self.slow_time + change, 0, STALL_MEMORY)
        return self.slow_time > STALL_TIME
