"""Calling a CasADi function many times at once, on NumPy arrays."""

import functools
import threading
from collections.abc import Sequence

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from kitegen.interface import Array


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
