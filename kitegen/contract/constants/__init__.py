"""The controller's constants, in one table for each room of the C and the reference.

A build's C gets those that it uses as `#define KG_<NAME>`, and the reference imports them.
"""

from kitegen.contract.constants import common, heading, kinematic, link, station, steering
from kitegen.contract.constants.constant import Constant

ROOMS = {
    "common": common,
    "heading": heading,
    "steering": steering,
    "station": station,
    "kinematic": kinematic,
    "link": link,
}


def declared(*rooms: str) -> dict[str, Constant]:
    """The constants of these rooms by name, in the order of their tables."""
    entries = (entry for room in rooms for entry in vars(ROOMS[room]).items())
    return {name: value for name, value in entries if isinstance(value, Constant)}
