"""Keeps what the reference took long to compute, for the next verify in this process."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

Item = TypeVar("Item")


class Store(Protocol):
    def items(self, key: Hashable, compute: Callable[[], Iterable[Item]]) -> Iterator[Item]:
        """What `compute` gives, or gave before for this key."""


class InMemory:
    """Keeps the latest `size` sequences. For another it asks the store `behind`, if it has one."""

    def __init__(self, size: int, behind: Store | None = None) -> None:
        self._size, self._behind = size, behind
        self._known: dict[Hashable, list[Any]] = {}

    def items(self, key: Hashable, compute: Callable[[], Iterable[Item]]) -> Iterator[Item]:
        if (known := self._known.pop(key, None)) is not None:
            self._known[key] = known
            yield from known
            return
        known = []
        for item in self._behind.items(key, compute) if self._behind else compute():
            known.append(item)
            yield item
        self._known[key] = known
        if len(self._known) > self._size:
            del self._known[next(iter(self._known))]


_store: Store = InMemory(20)


def remembered(key: Hashable, compute: Callable[[], Iterable[Item]]) -> Iterator[Item]:
    """Unlike `functools.cache`, it hands on each item as it comes, so that progress can be shown.

    The key has to hold all that the items depend on.
    """
    return _store.items(key, compute)


def use(store: Store) -> Store:
    """Keep everything in `store` from now on. Returns the one before."""
    global _store
    before, _store = _store, store
    return before
