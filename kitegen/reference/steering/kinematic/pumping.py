"""The pumping cycle: when to retract, and what each mode asks of the winch."""

from dataclasses import dataclass

from kitegen.reference.common.mode import Mode
from kitegen.reference.common.numbers import clip
from kitegen.reference.steering.kinematic.reel_out_search import ReelOutSearch
from kitegen.reference.steering.kinematic.winch import Winch, WinchWish
from kitegen.reference.steering.model import Station

LEAD_OUT = 0.4  # of a figure's time before the line's end, to call the kite up
LEAD_IN = 2.0  # s before the other end, to send it down
TAUT_FORCE = 1.15  # times the least force, to hold while pumping,
IDLE_FORCE = 0.25  # and while not: a parked kite pulls little
HAUL_IN_EFFORT = 0.3  # of traction's power, that reeling in may take
# rad. Reeling in lifts a light kite over the zenith, so it fades out between these.
HIGH_HAUL = 1.2
HIGHEST_HAUL = 1.5
ALONG_LINE = 0.85  # of the wind
LEAST_HEADROOM = 0.3  # likewise
RETURN_TIME = 20.0  # s in which a resting line is brought back within its ends


@dataclass(frozen=True)
class PumpingSample:
    """What the rest of the controller knows in this sample."""

    mode: Mode
    is_ordered: bool  # To pump.
    force: float | None  # N, if there is a recent one.
    line_length: float  # m
    wind: float  # m/s
    ease: float  # 1, and down to 0 as the kite nears a stall.
    phase: float  # Of the figure,
    period: float  # and its time in s.
    elevation: float  # rad
    effort: float  # The share of its travel that the steering uses.


class Pumping:
    def __init__(self, sample_time: float) -> None:
        self.winch, self.haul, self.must_retract = (
            Winch(sample_time),
            ReelOutSearch(sample_time),
            False,
        )

    def step(self, station: Station, now: PumpingSample) -> None:
        winch, haul = self.winch, self.haul
        if now.force is None:
            self.must_retract = False
            winch.stop(station)
            return
        winch.measure(station, now.force)
        if now.mode.is_guided:
            haul.note(
                winch.force, winch.reel_speed, now.phase, now.is_ordered and not winch.depower
            )
        else:
            haul.pause()
        if self.must_retract:
            is_due = now.line_length + LEAD_IN * min(winch.reel_speed, 0) > station.shortest_line
        else:
            is_due = now.line_length + LEAD_OUT * now.period * haul.speed >= station.longest_line
        self.must_retract = now.is_ordered and is_due
        winch.drive(station, self._wish(station, now), now.line_length)

    def _wish(self, station: Station, now: PumpingSample) -> WinchWish:
        haul, force, taut = self.haul, self.winch.force, TAUT_FORCE * station.min_force
        if now.mode == Mode.RETRACTING:
            power = haul.root**2 * max(haul.speed, 0)
            room = (HIGHEST_HAUL - now.elevation) / (HIGHEST_HAUL - HIGH_HAUL)
            speed = min(HAUL_IN_EFFORT * power / force, station.max_reel_speed)
            return WinchWish(-clip(room, 0, 1) * speed, taut, True, now.effort)
        if now.is_ordered and (now.mode.is_guided or now.mode == Mode.DIVING):
            headroom = max(ALONG_LINE * now.wind - haul.speed, LEAST_HEADROOM * now.wind)
            return WinchWish(now.ease * haul.wished_speed(force, headroom, station.min_force), taut)
        # A kite that has to be steered down or out of trouble needs its airspeed.
        rests = now.mode in (Mode.PARKING, Mode.FIGURE)
        way_back = (
            clip(now.line_length, station.shortest_line, station.longest_line) - now.line_length
        )
        return WinchWish(way_back / RETURN_TIME, IDLE_FORCE * station.min_force if rests else taut)
