"""Parquet, and Arrow's own files and streams."""

import abc
import contextlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from kitegen.errors import InputError
from kitegen.logs.formats.channels import Channel, Source, check_rows
from kitegen.logs.packing import CUT, library, written_size
from kitegen.logs.source import check_size

_BATCH_ROWS = 65536
_ARROW, _END_OF_STREAM = b"ARROW1", b"\xff\xff\xff\xff\0\0\0\0"
_PADDED_SIGNATURE = 8  # bytes
_UNNAMED_INDEX = "__index_level_0__"  # Of a pandas frame.


class _Arrow(Source):
    is_table = True

    def __init__(self, schema: Any, kind: str) -> None:
        self._arrow = library("pyarrow", "arrow", kind)
        self._roots = {leaf.name: top.name for top in schema for leaf in self._leaves(top)}
        units = _units_of_pandas(schema)
        self.channels = [
            Channel(x.name, unit=_unit(x) or units.get(x.name), is_time=self._is_time(x))
            for top in schema
            for x in self._leaves(top)
        ]

    def read(self, names: Sequence[str]) -> dict[str, Any]:
        parts, rows, size = [], 0, 0
        for batch in self._batches(list(dict.fromkeys(self._roots[name] for name in names))):
            batch.validate(
                full=True
            )  # Arrow trusts a file's offsets, and a damaged one crashes it.
            part = self._arrow.Table.from_batches([batch])
            while any(self._arrow.types.is_struct(field.type) for field in part.schema):
                part = part.flatten()
            parts.append(part.select(names))
            rows, size = rows + len(part), size + parts[-1].nbytes
            check_rows(rows)
            check_size(size)
        if not parts:
            return {name: [] for name in names}
        whole = self._arrow.concat_tables(parts)
        return {name: whole[name].to_pandas() for name in names}

    @abc.abstractmethod
    def _batches(self, columns: list[str]) -> Iterator[Any]:
        """Record batches of only these top-level columns."""

    def _is_time(self, field: Any) -> bool:
        types = self._arrow.types
        is_index = field.name == _UNNAMED_INDEX and types.is_floating(field.type)
        return bool(is_index or types.is_timestamp(field.type) or types.is_duration(field.type))

    def _leaves(self, field: Any) -> list[Any]:
        if self._arrow.types.is_struct(field.type):
            return [leaf for part in field.flatten() for leaf in self._leaves(part)]
        return [] if self._arrow.types.is_nested(field.type) else [field]


class Parquet(_Arrow):
    def __init__(self, path: Path, stack: Any) -> None:
        parquet = library("pyarrow.parquet", "arrow", "Parquet")
        if not _last_bytes(path).endswith((b"PAR1", b"PARE")):
            raise InputError(
                "this Parquet file is cut short, and Parquet describes its columns only at the "
                "end. A logger that may lose power is safer with an Arrow stream, MCAP or CSV"
            )
        self._file = stack.enter_context(parquet.ParquetFile(stack.enter_context(path.open("rb"))))
        about = self._file.metadata
        check_rows(about.num_rows)
        check_size(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
        super().__init__(self._file.schema_arrow, "Parquet")

    def _batches(self, columns: list[str]) -> Iterator[Any]:
        return self._file.iter_batches(_BATCH_ROWS, columns=columns, use_threads=False)


class Feather(_Arrow):
    def __init__(self, path: Path, stack: Any) -> None:
        self._ipc = library("pyarrow.ipc", "arrow", "Arrow")
        self._file = stack.enter_context(path.open("rb"))
        self._is_stream = self._file.read(len(_ARROW)) != _ARROW
        self._is_cut = not _last_bytes(path).endswith(_END_OF_STREAM if self._is_stream else _ARROW)
        if self._is_cut:  # Up to its index, a file holds a stream.
            arrow = library("pyarrow", "arrow", "Arrow")
            written = stack.enter_context(arrow.memory_map(str(path))).read_buffer(
                written_size(path)
            )
            self._file = arrow.BufferReader(written[0 if self._is_stream else _PADDED_SIGNATURE :])
            stack.callback(delattr, self, "_file")  # Windows cannot remove a file that is mapped.
            self._is_stream, self.notes = True, [CUT]
        self._schema = self._open(None).schema
        super().__init__(self._schema, "Arrow")

    def _open(self, fields: list[int] | None) -> Any:
        self._file.seek(0)
        options = self._ipc.IpcReadOptions(included_fields=fields, use_threads=False)
        opener = self._ipc.open_stream if self._is_stream else self._ipc.open_file
        return opener(self._file, options=options)

    def _batches(self, columns: list[str]) -> Iterator[Any]:
        reader = self._open(sorted(map(self._schema.names.index, columns)))
        if not self._is_stream:
            yield from map(reader.get_batch, range(reader.num_record_batches))
            return
        has_rows = False
        try:
            for batch in reader:
                has_rows = True
                yield batch
        except (OSError, self._arrow.ArrowInvalid):
            if not self._is_cut:
                raise
            if not has_rows:
                raise InputError(
                    "this Arrow file is cut short in its first batch, which is stored column by "
                    "column, so no row is whole. A logger is safer with small batches"
                ) from None


def _last_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - len(_END_OF_STREAM), 0))
        return file.read()


def _units_of_pandas(schema: Any) -> dict[str, str]:
    """A frame's `attrs["units"]`, which pandas and Arrow each store under a key of their own."""
    about = schema.metadata or {}
    with contextlib.suppress(ValueError, LookupError, TypeError, AttributeError):
        own = about.get(b"PANDAS_ATTRS")
        attributes = json.loads(own) if own else json.loads(about[b"pandas"])["attributes"]
        return {name: str(unit) for name, unit in attributes["units"].items() if unit}
    return {}


def _unit(field: Any) -> str | None:
    about = field.metadata or {}
    unit = about.get(b"unit") or about.get(b"units")
    return unit.decode(errors="replace") if unit else None
