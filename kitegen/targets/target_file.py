"""Reading a user's own target from a TOML file."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

import msgspec

from kitegen import shell
from kitegen.errors import InputError, unknown
from kitegen.ir.options import PRECISIONS, PROGRAM, TARGETS, Memory, System, Target
from kitegen.toml_file import in_words, read_toml

FORMAT_VERSION = 1

_WORD_LISTS = ("flags", "link_flags", "run")
_CHOICES = {"system": get_args(System), "precision": PRECISIONS}


def read_target(path: Path, bases: Mapping[str, Target]) -> Target:
    if not path.is_file():
        raise InputError(f"{path}: there is no such target file")
    try:
        return _target(read_toml(path), path, bases)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _target(given: dict[str, Any], path: Path, bases: Mapping[str, Target]) -> Target:
    version = given.pop("format_version", FORMAT_VERSION)
    if type(version) is not int or version < 1:
        raise InputError(f"format_version must be a whole number from 1, not {version!r}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"it is for a newer kitegen (format version {version}; this one reads up to "
            f"{FORMAT_VERSION}): upgrade kitegen"
        )
    _refuse_unknown_keys(given, ("base", *Target.__struct_fields__))
    if isinstance(given.get("memory"), dict):
        _refuse_unknown_keys(given["memory"], Memory.__struct_fields__)
    for key in _WORD_LISTS:
        if isinstance(given.get(key), str):
            given[key] = _words(key, given[key])
    for key, choices in _CHOICES.items():
        if key in given and given[key] not in choices:
            raise InputError(unknown(key, str(given[key]), choices))

    inherited = _base(given.pop("base"), bases) if "base" in given else {"system": "bare-metal"}
    name = "-".join(re.findall(r"[A-Za-z0-9]+", path.stem)) or "own"
    data = inherited | {"name": name} | given
    try:
        target = msgspec.convert(data, Target)
    except msgspec.ValidationError as error:
        if isinstance(data["name"], str) and str(error).endswith("`$.name`"):
            raise InputError(
                f"name = {data['name']!r:.60}: start with a letter or a digit, and use only ASCII "
                "letters, digits and _ . + -"
            ) from None
        raise InputError(in_words(error, data)) from None
    if target.name in TARGETS:
        raise InputError(f'{target.name!r} is built in: give yours another, with name = "..."')
    words = (target.compiler, target.binutils or "", *target.flags, *target.link_flags, *target.run)
    if not all(word.isprintable() for word in words):
        raise InputError(
            "a command holds a control character: write a backslash in 'single quotes'"
        )
    if target.run and not any(PROGRAM in word for word in target.run):
        raise InputError(f"run must say where the program goes, with {PROGRAM}")
    return msgspec.structs.replace(
        target,
        compiler=_anchored(target.compiler, path),
        binutils=target.binutils and _anchored(target.binutils, path),
        run=(*(_anchored(word, path) for word in target.run[:1]), *target.run[1:]),
    )


def _words(key: str, line: str) -> list[str]:
    try:
        return shell.split(line)
    except ValueError:
        raise InputError(
            f"{key} = {line!r:.60}: it ends within a quote, or with a backslash"
        ) from None


def _refuse_unknown_keys(given: dict[str, Any], known: tuple[str, ...]) -> None:
    for key in given:
        if key not in known:
            raise InputError(unknown("key", key, known))


def _base(name: Any, bases: Mapping[str, Target]) -> dict[str, Any]:
    if not isinstance(name, str) or name not in bases:
        raise InputError(unknown("base", str(name), bases))
    return msgspec.to_builtins(bases[name])


def _anchored(program: str, path: Path) -> str:
    """Resolve a program's relative path against the folder of the target's file."""
    program = program.replace(os.sep, "/")
    if "/" not in program or PROGRAM in program:
        return program
    anchored = str(path.parent.absolute() / Path(program).expanduser())
    return anchored + "/" * program.endswith("/")
