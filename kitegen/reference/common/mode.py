"""The state machine: what the controller is doing. Every transition is in `next_mode`."""

import enum
from dataclasses import dataclass

from kitegen.contract.modes import FlightMode
from kitegen.contract.status import Status


class Mode(enum.IntEnum):
    UNREADY = 0  # The C's init has not succeeded.
    STARTING = 1  # Before the first step.
    ACQUIRING = 2  # No heading has been found yet.
    JOINING = 3  # The command is on its way to the kite's heading.
    ENGAGING = 4  # For one step: the guidance takes over, and seeks the nearest point.
    FIGURE = 5
    REACQUIRING = 6  # The heading is being found again.
    BLIND = 7  # No line angles: flying by dead reckoning.
    RECOVERING = 8  # The monitor has raised an alarm: climbing away.
    PARKING = 9  # Climbing toward the zenith, or hanging there.
    RETRACTING = 10  # Likewise, while the line is reeled in.
    DIVING = 11  # On the way down to the figure.

    @property
    def shown(self) -> FlightMode:
        return {
            **dict.fromkeys((Mode.JOINING, Mode.ENGAGING, Mode.FIGURE), FlightMode.FIGURE),
            Mode.BLIND: FlightMode.BLIND,
            Mode.RECOVERING: FlightMode.RECOVER,
            Mode.PARKING: FlightMode.PARK,
            Mode.RETRACTING: FlightMode.RETRACT,
            Mode.DIVING: FlightMode.DIVE,
        }.get(self, FlightMode.ACQUIRING)

    @property
    def is_aloft(self) -> bool:
        return self in (Mode.PARKING, Mode.RETRACTING, Mode.DIVING)

    @property
    def status(self) -> Status:
        return {
            Mode.UNREADY: Status.NOT_READY,
            Mode.ACQUIRING: Status.HEADING_UNKNOWN,
            Mode.REACQUIRING: Status.HEADING_UNKNOWN | Status.HEADING_LOST,
        }.get(self, Status.OK)

    @property
    def is_guided(self) -> bool:
        return self in (Mode.ENGAGING, Mode.FIGURE)

    @property
    def is_neutral(self) -> bool:
        """With no heading to go by, the steering is neutral."""
        return self in (Mode.ACQUIRING, Mode.REACQUIRING)


@dataclass(frozen=True)
class Events:
    """What a step has found out."""

    has_heading: bool
    is_lost: bool  # There have been no line angles for too long.
    has_moved: bool  # The kite is elsewhere than was thought.
    command_has_met: bool  # The kite's heading.
    is_alarmed: bool
    # Only where the steering is planned:
    is_called_up: bool = False  # To park or to retract, and this is a safe moment for it.
    is_reeling_in: bool = False
    is_above_figure: bool = False  # Too far to join it at once.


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
