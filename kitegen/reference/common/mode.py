"""The state machine. Every guard and every transition is here, and none changes anything."""

import math
from dataclasses import dataclass

from kitegen.contract.constants.common import HANGING_ELEVATION
from kitegen.contract.constants.heading import ENGAGE_WITHIN
from kitegen.contract.constants.steering import ABOVE_FIGURE, JOINING_HEIGHT, TURNING_DOWN
from kitegen.contract.modes import Mode as Mode
from kitegen.contract.status import Status


@dataclass(frozen=True)
class Situation:
    """What a step knows when it chooses the mode. Angles are in rad."""

    has_heading: bool
    is_lost: bool  # There have been no line angles for too long.
    has_moved: bool  # The kite is not where it was estimated to be.
    must_climb: bool  # The monitor asks for it.
    command_error: float = 0.0  # From the last heading command, if any, to the kite's heading.
    # The rest is for a controller that can park.
    wants_parking: bool = False
    can_park: bool = False
    must_retract: bool = False
    is_piloted: bool = False
    is_aloft: bool = False  # The filter uses the model aloft.
    theta: float = 0.0
    heading: float = 0.0
    committed_heading: float = 0.0  # Where the turn that has been steered will end.
    figure_top: float = math.inf  # The path's highest elevation.


@dataclass(frozen=True)
class Events:
    """The results of the guards."""

    has_heading: bool
    is_lost: bool
    has_moved: bool
    command_has_met: bool  # The kite follows its heading command, so the guidance may start.
    is_alarmed: bool
    is_called_up: bool = False  # It is to park or to retract, and this is a safe moment for it.
    is_reeling_in: bool = False
    is_above_figure: bool = False  # It is too high to join the figure without a dive.


def mode_after(mode: Mode, now: Situation) -> Mode:
    parks = now.wants_parking and now.can_park
    events = Events(
        has_heading=now.has_heading,
        is_lost=now.is_lost,
        has_moved=now.has_moved,
        command_has_met=abs(now.command_error) <= ENGAGE_WITHIN and not now.is_piloted,
        is_alarmed=now.must_climb,
        is_called_up=(parks or now.must_retract) and _may_climb(mode, now),
        is_reeling_in=now.must_retract and not parks,
        is_above_figure=_is_above_figure(now),
    )
    return next_mode(mode, events)


def _may_climb(mode: Mode, now: Situation) -> bool:
    """A climb may begin once the kite neither points down nor is being steered toward that."""
    climb = math.cos(now.heading)
    is_turning_down = mode == Mode.FIGURE and math.cos(now.committed_heading) < climb - TURNING_DOWN
    return mode in (Mode.PARKING, Mode.RETRACTING) or (climb > 0 and not is_turning_down)


def _is_above_figure(now: Situation) -> bool:
    height = now.theta - now.figure_top
    if now.is_aloft:
        return height > JOINING_HEIGHT
    return height > ABOVE_FIGURE and now.theta > HANGING_ELEVATION


def next_mode(mode: Mode, events: Events) -> Mode:
    if mode == Mode.UNREADY:
        return mode
    if events.is_lost or not events.has_heading:
        if mode in (Mode.STARTING, Mode.ACQUIRING):
            return Mode.ACQUIRING  # Blind flight needs a heading to start from.
        return Mode.BLIND if events.is_lost else Mode.REACQUIRING
    if events.is_alarmed:
        return Mode.RECOVERING
    if events.is_called_up:
        return Mode.RETRACTING if events.is_reeling_in else Mode.PARKING
    if events.is_above_figure and not mode.is_guided:
        return Mode.DIVING
    if mode.is_guided and not events.has_moved:
        return Mode.FIGURE
    return Mode.ENGAGING if mode == Mode.STARTING or events.command_has_met else Mode.JOINING


def mode_status(mode: Mode) -> Status:
    return {
        Mode.UNREADY: Status.NOT_READY,
        Mode.ACQUIRING: Status.HEADING_UNKNOWN,
        Mode.REACQUIRING: Status.HEADING_UNKNOWN | Status.HEADING_LOST,
    }.get(mode, Status.OK)
