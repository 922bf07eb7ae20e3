"""A build's C calls, made through its black box."""

from pathlib import Path
from typing import Any

from kitegen.bindings.library import Library, declarations_in
from kitegen.errors import InputError
from kitegen.folder.manifest import Manifest

_RING = 1 << 22  # bytes


def box_header(folder: Path, manifest: Manifest) -> Path:
    name = f"{manifest.problem.name}_box.h"
    if name not in manifest.files:
        raise InputError(f"{folder} is older than the black box: build it again")
    return folder / name


class BoxCalls(Library):
    """Stands in for the library of one controller, and adds all that it records to `recorded`."""

    def __init__(
        self,
        library: Library,
        folder: Path,
        manifest: Manifest,
        recorded: bytearray,
        ring: int = _RING,
    ) -> None:
        self.ffi, self.build_id, self._prefix = library.ffi, library.build_id, library._prefix
        self._plain, self._recorded = library, recorded
        if f"{self._prefix}box" not in self.ffi.list_types()[0]:
            self.ffi.cdef(declarations_in(box_header(folder, manifest).read_text("utf-8-sig")))
        self.box = library.new("box *")
        self._ring, self._bytes = (self.ffi.new("uint8_t[]", ring) for _ in range(2))

    def __getattr__(self, name: str) -> Any:
        if name not in ("step", "reset", "set_parameters", "restore", "restore_from_slots"):
            return getattr(self._plain, name)
        return lambda *arguments: self._drained(
            getattr(self._plain, f"box_{name}")(self.box, *arguments)
        )

    def init(self, controller: Any) -> Any:
        return self._drained(
            self._plain.box_init(self.box, controller, self._ring, len(self._ring))
        )

    def drain(self) -> None:
        count = self._plain.box_read(self.box, self._bytes, len(self._bytes))
        self._recorded += self.ffi.buffer(self._bytes, count)

    def _drained(self, result: Any) -> Any:
        self.drain()
        return result
