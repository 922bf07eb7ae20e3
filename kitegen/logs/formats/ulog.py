"""PX4's ULog. A channel is `topic.field`, or `topic[1].field` for a further instance."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

from kitegen.logs.formats.channels import Channel, Source
from kitegen.logs.packing import CUT, written_part

_FILE_HEADER, _MESSAGE_HEADER = 16, 3  # bytes
_CLOCK = "timestamp"  # In microseconds, which the format prescribes for every topic.


class Ulog(Source):
    def __init__(self, path: Path, stack: Any) -> None:
        is_whole = _ends_with_a_message(path)
        # Blanks would complete the message that was cut.
        written = path if is_whole else written_part(path, 1, stack)
        log = ULog(stack.enter_context(written.open("rb")))
        self._arrays: dict[str, np.ndarray] = {}
        self.channels = []
        if log.file_corruption:
            self.notes = ["parts of the file are corrupt, and are left out"]
        elif not is_whole:
            self.notes = [CUT]
        for topic in log.data_list:
            prefix = topic.name + (f"[{topic.multi_id}]" if topic.multi_id else "")
            for field, values in _joined(topic).items():
                name, unit = f"{prefix}.{field}", "us" if field == _CLOCK else None
                self._arrays[name] = values
                self.channels.append(Channel(name, len(values), unit, f"{prefix}.{_CLOCK}"))

    def read(self, names: Sequence[str]) -> dict[str, Any]:
        return {name: self._arrays[name] for name in names}


def _ends_with_a_message(path: Path) -> bool:
    """Pyulog drops a message that is cut, and does not say so."""
    size, at = path.stat().st_size, _FILE_HEADER
    with path.open("rb") as file:
        while at < size:
            file.seek(at)
            header = file.read(_MESSAGE_HEADER)
            if not header[2:].isalpha():  # A message's type is a letter.
                return False
            at += _MESSAGE_HEADER + int.from_bytes(header[:2], "little")
    return at == size


def _joined(topic: Any) -> dict[str, np.ndarray]:
    """The topic's fields, with the characters of a text put together again."""
    fields: dict[str, np.ndarray] = {}
    texts: dict[str, list[np.ndarray]] = {}
    for field in topic.field_data:
        values = topic.data[field.field_name]
        if field.type_str == "char":
            texts.setdefault(field.field_name.rpartition("[")[0] or field.field_name, []).append(
                values
            )
        elif "_padding" not in field.field_name:
            fields[field.field_name] = values
    for name, characters in texts.items():
        codes = np.column_stack(characters)
        codes *= np.logical_and.accumulate(codes != 0, axis=1)  # It ends at its first zero.
        fields[name] = codes.view(f"S{len(characters)}").ravel()
    return fields
