"""ArduPilot's DataFlash. A channel is `MSG.Field`, or `MSG[1].Field` for a further instance."""

import abc
import array
import collections
import contextlib
import itertools
import math
import os
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kitegen.logs.formats.channels import Channel, Source, check_rows
from kitegen.logs.packing import CUT, library, written_size
from kitegen.logs.source import open_lines

_CLOCKS = {"TimeUS": "us", "TimeMS": "ms"}
_TEXT_TYPES = "nNZ"
_INSTANCES_SOUGHT_IN = 200  # Instances are sought in this many messages of each type.

Instance = int | str  # A number, or the name of a named value.


class _DataFlash(Source):
    def __init__(self, forms: Collection[Any], instances: dict[str, set[Instance]]) -> None:
        """Each of the `forms` has messages in the log."""
        self._places: dict[str, tuple[str, Instance, str]] = {}  # With the message and the field.
        self.channels = []
        for form in forms:
            clock, unit_of_clock = _boot_clock(form.columns)
            if not clock and "Week" in form.columns:
                self.hints = [f"{form.name} is left out, since it has no time since boot"]
            for instance in sorted(instances.get(form.name) or [0], key=str) if clock else ():
                prefix = form.name + (f"[{instance}]" if instance else "")
                for field, kind in zip(form.columns, form.format, strict=False):
                    if kind != "a":
                        name = f"{prefix}.{field}"
                        unit = unit_of_clock if field == clock else form.get_unit(field)
                        self._places[name] = form.name, instance, field
                        self.channels.append(Channel(name, None, unit, f"{prefix}.{clock}"))

    def read(self, names: Sequence[str]) -> dict[str, Any]:
        values: dict[str, Any] = {name: array.array("d") for name in names}
        fields = collections.defaultdict(list)
        for name in names:
            kind, instance, field = self._places[name]
            fields[kind, instance].append((name, field))
        texts: dict[str, str] = {}  # So that each label is held once.
        for kind, instance, value_of in self._messages({kind for kind, _ in fields}):
            for name, field in fields.get((kind, instance), ()):
                if isinstance(value := value_of(field), str):
                    value = texts.setdefault(value, value)
                    if not isinstance(values[name], list):
                        values[name] = list(values[name])
                values[name].append(value)
                check_rows(len(values[name]))
        return {name: x if isinstance(x, list) else np.asarray(x) for name, x in values.items()}

    @abc.abstractmethod
    def _messages(self, kinds: set[str]) -> Iterator[tuple[str, Instance, Any]]:
        """Each one's type, its instance, and a function from a field's name to its value."""


class Binary(_DataFlash):
    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        with _without_standard_error():
            self._log = _library().DFReader_binary(str(path), zero_time_base=True)
        stack.callback(self._log.close)
        counts = self._log.counts
        forms = [form for form in self._log.formats.values() if counts[form.type]]
        if (lost := path.stat().st_size - sum(counts[form.type] * form.len for form in forms)) > 0:
            self.notes = [f"{lost} byte(s) hold no whole message, and are left out"]
        elif lost:
            self.notes = [CUT]
        self._end = written_size(path, 1) if lost else path.stat().st_size
        instances = {}
        for form in filter(lambda form: form.instance_field, forms):
            # A named value may first be logged at any time.
            is_named = form.format[form.colhash[form.instance_field]] in _TEXT_TYPES
            count = None if is_named else _INSTANCES_SOUGHT_IN
            first = itertools.islice(self._messages({form.name}), count)
            instances[form.name] = {instance for _, instance, _ in first}
        super().__init__(forms, instances)

    def _messages(self, kinds: set[str]) -> Iterator[tuple[str, Instance, Any]]:
        self._log.rewind()
        while (message := self._log.recv_match(type=kinds, strict=True)) is not None:
            if self._log.offset > self._end:  # Blanks complete this message, which was cut.
                return
            field = message.fmt.instance_field
            yield message.get_type(), getattr(message, field) if field else 0, message.__getattr__


class Text(_DataFlash):
    """As Mission Planner converts it. pymavlink's reader stops at a mode's name or at a unit."""

    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        self._path, self.notes = path, []
        self._forms: dict[str, Any] = {}
        numbered, units, factors, labelled = {}, {}, {}, {}
        seen: dict[str, set[Instance]] = {}
        for kind, cells in self._lines():
            with contextlib.suppress(LookupError, ValueError):  # A line may be garbled.
                if kind == "FMT":
                    number, length, name, types, *columns = cells
                    form = _library().DFFormat(
                        int(number), name, int(length), types, ",".join(columns)
                    )
                    self._forms[name] = numbered[int(number)] = form
                elif kind == "UNIT":
                    units[_letter(cells[1])] = cells[2]
                elif kind == "MULT":
                    factors[_letter(cells[1])] = float(f"{float(cells[2]):.7g}")
                elif kind == "FMTU":
                    numbered[int(cells[1])].set_unit_ids(cells[2], units)
                    labelled[int(cells[1])] = cells[2], cells[3]
                else:
                    seen.setdefault(kind, set()).add(_instance(self._forms[kind], cells))
        for type_id, (unit_ids, factor_ids) in labelled.items():  # Units may be defined late.
            with contextlib.suppress(LookupError):
                numbered[type_id].set_unit_ids(unit_ids, units)
                numbered[type_id].set_mult_ids(factor_ids, factors)
        super().__init__([form for name, form in self._forms.items() if seen.get(name)], seen)

    def _lines(self) -> Iterator[tuple[str, list[str]]]:
        with open_lines(self._path) as lines:
            for line in lines:
                kind, *cells = (cell.strip() for cell in line.split(","))
                if line.endswith("\n"):
                    yield kind, cells
                elif cells:  # It may end within a number.
                    self.notes = ["the last line has no end, and is left out"]

    def _messages(self, kinds: set[str]) -> Iterator[tuple[str, Instance, Any]]:
        for kind, cells in self._lines():
            if kind in kinds and (values := _values(form := self._forms[kind], cells)):
                with contextlib.suppress(ValueError):
                    yield kind, _instance(form, cells), values.get


def _library() -> Any:
    return library("pymavlink.DFReader", "ardupilot", "an ArduPilot log")


def _boot_clock(columns: list[str]) -> tuple[str | None, str]:
    """In the GPS messages of old logs, TimeMS counts within the GPS week, and T since boot."""
    clocks = {"TimeUS": "us", "T": "ms"} if "Week" in columns else _CLOCKS
    return next(((name, unit) for name, unit in clocks.items() if name in columns), (None, ""))


def _letter(cell: str) -> str:
    return chr(int(cell)) if cell.isdigit() and len(cell) > 1 else cell


def _instance(form: Any, cells: list[str]) -> Instance:
    if not form.instance_field:
        return 0
    place = form.colhash[form.instance_field]
    return cells[place] if form.format[place] in _TEXT_TYPES else int(cells[place])


def _values(form: Any, cells: list[str]) -> dict[str, float | str]:
    """By field, or none if the line has the wrong number of cells."""
    count = len(form.format)
    if len(cells) > count and form.format[-1] in _TEXT_TYPES:  # The text has commas.
        cells = [*cells[: count - 1], ", ".join(cells[count - 1 :])]
    values: dict[str, float | str] = {}
    for field, kind, cell in zip(form.columns, form.format, cells, strict=False):
        try:
            values[field] = cell if kind in _TEXT_TYPES else float(cell)
        except ValueError:
            values[field] = cell if kind == "M" else math.nan  # A mode may go by its name.
    return values if len(cells) == count else {}


@contextlib.contextmanager
def _without_standard_error() -> Iterator[None]:
    """The indexer is in C, and writes a line for each byte that begins no message."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # A process may have no standard error.
            stack.callback(os.close, kept := os.dup(2))
            stack.callback(os.dup2, kept, 2)
            os.dup2(stack.enter_context(Path(os.devnull).open("wb")).fileno(), 2)
        yield
