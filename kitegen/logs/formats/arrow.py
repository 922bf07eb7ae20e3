"""Parquet, and Arrow's own files and streams."""

import abc
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from kitegen.logs.formats.channels import Channel, Source, check_rows, library
from kitegen.logs.source import check_size

_BATCH_ROWS = 65536


class _Arrow(Source):
    is_table = True

    def __init__(self, schema: Any, kind: str) -> None:
        self._arrow = library("pyarrow", "arrow", kind)
        self._roots = {leaf.name: top.name for top in schema for leaf in self._leaves(top)}
        self.channels = [
            Channel(leaf.name, unit=_unit(leaf)) for top in schema for leaf in self._leaves(top)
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

    def _leaves(self, field: Any) -> list[Any]:
        if self._arrow.types.is_struct(field.type):
            return [leaf for part in field.flatten() for leaf in self._leaves(part)]
        return [] if self._arrow.types.is_nested(field.type) else [field]


class Parquet(_Arrow):
    def __init__(self, path: Path, stack: Any) -> None:
        parquet = library("pyarrow.parquet", "arrow", "Parquet")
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
        self._is_stream = self._file.read(6) != b"ARROW1"
        self._schema = self._open(None).schema
        super().__init__(self._schema, "Arrow")

    def _open(self, fields: list[int] | None) -> Any:
        self._file.seek(0)
        options = self._ipc.IpcReadOptions(included_fields=fields, use_threads=False)
        opener = self._ipc.open_stream if self._is_stream else self._ipc.open_file
        return opener(self._file, options=options)

    def _batches(self, columns: list[str]) -> Iterator[Any]:
        reader = self._open(sorted(map(self._schema.names.index, columns)))
        if self._is_stream:
            return iter(reader)
        return map(reader.get_batch, range(reader.num_record_batches))


def _unit(field: Any) -> str | None:
    about = field.metadata or {}
    unit = about.get(b"unit") or about.get(b"units")
    return unit.decode(errors="replace") if unit else None
