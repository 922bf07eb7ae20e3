"""What the calls accept, and how they name a mistake in it."""

import contextlib
import functools
import inspect
import numbers
import os
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import numpy as np

from kitegen.errors import InputError, KitegenError

if TYPE_CHECKING:
    from kitegen.logs.mapping import Mapping as LogMapping

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")
_Source = TypeVar("_Source")

# For a flag, the keywords that may stand for it, and a value that shows the form.
_DICTS = {
    "column": (("columns",), '{"QUANTITY": "NAME"}'),
    "unit": (("units",), '{"QUANTITY": "UNIT"}'),
    "offset": (("offsets",), '{"QUANTITY": ZERO}'),
    "set": (("changes", "known"), '{"NAME": VALUE}'),
}


def expanded(source: _Source) -> _Source | str:
    """With the home folder for a path's `~`, since no shell has put it in. Else unchanged."""
    text = os.fsdecode(source) if isinstance(source, os.PathLike) else source
    if isinstance(text, str) and Path(text).parts[:1] == ("~",):
        return str(Path(text).expanduser())
    return source


def path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} takes a path, not {type(value).__name__}")
    return Path(expanded(value))


def number(name: str, value: object) -> float:
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} takes a number, not {value!r:.60}")
    return float(value)


def whole_number(name: str, value: object, least: int) -> int:
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} takes a whole number from {least} up, not {value!r:.60}")
    return int(value)


def by_name(name: str, value: Any, example: str) -> dict[str, Any]:
    """A dict, or a pandas Series such as a row of a table. None is an empty one."""
    if value is None:
        return {}
    is_series = getattr(value, "ndim", None) == 1 and hasattr(value, "items")
    if not (isinstance(value, Mapping) or is_series) or not all(
        isinstance(key, str) for key, _ in value.items()
    ):
        raise InputError(f"{name} takes a dict such as {example}, not {value!r:.60}")
    return {str(key): item for key, item in value.items()}


def optional(
    check: Callable[[str, object], _Returned], name: str, value: object
) -> _Returned | None:
    return None if value is None else check(name, value)


def log_mapping(options: Mapping[str, Any]) -> "LogMapping":
    """From a call's `LogOptions`."""
    from kitegen.logs.options import mapping_of

    return mapping_of({**options, "mapping": expanded(options.get("mapping"))})


def flags_explained(call: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """`flags_as_keywords` around the whole call. Its warnings have one more frame to skip."""

    @functools.wraps(call)
    def explaining(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Returned:
        with flags_as_keywords(call):
            return call(*arguments, **keywords)

    return explaining


@contextlib.contextmanager
def flags_as_keywords(call: Callable[..., object]) -> Iterator[None]:
    """Messages name the commands' flags. A traceback then also gives the call's own keywords."""
    try:
        yield
    except KitegenError as error:
        flags = dict.fromkeys(re.findall(r"(?<![\w-])--([a-z-]+)", str(error)))
        forms = {flag: _in_python(flag, _keywords_of(call)) for flag in flags}
        if advice := [f"{form} for --{flag}" for flag, form in forms.items() if form]:
            note = f"In Python, write {', and '.join(advice)}."
            vars(error).setdefault("__notes__", []).append(note)  # Python 3.10 has no add_note.
        raise


def _in_python(flag: str, keywords: Mapping[str, bool]) -> str | None:
    names, value = _DICTS.get(flag, ((flag.replace("-", "_"),), "..."))
    forms = (f"{name}={True if keywords[name] else value}" for name in names if name in keywords)
    return next(forms, None)


def _keywords_of(call: Callable[..., object]) -> dict[str, bool]:
    """For each, whether it is a switch."""
    from kitegen.logs.options import LogOptions

    kinds = {name: each.annotation for name, each in inspect.signature(call).parameters.items()}
    if "options" in kinds:
        kinds |= LogOptions.__annotations__
    return {name: kind in (bool, "bool", "bool | None") for name, kind in kinds.items()}


def _scalar(value: object) -> object:
    is_numpys = isinstance(value, np.generic | np.ndarray) and value.ndim == 0
    return np.asarray(value).item() if is_numpys else value
