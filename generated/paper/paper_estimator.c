/*
 * An extended Kalman filter on the model:
 *     (theta, phi)' = speed_ratio * the model's rates,    heading' = K steering + drift.
 * It cannot start from an unknown heading, so a straight line through the angles starts it.
 */
#include "paper_internal.h"

enum { THETA, PHI, HEADING, SPEED, DRIFT, SIZE };

static paper_real square(paper_real x)
{
    return x * x;
}

void paper_estimator_reset(paper_estimator *estimator)
{
    memset(estimator, 0, sizeof *estimator);
    memcpy(estimator->state, paper_initial_state, sizeof estimator->state);
    estimator->heading = PAPER_CENTRE_HEADING;
    paper_estimator_restart(estimator);
}

/* Stops trusting the estimate, which is still carried forward for want of a better one. */
void paper_estimator_restart(paper_estimator *estimator)
{
    estimator->converged = false;
    estimator->count = 0;
    estimator->speed_ratio = 1;
    estimator->drift = 0;
}

/* P = (F P)'. Done twice, that is F P F'. `moves` holds the rows of F for theta and phi. */
static void transform(paper_real p[SIZE][SIZE], paper_real moves[2][DRIFT])
{
    paper_real result[SIZE][SIZE];
    for (int j = 0; j < SIZE; j++) {
        for (int i = THETA; i <= PHI; i++) {
            result[j][i] = moves[i][THETA] * p[THETA][j] + moves[i][PHI] * p[PHI][j] +
                moves[i][HEADING] * p[HEADING][j] + moves[i][SPEED] * p[SPEED][j];
        }
        result[j][HEADING] = p[HEADING][j] + PAPER_SAMPLE_TIME * p[DRIFT][j];
        result[j][SPEED] = p[SPEED][j];
        result[j][DRIFT] = PAPER_DRIFT_FADE * p[DRIFT][j];
    }
    memcpy(p, result, sizeof result);
}

/* Keeps the state where the model can be run: finite, and short of the zenith. */
static void confine(paper_estimator *estimator)
{
    paper_real *state = estimator->state;
    for (int i = 0; i < PAPER_STATES; i++) {
        if (!paper_is_finite(state[i])) {
            state[i] = paper_initial_state[i];
            paper_estimator_restart(estimator);
        }
    }
    state[THETA] = paper_clamp(state[THETA], PAPER_LOWEST_ELEVATION, PAPER_FILTER_ZENITH);
    state[PHI] = paper_clamp(state[PHI], -PAPER_PI, PAPER_PI);
    estimator->speed_ratio =
        paper_clamp(estimator->speed_ratio, 1 / PAPER_SPEED_RATIO_LIMIT, PAPER_SPEED_RATIO_LIMIT);
    estimator->drift = paper_clamp(estimator->drift, -PAPER_FASTEST_TURN, PAPER_FASTEST_TURN);
}

/* One sample on, with the steering that the kite felt during it. */
void paper_estimator_advance(
    paper_estimator *estimator, const paper_conditions *conditions, paper_real steering)
{
    const paper_real ratio = estimator->speed_ratio;
    paper_real next[PAPER_STATES], moves[2][DRIFT];
    paper_stage stage;
    stage.heading = estimator->heading;
    paper_model_linearise(conditions, estimator->state, &stage, next);
    for (int i = THETA; i <= PHI; i++) {
        for (int j = THETA; j <= PHI; j++) {
            moves[i][j] = ratio * (stage.a[i][j] - (paper_real)(i == j)) + (paper_real)(i == j);
        }
        moves[i][HEADING] = ratio * stage.b[i];
        moves[i][SPEED] = next[i] - estimator->state[i];
        next[i] = estimator->state[i] + ratio * moves[i][SPEED];
    }
    memcpy(estimator->state, next, sizeof next);
    estimator->heading +=
        PAPER_SAMPLE_TIME * (conditions->parameters.gain * steering + estimator->drift);
    estimator->drift *= PAPER_DRIFT_FADE;

    if (estimator->converged) {
        const paper_real noise[SIZE] = {
            PAPER_ANGLE_NOISE, PAPER_ANGLE_NOISE, PAPER_TURN_NOISE, PAPER_SPEED_NOISE, PAPER_DRIFT_NOISE};
        transform(estimator->covariance, moves);
        transform(estimator->covariance, moves);
        for (int i = 0; i < SIZE; i++) {
            estimator->covariance[i][i] += PAPER_SAMPLE_TIME * square(noise[i]);
        }
    }
    confine(estimator);
}

/* Takes in a measurement of one component, which differs from its estimate by `surprise`. */
static void observe(paper_estimator *estimator, int component, paper_real surprise, paper_real noise)
{
    paper_real(*p)[SIZE] = estimator->covariance;
    const paper_real inverse_variance = 1 / (p[component][component] + square(noise));
    paper_real column[SIZE], gain[SIZE];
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

static void begin(paper_estimator *estimator, paper_real heading)
{
    memset(estimator->covariance, 0, sizeof estimator->covariance);
    for (int i = 0; i < SIZE; i++) {
        estimator->covariance[i][i] = square(i <= PHI ? PAPER_ANGLE_NOISE : PAPER_FIRST_SPREAD);
    }
    estimator->heading = paper_unwrap(heading, estimator->heading);
    estimator->converged = estimator->has_ever_converged = true;
}

/* Adds the state to the straight line, and begins filtering once its direction is clear. */
static void acquire(paper_estimator *estimator, const paper_conditions *conditions)
{
    const paper_real *state = estimator->state;
    if ((paper_real)estimator->elapsed * PAPER_SAMPLE_TIME > PAPER_ACQUIRE_MOST_TIME &&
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
    const paper_real time = (paper_real)estimator->elapsed; /* Refused samples leave gaps. */
    for (int i = THETA; i <= PHI; i++) {
        estimator->sum[i] += state[i] - estimator->origin[i];
        estimator->moment[i] += (state[i] - estimator->origin[i]) * time;
    }
    estimator->time_sum += time;
    estimator->time_squares += time * time;
    const paper_real count = (paper_real)++estimator->count;
    if (estimator->count < 2 || (time + 1) * PAPER_SAMPLE_TIME < PAPER_ACQUIRE_LEAST_TIME) {
        return;
    }

    /* Slopes in rad per sample; their variance is the angles' over `spread`. */
    const paper_real middle = estimator->time_sum / count;
    const paper_real spread = estimator->time_squares - middle * estimator->time_sum;
    const paper_real width = paper_cos(state[THETA]);
    const paper_real up = (estimator->moment[THETA] - middle * estimator->sum[THETA]) / spread;
    const paper_real across = width * (estimator->moment[PHI] - middle * estimator->sum[PHI]) / spread;
    const paper_real squared_speed = square(up) + square(across);
    if (squared_speed * spread > square(PAPER_ACQUIRE_SIGNAL * PAPER_ANGLE_NOISE)) {
        begin(estimator, PAPER_MATH(atan2)(across, up));
        paper_real next[PAPER_STATES];
        memcpy(next, state, sizeof next);
        paper_fly(conditions, estimator->heading, 1, next);
        const paper_real modelled =
            square(next[THETA] - state[THETA]) + square(width * (next[PHI] - state[PHI]));
        estimator->speed_ratio = PAPER_MATH(sqrt)(squared_speed / modelled);
    }
}

static bool is_sound(const paper_estimator *estimator)
{
    bool sound = paper_abs(estimator->heading) <= 2 * PAPER_LARGEST_HEADING;
    for (int i = 0; i < SIZE; i++) {
        sound =
            sound && estimator->covariance[i][i] > 0 && paper_is_finite(estimator->covariance[i][i]);
    }
    return sound;
}

void paper_estimator_correct(paper_estimator *estimator, const paper_conditions *conditions,
    const paper_input *input, const paper_screening *usable)
{
    paper_real *state = estimator->state;
    const paper_real heading_before = estimator->heading;
    const bool is_far = usable->angles &&
        paper_max(paper_abs(input->theta - state[THETA]), paper_abs(input->phi - state[PHI])) > PAPER_MAX_JUMP;
    if (usable->moved || (usable->status & PAPER_MEASUREMENT_LOST) ||
        (is_far && estimator->converged)) {
        paper_estimator_restart(estimator);
    }

    if (estimator->converged) {
        if (usable->angles) {
            observe(estimator, THETA, input->theta - state[THETA], PAPER_ANGLE_NOISE);
            observe(estimator, PHI, input->phi - state[PHI], PAPER_ANGLE_NOISE);
        }
        if (usable->heading) {
            observe(estimator, HEADING, paper_unwrap(input->heading - estimator->heading, 0),
                PAPER_HEADING_NOISE);
        }
        if (!is_sound(estimator)) {
            estimator->heading = heading_before;
            paper_estimator_restart(estimator);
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
