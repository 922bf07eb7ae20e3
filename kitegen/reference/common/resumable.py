"""Work that is spread over steps, in a form that can be copied and pickled."""

from collections.abc import Callable, Generator
from typing import Any, Generic, TypeVar

Yield = TypeVar("Yield")


class Resumable(Generic[Yield]):
    """Stands in for the generator `function(*arguments)`, which Python cannot copy.

    A copy starts the work again and catches up. So the generator has to depend on its arguments
    alone, and nothing may change those while it runs.
    """

    def __init__(
        self, function: Callable[..., Generator[Yield, None, Any]], *arguments: Any
    ) -> None:
        self._function, self._arguments, self._done = function, arguments, 0
        self._generator: Generator[Yield, None, Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_generator": None}

    def __next__(self) -> Yield:
        if self._generator is None:
            self._generator = self._function(*self._arguments)
            for _ in range(self._done):
                next(self._generator)
        self._done += 1
        return next(self._generator)
