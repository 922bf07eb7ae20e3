#include "kg_estimator.h"

#include "kg_covariance.h"

enum {
    THETA = KG_FILTER_THETA,
    PHI = KG_FILTER_PHI,
    RATIO = KG_FILTER_SPEED_RATIO,
    DRIFT = KG_FILTER_DRIFT,
    FITTED = KG_FILTER_FITTED,
    TRIM = KG_FILTER_TRIM,
    WIND = KG_FILTER_ALOFT_WIND,
    BIAS = KG_FILTER_SENSOR_BIAS,
    CRAB = KG_FILTER_SENSOR_CRAB,
    SIZE = KG_FILTER_SIZE
};

static kg_real mean_heading(const kg_estimator *estimator)
{
    return kg_estimator_is_aloft(estimator) ? 0 : KG_CENTRE_HEADING;
}

static KG_RARE void set_spread(kg_estimator *estimator, int component, kg_real spread)
{
    for (int i = 0; i < SIZE; i++) {
        estimator->covariance[i][component] = estimator->covariance[component][i] = 0;
    }
    estimator->covariance[component][component] = kg_square(spread);
}

static kg_real size_of(int fitted, kg_real value)
{
    return kg_fitted_share[fitted] * kg_abs(value) + kg_fitted_least[fitted];
}

/* The size of each fitted parameter, or zeros while they are not estimated. */
static KG_RARE void size_up(const kg_estimator *estimator, kg_real size[KG_FITTED])
{
    kg_real values[KG_PARAMETERS];
    memcpy(values, &estimator->conditions.parameters, sizeof values);
    const bool is_estimated = estimator->adapts && !kg_estimator_uses_aloft_model(estimator);
    for (int i = 0; i < KG_FITTED; i++) {
        size[i] = is_estimated ? size_of(i, values[kg_fitted[i]]) : 0;
    }
}

/* Resets the uncertainty of the parameters that differ from `old`, or with NULL of all estimates.
 */
static KG_RARE void doubt(kg_estimator *estimator, const kg_real old[KG_PARAMETERS])
{
    kg_real size[KG_FITTED], values[KG_PARAMETERS];
    memcpy(values, &estimator->conditions.parameters, sizeof values);
    size_up(estimator, size);
    for (int i = 0; i < KG_PARAMETERS; i++) {
        if (old == NULL || old[i] != values[i]) {
            estimator->settled.parameter[i] = values[i];
        }
    }
    for (int i = 0; i < KG_FITTED; i++) {
        if (old == NULL || old[kg_fitted[i]] != values[kg_fitted[i]]) {
            set_spread(estimator, FITTED + i, KG_FIRST_FITTED_SPREAD * size[i]);
        }
    }
    if (old == NULL) {
        set_spread(estimator, WIND, 0);
    }
}

KG_RARE void kg_estimator_change(kg_estimator *estimator, const kg_parameters *parameters)
{
    kg_real old[KG_PARAMETERS];
    memcpy(old, &estimator->conditions.parameters, sizeof old);
    estimator->conditions.parameters = *parameters;
    doubt(estimator, old);
}

/* The latest estimates were fitted with the wrong sign, so the smoothed ones replace them. */
KG_RARE void kg_estimator_reverse(kg_estimator *estimator)
{
    memcpy(&estimator->conditions.parameters, estimator->settled.parameter,
        sizeof estimator->conditions.parameters);
    estimator->conditions.parameters.gain *= -1;
    estimator->disturbance.drift = 0;
    doubt(estimator, NULL);
}

#if KG_HAS_KINEMATIC
KG_RARE void kg_estimator_change_model(kg_estimator *estimator, const kg_disturbance *disturbance)
{
    estimator->disturbance = *disturbance;
    estimator->settled.speed_ratio = disturbance->speed_ratio;
    if (KG_CENTRE_HEADING != 0) { /* Otherwise an overshot dive would turn back the other way. */
        estimator->motion[KG_HEADING] =
            kg_unwrap(estimator->motion[KG_HEADING], mean_heading(estimator));
    }
    set_spread(estimator, RATIO, kg_estimator_has_heading(estimator) ? KG_FIRST_SPREAD : 0);
    kg_real size[KG_FITTED];
    size_up(estimator, size);
    for (int i = 0; i < KG_FITTED; i++) {
        set_spread(estimator, FITTED + i, KG_RETURNING_SPREAD * size[i]);
    }
    set_spread(estimator, WIND, 0);
}

/* The steering that a kite needs to hang downwind is its trim. */
void kg_estimator_park(kg_estimator *estimator, bool is_parked)
{
    if (is_parked && !estimator->is_parked && estimator->adapts) {
        set_spread(estimator, TRIM, KG_FIRST_FITTED_SPREAD * kg_fitted_least[TRIM - FITTED]);
    }
    estimator->is_parked = is_parked;
}
#else
KG_RARE void kg_estimator_set_aloft(kg_estimator *estimator, bool is_aloft)
{
    estimator->disturbance.is_aloft = is_aloft;
    estimator->motion[KG_HEADING] =
        kg_unwrap(estimator->motion[KG_HEADING], mean_heading(estimator));
}
#endif

bool kg_estimator_knows_height(const kg_estimator *estimator)
{
    return estimator->covariance[THETA][THETA] < kg_square(KG_HEIGHT_SPREAD);
}

/*
 * Marks the motion as unknown. It is still propagated, for want of a better one. The estimates of
 * the parameters stay.
 */
static KG_RARE void restart(kg_estimator *estimator)
{
    for (int i = 0; i < FITTED; i++) {
        set_spread(estimator, i, 0);
    }
#if KG_HAS_BASE_MOTION
    for (int i = 0; i < KG_BASE_COMPONENTS; i++) {
        estimator->base[i] = 0;
        set_spread(estimator, KG_FILTER_BASE + i, KG_BASE_MOTION);
    }
#endif
    kg_course_restart(&estimator->course);
    memset(&estimator->expected, 0, sizeof estimator->expected);
    estimator->disturbance.speed_ratio = 1;
    estimator->disturbance.drift = 0;
}

KG_RARE void kg_estimator_reset(
    kg_estimator *estimator, const kg_parameters *parameters, bool adapts)
{
    memset(estimator, 0, sizeof *estimator);
    memcpy(estimator->motion, kg_initial_state, sizeof kg_initial_state);
    estimator->motion[KG_HEADING] = KG_CENTRE_HEADING;
    estimator->adapts = adapts;
    estimator->conditions = kg_nominal_conditions(*parameters);
    estimator->settled.speed_ratio = 1;
    doubt(estimator, NULL);
    restart(estimator);
}

/* Keeps the estimate where the model can be run: finite, and short of the zenith. */
static KG_ONE_COPY void confine(kg_estimator *estimator)
{
    kg_real *motion = estimator->motion;
    for (int i = 0; i < KG_MOTIONS; i++) {
        if (!kg_is_finite(motion[i])) {
            motion[i] = i < KG_STATES ? kg_initial_state[i] : KG_CENTRE_HEADING;
            restart(estimator);
        }
    }
    motion[THETA] = kg_clamp(motion[THETA], KG_LOWEST_ELEVATION, KG_FILTER_ZENITH);
    motion[PHI] = kg_clamp(motion[PHI], -KG_LARGEST_AZIMUTH, KG_LARGEST_AZIMUTH);
#if KG_HAS_ESTIMATES
    for (int i = KG_FILTER_FURTHER; i < KG_STATES; i++) {
        motion[i] = kg_clamp(motion[i], kg_state_lower[i], kg_state_upper[i]);
    }
#endif
    kg_disturbance *now = &estimator->disturbance;
    const kg_real most = (kg_estimator_uses_aloft_model(estimator) ? 2 : 1) * KG_SPEED_RATIO_LIMIT;
    now->speed_ratio = kg_clamp(now->speed_ratio, 1 / KG_SPEED_RATIO_LIMIT, most);
    now->drift = kg_clamp(now->drift, -KG_FASTEST_TURN, KG_FASTEST_TURN);
}

static kg_real speed_noise(const kg_estimator *estimator)
{
#if KG_HAS_BASE_HEAVE
    if (kg_estimator_rides_waves(estimator)) {
        return KG_WAVY_SPEED_NOISE;
    }
#endif
    return kg_estimator_uses_aloft_model(estimator) ? KG_ALOFT_SPEED_NOISE : KG_SPEED_NOISE;
}

static void add_noise(kg_estimator *estimator)
{
    kg_real(*p)[SIZE] = estimator->covariance;
    kg_real size[KG_FITTED];
    size_up(estimator, size);
    p[THETA][THETA] += KG_SAMPLE_TIME * kg_square(KG_ANGLE_NOISE);
    p[PHI][PHI] += KG_SAMPLE_TIME * kg_square(KG_ANGLE_NOISE);
#if KG_HAS_ESTIMATES
    for (int i = KG_FILTER_FURTHER; i < KG_STATES; i++) {
        p[i][i] += KG_SAMPLE_TIME * kg_square(kg_state_noise[i]);
    }
#endif
    const kg_real slowness = estimator->is_parked ? KG_HANGING_NOISE : 1;
    p[KG_HEADING][KG_HEADING] += KG_SAMPLE_TIME * kg_square(slowness * KG_TURN_NOISE);
    p[RATIO][RATIO] += KG_SAMPLE_TIME * kg_square(speed_noise(estimator));
    p[DRIFT][DRIFT] += KG_SAMPLE_TIME * kg_square(slowness * KG_DRIFT_NOISE);
    for (int i = 0; i < KG_FITTED; i++) {
        kg_covariance_wander(&p[FITTED + i][FITTED + i], kg_fitted_wander[i] * size[i],
            KG_FIRST_FITTED_SPREAD * size[i]);
    }
    if (kg_estimator_uses_aloft_model(estimator)) {
        kg_covariance_wander(&p[WIND][WIND], KG_ALOFT_WIND_WANDER, KG_ALOFT_WIND_SPREAD);
    }
    kg_covariance_wander(&p[BIAS][BIAS], KG_SENSOR_BIAS_WANDER, KG_SENSOR_SPREAD);
    kg_covariance_wander(&p[CRAB][CRAB], KG_SENSOR_CRAB_WANDER, KG_SENSOR_SPREAD);
}

static void settle(kg_estimator *estimator)
{
    const kg_real share = KG_SAMPLE_TIME / KG_SETTLING_TIME;
    kg_settled *settled = &estimator->settled;
    kg_real now[KG_PARAMETERS];
    memcpy(now, &estimator->conditions.parameters, sizeof now);
    for (int i = 0; i < KG_PARAMETERS; i++) {
        settled->parameter[i] += share * (now[i] - settled->parameter[i]);
    }
    settled->speed_ratio += share * (estimator->disturbance.speed_ratio - settled->speed_ratio);
}

#if KG_HAS_BASE
/* The screen sees the angles as they are read, and must not take the base's tilt for a drift. */
static kg_real unseen_rise(const kg_estimator *estimator)
{
    kg_real rise = 0;
#if KG_HAS_BASE_MOTION
    rise += KG_BASE_SWING * (KG_BASE_MOTION + kg_estimator_line_sag(estimator));
#endif
#if KG_HAS_BASE_TILT
    const kg_real *signal = estimator->conditions.signal;
    rise += 2 * (kg_abs(signal[KG_BASE_ROLL]) + kg_abs(signal[KG_BASE_PITCH]));
#endif
    return rise;
}
#endif

kg_flags kg_estimator_advance(kg_estimator *estimator, const kg_actuator *actuator)
{
    const kg_real delay = estimator->conditions.parameters.delay;
    kg_disturbance *now = &estimator->disturbance;
    kg_real rate[KG_MOTIONS], slope[KG_MOTIONS][KG_CAUSES];
#if KG_HAS_INPUTS
    kg_real point[KG_POINT];
    kg_estimator_point(estimator, actuator, point);
#else
    const kg_real *point = estimator->motion;
#endif
    kg_model_rates(&estimator->conditions, now, point, kg_actuator_past(actuator, delay),
        kg_actuator_past_rate(actuator, delay), &estimator->settled, rate, slope);
    if (!kg_are_finite(rate, KG_MOTIONS)) {
        restart(estimator);
        return KG_MODEL_FAILED;
    }
#if KG_HAS_LINE_STATE
    estimator->reel_speed = rate[KG_LINE];
#endif
    const kg_real carried = kg_estimator_uses_aloft_model(estimator)
        ? rate[THETA] - now->speed_ratio * slope[THETA][RATIO]
        : 0;
    const kg_real climb_error = kg_estimator_uses_aloft_model(estimator)
        ? KG_GUST_CLIMB_TIME * now->aloft_wind
        : KG_FITTED_CLIMB_ERROR;
    const kg_expectation expected = {{KG_SAMPLE_TIME * rate[THETA], KG_SAMPLE_TIME * rate[PHI],
                                         KG_SAMPLE_TIME * (rate[KG_HEADING] - now->drift)},
        now->speed_ratio, climb_error, KG_SAMPLE_TIME * carried,
        kg_estimator_uses_aloft_model(estimator)};
    for (int i = 0; i < KG_MOTIONS; i++) {
        estimator->motion[i] += KG_SAMPLE_TIME * rate[i];
    }
    const kg_real calming =
        kg_estimator_uses_aloft_model(estimator) ? 0 : KG_SAMPLE_TIME / KG_GUST_TIME;
    now->speed_ratio += calming * (1 - now->speed_ratio);
    now->drift *= 1 - KG_SAMPLE_TIME / KG_DRIFT_TIME;
    if (kg_estimator_has_heading(estimator)) {
        kg_covariance_transform(estimator->covariance, slope, calming);
        add_noise(estimator);
        settle(estimator);
        estimator->expected = expected;
#if KG_HAS_BASE_MOTION
        kg_base_advance(estimator->base, estimator->covariance,
            KG_SWINGING_SAG * kg_estimator_line_sag(estimator));
#endif
#if KG_HAS_BASE
        estimator->expected.climb_error += unseen_rise(estimator);
#endif
    }
    confine(estimator);
    return KG_OK;
}

static inline void observe_state(
    kg_estimator *estimator, int state, kg_real value, kg_real variance, kg_real change[SIZE])
{
    kg_real column[SIZE];
    memcpy(column, estimator->covariance[state], sizeof column);
    kg_covariance_update(estimator->covariance, column,
        value - estimator->motion[state] - change[state], column[state] + variance, change);
}

#if KG_HAS_BASE_MOTION
/* What line angle 0 or 1 should read. */
static kg_real seen_angle(const kg_estimator *estimator, int angle)
{
    const kg_real lever = kg_base_lever(angle, estimator->motion[THETA]);
    return estimator->motion[angle] + lever * estimator->base[2 * angle];
}

static void observe_angle(
    kg_estimator *estimator, int angle, kg_real value, kg_real variance, kg_real change[SIZE])
{
    kg_real(*p)[SIZE] = estimator->covariance;
    const int tilt = KG_FILTER_BASE + 2 * angle;
    const kg_real lever = kg_base_lever(angle, estimator->motion[THETA]);
    kg_real column[SIZE];
    for (int i = 0; i < SIZE; i++) {
        column[i] = p[angle][i] + lever * p[tilt][i];
    }
    const kg_real expected = seen_angle(estimator, angle) + change[angle] + lever * change[tilt];
    kg_covariance_update(
        p, column, value - expected, column[angle] + lever * column[tilt] + variance, change);
}
#else
static kg_real seen_angle(const kg_estimator *estimator, int angle)
{
    return estimator->motion[angle];
}

static void observe_angle(
    kg_estimator *estimator, int angle, kg_real value, kg_real variance, kg_real change[SIZE])
{
    observe_state(estimator, angle, value, variance, change);
}
#endif

/* The sensor reads heading + bias + crab sin(heading): a nose points off the course. */
static void observe_heading(kg_estimator *estimator, kg_real value, kg_real change[SIZE])
{
    kg_real(*p)[SIZE] = estimator->covariance;
    const kg_real heading = estimator->motion[KG_HEADING], sine = kg_sin(heading);
    const kg_real expected = heading + estimator->sensor_bias + estimator->sensor_crab * sine;
    kg_real column[SIZE];
    for (int i = 0; i < SIZE; i++) {
        column[i] = p[KG_HEADING][i] + p[BIAS][i] + sine * p[CRAB][i];
    }
    const kg_real taken = change[KG_HEADING] + change[BIAS] + sine * change[CRAB];
    const kg_real variance = column[KG_HEADING] + column[BIAS] + sine * column[CRAB];
    kg_covariance_update(p, column, kg_unwrap(value - expected, 0) - taken,
        variance + kg_square(KG_HEADING_NOISE), change);
}

/* Fitted parameter i after as much of a step as it may take. */
static kg_real stepped(const kg_estimator *estimator, int i, kg_real value, kg_real step)
{
    const int at = kg_fitted[i];
    const kg_real sign = at == KG_GAIN && value < 0 ? -1 : 1;
    kg_real moved = sign * (value + step);
    if (at < KG_GAIN) { /* A start-up transient would be mistaken for a change of wind. */
        const kg_real most = KG_MODEL_PACE * KG_SAMPLE_TIME * size_of(i, value);
        moved = value + kg_clamp(step, -most, most);
    } else if (at == KG_GAIN) { /* A jam would be fitted before the monitor sees it. */
        const kg_real settled = kg_abs(estimator->settled.parameter[KG_GAIN]);
        moved = kg_clamp(moved, settled / KG_GAIN_LEAP, settled * KG_GAIN_LEAP);
    }
    return sign * kg_clamp(moved, kg_parameter_lower[at], kg_parameter_upper[at]);
}

#if KG_HAS_MEASUREMENTS
/*
 * A measurement ties components together, as a force does the wind's speed and its direction. If
 * one may not take its step, the others must not take their share of it either, or they run off.
 */
static void share_refusals(const kg_estimator *estimator, kg_real change[SIZE])
{
    kg_real values[KG_PARAMETERS];
    memcpy(values, &estimator->conditions.parameters, sizeof values);
    for (int i = 0; i < KG_FITTED; i++) {
        const kg_real value = values[kg_fitted[i]], step = change[FITTED + i];
        const kg_real *column = estimator->covariance[FITTED + i];
        const kg_real allowed = estimator->is_misled ? value : stepped(estimator, i, value, step);
        const kg_real refused = (value + step) - allowed;
        for (int j = 0; refused != 0 && column[FITTED + i] > 0 && j < SIZE; j++) {
            change[j] -= column[j] * (refused / column[FITTED + i]);
        }
    }
}
#endif

static void apply(kg_estimator *estimator, const kg_real change[SIZE])
{
    for (int i = 0; i < KG_MOTIONS; i++) {
        estimator->motion[i] += change[i];
    }
    estimator->disturbance.speed_ratio += change[RATIO];
    estimator->disturbance.drift += change[DRIFT];
    estimator->sensor_bias += change[BIAS];
    estimator->sensor_crab += change[CRAB];
#if KG_HAS_BASE_MOTION
    for (int i = 0; i < KG_BASE_COMPONENTS; i++) {
        estimator->base[i] += change[KG_FILTER_BASE + i];
    }
#endif

    kg_real values[KG_PARAMETERS];
    memcpy(values, &estimator->conditions.parameters, sizeof values);
    if (kg_estimator_uses_aloft_model(estimator)) {
        const kg_real most = KG_ALOFT_WIND_STEP * KG_SAMPLE_TIME;
        kg_real *speed = &estimator->disturbance.aloft_speed;
        *speed = kg_clamp(*speed * (1 + kg_clamp(change[WIND], -most, most)),
            1 / KG_ALOFT_SPEED_LIMIT, KG_ALOFT_SPEED_LIMIT);
    }
    for (int i = 0; i < KG_FITTED && !estimator->is_misled; i++) {
        values[kg_fitted[i]] = stepped(estimator, i, values[kg_fitted[i]], change[FITTED + i]);
    }
    memcpy(&estimator->conditions.parameters, values, sizeof values);
}

static bool is_sound(const kg_estimator *estimator, const kg_real change[SIZE])
{
    kg_real total = 0;
    for (int i = 0; i < SIZE; i++) {
        total += estimator->covariance[i][i] >= 0 ? estimator->covariance[i][i] : 2 * KG_UNBOUNDED;
        total += kg_abs(change[i]);
    }
    return kg_is_finite(total);
}

static void apply_if_sound(kg_estimator *estimator, kg_real change[SIZE])
{
#if KG_HAS_MEASUREMENTS
    share_refusals(estimator, change);
#endif
    if (is_sound(estimator, change)) {
        apply(estimator, change);
    } else {
        doubt(estimator, NULL);
        restart(estimator);
    }
}

#if KG_HAS_MEASUREMENTS
kg_real kg_estimator_variance(const kg_estimator *estimator, const kg_real slope[KG_CAUSES])
{
    kg_real column[SIZE];
    kg_covariance_covary(estimator->covariance, slope, column);
    return kg_covariance_weighed(slope, column);
}

kg_real kg_estimator_gross_variance(const kg_estimator *estimator, const kg_real slope[KG_CAUSES])
{
    kg_real sum = 0;
    for (int i = 0; i < KG_CAUSES; i++) {
        sum += kg_square(slope[i]) * estimator->covariance[i][i];
    }
    return sum;
}

KG_RARE void kg_estimator_allow_step(
    kg_estimator *estimator, const kg_real slope[KG_CAUSES], kg_real surprise)
{
#if KG_HAS_ESTIMATES
    kg_real wander = 0; /* the variance that the prediction gains in a second */
    for (int i = KG_FILTER_FURTHER; i < KG_STATES; i++) {
        wander += kg_square(slope[i] * kg_state_noise[i]);
    }
    const kg_real time = kg_min(kg_square(surprise) / wander, KG_LONGEST_WANDER);
    for (int i = KG_FILTER_FURTHER; i < KG_STATES; i++) {
        estimator->covariance[i][i] += slope[i] != 0 ? time * kg_square(kg_state_noise[i]) : 0;
    }
#else
    (void)estimator;
    (void)slope;
    (void)surprise;
#endif
}

KG_RARE void kg_estimator_reopen(kg_estimator *estimator)
{
    doubt(estimator, NULL);
#if KG_HAS_ESTIMATES
    for (int i = KG_FILTER_FURTHER; i < KG_STATES; i++) {
        set_spread(estimator, i, kg_state_spread[i]);
    }
#endif
}

void kg_estimator_observe(kg_estimator *estimator, const kg_observation seen[], int count)
{
    const kg_estimator *known = estimator; /* C99 does not let a matrix become const in a call. */
    kg_real change[SIZE] = {0}, column[SIZE];
    for (const kg_observation *each = seen; each < seen + count; each++) {
        kg_covariance_covary(known->covariance, each->slope, column);
        kg_covariance_update(estimator->covariance, column,
            each->surprise - kg_covariance_weighed(each->slope, change),
            kg_covariance_weighed(each->slope, column) + each->variance, change);
    }
    apply_if_sound(estimator, change);
    confine(estimator);
}
#endif

static void observe(kg_estimator *estimator, const kg_readings *readings, bool is_news)
{
    kg_real change[SIZE] = {0};
    for (int angle = THETA; is_news && angle <= PHI; angle++) {
        if (readings->is_live[angle]) {
            observe_angle(estimator, angle, readings->angles[angle],
                kg_sensor_rate_variance(&estimator->sensor_rate), change);
        }
    }
    if (readings->has_heading) {
        observe_heading(estimator, readings->heading, change);
    }
#if KG_HAS_LINE_STATE
    if (readings->has_line_length) {
        observe_state(estimator, KG_LINE, readings->line_length, kg_square(KG_LINE_NOISE), change);
    }
#endif
    apply_if_sound(estimator, change);
}

static KG_RARE void begin(kg_estimator *estimator, kg_real heading)
{
    const kg_real noise = KG_MATH(sqrt)(kg_sensor_rate_variance(&estimator->sensor_rate));
    set_spread(estimator, THETA, noise);
    set_spread(estimator, PHI, noise);
#if KG_HAS_BASE_MOTION
    for (int angle = THETA; angle <= PHI; angle++) { /* They were taken as read, with the tilt. */
        const kg_real lever = kg_base_lever(angle, estimator->motion[THETA]);
        estimator->covariance[angle][angle] += kg_square(lever * KG_BASE_MOTION);
    }
#endif
    for (int i = KG_HEADING; i < FITTED; i++) {
        set_spread(estimator, i, KG_FIRST_SPREAD);
    }
#if KG_HAS_ESTIMATES
    for (int i = KG_FILTER_FURTHER; i < KG_STATES; i++) {
        set_spread(estimator, i, kg_state_spread[i]);
    }
    /* Where states explain the speed, a wrong start is theirs to find. */
    set_spread(estimator, RATIO, kg_min(KG_FIRST_SPREAD, KG_FIRST_SPEED_NOISES * KG_SPEED_NOISE));
#endif
    set_spread(estimator, BIAS, KG_SENSOR_SPREAD);
    set_spread(estimator, CRAB, KG_SENSOR_SPREAD);
    estimator->motion[KG_HEADING] = kg_unwrap(heading, mean_heading(estimator));
    estimator->is_diving = false;
    kg_course_restart(&estimator->course);
}

/* Watches a kite that was assumed to hang, until its course is clear. */
static KG_RARE void check_hanging(kg_estimator *estimator, const kg_readings *readings)
{
    const kg_real noise = KG_MATH(sqrt)(kg_sensor_rate_variance(&estimator->sensor_rate));
    kg_real travel[2];
    if (readings->has_angles &&
        kg_course_add(&estimator->course, readings->angles, noise, travel)) {
        estimator->is_diving =
            -travel[0] * estimator->conditions.line_length > KG_DIVING_SINK * KG_SAMPLE_TIME;
        kg_course_restart(&estimator->course);
    }
}

static KG_RARE void acquire(kg_estimator *estimator, const kg_readings *readings)
{
    const kg_real noise = KG_MATH(sqrt)(kg_sensor_rate_variance(&estimator->sensor_rate));
    kg_real travel[2];
    for (int i = THETA; i <= PHI; i++) {
        estimator->motion[i] = readings->has_angles || readings->is_live[i] ? readings->angles[i]
                                                                            : estimator->motion[i];
    }
    if (estimator->motion[THETA] > KG_HANGING_ELEVATION && !readings->has_heading &&
        !estimator->is_diving) {
        begin(estimator, 0); /* A hanging kite has no clear course, and points upwind. */
        check_hanging(estimator, readings);
    } else if (readings->has_heading) {
        begin(estimator, readings->heading);
    } else if (!readings->has_angles) { /* One angle gives no course. */
        begin(estimator, estimator->motion[KG_HEADING]);
    } else if (kg_course_add(&estimator->course, readings->angles, noise, travel)) {
        begin(estimator, KG_MATH(atan2)(travel[1], travel[0]));
    }
}

void kg_estimator_correct(kg_estimator *estimator, const kg_readings *readings)
{
    kg_real *motion = estimator->motion;
    const bool is_news = (readings->is_live[THETA] || readings->is_live[PHI]) &&
        kg_sensor_rate_is_news(&estimator->sensor_rate, readings->angles);
#if KG_HAS_BASE_TILT
    kg_readings level = *readings;
    kg_base_level(&estimator->conditions, level.angles);
    readings = &level;
#endif
    bool is_far = false;
    for (int i = THETA; is_news && i <= PHI; i++) {
        is_far = is_far ||
            (readings->is_live[i] &&
                kg_abs(readings->angles[i] - seen_angle(estimator, i)) > KG_MAX_JUMP);
    }
    if (is_news && kg_estimator_has_heading(estimator) && estimator->course.count > 0) {
        check_hanging(estimator, readings);
    }
    if (readings->has_moved ||
        ((is_far || estimator->is_diving) && kg_estimator_has_heading(estimator))) {
        restart(estimator);
    }
    if (readings->has_line_length) {
        estimator->conditions.line_length = readings->line_length;
#if KG_HAS_LINE_STATE
        /* A new length that has been believed says nothing of the other states. */
        if (!kg_estimator_has_heading(estimator) ||
            kg_abs(readings->line_length - motion[KG_LINE]) > KG_LINE_JUMP) {
            motion[KG_LINE] = readings->line_length;
        }
#endif
    }
    if (kg_estimator_has_heading(estimator)) {
        const bool is_unseen = readings->is_live[PHI] || (readings->status & KG_MEASUREMENT_LOST);
        motion[THETA] -=
            is_unseen && !readings->is_live[THETA] ? KG_UNSEEN_SINK * KG_SAMPLE_TIME : 0;
        observe(estimator, readings, is_news);
    } else if (is_news) {
        acquire(estimator, readings);
    } else if (readings->has_heading) {
        motion[KG_HEADING] = kg_unwrap(readings->heading, motion[KG_HEADING]);
    }
    kg_course_wait(&estimator->course);
    confine(estimator);

    /* A kite that is well past the far side of its figure's mean heading turns on round. */
    if (kg_abs(motion[KG_HEADING] - mean_heading(estimator)) > KG_OTHER_WAY_ROUND) {
        motion[KG_HEADING] = kg_unwrap(motion[KG_HEADING], mean_heading(estimator));
    }
}
