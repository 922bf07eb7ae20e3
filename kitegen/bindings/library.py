"""Opening a build's shared library, with its own header as the declarations."""

import re
import shutil
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cffi

from kitegen.acados.installation import require_capable_processor
from kitegen.errors import InputError, KitegenWarning
from kitegen.folder.manifest import Manifest
from kitegen.targets import host

# cffi takes no preprocessor lines but integer constants.
_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_NOT_FOR_CFFI = re.compile(
    r"^#ifdef __cplusplus.*?^#endif|^#(?!define \w+ \d+\s*$)[^\n]*", re.M | re.S
)


class Library:
    """C functions and types by their names without the controller's prefix."""

    def __init__(
        self, folder: Path, manifest: Manifest, binary: Path, declarations: str = ""
    ) -> None:
        self._prefix = manifest.problem.name + "_"
        self.ffi = cffi.FFI()
        try:
            header = (folder / f"{manifest.problem.name}.h").read_text("utf-8-sig", "replace")
            self.ffi.cdef(_NOT_FOR_CFFI.sub("", _COMMENT.sub("", header)) + declarations)
            if manifest.recipe.libraries:
                require_capable_processor()
            self._needed = [
                self.ffi.dlopen(str((folder / library).absolute()))
                for library in manifest.recipe.libraries
            ]
            # The system would hand back the library that it last loaded from the same path.
            with tempfile.TemporaryDirectory(prefix="kitegen-", ignore_cleanup_errors=True) as copy:
                self._handle = self.ffi.dlopen(str(shutil.copy(binary, copy)))
        except (OSError, cffi.CDefError) as error:
            raise InputError(f"{folder} cannot be loaded ({error}): build it again") from None

    def __getattr__(self, name: str) -> Any:
        function = getattr(self._handle, self._prefix + name)
        setattr(self, name, function)
        return function

    def new(self, type_name: str, value: Any = None) -> Any:
        return self.ffi.new(f"{self._prefix}{type_name}", value)


def open_built(folder: Path, manifest: Manifest) -> Library:
    """The folder's library, or a fresh one where that is absent or older than the sources."""
    edited = [file for file in manifest.edited_files(folder) if _is_compiled(file)]
    if manifest.is_cross:
        pass  # Its library is for another processor.
    elif edited:
        message = f"{folder / edited[0]} has changed since the build, so it is compiled afresh"
        warnings.warn(message, KitegenWarning, stacklevel=3)
    elif (folder / manifest.library).exists():
        if not manifest.library_is_intact(folder):
            raise InputError(f"{folder / manifest.library} is damaged: build it again")
        return Library(folder, manifest, folder / manifest.library)
    return open_compiled(folder, manifest)


def open_compiled(
    folder: Path, manifest: Manifest, extra_sources: Sequence[str] = (), declarations: str = ""
) -> Library:
    """A library compiled now, outside the folder, from the sources as they are."""
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        binary = Path(scratch, "controller" + host.SHARED_SUFFIX)
        host.compile_shared(folder, manifest.recipe, binary, extra_sources)
        return Library(folder, manifest, binary, declarations)


def _is_compiled(file: str) -> bool:
    return file not in ("main.c", "CMakeLists.txt") and not file.startswith(
        ("selftest/", "firmware/")
    )
