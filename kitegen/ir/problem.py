"""The lowered problem, whose parts are in parts.py. Angles are in rad, times in s, lengths in m.

A build's manifest stores this whole, so a new field needs a default that keeps the old meaning.
"""

import math
from collections.abc import Mapping

import casadi as ca
from msgspec import Struct

from kitegen.contract.constants.common import UNBOUNDED as UNBOUNDED
from kitegen.contract.modes import FlightMode
from kitegen.ir.graph import Graph, constant
from kitegen.ir.integration import Stiffness
from kitegen.ir.parts import (
    COMMAND as COMMAND,
    FURTHEST_DIRECTION as FURTHEST_DIRECTION,
    HEADING as HEADING,
    LINE_LENGTH as LINE_LENGTH,
    LINE_NOISE as LINE_NOISE,
    LONGEST_CONSTRAINT_NAME as LONGEST_CONSTRAINT_NAME,
    MEASURED_LENGTH as MEASURED_LENGTH,
    NOMINAL_LENGTH as NOMINAL_LENGTH,
    PHI as PHI,
    STEERING as STEERING,
    THETA as THETA,
    TURN_CHANGE as TURN_CHANGE,
    Budget as Budget,
    Constraint as Constraint,
    Cost as Cost,
    Estimator as Estimator,
    Faults as Faults,
    Figure as Figure,
    Guidance as Guidance,
    Input as Input,
    Measurement as Measurement,
    Parameter as Parameter,
    Pumping as Pumping,
    Signal as Signal,
    State as State,
    Statement as Statement,
    Station as Station,
    Steering as Steering,
    StoredPath as StoredPath,
    Tuning as Tuning,
    Turning as Turning,
    is_constraint_name as is_constraint_name,
)
from kitegen.ir.scheme import HEADING_SCHEME, STEERING_SCHEME, Scheme

_ORDERED = (("shortest_line", "longest_line"), ("min_force", "max_force"))
_NEW_PATH_CHANGE = 0.02  # A signal that moves by this share of its size asks for a new path.

Window = tuple[tuple[float, float], ...]  # The lower and upper bounds of theta and of phi.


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
    inputs: tuple[Input, ...] = ()  # Those that are planned beside the steering.
    measurements: tuple[Measurement, ...] = ()
    paths: tuple[StoredPath, ...] = ()  # Without one, the controller plans a figure of eight.
    stiffness: Stiffness | None = None  # Only the steering scheme has any.
    station: Station | None = None  # Of a winch that is planned as an input.
    path_level: str | None = None  # The state, parameter or signal that the paths are varied by.

    def check(self) -> None:
        """Raise ValueError unless a stored problem's parts agree with each other."""
        names = [s.name for s in self.states] + [p.name for p in self.parameters]
        names += [signal.name for signal in self.signals] + [u.name for u in self.inputs]
        in_c = [self.name, *names, *(measurement.name for measurement in self.measurements)]
        if names[:2] != [THETA, PHI] or not all(map(str.isidentifier, in_c)):
            raise ValueError("its names are not those of a kite model")
        if not (self.sample_time > 0 and self.guidance.horizon > 0 and self.guidance.costs):
            raise ValueError("it has no sample time, horizon or cost")
        symbols = {*names, HEADING, LINE_LENGTH, NOMINAL_LENGTH, STEERING}
        self.dynamics.check(symbols, len(self.states))
        planned = {name for u in self.inputs for name in (u.command, u.change)}
        for row in self.rows:
            row.expression.check({*symbols, *planned, COMMAND, TURN_CHANGE}, 1)
        stiff = self.stiffness.indices if self.stiffness else []
        if stiff != [index for index in range(len(self.states) + 1) if index in stiff]:
            raise ValueError("its stiff states are not among its states")
        for path in self.paths:
            path.check(len(self.states), len(self.inputs))
        if any(path.level is not None for path in self.paths) and self.path_level not in names:
            raise ValueError("its paths are varied by something that it lacks")
        if not all(u.scale > 0 and u.delay >= 0 for u in self.inputs):
            raise ValueError("an input has no scale, or a negative delay")
        for constraint in self.guidance.constraints:
            if constraint.name and not is_constraint_name(constraint.name):
                raise ValueError(f"{constraint.name!r} is no name for a constraint")
            for stated in constraint.statement.graphs if constraint.statement else ():
                stated.check(symbols, 1)
        if own := self.station:
            known = {"", *(u.name for u in self.inputs)}
            is_measured = any(each.name == own.force for each in self.measurements)
            if not (is_measured and own.reel and {own.reel, own.depower} <= known):
                raise ValueError("its station names a measurement or an input that it lacks")
            if own.airspeed is not None:
                own.airspeed.check(symbols, 1)
        if not set(self.estimator.base_tilt) <= {signal.name for signal in self.signals}:
            raise ValueError("the tilt of its base is not among its signals")
        station = self.station_figures.values()
        limits = (limit for u in self.inputs for limit in u.limits)
        for graph in (*self.wishes, *self._of_the_kite[1:], *station, *limits):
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
    def turn_law(self) -> Graph | None:
        """The heading's rate, if the spec states it."""
        return self.steering.turning.law if self.steering.turning else None

    @property
    def is_rigid_wing(self) -> bool:
        """Whether it has the built-in turn law, a speed with inertia and a least airspeed."""
        return self.has_inertia and bool(self.least_airspeed)

    @property
    def has_own_turn_law(self) -> bool:
        return self.turn_law is not None

    @property
    def line_state(self) -> int | None:
        """Which state is the line length, if one is."""
        return self.state_index(LINE_LENGTH)

    def state_index(self, name: str) -> int | None:
        return next((i for i, state in enumerate(self.states) if state.name == name), None)

    @property
    def plan_shape(self) -> tuple[int, ...]:
        """Of the guidance's commands. With further inputs there is a row for each input."""
        return (
            (1 + len(self.inputs), self.guidance.horizon)
            if self.inputs
            else (self.guidance.horizon,)
        )

    @property
    def input_delays(self) -> list[int]:
        """Of each further input, in samples."""
        return [round(u.delay / self.sample_time) for u in self.inputs]

    @property
    def reeling_inputs(self) -> list[bool]:
        """Whether the line length's rate depends on each further input, also through states."""
        causes = self.causes_of(LINE_LENGTH) if self.line_state is not None else set()
        return [u.name in causes for u in self.inputs]

    def causes_of(self, *states: str) -> set[str]:
        """The symbols in the rates of these states, and of the further states that those name."""
        outputs = zip(self.states, self.dynamics.outputs, strict=True)
        named = {state.name: self.dynamics.part(output).symbols for state, output in outputs}
        causes = set[str]().union(*(named[state] for state in states))
        for _ in self.states:
            causes = causes.union(*(named[s.name] for s in self.states[2:] if s.name in causes))
        return causes

    @property
    def has_estimated_states(self) -> bool:
        return any(state.noise for state in self.states)

    @property
    def has_inertia(self) -> bool:
        """Whether the kite has a speed that is slow to follow its steady value."""
        return any(state.inertia for state in self.states)

    @property
    def least_airspeed(self) -> float:
        """In m/s, as stated with the built-in turn law, or zero."""
        return self.steering.turning.least_airspeed if self.steering.turning else 0.0

    @property
    def is_general(self) -> bool:
        """Whether it uses more of the language than a kinematic kite on a figure of eight needs."""
        parts = self.inputs, self.measurements, self.paths
        return self.has_own_turn_law or self.has_estimated_states or any(parts)

    @property
    def readings(self) -> tuple[Signal, ...]:
        """All that a step takes by name: the signals, and then the measurements."""
        return (*self.signals, *(measurement.sensor for measurement in self.measurements))

    @property
    def path_winds(self) -> bool:
        """Whether the path may point any way, so that whole turns of the heading do not count."""
        return bool(self.paths) and self.guidance.heading_limit > math.pi

    @property
    def _of_the_kite(self) -> list[Graph]:
        """The dynamics, and then whatever else describes the kite."""
        measured = (measurement.expression for measurement in self.measurements)
        return [self.dynamics, *filter(None, (self.steering.schedule, self.turn_law, *measured))]

    @property
    def scheme(self) -> Scheme:
        return STEERING_SCHEME if self.plans_steering else HEADING_SCHEME

    @property
    def orders(self) -> list[FlightMode]:
        """What `set_mode` takes. A controller starts with the first."""
        stored = [FlightMode(path.order) for path in self.paths if path.order]
        first = [FlightMode.PUMP] if self.pumping else stored
        return list(dict.fromkeys([*first, *self.scheme.orders]))

    @property
    def has_winch(self) -> bool:
        """Whether it commands a ground station, by kg.Pumping's law or by its own plan."""
        return self.pumping is not None or self.station is not None

    @property
    def station_figures(self) -> dict[str, Graph]:
        """The ground station's limits by name, in the order of the C's kg_station."""
        if self.station is None:
            return self.pumping.figures if self.pumping else {}
        names = "shortest_line", "longest_line", "min_force", "max_force", "least_airspeed"
        return {name: getattr(self.station, name) for name in names}

    def input_index(self, name: str) -> int:
        """Among the further inputs."""
        return [u.name for u in self.inputs].index(name)

    def disorder(self, parameters: Mapping[str, float]) -> str:
        """What is wrong with the ground station's figures at these parameters, if anything."""
        if not self.has_winch:
            return ""
        known = {name: ca.SX(value) for name, value in (self.nominal | dict(parameters)).items()}
        figures = {name: float(x.to_casadi(known)) for name, x in self.station_figures.items()}
        for low, high in _ORDERED:
            if not figures[low] < figures[high]:
                return f"{low} is {figures[low]:g}, and must be below {high}, {figures[high]:g}"
        return ""

    @property
    def force_index(self) -> int:
        """Which signal is the tether force, or with a kg.Station which measurement."""
        if self.station:
            return [each.name for each in self.measurements].index(self.station.force)
        assert self.pumping is not None
        return [signal.name for signal in self.signals].index(self.pumping.force)

    @property
    def guidance_states(self) -> int:
        """How many states the guidance problem has."""
        return len(self.states) + self.scheme.added_states + 2 * len(self.inputs)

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

    def condition_values(self, changes: Mapping[str, float] | None = None) -> list[float]:
        """The parameters, the line length and the signals, nominal but for these changes."""
        known = self.nominal | dict(changes or {})
        names = (*self.defaults, LINE_LENGTH, *(signal.name for signal in self.signals))
        return [known[name] for name in names]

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
            graphs += filter(None, (self.steering.speed, self.steering.schedule, self.turn_law))
        return frozenset().union(*(graph.symbols for graph in graphs))

    @property
    def settings(self) -> list[str]:
        """The parameters that are set points, and no part of the kite's model."""
        of_kite = frozenset().union(*(graph.symbols for graph in self._of_the_kite))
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

    @property
    def queue_length(self) -> int:
        """The most samples that a further input is fixed ahead."""
        return max([self.history_length, *(delay + 1 for delay in self.input_delays)])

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
