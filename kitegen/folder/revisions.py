"""The revision of each block that `verify` probes. A build's manifest records those that it has.

Raise a block's revision when its behaviour changes, or the layout of its numbers in the probe.
`verify` then leaves it out for older builds. A change in what a step computes is one of STEP too.
A manifest that does not name a block has it at 1, so a new block starts at 2.
"""

from collections.abc import Mapping
from typing import NamedTuple

from kitegen.contract.outputs import FIELDS


class Revision(NamedTuple):
    number: int
    checks: tuple[str, ...] = ()  # Those that its vectors count toward.
    needs: tuple[str, ...] = ()  # Blocks whose vectors leave the state that its own start from.


# A new output field that has a check lengthens a step's numbers, and so raises its revision.
_CHECKED_FIELDS = sum(bool(field.check) for field in FIELDS)
_FLIGHT = (
    *("estimator", "identification", "flight, status", "flight, command", "flight, steering"),
    *("flight, states", "flight, inputs"),
)

# By the names of contract.probe.Block. START and FINISH take no numbers, and always run.
REVISIONS = {
    "START": Revision(1, ("defaults",)),
    "FINISH": Revision(1),
    "WEIGHTS": Revision(1, ("weights", "limits")),
    "MODEL": Revision(1, ("model",)),
    "JACOBIANS": Revision(2, ("Jacobians",)),
    "TUNING": Revision(1, ("tuning",)),
    "RESET": Revision(2),
    "SET_PARAMETERS": Revision(2, ("limits",)),
    "PATH": Revision(3, ("path",)),
    "NEAREST": Revision(1, ("nearest point",), needs=("PATH",)),
    "PREDICTOR": Revision(1, ("predictor",)),
    "TRACKER": Revision(1, ("tracker",)),
    "GUIDANCE": Revision(
        1, ("QP, easy", "QP, saturated", "QP, outside the window", "QP, fallback")
    ),
    "STEP": Revision(8 + _CHECKED_FIELDS, _FLIGHT, needs=("RESET", "SET_PARAMETERS", "PATH")),
    "FORECAST": Revision(1, ("forecast",), needs=("STEP",)),
    "POST_PARAMETERS": Revision(2, ("flight, status",), needs=("STEP",)),
    "UNREADY": Revision(2, ("before init",)),
    "MODES": Revision(2, ("modes",)),
    "SCREEN": Revision(6, ("screen",)),
    "MONITOR": Revision(4, ("monitor",)),
    "STALL": Revision(6, ("stall warning",)),
    "OPTIMALITY": Revision(2, ("QP, softening", "hard limits", "optimality"), needs=("GUIDANCE",)),
    "CLOSURE": Revision(3, ("closed paths",)),
    "CLOSED_LOOP": Revision(2, ("hard limits", "optimality", "closed paths", "window")),
    "ARITHMETIC": Revision(2, ("arithmetic",)),
    "STALE_PATH": Revision(2, ("flight, status",), needs=("STEP",)),
    "WISH": Revision(2, ("wished figure",)),
    "PLAN": Revision(2, ("flight, plan",), needs=("STEP",)),
    "SET_SETTINGS": Revision(3, ("flight, status",), needs=("STEP",)),
    "SET_MODE": Revision(2, ("modes",)),
    "ORDERS": Revision(7, ("parking",)),
    "WINCH": Revision(3, ("winch",)),
    "VANE": Revision(2, ("parking",)),
    "SOLVER_STEPS": Revision(2, ("solver's steps",), needs=("GUIDANCE",)),
    "WORK": Revision(2, ("arithmetic",)),
    "SURVEY": Revision(2, ("estimator",), needs=("STEP",)),
    "IDENTIFIER": Revision(2, ("fits",)),
    "SET_WINCH": Revision(2, ("flight, winch",), needs=("STEP",)),
    "SIGNALS": Revision(2, ("signals",)),
    "FILTER": Revision(2, ("filter",)),
    "INPUTS": Revision(2, ("inputs",)),
    "MEASUREMENTS": Revision(2, ("measurements",)),
    "REEL": Revision(2, ("line",)),
    "WINCH_MONITOR": Revision(4, ("station",)),
    "PATH_CHOICE": Revision(3, ("choice of path",)),
    # Flights go on from it, so a change in what it does is one of STEP too.
    "RESTORE": Revision(2, ("saved state", "restore"), needs=("STEP",)),
}


def current() -> dict[str, int]:
    return {block: revision.number for block, revision in REVISIONS.items()}


def incomparable(recorded: Mapping[str, int], moves_path: bool = False) -> frozenset[str]:
    """The blocks that a build lacks or has at another revision, and those that need them.

    A build without WISH fitted its path into the window alone, which matters if `moves_path`.
    """
    if moves_path and "WISH" not in recorded:
        recorded = {**recorded, "START": 0, "PATH": 0}

    def differs(block: str) -> bool:
        revision = REVISIONS[block]
        return recorded.get(block, 1) != revision.number or any(map(differs, revision.needs))

    return frozenset(filter(differs, REVISIONS))
