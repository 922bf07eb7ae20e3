"""Constants of the blocks that both schemes use."""

from kitegen.contract.constants.constant import (
    BENCH,
    FAULTS,
    PUMPING,
    RESETS,
    RIG,
    SMALL,
    THREE,
    Count,
    Real,
)

# Arithmetic
UNBOUNDED = Real(1e30, "", "Stands for no bound.", "derived: fits single precision")
LARGEST_ANGLE = Real(
    1e5,
    "rad",
    "Largest argument of the single-precision sine.",
    "derived: a float cannot resolve a turn beyond it",
)
LONGEST_COUNT = Count(
    1000000, "samples", "Counters of samples stop here.", "derived: far from overflow"
)

# The first course
COURSE_SIGNAL = Real(12.0, "", "Speed over its noise at which a first course is accepted.", SMALL)
COURSE_LEAST_TIME = Real(0.145, "s", "Shortest stretch of angles that gives a course.", SMALL)
COURSE_MOST_TIME = Real(
    1.495, "s", "After this long without a course, the line fit starts again.", SMALL
)

# Screening of readings
LOWEST_ELEVATION = Real(-0.5, "rad", "A lower elevation reading is impossible.", RIG)
HIGHEST_ELEVATION = Real(
    1.6, "rad", "A higher elevation reading is impossible.", "derived: just past the zenith"
)
LONGEST_LINE = Real(20000.0, "m", "A longer line length reading is impossible.", RIG)
LARGEST_HEADING = Real(
    10000.0, "rad", "A larger heading reading, whole turns included, is impossible.", RIG
)
TRAVEL_EXCESS = Real(
    1.5, "", "Applied steering over the actuator's travel above which it is refused.", RIG
)
FASTEST_ANGLE = Real(0.6, "rad/s", "How fast a line angle may have moved during a dropout.", FAULTS)
FASTEST_TURN = Real(5.0, "rad/s", "How fast the heading may have moved during a dropout.", FAULTS)
FASTEST_REEL = Real(20.0, "m/s", "How fast the line length may have moved during a dropout.", RIG)
HEADING_JUMP = Real(1.5, "rad", "Largest change of a heading reading in one sample.", FAULTS)
LINE_JUMP = Real(10.0, "m", "Largest change of a line length reading in one sample.", RIG)
SCATTER_REFUSED = Count(
    3, "", "Score of scattered readings at which a sensor gives garbage.", FAULTS
)
SCATTER_MOST = Count(12, "", "Cap on that score, so that a sensor can recover.", FAULTS)
LEAP_NOISES = Real(
    10.0, "", "Standard deviations of a change that waits for a second reading.", FAULTS
)
LONGEST_GAP = Real(0.205, "s", "Longest dropout across which a velocity is still taken.", FAULTS)
GROUND_ELEVATION = Real(
    0.2, "rad", "Below this elevation, a kite at rest may be on the ground.", THREE
)
HANGING_ELEVATION = Real(0.9, "rad", "Above this elevation, a kite at rest may be hanging.", THREE)
LONGEST_REST = Real(
    1.005, "s", "Longest that the angles may stand still between ground and hanging.", THREE
)
UNSEEN_SINK = Real(
    0.012,
    "rad/s",
    "Sink assumed while the elevation is unseen, so that errors lead upward.",
    FAULTS,
)
SIGNAL_MEAN_TIME = Real(
    3.0, "s", "Time constant of the signals' means, for which paths are planned.", THREE
)

# Stuck sensors
SUSPECT_RUN = Count(3, "samples", "Fewest repeats of a reading that make it suspect.", FAULTS)
SUSPECT_NOISES = Real(
    5.0, "", "Predicted change, in standard deviations, that makes repeats suspect.", FAULTS
)
FIRST_HOLD = Real(
    0.3, "s", "Hold time assumed for a sensor until its readings have shown one.", FAULTS
)
STEP_GROWTH = Real(
    1.02, "", "Growth of the learnt resolution per change, to follow a coarser sensor.", FAULTS
)
MISSED_TRAVEL = Real(
    0.02, "rad", "Predicted change at which a repeating line angle is stuck.", FAULTS
)
MISSED_TURN = Real(0.2, "rad", "Predicted change at which a repeating heading is stuck.", FAULTS)
TURN_IN_PLACE = Real(
    0.7, "rad", "No kite turns by this much while its line angles stand still.", FAULTS
)
NOISE_MEMORY = Real(0.02, "", "Weight of each change of a reading in its score of noise.", FAULTS)
NOISE_STEPS = Real(
    3.0, "", "Cap on a reversal's size in that score, in steps of resolution.", FAULTS
)
NOISY_ABOVE = Real(
    1.25,
    "",
    "Score above which noise spans several steps of resolution.",
    "derived: flicker between two values scores at most 1",
)
NOISY_REPEATS = Count(
    12,
    "",
    "Repeats at which a noisy sensor is stuck.",
    "derived: by chance, less than once in 100,000 readings",
)

# Offsets and drifts of sensors
SMOOTHING_TIME = Real(0.3, "s", "Time constant of the measured velocity and heading.", FAULTS)
LEAST_SPEED = Real(
    0.02, "rad/s", "Speed, beyond the sensors' errors, that counts as moving.", FAULTS
)
OFF_COURSE = Real(
    0.75, "", "Cosine between heading and course below which the sensor is biased.", FAULTS
)
ON_COURSE = Real(
    0.93, "", "Cosine between heading and course above which it is used again.", FAULTS
)
CLIMB_MEMORY = Real(8.0, "s", "Time constant over which an unexplained climb adds up.", FAULTS)
CLIMB_UNUSUAL = Real(
    3.5, "", "Unexplained climb over its usual RMS that shows a drifting elevation.", FAULTS
)
USUAL_TIME = Real(
    60.0, "s", "Time over which the usual RMS of the unexplained climb is taken.", FAULTS
)
SETTLING_DOWN = Real(
    20.005, "s", "Time for the estimates to converge before a drift can be flagged.", FAULTS
)
LARGEST_DRIFT = Real(
    0.3, "rad", "Correction of the elevation for one detection of a drift.", FAULTS
)
MEAN_RATIO_TIME = Real(
    4.0, "s", "Time constant of the speed ratio that the climb is predicted with.", FAULTS
)
RATIO_SETTLING = Real(
    1.505, "s", "Time after a restart aloft for which the speed ratio is only a guess.", FAULTS
)
DOUBT_FADE = Real(
    0.015, "rad/s", "Rate at which the correction from a single detection fades.", FAULTS
)

# The monitor
RESPONSE_SMOOTHING = Real(
    0.3, "s", "Time constant of the commanded and the measured turn rate.", THREE
)
RESPONSE_MEMORY = Real(
    1.0, "s", "Time constant over which the two turn rates are correlated.", THREE
)
TELLING_TURN = Real(
    0.55, "", "Commanded turn over the path's fastest that is needed to judge the response.", THREE
)
LEAST_RESPONSE = Real(
    0.15, "", "Measured over commanded turn below which the kite does not follow.", THREE
)
REVERSED_RESPONSE = Real(
    -0.4, "", "Measured over commanded turn below which the steering is reversed.", THREE
)
REVERSED_LIKENESS = Real(0.6, "", "Squared correlation that is needed to reverse the gain.", THREE)
FIRST_WATCH = Real(
    3.005, "s", "Time after the filter starts in which the turn rate may stray.", THREE
)
AT_STOP = Real(0.99, "", "Share of the actuator's travel or speed that counts as saturated.", THREE)
LONGEST_SATURATION = Real(
    0.4, "", "Share of a figure's period for which the actuator may saturate.", THREE
)
GROUND_CLEARANCE = Real(0.08, "rad", "Elevation that has to be left after pulling up.", THREE)
GROUND_WARNING = Real(
    3.0, "s", "Time to the ground that raises an alarm for a kite that is astray.", THREE
)
BELOW_PATH = Real(
    0.07, "rad", "Distance under the path's lowest point that counts as below it.", THREE
)
DOWNWARD_STRAY = Real(
    0.55,
    "",
    "Share of the largest error of the turn rate that counts as astray, if it turns the kite down.",
    FAULTS,
)
COMMITMENT = Real(
    0.3, "s", "Time that a turn is assumed to go on, so that noise cannot reverse it.", THREE
)
CLIMBING = Real(0.5, "", "Cosine of the heading above which the kite is climbing.", THREE)
HIGH_ENOUGH = Real(
    0.3, "rad", "Height over the path's lowest point at which no climb is needed.", THREE
)
LOW_AGAIN = Real(
    0.2, "rad", "Height over the path's lowest point below which a climb is needed again.", THREE
)
WIDE = Real(
    0.7, "rad", "Azimuth from the figure's centre beyond which a climb leaves the wind.", THREE
)
WITHIN_AGAIN = Real(
    0.6, "rad", "Azimuth from the figure's centre within which a climb is safe again.", THREE
)
LEAN_PER_AZIMUTH = Real(
    1.5, "", "Heading toward the centre, per rad of azimuth, in a climb.", THREE
)
MOST_LEAN = Real(0.8, "rad", "Largest heading toward the centre in a climb.", THREE)
CLEAR_TIME = Real(0.505, "s", "Time without an alarm after which a recovery may end.", THREE)

# The line length against the commanded reel speed
REEL_ERROR = Real(1.0, "m", "Difference that the length sensor's errors may account for.", PUMPING)
LINE_STRETCH = Real(
    0.004,
    "",
    "Further difference for sag, and again for stretch at max_force, over the length.",
    PUMPING,
)
LINE_AT_REST = Real(0.25, "m", "Change of the reading within which the line stands still.", PUMPING)
IDLE_TRAVEL = Real(
    1.5, "m", "Commanded travel that a line which stands still may leave unanswered.", PUMPING
)
REEL_DELAY = Real(1.0, "s", "Time by which the drum and the sensor may lag the command.", PUMPING)
REEL_SLIP = Real(0.15, "", "Share of the commanded speed by which the drum may be off.", PUMPING)
REEL_CREEP = Real(0.02, "m/s", "Speed at which the length may creep uncommanded.", PUMPING)

# Both filters
FIRST_SPREAD = Real(
    0.3, "", "Initial standard error of the heading, the speed ratio and the drift.", SMALL
)
SPEED_RATIO_LIMIT = Real(4.0, "", "Largest factor between the kite's speed and the model's.", SMALL)
FILTER_ZENITH = Real(
    1.55,
    "rad",
    "Highest elevation at which the model is run.",
    "derived: the azimuth's rate is singular at the zenith",
)
DRIFT_TIME = Real(1.0, "s", "Time constant with which an unexplained turn rate fades.", SMALL)
OTHER_WAY_ROUND = Real(
    4.14,
    "rad",
    "Heading error at which the kite turns on round, and not back.",
    "derived: half a turn, and 1 rad of hysteresis",
)
LONGEST_FORECAST = Real(60.0, "s", "Longest forecast.", "derived: bounds the work of one call")

# A restart of the firmware
PAST_KNOTS = Count(32, "", "Points at which a saved state keeps the steering's history.", RESETS)
USUAL_OUTAGE = Real(
    0.1, "s", "Standard error of the time from a save to the first step after its restore.", RESETS
)
OUTAGE_ANGLE = Real(0.003, "rad", "How far the kite may leave its course in an outage.", RESETS)
OUTAGE_TURN = Real(0.05, "rad", "How far its heading may differ from a steady turn's.", RESETS)
LONGEST_OUTAGE = Real(
    2.0, "s", "After a longer outage, the motion is found anew and the drum is at rest.", RESETS
)

# Closing a path
FIRST_AMPLITUDE = Real(
    2.405,
    "rad",
    "Heading amplitude that closes a figure of eight at constant speed on a plane.",
    "derived: the first zero of Bessel's J0",
)
SHOOTING_MAX_STEP = Real(0.3, "rad", "Largest change of an angle in one Newton step.", SMALL)
STALE_AFTER = Count(2, "", "Failures in a row to close a new path that make a fault.", SMALL)
CLEARANCE_SWEEPS = Count(
    4, "", "Sweeps over the constraints to move the figure clear of them.", THREE
)
OPPOSITE_EDGES = Real(-0.5, "", "Cosine below which two constraints face each other.", THREE)
_ROOM = "tuned on keep-out discs and force limits, on the small and towing kites"
ROOM_STEP = Real(0.03, "rad", "Distance between the rings of places that are searched.", _ROOM)
ROOM_RINGS = Count(36, "", "Rings of places about the requested centre.", _ROOM)
ROOM_SPOKES = Count(6, "", "Places on a ring, beyond two for each step from the centre.", _ROOM)
ROOM_DESCENT = Real(0.5, "", "Share of a ring's radius by which its places may lie lower.", _ROOM)
ROOM_LOWEST = Real(
    0.15,
    "rad",
    "Lowest elevation that a figure may reach at a place that is searched.",
    "derived: about twice the ground clearance",
)
ROOM_HIGHEST = Real(
    1.4, "rad", "Highest centre that is searched.", "derived: leaves a figure short of the zenith"
)
ROOM_STRIDE = Count(
    23,
    "points",
    "Distance along a figure from one point that is tested to the next.",
    "derived: a prime near 0.38 of the points, so that a few tests cover the whole figure",
)
ROOM_TRIES = Count(6, "", "Most places at which one search plans a figure.", _ROOM)
ROOM_NEAR = Real(0.1, "rad", "Distance within which places count as one part of the sky.", _ROOM)
ROOM_LOYALTY = Count(
    4, "rings", "A path keeps to its part of the sky unless another is nearer by more.", _ROOM
)
CLEARANCE_TOLERANCE = Real(
    1e-3, "rad", "Violation of a constraint that still counts as fitting.", THREE
)

# The solvers
SOFTENED_ABOVE = Real(
    1e-6,
    "",
    "Smallest violation of a soft bound that is reported.",
    "derived: the solver's tolerance",
)
BACKTRACK = Real(
    0.2, "", "Factor that shortens a projected step which does not lower the cost.", BENCH
)
NEWTON_TRIALS = Count(6, "", "Most projections of one Newton step.", BENCH)
MAX_LINE_SEARCH = Count(12, "", "Most trials of one line search.", BENCH)
EARLY_STAGES = Count(
    3, "", "First stages. A plan that meets limits after them is the next solve's start.", BENCH
)
LEAD_TRIALS = Count(4, "", "Most trials to place a run of rate limits at the plan's start.", BENCH)
PAID_TRIALS = Count(
    2, "", "Trials of a line search that no budget cuts, so that a short step still gains.", BENCH
)
NUDGE = Count(
    3, "", "Distance that frees a command from a limit, in roundings of KG_AT_LIMIT.", BENCH
)
PUSH = Count(
    30, "", "Longer distance, in the same unit, to leave a minimum that has come back.", BENCH
)
FEEDBACK_BACKTRACK = Real(
    0.3, "", "Factor that shortens a step of several inputs which does not lower the cost.", BENCH
)
FEEDBACK_TRIALS = Count(6, "", "Most shortened steps that follow one Riccati sweep.", BENCH)
DAMPED_BELOW = Real(0.2, "", "Share of a full step under which the next sweep is damped.", BENCH)
DAMPING = Real(
    0.03, "", "Curvature that a damped sweep adds, over the slope per distance to a limit.", BENCH
)
GUESSING_ITERATIONS = Count(
    10, "", "Iterations of a solve that guess which soft constraints will be violated.", BENCH
)
FUTILE_SHARE = Real(
    1e-3, "", "Share of a full step under which the solver drops its guesses.", BENCH
)
MOST_STALLS = Count(
    20, "", "Iterations in a row that gain only rounding error, after which a plan is final.", BENCH
)
MILD_ERROR = Real(
    50.0, "", "Most error, in the solver's tolerances, of adding a soft row to the costs.", BENCH
)
ROW_ROUNDINGS = Real(
    4.0, "", "Error of a row after a step, in roundings of the step's size.", BENCH
)
HIDDEN_SLOPES = Real(
    400.0,
    "",
    "Most error, in the solver's tolerances, that a last step's rounding may hide.",
    BENCH,
)
FIRST_TRY = Count(20, "", "Newton steps before the interior-point method takes over.", BENCH)
INTERIOR_STEPS = Count(60, "", "Most steps of the interior-point method.", BENCH)
INTERIOR_START = Real(
    0.1, "", "Share of the way from the plan to the middle of its limits, where that starts.", BENCH
)
LAST_GAP = Real(
    1e-8, "", "Complementarity gap, over an input's weight, that tells what is active.", BENCH
)
LEAST_CENTRING = Real(0.05, "", "Least share of the gap that an interior step aims for.", BENCH)
MOST_CENTRING = Real(0.5, "", "Greatest share of the gap that an interior step aims for.", BENCH)
TO_BOUNDARY = Real(0.98, "", "Most of a slack or a multiplier that one step may take.", BENCH)
SCALED_COMMAND_WEIGHT = Real(
    5e-3, "", "Weight on the command as acados sees it. HPIPM's tolerances are absolute.", BENCH
)
LEAST_FREEDOM = Real(
    1e-7,
    "",
    "Range or largest change of an input, in its scale, below which acados takes it as fixed.",
    "derived: above HPIPM's tolerance on a bound, and far below the error of a plan",
)
TIGHT_GAP = Real(
    1e-10, "", "Complementarity gap for acados, which leaves an error of about 3e-5 rad.", BENCH
)
LOOSE_GAP = Real(
    1e-8,
    "",
    "Gap for acados's last try. With very large multipliers it misses the tight one.",
    BENCH,
)
