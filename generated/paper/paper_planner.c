/*
 * Closing the figure of eight by Newton shooting.
 *
 * The heading is offset + amplitude sin(2 pi i / length). The unknowns are the start state, the
 * amplitude and the offset; the equations are that every state returns to its start, and that the
 * mean position is the figure's centre. A pass flies the figure once.
 */
#include "paper_internal.h"

enum { AMPLITUDE = PAPER_STATES, OFFSET, UNKNOWNS };

typedef enum { GOING_ON, CLOSED, FAILED } progress;

static void guess_afresh(paper_planner *planner)
{
    memcpy(planner->path.knot[0], paper_initial_state, sizeof paper_initial_state);
    planner->path.amplitude = PAPER_PLAN_FIRST_AMPLITUDE;
    planner->path.offset = PAPER_CENTRE_HEADING;
    planner->centred = false;
}

/* With a guess, which may be NULL, a path for similar conditions saves passes. */
void paper_planner_start(
    paper_planner *planner, const paper_conditions *conditions, paper_real rate_limit, const paper_path *guess)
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
    planner->share = PAPER_RATE_FRACTION;
    planner->busy = true;
}

static progress begin_pass(paper_planner *planner)
{
    paper_path *path = &planner->path;
    const paper_real turn_per_sample = planner->share * planner->rate_limit * PAPER_SAMPLE_TIME;
    const paper_real half = PAPER_PI * path->amplitude / turn_per_sample;
    if (planner->passes == PAPER_PLAN_MAX_PASSES || !(half > 0 && 2 * half <= PAPER_PATH_MAX_LENGTH)) {
        return FAILED;
    }
    const int needed = 2 * (int)PAPER_MATH(ceil)(half); /* Even, so that the halves mirror. */
    const int least = planner->passes < PAPER_PLAN_FREE_PASSES ? PAPER_PATH_MIN_LENGTH : path->length;
    path->length = needed > least ? needed : least;
    path->stride = (path->length + PAPER_PATH_KNOTS - 1) / PAPER_PATH_KNOTS;

    memcpy(planner->state, path->knot[0], sizeof planner->state);
    memset(planner->sensitivity, 0, sizeof planner->sensitivity);
    memset(planner->sum_sensitivity, 0, sizeof planner->sum_sensitivity);
    for (int i = 0; i < PAPER_STATES; i++) {
        planner->sensitivity[i][i] = 1;
    }
    for (int i = 0; i < 2; i++) {
        planner->sum[i] = 0;
        planner->lowest[i] = PAPER_UNBOUNDED;
        planner->highest[i] = -PAPER_UNBOUNDED;
    }
    return GOING_ON;
}

static void fly_one_point(paper_planner *planner)
{
    paper_path *path = &planner->path;
    if (planner->point % path->stride == 0) {
        memcpy(path->knot[planner->point / path->stride], planner->state, sizeof planner->state);
    }
    for (int i = 0; i < 2; i++) {
        const paper_real from_centre = planner->state[i] - paper_initial_state[i];
        planner->sum[i] += from_centre;
        planner->lowest[i] = paper_min(planner->lowest[i], from_centre);
        planner->highest[i] = paper_max(planner->highest[i], from_centre);
        for (int j = 0; j < UNKNOWNS; j++) {
            planner->sum_sensitivity[i][j] += planner->sensitivity[i][j];
        }
    }

    const paper_real wave = paper_path_wave(path, planner->point++);
    paper_stage stage;
    stage.heading = path->offset + path->amplitude * wave;
    paper_model_linearise(&path->conditions, planner->state, &stage, planner->state);

    for (int j = 0; j < UNKNOWNS; j++) {
        const paper_real heading_change = j == AMPLITUDE ? wave : j == OFFSET ? 1 : 0;
        paper_real next[PAPER_STATES];
        for (int i = 0; i < PAPER_STATES; i++) {
            next[i] = stage.b[i] * heading_change;
            for (int k = 0; k < PAPER_STATES; k++) {
                next[i] += stage.a[i][k] * planner->sensitivity[k][j];
            }
        }
        for (int i = 0; i < PAPER_STATES; i++) {
            planner->sensitivity[i][j] = next[i];
        }
    }
}

static void take_newton_step(paper_planner *planner, const paper_real residual[UNKNOWNS])
{
    paper_path *path = &planner->path;
    paper_real system[UNKNOWNS * (UNKNOWNS + 1)];
    for (int i = 0; i < UNKNOWNS; i++) {
        paper_real *row = &system[i * (UNKNOWNS + 1)];
        for (int j = 0; j < UNKNOWNS; j++) {
            row[j] = i < PAPER_STATES
                ? planner->sensitivity[i][j] - (paper_real)(i == j)
                : planner->sum_sensitivity[i - PAPER_STATES][j] / (paper_real)path->length;
        }
        row[UNKNOWNS] = -residual[i];
        paper_real size = 0;
        for (int j = 0; j < UNKNOWNS; j++) {
            size += paper_abs(row[j]);
        }
        if (size == 0) {
            row[i] = 1; /* A state that never changes keeps its initial value. */
        }
    }
    paper_real step[UNKNOWNS];
    paper_solve_linear(UNKNOWNS, system, step);

    const paper_real largest_angle = paper_max(paper_max(paper_abs(step[0]), paper_abs(step[1])),
        paper_max(paper_abs(step[AMPLITUDE]), paper_abs(step[OFFSET])));
    const paper_real scale = PAPER_PLAN_MAX_STEP / paper_max(largest_angle, PAPER_PLAN_MAX_STEP);
    for (int i = 0; i < PAPER_STATES; i++) {
        path->knot[0][i] += scale * step[i];
    }
    path->amplitude += scale * step[AMPLITUDE];
    path->offset += scale * step[OFFSET];
}

static progress end_pass(paper_planner *planner)
{
    paper_path *path = &planner->path;
    paper_real residual[UNKNOWNS];
    paper_real gap = 0;
    for (int i = 0; i < UNKNOWNS; i++) {
        const bool is_return = i < PAPER_STATES;
        const paper_real target = is_return ? path->knot[0][i] : paper_initial_state[i - PAPER_STATES];
        residual[i] = is_return ? planner->state[i] - target
                                : planner->sum[i - PAPER_STATES] / (paper_real)path->length;
        if (!paper_is_finite(residual[i])) {
            return FAILED;
        }
        gap = paper_max(gap, paper_abs(residual[i]) / (1 + paper_abs(target)));
    }
    /* So both precisions mostly take as many passes, and get a new path at the same step. */
    const bool closed = planner->nearly_closed && gap <= PAPER_PLAN_TOLERANCE;
    planner->nearly_closed = gap <= PAPER_PLAN_NEARLY_CLOSED;
    if (closed) {
        /* A kite that never turns back, or never moves, flies no figure of eight. */
        const bool is_figure =
            path->amplitude > PAPER_PI / 2 && planner->highest[1] > planner->lowest[1];
        return is_figure ? CLOSED : FAILED;
    }
    if (planner->centred) {
        take_newton_step(planner, residual);
    } else { /* A figure starts at its side: centre it first. */
        path->knot[0][0] -= residual[PAPER_STATES];
        path->knot[0][1] -= residual[PAPER_STATES + 1];
        planner->centred = true;
    }
    planner->passes++;
    planner->point = 0;
    return GOING_ON;
}

/* The figure's reach from its centre over the room in the window, on the worst side. */
static paper_real oversize(const paper_planner *planner, paper_real margin)
{
    paper_real worst = 0;
    for (int i = 0; i < 2; i++) {
        const paper_real below = paper_window_lower[i] + margin - paper_initial_state[i];
        const paper_real above = paper_window_upper[i] - margin - paper_initial_state[i];
        worst = paper_max(worst, paper_max(planner->lowest[i] / below, planner->highest[i] / above));
    }
    return worst;
}

/* Ends the planning, unless a faster turn would give a figure that is too big a second try. */
static paper_status conclude(paper_planner *planner, progress outcome)
{
    paper_path *path = &planner->path;
    const paper_real size =
        outcome == CLOSED ? oversize(planner, PAPER_PATH_MARGIN) : 1 / planner->share + 1;
    if (size > 1 && planner->share < 1) {
        planner->share = paper_min(planner->share * size * PAPER_PLAN_SHRINK_MARGIN, 1);
        planner->passes = planner->point = 0;
        planner->nearly_closed = false;
        if (outcome == FAILED) {
            guess_afresh(planner);
        }
        return PAPER_OK;
    }
    const paper_real swing = path->amplitude + paper_abs(path->offset - PAPER_CENTRE_HEADING);
    path->fits = oversize(planner, 0) <= 1 && swing <= PAPER_HEADING_LIMIT;
    planner->busy = false;
    return outcome == CLOSED ? PAPER_OK : PAPER_PATH_FAILED;
}

/* Flies at most `points` points. Once no longer busy, planner->path is valid unless it failed. */
paper_status paper_planner_run(paper_planner *planner, int points)
{
    paper_status status = PAPER_OK;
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
