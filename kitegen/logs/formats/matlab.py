"""MATLAB's files from level 4 to version 7."""

import struct
import warnings
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import io

from kitegen.logs.formats.channels import Channel, Source, column_of, columns_of
from kitegen.logs.formats.simulink import SIGNALS, labelled
from kitegen.logs.source import check_size

OPAQUE = (
    "It also holds objects that only MATLAB can read, such as tables, strings or datetimes: save "
    "plain vectors, as table2struct(T, 'ToScalar', true) gives"
)

_HEADER_BYTES = 128
_COMPRESSED = 15  # The type of an element that holds a zlib stream.
_BLOCK = 2**20


class Matlab(Source):
    def __init__(self, path: Path, stack: Any) -> None:
        file = stack.enter_context(path.open("rb"))
        if io.matlab.matfile_version(file)[0]:  # Level 4 packs nothing.
            _check_unpacked_size(file)
        self._signals: dict[str, tuple[str, dict[str, Any]]] = {}
        self._units: dict[str, str] = {}
        self._arrays: dict[str, np.ndarray] = {}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variables = io.loadmat(file, simplify_cells=True)
        for name, value in variables.items():
            if not name.startswith("__"):
                self._add(name, value)
        found = [Channel(name, len(x), self._units.get(name)) for name, x in self._arrays.items()]
        self.channels, self.aliases = labelled(found, self._signals)
        self._arrays = {self.aliases[name]: array for name, array in self._arrays.items()}

    def read(self, names: Sequence[str]) -> dict[str, Any]:
        return {name: self._arrays[name] for name in names}

    def _add(self, name: str, value: Any) -> None:
        if isinstance(value, io.matlab.MatlabOpaque | io.matlab.MatlabObject):
            self.hints = [OPAQUE]
        elif isinstance(value, dict):
            for field, part in value.items():
                self._add(f"{name}.{field}", part)
            self._describe(name, value)
        elif isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
            if all(np.size(cell) <= 1 for cell in value[0].values()):  # A struct for each row.
                for field in value[0]:
                    cells = [row.get(field) if np.size(row.get(field)) else None for row in value]
                    self._add(f"{name}.{field}", np.array(cells))
            else:
                for index, part in enumerate(value):
                    self._add(f"{name}[{index}]", part)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biufUO":
            for channel, place in columns_of(name, value.shape).items():
                values = column_of(value, place)
                if values.dtype.kind == "O":  # An empty cell comes as an empty array.
                    values = np.array([x if np.isscalar(x) else None for x in values], object)
                self._arrays[channel] = values

    def _describe(self, name: str, fields: dict[str, Any]) -> None:
        """Keep what a struct says of its values: their label, or their unit."""
        if "values" in fields and (scope := SIGNALS.fullmatch(name)):
            self._signals[f"{name}.values"] = scope[1], fields
        unit = fields.get("unit", fields.get("units"))
        for field in fields:
            if isinstance(unit, str) and field in ("data", "value", "values"):
                self._units[f"{name}.{field}"] = unit
            elif isinstance(unit, dict) and isinstance(unit.get(field), str):
                self._units[f"{name}.{field}"] = unit[field]


def _check_unpacked_size(file: IO[bytes]) -> None:
    """Refuse a file that unpacks too large. It states no total, and SciPy has no limit."""
    file.seek(0)
    order, size = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">", 0
    while len(tag := file.read(8)) == 8:
        kind, length = struct.unpack(f"{order}II", tag)
        end = file.tell() + length
        if kind == _COMPRESSED:
            # It holds one variable, whose own tag has the length; SciPy reads no further.
            inner = zlib.decompressobj().decompress(file.read(min(length, _BLOCK)), 8)
            length = struct.unpack(f"{order}II", inner)[1]
        check_size(size := size + length)
        file.seek(end)
    file.seek(0)
