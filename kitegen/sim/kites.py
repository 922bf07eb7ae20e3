"""The plants' figures, as a scenario's [kite] gives them. Units are SI and rad."""

import itertools
import math
from typing import Annotated, Any, ClassVar, get_args

from msgspec import Meta, field

from kitegen.sim.quantities import (
    MID_LENGTH,
    Amount,
    Angle,
    Coefficient,
    Course,
    Exponent,
    Fraction,
    Lag,
    Length,
    Positive,
    Signed,
    Span,
    Table,
    require_increasing,
)

Polynomial = tuple[Signed, Signed, Signed]  # The constant term comes first.
Stiffness = Annotated[float, Meta(gt=0, le=1e9)]  # N per unit of strain
Polar = Annotated[tuple[tuple[Signed, Signed], ...], Meta(min_length=2)]  # (degrees, coefficient)


class Kite(Table, frozen=True, tag_field="model"):
    # The actuator's defaults.
    travel_and_rate: ClassVar[tuple[float, float]] = (math.inf, math.inf)
    force_noise: ClassVar[float] = 2.0  # N: the default noise of its load cell.
    has_depower: ClassVar[bool] = True
    rig: ClassVar[dict[str, Any]] = {}  # This kite's defaults for keys outside [kite].

    @classmethod
    def model(cls) -> str:
        return str(cls.__struct_config__.tag)


class PointMass(Kite, frozen=True, tag="point-mass"):
    """A 5 m2 ram-air kite on two lines. The paper gives the area; the other figures are ours."""

    travel_and_rate = (3.0, 6.0)

    area: Positive = 5.0
    mass: Positive = 1.0
    enclosed_air: Amount = 1.0  # kg. It adds inertia, but no weight.
    lift_coefficient: Coefficient = 0.8
    drag_coefficient: Annotated[float, Meta(ge=1e-3, le=5)] = 0.17
    roll_per_steering: Angle = 0.05
    lines: Annotated[int, Meta(ge=1, le=100)] = 2
    line_diameter: Fraction = 0.0015
    line_density: Amount = 0.0015  # kg/m
    line_drag_coefficient: Coefficient = 1.1
    # delay = fixed_delay + sag_delay (length / sag_length) sqrt(sag_tension / tension),
    # where the tension lags by sag_time.
    fixed_delay: Lag = 0.45
    sag_delay: Lag = 0.25
    sag_length: Length = MID_LENGTH
    sag_tension: Positive = 700.0
    sag_time: Span = 2.0
    # The shares of the two coefficients that full depower leaves.
    depowered_lift: Fraction = 0.5
    depowered_drag: Annotated[float, Meta(gt=0, le=5)] = 0.7
    depower_rate: Positive = 0.5
    reel_acceleration: Positive = 4.0


class Kinematic(Kite, frozen=True, tag="kinematic"):
    """The paper's control model as a plant. With a reference, it scales with the conditions."""

    has_depower = False

    alpha_L: Annotated[float, Meta(ge=0, le=10)] = 0.22
    alpha_G: Annotated[float, Meta(ge=0, le=10)] = 0.03
    gain: Signed = 1.0
    delay: Lag = 0.7
    speed_lag: Lag = 0.0
    reference_wind: Positive | None = None  # alpha_L ~ wind, gain ~ wind^gain_exponent
    reference_length: Length | None = None  # alphas ~ 1 / length, delay ~ length^delay_exponent
    gain_exponent: Exponent = 1.0
    delay_exponent: Exponent = 1.0
    sag: Annotated[float, Meta(ge=-10, le=10)] = 0.0  # rad/s. It adds sag sin(heading) to the turn.
    reference_speed: Positive | None = None  # m/s. gain ~ speed^speed_exponent
    speed_exponent: Exponent = 1.0
    gain_slope: Annotated[float, Meta(ge=0, le=2)] = 1.0  # The share of the gain that scales.
    gain_feels_climb: bool = True  # Whether the speed that scales the gain has the alpha_G term.
    alpha_W: Annotated[float, Meta(ge=0, le=10)] = 0.0  # rad/s of drift with the wind
    steering_drag: Annotated[float, Meta(ge=0, le=1e12)] = 0.0  # Per squared unit of steering.


class RiggedKite(Kite, frozen=True):
    """Comes with its own wind, line, actuator and pilot, and is stepped at 100 Hz.

    Each one's file in c/ says where its equations come from.
    """

    force_noise = 20.0
    rig: ClassVar[dict[str, Any]] = {
        "wind.reference_height": 6.0,
        "wind.shear": 0.0,
        "wind.turbulence": 0.0,
        "wind.turbulence_time": 5.0,
        "wind.air_density": 1.225,
        "sensors.nose": True,
        "sensors.heading_noise": 0.02,
        "start.theta": 0.55,
        "start.phi": 0.0,
    }


class Towing(RiggedKite, frozen=True, tag="towing"):
    """SkySails' towing kite, with the figures of do-mpc's examples/kite."""

    travel_and_rate = (10.0, math.inf)
    has_depower = False
    rig = RiggedKite.rig | {
        "wind.speed": 10.0,
        "wind.air_density": 1.0,
        "line.length": 400.0,
        "pilot.gain": -6.0,
        "pilot.limit": 7.5,
        "pilot.elevation": 0.35,
        "pilot.swing": 2.5,
    }

    area: Positive = 300.0
    glide_ratio: Annotated[float, Meta(gt=0, le=100)] = 6.0
    glide_loss: Amount = 0.028  # Per squared unit of steering.
    turn_gain: Signed = 1 / 400  # rad per m flown through the air, and per unit of steering.


class V3(RiggedKite, frozen=True, tag="v3"):
    """TU Delft's V3, with the figures of github.com/awegroup/AWETrim at f9cdef7.

    The actuator's are fitted to awegroup/Flightdata08102019, whose steering is 100 times ours.
    """

    travel_and_rate = (0.6, 0.2)
    rig = RiggedKite.rig | {
        "wind.speed": 6.17,
        "wind.roughness": 0.01,
        "line.length": 250.0,
        "actuator.lag": 0.1,
        "actuator.dead_time": 0.3,
        "start.speed": 22.0,
        "pilot.gain": 0.13,
        "pilot.limit": 0.22,
        "pilot.elevation": 0.6,
    }

    area: Positive = 19.75
    mass: Positive = 10.9926
    control_unit_mass: Amount = 22.75
    # The lift coefficient by the angle of attack, and the drag coefficient by its magnitude.
    lift_polynomial: Polynomial = (0.04671295, 6.09131779, -10.11227433)
    drag_polynomial: Polynomial = (0.113142, 0.01460944, 1.56422478)
    drag_per_steering: Coefficient = 0.0642857
    roll_per_steering: Angle = -0.344410
    pitch: Angle = -0.1377327  # Of the wing on its bridle, with 1.7 m of depower tape.
    depower_pitch: Angle = 0.1827604  # The pitch lost at full depower: 0.4 m more of tape.
    depower_rate: Positive = 0.5
    reel_acceleration: Positive = 2.0
    line_diameter: Fraction = 0.01
    line_density: Amount = 970 * math.pi * 0.005**2  # kg/m
    line_drag_coefficient: Coefficient = 1.1


class FourPoint(RiggedKite, frozen=True, tag="four-point"):
    """Fechner's kite, with the figures of github.com/OpenSourceAWE/KiteModels.jl at d3cc775a.

    The actuator's are those of KitePodModels.jl.
    """

    travel_and_rate = (1.0, 0.2)
    rig = RiggedKite.rig | {
        "wind.speed": 9.51,
        "wind.shear": 0.08163,
        "line.length": 150.0,
        "actuator.lag": 1 / 3,
        "start.speed": 25.0,
        "pilot.gain": 0.25,
        "pilot.limit": 0.35,
    }

    area: Positive = 10.18
    side_share: Fraction = 0.306  # The area of each side, as a share of `area`.
    mass: Positive = 6.2
    control_unit_mass: Amount = 8.4
    width: Positive = 5.77
    height: Positive = 2.23
    bridle_height: Positive = 4.9
    pitch: Angle = math.radians(2)  # Of the top surface, at full power.
    depower_pitch: Angle = math.radians(20)  # The pitch lost at full depower.
    side_pitch: Angle = math.radians(10)
    twist_per_steering: Angle = math.radians(16.834)
    depower_rate: Positive = 0.3
    reel_acceleration: Positive = 4.0
    line_diameter: Fraction = 0.004
    line_density: Positive = 0.011  # kg/m
    line_drag_coefficient: Coefficient = 0.958
    line_stiffness: Stiffness = 614_600.0
    line_damping: Amount = 473.0  # N s
    bridle_stiffness: Stiffness = 55e9 * math.pi * 0.00125**2
    # Cubic splines join the points.
    lift_polar: Polar = (
        (-180, 0), (-160, 0.5), (-90, 0), (-20, 0.08), (-10, 0.125), (-5, 0.15),
        (0, 0.2), (20, 1), (40, 1), (90, 0), (160, -0.5), (180, 0),
    )  # fmt: skip
    drag_polar: Polar = (
        (-180, 0.465), (-170, 0.465), (-140, 0.465), (-90, 0.93), (-20, 0.186), (0, 0.093),
        (20, 0.186), (90, 0.93), (140, 0.465), (170, 0.465), (180, 0.465),
    )  # fmt: skip

    def __post_init__(self) -> None:
        for name in ("lift_polar", "drag_polar"):
            angles = [angle for angle, _ in getattr(self, name)]
            increase = all(a < b for a, b in itertools.pairwise(angles))
            if not increase or (angles[0], angles[-1]) != (-180, 180):
                raise ValueError(f"the angles in `{name}` must increase from -180 to 180 degrees")


class AP2(RiggedKite, frozen=True, tag="ap2"):
    """Ampyx Power's rigid wing, with the figures of github.com/awebox/awebox.

    The steering is its roll in rad. The lags of the roll and the pitch are assumed, and so are the
    tether's stiffness and damping.
    """

    travel_and_rate = (0.9, 0.87)
    rig = RiggedKite.rig | {
        "wind.speed": 3.2,
        "wind.shear": 0.15,
        "line.length": 300.0,
        "actuator.lag": 0.15,
        "start.speed": 30.0,
        "pilot.gain": 0.6,
        "pilot.limit": 0.7,
    }

    area: Positive = 3.0
    mass: Positive = 36.8
    # The force coefficients along the chord and square to it, by the angle of attack.
    forward_polynomial: Polynomial = (-0.0293, 0.4784, 2.5549)
    normal_polynomial: Polynomial = (0.5526, 5.0676, -5.7736)
    least_airspeed: Amount = 10.0  # m/s. The flight ends as a stall below this.
    pitch: Angle = 0.105  # The angle of attack at full power.
    depower_pitch: Angle = 0.21  # What full depower takes off the angle of attack.
    depower_rate: Positive = 0.2 / 0.21  # 0.2 rad/s of pitch.
    depower_lag: Lag = 0.15
    reel_acceleration: Positive = 2.4
    line_diameter: Fraction = 0.002
    line_density: Amount = 0.0046  # kg/m
    line_drag_coefficient: Coefficient = 1.2
    line_stiffness: Stiffness = 1.5e5
    line_damping_time: Lag = 0.1  # The damping over the stiffness.
    start_pull: Amount = 1.8  # N s2/m2. The tension at the start, over the speed squared.


class ShortLine(RiggedKite, frozen=True, tag="short-line"):
    """A 9 m2 kite on 30 m of line, after Fagiano et al. No figure is checked against their paper.

    The steering is the difference of its two steering lines in m. The winch is ours.
    """

    travel_and_rate = (1.4, 3.0)
    has_depower = False
    rig = RiggedKite.rig | {
        "wind.speed": 4.0,
        "wind.air_density": 1.2,
        "line.length": 30.0,
        "actuator.lag": 0.02,
        "start.speed": 15.0,
        "pilot.gain": 0.3,
        "pilot.limit": 0.6,
        "pilot.elevation": 0.45,
        "pilot.swing": 2.3,
        "pilot.memory": 0.05,
    }

    area: Positive = 9.0
    mass: Positive = 2.45
    span: Positive = 2.7
    lift_coefficient: Coefficient = 0.8
    glide_ratio: Annotated[float, Meta(ge=0.1, le=100)] = 5.6
    anchor_spacing: Amount = 0.5  # m between the two steering lines at the ground.
    reel_acceleration: Positive = 3.0


class TwoLine(RiggedKite, frozen=True, tag="two-line"):
    """A 5 m2 ram-air kite on two sagging lines. The paper gives the area; the rest is assumed.

    The steering is the difference of the two lines in m.
    """

    travel_and_rate = (0.5, 1.0)
    has_depower = False
    rig = RiggedKite.rig | {
        "wind.speed": 3.6,
        "wind.shear": 0.1,
        "wind.air_density": 1.2,
        "actuator.dead_time": 0.3,
        "start.speed": 16.0,
        "pilot.gain": 0.14,
        "pilot.limit": 0.25,
        "pilot.swing": 2.1,
        "pilot.lead": 0.4,
    }

    area: Positive = 5.0
    mass: Positive = 1.1
    enclosed_air: Amount = 0.9  # kg. It adds inertia, but no weight.
    lift_coefficient: Coefficient = 0.85
    drag_coefficient: Coefficient = 0.15
    side_coefficient: Coefficient = 0.5  # Per rad of sideslip.
    turn_gain: Signed = 0.4  # rad per m flown through the air, and per m of steering.
    weathercock: Amount = 0.15  # rad per m flown through the air, and per rad of sideslip.
    backlash: Amount = 0.02  # m of steering.
    # The steering's lag is sag_lag (length / sag_length) sqrt(sag_tension / tension).
    sag_lag: Lag = 0.3
    sag_length: Length = MID_LENGTH
    sag_tension: Positive = 700.0
    reel_acceleration: Positive = 3.0
    # The lines' figures are those of both together.
    line_width: Fraction = 0.003
    line_density: Annotated[float, Meta(ge=1e-4, le=10)] = 0.003  # kg/m
    line_drag_coefficient: Coefficient = 1.1
    line_stiffness: Stiffness = 1.2e5
    line_damping_time: Lag = 0.01  # The damping over the stiffness.
    start_pull: Amount = 2.6  # N s2/m2. The tension at the start, over the speed squared.


class SpecKite(Kite, frozen=True, tag="spec"):
    """The equations of the spec that is flown, with its figures wherever these give none."""

    parameters: dict[str, Course] = field(default_factory=dict)
    # A number is where a further state starts. Points prescribe it, in place of its dynamics.
    states: dict[str, Course] = field(default_factory=dict)
    wind: str | None = (
        None  # The parameter, signal or state that follows the scenario's wind speed.
    )

    def __post_init__(self) -> None:
        for table in ("parameters", "states"):
            for name, points in getattr(self, table).items():
                require_increasing(f"{table}.{name}", points)


class PythonKite(Kite, frozen=True, tag="python"):
    """A user's class. sim/own_plant.py lists the members that it needs."""

    plant: str = ""  # FILE.py:CLASS
    arguments: dict[str, Any] = field(default_factory=dict)  # Of its constructor.


AnyKite = (
    PointMass | Kinematic | Towing | V3 | FourPoint | AP2 | ShortLine | TwoLine
    | SpecKite | PythonKite
)  # fmt: skip
# In the order of the C enum kg_sim_model.
MODELS: dict[str, type[Kite]] = {kite.model(): kite for kite in get_args(AnyKite)}
