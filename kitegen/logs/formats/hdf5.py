"""HDF5 files, which include MATLAB's version 7.3."""

import collections
import functools
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kitegen.logs.formats.channels import (
    Channel,
    Source,
    column_of,
    columns_of,
)
from kitegen.logs.formats.matlab import OPAQUE
from kitegen.logs.formats.simulink import SIGNALS, labelled
from kitegen.logs.packing import library
from kitegen.logs.source import check_size

_UNIT_ATTRIBUTES = ("units", "unit", "Units", "Unit")
_MOST_SIGNALS = 1000


class Hdf5(Source):
    def __init__(self, path: Path, stack: Any) -> None:
        self._h5py = library("h5py", "hdf5", "HDF5 or MATLAB 7.3")
        self._file = stack.enter_context(self._h5py.File(path, "r"))
        self._readers: dict[str, Callable[[], Any]] = {}
        self._sizes: dict[str, int] = {}  # Bytes.
        self.channels = []
        self._texts: dict[str, dict[str, str]] = collections.defaultdict(dict)  # By struct.
        self._file.visititems(self._visit)  # It follows no link to another file.
        signals = {
            f"{name}/values": (scope[1], texts)
            for name, texts in self._texts.items()
            if (scope := SIGNALS.fullmatch(name))
        }
        self.channels, self.aliases = labelled(self.channels, signals)
        self._readers = {self.aliases[name]: read for name, read in self._readers.items()}
        self._sizes = {self.aliases[name]: size for name, size in self._sizes.items()}

    def read(self, names: Sequence[str]) -> dict[str, Any]:
        check_size(sum(self._sizes[name] for name in names))
        return {name: self._readers[name]() for name in names}

    def _visit(self, name: str, node: Any) -> None:
        if not isinstance(node, self._h5py.Dataset) or name.startswith("#") or not node.shape:
            return
        if node.external or node.is_virtual:  # Its values lie in other files.
            return
        kind, length = _text(node.attrs.get("MATLAB_class", "")), max(node.shape)
        unit = next((_text(node.attrs[a]) for a in _UNIT_ATTRIBUTES if a in node.attrs), None)

        def add(channel: str, read: Callable[[], Any], width: int = 1) -> None:
            self._readers[channel], self._sizes[channel] = (
                read,
                length * width * node.dtype.itemsize,
            )
            self.channels.append(Channel(channel, length, unit))

        struct, _, field = name.rpartition("/")
        is_of_structs = not kind and self._h5py.check_ref_dtype(node.dtype) is not None
        if node.attrs.get("MATLAB_empty"):
            return
        if is_of_structs and self._holds_vectors(node, struct):
            for index, reference in enumerate(np.ravel(node[()])):
                part = self._file[reference]
                if isinstance(part, self._h5py.Dataset) and part.dtype.kind != "O":
                    self._visit(f"{struct}[{index}]/{field}", part)
        elif "MATLAB_object_decode" in node.attrs:
            self.hints = [OPAQUE]
        elif kind == "char":  # A matrix with a label in each row, and stored transposed.
            if node.ndim == 2 and (length := node.shape[1]) > 1:
                add(name, functools.partial(_rows_of_text, node), node.shape[0])
            elif isinstance(text := _cell(node), str):
                self._texts[struct][field] = text
        elif node.dtype.names:
            for field in (f for f in node.dtype.names if node.ndim == 1):
                if not node.dtype[field].shape:
                    add(f"{name}/{field}", functools.partial(_field, node, field, None))
                elif len(node.dtype[field].shape) == 1:
                    for index in range(min(node.dtype[field].shape[0], 1000)):
                        add(
                            f"{name}/{field}[{index}]",
                            functools.partial(_field, node, field, index),
                        )
        elif titles := self._pandas_titles(node):
            length = node.shape[0]
            for index, title in enumerate(titles):
                add(title, functools.partial(node.__getitem__, (slice(None), index)))
        else:
            for channel, place in columns_of(name, node.shape).items():
                read = self._cells if kind == "cell" or is_of_structs else column_of
                add(channel, functools.partial(read, node, place))

    def _holds_vectors(self, node: Any, struct: str) -> bool:
        """Whether an array of structs has one for each signal, and not one for each row."""
        if not 0 < node.size <= _MOST_SIGNALS:
            return False
        first = self._file[np.ravel(node[()])[0]]
        is_text = _text(first.attrs.get("MATLAB_class", "")) == "char"
        return bool(SIGNALS.fullmatch(struct)) or (getattr(first, "size", 0) > 2 and not is_text)

    def _cells(self, node: Any, index: int | None) -> list[Any]:
        cells = (self._file[reference] for reference in column_of(node, index))
        return [_cell(cell) for cell in cells]

    def _pandas_titles(self, node: Any) -> list[str]:
        """Pandas keeps the columns of one type in a block, and their names beside it."""
        found = re.fullmatch(r"/(.*/)?(block\d+)_values", node.name)
        items = node.parent.get(f"{found[2]}_items") if found and node.ndim == 2 else None
        if found is None or items is None or items.shape != node.shape[1:]:
            return []
        return [(found[1] or "") + _text(item) for item in items[()]]


def _field(node: Any, field: str, index: int | None) -> np.ndarray:
    values = node.fields(field)[()]
    return values if index is None else values[:, index]


def _cell(node: Any) -> Any:
    if node.attrs.get("MATLAB_empty") or node.size > 1000:
        return None
    values = np.ravel(node[()])
    is_text = _text(node.attrs.get("MATLAB_class", "")) == "char"
    return "".join(map(chr, values)) if is_text else values[0]


def _rows_of_text(node: Any) -> np.ndarray:
    codes = np.ascontiguousarray(node[()].T, np.uint32)
    return codes.view(f"U{codes.shape[1]}").ravel()


def _text(value: Any) -> str:
    value = np.ravel(value)[0] if isinstance(value, np.ndarray) and value.size else value
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
