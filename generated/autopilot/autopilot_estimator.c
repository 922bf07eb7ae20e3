#include "autopilot_estimator.h"

#include "autopilot_covariance.h"

enum {
    THETA = AUTOPILOT_FILTER_THETA,
    PHI = AUTOPILOT_FILTER_PHI,
    RATIO = AUTOPILOT_FILTER_SPEED_RATIO,
    DRIFT = AUTOPILOT_FILTER_DRIFT,
    FITTED = AUTOPILOT_FILTER_FITTED,
    TRIM = AUTOPILOT_FILTER_TRIM,
    WIND = AUTOPILOT_FILTER_ALOFT_WIND,
    BIAS = AUTOPILOT_FILTER_SENSOR_BIAS,
    CRAB = AUTOPILOT_FILTER_SENSOR_CRAB,
    SIZE = AUTOPILOT_FILTER_SIZE
};

static autopilot_real mean_heading(const autopilot_estimator *estimator)
{
    return autopilot_estimator_is_aloft(estimator) ? 0 : AUTOPILOT_CENTRE_HEADING;
}

static AUTOPILOT_RARE void set_spread(autopilot_estimator *estimator, int component, autopilot_real spread)
{
    for (int i = 0; i < SIZE; i++) {
        estimator->covariance[i][component] = estimator->covariance[component][i] = 0;
    }
    estimator->covariance[component][component] = autopilot_square(spread);
}

static autopilot_real size_of(int fitted, autopilot_real value)
{
    return autopilot_fitted_share[fitted] * autopilot_abs(value) + autopilot_fitted_least[fitted];
}

/* The size of each fitted parameter, or zeros while they are not estimated. */
static AUTOPILOT_RARE void size_up(const autopilot_estimator *estimator, autopilot_real size[AUTOPILOT_FITTED])
{
    autopilot_real values[AUTOPILOT_PARAMETERS];
    memcpy(values, &estimator->conditions.parameters, sizeof values);
    const bool is_estimated = estimator->adapts && !autopilot_estimator_uses_aloft_model(estimator);
    for (int i = 0; i < AUTOPILOT_FITTED; i++) {
        size[i] = is_estimated ? size_of(i, values[autopilot_fitted[i]]) : 0;
    }
}

/* Resets the uncertainty of the parameters that differ from `old`, or with NULL of all estimates.
 */
static AUTOPILOT_RARE void doubt(autopilot_estimator *estimator, const autopilot_real old[AUTOPILOT_PARAMETERS])
{
    autopilot_real size[AUTOPILOT_FITTED], values[AUTOPILOT_PARAMETERS];
    memcpy(values, &estimator->conditions.parameters, sizeof values);
    size_up(estimator, size);
    for (int i = 0; i < AUTOPILOT_PARAMETERS; i++) {
        if (old == NULL || old[i] != values[i]) {
            estimator->settled.parameter[i] = values[i];
        }
    }
    for (int i = 0; i < AUTOPILOT_FITTED; i++) {
        if (old == NULL || old[autopilot_fitted[i]] != values[autopilot_fitted[i]]) {
            set_spread(estimator, FITTED + i, AUTOPILOT_FIRST_FITTED_SPREAD * size[i]);
        }
    }
    if (old == NULL) {
        set_spread(estimator, WIND, 0);
    }
}

AUTOPILOT_RARE void autopilot_estimator_change(autopilot_estimator *estimator, const autopilot_parameters *parameters)
{
    autopilot_real old[AUTOPILOT_PARAMETERS];
    memcpy(old, &estimator->conditions.parameters, sizeof old);
    estimator->conditions.parameters = *parameters;
    doubt(estimator, old);
}

/* The latest estimates were fitted with the wrong sign, so the smoothed ones replace them. */
AUTOPILOT_RARE void autopilot_estimator_reverse(autopilot_estimator *estimator)
{
    memcpy(&estimator->conditions.parameters, estimator->settled.parameter,
        sizeof estimator->conditions.parameters);
    estimator->conditions.parameters.gain *= -1;
    estimator->disturbance.drift = 0;
    doubt(estimator, NULL);
}

AUTOPILOT_RARE void autopilot_estimator_change_model(autopilot_estimator *estimator, const autopilot_disturbance *disturbance)
{
    estimator->disturbance = *disturbance;
    estimator->settled.speed_ratio = disturbance->speed_ratio;
    if (AUTOPILOT_CENTRE_HEADING != 0) { /* Otherwise an overshot dive would turn back the other way. */
        estimator->motion[AUTOPILOT_HEADING] =
            autopilot_unwrap(estimator->motion[AUTOPILOT_HEADING], mean_heading(estimator));
    }
    set_spread(estimator, RATIO, autopilot_estimator_has_heading(estimator) ? AUTOPILOT_FIRST_SPREAD : 0);
    autopilot_real size[AUTOPILOT_FITTED];
    size_up(estimator, size);
    for (int i = 0; i < AUTOPILOT_FITTED; i++) {
        set_spread(estimator, FITTED + i, AUTOPILOT_RETURNING_SPREAD * size[i]);
    }
    set_spread(estimator, WIND, 0);
}

/* The steering that a kite needs to hang downwind is its trim. */
void autopilot_estimator_park(autopilot_estimator *estimator, bool is_parked)
{
    if (is_parked && !estimator->is_parked && estimator->adapts) {
        set_spread(estimator, TRIM, AUTOPILOT_FIRST_FITTED_SPREAD * autopilot_fitted_least[TRIM - FITTED]);
    }
    estimator->is_parked = is_parked;
}

bool autopilot_estimator_knows_height(const autopilot_estimator *estimator)
{
    return estimator->covariance[THETA][THETA] < autopilot_square(AUTOPILOT_HEIGHT_SPREAD);
}

/*
 * Marks the motion as unknown. It is still propagated, for want of a better one. The estimates of
 * the parameters stay.
 */
static AUTOPILOT_RARE void restart(autopilot_estimator *estimator)
{
    for (int i = 0; i < FITTED; i++) {
        set_spread(estimator, i, 0);
    }
    autopilot_course_restart(&estimator->course);
    memset(&estimator->expected, 0, sizeof estimator->expected);
    estimator->disturbance.speed_ratio = 1;
    estimator->disturbance.drift = 0;
}

AUTOPILOT_RARE void autopilot_estimator_reset(
    autopilot_estimator *estimator, const autopilot_parameters *parameters, bool adapts)
{
    memset(estimator, 0, sizeof *estimator);
    memcpy(estimator->motion, autopilot_initial_state, sizeof autopilot_initial_state);
    estimator->motion[AUTOPILOT_HEADING] = AUTOPILOT_CENTRE_HEADING;
    estimator->adapts = adapts;
    estimator->conditions = autopilot_nominal_conditions(*parameters);
    estimator->settled.speed_ratio = 1;
    doubt(estimator, NULL);
    restart(estimator);
}

/* Keeps the estimate where the model can be run: finite, and short of the zenith. */
static AUTOPILOT_ONE_COPY void confine(autopilot_estimator *estimator)
{
    autopilot_real *motion = estimator->motion;
    for (int i = 0; i < AUTOPILOT_MOTIONS; i++) {
        if (!autopilot_is_finite(motion[i])) {
            motion[i] = i < AUTOPILOT_STATES ? autopilot_initial_state[i] : AUTOPILOT_CENTRE_HEADING;
            restart(estimator);
        }
    }
    motion[THETA] = autopilot_clamp(motion[THETA], AUTOPILOT_LOWEST_ELEVATION, AUTOPILOT_FILTER_ZENITH);
    motion[PHI] = autopilot_clamp(motion[PHI], -AUTOPILOT_LARGEST_AZIMUTH, AUTOPILOT_LARGEST_AZIMUTH);
    autopilot_disturbance *now = &estimator->disturbance;
    const autopilot_real most = (autopilot_estimator_uses_aloft_model(estimator) ? 2 : 1) * AUTOPILOT_SPEED_RATIO_LIMIT;
    now->speed_ratio = autopilot_clamp(now->speed_ratio, 1 / AUTOPILOT_SPEED_RATIO_LIMIT, most);
    now->drift = autopilot_clamp(now->drift, -AUTOPILOT_FASTEST_TURN, AUTOPILOT_FASTEST_TURN);
}

static autopilot_real speed_noise(const autopilot_estimator *estimator)
{
    return autopilot_estimator_uses_aloft_model(estimator) ? AUTOPILOT_ALOFT_SPEED_NOISE : AUTOPILOT_SPEED_NOISE;
}

static void add_noise(autopilot_estimator *estimator)
{
    autopilot_real(*p)[SIZE] = estimator->covariance;
    autopilot_real size[AUTOPILOT_FITTED];
    size_up(estimator, size);
    p[THETA][THETA] += AUTOPILOT_SAMPLE_TIME * autopilot_square(AUTOPILOT_ANGLE_NOISE);
    p[PHI][PHI] += AUTOPILOT_SAMPLE_TIME * autopilot_square(AUTOPILOT_ANGLE_NOISE);
    const autopilot_real slowness = estimator->is_parked ? AUTOPILOT_HANGING_NOISE : 1;
    p[AUTOPILOT_HEADING][AUTOPILOT_HEADING] += AUTOPILOT_SAMPLE_TIME * autopilot_square(slowness * AUTOPILOT_TURN_NOISE);
    p[RATIO][RATIO] += AUTOPILOT_SAMPLE_TIME * autopilot_square(speed_noise(estimator));
    p[DRIFT][DRIFT] += AUTOPILOT_SAMPLE_TIME * autopilot_square(slowness * AUTOPILOT_DRIFT_NOISE);
    for (int i = 0; i < AUTOPILOT_FITTED; i++) {
        autopilot_covariance_wander(&p[FITTED + i][FITTED + i], autopilot_fitted_wander[i] * size[i],
            AUTOPILOT_FIRST_FITTED_SPREAD * size[i]);
    }
    if (autopilot_estimator_uses_aloft_model(estimator)) {
        autopilot_covariance_wander(&p[WIND][WIND], AUTOPILOT_ALOFT_WIND_WANDER, AUTOPILOT_ALOFT_WIND_SPREAD);
    }
    autopilot_covariance_wander(&p[BIAS][BIAS], AUTOPILOT_SENSOR_BIAS_WANDER, AUTOPILOT_SENSOR_SPREAD);
    autopilot_covariance_wander(&p[CRAB][CRAB], AUTOPILOT_SENSOR_CRAB_WANDER, AUTOPILOT_SENSOR_SPREAD);
}

static void settle(autopilot_estimator *estimator)
{
    const autopilot_real share = AUTOPILOT_SAMPLE_TIME / AUTOPILOT_SETTLING_TIME;
    autopilot_settled *settled = &estimator->settled;
    autopilot_real now[AUTOPILOT_PARAMETERS];
    memcpy(now, &estimator->conditions.parameters, sizeof now);
    for (int i = 0; i < AUTOPILOT_PARAMETERS; i++) {
        settled->parameter[i] += share * (now[i] - settled->parameter[i]);
    }
    settled->speed_ratio += share * (estimator->disturbance.speed_ratio - settled->speed_ratio);
}

autopilot_flags autopilot_estimator_advance(autopilot_estimator *estimator, const autopilot_actuator *actuator)
{
    const autopilot_real delay = estimator->conditions.parameters.delay;
    autopilot_disturbance *now = &estimator->disturbance;
    autopilot_real rate[AUTOPILOT_MOTIONS], slope[AUTOPILOT_MOTIONS][AUTOPILOT_CAUSES];
    const autopilot_real *point = estimator->motion;
    autopilot_model_rates(&estimator->conditions, now, point, autopilot_actuator_past(actuator, delay),
        autopilot_actuator_past_rate(actuator, delay), &estimator->settled, rate, slope);
    if (!autopilot_are_finite(rate, AUTOPILOT_MOTIONS)) {
        restart(estimator);
        return AUTOPILOT_MODEL_FAILED;
    }
    const autopilot_real carried = autopilot_estimator_uses_aloft_model(estimator)
        ? rate[THETA] - now->speed_ratio * slope[THETA][RATIO]
        : 0;
    const autopilot_real climb_error = autopilot_estimator_uses_aloft_model(estimator)
        ? AUTOPILOT_GUST_CLIMB_TIME * now->aloft_wind
        : AUTOPILOT_FITTED_CLIMB_ERROR;
    const autopilot_expectation expected = {{AUTOPILOT_SAMPLE_TIME * rate[THETA], AUTOPILOT_SAMPLE_TIME * rate[PHI],
                                         AUTOPILOT_SAMPLE_TIME * (rate[AUTOPILOT_HEADING] - now->drift)},
        now->speed_ratio, climb_error, AUTOPILOT_SAMPLE_TIME * carried,
        autopilot_estimator_uses_aloft_model(estimator)};
    for (int i = 0; i < AUTOPILOT_MOTIONS; i++) {
        estimator->motion[i] += AUTOPILOT_SAMPLE_TIME * rate[i];
    }
    const autopilot_real calming =
        autopilot_estimator_uses_aloft_model(estimator) ? 0 : AUTOPILOT_SAMPLE_TIME / AUTOPILOT_GUST_TIME;
    now->speed_ratio += calming * (1 - now->speed_ratio);
    now->drift *= 1 - AUTOPILOT_SAMPLE_TIME / AUTOPILOT_DRIFT_TIME;
    if (autopilot_estimator_has_heading(estimator)) {
        autopilot_covariance_transform(estimator->covariance, slope, calming);
        add_noise(estimator);
        settle(estimator);
        estimator->expected = expected;
    }
    confine(estimator);
    return AUTOPILOT_OK;
}

static inline void observe_state(
    autopilot_estimator *estimator, int state, autopilot_real value, autopilot_real variance, autopilot_real change[SIZE])
{
    autopilot_real column[SIZE];
    memcpy(column, estimator->covariance[state], sizeof column);
    autopilot_covariance_update(estimator->covariance, column,
        value - estimator->motion[state] - change[state], column[state] + variance, change);
}

static autopilot_real seen_angle(const autopilot_estimator *estimator, int angle)
{
    return estimator->motion[angle];
}

static void observe_angle(
    autopilot_estimator *estimator, int angle, autopilot_real value, autopilot_real variance, autopilot_real change[SIZE])
{
    observe_state(estimator, angle, value, variance, change);
}

/* The sensor reads heading + bias + crab sin(heading): a nose points off the course. */
static void observe_heading(autopilot_estimator *estimator, autopilot_real value, autopilot_real change[SIZE])
{
    autopilot_real(*p)[SIZE] = estimator->covariance;
    const autopilot_real heading = estimator->motion[AUTOPILOT_HEADING], sine = autopilot_sin(heading);
    const autopilot_real expected = heading + estimator->sensor_bias + estimator->sensor_crab * sine;
    autopilot_real column[SIZE];
    for (int i = 0; i < SIZE; i++) {
        column[i] = p[AUTOPILOT_HEADING][i] + p[BIAS][i] + sine * p[CRAB][i];
    }
    const autopilot_real taken = change[AUTOPILOT_HEADING] + change[BIAS] + sine * change[CRAB];
    const autopilot_real variance = column[AUTOPILOT_HEADING] + column[BIAS] + sine * column[CRAB];
    autopilot_covariance_update(p, column, autopilot_unwrap(value - expected, 0) - taken,
        variance + autopilot_square(AUTOPILOT_HEADING_NOISE), change);
}

/* Fitted parameter i after as much of a step as it may take. */
static autopilot_real stepped(const autopilot_estimator *estimator, int i, autopilot_real value, autopilot_real step)
{
    const int at = autopilot_fitted[i];
    const autopilot_real sign = at == AUTOPILOT_GAIN && value < 0 ? -1 : 1;
    autopilot_real moved = sign * (value + step);
    if (at < AUTOPILOT_GAIN) { /* A start-up transient would be mistaken for a change of wind. */
        const autopilot_real most = AUTOPILOT_MODEL_PACE * AUTOPILOT_SAMPLE_TIME * size_of(i, value);
        moved = value + autopilot_clamp(step, -most, most);
    } else if (at == AUTOPILOT_GAIN) { /* A jam would be fitted before the monitor sees it. */
        const autopilot_real settled = autopilot_abs(estimator->settled.parameter[AUTOPILOT_GAIN]);
        moved = autopilot_clamp(moved, settled / AUTOPILOT_GAIN_LEAP, settled * AUTOPILOT_GAIN_LEAP);
    }
    return sign * autopilot_clamp(moved, autopilot_parameter_lower[at], autopilot_parameter_upper[at]);
}

static void apply(autopilot_estimator *estimator, const autopilot_real change[SIZE])
{
    for (int i = 0; i < AUTOPILOT_MOTIONS; i++) {
        estimator->motion[i] += change[i];
    }
    estimator->disturbance.speed_ratio += change[RATIO];
    estimator->disturbance.drift += change[DRIFT];
    estimator->sensor_bias += change[BIAS];
    estimator->sensor_crab += change[CRAB];

    autopilot_real values[AUTOPILOT_PARAMETERS];
    memcpy(values, &estimator->conditions.parameters, sizeof values);
    if (autopilot_estimator_uses_aloft_model(estimator)) {
        const autopilot_real most = AUTOPILOT_ALOFT_WIND_STEP * AUTOPILOT_SAMPLE_TIME;
        autopilot_real *speed = &estimator->disturbance.aloft_speed;
        *speed = autopilot_clamp(*speed * (1 + autopilot_clamp(change[WIND], -most, most)),
            1 / AUTOPILOT_ALOFT_SPEED_LIMIT, AUTOPILOT_ALOFT_SPEED_LIMIT);
    }
    for (int i = 0; i < AUTOPILOT_FITTED && !estimator->is_misled; i++) {
        values[autopilot_fitted[i]] = stepped(estimator, i, values[autopilot_fitted[i]], change[FITTED + i]);
    }
    memcpy(&estimator->conditions.parameters, values, sizeof values);
}

static bool is_sound(const autopilot_estimator *estimator, const autopilot_real change[SIZE])
{
    autopilot_real total = 0;
    for (int i = 0; i < SIZE; i++) {
        total += estimator->covariance[i][i] >= 0 ? estimator->covariance[i][i] : 2 * AUTOPILOT_UNBOUNDED;
        total += autopilot_abs(change[i]);
    }
    return autopilot_is_finite(total);
}

static void apply_if_sound(autopilot_estimator *estimator, autopilot_real change[SIZE])
{
    if (is_sound(estimator, change)) {
        apply(estimator, change);
    } else {
        doubt(estimator, NULL);
        restart(estimator);
    }
}

static void observe(autopilot_estimator *estimator, const autopilot_readings *readings, bool is_news)
{
    autopilot_real change[SIZE] = {0};
    for (int angle = THETA; is_news && angle <= PHI; angle++) {
        if (readings->is_live[angle]) {
            observe_angle(estimator, angle, readings->angles[angle],
                autopilot_sensor_rate_variance(&estimator->sensor_rate), change);
        }
    }
    if (readings->has_heading) {
        observe_heading(estimator, readings->heading, change);
    }
    apply_if_sound(estimator, change);
}

static AUTOPILOT_RARE void begin(autopilot_estimator *estimator, autopilot_real heading)
{
    const autopilot_real noise = AUTOPILOT_MATH(sqrt)(autopilot_sensor_rate_variance(&estimator->sensor_rate));
    set_spread(estimator, THETA, noise);
    set_spread(estimator, PHI, noise);
    for (int i = AUTOPILOT_HEADING; i < FITTED; i++) {
        set_spread(estimator, i, AUTOPILOT_FIRST_SPREAD);
    }
    set_spread(estimator, BIAS, AUTOPILOT_SENSOR_SPREAD);
    set_spread(estimator, CRAB, AUTOPILOT_SENSOR_SPREAD);
    estimator->motion[AUTOPILOT_HEADING] = autopilot_unwrap(heading, mean_heading(estimator));
    estimator->is_diving = false;
    autopilot_course_restart(&estimator->course);
}

/* Watches a kite that was assumed to hang, until its course is clear. */
static AUTOPILOT_RARE void check_hanging(autopilot_estimator *estimator, const autopilot_readings *readings)
{
    const autopilot_real noise = AUTOPILOT_MATH(sqrt)(autopilot_sensor_rate_variance(&estimator->sensor_rate));
    autopilot_real travel[2];
    if (readings->has_angles &&
        autopilot_course_add(&estimator->course, readings->angles, noise, travel)) {
        estimator->is_diving =
            -travel[0] * estimator->conditions.line_length > AUTOPILOT_DIVING_SINK * AUTOPILOT_SAMPLE_TIME;
        autopilot_course_restart(&estimator->course);
    }
}

static AUTOPILOT_RARE void acquire(autopilot_estimator *estimator, const autopilot_readings *readings)
{
    const autopilot_real noise = AUTOPILOT_MATH(sqrt)(autopilot_sensor_rate_variance(&estimator->sensor_rate));
    autopilot_real travel[2];
    for (int i = THETA; i <= PHI; i++) {
        estimator->motion[i] = readings->has_angles || readings->is_live[i] ? readings->angles[i]
                                                                            : estimator->motion[i];
    }
    if (estimator->motion[THETA] > AUTOPILOT_HANGING_ELEVATION && !readings->has_heading &&
        !estimator->is_diving) {
        begin(estimator, 0); /* A hanging kite has no clear course, and points upwind. */
        check_hanging(estimator, readings);
    } else if (readings->has_heading) {
        begin(estimator, readings->heading);
    } else if (!readings->has_angles) { /* One angle gives no course. */
        begin(estimator, estimator->motion[AUTOPILOT_HEADING]);
    } else if (autopilot_course_add(&estimator->course, readings->angles, noise, travel)) {
        begin(estimator, AUTOPILOT_MATH(atan2)(travel[1], travel[0]));
    }
}

void autopilot_estimator_correct(autopilot_estimator *estimator, const autopilot_readings *readings)
{
    autopilot_real *motion = estimator->motion;
    const bool is_news = (readings->is_live[THETA] || readings->is_live[PHI]) &&
        autopilot_sensor_rate_is_news(&estimator->sensor_rate, readings->angles);
    bool is_far = false;
    for (int i = THETA; is_news && i <= PHI; i++) {
        is_far = is_far ||
            (readings->is_live[i] &&
                autopilot_abs(readings->angles[i] - seen_angle(estimator, i)) > AUTOPILOT_MAX_JUMP);
    }
    if (is_news && autopilot_estimator_has_heading(estimator) && estimator->course.count > 0) {
        check_hanging(estimator, readings);
    }
    if (readings->has_moved ||
        ((is_far || estimator->is_diving) && autopilot_estimator_has_heading(estimator))) {
        restart(estimator);
    }
    if (readings->has_line_length) {
        estimator->conditions.line_length = readings->line_length;
    }
    if (autopilot_estimator_has_heading(estimator)) {
        const bool is_unseen = readings->is_live[PHI] || (readings->status & AUTOPILOT_MEASUREMENT_LOST);
        motion[THETA] -=
            is_unseen && !readings->is_live[THETA] ? AUTOPILOT_UNSEEN_SINK * AUTOPILOT_SAMPLE_TIME : 0;
        observe(estimator, readings, is_news);
    } else if (is_news) {
        acquire(estimator, readings);
    } else if (readings->has_heading) {
        motion[AUTOPILOT_HEADING] = autopilot_unwrap(readings->heading, motion[AUTOPILOT_HEADING]);
    }
    autopilot_course_wait(&estimator->course);
    confine(estimator);

    /* A kite that is well past the far side of its figure's mean heading turns on round. */
    if (autopilot_abs(motion[AUTOPILOT_HEADING] - mean_heading(estimator)) > AUTOPILOT_OTHER_WAY_ROUND) {
        motion[AUTOPILOT_HEADING] = autopilot_unwrap(motion[AUTOPILOT_HEADING], mean_heading(estimator));
    }
}
