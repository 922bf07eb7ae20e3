"""What a controller can be doing, and be ordered to do. The C numbers both in this order."""

import enum


class FlightMode(str, enum.Enum):
    """What a user sees and orders. Each equals its name, so `output.mode == "park"` works."""

    meaning: str

    def __new__(cls, name: str, meaning: str = "") -> "FlightMode":
        mode = str.__new__(cls, name)
        mode._value_, mode.meaning = name, meaning
        return mode

    ACQUIRING = "acquiring", "the heading is being found"
    FIGURE = "figure", "flying the figure of eight, or on the way to it"
    PARK = "park", "climbing toward the zenith, or hanging there"
    RETRACT = "retract", "climbing while the line is reeled in"
    DIVE = "dive", "on the way down to the figure"
    RECOVER = "recover", "climbing away after an alarm"
    BLIND = "blind", "flying without line angles"
    PUMP = "pump", "only an order: figure, retract and dive in turn"

    __str__ = str.__str__

    @property
    def number(self) -> int:
        return MODES.index(self)


MODES = tuple(FlightMode)
MEANINGS = {mode: mode.meaning for mode in MODES}


class Mode(enum.IntEnum):
    """The states of the state machine, each with the flight mode that the output shows for it."""

    shown: FlightMode
    meaning: str

    def __new__(cls, number: int, shown: str = "acquiring", meaning: str = "") -> "Mode":
        mode = int.__new__(cls, number)
        mode._value_, mode.shown, mode.meaning = number, FlightMode(shown), meaning
        return mode

    UNREADY = 0, "acquiring", "Init has not succeeded. A struct of zeros is in this state."
    STARTING = 1, "acquiring", "Before the first step."
    ACQUIRING = 2, "acquiring", "No heading has been found yet. The steering is neutral."
    JOINING = 3, "figure", "The heading command moves to meet the kite's heading."
    ENGAGING = 4, "figure", "For one step: the guidance takes over at the nearest path point."
    FIGURE = 5, "figure", "The guidance follows the path."
    REACQUIRING = 6, "acquiring", "The heading is being found again. The steering is neutral."
    BLIND = 7, "blind", "There are no line angles. The kite flies by dead reckoning."
    RECOVERING = 8, "recover", "The monitor has raised an alarm. The kite climbs away."
    PARKING = 9, "park", "The kite climbs toward the zenith, or hangs there."
    RETRACTING = 10, "retract", "The kite climbs while the line is reeled in."
    DIVING = 11, "dive", "The kite is on its way down to the figure."

    @property
    def is_guided(self) -> bool:
        return self in (Mode.ENGAGING, Mode.FIGURE)

    @property
    def is_neutral(self) -> bool:
        """Without a heading, the steering is neutral."""
        return self in (Mode.ACQUIRING, Mode.REACQUIRING)

    @property
    def is_aloft(self) -> bool:
        """Off the figure by intent."""
        return self in (Mode.PARKING, Mode.RETRACTING, Mode.DIVING)
