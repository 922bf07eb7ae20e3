"""The pumping cycle: when to retract, and what each mode asks of the winch.

After a fault of the station, or on the crew's order, the drum is held. The kite then flies powered
figures on a fixed line, and the depower limits the force. Where that is not enough, it parks.
"""

from dataclasses import dataclass

from kitegen.contract.constants.kinematic import (
    ALONG_LINE,
    FIRST_CLIMB_TIME,
    LEAD_IN,
    LEAD_OUT,
    LEAST_HEADROOM,
    LEAST_TRACTION,
    LONGEST_OVERLOAD,
    MOST_LEAD,
    PAYING_OUT_ABOVE,
    REEL_IN_ENDS,
    REEL_IN_FADES,
    REEL_IN_POWER,
    REELING_IN_BELOW,
    RETURN_TIME,
    SHORTEST_TRACTION,
    TAUT_FORCE,
)
from kitegen.contract.constants.station import IDLE_FORCE
from kitegen.contract.modes import Mode
from kitegen.contract.status import Status
from kitegen.ir.problem import Problem
from kitegen.reference.common.numbers import clip
from kitegen.reference.steering.kinematic.reel_out_search import ReelOutSearch
from kitegen.reference.steering.kinematic.station_monitor import StationMonitor, StationSample
from kitegen.reference.steering.kinematic.winch import Winch, WinchWish
from kitegen.reference.steering.model import Station
from kitegen.reference.steering.station.station_faults import STOPS_DRUM


@dataclass(frozen=True)
class PumpingSample:
    """What the rest of the controller knows in this sample."""

    station: StationSample
    is_ordered: bool  # The order is to pump.
    wind: float  # m/s
    ease: float  # 1, and down to 0 as the kite nears a stall.
    period: float  # s that a figure takes
    effort: float  # The share of its travel that the steering uses.


class Pumping:
    def __init__(self, problem: Problem) -> None:
        self._time = time = problem.sample_time
        self.winch, self.search = Winch(time), ReelOutSearch(time)
        self.monitor = StationMonitor(problem)
        self._is_enabled, self._has_new_order = True, False
        self.climb_time = 0.0  # s of paying out in the last retraction. Zero before the first.
        self._pause = 0.0  # s until the next retraction may begin
        self._overload_time = 0.0  # s, net of the time without, while the drum is held
        self.must_retract = self.must_park = False

    def enable(self, is_enabled: bool) -> None:
        self._has_new_order |= is_enabled != self._is_enabled
        self._is_enabled = is_enabled

    def step(self, station: Station, now: PumpingSample) -> Status:
        if self._has_new_order:  # Any change starts the judgement of the drum afresh.
            self.monitor.reel.forget()
            self._has_new_order = False
        winch, mode, length = self.winch, now.station.mode, now.station.line_length
        least, has_force = _least_force(station, now), now.station.force is not None
        status = self.monitor.step(winch, station, now.station, least)
        is_held = not self._is_enabled or bool(status & STOPS_DRUM) or not has_force
        if is_held:
            status |= Status.WINCH_HELD

        pumps, was_retracting = now.is_ordered and not is_held, self.must_retract
        if mode.is_guided and has_force:
            self.search.note(winch.force, winch.reel_speed)
        self.must_park = self._must_park(status)
        self.must_retract = pumps and self._must_retract(station, now)
        has_ended = pumps and was_retracting and not self.must_retract
        self.search.count(pumps and mode != Mode.PARKING, winch.reel_speed > 0, has_ended)

        if pumps and mode == Mode.RETRACTING:
            wish = WinchWish(self._retraction_speed(station, now), least, True, now.effort)
        elif pumps and (mode.is_guided or mode == Mode.DIVING):
            wish = WinchWish(self._reel_out_speed(station, now), least)
        else:
            way_back = clip(length, station.shortest_line, station.longest_line) - length
            wish = WinchWish(way_back / RETURN_TIME, least, is_held=is_held)
        winch.drive(station, wish, length)
        return status

    def _reel_out_speed(self, station: Station, now: PumpingSample) -> float:
        headroom = max(ALONG_LINE * now.wind - self.search.speed, LEAST_HEADROOM * now.wind)
        return now.ease * self.search.best_speed(self.winch.force, headroom, station.min_force)

    def _retraction_speed(self, station: Station, now: PumpingSample) -> float:
        """A kite that has begun to climb still pulls as in traction, for long if it has no depower.

        Stopping the drum then would overload the line, so it reverses only as the force falls.
        """
        force, traction = self.winch.force, self.search.root**2
        power = traction * max(self.search.speed, 0)
        fade = (REEL_IN_ENDS - now.station.elevation) / (REEL_IN_ENDS - REEL_IN_FADES)
        inward = clip(fade, 0, 1) * min(REEL_IN_POWER * power / force, station.max_reel_speed)
        pull = force / max(traction, LEAST_TRACTION * _least_force(station, now))
        paying = clip((pull - REELING_IN_BELOW) / (PAYING_OUT_ABOVE - REELING_IN_BELOW), 0, 1)
        self.climb_time += self._time * paying
        return paying * self._reel_out_speed(station, now) - (1 - paying) * inward

    def _must_retract(self, station: Station, now: PumpingSample) -> bool:
        """Each end is anticipated by the line that goes by until the drum has reversed."""
        length = now.station.line_length
        most = MOST_LEAD * (station.longest_line - station.shortest_line)
        if self.must_retract:
            self._pause = SHORTEST_TRACTION
            return length - clip(-LEAD_IN * self.winch.reel_speed, 0, most) > station.shortest_line
        self._pause = max(self._pause - self._time, 0)
        lead = (LEAD_OUT * now.period + (self.climb_time or FIRST_CLIMB_TIME)) * self.search.speed
        is_due = not self._pause and length + min(lead, most) >= station.longest_line
        if is_due:
            self.climb_time = self._time
        return is_due

    def _must_park(self, status: Status) -> bool:
        """Without a measured or a predicted force, nothing else keeps the line from breaking."""
        is_held = Status.WINCH_HELD in status
        is_blind = Status.FORCE_LOST in status and not self.monitor.force_model.learnt_time
        change = self._time if Status.OVERLOAD in status else -self._time / 4
        self._overload_time = is_held * clip(self._overload_time + change, 0, 2 * LONGEST_OVERLOAD)
        return is_held and (self.must_park or is_blind or self._overload_time > LONGEST_OVERLOAD)


def _least_force(station: Station, now: PumpingSample) -> float:
    """A kite that is steered down or out of trouble needs airspeed. One at rest pulls little."""
    mode = now.station.mode
    rests = mode == Mode.PARKING or (mode == Mode.FIGURE and not now.is_ordered)
    return (IDLE_FORCE if rests else TAUT_FORCE) * station.min_force
