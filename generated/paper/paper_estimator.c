#include "paper_estimator.h"

#include "paper_trig.h"

enum {
    THETA = PAPER_FILTER_THETA,
    PHI = PAPER_FILTER_PHI,
    HEADING = PAPER_FILTER_HEADING,
    RATIO = PAPER_FILTER_SPEED_RATIO,
    DRIFT = PAPER_FILTER_DRIFT,
    SIZE = PAPER_FILTER_SIZE
};

/* Marks the estimate as untrusted. It is still propagated, as there is no better one. */
static void restart(paper_estimator *estimator)
{
    memset(estimator->covariance, 0, sizeof estimator->covariance);
    paper_course_restart(&estimator->course);
    memset(&estimator->expected, 0, sizeof estimator->expected);
    estimator->speed_ratio = 1;
    estimator->drift = 0;
}

PAPER_RARE void paper_estimator_reset(paper_estimator *estimator)
{
    memset(estimator, 0, sizeof *estimator);
    memcpy(estimator->state, paper_initial_state, sizeof estimator->state);
    estimator->heading = PAPER_CENTRE_HEADING;
    restart(estimator);
}

/* P = F P F'. `moves` holds the rows of F for theta and phi. */
static void transform(paper_real p[SIZE][SIZE], paper_real moves[2][DRIFT])
{
    paper_real moved[2][SIZE]; /* those rows of F P */
    for (int i = THETA; i <= PHI; i++) {
        for (int j = 0; j < SIZE; j++) {
            moved[i][j] = moves[i][THETA] * p[THETA][j] + moves[i][PHI] * p[PHI][j] +
                moves[i][HEADING] * p[HEADING][j] + moves[i][RATIO] * p[RATIO][j];
        }
    }
    for (int i = THETA; i <= PHI; i++) {
        for (int j = i; j <= PHI; j++) {
            p[i][j] = p[j][i] = moves[j][THETA] * moved[i][THETA] + moves[j][PHI] * moved[i][PHI] +
                moves[j][HEADING] * moved[i][HEADING] + moves[j][RATIO] * moved[i][RATIO];
        }
        p[i][HEADING] = p[HEADING][i] = moved[i][HEADING] + PAPER_SAMPLE_TIME * moved[i][DRIFT];
        p[i][RATIO] = p[RATIO][i] = moved[i][RATIO];
        p[i][DRIFT] = p[DRIFT][i] = PAPER_DRIFT_FADE * moved[i][DRIFT];
    }
    const paper_real with_drift = p[HEADING][DRIFT] + PAPER_SAMPLE_TIME * p[DRIFT][DRIFT];
    p[HEADING][HEADING] += PAPER_SAMPLE_TIME * (p[HEADING][DRIFT] + with_drift);
    p[HEADING][RATIO] = p[RATIO][HEADING] = p[HEADING][RATIO] + PAPER_SAMPLE_TIME * p[RATIO][DRIFT];
    p[HEADING][DRIFT] = p[DRIFT][HEADING] = PAPER_DRIFT_FADE * with_drift;
    p[RATIO][DRIFT] = p[DRIFT][RATIO] = PAPER_DRIFT_FADE * p[RATIO][DRIFT];
    p[DRIFT][DRIFT] *= PAPER_DRIFT_FADE * PAPER_DRIFT_FADE;
}

/* Keeps the state where the model can be run: finite, and short of the zenith. */
static void confine(paper_estimator *estimator)
{
    paper_real *state = estimator->state;
    for (int i = 0; i < PAPER_STATES; i++) {
        if (!paper_is_finite(state[i])) {
            state[i] = paper_initial_state[i];
            restart(estimator);
        }
    }
    state[THETA] = paper_clamp(state[THETA], PAPER_LOWEST_ELEVATION, PAPER_FILTER_ZENITH);
    state[PHI] = paper_clamp(state[PHI], -PAPER_PI, PAPER_PI);
    estimator->speed_ratio =
        paper_clamp(estimator->speed_ratio, 1 / PAPER_SPEED_RATIO_LIMIT, PAPER_SPEED_RATIO_LIMIT);
    estimator->drift = paper_clamp(estimator->drift, -PAPER_FASTEST_TURN, PAPER_FASTEST_TURN);
}

/* The time update over one sample, with the steering that acted on the kite during it. */
paper_flags paper_estimator_advance(
    paper_estimator *estimator, const paper_conditions *conditions, paper_real steering)
{
    const paper_real ratio = estimator->speed_ratio;
    paper_real next[PAPER_STATES], moves[2][DRIFT];
    paper_stage stage;
    stage.command = estimator->heading;
    paper_model_linearise(conditions, estimator->state, &stage, next);
    for (int i = THETA; i <= PHI; i++) {
        for (int j = THETA; j <= PHI; j++) {
            moves[i][j] = ratio * (stage.a[i][j] - (paper_real)(i == j)) + (paper_real)(i == j);
        }
        moves[i][HEADING] = ratio * stage.b[i];
        moves[i][RATIO] = next[i] - estimator->state[i];
        next[i] = estimator->state[i] + ratio * moves[i][RATIO];
    }
    if (!paper_are_finite(next, PAPER_STATES)) {
        restart(estimator);
        return PAPER_MODEL_FAILED;
    }
    memcpy(estimator->state, next, sizeof next);
    estimator->heading +=
        PAPER_SAMPLE_TIME * (conditions->parameters.gain * steering + estimator->drift);
    estimator->drift *= PAPER_DRIFT_FADE;

    if (paper_estimator_has_heading(estimator)) {
        const paper_real noise[SIZE] = {
            PAPER_ANGLE_NOISE, PAPER_ANGLE_NOISE, PAPER_TURN_NOISE, PAPER_SPEED_NOISE, PAPER_DRIFT_NOISE};
        const paper_real steered = PAPER_SAMPLE_TIME * conditions->parameters.gain * steering;
        estimator->expected =
            (paper_expectation){{ratio * moves[THETA][RATIO], ratio * moves[PHI][RATIO], steered},
                ratio, PAPER_CLIMB_ERROR, 0};
        transform(estimator->covariance, moves);
        for (int i = 0; i < SIZE; i++) {
            estimator->covariance[i][i] += PAPER_SAMPLE_TIME * paper_square(noise[i]);
        }
    }
    confine(estimator);
    return PAPER_OK;
}

/* The measurement update of one component. `surprise` is the innovation. */
static void observe(paper_estimator *estimator, int component, paper_real surprise, paper_real noise)
{
    paper_real(*p)[SIZE] = estimator->covariance;
    const paper_real inverse_variance = 1 / (p[component][component] + paper_square(noise));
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
    estimator->speed_ratio += gain[RATIO] * surprise;
    estimator->drift += gain[DRIFT] * surprise;
}

static void begin(paper_estimator *estimator, paper_real heading)
{
    for (int i = 0; i < SIZE; i++) {
        estimator->covariance[i][i] = paper_square(i <= PHI ? PAPER_ANGLE_NOISE : PAPER_FIRST_SPREAD);
    }
    estimator->heading = paper_unwrap(heading, estimator->heading);
    paper_course_restart(&estimator->course);
}

/* Begins filtering once the course is clear. */
static void acquire(paper_estimator *estimator, const paper_conditions *conditions)
{
    const paper_real *state = estimator->state;
    paper_real travel[2], next[PAPER_STATES];
    if (paper_course_add(&estimator->course, state, PAPER_ANGLE_NOISE, travel)) {
        begin(estimator, PAPER_MATH(atan2)(travel[1], travel[0]));
        memcpy(next, state, sizeof next);
        paper_model_fly(conditions, estimator->heading, next);
        const paper_real across = paper_cos(state[THETA]) * (next[PHI] - state[PHI]);
        const paper_real modelled = paper_square(next[THETA] - state[THETA]) + paper_square(across);
        estimator->speed_ratio =
            PAPER_MATH(sqrt)((paper_square(travel[0]) + paper_square(travel[1])) / modelled);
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

void paper_estimator_correct(
    paper_estimator *estimator, const paper_conditions *conditions, const paper_readings *readings)
{
    paper_real *state = estimator->state;
    const paper_real heading_before = estimator->heading;
    bool is_far = false;
    for (int i = THETA; i <= PHI; i++) {
        is_far = is_far ||
            (readings->is_live[i] && paper_abs(readings->angles[i] - state[i]) > PAPER_MAX_JUMP);
    }
    if (readings->is_live[PHI] && !readings->is_live[THETA]) {
        state[THETA] -= PAPER_UNSEEN_SINK * PAPER_SAMPLE_TIME;
    }
    if (readings->has_moved || (readings->status & PAPER_MEASUREMENT_LOST) ||
        (is_far && paper_estimator_has_heading(estimator))) {
        restart(estimator);
    }

    if (paper_estimator_has_heading(estimator)) {
        for (int i = THETA; i <= PHI; i++) {
            if (readings->is_live[i]) {
                observe(estimator, i, readings->angles[i] - state[i], PAPER_ANGLE_NOISE);
            }
        }
        if (readings->has_heading) {
            observe(estimator, HEADING, paper_unwrap(readings->heading - estimator->heading, 0),
                PAPER_HEADING_NOISE);
        }
        if (!is_sound(estimator)) {
            estimator->heading = heading_before;
            restart(estimator);
        }
    } else if (readings->has_angles) {
        state[THETA] = readings->angles[THETA];
        state[PHI] = readings->angles[PHI];
        if (readings->has_heading) {
            begin(estimator, readings->heading);
        } else {
            acquire(estimator, conditions);
        }
    } else if (readings->is_live[THETA] ||
        readings->is_live[PHI]) { /* A course needs both angles. */
        const int live = readings->is_live[THETA] ? THETA : PHI;
        state[live] = readings->angles[live];
        begin(estimator, readings->has_heading ? readings->heading : estimator->heading);
    } else if (readings->has_heading) {
        /* Follow the sensor, or the two could drift whole turns apart. */
        estimator->heading = paper_unwrap(readings->heading, estimator->heading);
    }
    paper_course_wait(&estimator->course);
    confine(estimator);
}
