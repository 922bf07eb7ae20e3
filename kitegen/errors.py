"""The errors that are the user's to fix. The command line prints them and exits with status 2."""

import difflib
from collections.abc import Iterable
from typing import Any


class KitegenError(Exception):
    """Bad input or a missing tool. The message names the cause."""

    def __reduce__(self) -> tuple[Any, ...]:
        """So that it reaches another process, also if its constructor takes other arguments."""
        return _restored, (type(self), self.args), vars(self)


class InputError(KitegenError, ValueError):
    """A value, file or folder that kitegen cannot use."""


class SpecError(InputError):
    """A mistake in a spec. The message starts with its file and line."""


class ToolError(KitegenError):
    """A compiler or another outside program is missing, or failed."""


class KitegenWarning(UserWarning):
    """The work was done, but there is something that the user should know."""


def unknown(kind: str, name: str, choices: Iterable[str]) -> str:
    """The message for a name that is none of `choices`."""
    known = list(choices)
    close = difflib.get_close_matches(name, known, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"
    return f"unknown {kind} {name!r}; {hint}"


def _restored(kind: type[KitegenError], arguments: tuple[Any, ...]) -> KitegenError:
    return kind.__new__(kind, *arguments)
