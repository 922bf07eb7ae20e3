"""Constants that stand in for physics which a kinematic model lacks."""

from kitegen.contract.constants.constant import FAULTS, PUMPING, RIGID, THREE, WAVES, Real

# The wind's speed
USUAL_GLIDE_RATIO = Real(3.3, "", "Glide ratio of a spec that states none.", THREE)
PROBING_ELEVATION = Real(
    0.55, "rad", "Elevation at which the model's crosswind speed is probed.", THREE
)
PROBING_TIME = Real(0.1, "s", "Time for which the model is flown to probe that speed.", THREE)
LEAST_WIND = Real(0.5, "m/s", "Smallest estimate of the wind.", "derived: keeps divisions finite")
GUST_LENGTH = Real(20.0, "s", "Time constant with which the lasting wind rises.", THREE)
LULL_LENGTH = Real(3.0, "s", "Time constant with which the lasting wind falls.", THREE)
HANGING_SPEED = Real(
    2.2, "", "Airspeed over stall speed assumed for a kite that is found hanging.", THREE
)

# Stall
WIND_COST = Real(
    0.1, "", "Share of its speed that a climb takes even from a weightless kite.", THREE
)
STALLING_COST = Real(
    0.7, "", "Further share that a climb takes from a kite on the point of stalling.", THREE
)
WEIGHT_COST = Real(
    0.78,
    "",
    "Share of its speed that a climb takes from a stalling kite, beyond the wind's fitted share.",
    "tuned on the V3 and the four-point kite, with logs from winds of 6 to 15 m/s",
)
MOST_STALL_SPEED = Real(
    0.65, "", "Cap on the guessed stall speed, over the reference speed.", THREE
)
LULL_TIME = Real(6.0, "s", "Time constant of the mean airspeed.", THREE)
LASTING_SPEED = Real(
    1.22, "", "Mean airspeed over stall speed below which the kite is too slow.", THREE
)
WARY_SPEED = Real(
    1.35, "", "Airspeed over stall speed below which the figure is flown lower.", THREE
)
WARNING_SPEED = Real(
    0.95, "", "Airspeed over stall speed below which the stall warning begins.", THREE
)
FALLING_RATIO = Real(
    0.35,
    "",
    "Airspeed aloft, over the wind's speed, below which a kite is falling. It hangs at about 0.9.",
    FAULTS,
)
FALLING_HOLD = Real(
    10.005, "s", "Time for which that warning lasts. A fall soon looks like a dive.", FAULTS
)
WARNING_HOLD = Real(
    0.305,
    "s",
    "Time for which the stall warning outlasts its cause, so that noise cannot break it.",
    THREE,
)
DROP_PER_SPEED = Real(
    0.9, "rad", "Elevation given up per missing share of the reference speed.", THREE
)
STALL_FORESIGHT = Real(
    0.7, "s", "Time by which the speed of a wing with inertia is predicted for that warning.", RIGID
)
CLOSE_CALL = Real(
    1.15,
    "",
    "Airspeed over a stated least one below which a wing with inertia is warned for as long as "
    "after a fall. It is fast again in its next dive, but may not get round the turn after that.",
    RIGID,
)
SAFE_SPEED = Real(
    2.0,
    "",
    "A figure's least airspeed over a stated one, below which it is made lower and tighter.",
    RIGID,
)
CAUTION_STEP = Real(
    0.5, "", "Share of that change which a pass makes, per stall speed that is lacking.", RIGID
)
FASTEST_ELEVATION = Real(
    0.37,
    "rad",
    "Elevation toward which a figure is lowered for its airspeed.",
    "derived: atan(sqrt(0.15)), where a wind with the usual shear blows hardest along the line",
)

# Parking
PARKING_SPEED = Real(
    1.9, "", "Airspeed on the figure over stall speed that is needed to park.", THREE
)
KEPT_PARKING_SPEED = Real(
    1.8, "", "Airspeed on the figure over stall speed that is needed to stay parked.", THREE
)
STILL_SPEED = Real(
    2.8, "", "Airspeed on the figure over stall speed below which a parked kite sways.", THREE
)
AMPLE_SPEED = Real(
    4.0,
    "",
    "Airspeed over stall speed. Above this, a low kite is not sinking from its weight.",
    THREE,
)
LOWEST_HANGING = Real(1.09, "rad", "Lowest elevation at which a kite hangs steadily.", THREE)
FALLEN = Real(0.95, "rad", "Below this elevation, any kite that was hanging has sunk.", THREE)
SINKING_TIME = Real(8.0, "s", "Time by which sinking is predicted.", THREE)
STILL_CLIMBING = Real(
    0.1, "", "Climb speed over wind speed above which a low kite is still on its way up.", THREE
)
PARKING_PAUSE = Real(
    40.0, "s", "Wait before parking is tried again, after the kite has sunk.", THREE
)
PARKING_ASIDE = Real(
    0.18, "rad", "Azimuth from the figure's centre at which a parked kite is held.", THREE
)
SWAY_ASIDE = Real(
    0.12, "rad", "Azimuth from the figure's centre at which a swaying kite turns back.", THREE
)
SWAY_HEADING = Real(0.7, "rad", "Heading of a swaying kite.", THREE)
RETRACTING_ASIDE = Real(
    0.35, "rad", "Azimuth from the figure's centre at which a retracting kite is held.", PUMPING
)
DIVE_HEADING = Real(2.7, "rad", "Heading of a dive.", THREE)

# The model aloft
HANGING_SAG = Real(0.55, "rad/s", "Sag of a slow kite, over the squared stall speed.", THREE)
TELLING_SWAY = Real(
    0.2,
    "",
    "Sideways speed over wind speed below which the filter learns nothing of the wind.",
    THREE,
)
ALOFT_SPEED_NOISE = Real(0.4, "", "Random walk of the speed ratio in 1 s, aloft.", THREE)
ALOFT_WIND_SPREAD = Real(0.25, "", "Largest relative standard error of the wind, aloft.", THREE)
ALOFT_WIND_WANDER = Real(0.05, "", "Relative random walk of the wind in 1 s, aloft.", THREE)
ALOFT_WIND_STEP = Real(0.5, "1/s", "Fastest relative change of the wind's estimate, aloft.", THREE)
ALOFT_SPEED_LIMIT = Real(
    12.0, "", "Largest factor between the wind's speed and the reference speed.", THREE
)
RETURNING_SPREAD = Real(
    0.075,
    "",
    "Standard error of a parameter, over its size, when the kite is back on its figure. With more, "
    "the speed that it brings from a dive would be taken for another gain and delay.",
    "tuned on the two-line kite, pumping",
)
HANGING_NOISE = Real(
    0.4, "", "Process noise of a parked kite's turn, over that on the figure.", THREE
)
ALOFT_STRAY = Real(
    3.0, "", "Error of the turn rate that raises an alarm aloft, over that on the figure.", THREE
)
BEST_GLIDE_RATIO = Real(
    12.0,
    "",
    "Most airspeed over the wind along the line that a plan aloft counts on.",
    "derived: such a kite hangs at 1.49 rad, short of where the azimuth is singular",
)
SLOWED_SPEED_RATIO = Real(
    2.0,
    "",
    "Airspeed over the wind's speed below which no plan aloft expects the kite to slow further.",
    "tuned on the two-line kite, whose retractions grow rough if its plans slow down sooner",
)
SAG_PER_HEAVE = Real(
    0.6,
    "rad",
    "Swing of the read elevation aloft, per heave over the wind's speed. Each wave slackens the "
    "line, which then sags.",
    WAVES,
)
MOST_SAG = Real(0.2, "rad", "Cap on that swing's standard deviation.", "derived: a line gone limp")
SWINGING_SAG = Real(
    0.4,
    "",
    "Share of that sag which the filter allows for, in either angle. With more it misses a dive.",
    WAVES,
)
WAVY_SAG = Real(0.02, "rad", "Sag above which a parked kite is ruled by the waves.", WAVES)
WAVY_SPEED_NOISE = Real(
    0.15, "", "Random walk of such a kite's speed ratio in 1 s. Its mean is what counts.", WAVES
)
WAVY_LEAN = Real(
    0.5, "", "Its lean toward the centre, over the usual one. A slack line steers late.", WAVES
)
ALOFT_TRAVEL = Real(0.7, "", "Share of the actuator's travel that a plan uses aloft.", THREE)
ALOFT_SWING = Real(
    1.5, "s", "Shortest time in which a plan aloft uses the actuator's whole travel.", THREE
)
SENSOR_MEMORY = Real(
    3.0, "s", "Time constant of the distance between a heading sensor and the filter, aloft.", THREE
)
SENSOR_AGREES = Real(
    0.5, "rad", "Distance from the filter within which a heading sensor is trusted aloft.", THREE
)

# The search for the wind's direction while parked
DIRECTION_SEARCH_PERIOD = Real(
    40.0, "s", "Time in which the kite is led to the other side and back.", THREE
)
DIRECTION_SEARCH_MEMORY = Real(
    16.0, "s", "Time constant of the means of azimuth and elevation.", THREE
)
DIRECTION_SEARCH_GAIN = Real(
    1.6, "1/s", "Gain of the search. At the usual swing, an error fades in about 20 s.", THREE
)
DIRECTION_SEARCH_RATE = Real(0.025, "rad/s", "Fastest turn of the estimated direction.", THREE)

# The pumping cycle
LEAD_OUT = Real(
    0.4,
    "",
    "Share of a figure's period to allow for a safe moment to begin the climb.",
    PUMPING,
)
FIRST_CLIMB_TIME = Real(
    4.0, "s", "Time to climb out of the power zone, until one cycle has shown it.", PUMPING
)
MOST_LEAD = Real(
    0.45,
    "",
    "Largest share of the stroke by which the climb or the dive is begun early.",
    "derived: under half, so that the two cannot overlap",
)
SHORTEST_TRACTION = Real(
    3.005, "s", "Least time from one retraction to the next, however short the stroke.", PUMPING
)
PAYING_OUT_ABOVE = Real(
    0.9, "", "Force over traction's mean above which a climbing kite is still paid out.", PUMPING
)
REELING_IN_BELOW = Real(
    0.6, "", "Force over traction's mean below which a climbing kite is reeled in.", PUMPING
)
LEAST_TRACTION = Real(
    3.0, "", "Least mean force of traction for those two, over the least force held.", PUMPING
)
LEAD_IN = Real(2.0, "s", "Time before the shortest line at which the dive begins.", PUMPING)
TAUT_FORCE = Real(1.15, "", "Least force held while pumping, over min_force.", PUMPING)
REEL_IN_POWER = Real(0.3, "", "Power spent on reeling in, over the power of traction.", PUMPING)
REEL_IN_FADES = Real(
    1.2, "rad", "Elevation above which reeling in slows, since it lifts a light kite.", PUMPING
)
REEL_IN_ENDS = Real(
    1.5, "rad", "Elevation at which reeling in stops, short of the zenith.", PUMPING
)
ALONG_LINE = Real(0.85, "", "Share of the wind that blows along the line on the figure.", PUMPING)
LEAST_HEADROOM = Real(
    0.3, "", "Smallest wind along the line, net of reeling, over the wind's speed.", PUMPING
)
RETURN_TIME = Real(
    20.0, "s", "Time constant with which a resting line returns within its ends.", PUMPING
)

# The search for the best reel-out speed
REEL_OUT_MEAN_TIME = Real(
    5.0, "s", "Time constant of the mean force and reel speed in traction.", PUMPING
)
FIRST_TRACTION_SHARE = Real(
    0.68, "", "Share of a cycle's time spent paying out, until one cycle has shown it.", PUMPING
)
CYCLE_WEIGHT = Real(0.5, "", "Weight of the last cycle in the estimate of that share.", PUMPING)
LEAST_YIELD = Real(
    0.3, "", "Least share of the traction force that is left after the cost of retraction.", PUMPING
)

# Judging the tether force and the depower
LONGEST_OVERLOAD = Real(
    1.505, "s", "Time of overload, with the drum held, after which the kite parks.", PUMPING
)
COEFFICIENT_TIME = Real(0.5, "s", "Time constant of the force over the squared airspeed.", PUMPING)
FIGURE_COEFFICIENT_TIME = Real(
    6.0, "s", "Time constant of that coefficient's mean on the figure.", PUMPING
)
POWERED_MEMORY = Real(
    60.0, "s", "Time over which the powered kite's coefficient is learnt.", PUMPING
)
DEPOWERED = Real(0.9, "", "Commanded depower at which its effect is measured.", PUMPING)
LEAST_AIRSPEED = Real(
    0.1,
    "",
    "Least airspeed over the reference that the coefficient is taken at.",
    "derived: keeps divisions finite",
)
TELLING_AIRSPEED = Real(
    0.5, "", "Airspeed over the reference below which that effect is not measured.", PUMPING
)
LEAST_DEPOWER_EFFECT = Real(
    0.25, "", "Fall of the coefficient's logarithm that shows a working depower.", PUMPING
)
JAMMED_SHARE = Real(
    0.35, "", "Share of its usual effect within which a depower has not moved.", PUMPING
)

# The winch
FORCE_RANGE = Real(
    10.0, "", "Factor beyond the force limits at which a reading is clipped.", PUMPING
)
FORCE_GAIN = Real(4.0, "m/s^2", "Reel acceleration for a force that is e times its limit.", PUMPING)
RELIEF = Real(4.0, "", "Factor on that gain above the largest force.", PUMPING)
WARINESS = Real(
    0.5, "", "Factor on that gain below the largest force, so that the reel slows gently.", PUMPING
)
HIGHEST_SHARE = Real(
    0.92, "", "Share of max_force that the winch holds. The rest is for overshoot.", PUMPING
)
REEL_TIME = Real(0.3, "s", "Time constant with which the requested reel speed is reached.", PUMPING)
BRAKING_SHARE = Real(
    0.5, "", "Share of the drum's acceleration used to stop at an end of the line.", PUMPING
)
RESERVE_LINE = Real(
    0.2, "", "Share of the shortest line that is reeled in to keep the line taut.", PUMPING
)
BUSY_REEL_OUT = Real(
    0.6, "", "Share of the fastest reel-out speed above which depower helps.", PUMPING
)
BUSY_REEL_IN = Real(
    0.85, "", "Share of the fastest reel-in speed above which depower is taken back.", PUMPING
)
DEPOWER_GAIN = Real(
    4.0, "", "Depower rate over its limit, per missing share of the fastest reel speed.", PUMPING
)
NEAR_LIMIT = Real(
    0.2,
    "",
    "Logarithm of the force's distance from its limit within which depower may act.",
    PUMPING,
)
MOST_EFFORT = Real(
    0.55,
    "",
    "Share of the steering's travel above which depower is taken back, for turn gain.",
    PUMPING,
)
