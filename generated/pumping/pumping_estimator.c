#include "pumping_estimator.h"

#include "pumping_covariance.h"

enum {
    THETA = PUMPING_FILTER_THETA,
    PHI = PUMPING_FILTER_PHI,
    RATIO = PUMPING_FILTER_SPEED_RATIO,
    DRIFT = PUMPING_FILTER_DRIFT,
    FITTED = PUMPING_FILTER_FITTED,
    TRIM = PUMPING_FILTER_TRIM,
    WIND = PUMPING_FILTER_ALOFT_WIND,
    BIAS = PUMPING_FILTER_SENSOR_BIAS,
    CRAB = PUMPING_FILTER_SENSOR_CRAB,
    SIZE = PUMPING_FILTER_SIZE
};

static pumping_real mean_heading(const pumping_estimator *estimator)
{
    return pumping_estimator_is_aloft(estimator) ? 0 : PUMPING_CENTRE_HEADING;
}

static PUMPING_RARE void set_spread(pumping_estimator *estimator, int component, pumping_real spread)
{
    for (int i = 0; i < SIZE; i++) {
        estimator->covariance[i][component] = estimator->covariance[component][i] = 0;
    }
    estimator->covariance[component][component] = pumping_square(spread);
}

static pumping_real size_of(int fitted, pumping_real value)
{
    return pumping_fitted_share[fitted] * pumping_abs(value) + pumping_fitted_least[fitted];
}

/* The size of each fitted parameter, or zeros while they are not estimated. */
static PUMPING_RARE void size_up(const pumping_estimator *estimator, pumping_real size[PUMPING_FITTED])
{
    pumping_real values[PUMPING_PARAMETERS];
    memcpy(values, &estimator->conditions.parameters, sizeof values);
    const bool is_estimated = estimator->adapts && !pumping_estimator_uses_aloft_model(estimator);
    for (int i = 0; i < PUMPING_FITTED; i++) {
        size[i] = is_estimated ? size_of(i, values[pumping_fitted[i]]) : 0;
    }
}

/* Resets the uncertainty of the parameters that differ from `old`, or with NULL of all estimates.
 */
static PUMPING_RARE void doubt(pumping_estimator *estimator, const pumping_real old[PUMPING_PARAMETERS])
{
    pumping_real size[PUMPING_FITTED], values[PUMPING_PARAMETERS];
    memcpy(values, &estimator->conditions.parameters, sizeof values);
    size_up(estimator, size);
    for (int i = 0; i < PUMPING_PARAMETERS; i++) {
        if (old == NULL || old[i] != values[i]) {
            estimator->settled.parameter[i] = values[i];
        }
    }
    for (int i = 0; i < PUMPING_FITTED; i++) {
        if (old == NULL || old[pumping_fitted[i]] != values[pumping_fitted[i]]) {
            set_spread(estimator, FITTED + i, PUMPING_FIRST_FITTED_SPREAD * size[i]);
        }
    }
    if (old == NULL) {
        set_spread(estimator, WIND, 0);
    }
}

PUMPING_RARE void pumping_estimator_change(pumping_estimator *estimator, const pumping_parameters *parameters)
{
    pumping_real old[PUMPING_PARAMETERS];
    memcpy(old, &estimator->conditions.parameters, sizeof old);
    estimator->conditions.parameters = *parameters;
    doubt(estimator, old);
}

/* The latest estimates were fitted with the wrong sign, so the smoothed ones replace them. */
PUMPING_RARE void pumping_estimator_reverse(pumping_estimator *estimator)
{
    memcpy(&estimator->conditions.parameters, estimator->settled.parameter,
        sizeof estimator->conditions.parameters);
    estimator->conditions.parameters.gain *= -1;
    estimator->disturbance.drift = 0;
    doubt(estimator, NULL);
}

PUMPING_RARE void pumping_estimator_change_model(pumping_estimator *estimator, const pumping_disturbance *disturbance)
{
    estimator->disturbance = *disturbance;
    estimator->settled.speed_ratio = disturbance->speed_ratio;
    if (PUMPING_CENTRE_HEADING != 0) { /* Otherwise an overshot dive would turn back the other way. */
        estimator->motion[PUMPING_HEADING] =
            pumping_unwrap(estimator->motion[PUMPING_HEADING], mean_heading(estimator));
    }
    set_spread(estimator, RATIO, pumping_estimator_has_heading(estimator) ? PUMPING_FIRST_SPREAD : 0);
    pumping_real size[PUMPING_FITTED];
    size_up(estimator, size);
    for (int i = 0; i < PUMPING_FITTED; i++) {
        set_spread(estimator, FITTED + i, PUMPING_RETURNING_SPREAD * size[i]);
    }
    set_spread(estimator, WIND, 0);
}

/* The steering that a kite needs to hang downwind is its trim. */
void pumping_estimator_park(pumping_estimator *estimator, bool is_parked)
{
    if (is_parked && !estimator->is_parked && estimator->adapts) {
        set_spread(estimator, TRIM, PUMPING_FIRST_FITTED_SPREAD * pumping_fitted_least[TRIM - FITTED]);
    }
    estimator->is_parked = is_parked;
}

bool pumping_estimator_knows_height(const pumping_estimator *estimator)
{
    return estimator->covariance[THETA][THETA] < pumping_square(PUMPING_HEIGHT_SPREAD);
}

/*
 * Marks the motion as unknown. It is still propagated, for want of a better one. The estimates of
 * the parameters stay.
 */
static PUMPING_RARE void restart(pumping_estimator *estimator)
{
    for (int i = 0; i < FITTED; i++) {
        set_spread(estimator, i, 0);
    }
    pumping_course_restart(&estimator->course);
    memset(&estimator->expected, 0, sizeof estimator->expected);
    estimator->disturbance.speed_ratio = 1;
    estimator->disturbance.drift = 0;
}

PUMPING_RARE void pumping_estimator_reset(
    pumping_estimator *estimator, const pumping_parameters *parameters, bool adapts)
{
    memset(estimator, 0, sizeof *estimator);
    memcpy(estimator->motion, pumping_initial_state, sizeof pumping_initial_state);
    estimator->motion[PUMPING_HEADING] = PUMPING_CENTRE_HEADING;
    estimator->adapts = adapts;
    estimator->conditions = pumping_nominal_conditions(*parameters);
    estimator->settled.speed_ratio = 1;
    doubt(estimator, NULL);
    restart(estimator);
}

/* Keeps the estimate where the model can be run: finite, and short of the zenith. */
static PUMPING_ONE_COPY void confine(pumping_estimator *estimator)
{
    pumping_real *motion = estimator->motion;
    for (int i = 0; i < PUMPING_MOTIONS; i++) {
        if (!pumping_is_finite(motion[i])) {
            motion[i] = i < PUMPING_STATES ? pumping_initial_state[i] : PUMPING_CENTRE_HEADING;
            restart(estimator);
        }
    }
    motion[THETA] = pumping_clamp(motion[THETA], PUMPING_LOWEST_ELEVATION, PUMPING_FILTER_ZENITH);
    motion[PHI] = pumping_clamp(motion[PHI], -PUMPING_LARGEST_AZIMUTH, PUMPING_LARGEST_AZIMUTH);
    pumping_disturbance *now = &estimator->disturbance;
    const pumping_real most = (pumping_estimator_uses_aloft_model(estimator) ? 2 : 1) * PUMPING_SPEED_RATIO_LIMIT;
    now->speed_ratio = pumping_clamp(now->speed_ratio, 1 / PUMPING_SPEED_RATIO_LIMIT, most);
    now->drift = pumping_clamp(now->drift, -PUMPING_FASTEST_TURN, PUMPING_FASTEST_TURN);
}

static pumping_real speed_noise(const pumping_estimator *estimator)
{
    return pumping_estimator_uses_aloft_model(estimator) ? PUMPING_ALOFT_SPEED_NOISE : PUMPING_SPEED_NOISE;
}

static void add_noise(pumping_estimator *estimator)
{
    pumping_real(*p)[SIZE] = estimator->covariance;
    pumping_real size[PUMPING_FITTED];
    size_up(estimator, size);
    p[THETA][THETA] += PUMPING_SAMPLE_TIME * pumping_square(PUMPING_ANGLE_NOISE);
    p[PHI][PHI] += PUMPING_SAMPLE_TIME * pumping_square(PUMPING_ANGLE_NOISE);
    const pumping_real slowness = estimator->is_parked ? PUMPING_HANGING_NOISE : 1;
    p[PUMPING_HEADING][PUMPING_HEADING] += PUMPING_SAMPLE_TIME * pumping_square(slowness * PUMPING_TURN_NOISE);
    p[RATIO][RATIO] += PUMPING_SAMPLE_TIME * pumping_square(speed_noise(estimator));
    p[DRIFT][DRIFT] += PUMPING_SAMPLE_TIME * pumping_square(slowness * PUMPING_DRIFT_NOISE);
    for (int i = 0; i < PUMPING_FITTED; i++) {
        pumping_covariance_wander(&p[FITTED + i][FITTED + i], pumping_fitted_wander[i] * size[i],
            PUMPING_FIRST_FITTED_SPREAD * size[i]);
    }
    if (pumping_estimator_uses_aloft_model(estimator)) {
        pumping_covariance_wander(&p[WIND][WIND], PUMPING_ALOFT_WIND_WANDER, PUMPING_ALOFT_WIND_SPREAD);
    }
    pumping_covariance_wander(&p[BIAS][BIAS], PUMPING_SENSOR_BIAS_WANDER, PUMPING_SENSOR_SPREAD);
    pumping_covariance_wander(&p[CRAB][CRAB], PUMPING_SENSOR_CRAB_WANDER, PUMPING_SENSOR_SPREAD);
}

static void settle(pumping_estimator *estimator)
{
    const pumping_real share = PUMPING_SAMPLE_TIME / PUMPING_SETTLING_TIME;
    pumping_settled *settled = &estimator->settled;
    pumping_real now[PUMPING_PARAMETERS];
    memcpy(now, &estimator->conditions.parameters, sizeof now);
    for (int i = 0; i < PUMPING_PARAMETERS; i++) {
        settled->parameter[i] += share * (now[i] - settled->parameter[i]);
    }
    settled->speed_ratio += share * (estimator->disturbance.speed_ratio - settled->speed_ratio);
}

pumping_flags pumping_estimator_advance(pumping_estimator *estimator, const pumping_actuator *actuator)
{
    const pumping_real delay = estimator->conditions.parameters.delay;
    pumping_disturbance *now = &estimator->disturbance;
    pumping_real rate[PUMPING_MOTIONS], slope[PUMPING_MOTIONS][PUMPING_CAUSES];
    const pumping_real *point = estimator->motion;
    pumping_model_rates(&estimator->conditions, now, point, pumping_actuator_past(actuator, delay),
        pumping_actuator_past_rate(actuator, delay), &estimator->settled, rate, slope);
    if (!pumping_are_finite(rate, PUMPING_MOTIONS)) {
        restart(estimator);
        return PUMPING_MODEL_FAILED;
    }
    const pumping_real carried = pumping_estimator_uses_aloft_model(estimator)
        ? rate[THETA] - now->speed_ratio * slope[THETA][RATIO]
        : 0;
    const pumping_real climb_error = pumping_estimator_uses_aloft_model(estimator)
        ? PUMPING_GUST_CLIMB_TIME * now->aloft_wind
        : PUMPING_FITTED_CLIMB_ERROR;
    const pumping_expectation expected = {{PUMPING_SAMPLE_TIME * rate[THETA], PUMPING_SAMPLE_TIME * rate[PHI],
                                         PUMPING_SAMPLE_TIME * (rate[PUMPING_HEADING] - now->drift)},
        now->speed_ratio, climb_error, PUMPING_SAMPLE_TIME * carried,
        pumping_estimator_uses_aloft_model(estimator)};
    for (int i = 0; i < PUMPING_MOTIONS; i++) {
        estimator->motion[i] += PUMPING_SAMPLE_TIME * rate[i];
    }
    const pumping_real calming =
        pumping_estimator_uses_aloft_model(estimator) ? 0 : PUMPING_SAMPLE_TIME / PUMPING_GUST_TIME;
    now->speed_ratio += calming * (1 - now->speed_ratio);
    now->drift *= 1 - PUMPING_SAMPLE_TIME / PUMPING_DRIFT_TIME;
    if (pumping_estimator_has_heading(estimator)) {
        pumping_covariance_transform(estimator->covariance, slope, calming);
        add_noise(estimator);
        settle(estimator);
        estimator->expected = expected;
    }
    confine(estimator);
    return PUMPING_OK;
}

static inline void observe_state(
    pumping_estimator *estimator, int state, pumping_real value, pumping_real variance, pumping_real change[SIZE])
{
    pumping_real column[SIZE];
    memcpy(column, estimator->covariance[state], sizeof column);
    pumping_covariance_update(estimator->covariance, column,
        value - estimator->motion[state] - change[state], column[state] + variance, change);
}

static pumping_real seen_angle(const pumping_estimator *estimator, int angle)
{
    return estimator->motion[angle];
}

static void observe_angle(
    pumping_estimator *estimator, int angle, pumping_real value, pumping_real variance, pumping_real change[SIZE])
{
    observe_state(estimator, angle, value, variance, change);
}

/* The sensor reads heading + bias + crab sin(heading): a nose points off the course. */
static void observe_heading(pumping_estimator *estimator, pumping_real value, pumping_real change[SIZE])
{
    pumping_real(*p)[SIZE] = estimator->covariance;
    const pumping_real heading = estimator->motion[PUMPING_HEADING], sine = pumping_sin(heading);
    const pumping_real expected = heading + estimator->sensor_bias + estimator->sensor_crab * sine;
    pumping_real column[SIZE];
    for (int i = 0; i < SIZE; i++) {
        column[i] = p[PUMPING_HEADING][i] + p[BIAS][i] + sine * p[CRAB][i];
    }
    const pumping_real taken = change[PUMPING_HEADING] + change[BIAS] + sine * change[CRAB];
    const pumping_real variance = column[PUMPING_HEADING] + column[BIAS] + sine * column[CRAB];
    pumping_covariance_update(p, column, pumping_unwrap(value - expected, 0) - taken,
        variance + pumping_square(PUMPING_HEADING_NOISE), change);
}

/* Fitted parameter i after as much of a step as it may take. */
static pumping_real stepped(const pumping_estimator *estimator, int i, pumping_real value, pumping_real step)
{
    const int at = pumping_fitted[i];
    const pumping_real sign = at == PUMPING_GAIN && value < 0 ? -1 : 1;
    pumping_real moved = sign * (value + step);
    if (at < PUMPING_GAIN) { /* A start-up transient would be mistaken for a change of wind. */
        const pumping_real most = PUMPING_MODEL_PACE * PUMPING_SAMPLE_TIME * size_of(i, value);
        moved = value + pumping_clamp(step, -most, most);
    } else if (at == PUMPING_GAIN) { /* A jam would be fitted before the monitor sees it. */
        const pumping_real settled = pumping_abs(estimator->settled.parameter[PUMPING_GAIN]);
        moved = pumping_clamp(moved, settled / PUMPING_GAIN_LEAP, settled * PUMPING_GAIN_LEAP);
    }
    return sign * pumping_clamp(moved, pumping_parameter_lower[at], pumping_parameter_upper[at]);
}

static void apply(pumping_estimator *estimator, const pumping_real change[SIZE])
{
    for (int i = 0; i < PUMPING_MOTIONS; i++) {
        estimator->motion[i] += change[i];
    }
    estimator->disturbance.speed_ratio += change[RATIO];
    estimator->disturbance.drift += change[DRIFT];
    estimator->sensor_bias += change[BIAS];
    estimator->sensor_crab += change[CRAB];

    pumping_real values[PUMPING_PARAMETERS];
    memcpy(values, &estimator->conditions.parameters, sizeof values);
    if (pumping_estimator_uses_aloft_model(estimator)) {
        const pumping_real most = PUMPING_ALOFT_WIND_STEP * PUMPING_SAMPLE_TIME;
        pumping_real *speed = &estimator->disturbance.aloft_speed;
        *speed = pumping_clamp(*speed * (1 + pumping_clamp(change[WIND], -most, most)),
            1 / PUMPING_ALOFT_SPEED_LIMIT, PUMPING_ALOFT_SPEED_LIMIT);
    }
    for (int i = 0; i < PUMPING_FITTED && !estimator->is_misled; i++) {
        values[pumping_fitted[i]] = stepped(estimator, i, values[pumping_fitted[i]], change[FITTED + i]);
    }
    memcpy(&estimator->conditions.parameters, values, sizeof values);
}

static bool is_sound(const pumping_estimator *estimator, const pumping_real change[SIZE])
{
    pumping_real total = 0;
    for (int i = 0; i < SIZE; i++) {
        total += estimator->covariance[i][i] >= 0 ? estimator->covariance[i][i] : 2 * PUMPING_UNBOUNDED;
        total += pumping_abs(change[i]);
    }
    return pumping_is_finite(total);
}

static void apply_if_sound(pumping_estimator *estimator, pumping_real change[SIZE])
{
    if (is_sound(estimator, change)) {
        apply(estimator, change);
    } else {
        doubt(estimator, NULL);
        restart(estimator);
    }
}

static void observe(pumping_estimator *estimator, const pumping_readings *readings, bool is_news)
{
    pumping_real change[SIZE] = {0};
    for (int angle = THETA; is_news && angle <= PHI; angle++) {
        if (readings->is_live[angle]) {
            observe_angle(estimator, angle, readings->angles[angle],
                pumping_sensor_rate_variance(&estimator->sensor_rate), change);
        }
    }
    if (readings->has_heading) {
        observe_heading(estimator, readings->heading, change);
    }
    apply_if_sound(estimator, change);
}

static PUMPING_RARE void begin(pumping_estimator *estimator, pumping_real heading)
{
    const pumping_real noise = PUMPING_MATH(sqrt)(pumping_sensor_rate_variance(&estimator->sensor_rate));
    set_spread(estimator, THETA, noise);
    set_spread(estimator, PHI, noise);
    for (int i = PUMPING_HEADING; i < FITTED; i++) {
        set_spread(estimator, i, PUMPING_FIRST_SPREAD);
    }
    set_spread(estimator, BIAS, PUMPING_SENSOR_SPREAD);
    set_spread(estimator, CRAB, PUMPING_SENSOR_SPREAD);
    estimator->motion[PUMPING_HEADING] = pumping_unwrap(heading, mean_heading(estimator));
    estimator->is_diving = false;
    pumping_course_restart(&estimator->course);
}

/* Watches a kite that was assumed to hang, until its course is clear. */
static PUMPING_RARE void check_hanging(pumping_estimator *estimator, const pumping_readings *readings)
{
    const pumping_real noise = PUMPING_MATH(sqrt)(pumping_sensor_rate_variance(&estimator->sensor_rate));
    pumping_real travel[2];
    if (readings->has_angles &&
        pumping_course_add(&estimator->course, readings->angles, noise, travel)) {
        estimator->is_diving =
            -travel[0] * estimator->conditions.line_length > PUMPING_DIVING_SINK * PUMPING_SAMPLE_TIME;
        pumping_course_restart(&estimator->course);
    }
}

static PUMPING_RARE void acquire(pumping_estimator *estimator, const pumping_readings *readings)
{
    const pumping_real noise = PUMPING_MATH(sqrt)(pumping_sensor_rate_variance(&estimator->sensor_rate));
    pumping_real travel[2];
    for (int i = THETA; i <= PHI; i++) {
        estimator->motion[i] = readings->has_angles || readings->is_live[i] ? readings->angles[i]
                                                                            : estimator->motion[i];
    }
    if (estimator->motion[THETA] > PUMPING_HANGING_ELEVATION && !readings->has_heading &&
        !estimator->is_diving) {
        begin(estimator, 0); /* A hanging kite has no clear course, and points upwind. */
        check_hanging(estimator, readings);
    } else if (readings->has_heading) {
        begin(estimator, readings->heading);
    } else if (!readings->has_angles) { /* One angle gives no course. */
        begin(estimator, estimator->motion[PUMPING_HEADING]);
    } else if (pumping_course_add(&estimator->course, readings->angles, noise, travel)) {
        begin(estimator, PUMPING_MATH(atan2)(travel[1], travel[0]));
    }
}

void pumping_estimator_correct(pumping_estimator *estimator, const pumping_readings *readings)
{
    pumping_real *motion = estimator->motion;
    const bool is_news = (readings->is_live[THETA] || readings->is_live[PHI]) &&
        pumping_sensor_rate_is_news(&estimator->sensor_rate, readings->angles);
    bool is_far = false;
    for (int i = THETA; is_news && i <= PHI; i++) {
        is_far = is_far ||
            (readings->is_live[i] &&
                pumping_abs(readings->angles[i] - seen_angle(estimator, i)) > PUMPING_MAX_JUMP);
    }
    if (is_news && pumping_estimator_has_heading(estimator) && estimator->course.count > 0) {
        check_hanging(estimator, readings);
    }
    if (readings->has_moved ||
        ((is_far || estimator->is_diving) && pumping_estimator_has_heading(estimator))) {
        restart(estimator);
    }
    if (readings->has_line_length) {
        estimator->conditions.line_length = readings->line_length;
    }
    if (pumping_estimator_has_heading(estimator)) {
        const bool is_unseen = readings->is_live[PHI] || (readings->status & PUMPING_MEASUREMENT_LOST);
        motion[THETA] -=
            is_unseen && !readings->is_live[THETA] ? PUMPING_UNSEEN_SINK * PUMPING_SAMPLE_TIME : 0;
        observe(estimator, readings, is_news);
    } else if (is_news) {
        acquire(estimator, readings);
    } else if (readings->has_heading) {
        motion[PUMPING_HEADING] = pumping_unwrap(readings->heading, motion[PUMPING_HEADING]);
    }
    pumping_course_wait(&estimator->course);
    confine(estimator);

    /* A kite that is well past the far side of its figure's mean heading turns on round. */
    if (pumping_abs(motion[PUMPING_HEADING] - mean_heading(estimator)) > PUMPING_OTHER_WAY_ROUND) {
        motion[PUMPING_HEADING] = pumping_unwrap(motion[PUMPING_HEADING], mean_heading(estimator));
    }
}
