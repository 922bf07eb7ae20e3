"""Running a spec file, and turning whatever goes wrong in it into one message."""

import codecs
import contextlib
import importlib.util
import linecache
import sys
import traceback
import types
from collections.abc import Iterator
from pathlib import Path

from kitegen.dsl.controller import Controller
from kitegen.dsl.source import error_at
from kitegen.errors import SpecError

_MODULE = "kitegen_spec"


def run_spec(path: Path, text: str | None = None) -> Controller:
    """The `controller` that the file defines, or would define if it held `text`."""
    file, text = str(path), read_source(path) if text is None else text
    linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
    try:
        with _spec_module(path) as module, contextlib.redirect_stdout(sys.stderr):
            exec(compile(text, file, "exec", dont_inherit=True), vars(module))
    except SpecError:
        raise
    except SyntaxError as error:
        raise error_at(error.filename or file, error.lineno or 1, error.msg) from None
    except (Exception, SystemExit) as error:
        if isinstance(error.__cause__, SpecError):  # NumPy wraps our error in one of its own.
            raise error.__cause__ from None
        frames = traceback.extract_tb(error.__traceback__)
        line = next((f.lineno for f in reversed(frames) if f.filename == file), None)
        raise error_at(file, line or 1, _describe(error)) from None
    controller = getattr(module, "controller", None)
    if not isinstance(controller, Controller):
        raise SpecError(f"{file}: a spec must define `controller = kg.Controller(...)`")
    return controller


def read_source(path: Path) -> str:
    data = path.read_bytes()
    try:
        if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            data = data.decode("utf-32").encode()
        elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            data = data.decode("utf-16").encode()
        if b"\0" in data:
            raise SpecError(f"{path} is not UTF-8 text: save the spec as UTF-8")
        return importlib.util.decode_source(data)
    except (SyntaxError, UnicodeDecodeError) as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise SpecError(f"{path}, line {line}: not UTF-8 text; save the spec as UTF-8") from None


@contextlib.contextmanager
def _spec_module(path: Path) -> Iterator[types.ModuleType]:
    """A module that can import its neighbours, which are read afresh for every spec."""
    module, folder = types.ModuleType(_MODULE), path.resolve().parent
    module.__file__ = str(path)
    known, wrote_bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.modules[_MODULE], sys.dont_write_bytecode = module, True
    sys.path.insert(0, str(folder))
    try:
        yield module
    finally:
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = wrote_bytecode
        del sys.modules[_MODULE]
        for name in set(sys.modules) - known:
            origin = Path(getattr(sys.modules[name], "__file__", None) or "/")
            if origin.is_relative_to(folder / name.partition(".")[0]) or origin.parent == folder:
                del sys.modules[name]


def _describe(error: BaseException) -> str:
    if isinstance(error, NameError) and error.name:
        return f"unknown symbol {error.name!r}"
    if isinstance(error, SystemExit):
        return "the spec exits before it is complete"
    text = " ".join(str(error).replace(".__init__()", "()").split())
    return f"{type(error).__name__}: {text[:400]}"
