"""The files of a user's own plant: reading them, running them, and naming their errors."""

import ast
import contextlib
import importlib.util
import sys
import threading
import traceback
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kitegen.errors import InputError, unknown
from kitegen.folder.manifest import digest

_SPARE_NAME = "_kitegen_plant"
_loading = threading.Lock()
_loaded: dict["Source", Callable[..., Any]] = {}
_our_modules: dict[str, types.ModuleType] = {}  # What the last plant has put in sys.modules.


@dataclass(frozen=True)
class Source:
    """A plant's file and the modules beside it that it imports, as they were when read."""

    folder: Path
    class_name: str
    files: tuple[tuple[str, bytes], ...]  # The plant's own comes first.

    @classmethod
    def read(cls, plant: str) -> "Source":
        name, _, class_name = plant.rpartition(":")
        if not name or not class_name.isidentifier():
            raise InputError(f"kite.plant, or --plant, must be FILE.py:CLASS, not {plant!r}")
        file = Path(name).expanduser().absolute()
        if not file.is_file():
            raise InputError(f"the plant's file {name} does not exist")
        contents, waiting = {}, [file]
        while waiting:
            if (path := waiting.pop()) not in contents:
                contents[path] = path.read_bytes()
                waiting += _imported(path, contents[path], file.parent)
        files = [(path.relative_to(file.parent).as_posix(), contents[path]) for path in contents]
        return cls(file.parent, class_name, tuple(files))

    @property
    def identity(self) -> str:
        """A digest of the files' contents, which does not depend on their folder."""
        contents = " ".join(digest(content) for _, content in self.files)
        return f"{digest(contents.encode())}:{self.class_name}"

    def load(self) -> Callable[..., Any]:
        """The class. Each version of the files is run once in a process."""
        with _loading:
            if self not in _loaded:
                _loaded[self] = self._class_in(self._module())
            return _loaded[self]

    def _module(self) -> types.ModuleType:
        """Run the plant's file as if it were imported from its own folder."""
        for name, earlier in _our_modules.items():
            if sys.modules.get(name) is earlier:
                del sys.modules[name]
        _our_modules.clear()
        file, code = self.folder / self.files[0][0], self.files[0][1]
        module = types.ModuleType(_module_name(file))
        module.__file__ = str(file)
        before, folder = set(sys.modules), str(self.folder)
        sys.modules.setdefault(module.__name__, module)
        sys.path.insert(0, folder)
        importlib.invalidate_caches()
        try:
            with blamed(f"{file} failed to load", self.folder):
                exec(compile(code, str(file), "exec", dont_inherit=True), module.__dict__)
        finally:
            sys.path.remove(folder)
            if folder not in sys.path:  # For what the plant imports only once it flies.
                sys.path.append(folder)
            ours = {str(self.folder / path) for path, _ in self.files}
            for added in sys.modules.keys() - before:
                if getattr(sys.modules[added], "__file__", None) in ours:
                    _our_modules[added] = sys.modules[added]
        return module

    def _class_in(self, module: types.ModuleType) -> Callable[..., Any]:
        found, file = getattr(module, self.class_name, None), module.__file__
        if callable(found):
            return found
        classes = [
            name
            for name, value in vars(module).items()
            if isinstance(value, type) and hasattr(value, "step")
        ]
        if not classes:
            raise InputError(f"{file} has no class {self.class_name}, nor any with a `step`")
        raise InputError(f"in {file}, {unknown('class', self.class_name, classes)}")


def _imported(file: Path, code: bytes, folder: Path) -> Iterator[Path]:
    """The files in or below `folder` that the import statements of `code` name."""
    try:
        tree = ast.parse(code, str(file))
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{file} cannot be read as Python: {error}") from None
    for node in ast.walk(tree):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        package: list[str] = []
        if isinstance(node, ast.ImportFrom):
            package = list(file.relative_to(folder).parts[: -node.level]) if node.level else []
            package += node.module.split(".") if node.module else []
        for alias in node.names:
            path = folder
            for part in package + alias.name.split("."):
                path /= part
                yield from filter(Path.is_file, (path.with_suffix(".py"), path / "__init__.py"))


def _module_name(file: Path) -> str:
    """The file's stem, which numba's cache expects, unless another module has that name."""
    if not file.stem.isidentifier():
        return _SPARE_NAME
    if file.stem in sys.modules:
        holder = getattr(sys.modules[file.stem], "__file__", None)
    else:
        spec = importlib.util.find_spec(file.stem)
        holder = spec.origin if spec else str(file)
    return file.stem if holder and Path(holder).resolve() == file.resolve() else _SPARE_NAME


@contextlib.contextmanager
def blamed(what: str, folder: Path | None) -> Iterator[None]:
    """Turns an error in the user's code into a message, with their last line that ran."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    except (Exception, SystemExit) as error:
        frames = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if Path(frame.filename).parent == folder
        ]
        where = f"{frames[-1].filename}, line {frames[-1].lineno}: " if frames else ""
        raise InputError(f"{what}: {where}{type(error).__name__}: {error}") from error
