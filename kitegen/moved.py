"""Keeps the modules of earlier releases importable under the names that they had."""

import importlib
import importlib.abc
import importlib.util
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_FOLDERS = {  # Modules that kept their names: the old package, the new one, and the names.
    ("ir", "contract"): "status modes",
    ("reference", "reference.common"): (
        "course crosscheck gate least_squares mode monitor numbers screen shooting signals"
    ),
    ("reference", "reference.heading"): (
        "adaptation controller estimator fits identifier path planner tracker"
    ),
    ("reference.steering", "reference.steering.estimation"): "compass estimator predictor",
    ("reference.steering", "reference.steering.paths"): "path planner",
    ("reference.steering", "reference.steering.guidance"): "guidance tracker",
    ("reference.steering", "reference.steering.modes"): "orders",
    ("reference.steering", "reference.steering.kinematic"): "pumping stall winch",
}
# For each old module, where its contents are now.
MOVED = {
    f"{old}.{name}": [f"{new}.{name}"]
    for (old, new), names in _FOLDERS.items()
    for name in names.split()
} | {
    "logs.survey": ["logs.log_summary"],
    "verify.tape": ["verify.test_vectors"],
    "reference.guidance": ["reference.heading.guidance", "reference.common.qp"],
    "reference.model": ["reference.heading.model"],
    "reference.repeat": ["reference.common.stuck_sensor"],
    "reference.room": ["reference.common.clearance"],
    "reference.survey": ["reference.heading.monitor_inputs"],
    "reference.steering.aloft": ["reference.steering.modes.orders"],
    "reference.steering.cadence": ["reference.steering.estimation.sensor_rate"],
    "reference.steering.haul": ["reference.steering.kinematic.reel_out_search"],
    "reference.steering.pursuit": [
        "reference.steering.paths.pursuit",
        "reference.steering.guidance.heading_hold",
    ],
    "reference.steering.survey": ["reference.steering.monitor_inputs"],
    "reference.steering.vane": ["reference.steering.kinematic.wind_direction_search"],
}
_RENAMED = {
    "Cadence": ["SensorRate"],
    "Haul": ["ReelOutSearch"],
    "Repeat": ["StuckSensor"],
    "Room": ["Clearance"],
    "Summary": ["ChannelSummary"],
    "Survey": ["LogSummary"],
    "Tape": ["PackedVectors"],
    "Vane": ["WindDirectionSearch"],
    "survey": ["monitor_inputs", "summarise_log"],
}


def forwarder(module: str) -> Callable[[str], Any]:
    """A `__getattr__` that finds the old module's names where they are now."""
    places = MOVED[module.removeprefix("kitegen.")]
    if ".reference." in module:
        rooms = ["steering", "station", "kinematic"] if ".steering." in module else ["heading"]
        places = [*places, *(f"contract.constants.{room}" for room in ["common", *rooms])]

    def find(name: str) -> Any:
        for place in () if name.startswith("__") else places:
            contents = vars(importlib.import_module(f"kitegen.{place}"))
            for candidate in (name, *_RENAMED.get(name, ())):
                if candidate in contents:
                    return contents[candidate]
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class _Finder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        is_moved = name.startswith("kitegen.") and name.removeprefix("kitegen.") in MOVED
        return importlib.util.spec_from_loader(name, self) if is_moved else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = forwarder(module.__name__)


def install() -> None:
    """The finder goes last, so it is asked only for modules that have no file."""
    sys.meta_path.append(_Finder())
