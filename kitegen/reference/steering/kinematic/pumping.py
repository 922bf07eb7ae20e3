"""The pumping cycle: when to retract, and what each mode asks of the winch."""

from dataclasses import dataclass

from kitegen.contract.constants.kinematic import (
    ALONG_LINE,
    IDLE_FORCE,
    LEAD_IN,
    LEAD_OUT,
    LEAST_HEADROOM,
    REEL_IN_ENDS,
    REEL_IN_FADES,
    REEL_IN_POWER,
    RETURN_TIME,
    TAUT_FORCE,
)
from kitegen.reference.common.mode import Mode
from kitegen.reference.common.numbers import clip
from kitegen.reference.steering.kinematic.reel_out_search import ReelOutSearch
from kitegen.reference.steering.kinematic.winch import Winch, WinchWish
from kitegen.reference.steering.model import Station


@dataclass(frozen=True)
class PumpingSample:
    """What the rest of the controller knows in this sample."""

    mode: Mode
    is_ordered: bool  # The order is to pump.
    force: float | None  # N, if there is a recent one.
    line_length: float  # m
    wind: float  # m/s
    ease: float  # 1, and down to 0 as the kite nears a stall.
    phase: float  # Of the figure.
    period: float  # s that a figure takes
    elevation: float  # rad
    effort: float  # The share of its travel that the steering uses.


class Pumping:
    def __init__(self, sample_time: float) -> None:
        self.winch, self.search, self.must_retract = (
            Winch(sample_time),
            ReelOutSearch(sample_time),
            False,
        )

    def step(self, station: Station, now: PumpingSample) -> None:
        winch, search = self.winch, self.search
        if now.force is None:
            self.must_retract = False
            winch.stop(station)
            return
        winch.measure(station, now.force)
        if now.mode.is_guided:
            search.note(
                winch.force, winch.reel_speed, now.phase, now.is_ordered and not winch.depower
            )
        else:
            search.pause()
        if self.must_retract:
            is_due = now.line_length + LEAD_IN * min(winch.reel_speed, 0) > station.shortest_line
        else:
            is_due = now.line_length + LEAD_OUT * now.period * search.speed >= station.longest_line
        self.must_retract = now.is_ordered and is_due
        winch.drive(station, self._wish(station, now), now.line_length)

    def _wish(self, station: Station, now: PumpingSample) -> WinchWish:
        search, force, taut = self.search, self.winch.force, TAUT_FORCE * station.min_force
        if now.mode == Mode.RETRACTING:
            power = search.root**2 * max(search.speed, 0)
            fade = (REEL_IN_ENDS - now.elevation) / (REEL_IN_ENDS - REEL_IN_FADES)
            speed = min(REEL_IN_POWER * power / force, station.max_reel_speed)
            return WinchWish(-clip(fade, 0, 1) * speed, taut, True, now.effort)
        if now.is_ordered and (now.mode.is_guided or now.mode == Mode.DIVING):
            headroom = max(ALONG_LINE * now.wind - search.speed, LEAST_HEADROOM * now.wind)
            return WinchWish(
                now.ease * search.wished_speed(force, headroom, station.min_force), taut
            )
        # A kite that has to be steered down or out of trouble needs its airspeed.
        rests = now.mode in (Mode.PARKING, Mode.FIGURE)
        way_back = (
            clip(now.line_length, station.shortest_line, station.longest_line) - now.line_length
        )
        return WinchWish(way_back / RETURN_TIME, IDLE_FORCE * station.min_force if rests else taut)
