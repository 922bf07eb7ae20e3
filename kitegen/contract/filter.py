"""The components of each scheme's Kalman filter. The C knows their indices as KG_FILTER_<NAME>."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Component:
    name: str
    unit: str
    meaning: str


_THETA = Component("THETA", "rad", "The elevation.")
_PHI = Component("PHI", "rad", "The azimuth.")
_HEADING = Component("HEADING", "rad", "The heading.")
_SPEED_RATIO = Component("SPEED_RATIO", "", "The kite's speed over the model's.")
_DRIFT = Component("DRIFT", "rad/s", "The turn rate that the model does not explain.")

HEADING_FILTER = (_THETA, _PHI, _HEADING, _SPEED_RATIO, _DRIFT)

STEERING_FILTER = (
    _THETA,
    _PHI,
    Component("FURTHER", "", "The spec's further states, one component each."),
    _HEADING,
    _SPEED_RATIO,
    _DRIFT,
    Component("FITTED", "", "The identified parameters, then the gain and the delay if free."),
    Component("TRIM", "", "The offset of the steering."),
    Component(
        "SAG",
        "rad/s",
        "The rate at which gravity turns a level kite downward. An own turn law has none.",
    ),
    Component("ALOFT_WIND", "", "The logarithm of the wind's speed. It is estimated only aloft."),
    Component("SENSOR_BIAS", "rad", "The offset of a heading sensor."),
    Component("SENSOR_CRAB", "rad", "The angle between the nose and the course in level flight."),
    Component(
        "BASE",
        "rad",
        "With `base_motion` or `base_heave`: the base's tilt toward the kite and that across its "
        "line. Each has two components, the tilt and its rate over the swing's angular frequency.",
    ),
)
BASE_COMPONENTS = 4


def layout(components: Sequence[Component], counts: Mapping[str, int]) -> dict[str, int]:
    """The first index of each component, and the filter's SIZE. `counts` has those that vary."""
    indices, size = {}, 0
    for component in components:
        indices[component.name] = size
        size += counts.get(component.name, 1)
    return indices | {"SIZE": size}
