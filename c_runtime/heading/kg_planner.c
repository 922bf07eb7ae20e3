#include "kg_planner.h"

typedef enum { GOING_ON, CLOSED, FAILED } progress;

static void guess_afresh(kg_planner *planner)
{
    memcpy(planner->path.figure.start, kg_initial_state, sizeof kg_initial_state);
#if KG_HAS_MOVING_PATH
    memcpy(planner->path.centre, planner->wish.centre, sizeof planner->path.centre);
    memcpy(planner->path.figure.start, planner->wish.centre, sizeof planner->path.centre);
#endif
    planner->path.figure.amplitude = KG_FIRST_AMPLITUDE;
    planner->path.figure.offset = KG_CENTRE_HEADING;
    planner->centred = false;
}

#if KG_HAS_MOVING_PATH
static void move(kg_path *path, const kg_real shift[2])
{
    for (int i = 0; i < 2; i++) {
        path->centre[i] += shift[i];
        path->figure.start[i] += shift[i];
    }
}

static void way_to_wish(const kg_planner *planner, kg_real shift[2])
{
    for (int i = 0; i < 2; i++) {
        shift[i] = planner->wish.centre[i] - planner->path.centre[i];
    }
}
#endif

/* With a guess, which may be NULL, a path for similar conditions saves passes. */
KG_RARE void kg_planner_start(
    kg_planner *planner, const kg_conditions *conditions, kg_real rate_limit, const kg_path *guess)
{
    memset(planner, 0, sizeof *planner);
#if KG_HAS_MOVING_PATH
    kg_model_wish(conditions, &planner->wish);
    /* Widen the margins, so that a move which falls slightly short still clears. */
    for (int i = 0; i < KG_EDGES / 2; i++) {
        planner->wish.margin[i] += KG_CLEARANCE_TOLERANCE;
    }
#endif
    if (guess != NULL) {
        planner->path = *guess;
#if KG_HAS_MOVING_PATH
        kg_real shift[2];
        way_to_wish(planner, shift);
        move(&planner->path, shift);
#endif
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
    const kg_real half = KG_PI * path->figure.amplitude / turn_per_sample;
    if (planner->passes == KG_PLAN_MAX_PASSES || !(half > 0 && 2 * half <= KG_PATH_MAX_LENGTH)) {
        return FAILED;
    }
    const int needed = 2 * (int)KG_MATH(ceil)(half); /* Even, so that the halves mirror. */
    const int least = planner->passes < KG_PLAN_FREE_PASSES ? KG_PATH_MIN_LENGTH : path->length;
    path->length = needed > least ? needed : least;
    path->stride = (path->length + KG_PATH_KNOTS - 1) / KG_PATH_KNOTS;

    kg_shooting_begin(&planner->shot, &path->figure);
#if KG_HAS_MOVING_PATH
    kg_clearance_begin(&planner->clearance);
#endif
    return GOING_ON;
}

static void fly_one_point(kg_planner *planner)
{
    kg_path *path = &planner->path;
    kg_shooting *shot = &planner->shot;
    if (shot->points % path->stride == 0) {
        memcpy(path->knot[shot->points / path->stride], shot->state, sizeof shot->state);
    }
    const kg_real wave = kg_path_wave(path, shot->points);
    kg_stage stage;
    stage.command = path->figure.offset + path->figure.amplitude * wave;
#if KG_HAS_MOVING_PATH
    if (planner->nearly_closed) { /* Only a pass after a nearly closed one can be the last. */
        const kg_real from_centre[2] = {
            shot->state[0] - path->centre[0], shot->state[1] - path->centre[1]};
        kg_model_rows(&path->conditions, shot->state, &stage);
        kg_clearance_note(&planner->clearance, &planner->wish, &stage, from_centre);
    }
#endif
    kg_shooting_note(shot, kg_path_centre(path));
    kg_model_linearise(&path->conditions, shot->state, &stage, shot->state);
    kg_shooting_carry(shot, stage.a, stage.b, wave);
}

static progress end_pass(kg_planner *planner)
{
    kg_figure *figure = &planner->path.figure;
    const kg_real gap = kg_shooting_gap(&planner->shot, figure, kg_path_centre(&planner->path));
    if (gap >= KG_UNBOUNDED) {
        return FAILED;
    }
    /*
     * With this rule both precisions mostly take as many passes, and switch paths at the same step.
     */
    const bool closed = planner->nearly_closed && gap <= KG_PLAN_TOLERANCE;
    planner->nearly_closed = gap <= KG_PLAN_NEARLY_CLOSED;
    if (closed) {
        return kg_shooting_is_figure(&planner->shot, figure) ? CLOSED : FAILED;
    }
    if (planner->centred) {
        kg_shooting_correct(&planner->shot, figure);
    } else { /* A figure starts at its side: centre it first. */
        kg_shooting_centre(&planner->shot, figure);
        planner->centred = true;
    }
    planner->passes++;
    planner->shot.points = 0;
    return GOING_ON;
}

static bool turns_faster(kg_planner *planner, kg_real oversize)
{
    const bool can = oversize > 1 && planner->share < 1;
    if (can) {
        planner->share = kg_min(planner->share * oversize * KG_PLAN_SHRINK_MARGIN, 1);
    }
    return can;
}

#if KG_HAS_MOVING_PATH
/*
 * A figure is shrunk if that alone makes it fit at the requested centre. Otherwise it is moved, and
 * keeps its reserve of turn rate as far as the window has room for it anywhere.
 */
static bool tries_again(kg_planner *planner)
{
    const kg_real oversize = kg_clearance_oversize(&planner->clearance);
    const bool is_enough =
        planner->moves == 0 && planner->share * oversize * KG_PLAN_SHRINK_MARGIN <= 1;
    const kg_real largest = kg_max(kg_clearance_largest(&planner->clearance), KG_EPSILON);
    if (turns_faster(planner, is_enough ? oversize : 1 / largest)) {
        return true;
    }
    kg_real shift[2];
    way_to_wish(planner, shift);
    kg_clearance_shift(&planner->clearance, 1, shift);
    if (kg_abs(shift[0]) + kg_abs(shift[1]) <= KG_CLEARANCE_TOLERANCE / 2 ||
        planner->moves++ == KG_PLAN_MOST_MOVES) {
        return false;
    }
    move(&planner->path, shift);
    return true;
}

static bool fits(const kg_planner *planner)
{
    return planner->clearance.fits;
}
#else
/* The figure's reach from its centre over the room in the window, on the worst side. */
static kg_real oversize(const kg_planner *planner, kg_real margin)
{
    kg_real worst = 0;
    for (int i = 0; i < 2; i++) {
        const kg_real below = kg_window_lower[i] + margin - kg_initial_state[i];
        const kg_real above = kg_window_upper[i] - margin - kg_initial_state[i];
        worst = kg_max(
            worst, kg_max(planner->shot.lowest[i] / below, planner->shot.highest[i] / above));
    }
    return worst;
}

static bool tries_again(kg_planner *planner)
{
    return turns_faster(planner, oversize(planner, KG_PATH_MARGIN));
}

static bool fits(const kg_planner *planner)
{
    return oversize(planner, 0) <= 1;
}
#endif

/* Ends the planning, unless a figure that has failed or does not fit gets another try. */
static KG_RARE kg_status conclude(kg_planner *planner, progress outcome)
{
    kg_path *path = &planner->path;
    if (outcome == CLOSED ? tries_again(planner) : turns_faster(planner, 1 / planner->share + 1)) {
        planner->passes = planner->shot.points = 0;
        planner->nearly_closed = false;
        if (outcome == FAILED) {
            guess_afresh(planner);
        }
        return KG_OK;
    }
    const kg_real swing = path->figure.amplitude + kg_abs(path->figure.offset - KG_CENTRE_HEADING);
    path->fits = fits(planner) && swing <= KG_HEADING_LIMIT;
    path->lowest = kg_path_centre(path)[0] + planner->shot.lowest[0];
    planner->busy = false;
    return outcome == CLOSED ? KG_OK : KG_PATH_FAILED;
}

/* Flies at most `points` points. Once no longer busy, planner->path is valid unless it failed. */
kg_status kg_planner_run(kg_planner *planner, int points, kg_work *work)
{
    kg_status status = KG_OK;
    while (planner->busy) {
        progress outcome = planner->shot.points == 0 ? begin_pass(planner) : GOING_ON;
        if (outcome == GOING_ON) {
            const int rest = planner->path.length - planner->shot.points;
            int paid = kg_work_share(
                work, points < rest ? points : rest, KG_PRICE_PATH_POINT, KG_PRICE_GUIDANCE);
            for (points -= paid; paid > 0; paid--) {
                fly_one_point(planner);
            }
            if (planner->shot.points < planner->path.length ||
                kg_work_share(work, 1, KG_PRICE_PATH_PASS, KG_PRICE_GUIDANCE) == 0) {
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
