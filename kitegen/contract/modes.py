"""What a controller can be doing, and be ordered to. The C header numbers them in this order."""

import enum


class FlightMode(str, enum.Enum):
    """Each is equal to its name, so `output.mode == "park"` works."""

    ACQUIRING = "acquiring"
    FIGURE = "figure"
    PARK = "park"
    RETRACT = "retract"
    DIVE = "dive"
    RECOVER = "recover"
    BLIND = "blind"
    PUMP = "pump"

    __str__ = str.__str__

    @property
    def number(self) -> int:
        return MODES.index(self)


MODES = tuple(FlightMode)
MEANINGS = {
    FlightMode.ACQUIRING: "the heading is being found",
    FlightMode.FIGURE: "flying the figure of eight, or on the way to it",
    FlightMode.PARK: "climbing toward the zenith, or hanging there",
    FlightMode.RETRACT: "climbing while the line is reeled in",
    FlightMode.DIVE: "on the way down to the figure",
    FlightMode.RECOVER: "climbing away after an alarm",
    FlightMode.BLIND: "flying without line angles",
    FlightMode.PUMP: "only an order: figure, retract and dive in turn",
}
