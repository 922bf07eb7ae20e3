"""The model's functions on NumPy arrays, evaluated by CasADi's interpreter."""

import functools
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from kitegen.interface import Array
from kitegen.ir.equations import Equations
from kitegen.ir.problem import Problem


@dataclass(frozen=True)
class Conditions:
    """What the model depends on, besides its state and heading."""

    parameters: Mapping[str, float]
    line_length: float  # m
    signals: tuple[float, ...] = ()  # In the spec's order. If there are none, the nominal ones.

    def measured(self, problem: Problem) -> list[float]:
        """The line length and the signals."""
        return [self.line_length, *(self.signals or (s.nominal for s in problem.signals))]


@dataclass(frozen=True)
class Wish:
    """The figure that the spec wishes for."""

    centre: Array  # The mean theta and phi.
    size: float  # rad, the least half-width
    reserve: float  # Of the actuator's travel and speed.
    margins: Array  # rad to keep from each constraint

    @classmethod
    def of(cls, values: Array) -> "Wish":
        return cls(values[:2], float(values[2]), float(values[3]), values[4:])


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
        """The gain just now, over the usual."""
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


class Repeated:
    """A function called n times at once. If `chained`, its first output is its next first input.

    An argument holds the values for each call in turn, or those for one, which then serve all.
    """

    def __init__(self, inputs: list[ca.SX], outputs: list[ca.SX], chained: bool = False) -> None:
        function = ca.Function("model", inputs, [ca.densify(output) for output in outputs])
        self.__setstate__((function, chained))

    def __getstate__(self) -> tuple[ca.Function, bool]:
        """Without the buffers, which a copy must not share."""
        return self._function, self._chained

    def __setstate__(self, state: tuple[ca.Function, bool]) -> None:
        self._function, self._chained = function, chained = state
        repeat = function.mapaccum if chained else function.map
        self._bound = functools.lru_cache(32)(lambda count, _thread: _Bound(repeat(count), count))

    def __call__(self, count: int, *arguments: ArrayLike) -> list[Array]:
        return self._bound(count, threading.get_ident())(arguments)


class _Bound:
    """A repeated function on arrays of its own: far quicker than converting to and from DM."""

    def __init__(self, function: ca.Function, count: int) -> None:
        self._function = function  # The buffer points into it, and into the arrays.
        self._buffer, self._evaluate = function.buffer()
        self._inputs, self._outputs = [], []
        for index in range(function.n_in()):
            size, calls = function.size_in(index)
            flat = np.empty(calls * size)
            self._buffer.set_arg(index, flat.data)
            self._inputs.append(flat.reshape(calls, size))
        for index in range(function.n_out()):
            flat = np.empty(function.nnz_out(index))
            self._buffer.set_res(index, flat.data)
            self._outputs.append(flat.reshape(count, flat.size // count))

    def __call__(self, arguments: Sequence[ArrayLike]) -> list[Array]:
        for array, argument in zip(self._inputs, arguments, strict=True):
            values = np.asarray(argument)
            array[...] = values.reshape(array.shape) if values.size == array.size else values
        self._evaluate()
        return [output.copy() for output in self._outputs]
