/*
 * Closing the figure of eight by Newton shooting.
 *
 * The heading is offset + amplitude sin(2 pi i / length). The unknowns are the start state, the
 * amplitude and the offset; the equations are that every state returns to its start, and that the
 * mean position is the figure's centre. A pass flies the figure once.
 */
#include "kg_internal.h"

enum { AMPLITUDE = KG_STATES, OFFSET, UNKNOWNS };

typedef enum { GOING_ON, CLOSED, FAILED } progress;

static void guess_afresh(kg_planner *planner)
{
    memcpy(planner->path.knot[0], kg_initial_state, sizeof kg_initial_state);
    planner->path.amplitude = KG_PLAN_FIRST_AMPLITUDE;
    planner->path.offset = KG_CENTRE_HEADING;
    planner->centred = false;
}

/* With a guess, which may be NULL, a path for similar conditions saves passes. */
void kg_planner_start(
    kg_planner *planner, const kg_conditions *conditions, kg_real rate_limit, const kg_path *guess)
{
    memset(planner, 0, sizeof *planner);
    if (guess != NULL) {
        planner->path = *guess;
        planner->centred = true;
    } else {
        guess_afresh(planner);
    }
    planner->path.conditions = *conditions;
    planner->rate_limit = rate_limit;
    planner->share = KG_RATE_FRACTION;
    planner->busy = true;
}

static progress begin_pass(kg_planner *planner)
{
    kg_path *path = &planner->path;
    const kg_real turn_per_sample = planner->share * planner->rate_limit * KG_SAMPLE_TIME;
    const kg_real half = KG_PI * path->amplitude / turn_per_sample;
    if (planner->passes == KG_PLAN_MAX_PASSES || !(half > 0 && 2 * half <= KG_PATH_MAX_LENGTH)) {
        return FAILED;
    }
    const int needed = 2 * (int)KG_MATH(ceil)(half); /* Even, so that the halves mirror. */
    const int least = planner->passes < KG_PLAN_FREE_PASSES ? KG_PATH_MIN_LENGTH : path->length;
    path->length = needed > least ? needed : least;
    path->stride = (path->length + KG_PATH_KNOTS - 1) / KG_PATH_KNOTS;

    memcpy(planner->state, path->knot[0], sizeof planner->state);
    memset(planner->sensitivity, 0, sizeof planner->sensitivity);
    memset(planner->sum_sensitivity, 0, sizeof planner->sum_sensitivity);
    for (int i = 0; i < KG_STATES; i++) {
        planner->sensitivity[i][i] = 1;
    }
    for (int i = 0; i < 2; i++) {
        planner->sum[i] = 0;
        planner->lowest[i] = KG_UNBOUNDED;
        planner->highest[i] = -KG_UNBOUNDED;
    }
    return GOING_ON;
}

static void fly_one_point(kg_planner *planner)
{
    kg_path *path = &planner->path;
    if (planner->point % path->stride == 0) {
        memcpy(path->knot[planner->point / path->stride], planner->state, sizeof planner->state);
    }
    for (int i = 0; i < 2; i++) {
        const kg_real from_centre = planner->state[i] - kg_initial_state[i];
        planner->sum[i] += from_centre;
        planner->lowest[i] = kg_min(planner->lowest[i], from_centre);
        planner->highest[i] = kg_max(planner->highest[i], from_centre);
        for (int j = 0; j < UNKNOWNS; j++) {
            planner->sum_sensitivity[i][j] += planner->sensitivity[i][j];
        }
    }

    const kg_real wave = kg_path_wave(path, planner->point++);
    kg_stage stage;
    stage.heading = path->offset + path->amplitude * wave;
    kg_model_linearise(&path->conditions, planner->state, &stage, planner->state);

    for (int j = 0; j < UNKNOWNS; j++) {
        const kg_real heading_change = j == AMPLITUDE ? wave : j == OFFSET ? 1 : 0;
        kg_real next[KG_STATES];
        for (int i = 0; i < KG_STATES; i++) {
            next[i] = stage.b[i] * heading_change;
            for (int k = 0; k < KG_STATES; k++) {
                next[i] += stage.a[i][k] * planner->sensitivity[k][j];
            }
        }
        for (int i = 0; i < KG_STATES; i++) {
            planner->sensitivity[i][j] = next[i];
        }
    }
}

static void take_newton_step(kg_planner *planner, const kg_real residual[UNKNOWNS])
{
    kg_path *path = &planner->path;
    kg_real system[UNKNOWNS * (UNKNOWNS + 1)];
    for (int i = 0; i < UNKNOWNS; i++) {
        kg_real *row = &system[i * (UNKNOWNS + 1)];
        for (int j = 0; j < UNKNOWNS; j++) {
            row[j] = i < KG_STATES
                ? planner->sensitivity[i][j] - (kg_real)(i == j)
                : planner->sum_sensitivity[i - KG_STATES][j] / (kg_real)path->length;
        }
        row[UNKNOWNS] = -residual[i];
        kg_real size = 0;
        for (int j = 0; j < UNKNOWNS; j++) {
            size += kg_abs(row[j]);
        }
        if (size == 0) {
            row[i] = 1; /* A state that never changes keeps its initial value. */
        }
    }
    kg_real step[UNKNOWNS];
    kg_solve_linear(UNKNOWNS, system, step);

    const kg_real largest_angle = kg_max(kg_max(kg_abs(step[0]), kg_abs(step[1])),
        kg_max(kg_abs(step[AMPLITUDE]), kg_abs(step[OFFSET])));
    const kg_real scale = KG_PLAN_MAX_STEP / kg_max(largest_angle, KG_PLAN_MAX_STEP);
    for (int i = 0; i < KG_STATES; i++) {
        path->knot[0][i] += scale * step[i];
    }
    path->amplitude += scale * step[AMPLITUDE];
    path->offset += scale * step[OFFSET];
}

static progress end_pass(kg_planner *planner)
{
    kg_path *path = &planner->path;
    kg_real residual[UNKNOWNS];
    kg_real gap = 0;
    for (int i = 0; i < UNKNOWNS; i++) {
        const bool is_return = i < KG_STATES;
        const kg_real target = is_return ? path->knot[0][i] : kg_initial_state[i - KG_STATES];
        residual[i] = is_return ? planner->state[i] - target
                                : planner->sum[i - KG_STATES] / (kg_real)path->length;
        if (!kg_is_finite(residual[i])) {
            return FAILED;
        }
        gap = kg_max(gap, kg_abs(residual[i]) / (1 + kg_abs(target)));
    }
    /* So both precisions mostly take as many passes, and get a new path at the same step. */
    const bool closed = planner->nearly_closed && gap <= KG_PLAN_TOLERANCE;
    planner->nearly_closed = gap <= KG_PLAN_NEARLY_CLOSED;
    if (closed) {
        /* A kite that never turns back, or never moves, flies no figure of eight. */
        const bool is_figure =
            path->amplitude > KG_PI / 2 && planner->highest[1] > planner->lowest[1];
        return is_figure ? CLOSED : FAILED;
    }
    if (planner->centred) {
        take_newton_step(planner, residual);
    } else { /* A figure starts at its side: centre it first. */
        path->knot[0][0] -= residual[KG_STATES];
        path->knot[0][1] -= residual[KG_STATES + 1];
        planner->centred = true;
    }
    planner->passes++;
    planner->point = 0;
    return GOING_ON;
}

/* The figure's reach from its centre over the room in the window, on the worst side. */
static kg_real oversize(const kg_planner *planner, kg_real margin)
{
    kg_real worst = 0;
    for (int i = 0; i < 2; i++) {
        const kg_real below = kg_window_lower[i] + margin - kg_initial_state[i];
        const kg_real above = kg_window_upper[i] - margin - kg_initial_state[i];
        worst = kg_max(worst, kg_max(planner->lowest[i] / below, planner->highest[i] / above));
    }
    return worst;
}

/* Ends the planning, unless a faster turn would give a figure that is too big a second try. */
static kg_status conclude(kg_planner *planner, progress outcome)
{
    kg_path *path = &planner->path;
    const kg_real size =
        outcome == CLOSED ? oversize(planner, KG_PATH_MARGIN) : 1 / planner->share + 1;
    if (size > 1 && planner->share < 1) {
        planner->share = kg_min(planner->share * size * KG_PLAN_SHRINK_MARGIN, 1);
        planner->passes = planner->point = 0;
        planner->nearly_closed = false;
        if (outcome == FAILED) {
            guess_afresh(planner);
        }
        return KG_OK;
    }
    const kg_real swing = path->amplitude + kg_abs(path->offset - KG_CENTRE_HEADING);
    path->fits = oversize(planner, 0) <= 1 && swing <= KG_HEADING_LIMIT;
    planner->busy = false;
    return outcome == CLOSED ? KG_OK : KG_PATH_FAILED;
}

/* Flies at most `points` points. Once no longer busy, planner->path is valid unless it failed. */
kg_status kg_planner_run(kg_planner *planner, int points)
{
    kg_status status = KG_OK;
    while (planner->busy) {
        progress outcome = planner->point == 0 ? begin_pass(planner) : GOING_ON;
        if (outcome == GOING_ON) {
            for (; points > 0 && planner->point < planner->path.length; points--) {
                fly_one_point(planner);
            }
            if (planner->point < planner->path.length) {
                break;
            }
            outcome = end_pass(planner);
        }
        if (outcome != GOING_ON) {
            status = conclude(planner, outcome);
        }
    }
    return status;
}
