"""Where in a spec something was said, so that an error can name the line."""

import ast
import inspect
import linecache
from dataclasses import dataclass
from pathlib import Path

import casadi as ca
import numpy as np

from kitegen.errors import SpecError

# Frames in these folders lie between a spec's call and our code, and are skipped.
_NOT_THE_SPEC = [Path(file).parent for file in (__file__, ca.__file__, np.__file__)]


def error_at(file: str, line: int, message: str) -> SpecError:
    text = linecache.getline(file, line).strip()
    return SpecError(f"{file}, line {line}: {message}" + (f"\n    {text}" if text else ""))


@dataclass(frozen=True)
class Call:
    """The call in a spec that made a DSL object."""

    file: str
    line: int
    function: str
    positional: tuple[str, ...]

    @classmethod
    def here(cls, function: str, *positional: str) -> "Call":
        """The running call of `function`, whose first arguments have the names `positional`."""
        frame = inspect.currentframe()
        while frame and any(map(Path(frame.f_code.co_filename).is_relative_to, _NOT_THE_SPEC)):
            frame = frame.f_back
        assert frame is not None
        return cls(frame.f_code.co_filename, frame.f_lineno, function, positional)

    def error(self, message: str, argument: str = "", entry: int | None = None) -> SpecError:
        """An error at the line of one argument, or of one entry in it, as far as it is known."""
        return error_at(self.file, self._line_of(argument, entry), message)

    def written(self, expression: ca.SX, argument: str, entry: int | None = None) -> str:
        """The spec's source text for an expression that is an argument, or a key in one."""
        if expression.is_leaf():
            return str(expression)
        value = self._value(argument, entry)
        if entry is not None:
            keys = value.keys if isinstance(value, ast.Dict) and all(value.keys) else []
            value = keys[entry] if entry < len(keys) else None
        return "the expression" if value is None else ast.unparse(value)

    def _line_of(self, argument: str, entry: int | None) -> int:
        value = self._value(argument, entry)
        if value is None:
            return self.line
        entries = value.values if isinstance(value, ast.Dict) else getattr(value, "elts", [])
        return (entries[entry] if entry is not None and entry < len(entries) else value).lineno

    def _value(self, argument: str, entry: int | None) -> ast.expr | None:
        try:
            tree = ast.parse("".join(linecache.getlines(self.file)))
        except SyntaxError:
            return None
        value = self._argument(tree, argument)
        if entry is not None and isinstance(value, ast.Name):
            return _last_assignment(tree, value) or value
        return value

    def _argument(self, tree: ast.Module, argument: str) -> ast.expr | None:
        for call in ast.walk(tree):
            if (
                isinstance(call, ast.Call)
                and call.lineno <= self.line <= (call.func.end_lineno or call.lineno)
                and ast.unparse(call.func).rpartition(".")[2] == self.function
            ):
                given = dict(zip(self.positional, call.args, strict=False))
                return (given | {word.arg: word.value for word in call.keywords}).get(argument)
        return None


def _last_assignment(tree: ast.Module, name: ast.Name) -> ast.expr | None:
    values = [
        statement.value
        for statement in tree.body
        if isinstance(statement, ast.Assign)
        and statement.lineno < name.lineno
        and ast.unparse(statement.targets[0]) == name.id
    ]
    return values[-1] if values else None
