"""The figures of the kite that the examples fly, and the orders that they give."""

import itertools
import math
from typing import Any

import casadi as ca

from kitegen.codegen.constants import Table
from kitegen.codegen.kite import KiteModel
from kitegen.codegen.precision import RealType
from kitegen.codegen.prefix import prefixed
from kitegen.contract.modes import FlightMode
from kitegen.ir.graph import Graph
from kitegen.ir.kite import Cruise
from kitegen.ir.problem import Problem

_ORDER_TIME, _PUMPING_TIME = 30.0, 90.0  # s
_LINE_TIME = 0.5  # s from one printed line to the next
_FIRST_STROKE = 0.25  # Of the line between its two lengths, so that a retraction comes soon.
_OWN_TIME, _OWN_LAPS = 60.0, 2  # The least that the spec's own kite flies: s, and laps of its path.
_C_NAMES = ("kite", "motion", "MOTION", "HEADING", "CONTROLS", "ACTUATOR_SHARE", "MORE_COLUMNS")


def figures(problem: Problem, real: RealType) -> dict[str, Any]:
    def samples(time: float) -> int:
        return max(1, round(time / problem.sample_time))

    def nominal(graph: Graph) -> float:
        return float(graph.to_casadi({name: ca.SX(x) for name, x in problem.nominal.items()}))

    orders = problem.orders
    orders += [FlightMode.FIGURE] * (FlightMode.PARK in orders)
    times = [_PUMPING_TIME if order is FlightMode.PUMP else _ORDER_TIME for order in orders]
    # Only the toy has the force that kg.Pumping needs. A spec's own equations may not hold off
    # its path, so their kite gets no further order.
    is_own = problem.is_general and not problem.pumping
    if is_own:
        laps = (_OWN_LAPS * path.period for path in problem.paths)
        orders, times = orders[:1], [math.ceil(max([_OWN_TIME, *laps]))]
    *starts, end = itertools.accumulate(map(samples, times), initial=0)
    found = {
        "orders": list(zip(starts, orders, strict=True)),
        "steps": end,
        "steps_per_line": samples(_LINE_TIME),
        "delay_samples": samples(problem.steering.delay.value),
        "downwind": nominal(problem.wishes[1]) if problem.compass else 0.0,
        "line_length": problem.line_length,
        "speed_ratio": lambda: _speed_ratio(problem),  # Only one of the toys needs it.
        "own": _own_kite(problem, real) if is_own else None,
    }
    if pumping := problem.pumping:
        shortest, longest = nominal(pumping.shortest_line), nominal(pumping.longest_line)
        found["line_length"] = longest - _FIRST_STROKE * (longest - shortest)
        force = math.sqrt(nominal(pumping.min_force) * nominal(pumping.max_force))
        found["force"] = float(f"{force:.3g}")
    return found


def _speed_ratio(problem: Problem) -> float:
    """The usual speed on a figure, over that at its start. A heavy kite is slow in that climb."""
    cruise = Cruise(problem)
    level, first = cruise.speed(math.pi / 2), cruise.speed(problem.figure.centre_heading)
    return round(min((level / first + 1) / 2, 2.0), 2) if level > first > 0 else 1.0


def _own_kite(problem: Problem, real: RealType) -> dict[str, Any]:
    model = KiteModel(problem, is_sampled=True)
    step, line = problem.sample_time, problem.line_state
    controls = [("the steering", problem.steering.delay.value, 0.0)]
    controls += [(u.name, u.delay, u.nominal) for u in problem.inputs]
    length = real.literal(problem.line_length)
    places = [f"motion[{i}]" for i in range(len(problem.states) + 1)]
    places += [f"kite.felt[{j}]" for j in range(len(controls))]
    places += [f"kite.parameters.{name}" for name in problem.defaults]
    places += [length, *(real.literal(signal.nominal) for signal in problem.signals)]
    printed = model.printed(places, real, prefixed("kg_real", problem.name), _C_NAMES)
    lag = problem.defaults["lag"]
    return {
        "rate": printed.rate,
        "measured": printed.measured,
        "tables": [Table(f"{name}[{len(v)}]", list(v)) for name, v in printed.tables.items()],
        "controls": [
            {"name": name, "delay": round(delay / step), "nominal": nominal}
            for name, delay, nominal in controls
        ],
        "actuator_share": round(-math.expm1(-step / lag), 6) if lag else 1.0,
        "line_length": length if line is None else f"kite.motion[{line}]",
        "columns": [
            *(f"{u.name}_command" for u in problem.inputs),
            *(f"true_{state.name}" for state in problem.states[2:]),
            *(measurement.name for measurement in problem.measurements),
        ],
    }
