/*
 * An extended Kalman filter on the model:
 *     (theta, phi)' = speed_ratio * the model's rates,    heading' = K steering + drift.
 * It cannot start from an unknown heading, so a straight line through the angles starts it.
 */
#include "kg_internal.h"

enum { THETA, PHI, HEADING, SPEED, DRIFT, SIZE };

static kg_real square(kg_real x)
{
    return x * x;
}

void kg_estimator_reset(kg_estimator *estimator)
{
    memset(estimator, 0, sizeof *estimator);
    memcpy(estimator->state, kg_initial_state, sizeof estimator->state);
    estimator->heading = KG_CENTRE_HEADING;
    kg_estimator_restart(estimator);
}

/* Stops trusting the estimate, which is still carried forward for want of a better one. */
void kg_estimator_restart(kg_estimator *estimator)
{
    estimator->converged = false;
    estimator->count = 0;
    estimator->speed_ratio = 1;
    estimator->drift = 0;
}

/* P = (F P)'. Done twice, that is F P F'. `moves` holds the rows of F for theta and phi. */
static void transform(kg_real p[SIZE][SIZE], kg_real moves[2][DRIFT])
{
    kg_real result[SIZE][SIZE];
    for (int j = 0; j < SIZE; j++) {
        for (int i = THETA; i <= PHI; i++) {
            result[j][i] = moves[i][THETA] * p[THETA][j] + moves[i][PHI] * p[PHI][j] +
                moves[i][HEADING] * p[HEADING][j] + moves[i][SPEED] * p[SPEED][j];
        }
        result[j][HEADING] = p[HEADING][j] + KG_SAMPLE_TIME * p[DRIFT][j];
        result[j][SPEED] = p[SPEED][j];
        result[j][DRIFT] = KG_DRIFT_FADE * p[DRIFT][j];
    }
    memcpy(p, result, sizeof result);
}

/* Keeps the state where the model can be run: finite, and short of the zenith. */
static void confine(kg_estimator *estimator)
{
    kg_real *state = estimator->state;
    for (int i = 0; i < KG_STATES; i++) {
        if (!kg_is_finite(state[i])) {
            state[i] = kg_initial_state[i];
            kg_estimator_restart(estimator);
        }
    }
    state[THETA] = kg_clamp(state[THETA], KG_LOWEST_ELEVATION, KG_FILTER_ZENITH);
    state[PHI] = kg_clamp(state[PHI], -KG_PI, KG_PI);
    estimator->speed_ratio =
        kg_clamp(estimator->speed_ratio, 1 / KG_SPEED_RATIO_LIMIT, KG_SPEED_RATIO_LIMIT);
    estimator->drift = kg_clamp(estimator->drift, -KG_FASTEST_TURN, KG_FASTEST_TURN);
}

/* One sample on, with the steering that the kite felt during it. */
void kg_estimator_advance(
    kg_estimator *estimator, const kg_conditions *conditions, kg_real steering)
{
    const kg_real ratio = estimator->speed_ratio;
    kg_real next[KG_STATES], moves[2][DRIFT];
    kg_stage stage;
    stage.heading = estimator->heading;
    kg_model_linearise(conditions, estimator->state, &stage, next);
    for (int i = THETA; i <= PHI; i++) {
        for (int j = THETA; j <= PHI; j++) {
            moves[i][j] = ratio * (stage.a[i][j] - (kg_real)(i == j)) + (kg_real)(i == j);
        }
        moves[i][HEADING] = ratio * stage.b[i];
        moves[i][SPEED] = next[i] - estimator->state[i];
        next[i] = estimator->state[i] + ratio * moves[i][SPEED];
    }
    memcpy(estimator->state, next, sizeof next);
    estimator->heading +=
        KG_SAMPLE_TIME * (conditions->parameters.gain * steering + estimator->drift);
    estimator->drift *= KG_DRIFT_FADE;

    if (estimator->converged) {
        const kg_real noise[SIZE] = {
            KG_ANGLE_NOISE, KG_ANGLE_NOISE, KG_TURN_NOISE, KG_SPEED_NOISE, KG_DRIFT_NOISE};
        transform(estimator->covariance, moves);
        transform(estimator->covariance, moves);
        for (int i = 0; i < SIZE; i++) {
            estimator->covariance[i][i] += KG_SAMPLE_TIME * square(noise[i]);
        }
    }
    confine(estimator);
}

/* Takes in a measurement of one component, which differs from its estimate by `surprise`. */
static void observe(kg_estimator *estimator, int component, kg_real surprise, kg_real noise)
{
    kg_real(*p)[SIZE] = estimator->covariance;
    const kg_real inverse_variance = 1 / (p[component][component] + square(noise));
    kg_real column[SIZE], gain[SIZE];
    for (int i = 0; i < SIZE; i++) {
        column[i] = p[component][i];
        gain[i] = column[i] * inverse_variance;
    }
    for (int i = 0; i < SIZE; i++) {
        for (int j = i; j < SIZE; j++) {
            p[i][j] = p[j][i] = p[i][j] - gain[i] * column[j];
        }
    }
    estimator->state[THETA] += gain[THETA] * surprise;
    estimator->state[PHI] += gain[PHI] * surprise;
    estimator->heading += gain[HEADING] * surprise;
    estimator->speed_ratio += gain[SPEED] * surprise;
    estimator->drift += gain[DRIFT] * surprise;
}

static void begin(kg_estimator *estimator, kg_real heading)
{
    memset(estimator->covariance, 0, sizeof estimator->covariance);
    for (int i = 0; i < SIZE; i++) {
        estimator->covariance[i][i] = square(i <= PHI ? KG_ANGLE_NOISE : KG_FIRST_SPREAD);
    }
    estimator->heading = kg_unwrap(heading, estimator->heading);
    estimator->converged = estimator->has_ever_converged = true;
}

/* Adds the state to the straight line, and begins filtering once its direction is clear. */
static void acquire(kg_estimator *estimator, const kg_conditions *conditions)
{
    const kg_real *state = estimator->state;
    if ((kg_real)estimator->elapsed * KG_SAMPLE_TIME > KG_ACQUIRE_MOST_TIME &&
        estimator->elapsed > 2) {
        estimator->count = 0;
    }
    if (estimator->count == 0) {
        memcpy(estimator->origin, state, sizeof estimator->origin);
        memset(estimator->sum, 0, sizeof estimator->sum);
        memset(estimator->moment, 0, sizeof estimator->moment);
        estimator->time_sum = estimator->time_squares = 0;
        estimator->elapsed = 0;
    }
    const kg_real time = (kg_real)estimator->elapsed; /* Refused samples leave gaps. */
    for (int i = THETA; i <= PHI; i++) {
        estimator->sum[i] += state[i] - estimator->origin[i];
        estimator->moment[i] += (state[i] - estimator->origin[i]) * time;
    }
    estimator->time_sum += time;
    estimator->time_squares += time * time;
    const kg_real count = (kg_real)++estimator->count;
    if (estimator->count < 2 || (time + 1) * KG_SAMPLE_TIME < KG_ACQUIRE_LEAST_TIME) {
        return;
    }

    /* Slopes in rad per sample; their variance is the angles' over `spread`. */
    const kg_real middle = estimator->time_sum / count;
    const kg_real spread = estimator->time_squares - middle * estimator->time_sum;
    const kg_real width = kg_cos(state[THETA]);
    const kg_real up = (estimator->moment[THETA] - middle * estimator->sum[THETA]) / spread;
    const kg_real across = width * (estimator->moment[PHI] - middle * estimator->sum[PHI]) / spread;
    const kg_real squared_speed = square(up) + square(across);
    if (squared_speed * spread > square(KG_ACQUIRE_SIGNAL * KG_ANGLE_NOISE)) {
        begin(estimator, KG_MATH(atan2)(across, up));
        kg_real next[KG_STATES];
        memcpy(next, state, sizeof next);
        kg_fly(conditions, estimator->heading, 1, next);
        const kg_real modelled =
            square(next[THETA] - state[THETA]) + square(width * (next[PHI] - state[PHI]));
        estimator->speed_ratio = KG_MATH(sqrt)(squared_speed / modelled);
    }
}

static bool is_sound(const kg_estimator *estimator)
{
    bool sound = kg_abs(estimator->heading) <= 2 * KG_LARGEST_HEADING;
    for (int i = 0; i < SIZE; i++) {
        sound =
            sound && estimator->covariance[i][i] > 0 && kg_is_finite(estimator->covariance[i][i]);
    }
    return sound;
}

void kg_estimator_correct(kg_estimator *estimator, const kg_conditions *conditions,
    const kg_input *input, const kg_screening *usable)
{
    kg_real *state = estimator->state;
    const kg_real heading_before = estimator->heading;
    const bool is_far = usable->angles &&
        kg_max(kg_abs(input->theta - state[THETA]), kg_abs(input->phi - state[PHI])) > KG_MAX_JUMP;
    if (usable->moved || (usable->status & KG_MEASUREMENT_LOST) ||
        (is_far && estimator->converged)) {
        kg_estimator_restart(estimator);
    }

    if (estimator->converged) {
        if (usable->angles) {
            observe(estimator, THETA, input->theta - state[THETA], KG_ANGLE_NOISE);
            observe(estimator, PHI, input->phi - state[PHI], KG_ANGLE_NOISE);
        }
        if (usable->heading) {
            observe(estimator, HEADING, kg_unwrap(input->heading - estimator->heading, 0),
                KG_HEADING_NOISE);
        }
        if (!is_sound(estimator)) {
            estimator->heading = heading_before;
            kg_estimator_restart(estimator);
        }
    } else if (usable->angles) {
        state[THETA] = input->theta;
        state[PHI] = input->phi;
        if (usable->heading) {
            begin(estimator, input->heading);
        } else {
            acquire(estimator, conditions);
        }
    }
    estimator->elapsed = estimator->converged || estimator->count == 0 ? 0 : estimator->elapsed + 1;
    confine(estimator);
}
