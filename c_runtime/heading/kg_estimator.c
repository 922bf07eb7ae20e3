#include "kg_estimator.h"

#include "kg_trig.h"

enum {
    THETA = KG_FILTER_THETA,
    PHI = KG_FILTER_PHI,
    HEADING = KG_FILTER_HEADING,
    RATIO = KG_FILTER_SPEED_RATIO,
    DRIFT = KG_FILTER_DRIFT,
    SIZE = KG_FILTER_SIZE
};

/* Marks the estimate as untrusted. It is still propagated, as there is no better one. */
static void restart(kg_estimator *estimator)
{
    memset(estimator->covariance, 0, sizeof estimator->covariance);
    kg_course_restart(&estimator->course);
    memset(&estimator->expected, 0, sizeof estimator->expected);
    estimator->speed_ratio = 1;
    estimator->drift = 0;
}

KG_RARE void kg_estimator_reset(kg_estimator *estimator)
{
    memset(estimator, 0, sizeof *estimator);
    memcpy(estimator->state, kg_initial_state, sizeof estimator->state);
    estimator->heading = KG_CENTRE_HEADING;
    restart(estimator);
}

/* P = F P F'. `moves` holds the rows of F for theta and phi. */
static void transform(kg_real p[SIZE][SIZE], kg_real moves[2][DRIFT])
{
    kg_real moved[2][SIZE]; /* those rows of F P */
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
        p[i][HEADING] = p[HEADING][i] = moved[i][HEADING] + KG_SAMPLE_TIME * moved[i][DRIFT];
        p[i][RATIO] = p[RATIO][i] = moved[i][RATIO];
        p[i][DRIFT] = p[DRIFT][i] = KG_DRIFT_FADE * moved[i][DRIFT];
    }
    const kg_real with_drift = p[HEADING][DRIFT] + KG_SAMPLE_TIME * p[DRIFT][DRIFT];
    p[HEADING][HEADING] += KG_SAMPLE_TIME * (p[HEADING][DRIFT] + with_drift);
    p[HEADING][RATIO] = p[RATIO][HEADING] = p[HEADING][RATIO] + KG_SAMPLE_TIME * p[RATIO][DRIFT];
    p[HEADING][DRIFT] = p[DRIFT][HEADING] = KG_DRIFT_FADE * with_drift;
    p[RATIO][DRIFT] = p[DRIFT][RATIO] = KG_DRIFT_FADE * p[RATIO][DRIFT];
    p[DRIFT][DRIFT] *= KG_DRIFT_FADE * KG_DRIFT_FADE;
}

/* Keeps the state where the model can be run: finite, and short of the zenith. */
static void confine(kg_estimator *estimator)
{
    kg_real *state = estimator->state;
    for (int i = 0; i < KG_STATES; i++) {
        if (!kg_is_finite(state[i])) {
            state[i] = kg_initial_state[i];
            restart(estimator);
        }
    }
    state[THETA] = kg_clamp(state[THETA], KG_LOWEST_ELEVATION, KG_FILTER_ZENITH);
    state[PHI] = kg_clamp(state[PHI], -KG_PI, KG_PI);
    estimator->speed_ratio =
        kg_clamp(estimator->speed_ratio, 1 / KG_SPEED_RATIO_LIMIT, KG_SPEED_RATIO_LIMIT);
    estimator->drift = kg_clamp(estimator->drift, -KG_FASTEST_TURN, KG_FASTEST_TURN);
}

/* The time update over one sample, with the steering that acted on the kite during it. */
kg_flags kg_estimator_advance(
    kg_estimator *estimator, const kg_conditions *conditions, kg_real steering)
{
    const kg_real ratio = estimator->speed_ratio;
    kg_real next[KG_STATES], moves[2][DRIFT];
    kg_stage stage;
    stage.command = estimator->heading;
    kg_model_linearise(conditions, estimator->state, &stage, next);
    for (int i = THETA; i <= PHI; i++) {
        for (int j = THETA; j <= PHI; j++) {
            moves[i][j] = ratio * (stage.a[i][j] - (kg_real)(i == j)) + (kg_real)(i == j);
        }
        moves[i][HEADING] = ratio * stage.b[i];
        moves[i][RATIO] = next[i] - estimator->state[i];
        next[i] = estimator->state[i] + ratio * moves[i][RATIO];
    }
    if (!kg_are_finite(next, KG_STATES)) {
        restart(estimator);
        return KG_MODEL_FAILED;
    }
    memcpy(estimator->state, next, sizeof next);
    estimator->heading +=
        KG_SAMPLE_TIME * (conditions->parameters.gain * steering + estimator->drift);
    estimator->drift *= KG_DRIFT_FADE;

    if (kg_estimator_has_heading(estimator)) {
        const kg_real noise[SIZE] = {
            KG_ANGLE_NOISE, KG_ANGLE_NOISE, KG_TURN_NOISE, KG_SPEED_NOISE, KG_DRIFT_NOISE};
        const kg_real steered = KG_SAMPLE_TIME * conditions->parameters.gain * steering;
        estimator->expected =
            (kg_expectation){{ratio * moves[THETA][RATIO], ratio * moves[PHI][RATIO], steered},
                ratio, KG_CLIMB_ERROR, 0};
        transform(estimator->covariance, moves);
        for (int i = 0; i < SIZE; i++) {
            estimator->covariance[i][i] += KG_SAMPLE_TIME * kg_square(noise[i]);
        }
    }
    confine(estimator);
    return KG_OK;
}

/* The measurement update of one component. `surprise` is the innovation. */
static void observe(kg_estimator *estimator, int component, kg_real surprise, kg_real noise)
{
    kg_real(*p)[SIZE] = estimator->covariance;
    const kg_real inverse_variance = 1 / (p[component][component] + kg_square(noise));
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
    estimator->speed_ratio += gain[RATIO] * surprise;
    estimator->drift += gain[DRIFT] * surprise;
}

static void begin(kg_estimator *estimator, kg_real heading)
{
    for (int i = 0; i < SIZE; i++) {
        estimator->covariance[i][i] = kg_square(i <= PHI ? KG_ANGLE_NOISE : KG_FIRST_SPREAD);
    }
    estimator->heading = kg_unwrap(heading, estimator->heading);
    kg_course_restart(&estimator->course);
}

/* Begins filtering once the course is clear. */
static void acquire(kg_estimator *estimator, const kg_conditions *conditions)
{
    const kg_real *state = estimator->state;
    kg_real travel[2], next[KG_STATES];
    if (kg_course_add(&estimator->course, state, KG_ANGLE_NOISE, travel)) {
        begin(estimator, KG_MATH(atan2)(travel[1], travel[0]));
        memcpy(next, state, sizeof next);
        kg_model_fly(conditions, estimator->heading, next);
        const kg_real across = kg_cos(state[THETA]) * (next[PHI] - state[PHI]);
        const kg_real modelled = kg_square(next[THETA] - state[THETA]) + kg_square(across);
        estimator->speed_ratio =
            KG_MATH(sqrt)((kg_square(travel[0]) + kg_square(travel[1])) / modelled);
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

void kg_estimator_correct(
    kg_estimator *estimator, const kg_conditions *conditions, const kg_readings *readings)
{
    kg_real *state = estimator->state;
    const kg_real heading_before = estimator->heading;
    bool is_far = false;
    for (int i = THETA; i <= PHI; i++) {
        is_far = is_far ||
            (readings->is_live[i] && kg_abs(readings->angles[i] - state[i]) > KG_MAX_JUMP);
    }
    if (readings->is_live[PHI] && !readings->is_live[THETA]) {
        state[THETA] -= KG_UNSEEN_SINK * KG_SAMPLE_TIME;
    }
    if (readings->has_moved || (readings->status & KG_MEASUREMENT_LOST) ||
        (is_far && kg_estimator_has_heading(estimator))) {
        restart(estimator);
    }

    if (kg_estimator_has_heading(estimator)) {
        for (int i = THETA; i <= PHI; i++) {
            if (readings->is_live[i]) {
                observe(estimator, i, readings->angles[i] - state[i], KG_ANGLE_NOISE);
            }
        }
        if (readings->has_heading) {
            observe(estimator, HEADING, kg_unwrap(readings->heading - estimator->heading, 0),
                KG_HEADING_NOISE);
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
        estimator->heading = kg_unwrap(readings->heading, estimator->heading);
    }
    kg_course_wait(&estimator->course);
    confine(estimator);
}
