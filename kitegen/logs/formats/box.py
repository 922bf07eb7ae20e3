"""A black box as a log: a row for each step, under the names that need no mapping."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kitegen.contract.modes import MODES, FlightMode
from kitegen.contract.outputs import FIELDS
from kitegen.logs.black_box import BlackBox, names_of, parsed
from kitegen.logs.formats.channels import Channel, Source
from kitegen.logs.mapping import KNOWN_NAMES

_PHASES = np.array(["traction" if mode == FlightMode.FIGURE else str(mode) for mode in MODES])
# The outputs that only inform. All others are commands.
_REPORTED = {field.name for field in FIELDS} - {"reel_speed", "depower"}
_AS_A_LOG = "this black box is read as a log; kitegen replay --exact makes its very calls again"


class Box(Source):
    is_table = True

    def __init__(self, path: Path, stack: Any) -> None:
        box = parsed(path.read_bytes())
        self._columns, self.notes = _columns(box), [_AS_A_LOG, *box.notes]
        self.channels = [Channel(name, len(values)) for name, values in self._columns.items()]

    def read(self, names: Sequence[str]) -> dict[str, Any]:
        return {name: self._columns[name] for name in names}


def _columns(box: BlackBox) -> dict[str, np.ndarray]:
    """An input that the step was not given is NaN."""
    inputs, outputs = box.steps["input"], box.steps["output"]
    columns: dict[str, np.ndarray] = {"time_s": box.time, "steering": box.sent("steering")}
    columns["flight_phase"] = _PHASES[outputs["mode"].clip(0, len(MODES) - 1)]
    flags = {f"has_{name}" for name in names_of(inputs)}
    for name in (name for name in names_of(inputs) if name not in flags):
        is_taken = name in columns or (name in KNOWN_NAMES and f"has_{name}" in names_of(inputs))
        columns[f"signal_{name}" if is_taken else name] = box.given(name)
    for name in names_of(outputs):
        if name in _REPORTED:
            columns[f"output_{name}"] = outputs[name]
        else:
            columns[f"{name}_command"] = box.sent(name)
    return columns
