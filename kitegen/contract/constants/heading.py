"""Constants of the paper's scheme, which plans the heading."""

from kitegen.contract.constants.constant import BENCH, SMALL, Count, Real

# The filter and the monitor
CLIMB_ERROR = Real(
    0.2, "rad", "Unexplained climb that a change of wind can cause between two fits.", SMALL
)
MOST_STRAY = Real(
    1.0, "", "Error of the turn rate, over the path's fastest turn, that raises an alarm.", SMALL
)

# Tuning and tracking
STEERING_SHARE = Real(
    0.9, "", "Share of the actuator's travel and speed that the rate limit may need.", SMALL
)
LARGEST_ERROR = Real(
    7.0,
    "rad",
    "Steering for a larger heading error cannot have been applied.",
    "derived: more than a whole turn",
)
RECOVERY_TURN = Real(1.5, "", "Turn rate in a recovery, over the rate limit.", SMALL)
ENGAGE_WITHIN = Real(
    0.3, "rad", "Distance between command and heading within which the guidance starts.", SMALL
)

# The path
PATH_KNOTS = Count(
    32,
    "points",
    "Stored points, from which the model regenerates the rest.",
    "derived: bounds the state's size",
)
PATH_MAX_ADVANCE = Count(
    8,
    "points",
    "Furthest that the nearest point moves in one step.",
    "derived: bounds a step's work",
)
PATH_HEADING_WEIGHT = Real(
    0.01, "", "Weight of the squared heading error in a search for the nearest point.", SMALL
)
PATH_FOUND_TURN = Real(
    0.75, "rad", "A search passes over points whose heading is further off.", SMALL
)
PATH_LOST_TURN = Real(
    1.5,
    "rad",
    "Distance between the command and the path's heading that starts a new search.",
    SMALL,
)
PATH_MIN_LENGTH = Count(
    8, "samples", "Length of the shortest figure.", "derived: resolves a figure of eight"
)
PATH_MAX_LENGTH = Count(
    100000, "samples", "Length of the longest figure.", "derived: bounds the planner's work"
)

# The planner
PLAN_SLICE = Count(
    32, "points", "Points of a new path that one step flies.", "derived: bounds a step's work"
)
PLAN_LINE_CHANGE = Real(
    0.02, "", "Relative change of the line length that calls for a new path.", SMALL
)
PLAN_NEARLY_CLOSED = Real(
    1e-05,
    "",
    "Gap after which one more pass is flown, in either precision.",
    "derived: what single precision can reach",
)
PLAN_MAX_PASSES = Count(20, "", "Most passes to close a figure at one turn rate.", SMALL)
PLAN_FREE_PASSES = Count(
    6, "", "After so many passes the length may only grow, so that it cannot cycle.", SMALL
)
PLAN_SHRINK_MARGIN = Real(
    1.03, "", "Factor by which a figure is shrunk further than needed.", SMALL
)
PLAN_MOST_MOVES = Count(6, "", "Most moves of the centre. Each closes the figure again.", SMALL)

# Identification
FIT_SAMPLES = Count(
    64,
    "samples",
    "Samples of a half cycle that the model is fitted to.",
    "derived: bounds the state's size",
)
FIT_SLICE = Count(
    4,
    "samples",
    "Samples of that fit that one step works through.",
    "derived: bounds a step's work",
)
FIT_LEAST_SAMPLES = Count(16, "samples", "Fewest good samples for a fit.", SMALL)
FIT_TURN_BLOCKS = Count(4, "blocks", "Stretch over which a turn is measured.", SMALL)
FIT_LEAST_BLOCKS = Count(30, "blocks", "Shortest stretch between two fits.", SMALL)
FIT_PATIENCE = Count(
    2, "half cycles", "Longest wait for the kite to turn back before a fit.", SMALL
)
FIT_SIDEWAYS = Real(
    0.3, "", "Sideways share of the speed that counts as crossing the window.", SMALL
)
FIT_LEAST_SIGNAL = Real(5.0, "", "Speed over its noise at which a block's heading is used.", SMALL)
FIT_LEAST_SWING = Real(1.0, "rad", "Smallest range of headings for a fit.", SMALL)
FIT_LEAST_FREQUENCY = Real(0.1, "rad/s", "Steering that varies more slowly shows no delay.", SMALL)
FIT_SAG_RIDGE = Real(
    0.03, "", "Regularisation of the sag, which is hard to tell from delay.", SMALL
)
FIT_FIRST_SAG_RIDGE = Real(
    0.003, "", "Regularisation of the sag before there is an estimate of it.", SMALL
)
FIT_MAX_SAG = Real(1.0, "rad/s", "Largest estimate of the sag.", SMALL)
FIT_PRIOR = Real(
    0.02, "", "A parameter that explains a smaller share of the speed keeps its value.", SMALL
)
FIT_LEAST_ERROR = Real(0.01, "", "Relative error assumed for even the best fit.", SMALL)
FIT_POOR_SPEED = Real(0.3, "", "Relative error at which a fit of the speed is rejected.", SMALL)
FIT_POOR_TURN = Real(0.6, "", "Relative error at which a fit of the turn is rejected.", SMALL)
FIT_CLEAN_TURN = Real(
    0.2, "", "Relative error of the turn below which part of a leg is enough to fit.", SMALL
)
FIT_SPEED_WANDER = Real(
    0.2, "", "Relative error that the model's parameters gain in a half cycle.", SMALL
)
FIT_TURN_WANDER = Real(
    0.3, "", "Relative error that the gain and the delay gain in a half cycle.", SMALL
)
FIT_MAX_AGEING = Real(
    9.0, "", "Largest growth of the estimates' variance in a half cycle, over that variance.", SMALL
)
FIT_OUTLIER_SHARE = Real(
    0.35, "", "A fit with a smaller weight against the old estimates is an outlier.", SMALL
)
FIT_MAX_FACTOR = Real(1.5, "", "Largest factor by which one fit changes a parameter.", SMALL)
FIT_FIRST_FACTOR = Real(
    3.0, "", "Largest such factor while the estimates are still the spec's guesses.", SMALL
)

# The solvers
LEAST_REACH = Real(
    0.007,
    "",
    "Shortest gradient step worth trying, over the inverse of the command's weight.",
    BENCH,
)
EAGER_ITERATIONS = Count(
    4, "", "First iterations, in which a gradient step pays before a minimum is reached.", BENCH
)
PATIENCE = Count(
    100000,
    "",
    "Iterations without a minimum after which steps stop at the first limit.",
    "derived: more than any iteration cap",
)
SECOND_CHANCES = Count(0, "", "How often a minimum that comes back is left again.", BENCH)
WARM_BARRIER = Real(1.0, "", "Barrier from which acados starts after a good plan.", BENCH)
