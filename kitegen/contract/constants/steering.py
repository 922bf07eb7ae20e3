"""Constants of the scheme that plans the steering."""

from kitegen.contract.constants.constant import (
    BENCH,
    CYCLES,
    FAULTS,
    RESETS,
    RIG,
    RIGID,
    THREE,
    Count,
    Real,
)

# The filter
RATE_WINDOW = Real(
    0.1, "s", "Time over which the actuator's rate is taken. One sample's is mostly noise.", THREE
)
SENSOR_RATE_GROWTH = Real(
    1.02,
    "",
    "Growth of the learnt resolution and interval per change, to follow a new sensor.",
    FAULTS,
)
STEP_VARIANCE = Real(
    0.3,
    "",
    "Variance of a reading over its resolution squared. Rounding errors are correlated.",
    FAULTS,
)
FIRST_FITTED_SPREAD = Real(0.15, "", "Initial standard error of a parameter, over its size.", THREE)
FIRST_SPEED_NOISES = Real(
    3.0,
    "",
    "Initial standard error of the speed ratio, over its noise, in a spec that estimates states.",
    "derived: the usual noise then gives the usual initial error",
)
GUST_TIME = Real(4.0, "s", "Time constant with which the speed ratio returns to 1.", THREE)
SETTLING_TIME = Real(
    3.0, "s", "Time constant of the smoothed estimates at which the filter linearises.", THREE
)
FITTED_CLIMB_ERROR = Real(0.06, "rad", "Unexplained climb that a change of wind can cause.", THREE)
GUST_CLIMB_TIME = Real(
    2.0,
    "s",
    "Unexplained climb that a gust can cause aloft, over the wind's angular speed.",
    FAULTS,
)
GAIN_LEAP = Real(1.3, "", "Largest factor between the gain and its smoothed value.", THREE)
MODEL_PACE = Real(0.1, "1/s", "Fastest change of a model parameter, over its size.", THREE)
DIRECTION_SIZE = Real(
    1.5, "rad", "Size of a direction, against which its errors are measured.", THREE
)
DIRECTION_WANDER = Real(0.01, "", "Random walk of a direction in 1 s, over its size.", THREE)
INERTIAL_WANDER = Real(
    2.5, "", "Factor on that walk for a wing with inertia, whose speed shows the wind less.", RIGID
)
HEIGHT_SPREAD = Real(
    0.15,
    "rad",
    "Largest standard error of the elevation at which a blind kite keeps its figure.",
    THREE,
)
SENSOR_SPREAD = Real(
    0.2, "rad", "Initial standard error of a heading sensor's bias and crab angle.", THREE
)
SENSOR_BIAS_WANDER = Real(0.1, "rad", "Random walk of a heading sensor's bias in 1 s.", THREE)
SENSOR_CRAB_WANDER = Real(0.01, "rad", "Random walk of the crab angle in 1 s.", THREE)
DIVING_SINK = Real(
    5.0, "m/s", "A kite that sinks faster across the sky is diving, and not hanging.", THREE
)
OUT_OF_WIND = Real(1.2, "rad", "No kite is handed over further than this from downwind.", THREE)
BASE_DAMPING = Real(
    0.2,
    "",
    "Damping ratio of the base's swing. It allows for a period that is a third off.",
    "tuned on the V3 and the two-line kite, on a truck and a ship",
)
BASE_SWING = Real(
    2.83,
    "",
    "Largest change of the base's tilt, over its standard deviation.",
    "derived: from trough to crest of a sine",
)
PREDICTOR_STEPS = Count(4, "", "Integration steps over the delay.", THREE)

# The spec's own measurements
OUTLIER = Real(
    6.0,
    "",
    "Surprise, in standard deviations, at which a reading is not used. Two in a row are a step.",
    "derived: Gaussian noise gets there once in some weeks at 100 Hz",
)
PROBATION = Real(
    0.75,
    "s",
    "Least time for which a measurement is set aside after a step, for others to confirm it.",
    "derived: line angles with 1 mrad of noise show a towing kite's speed to 2 % in that time",
)
LONGEST_WANDER = Real(
    1000.0,
    "s",
    "Largest step that a state is allowed, as the time in which its noise would add up to it.",
    "derived: thirty times its noise, which single precision can still take back",
)
SURPRISE_TIME = Real(2.0, "s", "Time over which a measurement's surprise is averaged.", FAULTS)
SURPRISE_SHARE = Real(
    0.1,
    "",
    "Most weight of one reading in that mean.",
    "derived: the two outliers of a slow sensor's step are not yet a fault",
)
LASTING_SURPRISE = Real(
    3.0, "", "RMS surprise, in standard deviations, at which a measurement is at fault.", FAULTS
)
AGREES_AGAIN = Real(2.0, "", "RMS surprise below which it is used again.", FAULTS)
SPEED_SURPRISE = Real(
    0.1,
    "",
    "Lasting error of the model's speed at which the measurements are taken to mislead it.",
    FAULTS,
)
SPEED_SURPRISE_NOISES = Real(
    7.0,
    "",
    "The same error over the spec's speed noise, if that gives more.",
    "derived: five times the spread that this noise gives the speed ratio",
)
UNDERWEIGHTING = Real(
    0.1,
    "",
    "Share of a prediction's gross variance that is added to a reading's noise. Its slopes are "
    "uncertain, so a precise reading would seem to tell apart what it cannot.",
    "tuned on the towing kite with a load cell",
)

# Paths
PATH_POINTS = Count(64, "points", "Stored points of a path.", "derived: bounds the state's size")
PATH_HEADING_WEIGHT = Real(
    0.05, "", "Weight of the squared heading error in a search for the nearest point.", THREE
)
PATH_INPUT_WEIGHT = Real(
    0.05,
    "rad^2",
    "Weight of a further input's squared error, in halves of its span, in that search.",
    CYCLES,
)
PLANNER_SLICE = Count(
    8, "points", "Points of a new path that one step flies.", "derived: bounds a step's work"
)
PLANS_PER_FIGURE = Count(6, "", "Most new paths that are begun in one figure.", THREE)
COLD_SIZING_PASSES = Count(
    8, "", "Passes in which a first path changes its size and centre.", THREE
)
WARM_SIZING_PASSES = Count(
    3, "", "Passes in which a path that starts from the last changes its size and centre.", THREE
)
SETTLING_PASSES = Count(
    3,
    "",
    "Passes in which a figure that was moved to another place ignores the constraints.",
    "derived: until it nearly closes, its distance from them means little",
)
ERRATIC_SHIFT = Real(
    0.05,
    "rad",
    "Move of the centre, from the third pass on, which shows that the constraints' slopes mislead.",
    "tuned on keep-out discs and force limits, on the small and towing kites",
)
SMALLEST_SHARE = Real(
    0.4,
    "",
    "Least size of a figure that is shrunk to find room, over the requested one.",
    "derived: about what the least reserve allows the presets",
)
ROOM_SETTLES = Real(
    0.99,
    "",
    "Share of an offset left after a point, below which a state settles to a new place.",
    "derived: a time constant of about one figure and a half",
)
CLOSING_PASSES = Count(10, "", "Most passes to close the path once it is sized.", THREE)
CLOSED_WITHIN = Real(
    1e-4,
    "",
    "Gap at which a path is closed, relative to 1 plus the state's size.",
    "derived: what single precision can reach",
)
MOST_RESIZING = Real(1.5, "", "Largest factor by which one pass resizes the figure.", THREE)
RESIZING_SHARE = Real(
    0.7, "", "Share of the estimated change of size that is made, since it may overshoot.", THREE
)
LEAST_RESERVE = Real(
    0.17, "", "Share of the actuator left in reserve even by a figure that does not fit.", THREE
)
LEAST_AMPLITUDE = Real(
    1.6,
    "rad",
    "Smallest swing of the heading in up-loops. It decides how high a figure can lie.",
    "derived: just past level flight, short of which a figure no longer crosses itself",
)
MOST_AMPLITUDE = Real(
    3.5,
    "rad",
    "Largest swing of the heading in down-loops that a floor can call for.",
    "derived: Bessel's J0, which gives the mean climb, is within 6 % of its extreme",
)
HEADING_SLACK = Real(
    0.01,
    "rad",
    "Distance from the heading limit of the highest down-loops that are planned on request.",
    "derived: more than the passes that close a path change its swing",
)
LOWEST_CEILING = Real(
    0.6,
    "rad",
    "Elevation below which a figure is not lowered for a kite that is too weak or too slow.",
    "derived: just above the usual figures, and clear of the ground for the largest",
)
SPEED_SLOPE_STEP = Real(
    0.1,
    "rad",
    "Drop in elevation over which the planner takes the slope of the kite's speed.",
    "derived: large against the rounding of single precision",
)
WIDEST_FIGURE = Real(1.0, "rad", "Largest half-width of a figure.", THREE)
PERIOD_PER_WIDTH = Real(
    5.0, "", "First guess of a figure's period, over the time to fly its half-width.", THREE
)
LONGEST_PERIOD = Real(600.0, "s", "Longest period of a figure.", RIG)
NEW_LINE_LENGTH = Real(
    0.02, "", "Relative change of the line length that calls for a new path.", THREE
)
PURSUIT_LOST_TURN = Real(
    1.5,
    "rad",
    "Distance from the path's heading that starts a new search for the nearest point.",
    THREE,
)
PURSUIT_SLIP = Real(0.5, "", "Share of its advance by which the aim may lead or lag.", THREE)
STORED_LAG = Real(
    0.75,
    "",
    "Share of its nominal advance by which the aim on a stored path may fall short.",
    "derived: the pace follows the wind down to a quarter of the nominal one",
)
CHOSEN_LAG = Real(
    0.4,
    "",
    "The same share, where the path is chosen for the wind. An aim that waited longer would hold "
    "a kite that cannot climb in its retraction.",
    CYCLES,
)
STORED_LEAD = Real(
    2.0,
    "",
    "Share of its nominal advance by which that aim may run ahead.",
    "derived: the pace follows the wind up to three times the nominal one",
)
PATH_TURN_STEP = Real(
    0.005,
    "rad",
    "Change of the wind's direction at which a stored path is turned.",
    "derived: half the error within which a path is flown",
)
LEVEL_SMOOTHING = Real(
    15.0,
    "s",
    "Time over which the wind, or whatever stored paths vary with, is averaged to choose one.",
    "derived: three times the life of a gust",
)
PRESENT_PATH_SHARE = Real(
    0.7, "", "Factor on the distance to the present path's level, which keeps that path.", CYCLES
)
PATH_CHANGE = Real(
    0.04, "rad", "How much further off another stored path may be, for a change to it.", CYCLES
)
PATH_CHANGE_TIME = Real(40.0, "s", "Wait for such a change that doubles that distance.", CYCLES)
DRAFT_PATIENCE = Count(
    4,
    "plans",
    "With several inputs: how long the last plan is flown while work on the next is deferred.",
    CYCLES,
)
REACHED_AGAIN = Real(
    0.5,
    "",
    "Share of a parking path's reach within which the level has to come back after CANNOT_PARK.",
    "derived: a level at the edge of that reach does not send the kite up and down",
)
HANGING_DOUBT = Real(
    0.15, "", "Share by which the wind may be misjudged in a hang, without ending that.", CYCLES
)
HANGING_WITHIN = Real(
    0.3, "rad", "Distance from straight downwind within which a kite counts as hanging.", CYCLES
)
RAISING = Real(
    0.015, "", "Speed at which a path is raised to its place, over its fastest turn.", CYCLES
)
LOWERING = Real(0.03, "", "Speed at which a path is lowered to its place, over that turn.", CYCLES)
SKIP_SHARE = Real(
    0.4,
    "",
    "Squared distance to another place on a stored path, over the present one's, that moves the "
    "aim there.",
    CYCLES,
)
ON_PATH = Real(0.08, "rad", "Distance within which a kite is on a stored path.", CYCLES)
OFF_PATH = Real(0.15, "rad", "Distance beyond which it has left that path again.", CYCLES)
PILOT_TIME = Real(
    0.6,
    "s",
    "Evidence that a pilot steers. A sample that does not follow the command counts twice, and one "
    "that does counts once against.",
    CYCLES,
)

# Guidance and tracking
LEAST_GAIN_FACTOR = Real(
    0.1, "", "Smallest turn gain over the nominal one, however slow the kite.", THREE
)
AIM_FOLLOWS = Real(
    0.7,
    "",
    "Share of the aim's movement that the costs allow for. The rest damps each plan.",
    THREE,
)
HIGHEST_GUESS = Real(
    1.5,
    "rad",
    "Highest elevation that a plan is linearised at.",
    "derived: the azimuth's slopes are singular at the zenith",
)
PLANNED_SPEED = Real(
    0.85,
    "",
    "Share of the actuator's speed that a plan may use. The rest absorbs model error.",
    THREE,
)
RECOVERY_SPEED = Real(
    0.5, "", "Share of the actuator's speed that a plan may use after an alarm.", THREE
)
STEEP_DIVE = Real(-0.5, "", "Cosine of the heading below which a recovery is not slowed.", THREE)
TRACKED_ERROR = Real(
    0.5,
    "rad",
    "Heading error whose feedback the actuator must be able to take back in time.",
    THREE,
)
NOISE_SHARE = Real(
    0.02, "", "Share of the actuator's travel that noise on the heading may use.", THREE
)

# A restart of the firmware
DUE_KNOTS = Count(8, "", "Points at which a saved state keeps a further input's queue.", RESETS)

# Modes
MOST_STRAY = Real(
    0.55, "", "Error of the turn rate, over the path's fastest turn, that raises an alarm.", THREE
)
LASTING_TROUBLE = Real(8.0, "s", "Time of alarms after which the kite parks.", THREE)
TROUBLE_WEIGHT = Count(3, "samples", "Quiet samples that make up for one of alarm.", THREE)
TURNING_DOWN = Real(
    0.1, "", "Fall of the heading's cosine, already commanded, that delays a climb.", THREE
)
ABOVE_FIGURE = Real(
    0.35, "rad", "Height over the figure's top from which joining it takes a dive.", THREE
)
JOINING_HEIGHT = Real(0.15, "rad", "Height over the figure's top at which a dive ends.", THREE)

# The solvers
LEAST_REACH = Real(
    1e-4,
    "",
    "Shortest gradient step worth trying, over the inverse of the command's weight.",
    BENCH,
)
EAGER_ITERATIONS = Count(
    0, "", "First iterations that also take a gradient step. On this stiff cost none pays.", BENCH
)
PATIENCE = Count(
    6, "", "Iterations without a minimum after which steps stop at the first limit.", BENCH
)
SECOND_CHANCES = Count(
    1, "", "How often a minimum that comes back is left again, by a longer push.", BENCH
)
WARM_BARRIER = Real(
    1e-5,
    "",
    "Barrier from which acados starts after a good plan, whose multipliers are small.",
    BENCH,
)
