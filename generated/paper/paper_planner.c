#include "paper_planner.h"

typedef enum { GOING_ON, CLOSED, FAILED } progress;

static void guess_afresh(paper_planner *planner)
{
    memcpy(planner->path.figure.start, paper_initial_state, sizeof paper_initial_state);
    planner->path.figure.amplitude = PAPER_FIRST_AMPLITUDE;
    planner->path.figure.offset = PAPER_CENTRE_HEADING;
    planner->centred = false;
}

/* With a guess, which may be NULL, a path for similar conditions saves passes. */
PAPER_RARE void paper_planner_start(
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
    const paper_real half = PAPER_PI * path->figure.amplitude / turn_per_sample;
    if (planner->passes == PAPER_PLAN_MAX_PASSES || !(half > 0 && 2 * half <= PAPER_PATH_MAX_LENGTH)) {
        return FAILED;
    }
    const int needed = 2 * (int)PAPER_MATH(ceil)(half); /* Even, so that the halves mirror. */
    const int least = planner->passes < PAPER_PLAN_FREE_PASSES ? PAPER_PATH_MIN_LENGTH : path->length;
    path->length = needed > least ? needed : least;
    path->stride = (path->length + PAPER_PATH_KNOTS - 1) / PAPER_PATH_KNOTS;

    paper_shooting_begin(&planner->shot, &path->figure);
    return GOING_ON;
}

static void fly_one_point(paper_planner *planner)
{
    paper_path *path = &planner->path;
    paper_shooting *shot = &planner->shot;
    if (shot->points % path->stride == 0) {
        memcpy(path->knot[shot->points / path->stride], shot->state, sizeof shot->state);
    }
    const paper_real wave = paper_path_wave(path, shot->points);
    paper_stage stage;
    stage.command = path->figure.offset + path->figure.amplitude * wave;
    paper_shooting_note(shot, paper_path_centre(path));
    paper_model_linearise(&path->conditions, shot->state, &stage, shot->state);
    paper_shooting_carry(shot, stage.a, stage.b, wave);
}

static progress end_pass(paper_planner *planner)
{
    paper_figure *figure = &planner->path.figure;
    const paper_real gap = paper_shooting_gap(&planner->shot, figure, paper_path_centre(&planner->path));
    if (gap >= PAPER_UNBOUNDED) {
        return FAILED;
    }
    /*
     * With this rule both precisions mostly take as many passes, and switch paths at the same step.
     */
    const bool closed = planner->nearly_closed && gap <= PAPER_PLAN_TOLERANCE;
    planner->nearly_closed = gap <= PAPER_PLAN_NEARLY_CLOSED;
    if (closed) {
        return paper_shooting_is_figure(&planner->shot, figure) ? CLOSED : FAILED;
    }
    if (planner->centred) {
        paper_shooting_correct(&planner->shot, figure);
    } else { /* A figure starts at its side: centre it first. */
        paper_shooting_centre(&planner->shot, figure);
        planner->centred = true;
    }
    planner->passes++;
    planner->shot.points = 0;
    return GOING_ON;
}

static bool turns_faster(paper_planner *planner, paper_real oversize)
{
    const bool can = oversize > 1 && planner->share < 1;
    if (can) {
        planner->share = paper_min(planner->share * oversize * PAPER_PLAN_SHRINK_MARGIN, 1);
    }
    return can;
}

/* The figure's reach from its centre over the room in the window, on the worst side. */
static paper_real oversize(const paper_planner *planner, paper_real margin)
{
    paper_real worst = 0;
    for (int i = 0; i < 2; i++) {
        const paper_real below = paper_window_lower[i] + margin - paper_initial_state[i];
        const paper_real above = paper_window_upper[i] - margin - paper_initial_state[i];
        worst = paper_max(
            worst, paper_max(planner->shot.lowest[i] / below, planner->shot.highest[i] / above));
    }
    return worst;
}

static bool tries_again(paper_planner *planner)
{
    return turns_faster(planner, oversize(planner, PAPER_PATH_MARGIN));
}

static bool fits(const paper_planner *planner)
{
    return oversize(planner, 0) <= 1;
}

/* Ends the planning, unless a figure that has failed or does not fit gets another try. */
static PAPER_RARE paper_status conclude(paper_planner *planner, progress outcome)
{
    paper_path *path = &planner->path;
    if (outcome == CLOSED ? tries_again(planner) : turns_faster(planner, 1 / planner->share + 1)) {
        planner->passes = planner->shot.points = 0;
        planner->nearly_closed = false;
        if (outcome == FAILED) {
            guess_afresh(planner);
        }
        return PAPER_OK;
    }
    const paper_real swing = path->figure.amplitude + paper_abs(path->figure.offset - PAPER_CENTRE_HEADING);
    path->fits = fits(planner) && swing <= PAPER_HEADING_LIMIT;
    path->lowest = paper_path_centre(path)[0] + planner->shot.lowest[0];
    planner->busy = false;
    return outcome == CLOSED ? PAPER_OK : PAPER_PATH_FAILED;
}

/* Flies at most `points` points. Once no longer busy, planner->path is valid unless it failed. */
paper_status paper_planner_run(paper_planner *planner, int points, paper_work *work)
{
    paper_status status = PAPER_OK;
    while (planner->busy) {
        progress outcome = planner->shot.points == 0 ? begin_pass(planner) : GOING_ON;
        if (outcome == GOING_ON) {
            const int rest = planner->path.length - planner->shot.points;
            int paid = paper_work_share(
                work, points < rest ? points : rest, PAPER_PRICE_PATH_POINT, PAPER_PRICE_GUIDANCE);
            for (points -= paid; paid > 0; paid--) {
                fly_one_point(planner);
            }
            if (planner->shot.points < planner->path.length ||
                paper_work_share(work, 1, PAPER_PRICE_PATH_PASS, PAPER_PRICE_GUIDANCE) == 0) {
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
