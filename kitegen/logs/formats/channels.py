"""What every format but text has in common: named channels, each with a clock."""

import abc
import contextlib
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from kitegen.errors import InputError, KitegenError
from kitegen.logs import source

MAX_CHANNELS = 50_000


@dataclass(frozen=True)
class Channel:
    name: str
    length: int | None = None  # None where only reading it would tell.
    unit: str | None = None
    clock: str | None = None  # The channel of its times, where the format fixes that.
    stamps: str | None = None  # For a clock of receipt: the channel of the sender's own times.
    is_time: bool = False  # By its type, as a column of dates is, whatever its name.

    @property
    def group(self) -> str:
        return re.sub(r"[./]?[^./]*$", "", re.sub(r"[\[(][^\[(]*[\])]$", "", self.name))


class Source(abc.ABC):
    """An open file. Any library may raise anything on a damaged one: see `guarded`."""

    channels: list[Channel]
    notes: Sequence[str] = ()
    hints: Sequence[str] = ()  # Notes that matter only if a channel is missing.
    aliases: Mapping[str, str] = MappingProxyType(
        {}
    )  # Another name that the user may give -> the channel's.
    simulation_clock: str | None = None  # A clock whose stamps are a simulator's time.
    is_table: bool = False  # All its channels share their rows.

    @abc.abstractmethod
    def read(self, names: Sequence[str]) -> dict[str, Any]:
        """For each, an array or a pandas Series of numbers, times or text."""


@contextlib.contextmanager
def guarded(kind: str) -> Iterator[None]:
    """Report a library's exception as a fault of the file, and silence its prints."""
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            yield
    except KitegenError:
        raise
    except Exception as error:
        reason = str(error)[:200] or type(error).__name__
        raise InputError(f"this {kind} file is damaged, or cannot be read: {reason}") from None


def check_rows(count: int) -> None:
    if count > source.MAX_LINES:
        raise InputError(
            f"a log can have at most {source.MAX_LINES:,} rows in a channel: split it into several"
        )


def columns_of(name: str, shape: tuple[int, ...]) -> dict[str, int | None]:
    """The channels of an array: itself, or `name[i]` for each along its shorter side."""
    sides = [side for side in shape if side != 1]
    if len(sides) == 1 and sides[0] > 1:
        return {name: None}
    if len(sides) == 2 and 0 < min(sides) <= 1000:
        return {f"{name}[{index}]": index for index in range(min(sides))}
    return {}


def column_of(array: Any, index: int | None) -> np.ndarray:
    """Of an array, or of a data set that is read only as far as it is indexed."""
    if index is None:
        return np.ravel(array[()])
    longest = int(np.argmax(array.shape))
    place = (slice(None) if i == longest else index * (n > 1) for i, n in enumerate(array.shape))
    return np.asarray(array[tuple(place)])
