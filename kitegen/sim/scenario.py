"""What a scenario can say. Units are SI and rad, and every key has a default."""

import itertools
import math
from typing import Annotated, Literal

from msgspec import Meta, field

from kitegen.sim.kites import AnyKite, Kinematic, PointMass, PythonKite, SpecKite
from kitegen.sim.quantities import (
    MID_LENGTH,
    MID_WIND,
    Amount,
    Angle,
    Course,
    Direction,
    Fraction,
    Lag,
    Length,
    Limit,
    Reading,
    Signed,
    Span,
    Table,
    Time,
    WindSpeed,
    require_increasing,
)

FORMAT_VERSION = 1

Quantity = Literal[
    "wind_speed",
    "wind_at_kite",
    "wind_direction",
    "airspeed",
    "kite_speed",
    "tether_force",
    "reel_speed",
    "depower",
    "air_density",
    "base_roll",
    "base_pitch",
]
Source = Literal[Quantity, "plant", "spec", "none"]
Drive = Literal["steering", "drum", "depower"]
Tilt = Annotated[float, Meta(ge=0, le=0.5)]
Period = Annotated[float, Meta(ge=0.1, le=3600)]
_FASTEST_REEL = 30  # m/s


class Gust(Table, frozen=True):
    """Rises from nothing to `speed` and falls again, as 1 - cos. A negative one is a lull."""

    time: Time
    duration: Span
    speed: Annotated[float, Meta(ge=-50, le=50)]


class Wind(Table, frozen=True):
    # At the reference height: a constant, or (time, speed) points joined by straight lines.
    speed: WindSpeed | Annotated[list[tuple[Time, WindSpeed]], Meta(min_length=1)] = MID_WIND
    # The azimuth that it blows toward: a constant, or (time, azimuth) points.
    direction: Direction | Annotated[list[tuple[Time, Direction]], Meta(min_length=1)] = 0.0
    reference_height: Length = 50.0
    shear: Fraction = 0.14  # The power law's exponent.
    turbulence: Fraction = 0.03  # The standard deviation along the wind, over its speed.
    turbulence_time: Span = 4.0
    air_density: Annotated[float, Meta(gt=0, le=2)] = 1.2
    gusts: tuple[Gust, ...] = ()
    roughness: Annotated[float, Meta(ge=0, lt=1)] = 0.0  # m, of a logarithmic profile.

    def __post_init__(self) -> None:
        require_increasing("speed", self.speed)
        require_increasing("direction", self.direction)
        if self.roughness and self.shear:
            raise ValueError("`shear` and `roughness` each give a profile: set one of them to 0")


class Line(Table, frozen=True):
    length: Length = MID_LENGTH  # At the start.
    reel_speed: Annotated[float, Meta(ge=-_FASTEST_REEL, le=_FASTEST_REEL)] = 0.0


class Base(Table, frozen=True):
    """The motion of a ground station on a truck or a ship. Each figure is a sine's amplitude."""

    pitch: Tilt = 0.0  # About y.
    roll: Tilt = 0.0  # About x.
    heave: Annotated[float, Meta(ge=0, le=20)] = 0.0  # m/s, upward.
    period: Period = 8.0  # Of the pitch and the heave.
    roll_period: Period | None = None  # Unless given, 1.37 periods, so that the two drift apart.


class Actuator(Table, frozen=True):
    """The kite gets scale * (command + trim). Travel and rate are in the kite's steering unit."""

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
    elevation: Angle = 0.5  # Of both target points.
    azimuth: Angle = 0.35  # The target points are at plus and minus this.
    turn_at: Angle = 0.2  # The azimuth beyond which the other point becomes the target.
    swing: Limit = 1.9  # The largest course to aim for, from straight up.
    memory: Annotated[float, Meta(gt=0, le=60)] = 0.2  # s over which the course is judged.
    lead: Lag = 0.0  # s for which the present turn is extrapolated, for a kite that answers late.


class Sensors(Table, frozen=True):
    noise: Fraction = 1e-3  # The standard deviation of each line angle.
    resolution: Fraction = math.tau / 2**14  # A 14-bit encoder.
    heading: bool = False  # Whether there is a heading sensor.
    heading_noise: Fraction = 0.01
    steering: bool = False  # Whether the controller is told the actuator's position.
    period: Lag = 0.0  # The angles are read this often, and held in between.
    nose: bool = False  # Whether the heading sensor sees the nose, and not the course.


class Fault(Table, frozen=True):
    """A fault of a sensor or a drive. It lasts one sample at least.

    Sensors: a dropout reads NaN, and a dead sensor zero. A spike or an offset adds `size`, and a
    drift adds `size` per second.
    Drives: a jammed one stands still. A slow drum turns at `size` times its command, and a runaway
    drum at `size` m/s whatever its command.
    """

    kind: Literal[
        "dropout", "spike", "infinity", "offset", "drift", "stuck", "garbage", "dead",
        "jam", "slow", "runaway",
    ]  # fmt: skip
    time: Time
    duration: Annotated[float, Meta(ge=0)] = 0.0  # May be inf.
    size: Reading = 0.9
    sensor: Literal[
        "angles", "theta", "phi", "line_length", "heading", "all", "tether_force"
    ] = "angles"  # fmt: skip
    signal: str | None = None  # One of the spec's signals or measurements, in place of `sensor`.
    drive: Drive | None = None  # Unless given, the steering for a jam, and else the drum.

    def __post_init__(self) -> None:
        if self.signal is not None and (self.kind == "jam" or self.sensor != "angles"):
            raise ValueError("a fault of a `signal` takes no `sensor`, and is no jam")
        if self.drive is not None and self.faulty_drive is None:
            raise ValueError(
                f'"{self.kind}" is a fault of a sensor, and takes no `drive`: a drive can "jam", '
                'and the drum can also be "slow" or "runaway"'
            )
        is_drums_own = self.kind in ("slow", "runaway")
        is_plain_jam = self.kind == "jam" and not self.drive and self.sensor != "tether_force"
        names_sensor = self.signal is not None or self.sensor != "angles"
        # Stored scenarios may give the steering's jam a `sensor`, which has no effect.
        if self.faulty_drive and names_sensor and not is_plain_jam:
            raise ValueError("a fault of a drive takes no `sensor` or `signal`")
        if is_drums_own and self.faulty_drive != "drum":
            raise ValueError(f'only the drum can be "{self.kind}", and not the {self.drive}')
        if self.kind == "slow" and not 0 <= self.size <= 1:
            raise ValueError("the `size` of a slow drum is a share of its command, from 0 to 1")
        if self.kind == "runaway" and abs(self.size) > _FASTEST_REEL:
            raise ValueError(f"the `size` of a runaway is a speed within ±{_FASTEST_REEL} m/s")

    @property
    def faulty_drive(self) -> Drive | None:
        """None for the fault of a sensor."""
        if self.kind == "jam":
            return self.drive or "steering"
        return (self.drive or "drum") if self.kind in ("slow", "runaway") else None


class Feed(Table, frozen=True):
    """A signal or a measurement of the spec reads scale * (source or value) + offset + noise."""

    source: Source | None = None  # By default, inferred from the signal's name.
    value: Course | None = None
    scale: Signed | None = None
    offset: Reading = 0.0
    noise: Amount | None = None  # The standard deviation, in the signal's unit.
    period: Lag = 0.0  # It is read this often, and left out of the steps in between.
    dropouts: Fraction = 0.0  # The share of its readings that are lost, at random.

    def __post_init__(self) -> None:
        if self.source is not None and self.value is not None:
            raise ValueError("give either a `source` or a `value`")
        require_increasing("value", self.value)


class Wire(Table, frozen=True):
    """One of the spec's inputs reaches its drive as scale * command, one dead time later."""

    drive: Literal["drum", "depower", "plant", "none"] | None = None  # By default, by its name.
    scale: Signed | None = None
    dead_time: Lag | None = None  # Unless given, the spec's delay on the spec's kite, and else 0.

    def __post_init__(self) -> None:
        if self.scale is not None and abs(self.scale) < 1e-9:
            raise ValueError("`scale` must not be 0")


class Truth(Table, frozen=True):
    """A further state, or a named constraint's expression, truly is scale * source + offset."""

    source: Literal[Quantity, "plant", "none"]
    scale: Signed = 1.0
    offset: Signed = 0.0


class Order(Table, frozen=True):
    """What the crew tells the controller in flight."""

    time: Time
    mode: Literal["figure", "park", "pump"] | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    winch: bool | None = None  # False holds the drum, and true lets it turn again.

    def __post_init__(self) -> None:
        if self.mode is None and not self.parameters and self.winch is None:
            raise ValueError("an order needs a `mode`, `parameters` or `winch`")


class Reset(Table, frozen=True):
    """The firmware restarts. It makes no step meanwhile, and the drives keep their commands."""

    time: Time
    duration: Time = 0.1
    restores: bool = True  # Whether it goes on from what it saved after its last step.
    is_timed: bool = False  # Whether a clock tells `restore` how long it was away.


class Start(Table, frozen=True):
    """By default the kite starts at the figure's centre, at its steady speed there."""

    theta: Annotated[float, Meta(gt=0, lt=math.pi / 2)] | None = None
    phi: Angle | None = None
    heading: Angle = 1.2
    speed: Annotated[float, Meta(ge=0, le=200)] | None = None


class Controller(Table, frozen=True):
    adapt: bool | None = None  # Unless given, as the spec says.
    parameters: dict[str, float] = field(default_factory=dict)  # Initial values.


class Scenario(Table, frozen=True):
    format_version: Annotated[int, Meta(ge=1)] = FORMAT_VERSION
    description: str = ""
    duration: Span = 60.0
    startup: Time | None = None  # s at the start that the errors and the limits leave out.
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
    ranges: dict[str, tuple[Reading, Reading]] = field(default_factory=dict)
    pilot: Pilot = Pilot()
    orders: tuple[Order, ...] = ()
    signals: dict[str, Feed] = field(default_factory=dict)
    base: Base = Base()
    inputs: dict[str, Wire] = field(default_factory=dict)
    truths: dict[str, Truth] = field(default_factory=dict)
    resets: tuple[Reset, ...] = ()

    def __post_init__(self) -> None:
        if self.startup_time >= self.duration:
            raise ValueError(f"`startup` must be shorter than the duration of {self.duration:g} s")
        resets = sorted(self.resets, key=lambda reset: reset.time)
        if any(x.time + x.duration >= y.time for x, y in itertools.pairwise(resets)):
            raise ValueError("each of `resets` has to end before the next begins")
        if isinstance(self.kite, PythonKite):
            if self.start != Start() or self.line.length != MID_LENGTH:
                raise ValueError(
                    "a Python plant places itself: in place of `[start]` and `line.length`, give "
                    "its constructor `kite.arguments`"
                )
        elif self.line.length + self.line.reel_speed * self.duration < 1:
            raise ValueError("`line.reel_speed` reels the whole line in before the flight ends")
        model = self.kite.model()
        if self.actuator.depower and not self.kite.has_depower:
            raise ValueError(f"the {model} kite has no `actuator.depower`")
        if self.has_fault_of("depower") and not self.kite.has_depower:
            raise ValueError(f"the {model} kite has no depower that could jam")
        if "start.speed" in self.kite.rig and self.start.speed is None:
            raise ValueError(f"the {model} kite needs a `start.speed`")
        if self.base.heave and isinstance(self.kite, Kinematic | SpecKite):
            raise ValueError(f"the {model} kite has no forces, so it cannot feel `base.heave`")
        if self.start.speed is not None and isinstance(self.kite, SpecKite):
            raise ValueError(
                "the spec's equations give its kite's speed: in place of `start.speed`, set the "
                "state that holds it in `kite.states`"
            )

    def has_fault_of(self, drive: Drive) -> bool:
        return any(fault.faulty_drive == drive for fault in self.faults)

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
