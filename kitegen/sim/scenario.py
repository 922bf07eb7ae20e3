"""What a scenario can say. Units are SI and rad, and every key has a default."""

import math
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

FORMAT_VERSION = 1
MID_WIND, MID_LENGTH = 4.65, 90.0  # m/s and m: the middle of the paper's conditions.

# Every number is bounded, which also refuses NaN and infinity.
Time = Annotated[float, Meta(ge=0, le=86_400)]
Span = Annotated[float, Meta(gt=0, le=86_400)]
Lag = Annotated[float, Meta(ge=0, le=60)]
Angle = Annotated[float, Meta(ge=-2 * math.pi, le=2 * math.pi)]
WindSpeed = Annotated[float, Meta(ge=0, le=50)]
Length = Annotated[float, Meta(ge=1, le=10_000)]
Fraction = Annotated[float, Meta(ge=0, le=1)]
Positive = Annotated[float, Meta(ge=1e-3, le=1e6)]
Amount = Annotated[float, Meta(ge=0, le=1e6)]
Signed = Annotated[float, Meta(ge=-1e6, le=1e6)]
Exponent = Annotated[float, Meta(ge=0, le=4)]
Limit = Annotated[float, Meta(gt=0)]  # May be inf.


class Table(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Gust(Table, frozen=True):
    """Rises from nothing to `speed` and falls again, as 1 - cos. A negative one is a lull."""

    time: Time
    duration: Span
    speed: Annotated[float, Meta(ge=-50, le=50)]


class Wind(Table, frozen=True):
    # At the reference height: a constant, or (time, speed) points joined by straight lines.
    speed: WindSpeed | Annotated[list[tuple[Time, WindSpeed]], Meta(min_length=1)] = MID_WIND
    direction: Angle = 0.0  # The azimuth that it blows toward.
    reference_height: Length = 50.0
    shear: Fraction = 0.14  # The power law's exponent.
    turbulence: Fraction = 0.03  # The standard deviation along the wind, over its speed.
    turbulence_time: Span = 4.0
    air_density: Annotated[float, Meta(gt=0, le=2)] = 1.2
    gusts: tuple[Gust, ...] = ()

    def __post_init__(self) -> None:
        times = [time for time, _ in self.speed] if isinstance(self.speed, list) else []
        if times != sorted(set(times)):
            raise ValueError("the times in `speed` must increase")


class Line(Table, frozen=True):
    length: Length = MID_LENGTH  # At the start.
    reel_speed: Annotated[float, Meta(ge=-30, le=30)] = 0.0


class PointMass(Table, frozen=True, tag_field="model", tag="point-mass"):
    """A 5 m2 ram-air kite on two lines. The paper gives the area; the other figures are ours."""

    area: Positive = 5.0
    mass: Positive = 1.0
    enclosed_air: Amount = 1.0  # kg. It adds inertia, but no weight.
    lift_coefficient: Annotated[float, Meta(ge=0, le=5)] = 0.8
    drag_coefficient: Annotated[float, Meta(ge=1e-3, le=5)] = 0.17
    roll_per_steering: Angle = 0.05
    lines: Annotated[int, Meta(ge=1, le=100)] = 2
    line_diameter: Fraction = 0.0015
    line_density: Amount = 0.0015  # kg/m
    line_drag_coefficient: Annotated[float, Meta(ge=0, le=5)] = 1.1
    # delay = fixed_delay + sag_delay (length / sag_length) sqrt(sag_tension / tension),
    # where the tension lags by sag_time.
    fixed_delay: Lag = 0.45
    sag_delay: Lag = 0.25
    sag_length: Length = MID_LENGTH
    sag_tension: Positive = 700.0
    sag_time: Span = 2.0


class Kinematic(Table, frozen=True, tag_field="model", tag="kinematic"):
    """The paper's control model as a plant. With a reference, it scales with the conditions."""

    alpha_L: Annotated[float, Meta(ge=0, le=10)] = 0.22
    alpha_G: Annotated[float, Meta(ge=0, le=10)] = 0.03
    gain: Signed = 1.0
    delay: Lag = 0.7
    speed_lag: Lag = 0.0
    reference_wind: Positive | None = None  # alpha_L ~ wind, gain ~ wind^gain_exponent
    reference_length: Length | None = None  # alphas ~ 1 / length, delay ~ length^delay_exponent
    gain_exponent: Exponent = 1.0
    delay_exponent: Exponent = 1.0


class Actuator(Table, frozen=True):
    """In units of steering. Unless given, the kinematic plant has no limits."""

    travel: Limit | None = None  # To each side.
    rate: Limit | None = None  # Per second.
    lag: Lag = 0.0


class Sensors(Table, frozen=True):
    noise: Fraction = 1e-3  # The standard deviation of each line angle.
    resolution: Fraction = math.tau / 2**14  # A 14-bit encoder.
    heading: bool = False  # Whether there is a heading sensor.
    heading_noise: Fraction = 0.01
    steering: bool = False  # Whether the controller is told the actuator's position.


class Fault(Table, frozen=True):
    """A dropout reads NaN, and a spike adds `size`. Each lasts one sample at least."""

    kind: Literal["dropout", "spike", "infinity"]
    time: Time
    duration: Time = 0.0
    size: Signed = 0.9
    sensor: Literal["angles", "theta", "phi", "line_length", "heading", "all"] = "angles"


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
    kite: PointMass | Kinematic = PointMass()
    actuator: Actuator = Actuator()
    sensors: Sensors = Sensors()
    faults: tuple[Fault, ...] = ()
    start: Start = Start()
    controller: Controller = field(default_factory=Controller)
    # For a campaign: the lowest and highest value of keys such as "wind.speed".
    ranges: dict[str, tuple[Signed, Signed]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.startup_time >= self.duration:
            raise ValueError(f"`startup` must be shorter than the duration of {self.duration:g} s")
        if self.line.length + self.line.reel_speed * self.duration < 1:
            raise ValueError("`line.reel_speed` reels the whole line in before the flight ends")

    @property
    def startup_time(self) -> float:
        return min(20.0, self.duration / 2) if self.startup is None else self.startup

    @property
    def actuator_limits(self) -> tuple[float, float]:
        """The travel and the rate."""
        travel, rate = (3.0, 6.0) if isinstance(self.kite, PointMass) else (math.inf, math.inf)
        return self.actuator.travel or travel, self.actuator.rate or rate
