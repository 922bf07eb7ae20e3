"""Opening a build's shared library, with its own header as the declarations."""

import contextlib
import re
import shutil
import sys
import tempfile
import warnings
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cffi
import msgspec

from kitegen.acados import installation
from kitegen.errors import InputError, KitegenWarning
from kitegen.folder.manifest import Manifest, file_digest
from kitegen.targets import host

# cffi takes no preprocessor lines but integer constants.
_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_NOT_FOR_CFFI = re.compile(
    r"^#ifdef __cplusplus.*?^#endif|^#(?!define \w+ \d+\s*$)[^\n]*", re.M | re.S
)
_NOT_COMPILED = (
    "selftest/",
    "acados/licenses/",
    "acados/NOTICE",
    "mavlink/NOTICE",
    "mavlink/COPYING",
)


def declarations_in(header: str) -> str:
    return _NOT_FOR_CFFI.sub("", _COMMENT.sub("", header))


class Library:
    """C functions and types by their names without the controller's prefix."""

    def __init__(
        self, folder: Path, manifest: Manifest, binary: Path, declarations: str = ""
    ) -> None:
        self._prefix = manifest.problem.name + "_"
        self.build_id = manifest.build_id
        self.ffi = cffi.FFI()
        try:
            header = "".join(
                (folder / file).read_text("utf-8-sig", "replace") for file in manifest.headers
            )
            self.ffi.cdef(declarations_in(header) + declarations)
            needed = [file for file in manifest.recipe.libraries if installation.is_shared(file)]
            if any(installation.BUNDLED_PREFIX in file for file in needed):
                installation.require_capable_processor()
            # Each is loaded before those that need it, which then look no further.
            self._needed = [
                self.ffi.dlopen(str((folder / file).absolute())) for file in reversed(needed)
            ]
            self._handle = self._open_copy(binary)
        except (OSError, cffi.CDefError) as error:
            raise InputError(f"{folder} cannot be loaded ({error}): build it again") from None

    def _open_copy(self, binary: Path) -> Any:
        """The system would hand back the library that it last loaded from the same path."""
        with contextlib.ExitStack() as cleanup:
            copy = tempfile.mkdtemp(prefix="kitegen-")
            cleanup.callback(shutil.rmtree, copy, ignore_errors=True)
            handle = self.ffi.dlopen(str(shutil.copy(binary, copy)))
            if sys.platform == "win32":  # There a file cannot be removed while it is loaded.
                cleanup.callback(self.ffi.dlclose, handle)
                weakref.finalize(self, cleanup.pop_all().close)
        return handle

    def __getattr__(self, name: str) -> Any:
        function = getattr(self._handle, self._prefix + name)
        setattr(self, name, function)
        return function

    def constant(self, name: str) -> int:
        return int(getattr(self._handle, self._prefix.upper() + name))

    def new(self, type_name: str, value: Any = None) -> Any:
        return self.ffi.new(f"{self._prefix}{type_name}", value)


def open_built(folder: Path, manifest: Manifest) -> Library:
    """The folder's library, or a fresh one where that is absent, outdated or another system's."""
    if manifest.is_cross:  # Its library is for another processor.
        return open_compiled(folder, manifest)
    edited = [file for file in manifest.edited_files(folder) if _is_compiled(file)]
    if edited:
        message = f"{folder / edited[0]} has changed since the build, so it is compiled afresh"
        warnings.warn(message, KitegenWarning, stacklevel=3)
    elif manifest.library.endswith(host.SHARED_SUFFIX) and (folder / manifest.library).exists():
        if not manifest.library_is_intact(folder):
            raise InputError(f"{folder / manifest.library} is damaged: build it again")
        return Library(folder, manifest, folder / manifest.library)
    return open_compiled(folder, manifest)


def open_compiled(
    folder: Path, manifest: Manifest, extra_sources: Sequence[str] = (), declarations: str = ""
) -> Library:
    """A library compiled now, outside the folder, from the sources as they are."""
    manifest = for_host(folder, manifest)
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        binary = Path(scratch, "controller" + host.SHARED_SUFFIX)
        host.compile_shared(folder, manifest.recipe, binary, extra_sources)
        return Library(folder, manifest, binary, declarations)


def for_host(folder: Path, manifest: Manifest) -> Manifest:
    """In a cross build, the bundled acados stands in for the target's, if they are one version."""
    recipe = manifest.recipe
    if not (manifest.is_cross and recipe.libraries):
        return manifest
    header = Path("include", installation.INTERFACE_HEADER)
    bundled = installation.bundled() if installation.is_usable() else None
    version = manifest.files.get(f"acados/{header.as_posix()}")
    if not bundled or file_digest(bundled.root / header) != version:
        raise InputError(
            f"{folder} holds an acados for {manifest.options.target}, which cannot run here: "
            "build the spec for the host as well"
        )
    includes = tuple(
        str(bundled.root / path.removeprefix("acados/")) if "/include" in path else path
        for path in recipe.include_folders
    )
    libraries = tuple(path.as_posix() for path in bundled.libraries)
    recipe = msgspec.structs.replace(recipe, include_folders=includes, libraries=libraries)
    return msgspec.structs.replace(manifest, recipe=recipe)


def _is_compiled(file: str) -> bool:
    return file not in ("main.c", "CMakeLists.txt") and not file.startswith(_NOT_COMPILED)
