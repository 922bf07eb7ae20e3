"""ArduPilot's DataFlash. A channel is `MSG.Field`, or `MSG[1].Field` for a further instance."""

import array
import collections
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kitegen.logs.formats.channels import Channel, Source, check_rows, library

_CLOCKS = {"TimeUS": "us", "TimeMS": "ms"}
_TEXT_TYPES = "nNZ"
_INSTANCES_SOUGHT_IN = 200  # Instances are sought in this many messages of each type.


class ArduPilot(Source):
    def __init__(self, path: Path, stack: Any) -> None:
        dataflash = library("pymavlink.DFReader", "ardupilot", "an ArduPilot log")
        with path.open("rb") as file:
            is_text = file.read(3) == b"FMT"
        reader = dataflash.DFReader_text if is_text else dataflash.DFReader_binary
        self._log = stack.enter_context(reader(str(path), zero_time_base=True))
        self._places: dict[str, tuple[str, int, str]] = {}  # The message, its instance, the field.
        self.channels = []
        for form in list(self._log.formats.values()):
            counts = self._log.counts
            count = counts.get(form.name, 0) if is_text else counts[form.type]
            clock = next((name for name in _CLOCKS if name in form.columns), None)
            for instance in self._instances(form) if count and clock else ():
                prefix = form.name + (f"[{instance}]" if instance else "")
                for field, kind in zip(form.columns, form.format, strict=False):
                    if kind != "a":
                        name, unit = f"{prefix}.{field}", _CLOCKS.get(field) or form.get_unit(field)
                        self._places[name] = form.name, instance, field
                        self.channels.append(Channel(name, None, unit, f"{prefix}.{clock}"))

    def read(self, names: Sequence[str]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        fields = collections.defaultdict(list)
        forms = {form.name: form for form in self._log.formats.values()}
        for name in names:
            message, instance, field = self._places[name]
            is_text = forms[message].format[forms[message].colhash[field]] in _TEXT_TYPES
            values[name] = [] if is_text else array.array("d")
            fields[message, instance].append((field, values[name]))
        texts: dict[str, str] = {}  # So that each label is held once.
        for message in self._messages({message for message, _ in fields}):
            for field, column in fields.get((message.get_type(), _instance(message)), ()):
                value = getattr(message, field)
                column.append(texts.setdefault(value, value) if isinstance(value, str) else value)
                check_rows(len(column))
        return {name: x if isinstance(x, list) else np.asarray(x) for name, x in values.items()}

    def _messages(self, types: set[str]) -> Any:
        self._log.rewind()
        return iter(lambda: self._log.recv_match(type=types, strict=True), None)

    def _instances(self, form: Any) -> list[int]:
        if form.instance_field is None:
            return [0]
        first = zip(range(_INSTANCES_SOUGHT_IN), self._messages({form.name}), strict=False)
        return sorted({_instance(message) for _, message in first})


def _instance(message: Any) -> int:
    field = message.fmt.instance_field
    return 0 if field is None else getattr(message, field)
