"""The kite model: its symbols and their dynamics."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import casadi as ca

from kitegen.contract import outputs
from kitegen.dsl import checks, guard, names
from kitegen.dsl.source import Call
from kitegen.ir import problem as ir

MAX_STATES = 20
MAX_PARAMETERS = 64
MAX_SIGNALS = 8
MAX_MEASUREMENTS = 12
MAX_INPUTS = 4  # Beside the steering.
MAX_INPUT_DELAY = 10.0  # s
MAX_SMOOTHING = 600.0  # s
INERTIA_BOUNDS = (0.05, 30.0)  # s
SPREAD_PER_NOISE = 5.0  # The usual error of a state's initial value: its wander in 25 s.

_BUILT_IN = (ir.THETA, ir.PHI, ir.HEADING, ir.LINE_LENGTH, ir.NOMINAL_LENGTH, ir.STEERING)
# Keyword arguments of reset() and similar calls.
_TAKEN = ("gain", "delay", "adapt", "line_length", "self")
# Arguments of a step, besides the readings that the spec names.
_STEP_ARGUMENTS = (ir.THETA, ir.PHI, "line_length", "heading", "applied_steering", "applied_inputs")
# What every step's result has, in C or in Python.
_OUTPUTS = (*(field.name for field in outputs.FIELDS if not field.feature), "predicted", "inputs")


@dataclass(frozen=True)
class Rate:
    """A state's time derivative, and the entry of the dynamics() call that gave it."""

    expression: ca.SX
    call: Call
    entry: int


@dataclass(frozen=True)
class PlannedInput:
    """As the spec states it. Its limits are checked once the whole model is known."""

    call: Call
    bounds: tuple[Any, Any]
    rate: Any
    nominal: float | None
    delay: float
    unit: str
    weights: Mapping[str, float]  # Only those that the spec gives.


@dataclass(frozen=True)
class Measured:
    """As the spec states it. What it leaves open follows from the expression's typical size."""

    call: Call
    expression: ca.SX
    noise: float
    bounds: tuple[float, float] | None
    max_jump: float | None
    wraps: bool
    unit: str


class Model:
    """How the kite moves, and what can be measured of it."""

    def __init__(self) -> None:
        self.call = Call.here("Model")
        self.symbols = {name: ca.SX.sym(name) for name in _BUILT_IN}
        self.states = [ir.State(ir.THETA, 0.0, "rad"), ir.State(ir.PHI, 0.0, "rad")]
        self.parameters: list[ir.Parameter] = []
        self.signals: list[ir.Signal] = []
        self.inputs: dict[str, PlannedInput] = {}
        self.measurements: dict[str, Measured] = {}
        self.rates: dict[str, Rate] = {}
        self.state_calls: dict[str, Call] = {}
        self.nominal_line_length = 90.0
        guard.protect(self)

    def line_angles(self) -> tuple[ca.SX, ca.SX]:
        """The measured states: elevation theta and azimuth phi, in rad."""
        return self.symbols[ir.THETA], self.symbols[ir.PHI]

    def heading(self) -> ca.SX:
        """The heading gamma, in rad: zero is straight up, positive is toward +phi."""
        return self.symbols[ir.HEADING]

    def steering(self) -> ca.SX:
        """The actuator's delayed position, from -1 to 1. It needs plans="steering"."""
        return self.symbols[ir.STEERING]

    def line_length(self, nominal: float | None = None) -> ca.SX:
        """The measured line length r, in m. `nominal` (90 m) serves until the first sample."""
        if nominal is not None:
            call = Call.here("line_length", "nominal")
            self.nominal_line_length = checks.number(call, "nominal", nominal, above=0)
        return self.symbols[ir.LINE_LENGTH]

    def line_ratio(self) -> ca.SX:
        """The line length over the nominal one, which `kitegen identify` sets to the logged one."""
        return self.symbols[ir.LINE_LENGTH] / self.symbols[ir.NOMINAL_LENGTH]

    def state(
        self,
        name: str,
        initial: float = 0.0,
        *,
        unit: str = "",
        noise: float | None = None,
        spread: float | None = None,
        bounds: tuple[float, float] | None = None,
    ) -> ca.SX:
        """A further state, which the controller carries forward by the model.

        With `noise`, the filter also corrects it by the readings. That is how far it strays from
        its equation in 1 s, and `spread` how far from `initial` it may start, as standard
        deviations. The estimate is kept within `bounds`.
        """
        call = Call.here("state", "name", "initial")
        if len(self.states) == MAX_STATES:
            raise call.error(f"a model can have at most {MAX_STATES} states")
        symbol = self._declare(call, name)
        initial = checks.number(call, "initial", initial, label=f"the initial value of {name}")
        unit = checks.instance(call, "unit", unit, str, "text")
        noise = 0.0 if noise is None else checks.number(call, "noise", noise, at_least=0)
        for argument, value in (("spread", spread), ("bounds", bounds)):
            if value is not None and not noise:
                message = f"{argument} is for a state that is estimated: give {name} a noise"
                raise call.error(message, argument)
        spread = checks.optional_positive(call, "spread", spread) or SPREAD_PER_NOISE * noise
        pair = (-ir.UNBOUNDED, ir.UNBOUNDED) if bounds is None else bounds
        lower, upper = checks.bounds(call, "bounds", pair, initial, of=name)
        self.states.append(ir.State(name, initial, unit, noise, spread, lower, upper))
        self.state_calls[name] = call
        return symbol

    def with_inertia(self, name: str, steady: ca.SX, time: float = 0.0) -> ca.SX:
        """A speed that follows `steady` with a time constant of `time` s, as a heavy wing's does.

        It is a state, and its time constant is the parameter `<name>_time`, which is fitted to
        logs. With a time of 0 it is `steady` itself, and costs nothing.
        """
        call = Call.here("with_inertia", "name", "steady", "time")
        steady, (least, most) = checks.expression(call, "steady", steady), INERTIA_BOUNDS
        names.identifier(call, name)
        if checks.number(call, "time", time, at_least=0, at_most=most) == 0:
            return steady
        time = checks.number(call, "time", time, label="a time other than 0", at_least=least)
        if len(self.states) == MAX_STATES or len(self.parameters) == MAX_PARAMETERS:
            raise call.error(f"the model has no room for the state {name} and its parameter")
        speed, lag = self._declare(call, name), self._declare(call, f"{name}_time")
        self.parameters.append(
            ir.Parameter(lag.name(), time, least, most, False, "s", offline=True)
        )
        self.states.append(ir.State(name, 0.0, "", inertia=time))  # Lowering finds its start.
        self.state_calls[name], self.rates[name] = call, Rate((steady - speed) / lag, call, 0)
        return speed

    @property
    def has_inertia(self) -> bool:
        """Whether `with_inertia` has been given a time."""
        return any(state.inertia for state in self.states)

    def input(
        self,
        name: str,
        bounds: tuple[Any, Any],
        rate: Any = None,
        *,
        delay: float = 0.0,
        nominal: float | None = None,
        unit: str = "",
        weight: float | None = None,
        change_weight: float | None = None,
    ) -> ca.SX:
        """An input that is planned beside the steering, and comes out of a step by its name.

        It never leaves `bounds`, nor changes by more than `rate` in a second; both may be
        expressions of parameters. The kite feels it after `delay` (s). It starts and rests at
        `nominal`, by default the value nearest to zero. Measured in half the span of its bounds,
        its deviation from the path's costs `weight`, and that of its rate `change_weight`.
        """
        call = Call.here("input", "name", "bounds", "rate")
        if len(self.inputs) == MAX_INPUTS:
            raise call.error(f"a model can have at most {MAX_INPUTS} inputs beside the steering")
        if name in _OUTPUTS:
            raise call.error(f"the name {name!r} would clash with another output of a step", "name")
        symbol = self._declare(call, name)
        if not isinstance(bounds, tuple | list) or len(bounds) != 2:
            message = f"the bounds of {name} must be a pair (lower, upper), not {bounds!r}"
            raise call.error(message, "bounds")
        weights = {"weight": weight, "change_weight": change_weight}
        self.inputs[name] = PlannedInput(
            call,
            (bounds[0], bounds[1]),
            rate,
            None if nominal is None else checks.number(call, "nominal", nominal),
            checks.number(call, "delay", delay, at_least=0, at_most=MAX_INPUT_DELAY),
            checks.instance(call, "unit", unit, str, "text"),
            {k: checks.number(call, k, x, above=0) for k, x in weights.items() if x is not None},
        )
        return symbol

    def measurement(
        self,
        name: str,
        expression: ca.SX,
        noise: float,
        *,
        bounds: tuple[float, float] | None = None,
        max_jump: float | None = None,
        wraps: bool = False,
        unit: str = "",
    ) -> None:
        """A reading of `expression`, which `step` takes by its name whenever there is a new one.

        `noise` is the standard deviation of the reading about the expression, so it includes what
        the model misses. The reading is screened as a signal is.
        """
        call = Call.here("measurement", "name", "expression", "noise")
        if len(self.measurements) == MAX_MEASUREMENTS:
            raise call.error(f"a model can have at most {MAX_MEASUREMENTS} measurements")
        self._require_free_reading(call, names.identifier(call, name))
        self.measurements[name] = Measured(
            call,
            checks.expression(call, "expression", expression),
            checks.number(call, "noise", noise, above=0),
            None if bounds is None else checks.interval(call, "bounds", bounds, name),
            checks.optional_positive(call, "max_jump", max_jump),
            checks.flag(call, "wraps", wraps),
            checks.instance(call, "unit", unit, str, "text"),
        )

    def parameter(
        self,
        name: str,
        value: float,
        bounds: tuple[float, float] | None = None,
        *,
        identify: bool | Literal["offline"] = False,
        spread: float | None = None,
        unit: str = "",
        wraps: bool = False,
    ) -> ca.SX:
        """A number that can be set at run time, within `bounds`.

        With `identify` it is fitted to logs and in flight, and with identify="offline" to logs
        only, which costs the firmware nothing. `spread` is how far from `value` the fit to logs
        should expect it, as a standard deviation: by default half the span of the bounds. With
        `wraps` it is a direction in rad, taken modulo 2 pi.
        """
        call = Call.here("parameter", "name", "value", "bounds")
        if len(self.parameters) == MAX_PARAMETERS:
            raise call.error(f"a model can have at most {MAX_PARAMETERS} parameters")
        symbol = self._declare(call, name)
        value = checks.number(call, "value", value, label=f"the value of {name}")
        if checks.flag(call, "wraps", wraps):
            if bounds is not None:
                raise call.error(f"{name} wraps, so it takes no bounds", "bounds")
            bounds = (-ir.FURTHEST_DIRECTION, ir.FURTHEST_DIRECTION)
        is_offline = isinstance(identify, str)
        if is_offline and identify != "offline":
            message = f'identify must be True or False, or "offline", not {identify!r}'
            raise call.error(message, "identify")
        in_flight = not is_offline and checks.flag(call, "identify", identify)
        if identify and bounds is None:
            raise call.error(f"{name} needs bounds to be identified", "identify")
        pair = (-ir.UNBOUNDED, ir.UNBOUNDED) if bounds is None else bounds
        lower, upper = checks.bounds(call, "bounds", pair, value, of=name)
        if identify and lower == upper:
            raise call.error(f"{name} cannot be identified between equal bounds", "bounds")
        unit = checks.instance(call, "unit", unit, str, "text")
        if spread is not None and not identify:
            message = f"spread is for a parameter that is fitted: give {name} identify"
            raise call.error(message, "spread")
        spread = checks.optional_positive(call, "spread", spread) or 0.0
        self.parameters.append(
            ir.Parameter(name, value, lower, upper, in_flight, unit, wraps, is_offline, spread)
        )
        return symbol

    def value_of(self, parameter: ca.SX) -> float:
        """The number that a parameter was declared with, by which a spec can choose its physics.

        The choice is made once, when the spec is run: a value that is set in flight does not
        change it. `identify` runs the spec with the values that the user has given.
        """
        call = Call.here("value_of", "parameter")
        symbol = checks.expression(call, "parameter", parameter)
        for each in self.parameters:
            if self.is_symbol(symbol, each.name):
                return each.value
        raise call.error("value_of takes what model.parameter has returned", "parameter")

    def signal(
        self,
        name: str,
        nominal: float,
        bounds: tuple[float, float] | None = None,
        *,
        unit: str = "",
        wraps: bool = False,
        smoothing: float = 0.0,
        max_jump: float | None = None,
    ) -> ca.SX:
        """A measured input, which `step` takes by its name. `nominal` serves until it is given.

        A reading outside `bounds` is refused. One that jumps by more than `max_jump`, by default
        half the span of the bounds, is refused until it persists. `smoothing` is a time constant in
        s. With `wraps` the signal is a direction in rad.
        """
        call = Call.here("signal", "name", "nominal", "bounds")
        if len(self.signals) == MAX_SIGNALS:
            raise call.error(f"a model can have at most {MAX_SIGNALS} signals")
        symbol = self._declare(call, name)
        self._require_free_reading(call, name)
        nominal = checks.number(call, "nominal", nominal, label=f"the nominal value of {name}")
        wraps = checks.flag(call, "wraps", wraps)
        widest = ir.FURTHEST_DIRECTION if wraps else ir.UNBOUNDED
        pair = (-widest, widest) if bounds is None else bounds
        lower, upper = checks.bounds(call, "bounds", pair, nominal, of=name)
        usual_jump = math.pi / 2 if wraps else (upper - lower) / 2
        self.signals.append(
            ir.Signal(
                *(name, nominal, lower, upper),
                unit=checks.instance(call, "unit", unit, str, "text"),
                wraps=wraps,
                smoothing=checks.number(
                    call, "smoothing", smoothing, at_least=0, at_most=MAX_SMOOTHING
                ),
                max_jump=checks.optional_positive(call, "max_jump", max_jump) or usual_jump,
            )
        )
        return symbol

    def dynamics(self, rates: Mapping[ca.SX, Any]) -> None:
        """Give each state's time derivative, as {state: expression}.

        A rate for the heading is the spec's own turn law, and one for the line length makes that
        a state. Both need plans="steering".
        """
        call = Call.here("dynamics", "rates")
        checks.instance(call, "rates", rates, dict, "a dict of {state: its rate}")
        for entry, (state, rate) in enumerate(rates.items()):
            known = (*(s.name for s in self.states), ir.HEADING, ir.LINE_LENGTH)
            name = next((name for name in known if self.is_symbol(state, name)), None)
            if name is None:
                raise call.error(f"{state} is no state of this model", "rates", entry)
            if name in self.rates:
                raise call.error(f"the dynamics of {name} are given twice", "rates", entry)
            self.rates[name] = Rate(checks.expression(call, "rates", rate, entry), call, entry)

    def is_symbol(self, candidate: Any, name: str) -> bool:
        """Whether `candidate` is this model's symbol `name`, and not another of that name."""
        return (
            isinstance(candidate, ca.SX)
            and candidate.is_scalar()
            and name in self.symbols
            and bool(ca.is_equal(candidate, self.symbols[name]))
        )

    def _require_free_reading(self, call: Call, name: str) -> None:
        readings = (*(signal.name for signal in self.signals), *self.measurements)
        if name in (*_STEP_ARGUMENTS, "self", *readings) or name.startswith("has_"):
            raise call.error(f"the name {name!r} would clash with another input of a step", "name")

    def _declare(self, call: Call, name: str) -> ca.SX:
        if names.identifier(call, name) in self.symbols or name in _TAKEN:
            raise call.error(f"the name {name!r} is already taken", "name")
        self.symbols[name] = ca.SX.sym(name)
        return self.symbols[name]
