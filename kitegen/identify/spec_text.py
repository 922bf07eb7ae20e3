"""Changing the arguments of a spec's calls, and leaving the rest of its text as it is."""

import ast
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from kitegen.errors import InputError


@dataclass(frozen=True)
class Code:
    """An argument's new source, in which {} stands for the old."""

    text: str

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Edit:
    """An argument to set in the one call of `function`, or in the one that declares `name`."""

    function: Callable[..., Any]
    argument: str
    value: float | Code
    name: str = ""
    is_needed: bool = False  # Whether the fitted values hold only with it.

    def made_in(self, text: str) -> str:
        try:
            return with_argument(text, self.function, self.argument, self.value, self.name)
        except InputError:
            if self.is_needed:
                raise
            return text


def with_argument(
    text: str,
    function: Callable[..., Any],
    argument: str,
    value: float | str | Code,
    name: str = "",
) -> str:
    """`text`, with an argument set in the one call of `function` (that declares `name`)."""
    positional = [
        parameter.name
        for parameter in inspect.signature(function).parameters.values()
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD and parameter.name != "self"
    ]
    found = []
    for call in ast.walk(ast.parse(text)):
        if isinstance(call, ast.Call) and _called(call) == function.__name__:
            given: dict[str | None, ast.expr] = dict(zip(positional, call.args, strict=False))
            given |= {word.arg: word.value for word in call.keywords}
            if not name or getattr(given.get("name"), "value", None) == name:
                found.append((call, given))
    if len(found) != 1 or None in found[0][1] or ast.Starred in map(type, found[0][0].args):
        wanted = f"{function.__name__}({f'{name!r}, ' if name else ''}...)"
        raise InputError(
            f"{name or argument} cannot be set to {value!r}: the spec's own file must have "
            f"exactly one call {wanted}, with its arguments written out"
        )

    (call, given), data = found[0], text.encode()
    literal = f'"{value}"' if isinstance(value, str) else repr(value)
    if argument in given:
        start, end = _span(data, given[argument])
        if isinstance(value, Code):
            literal = value.text.replace("{}", data[start:end].decode())
    elif given and (indent := _indent_of_arguments(data, call)):
        start = end = data.rindex(b"\n", 0, _span(data, call)[1]) + 1
        literal = f"{indent}{argument}={literal},\n"
    elif given:
        start = end = _span(data, call.keywords[-1])[1] if call.keywords else _last_end(data, call)
        literal = f", {argument}={literal}"
    else:
        start = end = _span(data, call)[1] - 1
        literal = f"{argument}={literal}"
    return (data[:start] + literal.encode() + data[end:]).decode()


def prefix_of(text: str, function: Callable[..., Any]) -> str:
    """What the spec writes before the name of `function` when it calls it, such as `kg.`."""
    calls = (call for call in ast.walk(ast.parse(text)) if isinstance(call, ast.Call))
    names = (ast.unparse(call.func) for call in calls if _called(call) == function.__name__)
    return next(names, "").removesuffix(function.__name__)


def has_call(text: str, function: Callable[..., Any]) -> bool:
    calls = (call for call in ast.walk(ast.parse(text)) if isinstance(call, ast.Call))
    return function.__name__ in map(_called, calls)


def as_utf8(text: str) -> str:
    """`text`, with any declaration of an encoding changed to the one that it is saved in."""
    return re.sub(r"\A((?:.*\n)??[ \t]*#.*?coding[:=][ \t]*)[-\w.]+", r"\1utf-8", text, count=1)


def _called(call: ast.Call) -> str:
    return ast.unparse(call.func).rpartition(".")[2]


def _indent_of_arguments(data: bytes, call: ast.Call) -> str:
    """Empty, unless the last keyword starts a line and the closing bracket stands on another."""
    if not call.keywords:
        return ""
    start, end = _span(data, call.keywords[-1])
    indent = data[data.rfind(b"\n", 0, start) + 1 : start]
    is_open = re.fullmatch(rb",[ \t]*(#.*)?\n[ \t]*\)", data[end : _span(data, call)[1]])
    return indent.decode() if is_open and indent.isspace() else ""


def _last_end(data: bytes, call: ast.Call) -> int:
    """The end of the last argument, past any brackets around it, which are no part of its node."""
    start, end = _span(data, call.args[-1])[1], _span(data, call)[1] - 1
    code = re.sub(rb"#[^\n]*", lambda comment: b" " * len(comment[0]), data[start:end])
    return start + code.rfind(b")") + 1


def _span(data: bytes, node: ast.expr | ast.keyword) -> tuple[int, int]:
    lines = data.splitlines(keepends=True)
    assert node.end_lineno is not None and node.end_col_offset is not None
    return (
        sum(map(len, lines[: node.lineno - 1])) + node.col_offset,
        sum(map(len, lines[: node.end_lineno - 1])) + node.end_col_offset,
    )
