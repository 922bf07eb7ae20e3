"""The figures of the toy kite that the examples fly, and the orders that they give."""

import itertools
import math
from typing import Any

import casadi as ca

from kitegen.contract.modes import FlightMode
from kitegen.ir.graph import Graph
from kitegen.ir.problem import Problem

_ORDER_TIME, _PUMPING_TIME = 30.0, 90.0  # s
_LINE_TIME = 0.5  # s from one printed line to the next
_FIRST_STROKE = 0.25  # Of the line between its two lengths, so that a retraction comes soon.


def figures(problem: Problem) -> dict[str, Any]:
    def samples(time: float) -> int:
        return max(1, round(time / problem.sample_time))

    def nominal(graph: Graph) -> float:
        return float(graph.to_casadi({name: ca.SX(x) for name, x in problem.nominal.items()}))

    orders = problem.orders
    orders += [FlightMode.FIGURE] * (FlightMode.PARK in orders)
    times = [_PUMPING_TIME if order is FlightMode.PUMP else _ORDER_TIME for order in orders]
    *starts, end = itertools.accumulate(map(samples, times), initial=0)
    found = {
        "orders": list(zip(starts, orders, strict=True)),
        "steps": end,
        "steps_per_line": samples(_LINE_TIME),
        "delay_samples": samples(problem.steering.delay.value),
        "downwind": nominal(problem.wishes[1]) if problem.compass else 0.0,
        "line_length": problem.line_length,
    }
    if pumping := problem.pumping:
        shortest, longest = nominal(pumping.shortest_line), nominal(pumping.longest_line)
        found["line_length"] = longest - _FIRST_STROKE * (longest - shortest)
        force = math.sqrt(nominal(pumping.min_force) * nominal(pumping.max_force))
        found["force"] = float(f"{force:.3g}")
    return found
