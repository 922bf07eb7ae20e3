"""The model's functions on NumPy arrays, evaluated by CasADi's interpreter."""

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from kitegen.interface import Array
from kitegen.ir.equations import Equations
from kitegen.ir.problem import Problem
from kitegen.reference.common.conditions import Conditions, Wish
from kitegen.reference.common.repeated import Repeated


class Model:
    """Each method takes a run of n states (n, states) and headings (n,)."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        eq = Equations(problem, has_signals=True)
        given = [eq.state, eq.heading, ca.vertcat(eq.parameters, eq.line_length, eq.signals)]
        duration = ca.SX.sym("duration")
        ratio = ca.SX.sym("ratio")
        scale = ca.vertcat(ratio, ratio, ca.DM.ones(len(problem.states) - 2))
        following = eq.state + duration * scale * eq.rate
        self._step = Repeated([*given, duration, ratio], [following], chained=True)
        self._rates = Repeated(given, [eq.rate, eq.rate_by_parameters.T, eq.rate_by_further.T])
        self.fit_iterations = eq.fit_iterations
        self._jacobians = Repeated(given, [eq.a.T, eq.b])
        self._rows = Repeated(given, [eq.row_values, eq.row_gradients.T])
        self._wish = Repeated(given[-1:], [eq.wish, eq.schedule])

    def wish(self, conditions: Conditions) -> Wish:
        return Wish.of(self._wish(1, self._given(conditions))[0][0])

    def schedule(self, conditions: Conditions) -> float:
        """The scheduled gain in these conditions, over the nominal gain."""
        return self._wish(1, self._given(conditions))[1].item()

    def fly(
        self,
        conditions: Conditions,
        start: Array,
        headings: ArrayLike,
        durations: ArrayLike | None = None,
        speed_ratio: float = 1.0,
    ) -> Array:
        """The state after each forward Euler step, of one sample unless `durations` (s) differ."""
        durations = self.problem.sample_time if durations is None else durations
        given = self._given(conditions)
        return self._step(np.size(headings), start, headings, given, durations, speed_ratio)[0]

    def rates(self, conditions: Conditions, state: Array, heading: float) -> list[Array]:
        """At one state: its rates, and their derivatives by parameters and by further states."""
        rates, *derivatives = self._rates(1, state, heading, self._given(conditions))
        return [
            rates[0],
            *(matrix.reshape(len(state), matrix.size // len(state)) for matrix in derivatives),
        ]

    def jacobians(self, conditions: Conditions, states: Array, headings: Array) -> list[Array]:
        """The paper's A (n, states, states) and B (n, states)."""
        count, size = states.shape
        a, b = self._jacobians(count, states, headings, self._given(conditions))
        return [a.reshape(count, size, size), b]

    def rows(self, conditions: Conditions, states: Array, headings: Array) -> list[Array]:
        """Values (n, rows) and gradients (n, rows, states + 1) of the costs and constraints."""
        count, size = states.shape
        values, gradients = self._rows(count, states, headings, self._given(conditions))
        return [values, gradients.reshape(count, -1, size + 1)]

    def _given(self, conditions: Conditions) -> list[float]:
        values = [conditions.parameters[parameter.name] for parameter in self.problem.parameters]
        return [*values, *conditions.measured(self.problem)]
