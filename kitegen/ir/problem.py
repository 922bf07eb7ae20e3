"""The lowered problem. Angles are in rad, times in s, lengths in m.

A build's manifest stores this whole, so a new field needs a default that keeps the old meaning.
"""

import math
from collections.abc import Mapping

import casadi as ca
from msgspec import Struct

from kitegen.contract.constants.common import UNBOUNDED as UNBOUNDED
from kitegen.contract.modes import FlightMode
from kitegen.ir.graph import Graph, constant
from kitegen.ir.scheme import HEADING_SCHEME, STEERING_SCHEME, Scheme

THETA, PHI, HEADING, LINE_LENGTH = "theta", "phi", "gamma", "r"
NOMINAL_LENGTH = "(nominal r)"  # Stands for Problem.line_length, which a fit may change.
STEERING = "(steering)"  # The actuator's position one delay ago, as a share of its travel.
# Symbols of the steering scheme: the command, and the actuator's movement over one stage. Both are
# multiplied by the gain, and so are in rad/s.
COMMAND, TURN_CHANGE = "(command)", "(change of steering)"
FURTHEST_DIRECTION = 100.0  # rad: the largest magnitude of an unwrapped direction.
LONGEST_CONSTRAINT_NAME = 40
_ORDERED = (("shortest_line", "longest_line"), ("min_force", "max_force"))
_NEW_PATH_CHANGE = 0.02  # A signal that moves by this share of its size asks for a new path.

Window = tuple[tuple[float, float], ...]  # The lower and upper bounds of theta and of phi.


class State(Struct, frozen=True):
    name: str
    initial: float
    unit: str


class Parameter(Struct, frozen=True, omit_defaults=True):
    name: str
    value: float
    lower: float
    upper: float
    identify: bool
    unit: str
    wraps: bool = False  # Whether it is an angle modulo 2 pi.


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


class Cost(Struct, frozen=True):
    """weight * (expression - target)^2. With no target, the value on the path is the target."""

    expression: Graph
    weight: float
    terminal_weight: float
    target: float | None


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
    # The controller uses neither of these two. Flights are judged by them.
    name: str = ""
    statement: Statement | None = None  # Given if the expression has taken in a weight or a bound.

    @property
    def bounds(self) -> tuple[float, float]:
        return (
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
        )


class Turning(Struct, frozen=True):
    """The fuller turn law of a controller that plans the steering.

    heading' = gain * factor * (actuator(t - delay) + trim) + sag * sin(heading), where
    factor = 1 + gain_slope * (speed / reference_speed - 1), and the actuator follows with `lag`.
    """

    lag: Parameter
    trim: Parameter
    sag: Parameter
    gain_slope: Parameter
    speed: Graph | None = None
    reference_speed: float = 1.0

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.lag, self.trim, self.sag, self.gain_slope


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


class Estimator(Struct, frozen=True):
    """Standard deviations of the sensors, and of what the model misses in one second."""

    angle_noise: float
    heading_noise: float
    turn_noise: float
    drift_noise: float
    speed_noise: float
    correct_speed: bool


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


class Budget(Struct, frozen=True):
    """The most that a cross build may take, in bytes, and in instructions for a step."""

    flash: int | None = None
    state: int | None = None
    stack: int | None = None
    instructions: int | None = None


class Problem(Struct, frozen=True, omit_defaults=True):
    """Everything that a controller is made from. The first two states are theta and phi."""

    name: str
    sample_time: float
    states: tuple[State, ...]
    parameters: tuple[Parameter, ...]
    line_length: float
    dynamics: Graph
    steering: Steering
    tuning: Tuning
    figure: Figure
    guidance: Guidance
    estimator: Estimator
    faults: Faults
    adapt: bool
    budget: Budget
    signals: tuple[Signal, ...] = ()
    pumping: Pumping | None = None

    def check(self) -> None:
        """Raise ValueError unless a stored problem's parts agree with each other."""
        names = [s.name for s in self.states] + [p.name for p in self.parameters]
        names += [signal.name for signal in self.signals]
        if names[:2] != [THETA, PHI] or not all(map(str.isidentifier, [self.name, *names])):
            raise ValueError("its names are not those of a kite model")
        if not (self.sample_time > 0 and self.guidance.horizon > 0 and self.guidance.costs):
            raise ValueError("it has no sample time, horizon or cost")
        symbols = {*names, HEADING, LINE_LENGTH, NOMINAL_LENGTH, STEERING}
        self.dynamics.check(symbols, len(self.states))
        for row in self.rows:
            row.expression.check({*symbols, COMMAND, TURN_CHANGE}, 1)
        for constraint in self.guidance.constraints:
            if constraint.name and not is_constraint_name(constraint.name):
                raise ValueError(f"{constraint.name!r} is no name for a constraint")
            for stated in constraint.statement.graphs if constraint.statement else ():
                stated.check(symbols, 1)
        station = self.pumping.figures.values() if self.pumping else ()
        for graph in filter(None, (*self.wishes, self.steering.schedule, *station)):
            graph.check(symbols, 1)
        if turning := self.steering.turning:
            if not (self.guidance.step > 0 and self.guidance.interval > 0 and self.steering.limit):
                raise ValueError("it plans the steering, but has no step, interval or limit")
            if turning.speed is not None:
                turning.speed.check(symbols, 1)

    @property
    def plans_steering(self) -> bool:
        return self.steering.turning is not None

    @property
    def scheme(self) -> Scheme:
        return STEERING_SCHEME if self.plans_steering else HEADING_SCHEME

    @property
    def orders(self) -> list[FlightMode]:
        """What `set_mode` takes. A controller starts with the first."""
        orders = list(self.scheme.orders)
        return [FlightMode.PUMP, *orders] if self.pumping else orders

    def disorder(self, parameters: Mapping[str, float]) -> str:
        """What is wrong with the ground station's figures at these parameters, if anything."""
        if self.pumping is None:
            return ""
        known = {name: ca.SX(value) for name, value in (self.nominal | dict(parameters)).items()}
        figures = {name: float(x.to_casadi(known)) for name, x in self.pumping.figures.items()}
        for low, high in _ORDERED:
            if not figures[low] < figures[high]:
                return f"{low} is {figures[low]:g}, and must be below {high}, {figures[high]:g}"
        return ""

    @property
    def force_index(self) -> int:
        """Which signal is the tether force of a spec that pumps."""
        assert self.pumping is not None
        return [signal.name for signal in self.signals].index(self.pumping.force)

    @property
    def guidance_states(self) -> int:
        """How many states the guidance problem has."""
        return len(self.states) + self.scheme.added_states

    @property
    def all_parameters(self) -> tuple[Parameter, ...]:
        steering = self.steering
        return (*self.parameters, steering.gain, steering.delay, *steering.further_parameters)

    @property
    def defaults(self) -> dict[str, float]:
        return {parameter.name: parameter.value for parameter in self.all_parameters}

    @property
    def rows(self) -> tuple[Cost | Constraint, ...]:
        """What the guidance penalises at each stage."""
        return (*self.guidance.costs, *self.guidance.constraints)

    @property
    def row_bounds(self) -> list[tuple[float, float]]:
        """The range in which each row has no penalty. For a cost that is only zero."""
        costs, constraints = self.guidance.costs, self.guidance.constraints
        return [(0.0, 0.0)] * len(costs) + [constraint.bounds for constraint in constraints]

    @property
    def nominal(self) -> dict[str, float]:
        """The conditions that the spec states: its parameters, signals and line length."""
        lengths = dict.fromkeys((LINE_LENGTH, NOMINAL_LENGTH), self.line_length)
        return self.defaults | {signal.name: signal.nominal for signal in self.signals} | lengths

    @property
    def wishes(self) -> list[Graph]:
        """The requested elevation, azimuth, size and reserve, then each constraint's margin."""
        figure, live = self.figure, dict(self.figure.live)
        *shape, margin = (
            live.get(name) or constant(getattr(figure, name))
            for name in ("elevation", "azimuth", "size", "reserve", "margin")
        )
        return [*shape, *(constraint.margin or margin for constraint in self.guidance.constraints)]

    @property
    def moves_path(self) -> bool:
        """Whether the planner may have to move the figure, as well as shrink it, to fit."""
        return (
            self.plans_steering
            or bool(self.figure.live)
            or self.figure.lacks_room
            or any(
                constraint.margin or not any(map(constraint.expression.is_symbol, (THETA, PHI)))
                for constraint in self.guidance.constraints
            )
        )

    @property
    def path_symbols(self) -> frozenset[str]:
        """All that the path depends on."""
        graphs = [self.dynamics, *self.wishes, *(c.expression for c in self.guidance.constraints)]
        if self.plans_steering:
            graphs += filter(None, (self.steering.speed, self.steering.schedule))
        return frozenset().union(*(graph.symbols for graph in graphs))

    @property
    def settings(self) -> list[str]:
        """The parameters that are set points, and no part of the kite's model."""
        of_kite = self.dynamics.symbols | (self.steering.schedule or self.dynamics).symbols
        return [p.name for p in self.parameters if not (p.identify or p.name in of_kite)]

    @property
    def compass(self) -> list[str]:
        """The wrapping angles that the figure's azimuth depends on. With any, phi may wrap."""
        directions: list[Parameter | Signal] = [*self.parameters, *self.signals]
        return [x.name for x in directions if x.wraps and x.name in self.wishes[1].symbols]

    @property
    def sought_direction(self) -> str | None:
        """The identified direction, if any, that the figure's azimuth follows one to one."""
        symbols = {name: ca.SX.sym(name) for name in self.nominal}
        azimuth = self.wishes[1].to_casadi(symbols)
        found = (p.name for p in self.parameters if p.identify and p.name in self.compass)
        return next((name for name in found if ca.jacobian(azimuth, symbols[name]).is_one()), None)

    @property
    def largest_azimuth(self) -> float:
        """The largest |phi| in the controller, which unwraps phi if `compass` is not empty."""
        return 2 * FURTHEST_DIRECTION if self.compass else math.pi

    @property
    def has_live_rows(self) -> bool:
        """Whether costs or constraints can change while the path stays."""
        live = {LINE_LENGTH, *self.settings, *(signal.name for signal in self.signals)}
        return any(row.expression.symbols & live for row in self.rows)

    @property
    def signal_changes(self) -> list[float]:
        """How far each signal has to move for a new path."""
        return [
            _NEW_PATH_CHANGE * signal.size if signal.name in self.path_symbols else math.inf
            for signal in self.signals
        ]

    @property
    def initial_state(self) -> tuple[float, ...]:
        """The figure's centre, and the further states' initial values."""
        further = (state.initial for state in self.states[2:])
        return (self.figure.elevation, self.figure.azimuth, *further)

    @property
    def history_length(self) -> int:
        """How many samples cover the longest delay, with room for its fraction and rounding."""
        return math.ceil(self.steering.delay.upper / self.sample_time) + 2

    def samples(self, duration: float) -> int:
        return max(1, round(duration / self.sample_time))

    @property
    def block_length(self) -> int:
        """Samples that identification averages: enough to cut noise, few against the delay."""
        return self.samples(max(self.steering.delay.value / 7, 0.05))

    @property
    def block_lags(self) -> int:
        """How many whole-block delays, from zero, bracket every delay within the bounds."""
        return math.floor(self.steering.delay.upper / (self.block_length * self.sample_time)) + 2

    @property
    def ramp_length(self) -> int:
        """Samples over which new estimates are eased in."""
        return self.samples(1.0)

    @property
    def heading_range(self) -> tuple[float, float]:
        centre, limit = self.figure.centre_heading, self.guidance.heading_limit
        return centre - limit, centre + limit

    @property
    def fixed_window(self) -> Window:
        """The bounds that constraints put directly on theta and on phi."""
        return tuple(
            _overlap([c.bounds for c in self.guidance.constraints if c.expression.is_symbol(name)])
            for name in (THETA, PHI)
        )

    @property
    def window(self) -> Window:
        return self.window_at({})

    def window_at(self, conditions: Mapping[str, float]) -> Window:
        """The fixed window, and the bounds on theta or phi that shift with the conditions."""
        known = {name: ca.SX(value) for name, value in (self.nominal | dict(conditions)).items()}
        window = []
        for name, fixed in zip((THETA, PHI), self.fixed_window, strict=True):
            angle, bounds = ca.SX.sym(name), [fixed]
            for row in self.guidance.constraints:
                if row.expression.symbols - set(known) == {name} and len(row.expression.nodes) > 1:
                    value = row.expression.to_casadi(known | {name: angle})
                    slope = ca.jacobian(value, angle)
                    if slope.is_constant() and float(slope) > 0:
                        shift = float(ca.substitute(value, angle, ca.SX(0)))
                        low, high = ((bound - shift) / float(slope) for bound in row.bounds)
                        bounds.append((low, high))
            window.append(_overlap(bounds))
        return tuple(window)


def _overlap(bounds: list[tuple[float, float]]) -> tuple[float, float]:
    lower, upper = zip((-math.inf, math.inf), *bounds, strict=True)
    return max(lower), min(upper)
