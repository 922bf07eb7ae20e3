#include "autopilot_planner.h"

#include "autopilot_ceiling.h"

static AUTOPILOT_RARE void begin_pass(autopilot_planner *planner)
{
    autopilot_shooting_begin(&planner->shot, &planner->path.figure);
    autopilot_clearance_begin(&planner->clearance);
    planner->most_turn = planner->most_change = planner->path.duration = 0;
}

static autopilot_real half_width(const autopilot_planner *planner)
{
    return (planner->shot.highest[1] - planner->shot.lowest[1]) / 2;
}

/* At the requested centre, but no higher than `highest`. */
static AUTOPILOT_RARE void guess_afresh(autopilot_path *path, const autopilot_wish *wish, autopilot_real highest)
{
    autopilot_real motion[AUTOPILOT_MOTIONS];
    autopilot_glide glide;
    memcpy(path->figure.start, autopilot_initial_state, sizeof autopilot_initial_state);
    path->figure.start[0] = path->centre[0] = autopilot_min(wish->centre[0], highest);
    path->figure.start[1] = path->centre[1] = path->wished_azimuth = wish->centre[1];
    path->figure.amplitude = AUTOPILOT_FIRST_AMPLITUDE;
    path->figure.offset = AUTOPILOT_CENTRE_HEADING;

    memcpy(motion, path->figure.start, sizeof path->figure.start);
    motion[AUTOPILOT_HEADING] = AUTOPILOT_PI / 2;
    autopilot_model_glide(&path->conditions, motion, 0, 1, &glide);
    const autopilot_real period = AUTOPILOT_PERIOD_PER_WIDTH * wish->size / autopilot_abs(glide.next[1] - motion[1]);
    path->period = autopilot_min(period, AUTOPILOT_LONGEST_PERIOD);
}

static AUTOPILOT_RARE void start(
    autopilot_planner *planner, const autopilot_conditions *conditions, const autopilot_path *guess)
{
    const int failures = planner->failures;
    memset(planner, 0, sizeof *planner);
    planner->failures = failures;
    autopilot_model_wish(conditions, &planner->wish);
    if (guess != NULL) {
        planner->path = *guess;
        autopilot_path_turn_to(&planner->path, planner->wish.centre[1]);
    }
    planner->path.conditions = *conditions;
    if (guess == NULL) {
        guess_afresh(&planner->path, &planner->wish, AUTOPILOT_UNBOUNDED);
    }
    planner->sizing_passes = guess != NULL ? AUTOPILOT_WARM_SIZING_PASSES : AUTOPILOT_COLD_SIZING_PASSES;
    planner->is_cold = guess == NULL;
    planner->busy = true;
    begin_pass(planner);
}

/* Notes what the point asks of the actuator, and how near it is to each constraint. */
static void note_demands(autopilot_planner *planner, const autopilot_real point[AUTOPILOT_QP_STATES])
{
    const autopilot_path *path = &planner->path;
    if (planner->shot.points > 0) {
        const autopilot_real change =
            (point[AUTOPILOT_TURN] - planner->turn) * AUTOPILOT_PATH_POINTS * path->pace[planner->shot.points];
        planner->most_change = autopilot_max(planner->most_change, autopilot_abs(change));
    }
    planner->most_turn = autopilot_max(planner->most_turn, autopilot_abs(point[AUTOPILOT_TURN]));
    planner->turn = point[AUTOPILOT_TURN];

    const autopilot_real from_centre[2] = {point[0] - path->centre[0], point[1] - path->centre[1]};
    autopilot_stage stage;
    memset(&stage.command, 0, sizeof stage.command);
    autopilot_model_rows(&path->conditions, &autopilot_calm, point, point, 0, &stage);
    autopilot_clearance_note(&planner->clearance, &planner->wish, &stage, from_centre);
}

static void fly_one_point(autopilot_planner *planner)
{
    autopilot_path *path = &planner->path;
    autopilot_shooting *shot = &planner->shot;
    const autopilot_real phase = (autopilot_real)shot->points / AUTOPILOT_PATH_POINTS;
    const autopilot_real half_way = phase + AUTOPILOT_REAL(0.5) / AUTOPILOT_PATH_POINTS;
    const autopilot_real wave = autopilot_sin(AUTOPILOT_TWO_PI * half_way);
    autopilot_real point[AUTOPILOT_QP_STATES] = {0};
    autopilot_glide glide;
    memcpy(path->point[shot->points], shot->state, sizeof shot->state);
    memcpy(point, shot->state, sizeof shot->state);
    point[AUTOPILOT_HEADING] = path->figure.offset + path->figure.amplitude * wave;
    autopilot_model_glide(&path->conditions, point, autopilot_path_bend(path, half_way) / path->period,
        path->period / AUTOPILOT_PATH_POINTS, &glide);

    path->pace[shot->points] = glide.gain_factor / path->period;
    path->duration += 1 / (AUTOPILOT_PATH_POINTS * path->pace[shot->points]);
    point[AUTOPILOT_HEADING] = autopilot_path_heading(path, phase);
    point[AUTOPILOT_TURN] = glide.turn;
    note_demands(planner, point);
    autopilot_shooting_note(shot, path->centre);
    autopilot_shooting_carry(shot, glide.a, glide.b, wave);
    memcpy(shot->state, glide.next, sizeof shot->state);
}

/* How many times as large the figure has to be, to leave so much of the actuator in reserve. */
static autopilot_real scale_for(const autopilot_planner *planner, autopilot_real reserve)
{
    const autopilot_path *path = &planner->path;
    const autopilot_real usable = (1 - reserve) * autopilot_abs(path->conditions.parameters.gain);
    return autopilot_max(planner->most_turn / usable / AUTOPILOT_STEERING_LIMIT,
        AUTOPILOT_MATH(sqrt)(planner->most_change / usable / AUTOPILOT_STEERING_RATE_LIMIT));
}

/* How many times as large the figure has to be, to turn slowly enough for the delay. */
static autopilot_real scale_for_delay(const autopilot_path *path)
{
    const autopilot_parameters *parameters = &path->conditions.parameters;
    const autopilot_real slowness =
        autopilot_max((parameters->delay + parameters->lag) / AUTOPILOT_RATE_LIMIT_DELAY, 1 / AUTOPILOT_MAX_RATE);
    return autopilot_path_bend(path, 0) * path->pace[0] * slowness / AUTOPILOT_RATE_FRACTION;
}

/* What was requested, or as much nearer to `least` as the airspeed calls for. */
static autopilot_real cautious(const autopilot_path *path, autopilot_real requested, autopilot_real least)
{
    (void)path;
    (void)least;
    return requested;
}

static autopilot_real best_scale(const autopilot_planner *planner)
{
    const autopilot_path *path = &planner->path;
    const autopilot_real width = half_width(planner);
    const autopilot_real for_delay = scale_for_delay(path);
    const autopilot_wish *wish = &planner->wish;
    const autopilot_real reserve = cautious(path, wish->reserve, AUTOPILOT_LEAST_RESERVE);
    autopilot_real scale = autopilot_max(scale_for(planner, reserve), wish->size / width);
    scale = autopilot_min(autopilot_max(scale, for_delay), autopilot_clearance_largest(&planner->clearance));
    scale = autopilot_max(scale, scale_for(planner, autopilot_min(wish->reserve, AUTOPILOT_LEAST_RESERVE)));
    scale = autopilot_min(scale, autopilot_min(AUTOPILOT_WIDEST_FIGURE / width, AUTOPILOT_LONGEST_PERIOD / path->duration));
    return autopilot_clamp(1 + AUTOPILOT_RESIZING_SHARE * (scale - 1), 1 / AUTOPILOT_MOST_RESIZING, AUTOPILOT_MOST_RESIZING);
}

/* A figure's size is proportional to its period. */
static void resize(autopilot_planner *planner, autopilot_real scale, autopilot_real highest)
{
    autopilot_path *path = &planner->path;
    const autopilot_real elevation = cautious(path, planner->wish.centre[0], AUTOPILOT_FASTEST_ELEVATION);
    const autopilot_real wished[2] = {autopilot_min(elevation, highest), planner->wish.centre[1]};
    autopilot_real shift[2] = {wished[0] - path->centre[0], wished[1] - path->centre[1]};
    autopilot_clearance_shift(&planner->clearance, scale, shift);
    for (int i = 0; i < 2; i++) {
        const autopilot_real from_centre = path->figure.start[i] - path->centre[i];
        path->centre[i] += shift[i];
        path->figure.start[i] = path->centre[i] + scale * from_centre;
    }
    path->period *= scale;
}

static AUTOPILOT_RARE autopilot_status end_pass(autopilot_planner *planner)
{
    autopilot_path *path = &planner->path;
    const autopilot_real gap = autopilot_shooting_gap(&planner->shot, &path->figure, path->centre);
    const int closing = planner->passes - planner->sizing_passes;
    const bool is_closed = closing > 0 && gap <= AUTOPILOT_CLOSED_WITHIN;
    if (is_closed || gap >= AUTOPILOT_UNBOUNDED || closing == AUTOPILOT_CLOSING_PASSES) {
        planner->busy = false;
        path->lowest = path->centre[0] + planner->shot.lowest[0];
        path->fits = planner->clearance.fits && scale_for(planner, 0) <= 1;
        /* A search that has diverged can seem closed, since the gap is relative. */
        const bool is_in_sky = autopilot_abs(path->lowest) < AUTOPILOT_PI / 2;
        return is_closed && is_in_sky && autopilot_shooting_is_figure(&planner->shot, &path->figure)
            ? AUTOPILOT_OK
            : AUTOPILOT_PATH_FAILED;
    }
    const autopilot_ceiling ceiling = autopilot_ceiling_of(path, &planner->shot);
    const bool is_first = planner->is_cold && planner->passes == 0;
    if (is_first && path->centre[0] > ceiling.on_request) {
        /* Above its ceiling a kite is slow, and a figure would be sized far too large there. */
        guess_afresh(path, &planner->wish, AUTOPILOT_LOWEST_CEILING);
        begin_pass(planner);
        return AUTOPILOT_OK;
    }
    if (is_first) { /* A figure starts at its side. */
        autopilot_shooting_centre(&planner->shot, &path->figure);
    } else {
        const autopilot_real scale = best_scale(planner);
        autopilot_shooting_correct(&planner->shot, &path->figure);
        if (closing < 0) {
            resize(planner, scale, ceiling.on_request);
        }
        const autopilot_real drop = autopilot_max(path->centre[0] - ceiling.utmost, 0);
        path->centre[0] -= drop;
        path->figure.start[0] -= drop;
    }
    planner->passes++;
    begin_pass(planner);
    return AUTOPILOT_OK;
}

/* Flies at most `points` points. Once no longer busy, planner->path is valid unless it failed. */
static autopilot_status run(autopilot_planner *planner, int points, autopilot_work *work)
{
    autopilot_status status = AUTOPILOT_OK;
    for (; planner->busy && points > 0; points--) {
        const bool is_last = planner->shot.points == AUTOPILOT_PATH_POINTS - 1;
        const int32_t price = AUTOPILOT_PRICE_PATH_POINT + (is_last ? AUTOPILOT_PRICE_PATH_PASS : 0);
        if (autopilot_work_share(work, 1, price, AUTOPILOT_PRICE_GUIDANCE) == 0) {
            break;
        }
        fly_one_point(planner);
        if (is_last) {
            status = end_pass(planner);
        }
    }
    return status;
}

AUTOPILOT_RARE autopilot_status autopilot_planner_plan(
    autopilot_planner *planner, const autopilot_conditions *conditions, autopilot_path *path)
{
    if (!autopilot_model_admits(&conditions->parameters)) {
        return AUTOPILOT_BAD_PARAMETERS;
    }
    autopilot_planner trial;
    trial.failures = 0;
    start(&trial, conditions, NULL);
    if (run(&trial, INT_MAX, NULL) != AUTOPILOT_OK) {
        return AUTOPILOT_PATH_FAILED;
    }
    *planner = trial;
    *path = trial.path;
    return path->fits ? AUTOPILOT_OK : AUTOPILOT_PATH_DOES_NOT_FIT;
}

autopilot_status autopilot_planner_keep_up(autopilot_planner *planner, const autopilot_conditions *conditions, bool is_learning,
    autopilot_path *path, bool *has_new_path, autopilot_work *work)
{
    const int interval = autopilot_path_length(path) / AUTOPILOT_PLANS_PER_FIGURE;
    autopilot_status status = AUTOPILOT_OK;
    planner->age += planner->age < interval;
    if (!planner->busy && (planner->age >= interval || planner->is_outdated)) {
        const autopilot_real reeled = conditions->line_length / path->conditions.line_length - 1;
        if (is_learning || planner->is_outdated || planner->failures > 0 ||
            autopilot_abs(reeled) > AUTOPILOT_NEW_LINE_LENGTH) {
            start(planner, conditions, planner->failures > 0 ? NULL : path);
            status = is_learning ? AUTOPILOT_PARAMETERS_UPDATED : AUTOPILOT_OK;
        }
    }
    if (planner->busy) {
        status |= run(planner, AUTOPILOT_PLANNER_SLICE, work);
        if (status & AUTOPILOT_PATH_FAILED) {
            planner->failures += planner->failures < AUTOPILOT_STALE_AFTER;
        } else if (!planner->busy) {
            planner->failures = 0;
            *path = planner->path;
            *has_new_path = true;
        }
    }
    return status | (planner->failures == AUTOPILOT_STALE_AFTER ? AUTOPILOT_PATH_STALE : AUTOPILOT_OK);
}
