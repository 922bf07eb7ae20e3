"""The lowered problem. Angles are in rad, times in s, lengths in m.

A build's manifest stores this whole, so a new field needs a default that keeps the old meaning.
"""

import math

from msgspec import Struct

from kitegen.ir.graph import Graph

THETA, PHI, HEADING, LINE_LENGTH = "theta", "phi", "gamma", "r"
NOMINAL_LENGTH = "(nominal r)"  # Stands for Problem.line_length, which a fit may change.
STEERING = "(steering)"  # What the kite feels of the actuator, over its travel.
# Where the steering is planned: the command, and how far the actuator moves in a stage, in rad/s.
COMMAND, TURN_CHANGE = "(command)", "(change of steering)"
UNBOUNDED = 1e30  # Stands for no bound, in single precision too.


class State(Struct, frozen=True):
    name: str
    initial: float
    unit: str


class Parameter(Struct, frozen=True):
    name: str
    value: float
    lower: float
    upper: float
    identify: bool
    unit: str


class Cost(Struct, frozen=True):
    """weight * (expression - target)^2. With no target, the value on the path is the target."""

    expression: Graph
    weight: float
    terminal_weight: float
    target: float | None


class Constraint(Struct, frozen=True, omit_defaults=True):
    """weight * (how far the expression lies outside its bounds)^2. None is no bound."""

    expression: Graph
    weight: float
    terminal_weight: float
    lower: float | None
    upper: float | None
    margin: float | None = None  # rad that the path keeps from it, if not the figure's margin.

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
    """Where the figure of eight lies. The heading limit is measured from `centre_heading`."""

    elevation: float
    azimuth: float
    centre_heading: float
    rate_fraction: float
    margin: float
    size: float = 0.0  # The least half-width, where the steering is planned,
    reserve: float = 0.0  # and the share of the actuator's travel and speed to leave unused.


class Guidance(Struct, frozen=True, omit_defaults=True):
    horizon: int
    costs: tuple[Cost, ...]
    constraints: tuple[Constraint, ...]
    heading_limit: float
    max_rate: float | None
    max_iterations: int
    step: float = 0.0  # Of a stage, where the steering is planned,
    interval: int = 1  # and the samples from one plan to the next.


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


class Budget(Struct, frozen=True):
    """The most that a cross build may take, in bytes. None is no limit."""

    flash: int | None = None
    state: int | None = None
    stack: int | None = None


class Problem(Struct, frozen=True):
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

    def check(self) -> None:
        """Raise ValueError unless a stored problem's parts agree with each other."""
        names = [state.name for state in self.states] + [p.name for p in self.parameters]
        if names[:2] != [THETA, PHI] or not all(map(str.isidentifier, [self.name, *names])):
            raise ValueError("its names are not those of a kite model")
        if not (self.sample_time > 0 and self.guidance.horizon > 0 and self.guidance.costs):
            raise ValueError("it has no sample time, horizon or cost")
        symbols = {*names, HEADING, LINE_LENGTH, NOMINAL_LENGTH, STEERING}
        self.dynamics.check(symbols, len(self.states))
        for row in self.rows:
            row.expression.check({*symbols, COMMAND, TURN_CHANGE}, 1)
        if turning := self.steering.turning:
            if not (self.guidance.step > 0 and self.guidance.interval > 0 and self.steering.limit):
                raise ValueError("it plans the steering, but has no step, interval or limit")
            if turning.speed is not None:
                turning.speed.check(symbols, 1)

    @property
    def plans_steering(self) -> bool:
        return self.steering.turning is not None

    @property
    def guidance_states(self) -> int:
        """Planning the steering adds the heading, the actuator's position and its change."""
        return len(self.states) + 3 * self.plans_steering

    @property
    def all_parameters(self) -> tuple[Parameter, ...]:
        steering = self.steering
        turning = steering.turning.parameters if steering.turning else ()
        return (*self.parameters, steering.gain, steering.delay, *turning)

    @property
    def defaults(self) -> dict[str, float]:
        return {parameter.name: parameter.value for parameter in self.all_parameters}

    @property
    def rows(self) -> tuple[Cost | Constraint, ...]:
        """What the guidance penalises at each stage."""
        return (*self.guidance.costs, *self.guidance.constraints)

    @property
    def row_bounds(self) -> list[tuple[float, float]]:
        """Where each row is free of charge: for a cost, only at zero."""
        costs, constraints = self.guidance.costs, self.guidance.constraints
        return [(0.0, 0.0)] * len(costs) + [constraint.bounds for constraint in constraints]

    @property
    def margins(self) -> list[float]:
        """How far the path keeps from each constraint, in rad of line angle."""
        own = (constraint.margin for constraint in self.guidance.constraints)
        return [self.figure.margin if margin is None else margin for margin in own]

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
        """Samples that identification averages: long enough for noise, short against the delay."""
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
    def window(self) -> tuple[tuple[float, float], ...]:
        """The bounds that constraints put directly on theta and on phi."""
        window = []
        for name in (THETA, PHI):
            bounds = [c.bounds for c in self.guidance.constraints if c.expression.is_symbol(name)]
            lower, upper = zip((-math.inf, math.inf), *bounds, strict=True)
            window.append((max(lower), min(upper)))
        return tuple(window)
