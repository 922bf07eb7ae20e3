"""The spec's own kite in plain C, for the programs that fly it: the example and the simulator."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from kitegen.codegen import printer
from kitegen.codegen.precision import RealType
from kitegen.ir.graph import Graph, from_casadi
from kitegen.ir.integration import sampled_rate
from kitegen.ir.kite import KiteEquations
from kitegen.ir.problem import HEADING, LINE_LENGTH, Problem

_HEADINGS = np.linspace(-math.pi, math.pi, 5)
_STEP_SHARE = 0.7  # Of the shortest time constant. A Runge-Kutta step is stable up to 2.8 of them.


@dataclass(frozen=True)
class Printed:
    """The bodies of two functions, which set `rate[i]` and `measured[i]`."""

    rate: str
    measured: str
    tables: dict[str, tuple[float, ...]]  # The arrays that they read, by name.


class KiteModel:
    def __init__(self, problem: Problem, is_sampled: bool = False) -> None:
        """If it `is_sampled`, the rate is one for Euler steps of a sample, however stiff it is."""
        self._problem, self._eq = problem, KiteEquations(problem)
        eq = self._eq
        self._values = ca.vertcat(eq.motion, eq.steering, eq.inputs, eq.conditions)
        stiffness = problem.stiffness if is_sampled else None
        self._rate = sampled_rate(eq.motion, eq.rate, stiffness, problem.sample_time)

    def printed(
        self, places: Sequence[str], real: RealType, real_name: str, taken: Iterable[str]
    ) -> Printed:
        """`places` are where the C finds the motion, the steering, the inputs and the conditions.

        The bodies use no local name that is `taken`.
        """
        problem, reserved = self._problem, {*taken, "rate", "measured"}
        names = [*(s.name for s in problem.states), HEADING, "steering"]
        names += [*(u.name for u in problem.inputs), *problem.defaults, LINE_LENGTH]
        names += [signal.name for signal in problem.signals]
        sources = {
            symbol.name(): printer.Source(place, name)
            for symbol, place, name in zip(self._values.elements(), places, names, strict=True)
        }
        rate, measured = (from_casadi(x.elements()) for x in (self._rate, self._eq.measured))
        lookups = [node for g in (rate, measured) for node in g.nodes if node.op == "lookup"]

        def body(graph: Graph, array: str) -> str:
            targets = [f"{array}[{i}]" for i in range(len(graph.outputs))]
            lines = printer.statements(graph, sources, targets, real, real_name, reserved)
            text = "\n".join(map(_wrapped, lines))
            for table in map(printer.table_name, lookups):
                text = text.replace(f"{table}[", f"{table}_[")
            return text

        # A unity build also holds the controller's own copy of each table, under the plain name.
        tables = {f"{printer.table_name(node)}_": node.values for node in lookups}
        return Printed(body(rate, "rate"), body(measured, "measured"), tables)

    def nominal_values(self) -> list[float]:
        """In the order of `places`, for a kite that flies level through the figure's centre."""
        problem = self._problem
        controls = [0.0, *(u.nominal for u in problem.inputs)]
        return [*problem.initial_state, math.pi / 2, *controls, *self._eq.nominal_conditions]

    def longest_step(self, values: Sequence[float]) -> float:
        """The time step in s that resolves the fastest motion about these values."""
        eq, point = self._eq, np.array(values)
        slopes = ca.Function("slopes", [self._values], [ca.jacobian(eq.rate, eq.motion)])
        fastest = 0.0
        for point[len(self._problem.states)] in _HEADINGS:
            matrix = np.nan_to_num(slopes(point).full(), posinf=0, neginf=0)
            fastest = max(fastest, float(np.abs(np.linalg.eigvals(matrix)).max()))
        return _STEP_SHARE / fastest if fastest else math.inf


def _wrapped(line: str) -> str:
    return textwrap.fill(
        line,
        96,
        initial_indent=" " * 4,
        subsequent_indent=" " * 8,
        break_long_words=False,
        break_on_hyphens=False,
    )
