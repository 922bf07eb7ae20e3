"""The kite model: its symbols and their dynamics."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import casadi as ca

from kitegen.dsl import checks, guard, names
from kitegen.dsl.source import Call
from kitegen.ir import problem as ir

MAX_STATES = 10
MAX_PARAMETERS = 24
MAX_SIGNALS = 8
MAX_SMOOTHING = 600.0  # s

_BUILT_IN = (ir.THETA, ir.PHI, ir.HEADING, ir.LINE_LENGTH, ir.NOMINAL_LENGTH, ir.STEERING)
# Keyword arguments of reset() and similar calls.
_TAKEN = ("gain", "delay", "adapt", "line_length", "self")
_INPUTS = ("heading", "applied_steering")  # Arguments of a step, besides the signals.


@dataclass(frozen=True)
class Rate:
    """A state's time derivative, and the entry of the dynamics() call that gave it."""

    expression: ca.SX
    call: Call
    entry: int


class Model:
    """How the kite moves, given its heading."""

    def __init__(self) -> None:
        self.call = Call.here("Model")
        self.symbols = {name: ca.SX.sym(name) for name in _BUILT_IN}
        self.states = [ir.State(ir.THETA, 0.0, "rad"), ir.State(ir.PHI, 0.0, "rad")]
        self.parameters: list[ir.Parameter] = []
        self.signals: list[ir.Signal] = []
        self.rates: dict[str, Rate] = {}
        self.nominal_line_length = 90.0
        guard.protect(self)

    def line_angles(self) -> tuple[ca.SX, ca.SX]:
        """The measured states: elevation theta and azimuth phi, in rad."""
        return self.symbols[ir.THETA], self.symbols[ir.PHI]

    def heading(self) -> ca.SX:
        """The input gamma, in rad: zero is straight up, positive is toward +phi."""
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

    def state(self, name: str, initial: float = 0.0, *, unit: str = "") -> ca.SX:
        """A further state. It is not measured: the controller carries it forward by the model."""
        call = Call.here("state", "name", "initial")
        if len(self.states) == MAX_STATES:
            raise call.error(f"a model can have at most {MAX_STATES} states")
        symbol = self._declare(call, name)
        initial = checks.number(call, "initial", initial, label=f"the initial value of {name}")
        self.states.append(
            ir.State(name, initial, checks.instance(call, "unit", unit, str, "text"))
        )
        return symbol

    def parameter(
        self,
        name: str,
        value: float,
        bounds: tuple[float, float] | None = None,
        *,
        identify: bool = False,
        unit: str = "",
        wraps: bool = False,
    ) -> ca.SX:
        """A number that can be set at run time, within `bounds`.

        With `wraps` it is a direction in rad, taken modulo 2 pi.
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
        if checks.flag(call, "identify", identify) and bounds is None:
            raise call.error(f"{name} needs bounds to be identified", "identify")
        pair = (-ir.UNBOUNDED, ir.UNBOUNDED) if bounds is None else bounds
        lower, upper = checks.bounds(call, "bounds", pair, value, of=name)
        if identify and lower == upper:
            raise call.error(f"{name} cannot be identified between equal bounds", "bounds")
        unit = checks.instance(call, "unit", unit, str, "text")
        self.parameters.append(ir.Parameter(name, value, lower, upper, identify, unit, wraps))
        return symbol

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
        if isinstance(name, str) and (name in _INPUTS or name.startswith("has_")):
            raise call.error(f"the name {name!r} would clash with another input of a step", "name")
        symbol = self._declare(call, name)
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
        """Give each state's time derivative, as {state: expression}."""
        call = Call.here("dynamics", "rates")
        checks.instance(call, "rates", rates, dict, "a dict of {state: its rate}")
        for entry, (state, rate) in enumerate(rates.items()):
            name = next((s.name for s in self.states if self.is_symbol(state, s.name)), None)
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

    def _declare(self, call: Call, name: str) -> ca.SX:
        if names.identifier(call, name) in self.symbols or name in _TAKEN:
            raise call.error(f"the name {name!r} is already taken", "name")
        self.symbols[name] = ca.SX.sym(name)
        return self.symbols[name]
