"""Reading a user's TOML file, and saying in words what is wrong with a value in it."""

import json
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec

from kitegen.errors import InputError

_MAX_BYTES = 10_000_000
_MAX_DEPTH, _MAX_PARTS = 16, 100_000  # The dotted parts of one key, and of all keys.
# Each closing quote is optional, so that no search goes over the same text twice.
_TEXT_OR_COMMENT = re.compile(
    r'"""[^"\\]*(?:(?:\\.|"(?!""))[^"\\]*)*(?:"{3,5})?'
    r"|'''.*?(?:'{3,5}|\Z)"
    r'|"[^"\\\n]*(?:\\.[^"\\\n]*)*"?'
    r"|'[^'\n]*'?"
    r"|#[^\n]*",
    re.DOTALL,
)
_KEY_OR_VALUE = re.compile(r"(\[?)([^\[\]{}=,\n]*)([\]=]?)")
_UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_SAVE_AGAIN = "save the file as UTF-8"
_KINDS = {
    "int": "a whole number",
    "float": "a number",
    "str": "text in quotes",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
}
_BOUNDS = {">=": "at least", "<=": "at most", ">": "more than", "<": "less than"}


def read_toml(path: Path) -> dict[str, Any]:
    """In UTF-8, 16 or 32. No code page is guessed, so in one only comments may go beyond ASCII.

    An InputError's message leaves the file's name to the caller.
    """
    with path.open("rb") as file:
        content = file.read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise InputError(
            f"it is larger than {_MAX_BYTES // 10**6} MB, so it is no file of settings"
        )
    encoding = json.detect_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise InputError(f"it is not whole as {encoding.upper()}: {_SAVE_AGAIN}") from None
        return _in_a_code_page(content.removeprefix(b"\xef\xbb\xbf").decode("ascii", "replace"))
    return parse_toml(text)


def parse_toml(text: str) -> dict[str, Any]:
    text = re.sub(r"\r\n?", "\n", text)
    _check_keys(text)
    try:
        return msgspec.toml.decode(text)
    except (msgspec.DecodeError, RecursionError, ValueError) as error:
        raise InputError(f"{error}{_faulty_line(str(error), text)}") from None


def _faulty_line(message: str, text: str) -> str:
    """With what cannot be seen spelled out, such as a no-break space from a web page."""
    if not (found := re.search(r"\(at line (\d+), column (\d+)\)$", message)):
        return ""
    line, column = text.split("\n")[int(found[1]) - 1], int(found[2]) - 1
    shown = f": {line[max(column - 40, 0) : column + 40]!r}"
    if (character := line[column : column + 1]).isascii() or character == _UNREADABLE:
        return shown
    return f"{shown} has a {unicodedata.name(character, 'foreign character').lower()} there"


def _check_keys(text: str) -> None:
    """The parser takes a kilobyte for each part of a key, and the square of a key's length."""
    bare, parts = _TEXT_OR_COMMENT.sub("", text), 0
    for found in _KEY_OR_VALUE.finditer(bare):
        opening, words, closing = found.groups()
        if (dots := words.count(".")) >= _MAX_DEPTH:
            raise InputError(
                f"a key has more than {_MAX_DEPTH} dotted parts: {words.strip()[:40]!r}..."
            )
        parts += dots + 1 if closing == "=" or (opening and closing == "]") else 0
        if parts > _MAX_PARTS:
            raise InputError(f"it has more than {_MAX_PARTS:,} keys, so it is no file of settings")


def _in_a_code_page(text: str) -> dict[str, Any]:
    try:
        data = parse_toml(text)
    except InputError as error:
        raise InputError(
            f"{error}. It is also not UTF-8, which may be why: {_SAVE_AGAIN}"
        ) from None
    for key, value in _texts(data, ""):
        if _UNREADABLE in key + value:
            raise InputError(
                f"{key.replace(_UNREADABLE, '?')} holds a character in a legacy code page, and "
                f"nothing says which: {_SAVE_AGAIN}"
            )
    return data


def _texts(value: Any, key: str) -> Iterator[tuple[str, str]]:
    """Every key, with its value if that is text."""
    yield key, value if isinstance(value, str) else ""
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _texts(item, f"{key}.{name}" if key else str(name))


def in_words(error: msgspec.ValidationError, data: dict[str, Any]) -> str:
    """The key, its value in `data`, and what it should have been."""
    problem, _, where = str(error).partition(" - at `$.")
    where = where.rstrip("`")
    if not where:
        return _wanted(problem)
    value: Any = data
    for name in re.findall(r"\w+", where):
        value = value[int(name)] if isinstance(value, list | tuple) else value[name]
    shown = "" if isinstance(value, dict) else f" = {value!r:.60}"
    return f"{where}{shown}: {_wanted(problem)}"


def _wanted(problem: str) -> str:
    if found := re.fullmatch(r"Object missing required field `(.*)`", problem):
        return f"the key {found[1]} is missing"
    if found := re.match(r"Expected `([a-z |]+)`(.*)", problem):
        kinds = [_KINDS.get(kind, kind) for kind in found[1].split(" | ") if kind != "null"]
        return f"it must be {' or '.join(kinds)}{_condition(found[2], found[1])}"
    return (problem[0].lower() + problem[1:]).replace("`", "")


def _condition(text: str, kind: str) -> str:
    if found := re.match(r" ([<>]=?) (\S+)", text):
        return f" of {_BOUNDS[found[1]]} {float(found[2]):.10g}"
    if found := re.match(r" of (?:at (?:most|least) )?length (?:([<>]=) )?(\d+)", text):
        count = f"{_BOUNDS[found[1]]} {found[2]}" if found[1] else found[2]
        return f" of {count} {'character' if kind == 'str' else 'item'}{'s' * (found[2] != '1')}"
    return ""
