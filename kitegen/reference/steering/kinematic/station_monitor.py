"""Judging the ground station: its two readings, its two drives, and whether the kite is up."""

from dataclasses import dataclass

from kitegen.contract.constants.station import FORCE_LEAD
from kitegen.contract.modes import Mode
from kitegen.contract.status import Status
from kitegen.ir.problem import Problem
from kitegen.reference.common.reel_monitor import ReelMonitor
from kitegen.reference.steering.kinematic.force_model import ForceModel
from kitegen.reference.steering.kinematic.winch import Winch
from kitegen.reference.steering.model import Station
from kitegen.reference.steering.station.force_monitor import ForceMonitor
from kitegen.reference.steering.station.station_faults import is_on_ground, is_steady_too_long


@dataclass(frozen=True)
class StationSample:
    """What the rest of the controller knows in this sample."""

    mode: Mode
    force: float | None  # N, if there is a recent one.
    is_force_lost: bool  # It has been missing for too long, or is stuck.
    is_moving: bool  # The line angles show the kite in motion.
    force_run: int  # Samples for which the force has repeated.
    force_hold: int  # Samples for which it usually does.
    line_length: float  # m, as last accepted
    line_age: int  # Samples since then.
    elevation: float  # rad
    airspeed: float  # Over the reference airspeed.


class StationMonitor:
    def __init__(self, problem: Problem) -> None:
        self._time = time = problem.sample_time
        self._max_dropout = problem.samples(problem.faults.max_dropout)
        self.reel, self._load_cell = ReelMonitor(time), ForceMonitor(time)
        self.force_model = ForceModel(time)
        self._is_steady_too_long = self._is_on_ground = False

    def step(
        self, winch: Winch, station: Station, now: StationSample, least_force: float
    ) -> Status:
        """The faults. The winch gets the measured force, or failing that the model's."""
        predicted = self.force_model.predict(now.airspeed, winch.depower)
        faults = self._judge_force(now, least_force, predicted)
        measured = None if Status.FORCE_LOST in faults else now.force
        winch.measure(station, predicted if measured is None else measured, measured is not None)
        force = winch.force
        if measured is not None and not faults:
            self.force_model.learn(force, now.airspeed, winch.depower, now.mode.is_guided)
        self._is_on_ground = is_on_ground(
            self._is_on_ground, now.elevation, now.is_moving, force > station.min_force
        )
        # The drum is about to have nothing left to keep the line taut with.
        soon = winch.reel_speed - FORCE_LEAD * station.reel_acceleration
        is_spent = soon <= -station.max_reel_speed and force < station.min_force
        length = None if now.line_age else now.line_length
        self.reel.step(winch.reel_speed, length, force / station.max_force)
        for flag, holds in (
            (Status.LINE_LENGTH_LOST, now.line_age > self._max_dropout),
            (Status.REEL_NOT_FOLLOWING, self.reel.has_failed),
            (Status.DEPOWER_JAMMED, self.force_model.is_jammed),
            (Status.LINE_SLACK, is_spent and measured is not None),
            (Status.OVERLOAD, force > station.max_force),
            (Status.ON_GROUND, self._is_on_ground),
        ):
            if holds:
                faults |= flag
        return faults

    def _judge_force(self, now: StationSample, least_force: float, predicted: float) -> Status:
        run, hold = now.force_run * self._time, now.force_hold * self._time
        self._is_steady_too_long = is_steady_too_long(
            self._is_steady_too_long, now.mode.is_guided, run, hold
        )
        if now.is_force_lost or self._is_steady_too_long:
            return Status.FORCE_LOST
        if now.force is None:
            return Status.OK
        return self._load_cell.judge(now.force, least_force, predicted, not self._is_on_ground)
