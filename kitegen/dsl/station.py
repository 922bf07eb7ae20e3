"""The ground station of a spec that plans its own winch."""

import casadi as ca

from kitegen.dsl import checks
from kitegen.dsl.graphs import graph_of, graph_of_setting
from kitegen.dsl.model import Model
from kitegen.dsl.setting import setting
from kitegen.dsl.source import Call
from kitegen.dsl.terms import Number
from kitegen.ir import problem as ir


class Station:
    """Tells the monitor which parts of the model are the winch, and what the station can bear.

    `force` is the expression of a `model.measurement`: the tether force, in N. `reel` is the input
    that is the line's rate, in m/s. `depower` is an input that lowers the force as it rises from
    its nominal value. The drum stops at the line's ends (m), whatever the plan says. A force
    outside its limits is a fault, and so is an `airspeed` that falls below `least_airspeed` (m/s).

    None of this constrains the plan: state the same limits as constraints of the guidance.
    """

    def __init__(
        self,
        force: ca.SX,
        *,
        reel: ca.SX,
        depower: ca.SX | None = None,
        shortest_line: Number,
        longest_line: Number,
        min_force: Number,
        max_force: Number,
        airspeed: ca.SX | None = None,
        least_airspeed: Number | None = None,
    ) -> None:
        self.call = call = Call.here("Station", "force")
        self.force = checks.expression(call, "force", force)
        self.reel = checks.expression(call, "reel", reel)
        self.depower = None if depower is None else checks.expression(call, "depower", depower)
        if (airspeed is None) != (least_airspeed is None):
            argument = "least_airspeed" if airspeed is None else "airspeed"
            raise call.error("airspeed and least_airspeed go together: give both", argument)
        self.airspeed = None if airspeed is None else checks.expression(call, "airspeed", airspeed)
        given = {
            "shortest_line": shortest_line,
            "longest_line": longest_line,
            "min_force": min_force,
            "max_force": max_force,
        }
        self.figures = {name: setting(call, name, x, above=0) for name, x in given.items()}
        least = 0.0 if least_airspeed is None else least_airspeed
        self.figures["least_airspeed"] = setting(call, "least_airspeed", least, at_least=0)

    def lowered(self, model: Model, inputs: tuple[ir.Input, ...]) -> ir.Station:
        if ir.HEADING not in model.rates:
            raise self.call.error(
                "kg.Station judges the kite by its model in every mode, so that needs its own "
                "turn law: give model.dynamics a rate of the heading"
            )
        reel = self._reel_name(model, inputs)
        depower = "" if self.depower is None else self._input_name(model, "depower", self.depower)
        graph_of(model, self.force, self.call, "force")  # Refuses a symbol of another model.
        if depower == reel or (depower and depower not in _causes(model, self.force)):
            message = "depower takes an input, other than the reel, that the force depends on"
            raise self.call.error(message, "depower")
        airspeed = self.airspeed
        return ir.Station(
            force=self._force_name(model),
            reel=reel,
            depower=depower,
            airspeed=None if airspeed is None else graph_of(model, airspeed, self.call, "airspeed"),
            **{name: graph_of_setting(model, value) for name, value in self.figures.items()},
        )

    def _force_name(self, model: Model) -> str:
        for name, measured in model.measurements.items():
            if ca.is_equal(measured.expression, self.force):
                return name
        raise self.call.error(
            "force takes the very expression that was given to a model.measurement", "force"
        )

    def _input_name(self, model: Model, argument: str, symbol: ca.SX) -> str:
        for name in model.inputs:
            if model.is_symbol(symbol, name):
                return name
        message = f"{argument} takes an input of this model: see model.input"
        raise self.call.error(message, argument)

    def _reel_name(self, model: Model, inputs: tuple[ir.Input, ...]) -> str:
        name = self._input_name(model, "reel", self.reel)
        rate, stated = model.rates.get(ir.LINE_LENGTH), model.inputs[name]
        if rate is None or not model.is_symbol(rate.expression, name):
            message = f"{name} has to be the rate of the line length in model.dynamics"
            raise self.call.error(message, "reel")
        if stated.rate is None:
            message = f"to stop at the line's ends, {name} needs the drum's acceleration as `rate`"
            raise self.call.error(message, "reel")
        if next(each for each in inputs if each.name == name).nominal != 0:
            message = f"a drum that is held stands still, so the nominal value of {name} must be 0"
            raise self.call.error(message, "reel")
        return name


def _causes(model: Model, expression: ca.SX) -> set[str]:
    """The symbols in it, and in the rates of the states among them, as of a line that stretches."""
    found: set[str] = set()
    waiting = [expression]
    while waiting:
        new = {symbol.name() for symbol in ca.symvar(waiting.pop())} - found
        found |= new
        waiting += [model.rates[name].expression for name in new if name in model.rates]
    return found
