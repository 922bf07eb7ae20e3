"""What a scenario can say. Units are SI and rad, and every key has a default."""

import math
from typing import Annotated, Literal

from msgspec import Meta, field

from kitegen.sim.kites import V3, AnyKite, FourPoint, Kinematic, PointMass, PythonKite, Towing
from kitegen.sim.quantities import (
    MID_LENGTH,
    MID_WIND,
    Amount,
    Angle,
    Direction,
    Fraction,
    Lag,
    Length,
    Limit,
    Signed,
    Span,
    Table,
    Time,
    WindSpeed,
)

FORMAT_VERSION = 1

Source = Literal[
    "wind_speed",
    "wind_at_kite",
    "wind_direction",
    "airspeed",
    "kite_speed",
    "tether_force",
    "reel_speed",
    "depower",
    "air_density",
    "plant",
    "none",
]


def _require_increasing(name: str, points: object) -> None:
    times = [time for time, _ in points] if isinstance(points, list) else []
    if times != sorted(set(times)):
        raise ValueError(f"the times in `{name}` must increase")


class Gust(Table, frozen=True):
    """Rises from nothing to `speed` and falls again, as 1 - cos. A negative one is a lull."""

    time: Time
    duration: Span
    speed: Annotated[float, Meta(ge=-50, le=50)]


class Wind(Table, frozen=True):
    # At the reference height: a constant, or (time, speed) points joined by straight lines.
    speed: WindSpeed | Annotated[list[tuple[Time, WindSpeed]], Meta(min_length=1)] = MID_WIND
    # The azimuth that it blows toward, likewise.
    direction: Direction | Annotated[list[tuple[Time, Direction]], Meta(min_length=1)] = 0.0
    reference_height: Length = 50.0
    shear: Fraction = 0.14  # The power law's exponent.
    turbulence: Fraction = 0.03  # The standard deviation along the wind, over its speed.
    turbulence_time: Span = 4.0
    air_density: Annotated[float, Meta(gt=0, le=2)] = 1.2
    gusts: tuple[Gust, ...] = ()
    roughness: Annotated[float, Meta(ge=0, lt=1)] = 0.0  # m, of a logarithmic profile.

    def __post_init__(self) -> None:
        _require_increasing("speed", self.speed)
        _require_increasing("direction", self.direction)
        if self.roughness and self.shear:
            raise ValueError("`shear` and `roughness` each give a profile: set one of them to 0")


class Line(Table, frozen=True):
    length: Length = MID_LENGTH  # At the start.
    reel_speed: Annotated[float, Meta(ge=-30, le=30)] = 0.0


class Actuator(Table, frozen=True):
    """The kite gets scale (command + trim). Travel and rate are in that unit, the kite's own."""

    travel: Limit | None = None  # To each side.
    rate: Limit | None = None  # Per second.
    lag: Lag = 0.0
    dead_time: Lag = 0.0
    latency: Lag = 0.0  # From the controller to the actuator, rounded to whole samples.
    scale: Signed = 1.0
    trim: Signed = 0.0
    depower: Fraction = 0.0

    def __post_init__(self) -> None:
        if abs(self.scale) < 1e-9:
            raise ValueError("`scale` must not be 0")


class Pilot(Table, frozen=True):
    """Steers for one of two points in turn, while the controller watches."""

    until: Annotated[float, Meta(ge=0)] = 0.0  # May be inf.
    gain: Signed = 1.0  # In the kite's unit of steering, per rad of error in the course.
    limit: Limit = 1.5
    elevation: Angle = 0.5  # The points are at this elevation,
    azimuth: Angle = 0.35  # and this far to either side.
    turn_at: Angle = 0.2  # The azimuth beyond which the other point becomes the target.
    swing: Limit = 1.9  # The furthest from straight up to aim.


class Sensors(Table, frozen=True):
    noise: Fraction = 1e-3  # The standard deviation of each line angle.
    resolution: Fraction = math.tau / 2**14  # A 14-bit encoder.
    heading: bool = False  # Whether there is a heading sensor.
    heading_noise: Fraction = 0.01
    steering: bool = False  # Whether the controller is told the actuator's position.
    period: Lag = 0.0  # The angles are read this often, and held in between.
    nose: bool = False  # Whether the heading sensor sees the nose, and not the course.


class Fault(Table, frozen=True):
    """Each lasts one sample at least. A jam is the actuator's, and the others are a sensor's.

    A dropout reads NaN. A spike or an offset adds `size`, and a drift that much per second.
    """

    kind: Literal["dropout", "spike", "infinity", "offset", "drift", "stuck", "garbage", "jam"]
    time: Time
    duration: Time = 0.0
    size: Signed = 0.9
    sensor: Literal["angles", "theta", "phi", "line_length", "heading", "all"] = "angles"
    signal: str | None = None  # One of the spec's, in place of that sensor.

    def __post_init__(self) -> None:
        if self.signal is not None and (self.kind == "jam" or self.sensor != "angles"):
            raise ValueError("a fault of a `signal` takes no `sensor`, and is no jam")


class Feed(Table, frozen=True):
    """One of the spec's signals reads scale (source or value) + offset + noise."""

    source: Source | None = None  # Unless given, what the signal's name says.
    value: Signed | Annotated[list[tuple[Time, Signed]], Meta(min_length=1)] | None = None
    scale: Signed | None = None
    offset: Signed = 0.0
    noise: Amount | None = None  # The standard deviation, in the signal's unit.

    def __post_init__(self) -> None:
        if self.source is not None and self.value is not None:
            raise ValueError("give either a `source` or a `value`")
        _require_increasing("value", self.value)


class Order(Table, frozen=True):
    """What the crew tells the controller in flight."""

    time: Time
    mode: Literal["figure", "park", "pump"] | None = None
    parameters: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.mode is None and not self.parameters:
            raise ValueError("an order needs a `mode` or `parameters`")


class Start(Table, frozen=True):
    """Unless given: the figure's centre, at the speed that the wind sustains there."""

    theta: Annotated[float, Meta(gt=0, lt=math.pi / 2)] | None = None
    phi: Angle | None = None
    heading: Angle = 1.2
    speed: Annotated[float, Meta(ge=0, le=200)] | None = None


class Controller(Table, frozen=True):
    adapt: bool | None = None  # Unless given, as the spec says.
    parameters: dict[str, float] = field(default_factory=dict)  # To start from.


class Scenario(Table, frozen=True):
    format_version: Annotated[int, Meta(ge=1)] = FORMAT_VERSION
    description: str = ""
    duration: Span = 60.0
    startup: Time | None = None  # Left out of the key figures.
    seed: Annotated[int, Meta(ge=0)] = 0
    wind: Wind = Wind()
    line: Line = Line()
    kite: AnyKite = PointMass()
    actuator: Actuator = Actuator()
    sensors: Sensors = Sensors()
    faults: tuple[Fault, ...] = ()
    start: Start = Start()
    controller: Controller = field(default_factory=Controller)
    # For a campaign: the lowest and highest value of keys such as "wind.speed".
    ranges: dict[str, tuple[Signed, Signed]] = field(default_factory=dict)
    pilot: Pilot = Pilot()
    orders: tuple[Order, ...] = ()
    signals: dict[str, Feed] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.startup_time >= self.duration:
            raise ValueError(f"`startup` must be shorter than the duration of {self.duration:g} s")
        if isinstance(self.kite, PythonKite):
            if self.start != Start() or self.line.length != MID_LENGTH:
                raise ValueError(
                    "a Python plant places itself: in place of `[start]` and `line.length`, give "
                    "its constructor `kite.arguments`"
                )
        elif self.line.length + self.line.reel_speed * self.duration < 1:
            raise ValueError("`line.reel_speed` reels the whole line in before the flight ends")
        if self.actuator.depower and isinstance(self.kite, Kinematic | Towing):
            raise ValueError(f"the {self.kite.model()} kite has no `actuator.depower`")
        if isinstance(self.kite, V3 | FourPoint) and self.start.speed is None:
            raise ValueError(f"the {self.kite.model()} kite needs a `start.speed`")

    @property
    def is_manual(self) -> bool:
        """Whether the pilot never hands over."""
        return self.pilot.until >= self.duration

    @property
    def startup_time(self) -> float:
        if self.startup is not None:
            return self.startup
        handover = 0.0 if self.is_manual else self.pilot.until
        return handover + min(20.0, (self.duration - handover) / 2)

    @property
    def actuator_limits(self) -> tuple[float, float]:
        """The travel and the rate."""
        travel, rate = self.kite.travel_and_rate
        return self.actuator.travel or travel, self.actuator.rate or rate
