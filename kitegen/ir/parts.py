"""The parts of a lowered problem. Angles are in rad, times in s, lengths in m.

A build's manifest stores them whole, so a new field needs a default that keeps the old meaning.
"""

import math

from msgspec import Struct

from kitegen.contract.constants.common import UNBOUNDED
from kitegen.ir.graph import Graph, constant

THETA, PHI, HEADING, LINE_LENGTH = "theta", "phi", "gamma", "r"
NOMINAL_LENGTH = "(nominal r)"  # Stands for Problem.line_length, which a fit may change.
MEASURED_LENGTH = "(measured r)"  # Among the conditions, where r itself is a state.
STEERING = "(steering)"  # The actuator's position one delay ago, as a share of its travel.
# Symbols of the steering scheme: the command, and the actuator's movement over one stage. Both are
# multiplied by the gain, and so are in rad/s.
COMMAND, TURN_CHANGE = "(command)", "(change of steering)"
FURTHEST_DIRECTION = 100.0  # rad: the largest magnitude of an unwrapped direction.
LONGEST_CONSTRAINT_NAME = 40
_NO_BOUND = float(UNBOUNDED)  # As a plain number, which a manifest can hold.
LINE_NOISE = 0.05  # m, of a line length sensor unless the spec says otherwise


class State(Struct, frozen=True, omit_defaults=True):
    """With `noise`, the filter corrects it. `noise` and `spread` are standard deviations."""

    name: str
    initial: float
    unit: str
    noise: float = 0.0  # How far it strays from its equation in 1 s.
    spread: float = 0.0  # The error of the initial value.
    lower: float = -_NO_BOUND  # The estimate is kept within these.
    upper: float = _NO_BOUND
    inertia: float = 0.0  # s, as specified, if it is a speed that follows its steady value.


class Input(Struct, frozen=True):
    """A planned input beside the steering. The guidance counts it as (value - nominal) / scale."""

    name: str
    nominal: float
    scale: float
    lower: Graph
    upper: Graph
    rate: Graph | None  # The fastest change, per s.
    delay: float
    unit: str

    @property
    def command(self) -> str:
        """The symbol of the guidance's command, as the guidance counts it."""
        return f"(command of {self.name})"

    @property
    def change(self) -> str:
        """The symbol of its movement over one stage, as the guidance counts it."""
        return f"(change of {self.name})"

    @property
    def limits(self) -> list[Graph]:
        return [self.lower, self.upper, self.rate or constant(UNBOUNDED)]


class Parameter(Struct, frozen=True, omit_defaults=True):
    name: str
    value: float
    lower: float
    upper: float
    identify: bool
    unit: str
    wraps: bool = False  # Whether it is an angle modulo 2 pi.
    offline: bool = False  # Whether it is fitted to logs, though never in flight.
    spread: float = 0.0  # How far from `value` a fit to logs expects it. Zero leaves that open.

    @property
    def is_fitted_to_logs(self) -> bool:
        return (self.identify or self.offline) and self.lower < self.upper


class Signal(Struct, frozen=True):
    """A measured input. `smoothing` is a time constant, and `max_jump` holds for one sample."""

    name: str
    nominal: float
    lower: float
    upper: float
    unit: str
    wraps: bool
    smoothing: float
    max_jump: float

    @property
    def size(self) -> float:
        """Its typical magnitude, which relative changes are measured against."""
        span = self.upper - self.lower
        return (
            1.0
            if self.wraps
            else max(abs(self.nominal), span / 10 if span < UNBOUNDED else 0) or 1.0
        )


class Measurement(Struct, frozen=True):
    """A reading of an expression, with `noise` as its standard deviation."""

    sensor: Signal  # How the reading is named and screened. It is no symbol of the model.
    expression: Graph
    noise: float

    @property
    def name(self) -> str:
        return self.sensor.name


class Cost(Struct, frozen=True, omit_defaults=True):
    """weight * (expression - target)^2. With no target, the value on the path is the target."""

    expression: Graph
    weight: float
    terminal_weight: float
    target: float | None
    aloft_factor: float = 1.0  # On the expression, while the plain model aloft is in use.


class Statement(Struct, frozen=True):
    """lower <= expression <= upper, as a spec states it. None is no bound."""

    expression: Graph
    lower: Graph | None
    upper: Graph | None

    @property
    def graphs(self) -> list[Graph]:
        return [graph for graph in (self.expression, self.lower, self.upper) if graph is not None]

    @property
    def symbols(self) -> frozenset[str]:
        return frozenset().union(*(graph.symbols for graph in self.graphs))


def is_constraint_name(name: str) -> bool:
    """One short line of visible text, which a terminal cannot take for a command."""
    return 0 < len(name) <= LONGEST_CONSTRAINT_NAME and name.isprintable() and name == name.strip()


class Constraint(Struct, frozen=True, omit_defaults=True):
    """weight * (how far the expression lies outside its bounds)^2. None is no bound."""

    expression: Graph
    weight: float
    terminal_weight: float
    lower: float | None
    upper: float | None
    margin: Graph | None = None  # rad between the path and the bounds. None takes the figure's.
    # The controller uses none of these three. Flights are judged by them.
    name: str = ""
    statement: Statement | None = None  # Given if the expression has taken in a weight or a bound.
    is_judged: bool = True
    # Whether it is on the kite's speed, and so takes the speed ratio and holds only on the figure.
    is_on_speed: bool = False

    @property
    def bounds(self) -> tuple[float, float]:
        return (
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
        )


class Turning(Struct, frozen=True, omit_defaults=True):
    """The fuller turn law of a controller that plans the steering.

    heading' = gain * factor * (actuator(t - delay) + trim) + sag * sin(heading), where
    factor = 1 + gain_slope * (speed / reference_speed - 1), and the actuator follows with `lag`.

    A spec's own `law` takes the place of that. It has no sag or gain slope, and its gain is a fixed
    scale: the law's slope by the steering for a kite that cruises.
    """

    lag: Parameter
    trim: Parameter
    sag: Parameter | None
    gain_slope: Parameter | None
    speed: Graph | None
    reference_speed: float
    law: Graph | None = None
    least_airspeed: float = 0.0  # m/s. Zero is none stated.
    glide_ratio: float = 0.0  # Zero is none stated.

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(filter(None, (self.lag, self.trim, self.sag, self.gain_slope)))


class Steering(Struct, frozen=True, omit_defaults=True):
    """heading' = gain * steering(t - delay). The gain's bounds are on its magnitude."""

    gain: Parameter
    delay: Parameter
    gain_uncertainty: float
    delay_uncertainty: float
    tracking_error: float
    limit: float | None
    rate_limit: float | None
    feed_forward: bool
    cancel_sag: bool
    turning: Turning | None = None
    schedule: Graph | None = None  # A factor on the gain, which is 1 in the nominal conditions.

    @property
    def further_parameters(self) -> tuple[Parameter, ...]:
        """The turn law's parameters beyond the gain and the delay."""
        return self.turning.parameters if self.turning else ()

    @property
    def speed(self) -> Graph | None:
        """The speed that the turn law's gain grows with, if it has one."""
        return self.turning.speed if self.turning else None


class Tuning(Struct, frozen=True):
    """The robustness analysis, reduced to what firmware needs to retune for any gain and delay.

    C0 K = min(loop_gain_delay / t_d, max_loop_gain). l_r t_d is linear between the entries of
    `rate_limit_delay`, given at `delays`, and constant after the last.
    """

    loop_gain_delay: float
    max_loop_gain: float
    delays: tuple[float, ...]
    rate_limit_delay: tuple[float, ...]


class Figure(Struct, frozen=True, omit_defaults=True):
    """Where the figure of eight should lie. The heading limit is measured from `centre_heading`.

    The numbers hold in the nominal conditions. `live` has the expression of each that may change.
    """

    elevation: float
    azimuth: float
    centre_heading: float
    rate_fraction: float
    margin: float
    size: float = 0.0  # rad: the least half-width. Only the steering scheme uses it.
    reserve: float = 0.0  # The share of the actuator's travel and speed that it leaves unused.
    live: tuple[tuple[str, Graph], ...] = ()
    lacks_room: bool = False  # Whether even the tightest figure does not fit at this centre.
    azimuth_state: str = (
        ""  # The state that a stored path turns with, if it is the wind's direction.
    )


class StoredPath(Struct, frozen=True, omit_defaults=True):
    """One period of a flight, with an entry for each point.

    The conditions are the nominal ones, but for its `level`.
    """

    durations: tuple[float, ...]  # s to the next point
    states: tuple[tuple[float, ...], ...]
    headings: tuple[float, ...]  # Unwrapped.
    turns: int  # Whole turns of the heading in a period.
    steerings: tuple[float, ...]  # As the kite feels it: the actuator's position plus the trim.
    inputs: tuple[tuple[float, ...], ...]  # In their own units.
    objective: float | None = None  # Its mean over a period, if the path is the best for one.
    fits: bool = True  # Whether it keeps the constraints and the actuators' limits.
    origin: str = ""  # A digest of what the search depended on, so that a rebuild can skip it.
    order: str = ""  # The order that flies it, if the spec has a path for each.
    level: float | None = None  # The value of the problem's `path_level` that it is for.
    held: tuple[int, ...] = ()  # The inputs that stay at their nominal values.
    notes: tuple[str, ...] = ()  # What the search has to say, such as which levels it left out.
    failed_levels: tuple[float, ...] = ()  # Those levels. An order's first path has them.

    @property
    def hangs(self) -> bool:
        """Whether the kite stands still."""
        return len(self.durations) == 1

    @property
    def period(self) -> float:
        return sum(self.durations)

    def check(self, states: int, inputs: int) -> None:
        """Raise ValueError unless a stored path is whole."""
        columns = self.durations, self.states, self.headings, self.steerings, self.inputs
        widths = {(len(x), len(u)) for x, u in zip(self.states, self.inputs, strict=False)}
        if len(set(map(len, columns))) > 1 or widths != {(states, inputs)}:
            raise ValueError("its path does not have a whole row for each point")
        if not min(self.durations) > 0:
            raise ValueError("its path has a step that takes no time")
        if not set(self.held) <= set(range(inputs)):
            raise ValueError("its path holds an input that it lacks")


class Guidance(Struct, frozen=True, omit_defaults=True):
    horizon: int
    costs: tuple[Cost, ...]
    constraints: tuple[Constraint, ...]
    heading_limit: float
    max_rate: float | None
    max_iterations: int
    step: float = 0.0  # s: the length of a stage. Only the steering scheme uses it.
    interval: int = 1  # Samples from one plan to the next.
    command_weight: float = 0.0  # The command's nominal weight, or zero if that is constant.


class Estimator(Struct, frozen=True, omit_defaults=True):
    """Standard deviations of the sensors, of what the model misses in 1 s, and of a base."""

    angle_noise: float
    heading_noise: float
    turn_noise: float
    drift_noise: float
    speed_noise: float
    correct_speed: bool
    line_noise: float = LINE_NOISE
    base_motion: float = 0.0  # rad about each level axis
    base_heave: float = 0.0  # m/s upward
    base_period: float = 0.0  # s. Zero is a base that stands still.
    base_tilt: tuple[str, ...] = ()  # The signals that are its roll and its pitch, if it has them.


class Faults(Struct, frozen=True):
    max_jump: float
    max_dropout: float
    believe_after: float


class Pumping(Struct, frozen=True):
    """The ground station's figures: lengths in m, forces in N, and the drum's in m/s and m/s^2."""

    force: str  # The signal's name.
    shortest_line: Graph
    longest_line: Graph
    min_force: Graph
    max_force: Graph
    max_reel_speed: Graph
    reel_acceleration: Graph
    depower_rate: Graph  # 1/s

    @property
    def figures(self) -> dict[str, Graph]:
        return {name: getattr(self, name) for name in self.__struct_fields__[1:]}


class Station(Struct, frozen=True):
    """The ground station of a spec that plans its winch: lengths in m, and forces in N."""

    force: str  # The measurement's name.
    reel: str  # The input that is the line's rate.
    depower: str  # An input too, or empty.
    shortest_line: Graph
    longest_line: Graph
    min_force: Graph
    max_force: Graph
    least_airspeed: Graph  # m/s
    airspeed: Graph | None


class Budget(Struct, frozen=True):
    """The most that a cross build may take, in bytes, and in instructions for a step."""

    flash: int | None = None
    state: int | None = None
    stack: int | None = None
    instructions: int | None = None
