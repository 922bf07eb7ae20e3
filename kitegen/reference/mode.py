"""The state machine: what the controller is doing. Every transition is in `next_mode`."""

import enum
from dataclasses import dataclass


class Mode(enum.IntEnum):
    STARTING = 0  # Before the first step.
    ACQUIRING = 1  # No heading has been found yet.
    JOINING = 2  # The command is on its way to the kite's heading.
    ENGAGING = 3  # For one step: the guidance takes over, and seeks the nearest point.
    FIGURE = 4
    REACQUIRING = 5  # The heading is being found again.
    BLIND = 6  # No line angles: climbing by dead reckoning.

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


def next_mode(mode: Mode, events: Events) -> Mode:
    if not events.has_heading:
        if mode in (Mode.STARTING, Mode.ACQUIRING):
            return Mode.ACQUIRING  # Blind flight needs a heading to start from.
        return Mode.BLIND if events.is_lost else Mode.REACQUIRING
    if mode.is_guided and not events.has_moved:
        return Mode.FIGURE
    return Mode.ENGAGING if mode == Mode.STARTING or events.command_has_met else Mode.JOINING
