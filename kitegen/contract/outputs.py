"""A step's result: the fields of the C's struct, and the same in Python.

A new field goes at the end of both, and its zero means the behaviour before it.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from kitegen.contract.modes import FlightMode
from kitegen.contract.status import FAULTS, Status


@dataclass(frozen=True)
class Field:
    name: str
    kind: Literal["real", "int", "status", "bool"]
    unit: str
    meaning: str
    # Importers store an FMU's value references, so its variables are ordered by this: the minor
    # version of the first release that exported the field. None leaves the field out.
    in_fmu_since: int | None = None
    feature: str = ""  # Only a build with this KG_HAS_<feature> has the field.
    check: str = ""  # Of verify, which then compares it in flight with no code of its own.


FIELDS = (
    Field("steering", "real", "", "To send to the actuator.", 1),
    Field("heading_command", "real", "rad", "The guidance's heading for one delay ahead.", 1),
    Field("rate_limit", "real", "rad/s", "The fastest that the heading command changes.", 1),
    Field("heading", "real", "rad", "Measured or estimated, and unwrapped.", 1),
    Field("speed_ratio", "real", "", "The kite's speed over the model's."),
    Field("predicted_theta", "real", "rad", "The elevation one delay ahead.", 1),
    Field("predicted_phi", "real", "rad", "The azimuth one delay ahead.", 1),
    Field("path_index", "int", "", "The path point that is nearest to that prediction."),
    Field("iterations", "int", "", "The solver's iterations in this step."),
    Field("status", "status", "", "Any combination of the status bits.", 1),
    Field("path_changed", "bool", "", "Whether there is a new path since the last step."),
    Field("ok", "bool", "", "False if the step had to work around a fault.", 1),
    Field("mode", "int", "", "What the controller is doing.", 2),
    Field(
        "reel_speed", "real", "m/s", "To send to the winch. Out is positive.",
        2, "PUMPING", "flight, winch",
    ),
    Field("depower", "real", "", "For the kite, from 0 to 1.", 2, "PUMPING", "flight, winch"),
    Field("more_status", "status", "", "Any combination of the MORE_ status bits.", 3),
)  # fmt: skip


def fields_with(features: Mapping[str, bool]) -> list[Field]:
    return [field for field in FIELDS if not field.feature or features[field.feature]]


@dataclass(frozen=True)
class Output:
    """One step's result. FIELDS has the meanings and the units."""

    steering: float
    heading_command: float
    rate_limit: float
    heading: float
    speed_ratio: float
    predicted: tuple[float, float]  # predicted_theta and predicted_phi
    path_index: int
    iterations: int
    status: Status  # Both of the C's words.
    path_changed: bool
    mode: FlightMode | None = None  # None from a build that is older than modes.
    reel_speed: float = 0.0
    depower: float = 0.0
    # What to send to each of the spec's further inputs. Each is also an attribute of its name.
    inputs: Mapping[str, float] = dataclasses.field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        for name, value in self.inputs.items():
            object.__setattr__(self, name, value)

    @property
    def ok(self) -> bool:
        """False when the step had to work around a fault."""
        return not self.status & FAULTS
