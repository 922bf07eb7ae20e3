"""Tests of the ground station that need no model, and the faults that stop the drum."""

from kitegen.contract.constants.common import GROUND_CLEARANCE, GROUND_ELEVATION
from kitegen.contract.constants.station import LIVELY_HOLD, LONGEST_STEADY_FORCE
from kitegen.contract.status import Status

STOPS_DRUM = (
    Status.FORCE_LOST | Status.LINE_LENGTH_LOST | Status.REEL_NOT_FOLLOWING | Status.ON_GROUND
)


def is_on_ground(was: bool, elevation: float, is_moving: bool, pulls: bool) -> bool:
    """A kite that is low and does not pull has landed, unless it is still flying clear."""
    if elevation >= GROUND_ELEVATION:
        return False
    if was:
        return not (pulls and is_moving)
    return not pulls and (elevation < GROUND_CLEARANCE or not is_moving)


def is_steady_too_long(was: bool, must_swing: bool, run: float, hold: float) -> bool:
    """Where the pull has to swing, as on a figure, even a load cell without noise has to change.

    Its reading has repeated for `run` seconds, and usually does for `hold`.
    """
    return (was or must_swing) and hold < LIVELY_HOLD and run > LONGEST_STEADY_FORCE
