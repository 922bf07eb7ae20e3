"""Constants of the control scheme. The reference reads them here; the C gets them as macros."""

from typing import Annotated

PATH_KNOTS: Annotated[int, "stored points, from which the rest of the path is regenerated"] = 32
PATH_MIN_LENGTH: Annotated[int, "samples in the shortest figure"] = 8
PATH_MAX_LENGTH: Annotated[int, "samples in the longest figure"] = 100_000
PATH_MAX_ADVANCE: Annotated[int, "path points that the nearest point may move in one step"] = 8
PATH_HEADING_WEIGHT: Annotated[float, "in a fresh search, 1 rad of heading counts as 0.1 rad"] = (
    0.01
)
PATH_FOUND_TURN: Annotated[float, "rad; a point whose heading is further off is not chosen"] = 0.75
PATH_LOST_TURN: Annotated[float, "rad; with the command further off, search afresh"] = 1.5

PLAN_FIRST_AMPLITUDE: Annotated[float, "rad; closes the figure at constant speed on a plane"] = (
    2.405
)
PLAN_MAX_STEP: Annotated[float, "rad; the most that one Newton step moves an angle"] = 0.3
PLAN_MAX_PASSES: Annotated[int, "flights round the figure to close it at one turn rate"] = 20
PLAN_FREE_PASSES: Annotated[int, "after these the length may only grow, so it cannot cycle"] = 6
PLAN_SHRINK_MARGIN: Annotated[float, "how much further than needed a figure is shrunk"] = 1.03
PLAN_SLICE: Annotated[int, "path points that one step spends on a new path"] = 32
PLAN_LINE_CHANGE: Annotated[float, "relative change of line length that calls for a new path"] = (
    0.02
)
