"""Constants of the ground station's monitors."""

from kitegen.contract.constants.constant import FAULTS, PUMPING, Count, Real

_PLANNED = "tuned on the V3 and four-point kites, with a planned winch"
_THREE = "tuned on the V3, four-point and AP2 kites, with a planned winch"

# The tether force
IDLE_FORCE = Real(
    0.25,
    "",
    "Least force held while not pumping, over min_force. A parked kite pulls little.",
    PUMPING,
)
SLACK_SHARE = Real(
    0.5, "", "Force over the least that is held, below which the line is slack.", PUMPING
)
IMPLAUSIBLE_FORCE = Real(
    0.25, "", "Measured over predicted force below which a slack reading is not believed.", PUMPING
)
IMPLAUSIBLE_TIME = Real(0.505, "s", "Time of such readings after which the force is lost.", PUMPING)
LONGEST_SLACK = Real(3.005, "s", "No kite stays up for longer without any pull.", PUMPING)
FORCE_RETURN_TIME = Real(
    1.005, "s", "Time of plausible readings after which the force is used again.", PUMPING
)
LIVELY_HOLD = Real(
    0.105, "s", "A load cell whose readings lasted no longer than this is lively.", FAULTS
)
LONGEST_STEADY_FORCE = Real(
    2.005, "s", "Longest that a lively load cell may repeat on the figure.", FAULTS
)
QUICK_TIME = Real(0.05, "s", "Time constant of the smoothed force.", PUMPING)
TREND_TIME = Real(0.25, "s", "Time constant of the force's trend.", PUMPING)
FORCE_LEAD = Real(0.5, "s", "Time by which the force is predicted.", PUMPING)

# The tether force against a spec's own model
FORCE_MODEL_ERROR = Real(
    0.1,
    "",
    "Standard error of the model's force, over that force, for judging the load cell.",
    "derived: a reading that is 15 % off the model has to count as agreeing with it",
)
FORCE_STEP_ERROR = Real(
    0.03, "", "The part of that error which can come too fast for the filter to follow.", _PLANNED
)
REELING_SHARE = Real(
    0.047, "", "Reel speed, over half the span of its bounds, above which the drum runs.", _PLANNED
)

# A planned drum at the line's ends
PLANNED_BRAKING = Real(
    0.9,
    "",
    "Share of a planned drum's acceleration that is counted on to stop it at an end of the line.",
    "derived: the rest lets it catch up with a limit that it has passed",
)
DRUM_LAG = Real(0.3, "s", "Time by which a drum may answer late as it brakes.", _PLANNED)

# A stall
FORESIGHT = Real(1.51, "s", "How far along the plan a stall is looked for.", _PLANNED)
STALLING_SHARE = Real(
    0.9,
    "",
    "Airspeed over least_airspeed below which the kite is too slow.",
    "derived: a plan may fly along that limit, and is off by some per cent",
)
STALL_TIME = Real(
    0.305,
    "s",
    "Time for which a stall is foreseen before the warning begins.",
    "derived: a single poor plan raises nothing",
)
STALL_MEMORY = Real(
    1.0,
    "s",
    "Cap on that time. It runs down again, so the warning outlasts its cause by the difference.",
    "derived: a single hopeful plan does not break the warning",
)

# The pull against a twin of the kite
TWIN_STEP = Real(0.1, "s", "Step in which a twin is flown.", _PLANNED)
TWIN_MEMORY = Real(
    6.0, "s", "Time constant with which a twin follows the filter's states.", _PLANNED
)
TWIN_SPEED_RANGE = Real(
    2.0, "", "Largest factor by which a twin's airspeed is corrected to the kite's.", _PLANNED
)
TWIN_STRAYED = Real(
    1.7,
    "",
    "Factor by which that correction changes a twin's force, beyond which the twin is no witness.",
    "derived: 30 % in airspeed is three times a strong gust's standard deviation",
)
TRUSTED_MEMORY = Real(
    120.0, "s", "Time over which a twin's parameters and its usual error are averaged.", _PLANNED
)
CROSSWIND_SHARE = Real(
    0.7,
    "",
    "Speed across the sky, over the airspeed, from which the speed tells the force.",
    _PLANNED,
)
MEAN_PULL_TIME = Real(3.0, "s", "Time constant of the two forces that are compared.", _PLANNED)
FORCE_DRIFT = Real(
    0.18, "", "Logarithm of the least error at which a load cell has drifted.", _PLANNED
)
DRIFT_UNUSUAL = Real(4.0, "", "The same error over its usual RMS, if that gives more.", _PLANNED)
DRIFT_ENDS = Real(0.6, "", "Share of that error within which it is used again.", _PLANNED)
DRIFT_SETTLING = Real(
    20.05, "s", "Time of fast flight before a drift of the load cell can be found.", _PLANNED
)

# A planned depower
DEPOWER_MEMORY = Real(
    3.0,
    "s",
    "Time constant with which a small move is taken as made, if the force agrees.",
    _PLANNED,
)
TELLING_GAP = Real(
    0.4,
    "",
    "Logarithm of the ratio of two twins' forces, at one speed, from which they are told apart.",
    _THREE,
)
TELLING_TRAVEL = Real(
    0.5,
    "",
    "Least move of the depower, in halves of its travel, that can show a jam. "
    "With less, a heavy wing's twins part by their speeds alone.",
    _PLANNED,
)
JAMMED_LACK = Real(
    0.65,
    "",
    "Share of that gap that is missing if the depower is jammed. With this much there, it works.",
    _PLANNED,
)
JAM_EVIDENCE = Real(
    0.8,
    "s",
    "Time of such readings, times the squared gap, after which the depower is jammed.",
    _THREE,
)
DEPOWER_PAUSE = Real(
    10.005, "s", "Time for which the plan does without it, before it is tried again.", _PLANNED
)
DEPOWER_TRIES = Count(
    2,
    "",
    "Failures in a row after which the depower is not tried again.",
    "derived: one false alarm must not cost the depower for the rest of a flight",
)
