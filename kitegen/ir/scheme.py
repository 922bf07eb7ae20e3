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
PLAN_NEARLY_CLOSED: Annotated[float, "one more pass follows, in either precision"] = 1e-5
PLAN_MAX_PASSES: Annotated[int, "flights round the figure to close it at one turn rate"] = 20
PLAN_FREE_PASSES: Annotated[int, "after these the length may only grow, so it cannot cycle"] = 6
PLAN_SHRINK_MARGIN: Annotated[float, "how much further than needed a figure is shrunk"] = 1.03
PLAN_SLICE: Annotated[int, "path points that one step spends on a new path"] = 32
PLAN_LINE_CHANGE: Annotated[float, "relative change of line length that calls for a new path"] = (
    0.02
)

LOWEST_ELEVATION: Annotated[float, "rad; a lower reading is impossible"] = -0.5
HIGHEST_ELEVATION: Annotated[float, "rad; just past the zenith"] = 1.6
LONGEST_LINE: Annotated[float, "m"] = 20_000.0
LARGEST_HEADING: Annotated[float, "rad, whole turns included"] = 10_000.0
LARGEST_ERROR: Annotated[float, "rad; steering for a larger one cannot have been applied"] = 7.0
TRAVEL_EXCESS: Annotated[float, "nor can more than this times the actuator's travel"] = 1.5
FASTEST_ANGLE: Annotated[float, "rad/s that a line angle may have moved while unseen"] = 0.6
FASTEST_TURN: Annotated[float, "rad/s, likewise for the heading"] = 5.0
FASTEST_REEL: Annotated[float, "m/s, likewise for the line length"] = 20.0
HEADING_JUMP: Annotated[float, "rad from one sample to the next"] = 1.5
LINE_JUMP: Annotated[float, "m from one sample to the next"] = 10.0

ACQUIRE_SIGNAL: Annotated[float, "speed over its noise, at which the heading is known"] = 12.0
ACQUIRE_LEAST_TIME: Annotated[float, "s of angles that a first heading is taken from"] = 0.145
ACQUIRE_MOST_TIME: Annotated[float, "s after which a kite at rest is watched afresh"] = 1.495
FIRST_SPREAD: Annotated[float, "standard error of a first heading, speed ratio and drift"] = 0.3
DRIFT_TIME: Annotated[float, "s in which an unexplained turn rate is taken to fade"] = 1.0
SPEED_RATIO_LIMIT: Annotated[float, "the most that speed and model may differ by"] = 4.0
FILTER_ZENITH: Annotated[float, "rad; the model is not run above this elevation"] = 1.55
OTHER_WAY_ROUND: Annotated[float, "rad from its command, at which a kite turns on round"] = 4.14
ENGAGE_WITHIN: Annotated[float, "rad between command and heading, for the guidance to start"] = 0.3

FIT_SAMPLES: Annotated[int, "kept from a half cycle to fit the model to"] = 64
FIT_SLICE: Annotated[int, "of those that one step works through"] = 4
FIT_TURN_BLOCKS: Annotated[int, "blocks over which a turn is measured"] = 4
FIT_LEAST_BLOCKS: Annotated[int, "between two fits"] = 30
FIT_PATIENCE: Annotated[int, "half cycles of the path to wait for the kite to turn back"] = 2
FIT_SIDEWAYS: Annotated[float, "share of the speed that counts as crossing the window"] = 0.3
FIT_LEAST_SAMPLES: Annotated[int, "good ones, for a fit to count"] = 16
FIT_LEAST_SIGNAL: Annotated[float, "speed over its noise, for a block's heading to count"] = 5.0
FIT_LEAST_SWING: Annotated[float, "rad between the extreme headings, for a fit to count"] = 1.0
FIT_LEAST_FREQUENCY: Annotated[float, "rad/s; steering that varies less shows no delay"] = 0.1
FIT_SAG_RIDGE: Annotated[float, "holds the sag, which is hard to tell from delay"] = 0.03
FIT_FIRST_SAG_RIDGE: Annotated[float, "likewise before there is an estimate of it"] = 0.003
FIT_MAX_SAG: Annotated[float, "rad/s"] = 1.0
FIT_PRIOR: Annotated[float, "a parameter that explains less of the speed stays put"] = 0.02
FIT_LEAST_ERROR: Annotated[float, "relative error that even the best fit is taken to have"] = 0.01
FIT_POOR_SPEED: Annotated[float, "relative error at which a fit of the speed is rejected"] = 0.3
FIT_POOR_TURN: Annotated[float, "likewise for the turn"] = 0.6
FIT_CLEAN_TURN: Annotated[float, "with a smaller error, a part of a leg is enough to fit"] = 0.2
FIT_SPEED_WANDER: Annotated[float, "the error that a half cycle adds to old estimates"] = 0.2
FIT_TURN_WANDER: Annotated[float, "likewise for the gain and the delay"] = 0.3
FIT_MAX_AGEING: Annotated[float, "the most of their variance that it adds"] = 9.0
FIT_OUTLIER_SHARE: Annotated[float, "a fit that counts for less is an outlier"] = 0.35
FIT_MAX_FACTOR: Annotated[float, "the most that one fit changes a parameter by"] = 1.5
FIT_FIRST_FACTOR: Annotated[float, "likewise while the estimates are only guesses"] = 3.0

STEERING_SHARE: Annotated[float, "of the actuator's travel and rate that l_r may call for"] = 0.9
