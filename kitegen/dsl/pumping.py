"""Pumping cycles, as a spec states them."""

import casadi as ca

from kitegen.dsl import checks
from kitegen.dsl.graphs import graph_of_setting
from kitegen.dsl.model import Model
from kitegen.dsl.setting import setting
from kitegen.dsl.source import Call
from kitegen.dsl.terms import Number
from kitegen.ir import problem as ir


class Pumping:
    """Traction and retraction in turn, between two line lengths (m).

    `force` is the signal of the tether force (N), which is kept between `min_force` and
    `max_force`. The winch is sent at most `max_reel_speed` (m/s), changing by at most
    `reel_acceleration` (m/s^2), and the depower changes by at most `depower_rate` (1/s).
    """

    def __init__(
        self,
        force: ca.SX,
        *,
        shortest_line: Number,
        longest_line: Number,
        min_force: Number,
        max_force: Number,
        max_reel_speed: Number,
        reel_acceleration: Number = 2.0,
        depower_rate: Number = 0.3,
    ) -> None:
        self.call = call = Call.here("Pumping", "force")
        self.force = checks.expression(call, "force", force)
        given = {
            "shortest_line": shortest_line,
            "longest_line": longest_line,
            "min_force": min_force,
            "max_force": max_force,
            "max_reel_speed": max_reel_speed,
            "reel_acceleration": reel_acceleration,
            "depower_rate": depower_rate,
        }
        self.figures = {name: setting(call, name, x, above=0) for name, x in given.items()}

    def lowered(self, model: Model) -> ir.Pumping:
        names = [s.name for s in model.signals if model.is_symbol(self.force, s.name)]
        if not names:
            raise self.call.error("force takes a signal of this model: see model.signal", "force")
        graphs = {name: graph_of_setting(model, value) for name, value in self.figures.items()}
        return ir.Pumping(names[0], **graphs)
